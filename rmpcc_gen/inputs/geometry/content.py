"""What the readers of meshes and clouds share: a file's bytes, its lines and numbers, and the limits."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmpcc_gen.inputs.text import line_numbers, plain_text, shown

MOST_POINTS = 4_000_000  # as in core/distance/tree.h
MOST_TRIANGLES = 4_000_000  # likewise
_PADDING = b"\0 \t\r\n\x1a\xff"
_WINDOWS_NAN = re.compile(r"[-+]?(?:nan\(\w*\)|1[.,]#(?:QNAN|SNAN|IND|INF)\d*)", re.IGNORECASE)

Line = tuple[int, str]  # its number from 1, and its text


class Damage(Exception):
    """What is wrong with a file, and on which line if it has lines."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


class Surface(NamedTuple):
    vertices: np.ndarray  # rows of x, y and z
    triangles: np.ndarray  # rows of three indices of vertices


def joined(parts: Sequence[Surface]) -> Surface:
    firsts = np.cumsum([0, *(len(part.vertices) for part in parts)])
    triangles = (part.triangles + first for part, first in zip(parts, firsts, strict=False))
    return Surface(
        np.concatenate([np.zeros((0, 3)), *(part.vertices for part in parts)]),
        np.concatenate([np.zeros((0, 3), np.int64), *triangles]),
    )


@dataclass
class Content:
    file: Path
    data: bytes
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> Iterator[Line]:
        """Those that hold something, without their indents and comments."""
        for number, line in enumerate(plain_text(self.data, self.file, padded=True).split("\n"), 1):
            if "#" in line:
                line = re.sub(r"(?<!1[.,])#.*", "", line)  # Windows prints NaN as 1.#QNAN
            if line := line.strip():
                yield number, line

    def warn(self, cause: str, lines: Sequence[int] = ()) -> None:
        self.warnings.append(f"{self.file}, {line_numbers(lines)}: {cause}" if lines else f"{self.file}: {cause}")


def number(word: str, line: int) -> float:
    """A program that was run with a European locale writes a decimal comma."""
    with suppress(ValueError):
        return float(word.replace(",", "."))
    if _WINDOWS_NAN.fullmatch(word):
        return np.nan
    raise Damage(f"{shown(word)} is not a number", line)


def whole_number(word: str, line: int) -> int:
    """A count or an index."""
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise Damage(f"{shown(word)} is not a whole number from 0", line)
    return int(word)


def point(words: Sequence[str], line: int) -> tuple[float, float, float]:
    """From the first three."""
    if len(words) < 3:
        raise Damage(f"a vertex needs three numbers, but this one has {len(words)}", line)
    try:
        return float(words[0]), float(words[1]), float(words[2])
    except ValueError:
        return number(words[0], line), number(words[1], line), number(words[2], line)


def point_rows(lines: Sequence[Line], columns: Sequence[int], width: int) -> np.ndarray:
    """The three `columns` of lines that must each have at least `width` values."""
    if not lines:
        return np.zeros((0, 3))
    with suppress(ValueError):  # NumPy is ten times as quick, but does not say what is wrong in our words
        return np.loadtxt([text for _, text in lines], usecols=[*columns, width - 1], comments=None, ndmin=2)[:, :3]
    points = np.empty((len(lines), 3))
    for row, (line, text) in enumerate(lines):
        words = text.split()
        if len(words) < width:
            raise Damage(f"has {len(words)} of the {width} values that each point must have", line)
        points[row] = point([words[column] for column in columns], line)
    return points


def check_count(promised: int, found: int, things: str) -> None:
    if found < promised:
        raise Damage(f"its header promises {promised:,} {things}, but it has {found:,}, so it is cut short")
    if found > promised:
        raise Damage(f"its header promises {promised:,} {things}, but it has {found:,}; save it again")


def check_limit(count: int, most: int, things: str) -> None:
    if count > most:
        raise Damage(f"it has more than the limit of {most:,} {things}")


def check_padding(rest: bytes, record: int, things: str) -> None:
    """What follows the last record of `record` bytes must not be more records."""
    if len(rest) >= record and rest.strip(_PADDING):
        raise Damage(f"{len(rest):,} bytes follow the {things} that its header promises; save it again")


def text_header(data: bytes, last_line: bytes) -> tuple[list[Line], int] | None:
    """The lines up to one that matches `last_line`, and where the bytes after it start. None if there is no such."""
    found = re.search(rb"(?:^|[\r\n])[ \t]*" + last_line + rb"[ \t]*(?:\r?\n|\r|\Z)", data[:1_000_000], re.IGNORECASE)
    if not found:
        return None
    lines = data[: found.end()].removeprefix(b"\xef\xbb\xbf").splitlines()
    numbered = ((number, line.decode("latin-1").strip()) for number, line in enumerate(lines, 1))
    return [(number, line) for number, line in numbered if line and line[0] != "#"], found.end()
