"""A Franka Hand, as the loop sees it. Its client blocks, and so has a process of its own, `hand_worker`."""

from __future__ import annotations

import time
from typing import Any

from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.link import Message, reap, spawn
from rmpcc_gen.plants.franka.arms import advice
from rmpcc_gen.plants.gripper import SPEED, GripperFault, GripperState, checked_width
from rmpcc_gen.progress import progress

FORCE, MOST_FORCE = 40.0, 140.0  # newtons
TOLERANCE = 0.005  # metres by which a part may be wider or narrower than was said
CONNECTING, SILENCE, ENDING = 20.0, 5.0, 2.0  # seconds of the wall clock


class FrankaHand:
    """Connects, and moves nothing until it is told to."""

    def __init__(self, driver: str, host: str) -> None:
        self.max_width = 0.0
        self._state = GripperState(0.0, False, False)
        self._sent = self._done = 0  # commands
        self._fault = ""
        self._raised = False
        self._process, self._link = spawn("rmpcc_gen.plants.franka.hand_worker", driver, host)
        try:
            self._await_connection(driver, host)
        except BaseException:
            self.close()
            raise
        self._heard = time.monotonic()

    def move(self, width: float) -> None:
        self._send(width=checked_width(width, self.max_width), speed=SPEED)

    def grasp(self, width: float, force: float | None = None, tolerance: float | None = None) -> None:
        width = checked_width(width, self.max_width)
        force = FORCE if force is None else force
        tolerance = TOLERANCE if tolerance is None else tolerance
        if not 0 < force <= MOST_FORCE:
            raise InputError(f"gripper: a force must be above 0 and at most {MOST_FORCE:g} N, not {force:g}")
        if not 0 < tolerance < 1:
            raise InputError(f"gripper: a tolerance must be above 0 and below 1 m, not {tolerance:g}")
        # The Hand judges by the width alone, so fingers that meet would pass for the grasp of a thin part.
        narrower = min(tolerance, width / 2)
        self._send(width=width, speed=SPEED, force=float(force), narrower=narrower, wider=float(tolerance))

    def pinch(self) -> None:
        self._send(width=0.0, speed=SPEED, force=FORCE, narrower=0.0, wider=self.max_width, may_miss=True)

    def read(self, t: float) -> GripperState:
        now = time.monotonic()
        for report in self._link.receive():
            self._heard = now
            self._take(report)
        if self._link.closed:
            self._fault = self._fault or "gripper: its process has died"
        if now - self._heard > SILENCE:
            self._fault = self._fault or f"gripper: the Hand has been silent for {SILENCE:g} s"
        if self._fault and not self._raised:
            self._raised = True
            raise GripperFault(self._fault)
        return self._state._replace(busy=self._done < self._sent and not self._fault)

    def close(self) -> None:
        self._link.close()
        reap(self._process, ENDING)

    def _await_connection(self, driver: str, host: str) -> None:
        with progress(f"waiting for the Hand at {host}"):
            reports = self._link.receive(CONNECTING)
        first = reports[0] if reports else {"error": "no answer"}
        if first.get("missing"):
            raise SetupError(advice(driver, host, **first))
        if "error" in first:
            raise SetupError(
                f"{host}: cannot reach the Franka Hand: {first['error']} "
                "(check that it is the end effector in Desk, and that no other client is connected to it)"
            )
        for report in reports:
            self._take(report)
        if not self.max_width > 0:
            raise SetupError(f"{host}: the Hand does not know its stroke. Initialise the end effector in Desk")

    def _send(self, **command: Any) -> None:
        self._sent += 1
        self._link.send(**command)

    def _take(self, report: Message) -> None:
        if "error" in report:
            self._fault = self._fault or f"gripper: the connection to the Hand was lost: {report['error']}"
            return
        self.max_width, self._done = report["max_width"], report["done"]
        self._state = GripperState(report["width"], False, report["holding"])
        self._fault = self._fault or report["fault"]
