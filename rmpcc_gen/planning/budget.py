"""The time that a plan may take."""

from __future__ import annotations

import time

TIME_LIMIT = 60.0  # seconds


class OutOfTime(Exception):
    """`s` is how far along the path the search had come."""

    def __init__(self, s: float) -> None:
        self.s = s


class Budget:
    """It only ever ends a search, so a plan that is found depends on its seed alone."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._end = time.monotonic() + seconds

    def left(self) -> float:
        return self._end - time.monotonic()

    def spend(self, s: float = 0.0) -> None:
        if self.left() < 0:
            raise OutOfTime(s)
