"""The motion that the trajectory controller has been given. It always ends at rest.

A command is ramped in over one period, which is the same as holding it from half a period later. All joints then slow
in proportion, as the guard's verified stop has them. The velocity is linear between points, so the controller's cubic
splines reproduce it exactly.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

SAME_TIME = 1e-6  # seconds; the controller refuses two points at one time


class Point(NamedTuple):
    t: float
    q: np.ndarray
    dq: np.ndarray

    def ramped(self, dq: np.ndarray, seconds: float) -> Point:
        """The point at which a steady change of velocity has reached `dq`."""
        return Point(self.t + seconds, self.q + seconds * (self.dq + dq) / 2, dq)


class Setpoints:
    """At rest at `q` from time `t`."""

    def __init__(self, q: np.ndarray, period: float, t: float = 0.0) -> None:
        self._period = period
        self._points = [Point(t, q, np.zeros_like(q))]

    @property
    def end(self) -> Point:
        return self._points[-1]

    def at(self, t: float) -> Point:
        if t >= self.end.t:
            return self.end._replace(t=t)
        for after, before in pairwise(reversed(self._points)):
            if before.t <= t:
                share = (t - before.t) / (after.t - before.t)
                return before.ramped(before.dq + share * (after.dq - before.dq), t - before.t)
        return self._points[0]._replace(t=t)

    def splice(self, t: float, dq: np.ndarray, braking_time: float) -> None:
        """Replace what comes after `t` with this command and its stop."""
        start = self.at(t)
        moving = start.ramped(dq, self._period)
        resting = moving.ramped(np.zeros_like(dq), max(braking_time, self._period))
        kept = [point for point in self._points if point.t < t - SAME_TIME]
        self._points = [*kept, start, moving, resting]

    def since(self, t: float) -> list[Point]:
        """The motion from `t` on, with times that count from there."""
        points = [self.at(t), *(point for point in self._points if point.t > t + SAME_TIME)]
        return [Point(0.0, *points[0][1:]), *(point._replace(t=point.t - t) for point in points[1:])]

    def outside(self, q: np.ndarray, since: float, until: float) -> np.ndarray:
        """How far each joint of `q` is from every place that it was to be between these times."""
        between = (point.q for point in self._points if since < point.t < until)
        places = np.array([self.at(since).q, *between, self.at(until).q])
        return np.maximum(places.min(axis=0) - q, q - places.max(axis=0)).clip(min=0)

    def forget(self, before: float) -> None:
        while len(self._points) > 1 and self._points[1].t <= before:
            del self._points[0]
