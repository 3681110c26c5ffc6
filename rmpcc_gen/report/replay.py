"""What the report's 3D view is drawn from: the paths and traces, and the first run's arm and obstacles in frames."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from rmpcc_gen.obstacles.tree import Tree
from rmpcc_gen.report import scene
from rmpcc_gen.report.distances import believable
from rmpcc_gen.report.episodes import episodes
from rmpcc_gen.report.plots import colour
from rmpcc_gen.report.trace import trace
from rmpcc_gen.run.reading import Run

FRAMES = (20, 400)  # the fewest and the most
MOST_POSES = 20_000  # of obstacles in all frames together, which bounds the size of the page
MOST_DOTS, MOST_CLOUD_DOTS = 100_000, 6000  # of all clouds together, and of one
ROOM, MOST_ROOM = 0.15, 0.7  # metres shown round the arm and the path, and with obstacles there
LEAST_SIDE = 0.02  # metres, of the view that frames the path


def replay(runs: Sequence[Run]) -> dict[str, Any]:
    """Poses are x, y, z and a quaternion. A frame's obstacles are each an index into `forms`, then a pose.

    Its clouds are each an index into `clouds`, 1 if it has a `max_speed`, and a pose.
    """
    run, rows = runs[0], trace(runs[0])
    drawn = [scene.curves(each) for each in runs]
    paths = [points for some, _ in drawn for points in some]
    approaches = [points for _, some in drawn for points in some]
    framed = np.vstack([*paths, *approaches] or [rows.positions])
    low, high = scene.bounds(rows, framed)
    count = int(np.clip(MOST_POSES // max(1, run.truth.most), *FRAMES))
    opening = tensest(run)
    chosen = np.unique(np.r_[np.linspace(0, len(rows.t) - 1, count).round().astype(int), opening])
    forms: dict[scene.Form, int] = {}
    trees: dict[Tree, int] = {}
    frames, cells = [], []
    for row in chosen:
        placed = [scene.place(obstacle, (low + high) / 2) for obstacle in scene.solids(run, row)]
        cells.append(placed)
        frames.append(
            {
                "t": rows.t[row],
                "status": str(run.log["status"][row]),
                "cause": str(run.log["cause"][row]),
                "joints": np.round([pin.SE3ToXYZQUAT(frame) for frame in rows.geometry.placements(rows.q[row])], 4),
                "obstacles": [
                    np.r_[forms.setdefault(form, len(forms)), position, quaternion].round(4)
                    for form, position, quaternion in placed
                ],
                "clouds": [
                    [trees.setdefault(each._tree, len(trees)), bool(each.max_speed), *each.position, *each.orientation]
                    for each in scene.dotted(run, row)
                ],
            }
        )
    lines = [_line(points, scene.PATH, 2, "dash") for points in _distinct(paths)]
    lines += [_line(points, scene.APPROACH, 3, "dash") | {"name": "approach"} for points in _distinct(approaches)]
    for index, each in enumerate(runs):
        lines.append(_line(trace(each).positions, colour(index) if runs[1:] else scene.TRACE, 4))
    if len(runs) == 1:
        lines += [_line(rows.positions[episode.rows], episode.colour, 9) for episode in episodes(run.log)[:100]]
    return {
        "lines": lines,
        "arm": [{"joint": joint, **_mesh(mesh)} for joint, mesh in scene.arm_meshes(rows.geometry)],
        "forms": [_mesh(scene.form_mesh(form)) for form in forms],
        "clouds": _dots(list(trees)),
        "frames": frames,
        "opening": int(np.searchsorted(chosen, opening)),
        "ranges": _ranges(low, high, cells, cells[np.searchsorted(chosen, opening)]),
        "close": _close_up(framed),
        "eye": dict(zip("xyz", 1.75 * scene.viewpoint(rows, believable(run.truth[opening])), strict=True)),
        "colours": {
            "arm": scene.ARM,
            "mount": scene.MOUNT,
            "obstacle": scene.OBSTACLE,
            "cloud": scene.FIXED_DOTS,
            "marked cloud": scene.MARKED_DOTS,
        },
    }


def _dots(trees: list[Tree]) -> list[np.ndarray]:
    """Each cloud keeps the same share of its points, and a large one no more than it needs to show its shape."""
    wanted = np.array([min(len(tree.points), MOST_CLOUD_DOTS) for tree in trees])
    counts = np.ceil(wanted * min(1, MOST_DOTS / max(wanted.sum(), 1))).astype(int)
    return [scene.dots(tree, count).astype(float).round(3) for tree, count in zip(trees, counts, strict=True)]


def _ranges(
    low: np.ndarray, high: np.ndarray, cells: list[list[scene.Placed]], opening: list[scene.Placed]
) -> np.ndarray:
    """Wide enough for each obstacle where it comes nearest and as the view opens, unless that is far away."""
    nearest: dict[scene.Form, scene.Placed] = {}
    everything = (placed for cell in cells for placed in cell)
    for placed in sorted(everything, key=lambda placed: math.dist(placed.position, (low + high) / 2)):
        nearest.setdefault(placed.form, placed)
    points = [low - ROOM, high + ROOM]
    for form, position, quaternion in [*nearest.values(), *opening]:
        corners = Rotation.from_quat(quaternion).apply(scene.form_mesh(form).vertices) + position
        if form == scene.PLANE:  # it only has to show
            corners = position[None]
        if (corners.min(axis=0) < high + MOST_ROOM).all() and (corners.max(axis=0) > low - MOST_ROOM).all():
            points += [corners.min(axis=0) - 0.01, corners.max(axis=0) + 0.01]
    shown = np.clip(points, low - MOST_ROOM, high + MOST_ROOM)
    return np.column_stack([shown.min(axis=0), shown.max(axis=0)])


def _close_up(points: np.ndarray) -> np.ndarray:
    """Ranges that frame `points`. No side is so short that a flat path leaves no room for the trace."""
    middle, sides = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    half = 0.6 * np.maximum(sides, max(sides.max() / 2, LEAST_SIDE))
    return np.column_stack([middle - half, middle + half])


def tensest(run: Run) -> int:
    """The row at which the view opens: a contact, else the slowest moment of the longest episode."""
    rows = trace(run)
    nearest = np.minimum(rows.clearance, rows.self_distance)
    if nearest.min() <= 0:
        return int(nearest.argmin())
    if found := episodes(run.log):
        span = max(found, key=lambda episode: episode.end - episode.start).rows
        return span.start + int(run.log["v_s"][span].argmin())
    return 0


def _distinct(paths: list[np.ndarray]) -> list[np.ndarray]:
    return list({points.round(4).tobytes(): points for points in paths}.values())


def _line(points: np.ndarray, shade: str, width: int, dash: str = "solid") -> dict[str, Any]:
    x, y, z = points[np.linspace(0, len(points) - 1, min(len(points), scene.PATH_POINTS)).astype(int)].T
    line = {"color": shade, "width": width, "dash": dash}
    return {"type": "scatter3d", "mode": "lines", "x": x, "y": y, "z": z, "line": line, "hoverinfo": "skip"}


def _mesh(mesh: scene.Mesh) -> dict[str, np.ndarray]:
    return {"vertices": mesh.vertices.round(4), "faces": mesh.faces}
