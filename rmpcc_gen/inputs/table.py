"""A table of numbers in a text file, whatever surrounds it and whatever separates its cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import header, numbers
from rmpcc_gen.inputs.header import Column
from rmpcc_gen.inputs.text import read_text, shown

MAX_BYTES = 400_000_000
MAX_ROWS = 2_000_000
MAX_LINE = 20_000  # characters
MAX_PREAMBLE = 200  # lines with something on them, above the first row

_SEPARATORS = "\t;|, "
_COMMENT = re.compile(r'"?(?:#(?![A-Z/0]+[!?]|N/A|NV\b|##+[,;\t])|//|%)')  # but not a spreadsheet's #REF! or ###
_STATED_UNIT = re.compile(r"\bunits?\b\W*(?:are |in )?(\w+)|\bin (mm|cm|inches|millimet\w+)\b", re.IGNORECASE)
_FOOTER = re.compile(
    r"(?:(?:grand |sub)?total|summe|sum|gesamt|average|mean):?\"? *[,;|\t ]|(?:end|eof)\W*$", re.IGNORECASE
)
_CHUNK = 2000  # rows; few enough to stay in the cache


@dataclass(frozen=True)
class Table:
    values: dict[str, np.ndarray]  # by column name, in metres, radians and seconds
    units: dict[str, str]  # as stated; '' where none is
    others: list[str]  # the headings of the columns that were not read
    lines: np.ndarray  # of each row
    where: str  # the file and the header's line, for a message


@dataclass
class _Layout:
    separator: str
    headings: list[str]
    line: int  # the header's, or the first row's if there is none
    first: int  # the index of the first line that may be a row


def read_table(file: Path, required: list[Column], optional: list[Column]) -> Table:
    """A table with no header is taken only if it is three columns, and x, y, z are all that is required."""
    lines = _lines(file)
    columns = required + optional
    layout = _layout(file, lines, required, columns)
    where = f"{file}, line {layout.line}"
    found: dict[str, tuple[int, Column, str]] = {}
    others = []
    for index, heading in enumerate(layout.headings):
        if not (matched := header.match(heading, columns)):
            others.append(heading)
        elif (name := matched[0].name) in found:
            raise InputError(f"{where}: {shown(layout.headings[found[name][0]])} and {shown(heading)} both give {name}")
        else:
            found[name] = (index, *matched)
    units = _units(where, found, layout, lines)

    texts, row_lines = _cells(file, lines, layout, [index for index, _, _ in found.values()])
    try:
        parsed = numbers.parse(texts, layout.separator)
    except numbers.BadNumber as bad:
        cell = texts[bad.column].split("\n")[bad.row]
        cause = f"{shown(cell)} {bad.cause}" if cell else "is empty"
        raise InputError(f"{file}, line {row_lines[bad.row]}: {list(found)[bad.column]}: {cause}") from None
    scales = [column.units.get(units[name], 1.0) for name, (_, column, _) in found.items()]
    values = {name: column * scale for name, column, scale in zip(found, parsed, scales, strict=True)}
    return Table(values, units, others, row_lines, where)


def _lines(file: Path) -> list[str]:
    text = read_text(file, MAX_BYTES)
    if text.count("\n") > 3 * MAX_ROWS:
        raise InputError(f"{file}: has over {3 * MAX_ROWS:,} lines; the limit is {MAX_ROWS:,} rows")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > MAX_LINE)
        raise InputError(f"{file}, line {number}: is longer than the limit of {MAX_LINE:,} characters")
    return lines


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _headings(line: str, separator: str) -> list[str]:
    """A header may be a comment, as NumPy writes it, and may have a column called #."""
    line = re.sub(r"^ *(?:#+|//|%)(?![,;|\t#])", "", line)
    if separator == " ":
        line = re.sub(r"(?<=\S)\s+(?=[\[(])", "", line)
    return _split(re.sub(r"(?<=[\w\])]) +# .*", "", line), separator)


def _numeric_row(line: str) -> tuple[str, int] | None:
    """The separator and width of a line that is several numbers and nothing else."""
    line = line.partition(" #")[0]
    for separator in "\t;| ,":
        cells = _split(line, separator)
        if len(cells) > 1 and all(numbers.looks_numeric(cell) and cell[0] != "," != cell[-1] for cell in cells):
            return separator, len(cells)
    return None


def _layout(file: Path, lines: list[str], required: list[Column], columns: list[Column]) -> _Layout:
    """The header is the last line above the numbers that names the required columns."""
    names = [column.name for column in required]
    wanted = f"a header that names {', '.join(names)}"
    layout, above = None, (0, "")
    for index, line in islice(((index, line) for index, line in enumerate(lines) if line.strip()), MAX_PREAMBLE):
        comment = _COMMENT.match(line.lstrip())
        if layout and not comment and sum(map(numbers.looks_numeric, _split(line, layout.separator))) > 1:
            return layout
        if not comment and (row := _numeric_row(line)):
            separator, width = row
            if layout:  # a header typed with commas above rows pasted with tabs
                return _Layout(separator, layout.headings, layout.line, layout.first)
            if above[0] and len(cells := _headings(above[1], separator)) >= min(width, 3):
                seen = {matched[0].name for cell in cells if (matched := header.match(cell, columns))}
                if seen or not _COMMENT.match(above[1].lstrip()):
                    missing = ", ".join(name for name in names if name not in seen)
                    raise InputError(
                        f"{file}, line {above[0]}: {shown(above[1])} has no column {missing}; expected {wanted}"
                    )
            if width == len(names) == 3:
                return _Layout(separator, names, index + 1, index)
            raise InputError(f"{file}, line {index + 1}: {width} columns with no header are ambiguous; add {wanted}")
        if not (comment and layout and not _COMMENT.match(lines[layout.line - 1].lstrip())):
            for separator in _SEPARATORS:
                cells = _headings(line, separator)
                if set(names) <= {matched[0].name for cell in cells[:1000] if (matched := header.match(cell, columns))}:
                    layout = _Layout(separator, cells, index + 1, index + 1)
                    break
        above = index + 1, line
    if layout:
        return layout
    raise InputError(
        f"{file}: " + (f"has no table: expected {wanted}, then rows of numbers" if above[0] else "is empty")
    )


