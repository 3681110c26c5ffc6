"""What one period of the controller returns."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np


class Status(StrEnum):
    FOLLOWING = "following"
    BLOCKED = "blocked"  # no progress for 2 s; still avoiding, and resumes by itself
    ARRIVED = "arrived"  # at the end and at rest; still avoiding
    STOPPING = "stopping"  # a measurement or the solver cannot be trusted; `dq` brakes


class Mode(StrEnum):
    """What the arm is doing."""

    HOLDING = "holding"  # there is no path, or the job is paused, dwelling or done
    JOINING = "joining"  # on its way to the path's start
    TRACKING = "tracking"  # on the path, with nothing in the way
    YIELDING = "yielding"  # inside the tolerance: it slows, backs up or moves its elbow
    EVADING = "evading"  # a barrier has pushed the tool out of its tolerance
    ESCAPING = "escaping"  # it has set the path aside, and makes for a posture out of an obstacle's way
    RETURNING = "returning"  # on its way back to the path
    WAITING = "waiting"  # it brakes or is at rest, because no motion is safe
    BRAKING = "braking"  # for a fault, or because it was asked to


class Horizon(NamedTuple):
    """The motion that the solver's last solution predicts, with a row for each stage. The guard may send less."""

    times: np.ndarray  # seconds from the start of the last step's command
    q: np.ndarray
    dq: np.ndarray  # the command that leads to each posture
    tool_positions: np.ndarray
    tool_orientations: np.ndarray  # quaternions x, y, z, w


class Step(NamedTuple):
    """Read it by name: fields may be added. Units are metres, radians and seconds."""

    dq: np.ndarray  # joint velocities to hold for one period
    status: Status
    cause: str  # what holds the arm back or stopped it, as "kind: detail"; empty when nothing does
    s: float  # length of path done
    v_s: float
    a_s: float
    contour_error: float
    lag_error: float
    orientation_error: float
    outside_tolerance: bool  # the tool, once on the path, has left its tunnel to keep clear of something
    crowded: bool  # more barriers bind than the solver has rows, so the arm makes no progress
    qp_iterations: int
    qp_capped: bool  # the active-set iterations hit their cap, and HPIPM solved the QP
    time_self: float  # the parts of the step's time
    time_obstacle: float
    time_linearisation: float
    time_qp: float
    mode: Mode = Mode.HOLDING
    guarded: bool = False  # the guard refused the solver's command, and sent a safer one
    stop_time: float = 0.0  # beside a `max_speed`: the seconds for which a link may yet be too fast to be touched
    time_guard: float = 0.0
    braking_time: float = 0.0  # the verified stop: seconds in which all joints slow from `dq` to rest, in proportion
    output: float = 0.0  # the process's, from the path; 0 while it must be off
    packed_pose: bytes = b""  # what the next two are made from, when they are asked for
    queued: int = 0  # the jobs of `Controller.queue` that wait behind the one that this step is about
    gripper: float = 0.0  # of `Controller.stream`, at the arm's own progress. It holds, whatever stops the arm
    behind: float = 0.0  # the seconds by which the tool is behind its chunk's schedule

    @property
    def tool_position(self) -> np.ndarray:
        """At the joint positions that the step was given."""
        return np.frombuffer(self.packed_pose)[:3].copy()

    @property
    def tool_orientation(self) -> np.ndarray:
        """Likewise, as a quaternion x, y, z, w."""
        return np.frombuffer(self.packed_pose)[3:].copy()
