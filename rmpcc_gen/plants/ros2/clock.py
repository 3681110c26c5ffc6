"""Telling a jump of ROS's clock from the passing of time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rmpcc_gen.ros import SECOND

if TYPE_CHECKING:
    from rmpcc_gen.ros import Graph

SYSTEM_JUMP = 0.02  # seconds that the system's clock may gain or lose between two looks
LEAP = 0.5  # seconds of a simulator's clock, or between two stamps, that may be a jump
FASTEST = 10.0  # times real time: no simulator is taken to run faster over such a leap


def leapt(passed: float, really: float) -> bool:
    """Whether `passed` seconds are too many for those that have `really` gone by."""
    return passed > max(LEAP, FASTEST * really)


def jump(what: str, seconds: float) -> str:
    return f"clock: {what} jumped {'forward' if seconds > 0 else 'back'} by {abs(seconds):.3g} s"


class Clock:
    """`fault` names the first jump that `now` has seen."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._last = self._look()
        self.fault = ""

    def now(self) -> int:
        earliest, then, latest = self._last
        before, now, after = self._last = self._look()
        passed = (now - then) / SECOND
        if self._graph.simulated:
            jumped = passed if passed < 0 or leapt(passed, after - earliest) else 0.0
        else:
            gained = passed - min(max(passed, before - latest), after - earliest)
            jumped = gained if abs(gained) > SYSTEM_JUMP else 0.0
        if jumped and not self.fault:
            self.fault = jump("ROS's time", jumped)
        return now

    def _look(self) -> tuple[float, int, float]:
        """The process may be held up between the two clocks, so one is read on both sides of the other."""
        return self._graph.wall(), self._graph.now(), self._graph.wall()
