"""The obstacles in each row of a run. They stay on the disk, and are built only when they are asked for."""

from __future__ import annotations

import json
import math
import os
import weakref
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple, overload

import msgspec
import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import SHAPES, Obstacle
from rmpcc_gen.obstacles.shape import UPRIGHT, ZERO
from rmpcc_gen.obstacles.words import from_json
from rmpcc_gen.run.folder import SURFACES
from rmpcc_gen.run.surfaces import SurfaceReader

# The columns of an outline. The centre and the radius are those of a ball that holds the obstacle. From FORM on they
# give the obstacle exactly, as a box, a segment or a half-space that is grown by ROUNDING.
CENTRE, RADIUS, MAX_SPEED, AGE, UNCERTAINTY, MARGIN = slice(0, 3), 3, 4, 5, 6, 7
FORM, ROUNDING, HALF, QUATERNION, _WIDTH = 8, 9, slice(10, 13), slice(13, 17), 17
BOX, SEGMENT, HALF_SPACE, OTHER = 0.0, 1.0, 2.0, 3.0  # the forms. An obstacle of the last must be built to be known
USUAL = -1.0  # the margin of an obstacle that has none of its own

Point = tuple[float, float, float]


class _Outline(msgspec.Struct, gc=False):
    """The keys of an entry that are read for every one."""

    shape: str
    centre: Point = ZERO
    size: Point = ZERO
    start: Point = ZERO
    end: Point = ZERO
    point: Point = ZERO
    normal: Point = ZERO
    orientation: tuple[float, float, float, float] = UPRIGHT
    may_touch: Any = ()
    radius: float = 0.0
    max_speed: float | None = None
    age: float = 0.0
    uncertainty: float = 0.0
    margin: float = USUAL

    def numbers(self) -> tuple[float, ...]:
        """Any other shape counts as being everywhere, which is slower to score and no less exact."""
        centre, half = self.centre, ZERO
        if self.shape == "sphere":
            form, radius = SEGMENT, self.radius
        elif self.shape == "box":
            x, y, z = self.size
            form, half, radius = BOX, (x / 2, y / 2, z / 2), math.hypot(x, y, z) / 2
        elif self.shape == "capsule":
            (a, b, c), (x, y, z) = self.start, self.end
            centre, half = ((a + x) / 2, (b + y) / 2, (c + z) / 2), ((x - a) / 2, (y - b) / 2, (z - c) / 2)
            form, radius = SEGMENT, math.hypot(*half) + self.radius
        elif self.shape == "plane":
            form, centre, half, radius = HALF_SPACE, self.point, self.normal, math.inf
        elif self.shape in SHAPES:
            form, radius = OTHER, math.inf
        else:
            raise ValueError(f"no shape is called {self.shape!r}")
        seen = self.max_speed or 0.0, self.age, self.uncertainty, self.margin
        return (*centre, radius, *seen, OTHER if self.may_touch else form, self.radius, *half, *self.orientation)


class _Change(msgspec.Struct):
    row: int
    count: Annotated[int, msgspec.Meta(ge=0)]
    set: dict[Annotated[int, msgspec.Meta(ge=0, lt=2**31)], _Outline]


class _Entries(msgspec.Struct):
    """A change whose entries are not parsed yet."""

    set: dict[int, msgspec.Raw]


_CHANGE = msgspec.json.Decoder(_Change)


class Entries(NamedTuple):
    """In the order in which they take effect."""

    numbers: np.ndarray  # for `History.entry`
    rows: np.ndarray  # from which each holds
    indices: np.ndarray  # in the list of obstacles
    outlines: np.ndarray
    counts: np.ndarray  # of the obstacles in each row that was asked for


