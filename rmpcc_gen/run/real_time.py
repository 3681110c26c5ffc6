"""What a process does so that its loop is on time for a real arm."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.plants.priority import real_time
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.course import Course

PRIORITY = 50  # below the servo's
WARM_UP = 50  # steps


def warm(controller: Controller, course: Course | None, q: np.ndarray, obstacles: Sequence[Obstacle]) -> None:
    """Touch the code that a step uses, so that the first real ones are on time. `controller` is left as it was."""
    trial = Controller(controller.robot, controller.config)
    if course:
        trial.follow(*course)
    for _ in range(WARM_UP):
        q = q + trial.period * trial.step(q, obstacles).dq
    trial.estimate(q, obstacles)
    trial.brake(q)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Enter it before the loop's threads start, or one could hold the GIL while it waits for a core."""
    gc.collect()
    gc.freeze()  # later collections have only the run's own objects to look at
    raised = real_time(PRIORITY)
    try:
        yield
    finally:
        if raised:
            real_time(0)
        gc.unfreeze()
