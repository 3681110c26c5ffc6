"""Slow work, such as planning, done beside the loop while that goes on avoiding."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from rmpcc_gen.plants.priority import real_time
from rmpcc_gen.progress import silence

Result = TypeVar("Result")

SWITCH = 0.0005  # seconds for which the work may keep the GIL from the loop
_one_at_a_time = threading.Lock()


def beside(work: Callable[[], Result], in_real_time: bool) -> Future[Result]:
    """A simulation's clock waits for the work, so that its run repeats exactly."""
    future: Future[Result] = Future()

    def attempt() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    def on_a_thread() -> None:
        real_time(0)
        silence()
        with _one_at_a_time:
            before = sys.getswitchinterval()
            sys.setswitchinterval(SWITCH)
            attempt()
            sys.setswitchinterval(before)

    if in_real_time:
        threading.Thread(target=on_a_thread, name="beside the loop", daemon=True).start()
    else:
        attempt()
    return future
