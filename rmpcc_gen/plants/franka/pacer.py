"""The servo's rules, by the robot's clock in milliseconds: when to report, what speed to aim at, and when to brake."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from rmpcc_gen.link import Link

HOLD = 10  # by which a command may outlast its period, as the controller's `shield.hold` has it by default
FROZEN = 1000  # with no command for this long the run is over, whatever comes later
STILL = 50  # at rest for this long before the motion ends
MOST_STOPPING = 2000  # a noisy speed must not keep a motion from ending
AT_REST = 0.01  # rad/s, measured
NOT_SEEN_AT_REST = "; the arm was not seen at rest"  # ends the cause of such a run

TRACKING, BRAKING, JERK = 0.95, 0.9, 0.9  # shares of the limits. No stop of the guard's is harder than this braking
GENTLEST = 0.05  # the least share that it brakes with, whatever it is told
TICK = 1e-3
EASING = 3  # ticks in which the last of a change is made, which keeps its jerk within the limit


class Limits(NamedTuple):
    velocity: Sequence[float]
    acceleration: Sequence[float]
    jerk: Sequence[float]


class Pacer:
    """The client calls `tick` with every state of the robot, and then steers by `target`, `braking` and `finished`.

    A command that no other follows is held for `hold` beyond its period, and then braked as the guard has verified.
    """

    def __init__(self, link: Link, period: int, limits: Limits, hold: int = HOLD) -> None:
        self._link, self.period, self.limits = link, period, limits
        # Counted from the reading that a command answers. It acts a tick later, and half a period more for its ramp.
        self.stale = period + hold + period // 2 + 1
        self.braking = BRAKING  # the share of the acceleration limits with which the target is to be braked
        self.target: list[float] | None = None  # joint velocities; None is to brake
        self.due = 0  # when the target is to be reached
        self.finished = False
        self.cause = ""  # why the run is over; empty if it is not, or ends in order
        self.ending = False
        self.first = self.now = 0  # the times of reading 0 and of the last state
        self.braked_at = 0
        self.q: Sequence[float] = ()
        self.states = 0
        self._readings = 0
        self._answered = 0  # the time of the reading that the target answers
        self._commanded = True
        self._moved_at = 0
        self._interruption = ""

    def tick(self, now: int, q: Sequence[float], dq: Sequence[float], dq_d: Sequence[float]) -> None:
        if not self.states:
            self.first = self.now = self.braked_at = self._answered = self._moved_at = now
            self.q = q
        self.states += 1
        before, q_before = self.now, self.q
        self.now, self.q = now, q
        self._listen()
        if now - self._answered >= self.stale:
            self._brake()
        if now - self._answered >= FROZEN:
            self.end(f"frozen: the control process sent no command for {FROZEN / 1e3:g} s")
        # After lost packets a period's start falls between two states.
        while (start := self.first + self._readings * self.period) <= now:
            back = (now - start) / max(now - before, 1)
            self._link.send(
                reading=self._readings,
                q=[new - back * (new - old) for old, new in zip(q_before, q, strict=True)],
                braked=list(dq_d) if self.target is None else None,
                missed=not self._commanded,
                cause=self.cause,
            )
            self._readings += 1
            self._commanded = False
        if self.ending:
            commanded = max(map(abs, dq_d)) > 1e-6
            if commanded or max(map(abs, dq)) > AT_REST:
                self._moved_at = now
            self.finished = now - self._moved_at >= STILL or (not commanded and now - self.braked_at >= MOST_STOPPING)

    def end(self, cause: str) -> None:
        """Brake for good. The first cause is the one that is kept."""
        self._brake()
        if not self.ending:
            self.ending, self.cause, self._moved_at = True, cause, self.now

    def interrupt(self, cause: str) -> None:
        """`end` at the next tick: safe in a signal handler."""
        self._interruption = cause

    def _brake(self) -> None:
        if self.target is not None:
            self.target, self.braked_at = None, self.now

    def _listen(self) -> None:
        for message in self._link.receive():
            if "dq" in message:
                self._obey(self.first + message["reading"] * self.period, message["dq"], message.get("braking_time", 0))
            elif "finish" in message:
                self.end("")
        if self._interruption:
            self.end(self._interruption)
        if self._link.closed:
            self.end("killed: the control process ended without stopping the arm")

    def _obey(self, asked: int, dq: list[float], braking_time: float) -> None:
        """A command worked out before the braking began knows nothing of it, and is dropped like a stale one."""
        if not all(map(math.isfinite, dq)):
            self.end("command: a joint velocity is not finite")
        if self.ending or self.now - asked >= self.stale or (self.target is None and asked < self.braked_at):
            return
        excess = max(1.0, *(abs(speed) / most for speed, most in zip(dq, self.limits.velocity, strict=True)))
        self.target = [speed / excess for speed in dq]
        self.due = self.now + self.period + EASING - 1  # so that the next command comes before the easing does
        self._answered, self._commanded = asked, True
        self.braking = self._braking_share(dq, braking_time)

    def _braking_share(self, dq: list[float], braking_time: float) -> float:
        """Easing in and out takes some of the stop's time, so it is a little harder between."""
        hardest = max(abs(speed) / most for speed, most in zip(dq, self.limits.acceleration, strict=True))
        seconds = braking_time - EASING * TICK
        return min(max(hardest / seconds, GENTLEST), BRAKING) if seconds > self.period * TICK else BRAKING

    def velocity(self, dq_d: Sequence[float], ddq_d: Sequence[float]) -> list[float]:
        """The next millisecond's command, from the robot's own record of the last, which allows for lost packets.

        All joints reach the target together, so that braking keeps to a line in joint space.
        """
        share, ticks = (self.braking, 0) if self.target is None else (TRACKING, self.due - self.now)
        gaps = [goal - speed for goal, speed in zip(self.target or [0.0] * len(dq_d), dq_d, strict=True)]
        needs = (abs(gap) / (share * most) for gap, most in zip(gaps, self.limits.acceleration, strict=True))
        seconds = max(EASING * TICK, ticks * TICK, *needs)
        return [
            speed + TICK * min(max(gap / seconds, last - JERK * TICK * jerk), last + JERK * TICK * jerk)
            for speed, gap, last, jerk in zip(dq_d, gaps, ddq_d, self.limits.jerk, strict=True)
        ]
