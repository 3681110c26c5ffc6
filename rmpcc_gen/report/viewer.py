"""A run replayed in the browser by viser, served on the loopback address alone."""

from __future__ import annotations

import contextlib
import io
import threading
import time
from html import escape
from typing import Any

import numpy as np
import pinocchio as pin

from rmpcc_gen.errors import SetupError
from rmpcc_gen.obstacles.tree import Indexed, Tree
from rmpcc_gen.report import scene
from rmpcc_gen.report.distances import believable
from rmpcc_gen.report.replay import MOST_ROOM, tensest
from rmpcc_gen.report.separation import reaches
from rmpcc_gen.report.trace import trace
from rmpcc_gen.report.verdict import verdict
from rmpcc_gen.run.reading import Run

HOST = "127.0.0.1"
FRAME = 1 / 30  # seconds between the frames of a replay
SPEEDS = ("0.1×", "0.25×", "1×", "4×", "16×")
MOST_BUTTONS = 8  # of episodes; the costliest are kept
MOST_DOTS, DOT_SIZE = 50_000, 0.006  # of one cloud, and in metres
ASIDE = 0.25  # the share of the scene's size by which the camera stands to the right, where the panel is
# Colours and opacities. A person is opaque, since the browser would drop one translucent mesh inside another.
SOLID, PERSON, REACH = (scene.OBSTACLE, 0.6), ("#3b7dd8", None), ("#e08a1e", 0.2)
STATES = {"good": "#237a3e", "warning": "#b35c00", "bad": "#c92a2a"}


