"""Writing a run as it happens. docs/runs.md has the formats."""

from __future__ import annotations

import json
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.tree import Indexed
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.obstacles.words import to_json
from rmpcc_gen.run import folder as files
from rmpcc_gen.run.events import Events, path_parts
from rmpcc_gen.run.surfaces import SurfaceWriter
from rmpcc_gen.run.targets import TargetWriter
from rmpcc_gen.runtime.step import Step
from rmpcc_gen.writing import whole_folder, write_error, write_json

if TYPE_CHECKING:
    from rmpcc_gen.path.tool_path import ToolPath
    from rmpcc_gen.planning.plan import Plan
    from rmpcc_gen.robot.grip import Grip
    from rmpcc_gen.runtime.course import Course
    from rmpcc_gen.runtime.streams import Pace, Sent

FLUSH = 0.05  # seconds between writes: the most that a kill can lose

TEXTS = ("step", "mode", "status", "cause")
FLAGS = ("outside_tolerance", "crowded", "qp_capped", "guarded", "late")
_NUMBERS = [name for name in Step._fields if name not in ("dq", "packed_pose", *TEXTS)]
# A cause names the user's links and feeds, and must stay one cell to any reader of CSV.
_CELL = str.maketrans({",": ";", "#": " ", '"': "'"} | dict.fromkeys(map(chr, [*range(32), 0x85, 0x2028, 0x2029]), " "))


class Changes:
    """A file of obstacles, with a line for each row in which some change."""

    def __init__(self, file: Path, surfaces: SurfaceWriter) -> None:
        self._changes: deque[tuple[dict[str, Any], dict[int, Indexed]]] = deque()
        self._path = file
        self._surfaces = surfaces
        self._before: Sequence[Obstacle] = ()

    def add(self, row: int, obstacles: Sequence[Obstacle]) -> None:
        before, self._before = self._before, tuple(obstacles)
        changed = {
            index: obstacle
            for index, obstacle in enumerate(obstacles)
            if index >= len(before) or (obstacle is not before[index] and _differ(obstacle, before[index]))
        }
        if changed or len(obstacles) != len(before):
            words = {index: to_json(obstacle) for index, obstacle in changed.items()}
            surfaces = {index: obstacle for index, obstacle in changed.items() if isinstance(obstacle, Indexed)}
            self._changes.append(({"row": row, "count": len(obstacles), "set": words}, surfaces))

    def flush(self) -> None:
        lines = b"".join([self._line(*self._changes.popleft()) for _ in range(len(self._changes))])
        if lines:
            with self._path.open("ab") as file:
                file.write(lines)

    def _line(self, change: dict[str, Any], surfaces: dict[int, Indexed]) -> bytes:
        for index, surface in surfaces.items():
            change["set"][index] |= self._surfaces.words(surface)
        return _encoded(change) + b"\n"


def _differ(one: Obstacle, other: Obstacle) -> bool:
    return one._record != other._record or one != other or one.name != other.name


def _encoded(change: dict[str, Any]) -> bytes:
    """msgspec is the quicker, but it writes null for the NaN of a failed measurement."""
    with suppress(UnicodeError):
        if b"null" not in (line := msgspec.json.encode(change)):
            return line
    return json.dumps(change, separators=(",", ":")).encode()


def _taken(queue: deque[str], count: int) -> bytes:
    return "".join(queue.popleft() for _ in range(count)).encode(errors="replace")


