"""How far postures are from each of the controller's barriers.

A barrier's score is 0 at its margin, and 1 where a wider gap is of no use.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rmpcc_gen.header import number
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.ocp.settings import Margins
from rmpcc_gen.planning.native import Gaps
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames


class Kind(IntEnum):
    JOINT = 0
    SINGULAR = 1
    SELF = 2
    OBSTACLE = 3
    BASE = 4  # no barrier: a wish to stay above the plane of the base, where there may be a table that nobody gave


HARD = slice(0, Kind.BASE)
_GAPS = PACKAGE / "core/planning/gaps.h"
AMPLE_JOINT, AMPLE_SELF = number("AMPLE_JOINT", _GAPS), number("AMPLE_SELF", _GAPS)
AMPLE_OBSTACLE, AMPLE_HEIGHT = number("AMPLE_OBSTACLE", _GAPS), number("AMPLE_HEIGHT", _GAPS)
_STEP = 1e-5  # radians, for a difference


# Given postures, a range in metres, and whether the gradients are needed: the barriers whose gaps are less than that.
Distances = Callable[[np.ndarray, float, bool], Gaps]


class Rows(NamedTuple):
    """Barriers with a score below 1, a row each."""

    postures: np.ndarray
    kinds: np.ndarray
    scores: np.ndarray
    gradients: np.ndarray

    def least(self, count: int) -> np.ndarray:
        """By posture and kind."""
        least = np.ones((count, len(Kind)))
        np.minimum.at(least, (self.postures, self.kinds), self.scores)
        return least

    def crowding(self, count: int) -> np.ndarray:
        """By posture: 0 if every score is 1, and 1 more for each barrier that is at its margin."""
        return np.bincount(self.postures, (1 - self.scores) ** 2, count)


class Scores:
    def __init__(self, robot: Robot, margins: Margins, distances: Distances) -> None:
        self.robot = robot
        self._distances = distances
        self._joint_margins = np.minimum(margins.joint, (robot.upper - robot.lower) / 4)
        self._least = margins.singularity * (1 + margins.singularity_reserve)

    def rows(self, q: np.ndarray, frames: Frames | None = None, slopes: bool = False) -> Rows:
        """Without `slopes` the gradients mean nothing."""
        frames = frames or Frames(self.robot, q)
        groups = [self._of_joints(q), self._of_collisions(q, slopes)]
        groups.append(self._of_measure(Kind.BASE, self._heights, q, frames, slopes))
        groups.append(self._of_measure(Kind.SINGULAR, self._manipulabilities, q, frames, slopes))
        return Rows(*map(np.concatenate, zip(*groups, strict=True)))

    def least(self, q: np.ndarray) -> np.ndarray:
        return self.rows(q).least(len(q))

    def _of_joints(self, q: np.ndarray) -> Rows:
        robot = self.robot
        ample = np.minimum(AMPLE_JOINT, (robot.upper - robot.lower) / 4)
        scores = (np.minimum(q - robot.lower, robot.upper - q) - self._joint_margins) / ample
        postures, joints = np.nonzero(scores < 1)
        inward = np.sign(robot.upper + robot.lower - 2 * q) / ample
        gradients = np.eye(robot.n)[joints] * inward[postures]
        return Rows(postures, np.full(len(postures), Kind.JOINT), scores[postures, joints], gradients)

    def _of_collisions(self, q: np.ndarray, slopes: bool) -> Rows:
        gaps = self._distances(q, AMPLE_OBSTACLE, slopes)
        ample = np.where(gaps.own, AMPLE_SELF, AMPLE_OBSTACLE)
        kinds = np.where(gaps.own, Kind.SELF, Kind.OBSTACLE)
        found = gaps.postures, kinds, gaps.gaps / ample, gaps.gradients / ample[:, None]
        return Rows(*(column[gaps.gaps < ample] for column in found))

    def _of_measure(
        self, kind: Kind, measure: Callable[[Frames], np.ndarray], q: np.ndarray, frames: Frames, slopes: bool
    ) -> Rows:
        n, scores = self.robot.n, measure(frames)
        postures = np.flatnonzero(scores < 1)
        gradients = np.zeros((len(postures), n))
        if slopes and len(postures):
            moved = Frames(self.robot, (q[postures, None] + _STEP * np.eye(n)).reshape(-1, n))
            gradients = (measure(moved).reshape(-1, n) - scores[postures, None]) / _STEP
        return Rows(postures, np.full(len(postures), kind), scores[postures], gradients)

    def _manipulabilities(self, frames: Frames) -> np.ndarray:
        return (frames.manipulability() - self._least) / max(self._least, 0.01)

    def _heights(self, frames: Frames) -> np.ndarray:
        """Above the plane that the arm is mounted on. The first two joints stand where they were built."""
        base, up = self.robot.mounting.translation, self.robot.mounting.rotation[:, 2]
        lowest = np.minimum((frames.origins[3:] @ up).min(axis=0), frames.tool_positions() @ up + 0.05)
        return (lowest - base @ up) / AMPLE_HEIGHT
