"""Where a run enters its program, for `--from` and `--resume`."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import suggestion
from rmpcc_gen.path.process import OUTPUT, START
from rmpcc_gen.path.remainder import Remainder
from rmpcc_gen.path.spline import Spline
from rmpcc_gen.run.reading import Run, read_run
from rmpcc_gen.run.review import Reviewed, review
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.setup import Setup
from rmpcc_gen.scenario.steps import PathStep

OVERLAP, MOST_OVERLAP = 0.002, 0.1  # metres
_FINISHED = 5e-4  # metres of a stretch of output that may be left, for it to count as done


class Entry(NamedTuple):
    number: int  # of the first step to be done
    s: float = 0.0  # the length of its path that is skipped
    q: np.ndarray | None = None  # where the run that is resumed left the arm
    resumes: str | None = None  # that run's folder

    def settings(self) -> dict[str, Any]:
        return {"from_step": self.number, "from_s": self.s, "resumes": self.resumes}

    def of(self, steps: list[Reviewed]) -> list[Reviewed]:
        """What is left to do. A path that is entered inside one of several laps comes twice: that lap, and the rest."""
        first, *later = steps[self.number - 1 :]
        if not self.s:
            return [first, *later]
        step = first.step
        assert isinstance(step, PathStep)
        rest = Remainder(step.path, self.s)
        return [*(first._replace(step=replace(step, path=path)) for path in (rest, rest.after) if path), *later]

    def words(self, program: Program) -> str:
        along = f", {1e3 * self.s:.1f} mm along its path" * bool(self.s)
        return f"step {self.number} ({program.steps[self.number - 1].name}){along}"


def digests(setup: Setup) -> dict[str, str]:
    """Of the files that a job was read from, by their names beside the scenario."""
    found = {}
    for file in setup.sources:
        try:
            with file.open("rb") as content:
                found[os.path.relpath(file, setup.file.parent)] = hashlib.file_digest(content, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}") from None
    return found


def entry_of(
    program: Program, from_step: str | None, resume: Path | None, overlap: float | None, holding: str | None
) -> tuple[Program, Entry | None]:
    """From the options of `sim` and `run`. A program that is resumed gets the `start` that it had then."""
    if from_step is not None and resume is not None:
        raise InputError("give --from or --resume, not both")
    if overlap is not None and not (resume and 0 <= overlap <= MOST_OVERLAP):
        raise InputError(f"--overlap must be from 0 to {MOST_OVERLAP:g} m, and needs --resume")
    if resume is not None:
        run = read_run(resume, program.geometry)
        _check_same_job(program, run)
        program = program.starting_at(np.array(run.settings["scenario"]["start"]))
        entry = _where_it_stopped(program, run, OVERLAP if overlap is None else overlap)
        sure = not run.cause.startswith(("grasp", "gripper"))
    elif from_step is not None:
        entry, sure = Entry(_number(program, from_step)), False
    elif holding is not None:
        raise InputError("--holding needs --from or --resume")
    else:
        return program, None
    _check_held(program, entry, holding, sure)
    return program, None if entry == (1, 0.0, None, None) else entry


def place_to_go_on(spline: Spline, s: np.ndarray, output: np.ndarray, overlap: float) -> float:
    """Where to take up a path that was broken off, from the `s` and the output of each period on it."""
    if spline.process is None:
        return float(s[-1])
    on = np.flatnonzero(output)
    covered = float(s[on].max()) if len(on) else float(s.min())
    for start, end in _beads(spline, covered):
        if len(on) and start <= covered and (end == start or covered < end - _FINISHED):
            if end > start or s.max() <= end + _FINISHED:  # a spot is done again, unless the tool has left it
                return max(covered - overlap, start)
        elif start >= covered:
            return min(float(s[-1]), start)
    return max(float(s[-1]), covered)


def _beads(spline: Spline, s: float) -> list[tuple[float, float]]:
    """Where the output comes on and goes off, on the lap of `s` and those beside it."""
    assert spline.process is not None
    lap = int(s // spline.lap)
    laps = np.arange(max(lap - 1, 0), min(lap + 2, spline.laps))
    edges = np.r_[np.add.outer(laps * spline.lap, spline.process[:, START]).ravel(), (laps[-1] + 1) * spline.lap]
    on = np.r_[False, np.tile(spline.process[:, OUTPUT] != 0, len(laps)), False]
    changes = edges[np.flatnonzero(np.diff(on))].tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def _number(program: Program, given: str) -> int:
    names = [step.name for step in program.steps]
    found = [number for number, name in enumerate(names, start=1) if name == given]
    if len(found) > 1:
        raise InputError(f"--from: steps {found[0]} and {found[1]} are both named {given}; give the number")
    if found:
        return found[0]
    if given.isdecimal() and 1 <= int(given[:9]) <= len(names):
        return int(given)
    hint = suggestion(given, names) or f"; the steps are {', '.join(names[:20])}{', …' * (len(names) > 20)}"
    raise InputError(f"--from: {program.file} has no step {given}{hint}")


def _check_same_job(program: Program, run: Run) -> None:
    where = f"--resume {run.folder}"
    then, now = run.settings.get("files"), digests(program)
    if not isinstance(then, dict):
        raise InputError(f"{where}: that run does not record its files, so it cannot be told to be of this job")
    if changed := [name for name in {**now, **then} if then.get(name) != now.get(name)]:
        raise InputError(
            f"{where}: the job's files have changed since that run: {', '.join(changed[:10])}. "
            "Put them back, or choose a step with --from"
        )
    if {**run.settings["robot"], "driver": None} != {**json.loads(program.robot.model_dump_json()), "driver": None}:
        raise InputError(f"{where}: the robot has changed since that run")
    if run.summary.get("ended", run.outcome) == "arrived":
        raise InputError(f"{where}: that run arrived, so nothing is left to do")


def _where_it_stopped(program: Program, run: Run, overlap: float) -> Entry:
    scenario, good = run.settings["scenario"], np.isfinite(run.q).all(axis=1)
    q = run.q[good][-1] if good.any() else program.start
    entered = Entry(scenario.get("from_step", 1), scenario.get("from_s", 0.0), q, str(run.folder.resolve()))
    if not run.steps or not run.steps[-1].number:
        return entered
    last = run.steps[-1]
    if last.kind in ("grip", "release"):
        part = review(program)[last.number - 1].step.part  # type: ignore[attr-defined]
        holds, lacks = (last.number + 1, last.number)[:: 1 if last.kind == "grip" else -1]
        raise InputError(
            f"--resume {run.folder}: that run ended in step {last.number} ({last.name}), so it is not known whether "
            f"{part} is held. Look, and give `--from {holds} --holding {part}` if it is, or `--from {lacks}` if not"
        )
    legs = [leg for leg in run.legs if leg.rows.start >= last.rows.start and not leg.move]
    if not legs:
        return entered if last.number == entered.number else entered._replace(number=last.number, s=0.0)
    s = np.concatenate([leg.begin + run.log["s"][leg.rows] for leg in legs])
    output = np.concatenate([run.log["output"][leg.rows] for leg in legs])
    return entered._replace(number=last.number, s=place_to_go_on(legs[-1].path.spline(), s, output, overlap))


def _check_held(program: Program, entry: Entry, holding: str | None, sure: bool) -> None:
    """`sure` says that a log shows what the program had in hand."""
    held = review(program)[entry.number - 1].cell.held
    where = f"{program.file}: {entry.words(program)}"
    if holding is not None and holding != held:
        raise InputError(f"--holding {holding}: at {where}, the program holds {held or 'nothing'}")
    if held and holding is None and not sure:
        raise InputError(
            f"{where}: begins with {held} in the hand, and it is not known whether it is there. "
            f"If it is, as the program gripped it, give `--holding {held}`. If not, start before its grip"
        )
