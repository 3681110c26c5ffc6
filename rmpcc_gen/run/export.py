"""A job as a folder for a C or C++ host. docs/c.md has the formats."""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from rmpcc_gen.codegen.build import ensure
from rmpcc_gen.obstacles.words import to_json
from rmpcc_gen.run.job import Job
from rmpcc_gen.run.review import Reviewed, review
from rmpcc_gen.runtime.job_file import job_file
from rmpcc_gen.scenario.steps import GripStep, MoveStep, PathStep
from rmpcc_gen.writing import whole_folder, write_error, write_json

PROGRAM, VERSION = "program.json", 1


def export_job(job: Job, out: Path) -> list[str]:
    """Whole or not at all. Returns what the user should know."""
    solver = ensure(job.controller.robot, job.controller.config)  # the controller's own may start with another tool
    try:
        with whole_folder(out):
            shutil.copytree(solver, out, symlinks=True, ignore=shutil.ignore_patterns("source"), dirs_exist_ok=True)
            files = _write_courses(job, out)
            if not job.whole_path:
                steps = [_words(*each) for each in zip(review(job.program), files, strict=True)]
                write_json(out / PROGRAM, {"version": VERSION, "start": job.q, "width": job.grip.width, "steps": steps})
    except OSError as error:
        raise write_error(error, f"cannot write in {out}") from None
    notes = ["job.bin holds a plan, so the arm must begin at rest at the scenario's `start`"] if job.plan else []
    if not job.whole_path:
        notes.append(f"{PROGRAM} lists the steps for the host to do in turn, from the arm at rest at its `start`")
    if job.program.obstacles:
        notes.append("the scenario's obstacles are not in job.bin: the host gives obstacles to each step")
    return notes


def _write_courses(job: Job, out: Path) -> list[list[str]]:
    """A file for each. Returns their names, by step."""
    names: Iterator[str] = itertools.chain(["job.bin"], (f"job-{number}.bin" for number in itertools.count(2)))
    written = []
    for task in job.tasks:
        written.append(list(itertools.islice(names, len(task.courses))))
        for name, course in zip(written[-1], task.courses, strict=True):
            (out / name).write_bytes(job_file(course, job.controller.config, len(job.q)))
    return written


def _words(reviewed: Reviewed, files: list[str]) -> dict[str, Any]:
    step, cell, _ = reviewed
    words = {"name": step.name, "kind": step.KIND, "near": sorted(cell.near)}
    if isinstance(step, PathStep | MoveStep):
        return words | {"files": files}
    words |= {each.name: getattr(step, each.name) for each in fields(step) if each.name not in ("number", "place")}
    return words | ({"obstacle": to_json(cell.parts[step.part])} if isinstance(step, GripStep) else {})