class Viewer:
    """Serves from construction until `close`. If `port` is taken it uses the next that is free, and 0 means any."""

    def __init__(self, run: Run, port: int) -> None:
        self._run, self._rows, self._verdict = run, trace(run), verdict(run)
        self.server = serve(port)
        self.url = f"http://{HOST}:{self.server.get_port()}"
        self._lock = threading.Lock()
        self._obstacles: list[tuple[tuple[scene.Form, str], Any]] = []
        self._clouds: list[tuple[tuple[Tree, str], Any]] = []
        self._build_scene()
        self._build_panel()
        self.show(0.0)

    def seek(self, t: float) -> None:
        """Move the slider, and the scene with it."""
        self._slider.value = round(float(t), 4)

    def show(self, t: float) -> None:
        rows, log = self._rows, self._run.log
        row = min(int(np.searchsorted(rows.t, t - 1e-6)), len(rows.t) - 1)
        with self._lock, self.server.atomic():
            for handle, frame in zip(self._joints, rows.geometry.placements(rows.q[row]), strict=True):
                move(handle, *np.split(pin.SE3ToXYZQUAT(frame), [3]))
            self._tool.position = rows.positions[row]
            self._show_obstacles(row)
            self._show_clouds(row)
            figures = {
                "Time": f"{rows.t[row]:.2f} s",
                "Status": str(log["status"][row]),
                "Mode": str(log["mode"][row]) or "–",
                "Speed": f"{rows.tool.speed[row]:.3f} m/s",
                "Off the path": f"{1e3 * rows.tool.contour[row]:.2f} mm",
                "Clearance": _millimetres(rows.clearance[row]),
                "Self distance": _millimetres(rows.self_distance[row]),
                "Manipulability": f"{rows.manipulability[row]:.4f}",
                "Held by": str(log["cause"][row]) or "nothing",
            }
            cells = "".join(f"<span>{name}</span><b>{escape(value)}</b>" for name, value in figures.items())
            self._readout.content = block(cells, "display: grid; grid-template-columns: 8em 1fr", "readout")

    def play(self) -> None:
        """Advance the slider while Play is ticked, for ever."""
        before, t = time.monotonic(), 0.0
        while True:
            time.sleep(FRAME)
            elapsed, before = (now := time.monotonic()) - before, now
            if self._playing.value:
                if abs(t - self._slider.value) > self._slider.step:  # the user has moved it
                    t = self._slider.value
                t = (t + elapsed * float(self._speed.value[:-1])) % self._rows.t[-1]
                self.seek(t)

    def close(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            self.server.stop()

    def _build_scene(self) -> None:
        run, rows, world = self._run, self._rows, self.server.scene
        paths, ways = scene.curves(run)
        low, high = scene.bounds(rows, np.vstack([rows.positions[:1], *paths]))
        self._focus = (low + high) / 2
        self._aim(np.array([low, high]))
        self._joints = add_arm(world, scene.arm_meshes(rows.geometry), rows.robot.n)

        colours = np.tile(_rgb(scene.TRACE), (len(rows.t), 1))
        for episode in (delay.episode for delay in self._verdict.delays):
            s = rows.tool.s[episode.rows]  # a stretch that the tool passes twice has one colour
            colours[(rows.tool.s >= s.min()) & (rows.tool.s <= s.max())] = _rgb(episode.colour)
        colours = (255 * (colours / 255) ** 2.2).astype(np.uint8)  # those of vertices are taken as linear
        kept = np.unique(np.linspace(0, len(rows.t) - 1, 4 * scene.PATH_POINTS).astype(int))
        for name, curves, shade in (("/path", paths, scene.PATH), ("/approach", ways, scene.APPROACH)):
            if curves:
                segments = np.vstack([_segments(points) for points in curves])
                world.add_line_segments(name, segments, _rgb(shade), thickness=0.002)
        world.add_line_segments("/trace", _segments(rows.positions[kept]), _segments(colours[kept]), thickness=0.006)
        self._tool = world.add_icosphere("/tool", 0.01, _rgb(scene.PATH))

    def _aim(self, corners: np.ndarray) -> None:
        """Show the box with these corners, and any person where the run is at its tensest, beside the panel."""
        obstacles = believable(self._run.obstacles[tensest(self._run)])
        people = [scene.place(obstacle, self._focus).position for obstacle in obstacles if obstacle.max_speed]
        points = np.vstack([corners, *people]).clip(corners[0] - MOST_ROOM, corners[1] + MOST_ROOM)
        middle, size = (points.min(axis=0) + points.max(axis=0)) / 2, np.linalg.norm(np.ptp(points, axis=0))
        eye = scene.viewpoint(self._rows, obstacles)
        camera = self.server.initial_camera
        camera.look_at = middle + ASIDE * size * np.array([-eye[1], eye[0], 0.0])
        camera.position = camera.look_at + 1.9 * size * eye
        camera.fov = 0.7

    def _build_panel(self) -> None:
        gui, found, period = self.server.gui, self._verdict, self._run.settings["period"]
        gui.configure_theme(show_share_button=False, show_logo=False)
        headline = f'<b style="color: {STATES[found.state]}">{escape(found.headline)}</b>'
        gui.add_html(block(f"<b>{escape(self._run.name)}</b><br>{headline}", "", "verdict"))
        self._slider = gui.add_slider("Time, s", 0.0, round(float(self._rows.t[-1]), 4), period, 0.0)
        self._slider.on_update(lambda _: self.show(self._slider.value))
        self._playing = gui.add_checkbox("Play", False)
        self._speed = gui.add_dropdown("Speed", SPEEDS, initial_value="1×")
        costliest = sorted(found.delays, key=lambda delay: -delay.lost)[:MOST_BUTTONS]
        for episode in sorted((delay.episode for delay in costliest), key=lambda episode: episode.start):
            button = gui.add_button(f"{episode.start:.1f} s: {episode.kind}", color=_rgb(episode.colour))
            button.on_click(lambda _, t=episode.start: self.seek(t))
        self._readout = gui.add_html("")  # last, since its height changes

    def _show_obstacles(self, row: int) -> None:
        """A mesh is sent again only when its obstacle changes shape."""
        run = self._run
        placed = [
            (scene.place(obstacle, self._focus), PERSON if obstacle.max_speed else SOLID)
            for obstacle in scene.solids(run, row)
        ]
        for obstacle, reach in zip(run.obstacles[row], reaches(run, row), strict=True):
            if obstacle.max_speed and believable([obstacle]) and not isinstance(obstacle, Indexed):
                placed.append((scene.grown(scene.place(obstacle, self._focus), reach), REACH))
        while len(self._obstacles) > len(placed):
            self._obstacles.pop()[1].remove()
        for index, ((form, position, quaternion), (shade, opacity)) in enumerate(placed):
            if index == len(self._obstacles) or self._obstacles[index][0] != (form, shade):
                look = {"color": _rgb(shade), "opacity": opacity, "flat_shading": not form.radius}
                handle = self.server.scene.add_mesh_simple(f"/obstacles/{index}", *scene.form_mesh(form), **look)
                self._obstacles[index : index + 1] = [((form, shade), handle)]
            move(self._obstacles[index][1], position, quaternion)

    def _show_clouds(self, row: int) -> None:
        """Points are sent again only when they change."""
        clouds = scene.dotted(self._run, row)
        while len(self._clouds) > len(clouds):
            self._clouds.pop()[1].remove()
        for index, cloud in enumerate(clouds):
            shade = scene.MARKED_DOTS if cloud.max_speed else scene.FIXED_DOTS
            if index == len(self._clouds) or self._clouds[index][0] != (cloud._tree, shade):
                points = scene.dots(cloud._tree, MOST_DOTS)
                size = max(DOT_SIZE, cloud._solid.radius / 4)
                handle = self.server.scene.add_point_cloud(f"/clouds/{index}", points, _rgb(shade), point_size=size)
                self._clouds[index : index + 1] = [((cloud._tree, shade), handle)]
            move(self._clouds[index][1], np.array(cloud.position), np.array(cloud.orientation))


def add_arm(world: Any, meshes: list[tuple[int, Any]], n: int) -> list[Any]:
    """With a floor under it. Returns the frame of the base and of each joint."""
    world.configure_default_lights(cast_shadow=False)  # shadows crawl on a machine with no GPU
    joints = [world.add_frame(f"/arm/{joint}", show_axes=False) for joint in range(n + 1)]
    for index, (joint, mesh) in enumerate(meshes):
        colour = _rgb(scene.ARM if joint else scene.MOUNT)
        world.add_mesh_simple(f"/arm/{joint}/{index}", *mesh, color=colour, flat_shading=True)
    floor = min((mesh.vertices[:, 2].min() for joint, mesh in meshes if joint == 0), default=0.0)
    world.add_grid("/floor", 4, 4, cell_size=0.25, section_color=(200, 200, 200), position=(0, 0, floor - 0.002))
    return joints


def serve(port: int) -> Any:
    try:
        import viser
    except ImportError:
        raise SetupError("the viewer needs viser: pip install viser") from None

    class Private(viser.ViserServer):
        def request_share_url(self, verbose: bool = True) -> None:
            """viser would open a tunnel to a public host."""

    with contextlib.redirect_stdout(io.StringIO()):
        return Private(host=HOST, port=port, label="RMPCC", verbose=False)


def move(handle: Any, position: np.ndarray, quaternion: np.ndarray) -> None:
    handle.position, handle.wxyz = position, np.roll(quaternion, 1)


def _segments(points: np.ndarray) -> np.ndarray:
    return np.stack([points[:-1], points[1:]], axis=1)


def _rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def _millimetres(distance: float) -> str:
    return f"{1e3 * distance:.1f} mm" if np.isfinite(distance) else "–"


def block(content: str, style: str, name: str) -> str:
    common = "padding: 0 10px 8px; font-size: 13px; overflow-wrap: anywhere"
    return f'<div id="{name}" style="{common}; {style}">{content}</div>'
