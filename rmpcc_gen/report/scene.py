"""The arm and the obstacles as triangles, for whatever draws them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from rmpcc_gen.obstacles.shape import Kind, Obstacle
from rmpcc_gen.obstacles.tree import Indexed, Tree
from rmpcc_gen.report.distances import believable
from rmpcc_gen.report.held import held_obstacles
from rmpcc_gen.report.streams import asked

if TYPE_CHECKING:
    from rmpcc_gen.path.spline import Spline
    from rmpcc_gen.report.trace import Trace
    from rmpcc_gen.robot.geometry import Geometry
    from rmpcc_gen.run.reading import Run

THINNEST = 0.001  # metres; a shape with no thickness is drawn with this much
PATCH = 2.0  # metres along a side of the piece of a plane that is drawn
MOST_REACH = 3.0  # metres that are drawn
PATH_POINTS, MOST_PATH_POINTS = 1500, 12_000  # of one curve, and of all together
MOST_TRIANGLES = 20_000  # of a mesh that is drawn as such; of a larger one, its vertices are drawn as dots
TURN = 0.6  # radians from straight in front
ARM, MOUNT, OBSTACLE, PATH, TRACE = "#e4e7ec", "#98a2b3", "#5b9bf0", "#1f2937", "#5f6b7a"
APPROACH = "#0c8599"
FIXED_DOTS, MARKED_DOTS = "#475467", "#d9480f"


class Mesh(NamedTuple):
    vertices: np.ndarray
    faces: np.ndarray  # counter-clockwise from outside


class Form(NamedTuple):
    """A box, grown by a radius: each convex shape is one. In metres, to the nearest millimetre."""

    half: tuple[float, ...]
    radius: float
    surface: Tree | None = None  # a mesh's triangles, in place of that


PLANE = Form((PATCH / 2, PATCH / 2, 0.0), 0.0)


class Placed(NamedTuple):
    form: Form
    position: np.ndarray
    quaternion: np.ndarray  # x, y, z, w


def hull(points: np.ndarray) -> Mesh:
    shell = ConvexHull(points, qhull_options="QJ")  # joggled, so that a flat part has a hull too
    a, b, c = points[shell.simplices].transpose(1, 0, 2)
    inward = np.einsum("ij,ij->i", np.cross(b - a, c - a), shell.equations[:, :3]) < 0
    used, faces = np.unique(np.where(inward[:, None], shell.simplices[:, ::-1], shell.simplices), return_inverse=True)
    return Mesh(points[used], faces.reshape(-1, 3))


def arm_meshes(geometry: Geometry) -> list[tuple[int, Mesh]]:
    """The convex pieces that distances are measured from, each with the joint in whose frame it is."""
    return [(part.joint, hull(np.asarray(points))) for part in geometry.parts for points in part.hulls]


@lru_cache(maxsize=1024)
def form_mesh(form: Form) -> Mesh:
    if form.surface and form.surface.triangles is not None:
        return Mesh(form.surface.points.astype(float), form.surface.triangles)
    corners = np.array(list(itertools.product((-1, 1), repeat=3)))
    if not form.radius:
        return hull(corners * np.maximum(form.half, THINNEST / 2))
    rings = np.linspace(-np.pi / 2, np.pi / 2, 14)[1:-1]
    up, around = (grid.ravel() for grid in np.meshgrid(rings, np.linspace(0, 2 * np.pi, 24, endpoint=False)))
    ball = np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    ball = np.vstack([ball, (0, 0, 1), (0, 0, -1)])
    return hull(form.radius * ball + np.sign(ball) * form.half)


def place(obstacle: Obstacle, focus: np.ndarray) -> Placed:
    """Of a plane, the patch nearest to `focus`."""
    kind, centre, quaternion, half, radius = obstacle._solid
    position = np.array(centre)
    if isinstance(obstacle, Indexed) and not is_dotted(obstacle):
        return Placed(Form(half, radius, obstacle._tree), np.array(obstacle.position), np.array(quaternion))
    if kind == Kind.PLANE:
        normal = Rotation.from_quat(quaternion).apply((0, 0, 1))
        return Placed(PLANE, focus - normal * (normal @ (focus - position)), np.array(quaternion))
    return Placed(Form(tuple(round(side, 3) for side in half), round(radius, 3)), position, np.array(quaternion))


def is_dotted(obstacle: Obstacle) -> bool:
    if not isinstance(obstacle, Indexed):
        return False
    return obstacle._tree.triangles is None or len(obstacle._tree.triangles) > MOST_TRIANGLES


def solids(run: Run, row: int) -> list[Obstacle]:
    """What is drawn as triangles, where it really was."""
    return [
        obstacle for obstacle in believable([*run.truth[row], *held_obstacles(run, row)]) if not is_dotted(obstacle)
    ]


def dotted(run: Run, row: int) -> list[Indexed]:
    """What is drawn as dots, as the controller was given it."""
    given = believable(run.obstacles[row])
    return [each for each in given if isinstance(each, Indexed) and is_dotted(each) and len(each._tree.points)]


def dots(tree: Tree, most: int) -> np.ndarray:
    """Some of its points, in its own frame."""
    if len(tree.points) <= most:
        return tree.points
    return tree.points[np.random.default_rng(0).choice(len(tree.points), most, replace=False)]


def grown(placed: Placed, reach: float) -> Placed:
    """To the nearest centimetre, so that few forms are needed."""
    half = tuple(round(side, 2) for side in placed.form.half)
    return placed._replace(form=Form(half, round(placed.form.radius + min(reach, MOST_REACH), 2)))


def curve(spline: Spline, count: int = PATH_POINTS) -> np.ndarray:
    """Points along one lap."""
    return spline.poses(np.linspace(0, spline.lap, count))[0]


def curves(run: Run) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Those of its paths, and those of its planned approaches and moves. The more there are, the coarser each is."""
    paths = [path.spline() for path in dict.fromkeys(leg.path for leg in run.legs if not leg.move)]
    ways = [leg.approach or leg.path.spline() for leg in run.legs if leg.move or leg.approach]
    count = int(np.clip(MOST_PATH_POINTS // max(len(paths) + len(ways), 1), 10, PATH_POINTS))
    return [curve(path, count) for path in paths] + _targets(run), [curve(way, count) for way in ways]


def _targets(run: Run) -> list[np.ndarray]:
    """The line through a stream's targets, if there was one."""
    found = asked(run)
    points = found.positions[np.isfinite(found.positions).all(axis=1)] if found else np.zeros((0, 3))
    return [points[:: 1 + len(points) // MOST_PATH_POINTS]] if len(points) > 1 else []


def bounds(rows: Trace, points: np.ndarray) -> np.ndarray:
    """The lowest and highest corner of a box that holds `points`, and the arm's joints throughout a run."""
    postures = rows.q[:: max(len(rows.q) // 50, 1)]
    joints = [frame.translation.copy() for q in postures for frame in rows.geometry.placements(q)]
    everything = np.vstack([joints, points, rows.positions])
    return np.array([everything.min(axis=0), everything.max(axis=0)])


def viewpoint(rows: Trace, obstacles: Sequence[Obstacle]) -> np.ndarray:
    """The direction to look from: the tool's side of the base, turned away from `obstacles` so that they hide less."""
    middle = rows.positions.mean(axis=0)
    ahead = np.arctan2(middle[1], middle[0])
    left = np.array([-np.sin(ahead), np.cos(ahead), 0.0])
    on_left = sum(np.sign((place(obstacle, middle).position - middle) @ left) for obstacle in obstacles)
    angle = ahead + (TURN if on_left < 0 else -TURN)
    return np.array([0.94 * np.cos(angle), 0.94 * np.sin(angle), 0.34])
