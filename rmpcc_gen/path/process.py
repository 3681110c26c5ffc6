"""The speed, output and dwell of each stretch of a path, from those of its poses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

START, SPEED, OUTPUT, DWELL = range(4)  # the columns of `Spline.process`
_DEFAULTS = {"speeds": np.inf, "outputs": 0.0, "dwells": 0.0}
_NO_LENGTH = 1e-9  # metres


def changes(options: Mapping[str, Any]) -> np.ndarray:
    """The numbers of the poses at which a stretch may start. There are none if the path has no process."""
    given = [options[name] for name in _DEFAULTS if options[name] is not None]
    if not given:
        return np.zeros(0, dtype=int)
    return np.flatnonzero(_starts_stretch(_rows(options, np.arange(len(given[0])))))


def poses_to_meet(options: Mapping[str, Any]) -> np.ndarray:
    """The numbers of those that have a dwell, or at which the output changes. Nothing may round or smooth them away."""
    poses = changes(options)
    rows = _rows(options, poses)
    return poses[(np.diff(rows[:, OUTPUT], prepend=0) != 0) | (rows[:, DWELL] > 0)]


def stretches(options: Mapping[str, Any], poses: np.ndarray, s: np.ndarray, lap: float) -> np.ndarray:
    """A row for each stretch: its starting s, speed, output, and the dwell at its start, during which the output holds.

    `poses` are from `changes`, and stand at `s`. A stretch has no length only if it is a dwell, either at the lap's
    end or with another output than what follows it, as a spot weld has.
    """
    rows = _rows(options, poses)
    rows[:, START] = s
    has_length = np.diff(s, append=lap) > _NO_LENGTH
    kept = has_length | (rows[:, DWELL] > 0)
    rows = rows[kept]
    has_length = has_length[kept]
    rows[0, START] = 0

    # A dwell takes the speed of the stretch that follows it, or at the lap's end of the one before.
    moving = np.flatnonzero(has_length)
    following = moving[np.searchsorted(moving, np.arange(len(rows))).clip(max=len(moving) - 1)]
    rows[:, SPEED] = rows[following, SPEED]

    joins_previous = np.r_[False, ~has_length[:-1] & (np.diff(rows[:, OUTPUT]) == 0)]
    firsts = np.flatnonzero(~joins_previous)
    dwells = np.add.reduceat(rows[:, DWELL], firsts)
    rows = rows[firsts]
    rows[:, DWELL] = dwells
    return rows[_starts_stretch(rows)]


def _rows(options: Mapping[str, Any], poses: np.ndarray) -> np.ndarray:
    rows = np.zeros((len(poses), 4))
    for column, (name, default) in enumerate(_DEFAULTS.items(), SPEED):
        rows[:, column] = default if options[name] is None else options[name][poses]
    return rows


def _starts_stretch(rows: np.ndarray) -> np.ndarray:
    held = rows[:, [SPEED, OUTPUT]]
    return np.r_[True, (held[1:] != held[:-1]).any(axis=1)] | (rows[:, DWELL] > 0)
