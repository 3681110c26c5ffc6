"""What the loop needs of a gripper, and one that is simulated."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple, Protocol

from rmpcc_gen.errors import InputError

STROKE, SPEED = 0.08, 0.1  # of a Franka Hand: metres between its fingers, and m/s
ROUNDING = 0.001  # metres by which a width may pass the stroke, which a gripper measures for itself


class GripperState(NamedTuple):
    width: float  # between the fingers
    busy: bool  # a command has not ended yet
    holding: bool


class GripperFault(Exception):
    """The message is the run's cause: "grasp: detail" for a part that is missed or lost, else "gripper: detail"."""


class Gripper(Protocol):
    """No call waits. Commands are carried out in turn."""

    max_width: float

    def move(self, width: float) -> None:
        """Bring the fingers to this width, which releases a part."""

    def grasp(self, width: float, force: float | None = None, tolerance: float | None = None) -> None:
        """Close on a part of this width, give or take the tolerance, and go on pressing it."""

    def pinch(self) -> None:
        """Close on whatever is there, and go on pressing it. Neither a missed part nor a lost one is a fault."""

    def read(self, t: float) -> GripperState:
        """Once a period, with the plant's time. Raises the first GripperFault, and no later one."""

    def close(self) -> None:
        """Let go of the gripper, but never of its part. May be called twice."""


def checked_width(width: float, max_width: float) -> float:
    if not 0 <= width <= max_width + ROUNDING:
        raise InputError(f"gripper: a width must be from 0 to {max_width:.3g} m, not {width:g}")
    return min(float(width), max_width)


class SimulatedGripper:
    """Its fingers move by the plant's clock, and every grasp finds its part."""

    def __init__(self, width: float, max_width: float = STROKE, speed: float = SPEED) -> None:
        self.max_width = max_width
        self._width, self._speed = width, speed
        self._holding = False
        self._commands: deque[tuple[float, bool]] = deque()  # a width, and whether it is a grasp
        self._t: float | None = None

    def move(self, width: float) -> None:
        self._commands.append((checked_width(width, self.max_width), False))

    def grasp(self, width: float, force: float | None = None, tolerance: float | None = None) -> None:
        self._commands.append((checked_width(width, self.max_width), True))

    def pinch(self) -> None:
        self.move(0.0)

    def read(self, t: float) -> GripperState:
        travel = 0.0 if self._t is None else self._speed * max(t - self._t, 0.0)
        self._t = t
        if self._commands:
            width, grasping = self._commands[0]
            if abs(width - self._width) <= travel + 1e-12:
                self._width, self._holding = width, grasping
                self._commands.popleft()
            else:
                self._width += math.copysign(travel, width - self._width)
                self._holding = False
        return GripperState(self._width, bool(self._commands), self._holding)

    def close(self) -> None:
        pass
