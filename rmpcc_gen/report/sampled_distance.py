"""A distance over many rows, exact where it is small, without measuring most of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.motion import Frames


def below(distance: Callable[[int], float], travel: np.ndarray, ceiling: float) -> Iterator[tuple[float, int]]:
    """Each `distance(row)` that is at most `ceiling`, with its row.

    The distance changes by no more than the growth of `travel`, so rows that must be above are skipped.
    """
    row = 0
    while row < len(travel):
        if (value := distance(row)) <= ceiling:
            yield value, row
        row = max(row + 1, int(np.searchsorted(travel, travel[row] + value - ceiling)))


def least(distance: Callable[[int], float], travel: np.ndarray, ceiling: float) -> tuple[float, int]:
    """The least `distance(row)` and its row, if it is below `ceiling`; otherwise `ceiling` and row 0."""
    lowest, where, row = ceiling, 0, 0
    while row < len(travel):
        if (value := distance(row)) < lowest:
            lowest, where = value, row
        row = max(row + 1, int(np.searchsorted(travel, travel[row] + value - lowest, side="right")))
    return lowest, where


def arm_travel(geometry: Geometry, frames: Frames) -> np.ndarray:
    """A bound on how far any point of the arm has moved by each row: no point of a box moves more than its corners."""
    moves = np.zeros(frames.origins.shape[1] - 1)
    for joint in {part.joint for part in geometry.parts} - {0}:
        points = np.vstack([points for part in geometry.parts if part.joint == joint for points in part.hulls])
        box = np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))
        moves = np.maximum(moves, np.linalg.norm(np.diff(frames.place(joint, box), axis=0), axis=2).max(axis=1))
    return np.r_[0.0, moves.cumsum()]


def track_travel(points: np.ndarray) -> np.ndarray:
    return np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
