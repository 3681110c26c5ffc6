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
