"""The self filter, which finds the points that are the arm: its solids, grown a little, as tables to look up."""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull

from rmpcc_gen.robot.geometry import Geometry

COLUMN = 0.003  # metres along a column's side
MOST_COLUMNS = 150  # along a table's side; a larger solid has wider columns
BALL_POINTS = 60
SOLID = np.dtype([("to_table", "f4", (3, 4)), ("centre", "f4", 3), ("radius", "f4"), ("table", "i4", 3)])  # in C too


def _ball() -> np.ndarray:
    """The vertices of a polyhedron that just holds the ball of radius 1."""
    height = (np.arange(BALL_POINTS) + 0.5) * 2 / BALL_POINTS - 1
    angle = np.arange(BALL_POINTS) * np.pi * (3 - math.sqrt(5))
    ring = np.sqrt(1 - height**2)
    points = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    return points / -ConvexHull(points).equations[:, 3].max()


def _spans(planes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Where the upright lines through `places` enter and leave a convex solid. One that misses it leaves first."""
    upward = np.where(np.abs(planes[:, 2]) < 1e-9, 1e-9, planes[:, 2])
    heights = -planes[:, [0, 1, 3]] / upward[:, None]
    spans = np.empty((len(places), 2), np.float32)
    for first in range(0, len(places), 256):
        some = places[first : first + 256]
        spans[first : first + 256, 0] = (some @ heights[upward < 0].T).max(axis=1)
        spans[first : first + 256, 1] = (some @ heights[upward > 0].T).min(axis=1)
    return spans


class SelfFilter:
    """It holds all that is within `margin` of the robot, and nothing that is further than `hidden` from it."""

    def __init__(self, geometry: Geometry, margin: float) -> None:
        self._model = geometry.robot.model
        self._data = self._model.createData()
        self.hidden = 0.0
        self.spans = np.zeros((0, 2), np.float32)
        hulls = [(part, hull) for part in geometry.parts for hull in part.hulls]
        self._joints = [part.joint for part, _ in hulls]
        self._solids = np.zeros(len(hulls), SOLID)
        for solid, (part, hull) in zip(self._solids, hulls, strict=True):
            self._tabulate(solid, np.asarray(hull), margin, part.padding)

    def at(self, q: np.ndarray) -> np.ndarray:
        """The solids in the base's frame."""
        pin.forwardKinematics(self._model, self._data, q)
        frames = np.array([pose.homogeneous for pose in self._data.oMi])[self._joints]
        placed = self._solids.copy()
        placed["to_table"] = self._solids["to_table"] @ np.linalg.inv(frames)
        placed["centre"] = np.einsum("kij,kj->ki", frames[:, :3, :3], self._solids["centre"]) + frames[:, :3, 3]
        return placed

    def _tabulate(self, solid: np.void, hull: np.ndarray, margin: float, padding: float) -> None:
        axes = np.linalg.eigh(np.cov(hull.T))[1].T  # the columns run along the longest
        points = hull @ axes.T
        column = max(COLUMN, np.ptp(points[:, :2], axis=0).max() / MOST_COLUMNS)
        slack = column / math.sqrt(2)  # a point is tested as if it were in its column's middle
        ball = _ball() * (margin + padding + slack)
        grown = (points[:, None] + ball).reshape(-1, 3)
        low = grown.min(axis=0)
        high = grown.max(axis=0)
        width, height = np.ceil((high - low)[:2] / column).astype(int)
        middles = low[:2] + column * (np.indices((width, height)).reshape(2, -1).T + 0.5)
        solid["to_table"] = np.column_stack([axes, [-low[0], -low[1], 0]]) / [[column], [column], [1]]
        solid["centre"] = (low + high) / 2 @ axes
        solid["radius"] = np.linalg.norm(grown - (low + high) / 2, axis=1).max()
        solid["table"] = width, height, len(self.spans)
        spans = _spans(ConvexHull(grown).equations, np.insert(middles, 2, 1, axis=1))
        self.spans = np.vstack([self.spans, spans])
        self.hidden = max(self.hidden, float(np.linalg.norm(ball[0])) + slack - padding)
