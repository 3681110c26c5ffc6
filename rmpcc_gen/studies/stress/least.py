"""The least of a distance over many rows, exact, without measuring most of them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rmpcc_gen.robot.geometry import Geometry


def least(distance: Callable[[int], float], travel: np.ndarray, ceiling: float) -> tuple[float, int]:
    """The least `distance(row)` and its row, if it is below `ceiling`; otherwise `ceiling` and row 0.

    The distance changes by no more than the growth of `travel`, so rows that cannot be the least are skipped.
    """
    lowest, where, row = ceiling, 0, 0
    while row < len(travel):
        if (value := distance(row)) < lowest:
            lowest, where = value, row
        row = max(row + 1, int(np.searchsorted(travel, travel[row] + value - lowest, side="right")))
    return lowest, where


def arm_travel(geometry: Geometry, q: np.ndarray) -> np.ndarray:
    """A bound on how far any point of the arm has moved by each row, from the base or from another part."""
    robot = geometry.robot
    slides = np.where(robot.prismatic, np.abs(q).max(axis=0), 0.0)
    links = np.array([math.hypot(*pose.translation) for pose in list(robot.model.jointPlacements)[1:]]) + slides
    reach = np.zeros(robot.n)
    for part in geometry.parts:
        extent = max(np.linalg.norm(points, axis=1).max() for points in part.hulls)
        for joint in range(part.joint):
            reach[joint] = max(reach[joint], links[joint + 1 : part.joint].sum() + extent)
    return np.r_[0.0, np.cumsum(np.abs(np.diff(q, axis=0)) @ np.where(robot.prismatic, 1.0, reach))]


def track_travel(points: np.ndarray) -> np.ndarray:
    return np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
