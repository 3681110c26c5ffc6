"""Reading what a run was doing in each row: its steps, its grips, and the legs in which one course was in force."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles.words import from_json
from rmpcc_gen.path.remainder import remainder
from rmpcc_gen.path.source import Source
from rmpcc_gen.path.spline import WIDTH, S, Spline
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.robot.grip import Grip, Held
from rmpcc_gen.run import folder as files
from rmpcc_gen.run.surfaces import SurfaceReader

TO_START = "to start"  # the name of the step that takes a real arm to the scenario's `start`


class LoggedStep(NamedTuple):
    rows: slice
    number: int  # in the program, from 1; 0 for a step that the run added
    name: str
    kind: str


@dataclass(frozen=True, eq=False)
class Leg:
    """The rows in which the controller had one path or one move."""

    rows: slice
    move: bool  # the path is the planner's and not the user's
    path: ToolPath  # whole, in the base's frame and with an orientation
    begin: float  # the length of it that was skipped
    approach: Spline | None
    terms: Mapping[str, Any]  # speed, tolerance, free_axis and envelope, in a scenario's words

    @property
    def spline(self) -> Spline:
        """That along which the log's `s` counts."""
        return remainder(self.path, self.begin).spline()


class Timeline:
    """`tool_pose(row)` is a position and a quaternion. A folder with no events had one step: its `path.npz`."""

    def __init__(
        self, folder: Path, settings: Mapping[str, Any], rows: int, tool_pose: Callable[[int], np.ndarray]
    ) -> None:
        self._folder, self._settings, self._rows, self._tool_pose = folder, settings, rows, tool_pose
        self._file = folder / files.EVENTS
        self._events = self._read() if self._file.exists() else None

    def _spans(self, kind: str) -> Iterator[tuple[slice, int, Any]]:
        """Each event of a kind that has rows: those, its line in the file, and its words."""
        found = [(event["row"], line, event[kind]) for line, event in self._events or () if kind in event]
        ends = [*(row for row, _, _ in found[1:]), self._rows]
        for (row, line, words), end in zip(found, ends, strict=False):
            if row < min(end, self._rows):
                yield slice(row, min(end, self._rows)), line, words

    def steps(self) -> list[LoggedStep]:
        if self._events is None:
            return [LoggedStep(slice(0, self._rows), 1, "path", "path")]
        steps = []
        for rows, line, words in self._spans("step"):
            with self._reading(line):
                steps.append(LoggedStep(rows, int(words["number"]), str(words["name"]), str(words["kind"])))
        return steps

    def legs(self) -> list[Leg]:
        own = cache(lambda: load_path(self._folder / files.PATH))
        if self._events is None:
            pose, plan = np.array(self._settings["tool_start"]), self._folder / files.PLAN
            approach = _load_approach(plan) if plan.exists() else None
            path = own().anchored(pose[:3], pose[3:])
            return [Leg(slice(0, self._rows), False, path, 0.0, approach, self._settings["scenario"])]
        stored = cache(lambda text: self._path(json.loads(text)))
        legs = []
        for rows, line, words in self._spans("course"):
            with self._reading(line):
                if words["kind"] == "stream":
                    continue
                path = own() if words["path"] == "own" else stored(json.dumps(words["path"]))
                pose = self._tool_pose(rows.start)
                approach = _approach(self._array(words["approach"])) if "approach" in words else None
                terms = {key: words[key] for key in ("speed", "tolerance", "free_axis", "envelope")}
                anchored = path.anchored(pose[:3], pose[3:])
                legs.append(Leg(rows, words["kind"] == "move", anchored, float(words["begin"]), approach, terms))
        return legs

    def grips(self) -> list[tuple[slice, Grip]]:
        """For all the rows."""
        surfaces = SurfaceReader(self._folder / files.SURFACES)

        @cache
        def held(text: str) -> Held:
            words = json.loads(text)
            return Held(from_json(surfaces.completed(words["obstacle"])), np.array(words["q"]), words["mass"])

        found = []
        for rows, line, words in self._spans("grip"):
            with self._reading(line):
                width = None if words["width"] is None else float(words["width"])
                found.append((rows, Grip(width, tuple(held(json.dumps(each)) for each in words["held"]))))
        before = found[0][0].start if found else self._rows
        return [(slice(0, before), Grip())] * (before > 0) + found

    @contextmanager
    def _reading(self, line: int) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"{self._file}, line {line}: not an event of a run: {error}") from None

    def _read(self) -> list[tuple[int, dict[str, Any]]]:
        """As far as the last whole line."""
        with self._reading(1):
            lines = self._file.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1]
        events = []
        for number, line in enumerate(lines, start=1):
            if line.strip():
                with self._reading(number):
                    event = json.loads(line)
                    events.append((number, event | {"row": max(int(event["row"]), 0)}))
        return events

    def _path(self, words: Mapping[str, Any]) -> ToolPath:
        return ToolPath(**words["options"] | {name: self._array(at) for name, at in words["stored"].items()})

    def _array(self, offset: int) -> np.ndarray:
        with (self._folder / files.PATHS).open("rb") as stream:
            stream.seek(offset)
            return np.lib.format.read_array(stream)


@contextmanager
def _arrays(file: Path, kind: str) -> Iterator[Mapping[str, Any]]:
    try:
        with np.load(file) as saved:
            yield saved
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{file}: not a run's {kind}: {error}") from None


def load_path(file: Path) -> ToolPath:
    with _arrays(file, "path") as saved:
        given = dict(saved)
        options = json.loads(str(given.pop("options")))
    is_old = "maker" not in options  # its run is scored against the curve that it followed, as that was drawn then
    return ToolPath(**options, **given, _source=Source(meets_poses=not is_old))


def _load_approach(file: Path) -> Spline | None:
    with _arrays(file, "plan") as saved:
        return _approach(saved["approach"].astype(float))


def _approach(table: np.ndarray) -> Spline | None:
    if not table.size:
        return None
    if table.shape[1:] != (WIDTH,) or not np.isfinite(table).all() or (np.diff(table[:, S]) < 0).any():
        raise ValueError(f"`approach` must be rows of {WIDTH} finite numbers, in order along the curve")
    return Spline(table, 1, False, True, np.arange(len(table), dtype=float)) if table[-1, S] > 0 else None
