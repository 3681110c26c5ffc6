"""The fastest that the joints' speeds, accelerations and torques let an arm go along a joint path.

With `x` the squared speed along the path and `u` the acceleration, each limit is a row `a·u + b·x ≤ c`, as in TOPP-RA.
Unlike there, `x` stays where `u = 0` keeps every row, because the controller may have to hold or lower its speed
anywhere. One pass backwards and one forwards then give the profile.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from rmpcc_gen.ocp.settings import Limits

if TYPE_CHECKING:
    from rmpcc_gen.robot.model import Robot

# Shares of what the controller allows. The rest is left for it to correct with.
SPEED_SHARE, ACCELERATION_SHARE = 0.98, 0.85
TORQUE_SHARE = 0.6  # of what gravity leaves. The rest is for the rotors, friction and the servo
LONGEST_STOP = 0.3  # seconds with that torque. The guard stops in a straight line of the joints, which leaves the path
STOP_TURN = 0.3  # radians that a joint turns in such a stop
FASTEST = 100.0  # (m/s)², and m/s²


class TooHeavy(Exception):
    """Gravity alone asks more of `joint` than it has, at `knot`."""

    def __init__(self, knot: int, joint: int, torque: float, robot: Robot) -> None:
        super().__init__(
            f"the payload needs {torque:.3g} N·m of joint {joint + 1} ({robot.joint_names[joint]}) at rest, "
            f"and its limit is {robot.effort[joint]:g}"
        )
        self.knot = knot


class Profile(NamedTuple):
    cruising: np.ndarray  # the squared speed at each knot
    ending: np.ndarray  # likewise, if the arm is to be at rest at the last
    rising: np.ndarray  # the most acceleration from rest


class Inequalities(NamedTuple):
    """The rows at each knot."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray

    @classmethod
    def between(cls, a: np.ndarray, b: np.ndarray, below: np.ndarray | float, above: np.ndarray | float) -> Self:
        """For `-below ≤ a·u + b·x ≤ above`."""
        bounds = np.broadcast_to(above, a.shape), np.broadcast_to(below, a.shape)
        return cls(np.hstack([a, -a]), np.hstack([b, -b]), np.hstack(bounds))

    def joined(self, other: Inequalities) -> Inequalities:
        return Inequalities(*map(np.hstack, zip(self, other, strict=True)))

    def in_parameter(self, slope: np.ndarray, bend: np.ndarray) -> Inequalities:
        """For another parameter of the path, in which the present one has these two derivatives."""
        slope, bend = slope[:, None], bend[:, None]
        return Inequalities(self.a * slope, self.b * slope**2 + self.a * bend, self.c)


class JointLimits(NamedTuple):
    """What the controller allows."""

    velocity: np.ndarray
    acceleration: np.ndarray
    loaded: Robot | None  # the arm, if it carries something. Its torques then count too

    @classmethod
    def of(cls, robot: Robot, limits: Limits) -> Self:
        loaded = robot if robot.payload.mass else None
        return cls(limits.velocity * robot.velocity, limits.acceleration * robot.acceleration, loaded)

    def slowness(self, slopes: np.ndarray) -> np.ndarray:
        """The seconds that the joints need for a unit of the path's parameter."""
        return (np.abs(slopes) / (SPEED_SHARE * self.velocity)).max(axis=1)

    def inequalities(self, q: np.ndarray, slopes: np.ndarray, bends: np.ndarray) -> Inequalities:
        """Raises TooHeavy."""
        most = ACCELERATION_SHARE * self.acceleration
        rows = Inequalities.between(slopes, bends, most, most)
        return rows.joined(_of_torques(self.loaded, q, slopes, bends)) if self.loaded else rows


def profile(s: np.ndarray, slowness: np.ndarray, rows: Inequalities, closed: bool = False) -> Profile:
    """`slowness` is the least time for a unit of `s`, at each knot."""
    a, b, c = rows
    holdable = (c / b.clip(1e-12)).min(axis=1)
    most = np.minimum(slowness.clip(1e-9) ** -2, holdable).clip(max=FASTEST)
    steps = 2 * np.diff(s)

    def passes(last: float, first: float) -> np.ndarray:
        x = _swept(most[::-1], last, steps[::-1], -a[::-1], b[::-1], c[::-1])[::-1]
        return _swept(x, first, steps, a, b, c)

    seam = passes(np.inf, np.inf)[[0, -1]].min() if closed else np.inf
    ending = passes(0, seam)
    rising = np.where(a > 0, c / a.clip(1e-12), FASTEST).min(axis=1).clip(max=FASTEST)
    return Profile(passes(seam, seam), ending, rising)


def _of_torques(robot: Robot, q: np.ndarray, slopes: np.ndarray, bends: np.ndarray) -> Inequalities:
    import pinocchio as pin  # which an arm with no payload does not need

    def torques(speeds: np.ndarray, accelerations: np.ndarray) -> np.ndarray:
        states = zip(*np.broadcast_arrays(q, speeds, accelerations), strict=True)
        return np.array([pin.rnea(robot.model, robot.data, *state).copy() for state in states])

    rest = np.zeros(robot.n)
    gravity = torques(rest, rest)
    knot, joint = np.unravel_index((np.abs(gravity) / robot.effort).argmax(), q.shape)
    if abs(gravity[knot, joint]) >= robot.effort[joint]:
        raise TooHeavy(int(knot), int(joint), float(abs(gravity[knot, joint])), robot)
    effort = robot.effort.clip(max=1e9)
    below, above = TORQUE_SHARE * (effort + gravity), TORQUE_SHARE * (effort - gravity)
    inertial, whirling = torques(rest, slopes) - gravity, torques(slopes, bends) - gravity
    stop = _of_stop(q, np.abs(inertial), np.abs(whirling), np.minimum(below, above))
    return Inequalities.between(inertial, whirling, below, above).joined(stop)


def _of_stop(q: np.ndarray, inertial: np.ndarray, whirling: np.ndarray, spare: np.ndarray) -> Inequalities:
    """At the speed `v`, a stop takes the torque `inertial·v / LONGEST_STOP + whirling·v²`, all along its way."""
    turned = np.r_[0, np.cumsum(np.abs(np.diff(q, axis=0)).max(axis=1))]
    ways = np.column_stack([np.arange(len(q)), np.searchsorted(turned, turned + STOP_TURN, side="right")])
    spare = np.minimum.reduceat(np.vstack([spare, spare[-1]]), ways.ravel())[::2]
    braking = inertial / LONGEST_STOP
    slowness = ((braking + np.sqrt(braking**2 + 4 * whirling * spare)) / (2 * spare)).max(axis=1, keepdims=True)
    return Inequalities(np.zeros_like(slowness), slowness**2, np.ones_like(slowness))


def _swept(
    most: np.ndarray, first: float, steps: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray
) -> np.ndarray:
    """From the first knot on, with the most acceleration, and never above `most`."""
    x = most.copy()
    x[0] = min(x[0], first)
    rises, slopes = np.where(a > 1e-9, c / a.clip(1e-9), np.inf), np.where(a > 1e-9, b / a.clip(1e-9), 0)
    for k, step in enumerate(steps):
        if x[k + 1] > x[k]:
            x[k + 1] = min(x[k + 1], x[k] + step * max((rises[k] - slopes[k] * x[k]).min(), 0))
    return x
