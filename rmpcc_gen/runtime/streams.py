"""Targets and chunks on their way to `rmpcc_track` and `rmpcc_stream`, which check their numbers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen import header
from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.arrays import masked_as_nan
from rmpcc_gen.inputs.text import shown
from rmpcc_gen.path.tolerance import Tolerance, as_tolerance
from rmpcc_gen.runtime.job import MOST_SPEED, MOST_TURN_SPEED, number
from rmpcc_gen.runtime.solver import Solver
from rmpcc_gen.scenario.envelope import Envelope, as_envelope

MAX_POSES = int(header.number("RMPCC_MAX_POSES"))
OLDEST = 3600.0  # seconds
_PACE = header.Layout("rmpcc_pace").packer("speed", "turn_speed", "tolerance", "envelope")
_CHUNK = header.Layout("rmpcc_chunk").packer("count", "times", "positions", "orientations", "joints", "gripper")

Given = tuple[Any, Any, Any, Any]  # the arguments that `Pace` is made from


class Pace(NamedTuple):
    """As `rmpcc_pace`."""

    speed: float
    turn_speed: float | None
    tolerance: Tolerance | None
    envelope: Envelope

    def packed(self) -> bytes:
        tolerance = self.tolerance or Tolerance()
        tolerances = tolerance.position or 0.0, tolerance.orientation or 0.0
        return _PACE.pack(self.speed, self.turn_speed or 0.0, *tolerances, *self.envelope._numbers())


class Sent(NamedTuple):
    """One call, with a row for each pose. A target's time is its age, with a minus sign."""

    kind: str  # "track" or "stream"
    pace: Pace
    times: np.ndarray
    positions: np.ndarray | None
    orientations: np.ndarray | None
    joints: np.ndarray | None = None
    gripper: np.ndarray | None = None


def _numbers(call: str, name: str, given: Any, shape: tuple[int, ...]) -> np.ndarray:
    """A copy, since the caller may fill the same array again."""
    try:
        values = np.array(masked_as_nan(given), dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{call}: {name} must be numbers, not {shown(given)}") from None
    if values.shape != shape:
        raise InputError(f"{call}: {name} must have the shape {shape}, not {values.shape}")
    return values


def _count(times: Any) -> int:
    try:
        count = len(times)
    except TypeError:
        raise InputError(f"stream: times must be a list of seconds from now, not {shown(times)}") from None
    if not 1 <= count <= MAX_POSES:
        raise InputError(f"stream: a chunk has from 1 to {MAX_POSES:,} poses, not {count:,}")
    return count


class Streams:
    """Each call reaches the solver whole, in one call of C, so threads need no lock."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._track, self._stream = solver.library.rmpcc_track, solver.library.rmpcc_stream
        self._packed: tuple[Pace | None, bytes] = None, b""
        self._envelope = Envelope()
        self.last: Sent | None = None  # while a stream is in force
        self.has_gripper = False  # a chunk has given `Step.gripper` a value

    def end(self) -> None:
        self.last, self._envelope = None, Envelope()

    def track(self, position: Any, orientation: Any, age: Any, given: Given) -> None:
        pace, packed = self._pace(*given)
        age = number("age", age, OLDEST, " s", zero=True)
        place = _numbers("track", "position", position, (3,))
        turn = None if orientation is None else _numbers("track", "orientation", orientation, (4,))
        if fault := self._track(
            self._solver.handle, place.tobytes(), None if turn is None else turn.tobytes(), age, packed
        ):
            raise InputError(f"track: {fault.decode()}")
        self._note(Sent("track", pace, np.array([-age]), place[None], None if turn is None else turn[None]))

    def stream(self, times: Any, positions: Any, orientations: Any, joints: Any, gripper: Any, given: Given) -> None:
        pace, packed = self._pace(*given)
        count = _count(times)
        if (positions is None) == (joints is None) or (joints is not None and orientations is not None):
            raise InputError("stream: give either `positions`, with `orientations` if the tool is to turn, or `joints`")
        schedule = _numbers("stream", "times", times, (count,))
        columns = [
            None if values is None else _numbers("stream", name, values, (count, *width))
            for name, values, width in (
                ("positions", positions, (3,)),
                ("orientations", orientations, (4,)),
                ("joints", joints, (len(self._solver.q),)),
                ("gripper", gripper, ()),
            )
        ]
        addresses = [0 if values is None else values.ctypes.data for values in (schedule, *columns)]
        if fault := self._stream(self._solver.handle, _CHUNK.pack(count, *addresses), packed):
            raise InputError(f"stream: {fault.decode()}{_first_bad_row(schedule, columns)}")
        self._note(Sent("stream", pace, schedule, *columns))

    def _note(self, sent: Sent) -> None:
        self.last, self._envelope = sent, sent.pace.envelope
        self.has_gripper |= sent.gripper is not None

    def _pace(self, speed: Any, turn_speed: Any, tolerance: Any, envelope: Any) -> tuple[Pace, bytes]:
        pace = Pace(
            number("speed", speed, MOST_SPEED, " m/s", zero=False),
            None if turn_speed is None else number("turn_speed", turn_speed, MOST_TURN_SPEED, " rad/s", zero=False),
            None if tolerance is None else as_tolerance(tolerance),
            self._envelope if envelope is None else as_envelope(envelope),
        )
        last, packed = self._packed
        if pace != last:
            packed = pace.packed()
            self._packed = pace, packed
        return pace, packed


def _first_bad_row(times: np.ndarray, columns: list[np.ndarray | None]) -> str:
    rows = np.column_stack([times, *(values for values in columns if values is not None)])
    bad = np.flatnonzero(~np.isfinite(rows).all(axis=1) | np.r_[False, times[1:] <= times[:-1]])
    return f" (see row {bad[0]}, counted from 0)" if len(bad) else ""
