"""The poses that a G-code program has passed, each with the speed and output of the move that leaves it."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

import numpy as np

from rmpcc_gen.inputs.sheet import MAX_ROWS
from rmpcc_gen.path.files.gcode_words import Refusal

TOO_MANY = f"with the points along its arcs, the path passes the limit of {MAX_ROWS:,} poses"
POSITION, SPEED, OUTPUT, DWELL, LINE, CORNER_CUT = slice(0, 3), 3, 4, 5, 6, 7
_WIDTH = 8


class Poses:
    def __init__(self) -> None:
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values) // _WIDTH

    @property
    def remaining(self) -> int:
        return MAX_ROWS - len(self)

    def start(self, point: Sequence[float], line: int) -> None:
        self._add(point, line)

    def move(self, point: Sequence[float], line: int, speed: float, output: float, corner_cut: float) -> None:
        """`corner_cut` is for the corner at the move's end."""
        self._set_last(SPEED, speed, output)
        self._add(point, line, corner_cut)

    def dwell(self, seconds: float, output: float) -> None:
        self._set_last(DWELL, seconds, output)

    def table(self) -> np.ndarray:
        return np.array(self._values).reshape(-1, _WIDTH)

    def _set_last(self, column: int, value: float, output: float) -> None:
        """A pose that has a dwell is repeated first, since the dwell keeps its own output."""
        last = self._values[-_WIDTH:]
        if last[DWELL]:
            self._add(last[POSITION], last[LINE])
        self._values[column - _WIDTH] = value
        self._values[OUTPUT - _WIDTH] = output

    def _add(self, point: Sequence[float], line: float, corner_cut: float = math.nan) -> None:
        if not self.remaining:
            raise Refusal(TOO_MANY)
        self._values.extend((*point, math.inf, 0.0, 0.0, line, corner_cut))
