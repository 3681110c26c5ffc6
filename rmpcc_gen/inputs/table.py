"""A file's columns by name, as numbers in metres, radians and seconds, and what was left unread."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import header, numbers
from rmpcc_gen.inputs.assignment import Assignment, share_named, wanted_header
from rmpcc_gen.inputs.column_units import ColumnUnits
from rmpcc_gen.inputs.delimited import DelimitedSheet
from rmpcc_gen.inputs.header import Column, Match
from rmpcc_gen.inputs.json_lists import JsonSheet, is_json
from rmpcc_gen.inputs.naming import Naming, find
from rmpcc_gen.inputs.ros_messages import is_ros_messages, read_messages
from rmpcc_gen.inputs.sheet import MAX_ROWS as MAX_ROWS
from rmpcc_gen.inputs.sheet import Cells, Sheet
from rmpcc_gen.inputs.text import line_numbers, shown

MAX_BYTES = 400_000_000

_FRAME_ID = ".*(?:header|child)frameid"  # in ROS messages, the frames that a pose relates


class Unread(NamedTuple):
    at: int  # the column's index
    heading: str
    label: str  # for a message
    unit: str
    sample: np.ndarray  # some of its numbers, from the same rows as other columns'; NaN where a cell is none


@dataclass(frozen=True)
class Table:
    values: dict[str, np.ndarray]  # by column name
    units: ColumnUnits
    unread: list[Unread]  # without those that the job ignores
    places: np.ndarray  # of each row
    warnings: list[str]

    def group(self, names: Iterable[str]) -> np.ndarray:
        return np.column_stack([self.values[name] for name in names])


def open_table(
    file: Path, text: str, required: Sequence[Column], optional: Sequence[Column], naming: Naming
) -> Assignment:
    """Find the table in `text`, and which of these columns it has."""
    sheet: Sheet
    if is_ros_messages(text):
        sheet = read_messages(file, text)
    elif is_json(text):
        sheet = JsonSheet(file, text)
    else:
        named = partial(share_named, required=required, naming=naming)
        sheet = DelimitedSheet(file, text, named, wanted_header(required))
    return Assignment(sheet, required, optional, naming)


def read_table(assignment: Assignment, names: Iterable[str], remedy: str = "") -> Table:
    """Read the columns called `names`. `remedy` ends the warning about the others."""
    sheet = assignment.sheet
    read = [assignment.found[name] for name in names]
    indices = [match.at for match in read]
    left = sorted(set(range(len(assignment.headings))) - set(indices) - assignment.ignored)
    frames = [index for index in left if header.unit_if_named(assignment.headings[index], _FRAME_ID) is not None]
    may_lack = [match.at for match in read if "" in match.column.texts] + frames
    cells = sheet.cells(indices + frames, may_lack)
    for index, text in zip(frames, cells.texts[len(read) :], strict=True):
        _check_one_frame(sheet, assignment.label(index), text.split("\n"), cells.places)
    if wordy := [match for match, text in zip(read, cells.texts, strict=False) if _is_other_text(match.column, text)]:
        return read_table(assignment, [match.column.name for match in read if match not in wordy], remedy)
    units = ColumnUnits(assignment, read)
    parsed = zip(read, _numbers(sheet, read, cells), strict=True)
    values = {match.column.name: column * units.scales[match.column.name] for match, column in parsed}
    unread = _unread(assignment, left, cells)

    warnings = [*assignment.warnings, *units.warnings]
    labels = [column.label for column in unread]
    ignored = assignment.naming.ignore
    labels += [shown(key) for key in sheet.loose_keys if not any(find(reference, [key]) for reference in ignored)]
    if labels:
        warnings.append(f"{sheet.where}: {', '.join(labels)} {'are' if len(labels) > 1 else 'is'} not read{remedy}")
    if skipped := sheet.skipped_rows([assignment.found[axis].at for axis in "xyz"]):
        warnings.append(
            f"{sheet.file}, {line_numbers(skipped)}: looks like a row, but is skipped as a comment, title or total"
        )
    return Table(values, units, unread, cells.places, warnings)


def _is_other_text(column: Column, text: str) -> bool:
    """Whether a column that may hold words has none of them and no number, as an `output` of file names has."""
    values = "|".join([r"[^\w\n]*\d", *(f"{word}$" for word in column.texts if word)])
    return bool(column.texts) and not re.search(f"^(?:{values})", text, re.IGNORECASE | re.MULTILINE)


def _numbers(sheet: Sheet, read: list[Match], cells: Cells) -> list[np.ndarray]:
    texts = cells.texts[: len(read)]
    worded: dict[int, dict[int, float]] = {}  # by column and row, the values of cells such as `on`
    for index, match in enumerate(read):
        if known := match.column.texts:
            column = texts[index].casefold().split("\n")
            worded[index] = {row: known[cell] for row, cell in enumerate(column) if cell in known}
            texts[index] = "\n".join("0" if cell in known else cell for cell in column)
    try:
        parsed = numbers.parse(texts, sheet.separator)
    except numbers.BadNumber as bad:
        cell = cells.texts[bad.column].split("\n")[bad.row]
        cause = f"{shown(cell)} {bad.cause}" if cell else "is empty"
        place = f"{sheet.file}, {sheet.place_word} {cells.places[bad.row]}"
        raise InputError(f"{place}: {read[bad.column].column.name}: {cause}") from None
    for index, values in worded.items():
        parsed[index][list(values)] = list(values.values())
    return parsed


def _unread(assignment: Assignment, indices: list[int], cells: Cells) -> list[Unread]:
    found = []
    for index in indices:
        heading = assignment.headings[index]
        sample = [row[index].strip() if index < len(row) else "" for row in cells.sample]
        if heading or any(sample):
            unit = header.split(heading)[1] or "".join(assignment.sheet.unit_row[index : index + 1])
            values = np.array([numbers.roughly(cell) for cell in sample])
            found.append(Unread(index, heading, assignment.label(index), unit, values))
    return found


def _check_one_frame(sheet: Sheet, label: str, frames: list[str], places: np.ndarray) -> None:
    """A recording of /tf holds the poses of many things, one after another."""
    for row, frame in enumerate(frames):
        if frame != frames[0]:
            raise InputError(
                f"{sheet.file}, {sheet.place_word} {places[row]}: {label} changes from {shown(frames[0])} to "
                f"{shown(frame)}; keep the rows of one frame"
            )