class History(Sequence[list[Obstacle]]):
    """A file of changes, as the list of obstacles in each of `rows`. An entry is one obstacle in one change."""

    def __init__(self, file: Path, rows: int) -> None:
        self._file, self._length = file, rows
        self._surfaces = SurfaceReader(file.with_name(SURFACES))
        self._starts = array("q", [0])  # the row at which each change holds; change 0 is the empty start
        self._counts = array("q", [0])  # of the obstacles after each change
        self._lines = array("q", [0])
        self._ends = array("q", [0])  # of each change in the file, in bytes
        self._built: dict[int, tuple[int, Obstacle]] = {}  # by index: the last that was built, and its change
        self._last: tuple[int, dict[int, Any]] = (0, {})  # the change that was read last, and its entries
        try:
            self._descriptor = os.open(file, os.O_RDONLY)
            weakref.finalize(self, os.close, self._descriptor)
            self._indices, self._changes, self._outlines = self._scan()
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}") from None
        keys = self._indices * len(self._starts) + self._changes
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, row: int) -> list[Obstacle]: ...
    @overload
    def __getitem__(self, row: slice) -> list[list[Obstacle]]: ...
    def __getitem__(self, row: int | slice) -> list[Obstacle] | list[list[Obstacle]]:
        if isinstance(row, slice):
            return [self[each] for each in range(self._length)[row]]
        row = range(self._length)[row]
        return self.pick(row, range(self._counts[self.change(row)]))

    @cached_property
    def most(self) -> int:
        """The most obstacles that there ever are."""
        return max(self._counts)

    @property
    def marked(self) -> bool:
        """Whether any obstacle ever has a `max_speed`."""
        return bool(self._outlines[:, MAX_SPEED].any())

    @property
    def margins(self) -> list[float]:
        """Each that any obstacle ever has."""
        margins = self._outlines[:, MARGIN]
        return np.unique(margins[np.isfinite(margins)]).tolist()

    def change(self, row: int) -> int:
        """The number of the last change up to `row`. Rows with the same number have the same obstacles."""
        return bisect_right(self._starts, row) - 1

    def outlines(self, row: int) -> np.ndarray:
        """A row for each obstacle, without building any."""
        change = self.change(row)
        return self._outlines[self._order[self._places(change, np.arange(self._counts[change]))]]

    def pick(self, row: int, indices: Iterable[int]) -> list[Obstacle]:
        """Some of a row's obstacles."""
        wanted = np.fromiter(indices, int)
        changes = self._keys[self._places(self.change(row), wanted)] % len(self._starts)
        for change, index in sorted(zip(changes.tolist(), wanted.tolist(), strict=True)):
            self._build(change, index)
        return [self._built[index][1] for index in wanted.tolist()]

    def entries(self, rows: range) -> Entries:
        """Those that hold in the first of these rows, and those of the changes up to the last."""
        first, last = self.change(rows[0]), self.change(rows[-1])
        holding = self._order[self._places(first, np.arange(max(self._counts[first : last + 1])))]
        holding = holding[(self._indices[holding] == np.arange(len(holding))) & (self._changes[holding] <= first)]
        later = np.arange(*self._changes.searchsorted([first, last], side="right"))
        numbers = np.r_[holding, later[self._indices[later] < self.most]]
        starts = np.frombuffer(self._starts, np.int64)
        counts = np.frombuffer(self._counts, np.int64)[starts.searchsorted(rows, side="right") - 1]
        return Entries(numbers, starts[self._changes[numbers]], self._indices[numbers], self._outlines[numbers], counts)

    def entry(self, number: int) -> Obstacle:
        return self._build(int(self._changes[number]), int(self._indices[number]))

    def _build(self, change: int, index: int) -> Obstacle:
        if index not in self._built or self._built[index][0] != change:
            with self._reading(lambda: self._lines[change]):
                self._built[index] = change, from_json(self._surfaces.completed(self._words(change, index)))
        return self._built[index][1]

    def _places(self, change: int, indices: np.ndarray) -> np.ndarray:
        """Where in `_keys` the entries are that hold after a change."""
        return self._keys.searchsorted(indices * len(self._starts) + change, side="right") - 1

    def _words(self, change: int, index: int) -> dict[str, Any]:
        if self._last[0] != change:
            start = self._ends[change - 1]
            self._last = change, _entries(os.pread(self._descriptor, self._ends[change] - start, start))
        entry = self._last[1][index]
        return msgspec.json.decode(entry) if isinstance(entry, msgspec.Raw) else entry

    def _scan(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The index, the change and the outline of each entry, as far as the last whole line."""
        indices, sizes, outlines, doubtful = array("q"), array("q", [0]), array("d"), []
        end = number = 0
        with open(self._descriptor, "rb", closefd=False) as lines, self._reading(lambda: number):
            for number, line in enumerate(lines, start=1):
                end += len(line)
                if not line.endswith(b"\n") or line.isspace():
                    continue
                try:
                    change = _CHANGE.decode(line)
                except (msgspec.DecodeError, UnicodeError):
                    change = msgspec.convert(_lenient(line), _Change, str_keys=True)
                    doubtful.append(len(sizes))
                count = self._counts[-1]
                if change.count > count and not all(index in change.set for index in range(count, change.count)):
                    raise ValueError(f"`set` lacks some of the {change.count} obstacles")
                self._starts.append(max(change.row, self._starts[-1]))
                for outline in change.set.values():
                    outlines.extend(outline.numbers())
                indices.extend(change.set)
                sizes.append(len(change.set))
                self._counts.append(change.count)
                self._lines.append(number)
                self._ends.append(end)
        changes, table = np.repeat(np.arange(len(sizes)), sizes), np.asarray(outlines).reshape(-1, _WIDTH)
        table[np.isin(changes, doubtful), FORM] = OTHER  # any of its numbers may be NaN
        return np.asarray(indices), changes, table

    @contextmanager
    def _reading(self, line: Callable[[], int]) -> Iterator[None]:
        try:
            yield
        except (msgspec.DecodeError, ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(f"{self._file}, line {line()}: not a change of obstacles: {error}") from None


def _entries(line: bytes) -> dict[int, Any]:
    try:
        return msgspec.json.decode(line, type=_Entries).set
    except (msgspec.DecodeError, UnicodeError):
        return {int(index): words for index, words in _lenient(line)["set"].items()}


def _lenient(line: bytes) -> Any:
    """Python's own parser is slower, but it takes the NaN of a failed measurement, which strict JSON lacks."""
    return json.loads(line.decode("utf-8-sig", errors="replace"))
