"""Poses and twists, on the topics that MoveIt Servo has for them, as the targets of `Controller.track`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.node.frames import Frames, Placement, xyz, xyzw
from rmpcc_gen.node.job import Job
from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.path.quaternions import IDENTITY, angle, from_rotation_vector, multiply, norm, rotate, unit
from rmpcc_gen.ros import SECOND, nanoseconds
from rmpcc_gen.runtime.step import Step

# A twist's target waits for a tool that is held back, so that nothing is stored up for later.
LEAD_DISTANCE, LEAD_ANGLE = 0.01, 0.03  # metres and radians by which it may be ahead
LEAD_TIME = 0.15  # seconds of the twist that are added to those
MOST_TURN_SPEED = 2.5  # rad/s


class Pose(NamedTuple):
    position: np.ndarray
    quaternion: np.ndarray


def _at_most(vector: np.ndarray, most: float) -> np.ndarray:
    return vector * min(1.0, most / max(float(norm(vector)), 1e-12))


class Teleoperation:
    """Times are ROS's, in nanoseconds. The arm is brought to rest when the commands cease, or one is refused."""

    def __init__(self, job: Job, frames: Frames, parameters: NodeParameters, period: float) -> None:
        self._job, self._frames, self._parameters, self._period = job, frames, parameters, period
        self._heard = 0
        self._twist: tuple[np.ndarray, np.ndarray] | None = None  # linear and angular, in the base's frame
        self._target: Pose | None = None  # that the twists have led to
        self._step: Step | None = None

    def take_pose(self, message: Any, now: int) -> None:
        self._twist = self._target = None
        try:
            frame, age = self._placement(message, now)
            turn = xyzw(message.pose.orientation)
            keep = self._parameters.keep_orientation
            if keep is None and np.array_equal(turn, IDENTITY):
                raise InputError("its orientation is still the default; set the parameter keep_orientation")
            position = frame.points(np.array(xyz(message.pose.position)))
            self._job.track(position, None if keep else frame.turns(np.array(turn)), age)
        except InputError as error:
            self._job.cancel(f"pose command: {error}")

    def take_twist(self, message: Any, now: int) -> None:
        try:
            frame, _ = self._placement(message, now)
            linear, angular = rotate(
                frame.quaternion, np.array([xyz(message.twist.linear), xyz(message.twist.angular)])
            )
            if not np.isfinite([norm(linear), norm(angular)]).all():
                raise InputError("it is not finite")
        except InputError as error:
            self._job.cancel(f"twist command: {error}")
            return
        if self._step is None:
            return
        if self._target is None or not self._job.tracking:
            self._target = Pose(self._step.tool_position, self._step.tool_orientation)
            self._job.track(*self._target)
        self._twist = _at_most(linear, self._parameters.speed), _at_most(angular, MOST_TURN_SPEED)

    def update(self, now: int) -> None:
        """Before each step."""
        if self._job.tracking and abs(now - self._heard) > self._parameters.command_timeout * SECOND:
            self._job.cancel()
        if not self._job.tracking:
            self._twist = self._target = None
        if self._twist and self._target and self._step:
            self._target = self._moved(self._target, *self._twist, self._step)
            self._job.track(*self._target)

    def watch(self, step: Step) -> None:
        """After each step."""
        self._step = step

    def _moved(self, target: Pose, linear: np.ndarray, angular: np.ndarray, step: Step) -> Pose:
        position = target.position + self._period * linear
        before, after = (norm(each - step.tool_position) for each in (target.position, position))
        if after > max(before, LEAD_DISTANCE + LEAD_TIME * norm(linear)):
            position = target.position
        turn = unit(multiply(from_rotation_vector(self._period * angular), target.quaternion))
        before, after = (angle(each, step.tool_orientation) for each in (target.quaternion, turn))
        if after > max(before, LEAD_ANGLE + LEAD_TIME * norm(angular)):
            turn = target.quaternion
        return Pose(position, turn)

    def _placement(self, message: Any, now: int) -> tuple[Placement, float]:
        """Of its frame, with its age in seconds. A message with no stamp is new."""
        stamp = nanoseconds(message.header.stamp)
        age = (now - stamp) / SECOND if stamp else 0.0
        if abs(age) > self._parameters.command_timeout:
            raise InputError(f"its stamp is {abs(age):.2f} s from the node's clock, which is over command_timeout")
        self._heard = now
        return self._frames.placement(message.header.frame_id, stamp), max(age, 0.0)
