"""What the loop needs of an arm, simulated or real."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

ACCOUNT, ACCOUNT_VERSION = "servo.json", 1  # a driver's own account of how a motion ended, in the run's folder


class Reading(NamedTuple):
    """The arm at the start of a period."""

    t: float  # the plant's own clock: 0 at the first reading, and one period more at each that follows
    q: np.ndarray  # for the log: true in simulation, measured on a robot
    measured: np.ndarray  # for the controller
    late: bool = False  # this period is over already, or the plant is braking, so the loop only logs it
    braked: np.ndarray | None = None  # for want of commands the plant has begun to brake, and now moves at this speed
    cause: str = ""  # why it brakes for good, as "kind: detail"; a PlantFault follows once it is at rest


class PlantFault(Exception):
    """The arm can be commanded no longer, and stops by itself. The message is the cause, as "kind: detail"."""


class Plant(Protocol):
    """The loop calls `read`, then `write` unless the reading is late, once a period, and `close` at the end."""

    name: str
    delay: float  # seconds from a command to its effect, beyond those of an ideal arm; the controller allows for it
    lag: float  # the time constant with which what is left of a motion dies away, after that

    def read(self) -> Reading:
        """The next reading, waiting for it if the plant keeps real time. May raise PlantFault."""

    def write(self, dq: np.ndarray) -> None:
        """Command these joint velocities. A simulation now advances by one period. May raise PlantFault."""

    def close(self) -> None:
        """Bring the arm to rest if it is not, and let go of it. May be called twice."""


def timing_of(plant: Plant, hold: float) -> dict[str, Any]:
    """The controller's keys for this plant. One that holds a command for longer than `hold` has a `hold` of its own."""
    return {"delay": plant.delay, "lag": plant.lag, "shield": {"hold": max(hold, getattr(plant, "hold", 0.0))}}


@runtime_checkable
class Stopping(Protocol):
    """A plant that passes each command on together with its stop. The loop calls this in place of `write`."""

    def write_with_stop(self, dq: np.ndarray, braking_time: float) -> None:
        """If no command follows, all joints slow from `dq` to rest in proportion, in `braking_time` seconds."""


class Driver(Plant, Protocol):
    """A real arm. It connects when it is made, and moves nothing until `start`."""

    title: str  # the arm and where it is, for the prompt
    settings: dict[str, Any]  # for the run's `run.json`
    behind: bool  # the last reading was not the newest

    def posture(self, recover: bool = False) -> np.ndarray:
        """Where the arm stands, before `start`. Refuses a robot that cannot move; `recover` clears a fault."""

    def start(self, folder: Path | None = None) -> None:
        """Begin the motion, at rest. The driver may leave its account of the end in `folder`."""

    def facts(self) -> dict[str, Any]:
        """For the run's summary, once it is closed."""


class Connection(NamedTuple):
    """What the user said of the way to the arm."""

    host: str = ""
    delay: float | None = None  # in place of the driver's own figure
    lag: float | None = None  # likewise
    ros_args: tuple[str, ...] = ()  # those after `--ros-args`
