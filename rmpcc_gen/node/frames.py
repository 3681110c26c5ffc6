"""Bringing what a message says into the frame of the robot's base."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.path.quaternions import IDENTITY, multiply, rotate
from rmpcc_gen.ros import SECOND, nanoseconds

if TYPE_CHECKING:
    from rmpcc_gen.ros import Graph

NEAR_IN_TIME = 0.05  # seconds by which the newest transform may be older than a message


class Placement(NamedTuple):
    position: np.ndarray
    quaternion: np.ndarray
    moves: bool = False

    def points(self, points: np.ndarray) -> np.ndarray:
        return (
            points + self.position if self.quaternion is IDENTITY else rotate(self.quaternion, points) + self.position
        )

    def turns(self, quaternions: np.ndarray) -> np.ndarray:
        return quaternions if self.quaternion is IDENTITY else multiply(self.quaternion, quaternions)


class UnknownFrame(InputError):
    """Its transform may yet come."""


def xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def xyzw(turn: Any) -> tuple[float, float, float, float]:
    return turn.x, turn.y, turn.z, turn.w


class Frames:
    """Through tf2, where that can be imported. Without it, the base's is the only frame."""

    def __init__(self, graph: Graph, base: str) -> None:
        self.base, self._graph = base, graph
        self._buffer = None
        try:
            import tf2_ros
            from rclpy.time import Time
        except ImportError:
            return
        self._buffer = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, graph.node)
        self._time, self._failure = Time, tf2_ros.TransformException

    def placement(self, frame: str, stamp: int) -> Placement:
        """Of `frame` in the base's, at ROS's time `stamp`, where 0 is now. It never waits for a transform."""
        frame = frame.removeprefix("/")
        if frame == self.base:
            return Placement(np.zeros(3), IDENTITY)
        if not frame:
            raise InputError(f"it has no frame_id; the base's frame is {self.base}")
        if self._buffer is None:
            raise InputError(f"it is in the frame {frame}, and without tf2_ros only {self.base} can be taken")
        stamp = stamp or self._graph.now()
        try:
            found = self._buffer.lookup_transform(self.base, frame, self._time())
            newest = nanoseconds(found.header.stamp)  # 0 if every transform on the way is static
            if newest > stamp:
                found = self._buffer.lookup_transform(self.base, frame, self._time(nanoseconds=stamp))
        except self._failure as error:
            raise UnknownFrame(f"no transform from {frame} to {self.base}: {error}") from None
        if newest and stamp - newest > NEAR_IN_TIME * SECOND:
            raise UnknownFrame(f"the transform from {frame} to {self.base} is older than the message")
        return Placement(
            np.array(xyz(found.transform.translation)), np.array(xyzw(found.transform.rotation)), newest > 0
        )