class RunLog:
    """`add` only queues a row. A thread does the writing, so that a slow disk cannot hold up a step.

    `path` and `plan` are those of a job that has one path.
    """

    estimates = True

    def __init__(
        self,
        folder: Path,
        n: int,
        path: ToolPath | None,
        settings: dict[str, Any],
        overwrite: bool = False,
        plan: Plan | None = None,
    ) -> None:
        files.check_folder(folder, overwrite)
        self.folder = folder
        self.error: OSError | None = None
        joints = [f"{kind}{joint + 1}" for kind in ("q", "dq") for joint in range(n)]
        columns = ["t", *joints, *_NUMBERS, "time_step", "self_distance_estimate", "clearance_estimate", "late"]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name in files.FILES if overwrite else ():
                (folder / name).unlink(missing_ok=True)
            self._table = (folder / files.LOG).open("xb")  # of two runs started together, one fails here
            self._begin(path, plan, settings, [*columns, *TEXTS])
        except OSError as error:
            raise write_error(error, f"{folder}: cannot write a run here") from None
        self._format = ",".join(["%.9f"] * (1 + 2 * n) + ["%.7g"] * (len(_NUMBERS) + 4) + ["%s"] * len(TEXTS)) + "\n"
        self._rows: deque[str] = deque()
        surfaces = SurfaceWriter(folder / files.SURFACES)
        self._seen = Changes(folder / files.OBSTACLES, surfaces)
        self._truth = Changes(folder / files.TRUTH, surfaces)
        self._events = Events(folder, path, surfaces)
        self._targets = TargetWriter(folder / files.TARGETS, n)
        self._step_name = "path" if path else "hold"  # until a step begins
        self._count = 0
        self._closing = threading.Event()
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    @property
    def fault(self) -> str:
        return f"log: cannot write in {self.folder}: {self.error.strerror}" if self.error else ""

    def begin_step(self, number: int, name: str, kind: str) -> None:
        """The rows that follow belong to it."""
        self._step_name = name.translate(_CELL)
        self._events.step(self._count, {"number": number, "name": name, "kind": kind})

    def begin_course(self, course: Course) -> None:
        self._events.course(self._count, course)

    def begin_stream(self, pace: Pace) -> None:
        self._events.stream(self._count, pace)

    def add_targets(self, sent: Sent) -> None:
        self._targets.add(self._count, sent)

    def begin_grip(self, grip: Grip) -> None:
        self._events.grip(self._count, grip)

    def add(
        self,
        t: float,
        q: np.ndarray,
        step: Step,
        seconds: float,
        estimate: tuple[float, float],
        late: bool,
        view: View,
    ) -> None:
        self._seen.add(self._count, view.obstacles)
        if view.truth is not None:
            self._truth.add(self._count, view.truth)
        numbers = (t, *q.tolist(), *step.dq.tolist(), *(getattr(step, name) for name in _NUMBERS), seconds, *estimate)
        texts = self._step_name, step.mode, step.status, step.cause.translate(_CELL)
        self._rows.append(self._format % (*numbers, late, *texts))
        self._count += 1

    def close(self) -> None:
        self._closing.set()
        self._writer.join()

    def _begin(self, path: ToolPath | None, plan: Plan | None, settings: dict[str, Any], columns: list[str]) -> None:
        """If that fails it leaves no file, so the folder can be used again."""
        try:
            with whole_folder(self.folder):
                (self.folder / files.OBSTACLES).touch()
                if path:
                    _save_path(self.folder / files.PATH, path)
                else:
                    (self.folder / files.EVENTS).touch()
                if plan:
                    plan._save(self.folder / files.PLAN)
                write_json(self.folder / files.SETTINGS, {"version": files.VERSION, **settings})
                self._table.write(",".join(columns).encode() + b"\n")
                self._table.flush()
        except OSError:
            (self.folder / files.LOG).unlink()
            self._table.close()
            raise

    def _write(self) -> None:
        try:
            with self._table:
                while not self._closing.wait(FLUSH):
                    self._flush()
                self._flush()
        except OSError as error:
            self.error = error

    def _flush(self) -> None:
        """Events and obstacles go first, so that no row on the disk lacks its own."""
        rows = len(self._rows)
        self._events.flush()
        self._targets.flush()
        self._seen.flush()
        self._truth.flush()
        self._table.write(_taken(self._rows, rows))
        self._table.flush()


def _save_path(file: Path, path: ToolPath) -> None:
    options, arrays = path_parts(path)
    np.savez(file, options=json.dumps(options), **arrays)
