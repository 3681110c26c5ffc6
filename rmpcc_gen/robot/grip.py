"""What an arm's hand is doing: the width of its fingers, and the parts that it holds. This needs no Pinocchio."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles.shape import ZERO, Kind, Obstacle
from rmpcc_gen.obstacles.tree import Indexed

if TYPE_CHECKING:
    from rmpcc_gen.robot.model import Robot

PATH_MARGIN = 0.001  # metres that a held part keeps from fixed things on a path
MOST_VERTICES = 256  # of a held part's hull
_THICKNESS = 1e-6  # metres, so that a flat mesh has a hull


class Outline(NamedTuple):
    """All that is within `growth` of the hull of `points`."""

    points: np.ndarray
    growth: float


@dataclass(frozen=True, eq=False)
class Held:
    """An obstacle that moves with the tool. It is given where it was when the arm took it, at the posture `q`."""

    obstacle: Obstacle
    q: np.ndarray = field(repr=False)
    mass: float = 0.0

    def __post_init__(self) -> None:
        obstacle = self.obstacle
        if not isinstance(obstacle, Obstacle) or obstacle._solid.kind == Kind.PLANE:
            kind = type(obstacle).__name__
            raise InputError(f"attach: a held part must be a Sphere, Box, Capsule, Mesh or PointCloud, not {kind}")
        if not obstacle.name:
            raise InputError("attach: the obstacle needs a `name`, by which it is detached")
        if isinstance(obstacle, Indexed) and not len(obstacle._tree.points):
            raise InputError(f"attach: {obstacle.name} has no points")
        object.__setattr__(self, "q", np.array(self.q, dtype=float))

    @property
    def name(self) -> str:
        return str(self.obstacle.name)

    @cached_property
    def outline(self) -> Outline:
        """Of a mesh or a cloud, in its own frame and without its radius."""
        assert isinstance(self.obstacle, Indexed)
        return _outline(self.obstacle._tree.points.astype(float))

    def at(self, robot: Robot, q: ArrayLike) -> Obstacle:
        """The obstacle where it is when the arm is at `q`, at rest."""
        import pinocchio as pin

        obstacle, motion = self.obstacle, robot.tool_pose(q) * robot.tool_pose(self.q).inverse()
        changes: dict[str, Any] = {name: motion.act(np.array(getattr(obstacle, name))) for name in obstacle.POINTS}
        if orientation := getattr(obstacle, "orientation", None):
            changes["orientation"] = (pin.Quaternion(motion.rotation) * pin.Quaternion(np.array(orientation))).coeffs()
        if hasattr(obstacle, "end_velocity"):
            changes["end_velocity"] = None
        changes["velocity"] = ZERO
        return replace(obstacle, **changes)


@dataclass(frozen=True)
class Grip:
    width: float | None = None  # between the fingers. With None they are as the robot's file locks them
    held: tuple[Held, ...] = ()


def _outline(points: np.ndarray) -> Outline:
    """The hull's vertices. Of too many, the furthest in each direction are kept, and grown to hold the rest."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        vertices = points[ConvexHull(points).vertices]
    except QhullError:
        corners = _THICKNESS * np.array(list(product((-1, 1), repeat=3)))
        return _outline((points[:, None] + corners).reshape(-1, 3))
    if len(vertices) <= MOST_VERTICES:
        return Outline(vertices, 0.0)

    from rmpcc_gen.robot.chain import point_distances
    from rmpcc_gen.robot.solids import directions, from_points

    ways = directions(MOST_VERTICES) / np.ptp(vertices, axis=0)
    chosen = vertices[np.unique([(vertices @ way).argmax() for way in ways])]
    return Outline(chosen, max(float(point_distances([from_points(chosen)], vertices).max()), 0.0))
