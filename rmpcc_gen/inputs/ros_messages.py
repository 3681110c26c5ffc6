"""A table from ROS messages as `rostopic echo` and `ros2 topic echo` print them, or from a raster planner's strokes.

Both are YAML. A raster planner saves lists of such messages, and each innermost list of poses is a stroke.
"""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.sheet import ListSheet
from rmpcc_gen.inputs.text import check_size, shown

MAX_BYTES = 50_000_000
MAX_DEPTH = 16
MAX_FIELDS = 100

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_POINT = re.compile(
    r"""^[ \t-]*(?:position|translation|point): *\n[ \t]+[xyz]: """
    r"""|\bposition"?: *\{\s*"?[xyz]"?:"""
    r"""|^[ \t-]*- +\{? *x: """,
    re.MULTILINE,
)
_LISTS = ("poses", "transforms")  # the fields that hold a row in each item
_STROKE_LISTS = ("paths", "tool_paths", "segments", "rasters", "strokes")

Row = dict[str, str]  # by the field's dotted name


def is_ros_messages(text: str) -> bool:
    return bool(_POINT.search(text[:10_000]))


def read_messages(file: Path, text: str) -> ListSheet:
    """A row for each message, or for each item of its `poses` or `transforms`."""
    check_size(file, MAX_BYTES, "ROS messages")
    columns: dict[str, list[str]] = {}
    lines: list[int] = []
    messages = _Messages(file, text)
    try:
        for line, row in messages.rows():
            if not lines:
                columns = {name: [] for name in row}
            if differing := row.keys() ^ columns.keys():
                cause = "is not in the first message" if min(differing) in row else "is missing"
                raise InputError(f"{file}, line {line}: {shown(min(differing))} {cause}")
            lines.append(line)
            for name, value in row.items():
                columns[name].append(value)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{file}, line {mark.line + 1}" if mark else file
        raise InputError(f"{where}: is not valid YAML: {getattr(error, 'problem', 'a character is bad')}") from None
    if not lines:
        raise InputError(f"{file}: has no messages")
    sheet = ListSheet(file, columns, np.array(lines))
    sheet.strokes = messages.strokes
    for first, after in pairwise([*sheet.strokes, len(lines)]):
        if after - first < 2:
            raise InputError(f"{file}, line {lines[first]}: this stroke has one pose, but a stroke needs two")
    return sheet


class _Messages:
    """Read from the parser's events, so that limits apply before anything is built."""

    def __init__(self, file: Path, text: str) -> None:
        self._file = file
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        self._has_poses = False
        self._count = 0  # of the rows so far
        self._in_strokes = 0  # and of those in strokes
        self._frame = ""  # that the strokes are given in
        self.strokes: list[int] = []  # the first row of each

    def rows(self) -> Iterator[tuple[int, Row]]:
        for event in self._events:
            if isinstance(event, yaml.MappingStartEvent):
                yield from self._message(event, 0)
            elif isinstance(event, yaml.SequenceStartEvent):
                yield from self._list(event, 1)
            elif isinstance(event, yaml.NodeEvent) and getattr(event, "value", None) != "":
                raise self._error(event, "expected a message, as lines of `field: value`")

    def _message(self, start: Any, depth: int) -> Generator[tuple[int, Row], None, bool]:
        """It is a row itself unless it lists some, and returns whether it was. `depth` counts the lists round it."""
        row: Row = {}
        listed = False
        for name, value in self._entries():
            if name not in (*_LISTS, *_STROKE_LISTS) or not isinstance(value, yaml.SequenceStartEvent):
                self._flatten(name, value, row, 1)
                continue
            if self._has_poses and not depth:
                raise self._error(start, "a second list of poses begins; keep one message")
            self._has_poses = name != "transforms"
            listed = True
            yield from self._list(value, depth + 1)
        if not listed:
            self._count += 1
            yield _line(start), row
        elif depth and (frame := row.get("header.frame_id")):
            if self._frame not in ("", frame):
                raise self._error(start, f"the frame changes from {shown(self._frame)} to {shown(frame)}; keep one")
            self._frame = frame
        return not listed

    def _list(self, start: Any, depth: int) -> Iterator[tuple[int, Row]]:
        """One that holds rows, and is inside another, is a stroke."""
        if depth > MAX_DEPTH:
            raise self._error(start, f"is nested deeper than the limit of {MAX_DEPTH} levels")
        first = self._count
        holds_rows = False
        for item in self._until(yaml.SequenceEndEvent):
            if isinstance(item, yaml.SequenceStartEvent):
                yield from self._list(item, depth + 1)
            elif isinstance(item, yaml.MappingStartEvent):
                holds_rows |= yield from self._message(item, depth)
            else:
                raise self._error(item, "the list of poses is cut short; print it with --full-length")
        if holds_rows and depth > 1:
            if first != self._in_strokes:
                raise self._error(start, "some poses are in strokes and some are not; put each in one stroke")
            self.strokes.append(first)
            self._in_strokes = self._count

    def _flatten(self, name: str, event: Any, row: Row, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self._error(event, f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if name in row:
            raise self._error(event, f"{shown(name)} is given twice; put `---` between messages")
        if isinstance(event, yaml.MappingStartEvent):
            for key, value in self._entries():
                self._flatten(f"{name}.{key}".lstrip("."), value, row, depth + 1)
        elif isinstance(event, yaml.SequenceStartEvent):  # such as a covariance
            for item in self._until(yaml.SequenceEndEvent):
                self._flatten(name, item, {}, depth + 1)
            row[name] = "[...]"
        elif isinstance(event, yaml.ScalarEvent):
            row[name] = event.value.strip()
        else:
            raise self._error(event, "a ROS message has no aliases")
        if len(row) > MAX_FIELDS:
            raise self._error(event, f"a message has more than the limit of {MAX_FIELDS} fields")

    def _entries(self) -> Iterator[tuple[str, Any]]:
        """Each key of the mapping that has just begun, and the first event of its value."""
        for key in self._until(yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a field's name must be text")
            yield key.value[:100], next(self._events)

    def _until(self, end: type) -> Iterator[Any]:
        for event in self._events:
            if isinstance(event, end):
                return
            yield event

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._file}, line {_line(event)}: {cause}")


def _line(event: Any) -> int:
    return event.start_mark.line + 1