def _units(where: str, found: dict[str, tuple[int, Column, str]], layout: _Layout, lines: list[str]) -> dict[str, str]:
    """From the headings, a row of units under them, or for lengths a line such as `Units: mm` above them."""
    units = {name: unit for name, (_, _, unit) in found.items()}
    under = ["".join(header.words(cell)) for cell in _headings("".join(lines[layout.first :][:1]), layout.separator)]
    if header.UNITS.intersection(under) and not any(cell[:1].isdigit() and cell != "1" for cell in under):
        layout.first += 1
        for name, (index, _, unit) in found.items():
            units[name] = unit or "".join(under[index : index + 1])
    for name, (_, column, _) in found.items():
        if units[name] and units[name] not in column.units:
            known = ", ".join(unit for unit in column.units if len(unit) < 5 and unit.isalpha() and unit.isascii())
            hint = f"use one of {known}" if known else "it has none"
            raise InputError(f"{where}: {name}: {shown(units[name])} is not a unit for this column; {hint}")
    stated = [units[axis] for axis in "xyz" if units[axis]]
    if not stated:
        notes = _STATED_UNIT.findall("\n".join(lines[: layout.line - 1]))
        if unit := next((unit for note in notes if (unit := "".join(note).casefold()) in header.LENGTH), ""):
            units |= {name: units[name] or unit for name in found if found[name][1].units is header.LENGTH}
    elif len(stated) < 3 and any(header.LENGTH[unit] != 1 for unit in stated):
        raise InputError(f"{where}: only some of x, y, z have a unit ({stated[0]}); give each its own")
    return units


def _cells(file: Path, lines: list[str], layout: _Layout, indices: list[int]) -> tuple[list[str], np.ndarray]:
    """Each wanted column as one text, a cell a line, and the line in the file of each row."""
    chunks: list[list[str]] = [[] for _ in indices]
    row_lines: list[int] = []
    rows = _rows(file, lines, layout, max(indices) + 1, row_lines)
    while chunk := list(islice(rows, _CHUNK)):
        for column, index in zip(chunks, indices, strict=True):
            column.append("\0".join([row[index].strip() for row in chunk]).replace("\n", "?").replace("\0", "\n"))
    if not row_lines:
        raise InputError(f"{file}, line {layout.line}: the header has no rows of numbers under it")
    return ["\n".join(column) for column in chunks], np.array(row_lines)


def _rows(file: Path, lines: list[str], layout: _Layout, needed: int, row_lines: list[int]) -> Iterator[list[str]]:
    separator, width, heading = layout.separator, len(layout.headings), lines[layout.line - 1]
    repeated = heading if layout.first >= layout.line else None  # as in files joined end to end
    filler = ' \t",;|-=:+'
    kept = [
        index
        for index, line in enumerate(islice(lines, layout.first, None), layout.first)
        if (start := line.lstrip(filler)[:1])
        and line != repeated
        and not (start in "#/%" and _COMMENT.match(line.lstrip()))
    ]
    while kept and _FOOTER.match(lines[kept[-1]].lstrip(filler)):
        kept.pop()
    if len(kept) > MAX_ROWS:
        raise InputError(f"{file}: {len(kept):,} rows is over the limit of {MAX_ROWS:,}")
    source = (lines[index] for index in kept)
    if separator == " ":
        source = (line.replace("\t", " ").strip() for line in source)
    reader, done = csv.reader(source, delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            number = kept[done] + 1
            if reader.line_num > done + 1:
                _refuse_swallowed(file, lines, kept[done : reader.line_num], layout)
            done = reader.line_num
            if len(row) != width or "#" in lines[number - 1]:
                row = _fitted(row, needed, layout, f"{file}, line {number}")
            row_lines.append(number)
            yield row
    except csv.Error:
        raise InputError(f"{file}, line {kept[done] + 1}: a quotation mark opens here and is not closed") from None


def _refuse_swallowed(file: Path, lines: list[str], spanned: list[int], layout: _Layout) -> None:
    """A note in quotes may run over several lines, but a stray quotation mark must not turn rows into one."""
    counts = [sum(map(numbers.looks_numeric, lines[index].split(layout.separator))) for index in spanned]
    if sum(count > 2 for count in counts) > 1:
        raise InputError(f"{file}, line {spanned[0] + 1}: a quotation mark opens here and is not closed")


def _fitted(row: list[str], needed: int, layout: _Layout, where: str) -> list[str]:
    """Without a comment or empty cells at its end. It may lack cells after the last that is read."""
    for index in range(needed - 1, len(row)):
        if "#" in row[index] and (index >= needed or not row[index].startswith("#")):
            row = [*row[:index], row[index].partition("#")[0]]
            break
    while len(row) > needed and not row[-1].strip():
        row.pop()
    if needed <= len(row) <= len(layout.headings):
        return row
    hint = "; start a comment with #" if len(row) == 1 else ""
    if len(row) > needed and layout.separator == ",":
        hint = "; with decimal commas, put semicolons between the cells"
    cells = shown(layout.separator.join(row))
    raise InputError(f"{where}: expected {len(layout.headings)} cells, but {cells} has {len(row)}{hint}")
