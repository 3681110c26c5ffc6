"""Headings and cells as text, whichever kind of file holds them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rmpcc_gen.errors import InputError

MAX_ROWS = 2_000_000
SAMPLE = 200  # rows from which to tell what a column that is not read holds


@dataclass(frozen=True)
class Cells:
    texts: list[str]  # each column that was asked for, a cell a line
    places: np.ndarray  # of each row in the file
    sample: list[Sequence[str]]  # whole rows, spread over the file


class Sheet(ABC):
    file: Path
    where: str  # the file and the header's line, for a message
    headings: list[str]  # '' for a column that has none
    has_header = True
    unit_row: Sequence[str] = ()  # the units under the headings
    notes: Sequence[tuple[str, str]] = ()  # text that may state units, each with its place
    loose_keys: Mapping[str, str] = {}  # what is named in the file but is no column, and why not
    place_word = "line"  # what `Cells.places` count
    separator = ","
    strokes: Sequence[int] = ()  # the first row of each, in a file that lists strokes

    @abstractmethod
    def cells(self, indices: list[int], may_lack: Collection[int]) -> Cells:
        """Of these columns. A row may end before those in `may_lack`, which are then empty."""

    def fit(self, layouts: Sequence[Sequence[str]]) -> list[str] | None:
        """The one of these lists of headings that the rows of a sheet with no header fit, if any."""
        return None

    def skipped_rows(self, indices: list[int]) -> list[int]:
        """The lines that were not taken for rows, though they have numbers in these columns."""
        return []


class ListSheet(Sheet):
    """Columns that are held as lists of equal length."""

    def __init__(self, file: Path, columns: dict[str, list[str]], places: np.ndarray) -> None:
        check_rows(file, len(places))
        self.file = file
        self.where = str(file)
        self.headings = list(columns)
        self._columns = list(columns.values())
        self._places = places

    def cells(self, indices: list[int], may_lack: Collection[int]) -> Cells:
        texts = [joined(self._columns[index]) for index in indices]
        stride = 1 + len(self._places) // SAMPLE
        return Cells(texts, self._places, list(zip(*(column[::stride] for column in self._columns), strict=True)))


def joined(cells: list[str]) -> str:
    """A cell a line, even if a cell holds a line break."""
    text = "\n".join(cells)
    if text.count("\n") == len(cells) - 1:
        return text
    return "\n".join(cell.replace("\n", "?") for cell in cells)


def check_rows(file: Path, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{file}: {count:,} rows is over the limit of {MAX_ROWS:,}")
