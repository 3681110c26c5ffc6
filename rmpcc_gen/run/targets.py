"""`targets.csv`: the poses that a stream sent, with a line for each. docs/runs.md has the format."""

from __future__ import annotations

import io
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError

if TYPE_CHECKING:
    from rmpcc_gen.runtime.streams import Sent

_COLUMNS = ("row", "chunk", "time", "x", "y", "z", "qx", "qy", "qz", "qw", "gripper")


class Targets(NamedTuple):
    """What a call left out is NaN."""

    rows: np.ndarray  # of the log, in which the call was taken
    in_chunk: np.ndarray
    times: np.ndarray  # seconds from that row
    positions: np.ndarray
    orientations: np.ndarray
    gripper: np.ndarray
    joints: np.ndarray


class TargetWriter:
    """`add` only queues a call. The file is made with the first."""

    def __init__(self, file: Path, n: int) -> None:
        self._file, self._n = file, n
        self._header = ",".join([*_COLUMNS, *(f"q{joint + 1}" for joint in range(n))]) + "\n"
        self._calls: deque[tuple[int, Sent]] = deque()

    def add(self, row: int, sent: Sent) -> None:
        self._calls.append((row, sent))

    def flush(self) -> None:
        calls = [self._calls.popleft() for _ in range(len(self._calls))]
        if calls:
            with self._file.open("a", encoding="utf-8") as file:
                file.write(self._header)
                self._header = ""
                np.savetxt(file, np.vstack([self._lines(*call) for call in calls]), "%.9g", ",")

    def _lines(self, row: int, sent: Sent) -> np.ndarray:
        count = len(sent.times)
        given = (sent.positions, 3), (sent.orientations, 4), (sent.gripper, 1), (sent.joints, self._n)
        columns = [np.full((count, width), np.nan) if values is None else values for values, width in given]
        return np.column_stack([np.full(count, row), np.full(count, sent.kind == "stream"), sent.times, *columns])


def read_targets(file: Path, rows: int, n: int) -> Targets | None:
    """Those of the log's first `rows`, as far as the last whole line. None if there are none."""
    if not file.exists():
        return None
    try:
        body = file.read_text(encoding="utf-8-sig").partition("\n")[2].rpartition("\n")[0]
        if not body.strip():
            return None
        table = np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2)
        if table.shape[1] != len(_COLUMNS) + n or not np.isfinite(table[:, :3]).all() or table[:, 0].min() < 0:
            raise ValueError(f"each line must have {len(_COLUMNS) + n} numbers, and begin with its row")
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: not a run's targets: {error}") from None
    table = table[table[:, 0] < rows]
    if not len(table):
        return None
    poses = table[:, 3:6], table[:, 6:10]
    return Targets(table[:, 0].astype(int), table[:, 1] > 0, table[:, 2], *poses, table[:, 10], table[:, 11:])
