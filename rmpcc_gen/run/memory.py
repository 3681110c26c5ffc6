"""A run's rows kept in memory, for a run that leaves no folder."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.step import Step
from rmpcc_gen.runtime.streams import Pace, Sent


class MemoryLog:
    """It keeps one row in `every`."""

    estimates = False
    fault = ""

    def __init__(self, every: int = 1) -> None:
        self.t: list[float] = []
        self.q: list[np.ndarray] = []
        self.steps: list[Step] = []
        self.obstacles: list[Sequence[Obstacle]] = []  # where they really were
        self.courses: list[tuple[int, Course]] = []  # each with its first row
        self.number = 0  # of the program's step that was begun last
        self._every, self._count = every, 0

    def begin_step(self, number: int, name: str, kind: str) -> None:
        self.number = number

    def begin_course(self, course: Course) -> None:
        self.courses.append((len(self.t), course))
        self._count = 0

    def begin_stream(self, pace: Pace) -> None:
        pass

    def add_targets(self, sent: Sent) -> None:
        pass

    def begin_grip(self, grip: Grip) -> None:
        pass

    def add(
        self, t: float, q: np.ndarray, step: Step, seconds: float, estimate: tuple[float, float], late: bool, view: View
    ) -> None:
        if self._count % self._every == 0:
            self.t.append(t)
            self.q.append(q)
            self.steps.append(step)
            self.obstacles.append(view.obstacles if view.truth is None else view.truth)
        self._count += 1

    def close(self) -> None:
        pass
