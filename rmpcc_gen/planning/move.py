"""A free move: a curve of the joints, which is timed anew for each speed that it is followed at."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmpcc_gen.ocp.settings import Motion
from rmpcc_gen.path import spline
from rmpcc_gen.path.knots import POSITION, QUATERNION, TURN
from rmpcc_gen.path.quaternions import continuous, norm
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning import guide
from rmpcc_gen.planning.native import Knots
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.planning.speeds import ramp_time
from rmpcc_gen.planning.timing import Inequalities, JointLimits, Profile, profile
from rmpcc_gen.scenario.envelope import Envelope

ARM_SPEED = 2.0  # times the tool's speed, that any point of the arm may have
FULL_SPEED = 10.0  # m/s that no arm reaches
_PLANNED_SPEED, _PLANNED_ACCELERATION = 0.9, 0.4  # shares of an envelope's
_SHORTEST = 1e-7  # metres from one knot to the next, for a move to where the arm is
_SETTLING = 0.25  # seconds from the end of the profile until the arm has arrived
_SURGE = 0.4  # seconds. The arm does not speed up between two slow places for less
_BLUR = np.array([1, 4, 6, 4, 1]) / 16


class Timed(NamedTuple):
    """The tables of `rmpcc_path`. Their `s` is the move's time, multiplied by `speed`."""

    table: np.ndarray
    guide: np.ndarray
    speed: float  # as asked, or less if the joints never allow that


class Move(Plan):
    """What `Controller.plan_move` returns. It has no approach: the whole of it is its path."""

    def __init__(self, knots: Knots, limits: JointLimits, motion: Motion) -> None:
        """Raises TooHeavy. The derivatives are in the knots' numbers."""
        n, self._motion = knots.q.shape[1], motion
        self._poses = np.hstack([knots.poses[:, POSITION], continuous(knots.poses[:, QUATERNION])])
        self._q, self._arm_travel, self._closing_times = knots.q, knots.arm_travel, knots.closing_time
        cubics = guide.spline_through(np.arange(len(self._q), dtype=float), np.hstack([self._q, self._poses]))
        slopes, bends = cubics[:, 1], 2 * cubics[:, 2]
        self._joint_times = limits.slowness(slopes[:, :n])
        self._rows = limits.inequalities(self._q, slopes[:, :n], bends[:, :n])
        self._travel, self._turn = norm(slopes[:, n : n + 3]), 2 * norm(slopes[:, n + 3 :])
        tables = {"_approach": np.zeros((0, spline.WIDTH)), "_approach_guide": np.zeros((0, guide.columns(n)))}
        vars(self).update(tolerance=None, free_axis=False, **tables)  # a plan's fields are frozen

    @property
    def postures(self) -> np.ndarray:
        """The joint positions along the move, from its start to its end."""
        return self._q.copy()

    @cached_property
    def _guide(self) -> np.ndarray:
        return self._timed(FULL_SPEED).guide

    @cached_property
    def path(self) -> ToolPath:
        """The tool's way. Following the move does not need it, so it is made only when asked for."""
        still = bool(np.ptp(self._poses, axis=0).max() < 1e-4)  # which only a path with a free axis may be
        return ToolPath(self._poses[:, POSITION], self._poses[:, QUATERNION], free_axis=still)

    def seconds(self, speed: float) -> float:
        """About the time that it takes at `speed` m/s, with nothing in its way."""
        timed = self._timed(speed)
        return float(guide.times(timed.guide, timed.speed)[-1]) + ramp_time(timed.speed, self._motion) + _SETTLING

    def _timed(self, speed: float, turn_speed: float = 0.0, envelope: Envelope | None = None) -> Timed:
        envelope = envelope or Envelope()
        acceleration = min(
            speed / ramp_time(speed, self._motion), _PLANNED_ACCELERATION * (envelope.acceleration or np.inf)
        )
        speed = min(speed, _PLANNED_SPEED * (envelope.speed or np.inf))
        arm_speed = min(ARM_SPEED * speed, _PLANNED_SPEED * (envelope.arm_speed or np.inf))
        asked = [self._travel / speed, self._turn / (turn_speed or speed / TURN), self._arm_travel / arm_speed]
        least = np.maximum.reduce([self._joint_times, *asked]).clip(_SHORTEST / speed)
        # The corners where one limit takes over from another are rounded. The profile keeps each limit exactly.
        times = np.convolve(np.pad(least, len(_BLUR) // 2, mode="edge"), _BLUR, "valid")
        lengths = np.maximum.reduce([self._travel, self._arm_travel / ARM_SPEED, TURN * self._turn]).clip(_SHORTEST)
        speed = min(speed, float((lengths / times).max()))
        steps = speed * times
        s = np.r_[0, np.cumsum((steps[:-1] + steps[1:]) / 2)]

        cubics = guide.spline_through(s, np.hstack([self._q, np.zeros((len(s), 6)), self._poses]))
        table = np.zeros((len(s), spline.WIDTH))
        table[:, spline.S] = s
        table[:, spline.POSITIONS] = cubics[:, :, -7:-4].reshape(len(s), -1)
        table[:, spline.QUATERNIONS] = cubics[:, :, -4:].reshape(len(s), -1)
        table[:, spline.RADIUS] = spline.GREATEST_RADIUS  # the profile slows for the curves

        rows = self._rows.in_parameter(1 / steps, -np.gradient(steps) / steps**3)
        of_tool = Inequalities.between(
            (self._travel / steps)[:, None], np.zeros((len(s), 1)), acceleration, acceleration
        )
        in_curves = np.sqrt(2 * norm(cubics[:, 2, -7:-4]) / acceleration)
        slowness = np.maximum(np.maximum(self._joint_times, self._closing_times) / steps, in_curves)
        speeds = profile(s, slowness, rows.joined(of_tool))
        steady = _without_surges(s, speeds.ending, speed)
        return Timed(table, guide.table_of(s, Profile(steady, steady, speeds.rising), cubics[:, :, :-7]), speed)


def _without_surges(s: np.ndarray, squares: np.ndarray, speed: float) -> np.ndarray:
    """The squared speeds, with each peak cut down to what can be held for `_SURGE`."""
    times = guide.passing_times(s, squares, speed)
    later = times[:, None] - times
    within = (later >= 0) & (later <= _SURGE)  # each row is the stretch of time that ends at its knot
    held = np.where(within, squares, np.inf).min(axis=1)
    return np.where(within, held[:, None], 0).max(axis=0)
