"""One line of the terminal that follows a run. A thread writes it, so that a stuck terminal cannot hold up a step."""

from __future__ import annotations

import math
import os
import threading
from contextlib import suppress

from rmpcc_gen.progress import redrawn
from rmpcc_gen.run.loop import Row

REDRAW, REPRINT = 0.1, 2.0  # seconds: on a terminal, and in a file


class LiveLine:
    """`length` is that of a job's one path. A program has none, and shows the name of its step."""

    def __init__(self, length: float | None, descriptor: int = 2) -> None:
        self._length, self._descriptor = length, descriptor
        self._row: Row | None = None
        self._slowest = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._draw, name="live line", daemon=True)
        self._thread.start()

    def show(self, row: Row) -> None:
        self._row, self._slowest = row, max(self._slowest, row.seconds)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def text(self, row: Row) -> str:
        clearance = f"{1e3 * row.clearance:.0f} mm" if math.isfinite(row.clearance) else "-"
        done = f"{min(max(row.step.s / self._length, 0.0), 1.0):4.0%}" if self._length else row.name[:30]
        return (
            f"{row.t:6.1f} s {done}  {row.step.status:9}  clearance {clearance}  "
            f"step {1e3 * row.seconds:.2f} ms (most {1e3 * self._slowest:.2f})  {row.step.cause}"
        ).rstrip()

    def _draw(self) -> None:
        terminal = os.isatty(self._descriptor)
        with suppress(OSError):  # the terminal has gone
            while not self._closing.wait(REDRAW if terminal else REPRINT):
                if self._row:
                    text = self.text(self._row)
                    line = redrawn(text) if terminal else text + "\n"
                    os.write(self._descriptor, line.encode(errors="replace"))
            if terminal:
                os.write(self._descriptor, redrawn("").encode())
