"""Writing what a run was doing in each row: its step, its course and its grip. docs/runs.md has the format."""

from __future__ import annotations

import io
import json
import weakref
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.obstacles.tree import Indexed
from rmpcc_gen.obstacles.words import to_json
from rmpcc_gen.path.remainder import whole_of
from rmpcc_gen.path.tolerance import as_tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.move import Move
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.robot.grip import Grip, Held
from rmpcc_gen.run import folder as files
from rmpcc_gen.run.surfaces import SurfaceWriter
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.streams import Pace
from rmpcc_gen.scenario.envelope import as_envelope
from rmpcc_gen.writing import plain


def is_move(course: Course) -> bool:
    """Whether the course takes the arm somewhere, and has no path of the user's."""
    plan = course.path
    return isinstance(plan, Move) or (isinstance(plan, Plan) and plan.path.length == 0)


def path_parts(path: ToolPath) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments that make it again: those that are no arrays, and those that are."""
    given = {"positions": path.positions, "quaternions": path.quaternions, **path.options}
    arrays = {name: value for name, value in given.items() if isinstance(value, np.ndarray)}
    return {name: value for name, value in given.items() if name not in arrays}, arrays


def _stream_words(pace: Pace) -> dict[str, Any]:
    return {
        "kind": "stream",
        "speed": pace.speed,
        "turn_speed": pace.turn_speed,
        "tolerance": pace.tolerance and asdict(pace.tolerance),
        "envelope": pace.envelope._words(),
    }


class Events:
    """The methods that take a row only queue it, and `flush` does the work. `own` is the path that `path.npz` holds."""

    def __init__(self, folder: Path, own: ToolPath | None, surfaces: SurfaceWriter) -> None:
        self._folder, self._own, self._surfaces = folder, own, surfaces
        self._queue: deque[tuple[int, str, Callable[[], Any]]] = deque()
        self._paths: weakref.WeakKeyDictionary[ToolPath, dict[str, Any]] = weakref.WeakKeyDictionary()
        self._size = 0

    def step(self, row: int, words: dict[str, Any]) -> None:
        self._queue.append((row, "step", lambda: words))

    def course(self, row: int, course: Course) -> None:
        self._queue.append((row, "course", partial(self._course_words, course)))

    def stream(self, row: int, pace: Pace) -> None:
        self._queue.append((row, "course", partial(_stream_words, pace)))

    def grip(self, row: int, grip: Grip) -> None:
        self._queue.append((row, "grip", lambda: {"width": grip.width, "held": list(map(self._held_words, grip.held))}))

    def flush(self) -> None:
        events = [self._queue.popleft() for _ in range(len(self._queue))]
        lines = [json.dumps(plain({"row": row, kind: words()})) + "\n" for row, kind, words in events]
        if lines:
            with (self._folder / files.EVENTS).open("a", encoding="utf-8") as file:
                file.writelines(lines)

    def _course_words(self, course: Course) -> dict[str, Any]:
        given = course.path
        plan = given if isinstance(given, Plan) else None
        path, begin = whole_of(given.path if isinstance(given, Plan) else given)
        tolerance = plan.tolerance if plan else as_tolerance(course.tolerance)
        words = {
            "kind": "move" if is_move(course) else "path",
            "path": "own" if path is self._own else self._path_words(path),
            "begin": begin,
            "speed": course.speed,
            "turn_speed": course.turn_speed,
            "tolerance": tolerance and asdict(tolerance),
            "free_axis": bool(course.free_axis or path.free_axis or (plan and plan.free_axis)),
            "envelope": as_envelope(course.envelope)._words(),
        }
        if plan and len(plan._approach):
            words["approach"] = self._store(plan._approach)
        return words

    def _held_words(self, held: Held) -> dict[str, Any]:
        words = to_json(held.obstacle)
        if isinstance(held.obstacle, Indexed):
            words |= self._surfaces.words(held.obstacle)
        return {"obstacle": words, "q": held.q, "mass": held.mass}

    def _path_words(self, path: ToolPath) -> dict[str, Any]:
        """A path is written once, however often it is followed."""
        if path not in self._paths:
            options, arrays = path_parts(path)
            stored = {name: self._store(values) for name, values in arrays.items()}
            self._paths[path] = {"options": options, "stored": stored}
        return self._paths[path]

    def _store(self, values: np.ndarray) -> int:
        content = io.BytesIO()
        np.save(content, values)
        offset = self._size
        with (self._folder / files.PATHS).open("ab") as file:
            self._size += file.write(content.getbuffer())
        return offset
