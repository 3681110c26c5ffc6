"""The arm's joint positions through time, from `sensor_msgs/JointState`."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.plants.ros2.clock import LEAP, jump, leapt
from rmpcc_gen.ros import SECOND, nanoseconds

OVERTAKEN = 0.1  # seconds by which a message can be out of order; more is a jump of its clock
AT_REST = 0.01  # rad/s, measured
LIVELY = 0.1  # seconds within which the noise of a real arm's encoders shows
MOST_KEPT = 2000
MOST_NAMED = 20


class Sample(NamedTuple):
    stamp: int
    q: np.ndarray
    came: float  # by the wall clock


class JointStates:
    """`fault` names the first message that could not be trusted. Good ones are still kept after it, for the log."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.samples: deque[Sample] = deque(maxlen=MOST_KEPT)
        self.others: dict[str, None] = {}  # the joints in messages that have none of the arm's
        self.fault = ""
        self.jumped = False
        self._shift = 0  # makes the stamps after a jump follow on from those before it
        self._changed = 0  # the stamp of the last sample that differed from the one before it
        self._velocities: list[float] = []
        self._given: list[str] = []  # the names in the last message, and where the arm's are among them
        self._places: list[int] = []

    @property
    def frozen(self) -> bool:
        """Whether the positions have stayed the same to the last bit, so that they may be no readings at all."""
        return self.samples[-1].stamp - self._changed > LIVELY * SECOND

    def take(self, message: Any, came: float) -> None:
        if set(self.names).isdisjoint(message.name):
            if len(self.others) < MOST_NAMED:
                self.others |= dict.fromkeys(message.name[:MOST_NAMED])
            return
        try:
            q = self._positions(message)
            stamp = self._stamp(message, came)
        except ValueError as error:
            self.fault = self.fault or f"joint states: {error}"
            return
        if self.samples and stamp <= self.samples[-1].stamp:  # a repeat is no sign of life
            return
        before, self._velocities = self._velocities, self._velocities_in(message)
        if self.samples and (q != self.samples[-1].q).any():
            self._changed = stamp
        elif before == self._velocities and max(map(abs, before), default=0.0) > AT_REST:
            return  # nor is the copy of a moving arm's state, with a new stamp
        self.samples.append(Sample(stamp, q, came))

    def at(self, stamp: int) -> np.ndarray:
        """Between the samples on either side. Those before them are forgotten."""
        while len(self.samples) > 1 and self.samples[1].stamp <= stamp:
            self.samples.popleft()
        before = self.samples[0]
        if stamp <= before.stamp:
            return before.q
        after = self.samples[1]
        return before.q + (stamp - before.stamp) / (after.stamp - before.stamp) * (after.q - before.q)

    def _positions(self, message: Any) -> np.ndarray:
        given = list(message.name)
        if given != self._given:
            if missing := [name for name in self.names if name not in given]:
                raise ValueError(f"partial: a message lacks {', '.join(missing)}")
            if twice := [name for name in self.names if given.count(name) > 1]:
                raise ValueError(f"a message names {twice[0]} twice")
            self._given, self._places = given, [given.index(name) for name in self.names]
        positions = message.position
        if len(positions) != len(given):
            raise ValueError(f"partial: a message has {len(given)} names but {len(positions)} positions")
        q = np.array([positions[place] for place in self._places], dtype=float)
        if not np.isfinite(q).all():
            raise ValueError(f"not finite: the position of {self.names[np.isfinite(q).argmin()]}")
        return q

    def _velocities_in(self, message: Any) -> list[float]:
        velocities = message.velocity
        return [velocities[place] for place in self._places] if len(velocities) == len(self._given) else []

    def _stamp(self, message: Any, came: float) -> int:
        if not self.samples:
            if not nanoseconds(message.header.stamp):
                raise ValueError("a message has no stamp")
            return nanoseconds(message.header.stamp)
        last = self.samples[-1]
        stamp = nanoseconds(message.header.stamp) + self._shift
        passed = (stamp - last.stamp) / SECOND
        if -OVERTAKEN <= passed < 0:
            raise ValueError(f"reordered: a message is {-1e3 * passed:.3g} ms older than the one before it")
        if passed < 0 or leapt(passed, came - last.came):
            self.fault = self.fault or jump("the joint states' stamps", passed)
            self.jumped = True
            following_on = last.stamp + round((came - last.came) * SECOND)
            self._shift += following_on - stamp
            return following_on
        if passed > LEAP:
            self.fault = self.fault or f"joint states: stale: none was read for {passed:.2g} s"
        return stamp
