"""Serving one device beside the loop, and leaving it safe however the loop ends.

The loop sends orders: `levels` in each period, for the process output and the heartbeat; `set` for another output;
`safe`; and `close`. Each has a `number`. The worker reports the last number that it has carried out, and the inputs.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from rmpcc_gen.errors import RmpccError
from rmpcc_gen.link import Link, Message
from rmpcc_gen.signals.device import Device, DeviceError
from rmpcc_gen.signals.wiring import AUTOMATIC, PROCESS

POLL = 0.01  # seconds between two readings of the inputs while no order comes
STALL = 0.1  # seconds without an order after which the process output goes off
RETRYING = 2.0  # seconds for which the safe values are tried again, once the loop has gone


def safe_values(outputs: Iterable[str], given: Mapping[str, float | None]) -> dict[str, float]:
    """The process output comes first."""
    automatic = {name: 0.0 for name in AUTOMATIC if name in outputs}
    return automatic | {name: float(value) for name, value in given.items() if value is not None}


class Worker:
    """Writes nothing until it is given an output."""

    def __init__(self, device: Device, safe: Mapping[str, float]) -> None:
        self._device, self._safe = device, safe
        self._written: dict[str, float] = {}  # the values that the device is known to have
        self._inputs: dict[str, float] = {}
        self._done = self._stalls = 0
        self._started = self._ending = False
        self._fault = ""

    @property
    def left_safe(self) -> bool:
        return not self._started or all(self._written.get(name) == value for name, value in self._safe.items())

    def report(self) -> Message:
        return {"done": self._done, "inputs": self._inputs, "fault": self._fault, "stalls": self._stalls}

    def cycle(self, orders: Sequence[Message]) -> None:
        """Of several `levels` only the last counts, so that a slow device never falls behind the arm."""
        levels = [order["levels"] for order in orders if "levels" in order]
        settings = [order["set"] for order in orders if "set" in order]
        self._started |= bool(levels or settings)
        self._ending |= any("safe" in order or "close" in order for order in orders)
        if self._ending:
            self._make_safe([PROCESS])
        elif levels:
            with self._catching_faults():
                for name, value in levels[-1].items():
                    self._change(name, value)
        for name, value in settings:
            if not self._fault and not (self._ending and name in self._safe):
                with self._catching_faults():
                    self._write(name, value)
        if not self._fault:
            with self._catching_faults():
                self._read()
        if self._ending:
            self._make_safe(self._safe)
        if orders and not self._fault:
            self._done = orders[-1]["number"]

    def stall(self) -> None:
        """The loop has fallen silent, so the arm is braking."""
        if self._written.get(PROCESS) and not self._ending:
            self._stalls += 1
            with self._catching_faults():
                self._write(PROCESS, 0.0)

    def fail(self, cause: str) -> None:
        self._fault = self._fault or cause
        self._ending = True

    @contextmanager
    def _catching_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.fail(_words(error))

    def _make_safe(self, names: Iterable[str]) -> None:
        for name in names:
            if self._started and name in self._safe:
                with self._catching_faults():
                    self._change(name, self._safe[name])

    def _change(self, name: str, value: float) -> None:
        if self._written.get(name) != value:
            self._write(name, value)

    def _write(self, name: str, value: float) -> None:
        self._written.pop(name, None)  # a write that fails may still have taken effect
        self._device.write(name, value)
        self._written[name] = value

    def _read(self) -> None:
        inputs = self._device.read()
        for name, value in inputs.items():
            if not math.isfinite(value):
                raise DeviceError(f"the input {name} is {value}")
        self._inputs = inputs


def serve(link: Link, connect: Callable[[], Device], safe: Mapping[str, float], caught: Sequence[str] = ()) -> None:
    """Until the loop closes the link or dies. `caught` gains the names of the signals that ask this process to end."""
    try:
        device = connect()
    except Exception as error:
        link.send(fault=_words(error))
        link.close(linger=True)
        return
    worker = Worker(device, safe)
    reported: Message = {}
    heard = time.monotonic()
    while True:
        orders = link.receive(POLL)
        if told := caught[:1]:
            worker.fail(f"its process was told to end by {told[0]}")
        if told or link.closed:
            orders.append({"close": True, "number": 0})
        if orders:
            heard = time.monotonic()
        elif time.monotonic() - heard > STALL:
            worker.stall()
        worker.cycle(orders)
        if worker.report() != reported:
            reported = worker.report()
            link.send(**reported)
        if any("close" in order for order in orders):
            break
    deadline = time.monotonic() + RETRYING
    while not worker.left_safe and time.monotonic() < deadline:
        time.sleep(POLL)
        worker.cycle([])
    with suppress(Exception):
        device.close()
    link.send(**worker.report(), left_safe=worker.left_safe)
    link.close(linger=True)


def _words(error: Exception) -> str:
    return str(error) if isinstance(error, DeviceError | RmpccError) else f"{type(error).__name__}: {error}"
