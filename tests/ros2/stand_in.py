"""A stand-in for ros2_control: a joint trajectory controller with the rules of Jazzy's, and arms for it to drive."""

from itertools import pairwise

import numpy as np

from rmpcc_gen.plants.mujoco import MujocoPlant

SECOND = 1_000_000_000
CYCLE = 4_000_000  # nanoseconds; no divisor of the period, so readings fall between joint states


def nanoseconds(stamp):
    return stamp.sec * SECOND + stamp.nanosec


class TrajectoryController:
    """A message replaces the last. Before its first point, the setpoint sets out from the measured state, or from the
    last setpoint with `open_loop`. Messages that it would ignore are listed in `refusals`.

    Its own clock runs at `scaling` times the true one, but is set to the true one by each message."""

    def __init__(self, joints, q, open_loop=False):
        self.joints, self.open_loop = list(joints), open_loop
        self.setpoint = np.array(q), np.zeros(len(q))
        self.active, self.scaling = True, 1.0
        self._time = self._updated = 0
        self.refusals = []
        self._new, self._knots = None, []

    def receive(self, message, now):
        if refusal := self._refusal(message, now):
            self.refusals.append(refusal)
        elif self.active:
            self._new = message

    def _refusal(self, message, now):
        times = [nanoseconds(point.time_from_start) for point in message.points]
        stamp, count = nanoseconds(message.header.stamp), len(self.joints)
        if sorted(message.joint_names) != sorted(self.joints):
            return "other joints than the controller's"
        if not times:
            return "no points"
        if any(len(point.positions) != count or len(point.velocities) not in (0, count) for point in message.points):
            return "a point of the wrong size"
        if any(len(point.effort) for point in message.points):
            return "efforts"
        if any(abs(speed) > np.finfo(np.float32).eps for speed in message.points[-1].velocities):
            return "it ends in motion"
        if any(later <= earlier for earlier, later in pairwise(times)):
            return "its times do not increase"
        if stamp and stamp + times[-1] < now:
            return "it ends in the past"
        return ""

    def update(self, now, measured):
        """The position to go to. `measured` holds positions and velocities."""
        self._time += round(self.scaling * (now - self._updated))
        self._updated = now
        if self._new:
            self._time = now
            self._begin(now, measured)
        now = self._time
        if self._knots and now >= self._knots[0][0]:  # a clock that has gone back leaves the setpoint as it was
            spans = (pair for pair in pairwise(self._knots) if pair[0][0] <= now < pair[1][0])
            self.setpoint = _cubic(*span, now) if (span := next(spans, None)) else self._knots[-1][1:]
        return self.setpoint[0]

    def _begin(self, now, measured):
        message, self._new = self._new, None
        start = nanoseconds(message.header.stamp) or now
        order = [list(message.joint_names).index(name) for name in self.joints]
        self._knots = [
            (
                start + nanoseconds(point.time_from_start),
                np.array(point.positions)[order],
                np.array(point.velocities)[order],
            )
            for point in message.points
        ]
        if now < self._knots[0][0]:
            self._knots.insert(0, (now, *(self.setpoint if self.open_loop else measured)))


def _cubic(before, after, now):
    (t0, q0, v0), (t1, q1, v1) = before, after
    span, t = (t1 - t0) / SECOND, (now - t0) / SECOND
    second = (3 * (q1 - q0) / span - 2 * v0 - v1) / span
    third = (v0 + v1 - 2 * (q1 - q0) / span) / span**2
    return q0 + t * (v0 + t * (second + t * third)), v0 + t * (2 * second + 3 * t * third)


class Stop:
    """A protective stop or a pause, between the controller and the arm. The arm brakes by itself, and takes no notice
    of its setpoint until it is resumed. It then goes there. Its encoders flicker in their last bit."""

    def __init__(self, cycle=CYCLE):
        self.engaged = False
        self._share = np.exp(-cycle / SECOND / 0.02)
        self._last = self._step = 0
        self._random = np.random.default_rng(0)

    def passed(self, setpoint):
        self._step = self._share * self._step if self.engaged else setpoint - self._last
        self._last = self._last + self._step if self.engaged else setpoint
        return self._last

    def measured(self, q):
        return q + self.engaged * self._random.integers(2, size=len(q)) * 1e-6


def listed(name, state, joints, kind="joint_trajectory_controller/JointTrajectoryController"):
    """A controller as its manager lists it. An inactive one claims nothing."""
    required = [f"{joint}/position" for joint in joints]
    claimed = required if state == "active" else []
    fields = {"claimed_interfaces": claimed, "required_command_interfaces": required}
    return {"name": name, "state": state, "type": kind, **fields}


class LaggingArm:
    """Position servos with a first-order lag."""

    def __init__(self, q, lag, cycle=CYCLE):
        self.q, self.dq = np.array(q, dtype=float), np.zeros(len(q))
        self.measured = self.q
        self._cycle = cycle / SECOND
        self._share = self._cycle / (self._cycle + lag)

    def go_to(self, setpoint):
        self.dq = self._share * (setpoint - self.q) / self._cycle
        self.measured = self.q = self.q + self._cycle * self.dq


class MujocoArm:
    """The project's MuJoCo plant, taken to each setpoint in one cycle."""

    def __init__(self, robot, q):
        self._plant = MujocoPlant(robot, q, period=0.001, delay=0.0)
        self._target = np.array(q, dtype=float)
        self.q, self.measured, self.dq = self._target, self._target, np.zeros(len(q))

    def go_to(self, setpoint):
        for _ in range(CYCLE // 1_000_000):
            self._plant.write((setpoint - self._target) * SECOND / CYCLE)
        self._target = setpoint
        _, self.q, self.measured, *_ = self._plant.read()
        self.dq = self._plant.data.qvel.copy()
