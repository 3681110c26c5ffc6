"""The loop's end of the way to a worker, which runs in the loop itself, on a thread or in a process."""

from __future__ import annotations

import socket
import threading
import time
from collections import deque
from collections.abc import Collection, Sequence
from typing import Any

from rmpcc_gen.errors import SetupError
from rmpcc_gen.link import Link, Message, reap, spawn
from rmpcc_gen.signals.callbacks import CallbackDevice, Callbacks
from rmpcc_gen.signals.wiring import Wiring
from rmpcc_gen.signals.worker import RETRYING, Worker, safe_values, serve

CONNECTING = 30.0  # seconds for a worker to start and connect; a device gives up sooner
CLOSING = RETRYING + 5.0  # seconds for a worker to end, beyond its device's timeouts
CALLBACKS = "the callbacks"


class Channel:
    """What the loop knows of one device."""

    def __init__(self, title: str, outputs: Collection[str]) -> None:
        self.title, self.outputs = title, outputs
        self.inputs: dict[str, float] = {}
        self.sent = self.done = 0  # the numbers of the last order, and of the last that was carried out
        self.stalls = 0
        self.fault = ""
        self.started = False  # an output may have been written
        self.left_safe = False

    def await_connection(self) -> None:
        """Raises SetupError if there is none."""

    def send(self, **order: Any) -> None:
        self.sent += 1
        self.started |= bool(self.outputs) and ("levels" in order or "set" in order)
        self._deliver(order | {"number": self.sent})

    def listen(self) -> None:
        """Take in the worker's reports, without waiting."""

    def await_end(self) -> None:
        """After the order to close."""

    def _deliver(self, order: Message) -> None:
        raise NotImplementedError

    def _take(self, report: Message) -> None:
        self.fault = self.fault or report["fault"]
        self.done = max(self.done, report.get("done", 0))
        self.stalls = max(self.stalls, report.get("stalls", 0))
        self.inputs |= report.get("inputs", {})
        self.left_safe = report.get("left_safe", False)


class InlineChannel(Channel):
    """Callbacks in a simulation, which waits for them and so repeats exactly."""

    def __init__(self, callbacks: Callbacks) -> None:
        super().__init__(CALLBACKS, callbacks.outputs)
        self._worker = Worker(CallbackDevice(callbacks), safe_values(callbacks.outputs, callbacks.safe))
        self.inputs = dict.fromkeys(callbacks.inputs, 0.0)
        self.send()

    def _deliver(self, order: Message) -> None:
        self._worker.cycle([order])
        self._take(self._worker.report() | {"left_safe": self._worker.left_safe})


class LinkedChannel(Channel):
    def __init__(self, title: str, outputs: Collection[str], link: Link, timeout: float) -> None:
        super().__init__(title, outputs)
        self._link, self._timeout = link, timeout
        self._unanswered: deque[tuple[int, float]] = deque()  # each order's number, and when it was sent

    def await_connection(self) -> None:
        reports = self._link.receive(CONNECTING)
        for report in reports:
            self._take(report)
        if not reports:
            self.fault = "its worker has crashed" if self._link.closed else f"no answer in {CONNECTING:g} s"
        if self.fault:
            raise SetupError(f"io: {self.title}: {self.fault}")

    def listen(self) -> None:
        now = time.monotonic()
        for report in self._link.receive():
            self._take(report)
        while self._unanswered and self._unanswered[0][0] <= self.done:
            self._unanswered.popleft()
        if self._link.closed:
            self.fault = self.fault or "its worker has died"
        if self._unanswered and now - self._unanswered[0][1] > self._timeout:
            self.fault = self.fault or f"no answer in {self._timeout:g} s"

    def await_end(self) -> None:
        deadline = time.monotonic() + CLOSING + 2 * self._timeout
        while not self._link.closed and (remaining := deadline - time.monotonic()) > 0:
            for report in self._link.receive(remaining):
                self._take(report)
        self._link.close()

    def _deliver(self, order: Message) -> None:
        if self.fault and "levels" in order:
            return
        self._link.send(**order)
        self._unanswered.append((self.sent, time.monotonic()))


class ThreadChannel(LinkedChannel):
    """Callbacks beside a real arm."""

    def __init__(self, callbacks: Callbacks, timeout: float) -> None:
        ours, theirs = socket.socketpair()
        super().__init__(CALLBACKS, callbacks.outputs, Link(ours), timeout)
        arguments = (Link(theirs), lambda: CallbackDevice(callbacks), safe_values(callbacks.outputs, callbacks.safe))
        threading.Thread(target=serve, args=arguments, name="rmpcc signals", daemon=True).start()


class ProcessChannel(LinkedChannel):
    """Modbus, or ROS 2. If the worker dies, another is started only to leave the outputs safe."""

    def __init__(self, title: str, wiring: Wiring, ros_args: Sequence[str]) -> None:
        self._wiring, self._ros_args = wiring, ros_args
        self._replaced = False
        super().__init__(title, wiring.outputs, self._spawn(wiring), wiring.timeout)

    def listen(self) -> None:
        super().listen()
        self._replace_if_dead()

    def await_end(self) -> None:
        super().await_end()
        if self._replace_if_dead():
            super().await_end()
        reap(self._process, RETRYING)

    def _spawn(self, wiring: Wiring) -> Link:
        text = wiring.model_dump_json(by_alias=True, exclude_none=True)
        self._process, link = spawn("rmpcc_gen.signals", text, *self._ros_args)
        return link

    def _replace_if_dead(self) -> bool:
        if not (self._link.closed and self.started) or self.left_safe or self._replaced:
            return False
        self._replaced = True
        self._link.close()
        reap(self._process, 0)
        self._link = self._spawn(self._wiring.model_copy(update={"inputs": {}}))
        self._link.send(levels={}, close=True, number=0)
        return True
