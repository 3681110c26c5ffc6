"""The joints between two parts, and the exact distance between those parts for many postures at once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import coal
import numpy as np
import pinocchio as pin

from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.solids import POINT, Solid

OVERRUN, OVERRUN_METRES = 0.05, 0.01  # how far past its limits a joint is still covered
Poses = tuple[np.ndarray, np.ndarray]  # rotations and positions, by row


class Chain:
    """Joints `first + 1` to `last`. They range over both the URDF's limits and the config's."""

    def __init__(self, robot: Robot, first: int, last: int, one_turn: bool = True) -> None:
        self.placements = [robot.model.jointPlacements[joint + 1].homogeneous for joint in range(first, last)]
        self.axes, self.prismatic = robot.axes[first:last], robot.prismatic[first:last]
        overrun = np.where(self.prismatic, OVERRUN_METRES, OVERRUN)
        lower = np.minimum(robot.lower, robot.model.lowerPositionLimit)[first:last] - overrun
        upper = np.maximum(robot.upper, robot.model.upperPositionLimit)[first:last] + overrun
        self.endless = ~self.prismatic & (upper - lower >= 2 * np.pi) & one_turn
        self.lower, self.upper = np.where(self.endless, -np.pi, lower), np.where(self.endless, np.pi, upper)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.uniform(self.lower, self.upper, (count, len(self.lower)))

    def within(self, q: np.ndarray) -> np.ndarray:
        return np.where(self.endless, q, q.clip(self.lower, self.upper))

    def poses(self, q: np.ndarray) -> Poses:
        """The last joint's rotations and positions in the first's frame, for each row of `q`."""
        rotations, positions = np.tile(np.eye(3), (len(q), 1, 1)), np.zeros((len(q), 3))
        for placement, axis, slides, values in zip(self.placements, self.axes, self.prismatic, q.T, strict=True):
            positions += (rotations.reshape(-1, 3) @ placement[:3, 3]).reshape(-1, 3)
            rotations = (rotations.reshape(-1, 3) @ placement[:3, :3]).reshape(-1, 3, 3)
            if slides:
                positions += rotations @ axis * values[:, None]
            else:
                skew, angles = pin.skew(axis), values[:, None, None]
                rotations = rotations @ (np.eye(3) + np.sin(angles) * skew + (1 - np.cos(angles)) * (skew @ skew))
        return rotations, positions

    def levers(self, solids: Sequence[Solid]) -> np.ndarray:
        """For each joint, a bound on how far its unit move takes any point of solids that are on the last joint."""
        points = np.concatenate([solid.hull for solid in solids])
        levers, spread = [], 0.0
        travel = np.maximum(np.abs(self.lower), np.abs(self.upper))
        for index in reversed(range(len(self.axes))):
            axis, placement = self.axes[index], self.placements[index]
            if self.prismatic[index]:
                levers.append(1.0)
                spread += travel[index]
            else:
                on_axis = np.outer(points @ axis, axis)
                spread += np.linalg.norm(points - on_axis, axis=1).max()
                levers.append(spread)
                points = on_axis
            points = points @ placement[:3, :3].T + placement[:3, 3]
        return np.array(levers[::-1])

    def stays_apart(self, a: Sequence[Solid], b: Sequence[Solid], gap: float, budget: int = 200_000) -> bool:
        """Whether `b` is proved to keep `gap` from `a` in every posture, by halving boxes of postures."""
        levers = self.levers(b)
        centres, half = (self.lower + self.upper)[None] / 2, (self.upper - self.lower) / 2
        while len(centres):
            budget -= len(centres)
            if budget < 0:
                return False
            spare = distances(a, b, *self.poses(centres)) - gap
            if spare.min() <= 0:
                return False
            centres = centres[spare <= levers @ half]
            step = np.eye(len(half))[np.argmax(levers * half)] * half / 2
            centres, half = np.concatenate([centres - step, centres + step]), half - step
        return True


def distances(
    a: Sequence[Solid], b: Sequence[Solid], rotations: np.ndarray, positions: np.ndarray, below: float = np.inf
) -> np.ndarray:
    """Coal's signed distance between two groups of solids, for each pose of `b`'s frame in `a`'s, up to `below`."""
    least = np.full(len(positions), below)
    request, result, moving = coal.DistanceRequest(), coal.DistanceResult(), coal.Transform3s()
    for one, other in product(a, b):
        (centre, radius), (other_centre, other_radius) = bounding_sphere(one), bounding_sphere(other)
        bound = np.linalg.norm(rotations @ other_centre + positions - centre, axis=1) - radius - other_radius
        rows = np.flatnonzero(bound < least)
        still, query = transform(one.placement), coal.ComputeDistance(one.shape, other.shape)
        turns = rotations[rows] @ other.placement.rotation
        shifts = rotations[rows] @ other.placement.translation + positions[rows]
        found = []
        for turn, shift in zip(turns, shifts, strict=True):
            moving.setTransform(turn, shift)
            result.clear()
            found.append(query(still, moving, request, result))
        least[rows] = np.minimum(least[rows], found)
    return least


def point_distances(solids: Sequence[Solid], points: np.ndarray) -> np.ndarray:
    return distances(solids, [POINT], np.broadcast_to(np.eye(3), (len(points), 3, 3)), points)


def bounding_sphere(solid: Solid) -> tuple[np.ndarray, float]:
    centre = (solid.hull.min(axis=0) + solid.hull.max(axis=0)) / 2
    return centre, float(np.linalg.norm(solid.hull - centre, axis=1).max())


def transform(placement: pin.SE3) -> coal.Transform3s:
    return coal.Transform3s(placement.rotation, placement.translation)
