"""A job that has been checked and planned, which `check`, `sim`, `run` and `export` each take further."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from rmpcc_gen.errors import InputError, NoPlan
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.planning.check import check_input
from rmpcc_gen.planning.plan import APPROACH_SPEED, Plan
from rmpcc_gen.plants.base import Plant, timing_of
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.run.cell import Cell
from rmpcc_gen.run.dry_run import DryRun
from rmpcc_gen.run.findings import Finding, Findings
from rmpcc_gen.run.log import RunLog
from rmpcc_gen.run.loop import Ending, Loop
from rmpcc_gen.run.preparation import Preparation, can_plan, prepare
from rmpcc_gen.run.record import run_settings
from rmpcc_gen.run.replanning import Replanner
from rmpcc_gen.run.resuming import Entry, digests
from rmpcc_gen.run.review import Reviewed, review
from rmpcc_gen.run.runner import Runner
from rmpcc_gen.run.sequence import Sequencer
from rmpcc_gen.run.surroundings import Surroundings
from rmpcc_gen.run.task import Task, ToStart, retune
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.planner import labelled, planner_of
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.scenario import Scenario
from rmpcc_gen.scenario.steps import GripperStep

THERE = 2e-4  # radians from `start` within which a real arm need not move
FROM_ANYWHERE = 0.25  # m/s, at most, of the first move of a run that enters its program in the middle
SAME_WIDTH = 0.001  # metres
HELD_UP = 10.0  # seconds for which it may be held up on its way there


def check_program(program: Program) -> None:
    """Raise an InputError for a job that must not be attempted. It needs no solver, and takes a moment."""
    if program.single:
        check_input(program.scenario)
    else:
        review(program)


@dataclass(frozen=True, eq=False)
class Job:
    program: Program
    controller: Controller
    tasks: tuple[Task, ...]
    q: np.ndarray  # how the arm, its hand and the parts are for the first of them
    grip: Grip
    cell: Cell = field(default_factory=Cell)
    entry: Entry | None = None
    prepared: Preparation | None = None  # of a job that is one whole path
    to_start: ToStart | None = None

    @classmethod
    def prepare(
        cls, program: Program, controller: Controller, entry: Entry | None = None, width: float | None = None
    ) -> Self:
        """For a program that has passed `check_program`. Raises an InputError if a step cannot be planned.

        `width` is that of a real hand's fingers.
        """
        if program.single and not entry:
            controller.grip = Grip(width)
            prepared = prepare(program.scenario, controller)
            job = cls.unchecked(program.scenario, controller, prepared.plan)
            return replace(job, program=program, prepared=prepared)
        if not can_plan(controller.config):
            doing = "resume a job" if program.single else "run a program"
            raise InputError(f"{program.file}: {controller.config.name} follows no plans, so it cannot {doing}")
        steps = entry.of(review(program)) if entry else review(program, width)
        _, cell, grip = steps[0]
        if entry and width is not None and not grip.held:
            steps, grip = _with_fingers(program, steps, width), Grip(width)
        q = program.start if entry is None or entry.q is None else entry.q
        tasks = Sequencer(program, controller, FROM_ANYWHERE if entry else math.inf).tasks(steps, q)
        return cls(program, controller, tuple(tasks), q, grip, cell, entry)

    @classmethod
    def unchecked(cls, scenario: Scenario, controller: Controller, plan: Plan | None = None) -> Self:
        """The path as it stands, or this plan for it."""
        program = Program.of(scenario)
        task = Task(program.steps[0], (Course(plan or scenario.path, *scenario.terms()),))
        return cls(program, controller, (task,), scenario.start, controller.grip)

    def coming_from(self, q: np.ndarray, obstacles: Sequence[Obstacle]) -> Self:
        """For a real arm that stands at `q`. Raises InputError if there is no clear way to the job's start."""
        if np.abs(q - self.q).max() <= THERE:
            return self
        program, controller = self.program, self.controller
        own, config = controller.config, _guarded(controller.config)
        retune(controller, config)
        controller.grip = self.grip
        try:
            planner = planner_of(controller, program.geometry, labelled(obstacles), **program.planning())
            plan = planner.to_posture(q, self.q)
        except NoPlan as refusal:
            raise InputError(f"{program.file}: start: {refusal}. Guide the arm nearer to `start` first") from None
        finally:
            retune(controller, own)
        course = Course(plan, APPROACH_SPEED, envelope=program.moves.envelope)
        return replace(self, to_start=ToStart(course, config, 2 * plan.approach_time + HELD_UP))

    @property
    def whole_path(self) -> bool:
        """Whether it is one path, from its start."""
        return self.program.single and not self.entry

    @property
    def plan(self) -> Plan | None:
        """Of a job that is one whole path, if it has one."""
        path = self.tasks[0].courses[0].path if self.whole_path else None
        return path if isinstance(path, Plan) else None

    @cached_property
    def findings(self) -> list[Finding]:
        """What will hold the arm up, or stop it."""
        with progress("checking the job"):
            if self.prepared:
                return Findings(self.program.scenario, self.controller.config, self.prepared).findings()
            return self._dry_run.findings()

    @property
    def warnings(self) -> list[str]:
        """Lines for `sim` and `run` to show. They attempt a job in spite of any finding."""
        return [f"warning: {finding.text}" for finding in self.findings]

    @property
    def seconds(self) -> float:
        """That it takes among the fixed obstacles; infinite if the arm will be stuck."""
        return self.prepared.rehearsal.seconds if self.prepared else self._dry_run.seconds

    def forecast(self) -> float:
        """The same among the moving obstacles too."""
        if all(placed.fixed for placed in self.program.obstacles):
            return self.seconds
        return self._rehearsed(among_moving=True).seconds

    def open_log(self, out: Path, plant: Plant, overwrite: bool, **more: Any) -> RunLog:
        """`more` is added to the plant's settings."""
        program, robot = self.program, self.program.geometry.robot
        scenario = program.settings() | (self.entry.settings() if self.entry else {})
        settings = run_settings(program.name, scenario, robot, self.controller, plant, **more)
        path = program.scenario.path if program.single else None
        return RunLog(out, robot.n, path, settings | {"files": digests(program)}, overwrite, self.plan)

    def ready(self, plant: Plant) -> None:
        """Put the controller at rest, for this plant."""
        self.controller.reset()
        self.controller.configure(**timing_of(plant, self.controller.config.shield.hold))
        self.controller.grip = self.grip

    def runner(self, loop: Loop, surroundings: Surroundings, in_real_time: bool = False) -> Callable[[], Ending]:
        """All that takes time is done now. Calling the result runs the job, and closes the loop."""
        surroundings.cell = self.cell
        replanner = Replanner(self.program, self.controller, in_real_time)
        runner = Runner(self.program, self.controller, loop, surroundings, replanner, self.q)
        return partial(runner.run, self.tasks, self.to_start)

    @cached_property
    def _dry_run(self) -> DryRun:
        return self._rehearsed(among_moving=False)

    def _rehearsed(self, among_moving: bool) -> DryRun:
        return DryRun(self.program, self.controller, self.tasks, (self.q, self.grip, self.cell), among_moving)


def _with_fingers(program: Program, steps: list[Reviewed], width: float) -> list[Reviewed]:
    """For real fingers at `width`, which may not be as the skipped steps would have left them."""
    _, cell, grip = steps[0]
    if not program.moves_fingers or grip.width is None:
        return [step._replace(grip=replace(step.grip, width=width)) for step in steps]
    if abs(width - grip.width) < SAME_WIDTH:
        return steps
    return [Reviewed(GripperStep(0, "fingers", str(program.file), grip.width), cell, Grip(width)), *steps]


def _guarded(config: ControllerConfig) -> ControllerConfig:
    """A controller that cannot follow a plan keeps its margins, and takes the default for the rest."""
    if can_plan(config):
        return config
    default = ControllerConfig()
    horizon = default.horizon.model_copy(update=config.shape()["horizon"])
    return default.model_copy(update={"margins": config.margins, "horizon": horizon})
