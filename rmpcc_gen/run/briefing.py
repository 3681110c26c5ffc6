"""What `rmpcc run` shows before it asks whether to move the arm."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.path.spline import TOLERANCES
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.plants.base import Driver
from rmpcc_gen.plants.priority import real_time, real_time_kernel
from rmpcc_gen.run.job import FROM_ANYWHERE, Job
from rmpcc_gen.run.real_time import PRIORITY
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.scenario.envelope import as_envelope
from rmpcc_gen.scenario.scenario import Scenario
from rmpcc_gen.scenario.steps import PathStep, SetStep, WaitStep
from rmpcc_gen.signals import PROCESS

MOST_NAMED = 12  # steps
PAPER_WARNING = (
    "this controller uses the paper's distance networks, which can err by more than its margins. "
    "The arm may touch an obstacle or itself. Use it to compare with the paper, in a cell where contact does no harm"
)


def briefing(job: Job, plant: Driver, feed: str | None, live: Sequence[Obstacle], out: Path) -> str:
    """`live` has the obstacles that the feed now reports."""
    program, controller = job.program, job.controller
    config = controller.config
    seen = f"{len(live)} now from {feed}" if feed else "no feed, so the arm sees nothing that is really there"
    lines = [
        f"robot       {plant.title} ({program.robot.name})",
        f"controller  {config.name}, at {1 / controller.period:g} Hz",
        f"start       the arm {_start(job)}",
        *(_of_path(job) if job.whole_path else _of_program(job)),
        *_of_signals(job),
        f"obstacles   {len(program.settings()['obstacles'])} virtual; {seen}",
    ]
    if config.guard.enabled and any(obstacle.max_speed for obstacle in [*program.obstacles_at(0.0), *live]):
        touched = config.shield.contact_speed
        lines.append(
            f"people      a link is {f'at {touched:g} m/s or less' if touched else 'at rest'} before it can be touched"
        )
    lines += [f"log         {out}", *job.warnings]
    if config.networks == "paper":
        lines.append(f"warning: {PAPER_WARNING}")
    if not real_time_kernel():
        lines.append("warning: this kernel is not real-time; a real robot may stop for lost packets")
    if not (real_time(PRIORITY) and real_time(0)):
        lines.append("warning: this user may not take real-time priority; see docs/hardware.md")
    return "\n".join(lines)


def _start(job: Job) -> str:
    if job.entry:
        return f"goes from where it is to {job.entry.words(job.program)}, at {FROM_ANYWHERE:g} m/s at most"
    way = job.to_start and job.to_start.course.path
    return f"is away from `start`: {way._approach_words()}" if isinstance(way, Plan) else "is there already"


def _duration(job: Job) -> str:
    takes = f"about {job.seconds:.0f} s" if math.isfinite(job.seconds) else "but the arm will not reach its end"
    return f"{takes}; given up after {job.program.timeout:g} s"


def _of_path(job: Job) -> list[str]:
    scenario, lines = job.program.scenario, []
    if job.plan and len(job.plan.approach):
        lines.append(f"approach    the arm takes another posture for the path: {job.plan._approach_words()}")
    return [
        *lines,
        f"path        {scenario.name}: {scenario.path.length:.2f} m at {scenario.speed:g} m/s, {_duration(job)}",
        f"envelope    {_envelope(scenario, job.controller)}",
    ]


def _of_program(job: Job) -> list[str]:
    program, steps = job.program, [task.step for task in job.tasks]
    names = ", ".join(step.name for step in steps[:MOST_NAMED]) + ", …" * (len(steps) > MOST_NAMED)
    courses = [course for task in job.tasks for course in task.courses]
    fastest = max((as_envelope(course.envelope)._top_speed(course.speed) for course in courses), default=0.0)
    lines = [
        f"program     {program.name}: {len(steps)} steps, {_duration(job)}",
        f"steps       {names}",
        f"envelope    the tool keeps under {fastest:.3g} m/s, and moves freely between the paths",
    ]
    if program.moves_fingers:
        lines.append(f"hand        the fingers will move, and begin with {job.cell.held or 'nothing'} in them")
    return lines


def _of_signals(job: Job) -> Iterator[str]:
    steps, wiring = job.program.steps, job.program.io
    if wiring.outputs or wiring.inputs:
        outputs, inputs = (", ".join(each) or "none" for each in (wiring.outputs, wiring.inputs))
        yield f"signals     outputs: {outputs}; inputs: {inputs}"
    elif names := {name: None for step in steps if isinstance(step, SetStep | WaitStep) for name in step.values}:
        yield f"signals     simulated, since there is no `io`: {', '.join(names)}"
    if PROCESS not in wiring.outputs and any(isinstance(step, PathStep) and _has_output(step) for step in steps):
        yield f"process     nothing will be switched, since `io` has no output `{PROCESS}`"


def _has_output(step: PathStep) -> bool:
    outputs = step.path.options["outputs"]
    return outputs is not None and bool(outputs.any())


def _envelope(scenario: Scenario, controller: Controller) -> str:
    if not controller.config.guard.enabled:
        return "none: this controller has no guard, so nothing bounds how the arm avoids"
    envelope, plain, given = scenario.envelope, controller.config.tunnel, scenario.tolerance or Tolerance()
    own = scenario.path.spline().table[:, TOLERANCES].max(axis=0)
    position = min(filter(None, (own[0], given.position)), default=plain.position)
    orientation = min(filter(None, (own[1], given.orientation)), default=plain.orientation)
    distance, angle = envelope._deviations(position, orientation)
    words = f"the tool keeps under {envelope._top_speed(scenario.speed):.3g} m/s, and within {1e3 * distance:.0f} mm"
    words += f" and {np.degrees(angle):.1f}° of its path"
    if envelope.acceleration:
        words += f"; it accelerates by {envelope.acceleration:g} m/s² at most"
    if envelope.arm_speed:
        words += f"; no point of the arm passes {envelope.arm_speed:g} m/s"
    return words
