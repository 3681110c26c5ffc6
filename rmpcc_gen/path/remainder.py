"""What is left of a path from some place on. It is the same curve, which a fit through fewer poses would not be."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from rmpcc_gen.path.process import DWELL, START
from rmpcc_gen.path.spline import POSITIONS, QUATERNIONS, RADIUS, WIDTH, S, Spline
from rmpcc_gen.path.tool_path import ToolPath

_SHORTEST = 1e-5  # metres in a row of the table


class Remainder(ToolPath):
    """From `begin` metres along `whole`, which is in the base's frame and has an orientation.

    A table holds one lap, so one that begins inside a lap ends with it, and `after` has the other laps.
    """

    def __init__(self, whole: ToolPath, begin: float) -> None:
        vars(self).update(vars(whole))
        self.whole = whole
        self._lap, self._into = _place(whole.spline(), begin)
        self.begin = self._lap * whole.spline().lap + self._into
        self._splines: dict[tuple[str, bool], Spline] = {}

    @property
    def after(self) -> Remainder | None:
        spline = self.whole.spline()
        if self._into and self._lap + 1 < spline.laps:
            return Remainder(self.whole, (self._lap + 1) * spline.lap)
        return None

    def anchored(self, position: Any, quaternion: Any) -> ToolPath:
        return self

    def spline(self, kind: Literal["smooth", "paper"] = "smooth", free_axis: bool = False) -> Spline:
        if (kind, free_axis) not in self._splines:
            spline = self.whole.spline(kind, free_axis)
            later_laps = replace(spline, laps=spline.laps - self._lap)
            self._splines[kind, free_axis] = _cut(spline, self._into) if self._into else later_laps
        return self._splines[kind, free_axis]


def remainder(path: ToolPath, s: float) -> ToolPath:
    """From `s` metres along `path`, which may itself be a remainder."""
    whole, begin = whole_of(path)
    return Remainder(whole, begin + s) if s > 0 else path


def whole_of(path: ToolPath) -> tuple[ToolPath, float]:
    """The path that this one is a part of, and how far along that it begins."""
    return (path.whole, path.begin) if isinstance(path, Remainder) else (path, 0.0)


def _place(spline: Spline, s: float) -> tuple[int, float]:
    """The lap, and the length done of it. A place that is all but at a row of the table is moved there."""
    knots = spline.table[:, S]
    lap = min(int((s + _SHORTEST) // spline.lap), spline.laps - 1)
    into = float(np.clip(s - lap * spline.lap, 0, spline.lap - 2 * _SHORTEST))
    nearest = float(knots[np.abs(knots - into).argmin()])
    return lap, nearest if abs(nearest - into) < _SHORTEST else into


def _cut(spline: Spline, s: float) -> Spline:
    knots = spline.table[:, S]
    row = min(int(np.searchsorted(knots, s, side="right")) - 1, len(knots) - 2)
    table, vias = spline.table[row:].copy(), spline.vias[row:].copy()
    x = s - knots[row]
    share = x / (knots[row + 1] - knots[row])
    for columns in (POSITIONS, QUATERNIONS):
        a, b, c, d = table[0, columns].reshape(4, -1)
        table[0, columns] = np.r_[a + x * (b + x * (c + x * d)), b + x * (2 * c + 3 * x * d), c + 3 * x * d, d]
    table[0, RADIUS:WIDTH] += share * (table[1, RADIUS:WIDTH] - table[0, RADIUS:WIDTH])
    vias[0] += share * (vias[1] - vias[0])
    table[:, S] = (table[:, S] - s).clip(min=0)
    return replace(spline, table=table, laps=1, vias=vias, process=_later_stretches(spline.process, s))


def _later_stretches(process: np.ndarray | None, s: float) -> np.ndarray | None:
    """A dwell at `s` itself is kept."""
    if process is None:
        return None
    starts = process[:, START] - s
    first = int(np.searchsorted(starts, -_SHORTEST))
    begun = first == len(starts) or starts[first] > _SHORTEST
    rows = process[first - begun :].copy()
    rows[:, START] = (rows[:, START] - s).clip(min=0)
    rows[0, START] = 0
    if begun:
        rows[0, DWELL] = 0
    return rows
