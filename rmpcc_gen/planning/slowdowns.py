"""Where a process loses its speed, why, and what would help. A rehearsal and a run's log are read alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmpcc_gen.path.knots import TURN
from rmpcc_gen.path.process import DWELL, OUTPUT, SPEED, START
from rmpcc_gen.path.quaternions import angle, norm
from rmpcc_gen.path.spline import POSITIONS, RADIUS, S, Spline
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.speeds import pieces

HELD = 0.95  # the share of its speed at which a process counts as keeping it
STOPPED = 0.02  # and below which the tool counts as standing
SETTLING = 0.4  # seconds, at the speed asked, on each side of a change of speed that the path itself asks for
BRIEF = 0.02  # seconds; a slowdown that loses less is left out
PAUSE = 0.3  # seconds; one that comes back sooner is the same one
TURNING = "the tool's turn"
_MOST_ACCELERATION = 3.0  # m/s² that are worth suggesting
_SPARE = 1.1  # times what would just do, so that a suggestion still works when it is rounded
_LEAST_TRAVEL = 0.5  # as in core/tuning.h
_CORNER = 0.001  # metres of radius, below which straight lines have a corner and not an arc
_REMEDIES = {  # by the kind of a step's cause
    "obstacle": "keep it further from the work",
    "singularity": "move the work away from that posture, or give `free_axis` or a wider `tolerance`",
    "joint limit": "move the work, or give `free_axis` or another `start`",
    "self-collision": "move the work, or give `free_axis` or another `start`",
    "tolerance": "widen the `tolerance`",
    "envelope": "widen the `envelope`",
}

Reason = tuple[str, str]  # a cause, and its remedy


class Asked(NamedTuple):
    """What a job asks of the arm."""

    path: ToolPath
    spline: Spline
    speed: float
    turn_speed: float | None
    acceleration: float  # m/s² that the controller allows in a curve


class Motion(NamedTuple):
    """Rows about 0.05 s apart, from where the tool is on the path."""

    t: np.ndarray
    s: np.ndarray
    q: np.ndarray
    causes: Sequence[str]


class Slowdown(NamedTuple):
    start: float  # metres along the path
    end: float
    at: float  # the time at which it begins
    asked: float  # m/s of the tip
    least: float
    lost: float  # seconds
    cause: str
    remedy: str

    def __str__(self) -> str:
        how = "stops" if self.least < STOPPED * self.asked else f"slows to {1e3 * self.least:.3g} mm/s"
        advice = f"; {self.remedy}" if self.remedy else ""
        lost = f"where {1e3 * self.asked:.3g} mm/s is asked, and loses {self.lost:.2f} s"
        return f"the tip {how} {lost} ({self.cause}){advice}"


def slowdowns(job: Asked, motion: Motion, joint_speeds: np.ndarray) -> list[Slowdown]:
    """In order. `joint_speeds` are the most that the controller allows.

    A process is where the output is on, or in a path with no output where the path has a speed of its own.
    """
    spline = job.spline
    if spline.process is None or len(motion.t) < 2:
        return []
    along = spline.table[:, S]
    travel, _, _ = pieces(spline, job.speed)
    laps, on_lap = np.divmod(motion.s, spline.lap)
    travelled = laps * travel.sum() + np.interp(on_lap, along, np.r_[0, np.cumsum(travel)])
    periods = np.diff(motion.t)
    speeds = np.diff(travelled) / periods
    middles = spline.on_lap((motion.s[:-1] + motion.s[1:]) / 2)
    asked = _steady_speeds(spline, job.speed, middles)
    turns_on_spot = np.interp(middles, along[:-1], travel / np.diff(along)) < STOPPED
    slow = np.flatnonzero((speeds < HELD * asked) & ~turns_on_spot)
    found = []
    for rows in np.split(slow, np.flatnonzero(np.diff(motion.t[slow]) > PAUSE) + 1) if len(slow) else ():
        shares = speeds[rows] / asked[rows]
        lost = float(((1 - shares) * periods[rows]).sum())
        if lost >= BRIEF:
            worst = rows[shares.argmin()]
            places = motion.s[rows[0] : rows[-1] + 2]
            near = motion.s[[max(worst - 1, 0), worst + 1]]
            joint_shares = np.abs(motion.q[worst + 1] - motion.q[worst]) / periods[worst] / joint_speeds
            reason = _named([motion.causes[row] for row in rows]) or _of_path(job, near, asked[worst])
            cause, remedy = reason or _of_joints(joint_shares)
            at, least = motion.t[rows[0]], max(speeds[worst], 0.0)
            found.append(Slowdown(places.min(), places.max(), at, asked[worst], least, lost, cause, remedy))
    return found


def _steady_speeds(spline: Spline, speed: float, s: np.ndarray) -> np.ndarray:
    """The speed that a process should have at each place, or NaN where there is none or it is meant to change."""
    assert spline.process is not None
    process = spline.process
    speeds = process[:, SPEED].clip(max=speed)
    in_process = process[:, OUTPUT] != 0 if process[:, OUTPUT].any() else np.isfinite(process[:, SPEED])
    changing = np.r_[True, np.diff(speeds) != 0] | (process[:, DWELL] > 0)
    changes = np.r_[process[changing, START], spline.lap]
    after = changes.searchsorted(s, side="right").clip(1, len(changes) - 1)
    stretch = process[:, START].searchsorted(s, side="right") - 1
    steady = np.minimum(s - changes[after - 1], changes[after] - s) > SETTLING * speeds[stretch]
    return np.where(steady & in_process[stretch], speeds[stretch], np.nan)


def _named(causes: list[str]) -> Reason | None:
    """What the controller said held it, if it said so for a quarter of the time."""
    named = Counter(filter(None, causes))
    if 4 * named.total() < len(causes):
        return None
    cause = named.most_common(1)[0][0]
    return cause, _REMEDIES.get(cause.partition(":")[0], "")


def _of_path(job: Asked, between: np.ndarray, asked: float) -> Reason | None:
    """A curve or a turn between these two places that cannot be taken at that speed."""
    table = job.spline.table
    first, last = np.sort(table[:, S].searchsorted(job.spline.on_lap(between)))
    first = max(first - 1, 0)
    tightest = first + int(table[first : last + 1, RADIUS].argmin())
    positions, quaternions = job.spline.poses(between)
    turn_rate = asked * angle(*quaternions) / max(norm(positions[1] - positions[0]), 1e-9)
    if HELD * turn_rate > (job.turn_speed or asked / TURN):
        return TURNING, f"`turn_speed: {1.05 * turn_rate:.2g}` would keep its speed"
    travel = float(norm(table[tightest, POSITIONS][3:6]))  # for a metre of s, which in a blend is less than a metre
    radius = table[tightest, RADIUS] * max(travel, _LEAST_TRAVEL) ** 2  # of the tip's own curve
    if job.acceleration * radius < asked**2:
        return _of_curve(job, job.spline.vias[tightest], radius, asked)
    return None


def _of_curve(job: Asked, pose: float, radius: float, asked: float) -> Reason:
    """`pose` is the number of the via-pose there."""
    curve = job.path._curve
    needed = _SPARE * asked**2 / job.acceleration
    remedies = []
    if rounding := curve.rounding_for(pose, needed):
        blend, cut = _SPARE * np.array(rounding)
        remedies.append(f"`blend: {blend:.2g}` (in G-code, G64 P{1e3 * cut:.2g}), which cuts it by {1e3 * cut:.2g} mm,")
    if radius > _CORNER and asked**2 / radius < _MOST_ACCELERATION:
        remedies.append(f"the controller's `motion.acceleration: {_SPARE * asked**2 / radius:.2g}`")
    is_corner = curve.is_linear and (rounding or radius <= _CORNER)
    if remedies:
        remedy = f"{' or '.join(remedies)} would keep its speed"
    elif is_corner:
        remedy = "a switch, a dwell or another corner is too near for a blend; let the path run straight on past it"
    else:
        smoothing = "" if curve.is_linear else ", give `smoothing`"
        remedy = f"that speed needs a radius of {1e3 * needed:.2g} mm, so redraw the path{smoothing} or lower the speed"
    return "a corner" if is_corner else f"a curve of radius {1e3 * radius:.2g} mm", remedy


def _of_joints(shares: np.ndarray) -> Reason:
    """From each joint's share of the speed that it may have."""
    if shares.max() > 0.9:
        return f"the speed limit of joint {shares.argmax() + 1}", "lower the speed, move the work, or give `free_axis`"
    return "the arm does not keep up", "lower the speed, or raise the controller's `limits.acceleration`"


def capped_speed(spline: Spline, speed: float) -> tuple[float, float] | None:
    """Where the output is on and the path's own speed is most above the job's: that place, and that speed."""
    if spline.process is None:
        return None
    own = spline.process[:, SPEED]
    own = np.where(np.isfinite(own) & (spline.process[:, OUTPUT] != 0), own, 0)
    return (float(spline.process[own.argmax(), START]), float(own.max())) if HELD * own.max() > speed else None
