"""A program's steps run by the one loop on an ideal arm, ahead of time, and what that shows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rmpcc_gen.obstacles.view import View
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.plants.kinematic import KinematicPlant
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.run.cell import Cell
from rmpcc_gen.run.events import is_move
from rmpcc_gen.run.findings import Finding, Findings
from rmpcc_gen.run.hand import simulated_gripper
from rmpcc_gen.run.loop import Loop
from rmpcc_gen.run.memory import MemoryLog
from rmpcc_gen.run.preparation import Preparation
from rmpcc_gen.run.rehearsal import SPACING, Rehearsal
from rmpcc_gen.run.replanning import Replanner
from rmpcc_gen.run.runner import Runner
from rmpcc_gen.run.surroundings import Surroundings
from rmpcc_gen.run.task import Task
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.step import Mode
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.steps import PathStep, WaitStep
from rmpcc_gen.signals import Signals


class DryRun:
    """Among the fixed obstacles alone, it ends as soon as the arm is blocked. `controller` is left as it was.

    An input that is not simulated is not waited for.
    """

    def __init__(
        self,
        program: Program,
        controller: Controller,
        tasks: Sequence[Task],
        start: tuple[np.ndarray, Grip, Cell],
        among_moving: bool,
    ) -> None:
        self._program, self._config, self._tasks = program, controller.config, tasks
        q, grip, cell = start
        trial = Controller(controller.robot, controller.config)
        trial.configure(delay=0, lag=0)
        trial.grip = grip
        fixed = View(list(program.fixed_obstacles().values()))
        surroundings = Surroundings(program.view_at if among_moving else lambda _: fixed)
        surroundings.cell = cell
        self._log = MemoryLog(every=max(round(SPACING / trial.period), 1))
        with progress("rehearsing the job") as advance:
            loop = Loop(
                trial,
                KinematicPlant(q, trial.period),
                surroundings.look,
                self._log,
                program.geometry.robot.acceleration,
                lambda _: advance(self._log.number / len(program.steps)),
                signals=Signals.simulated(program.signals),
                gripper=simulated_gripper(program.geometry, grip),
            )
            replanner = Replanner(program, trial, False) if among_moving else None
            runner = Runner(program, trial, loop, surroundings, replanner, q)
            self._ending = runner.run([task for task in tasks if _can_be_simulated(program, task)])
        if self._ending.outcome == "interrupted":
            raise KeyboardInterrupt
        self.seconds = loop.reading.t if loop.reading and self._ending.outcome == "arrived" else math.inf

    def findings(self) -> list[Finding]:
        found = [Finding(False, text) for text in self._program.warnings]
        return list(dict.fromkeys([*found, *self._of_paths(), *self._of_end()]))

    def _of_paths(self) -> Iterator[Finding]:
        """Of each that was finished, the first time that it was."""
        log = self._log
        tasks = {id(course.path): task for task in self._tasks for course in task.courses if not is_move(course)}
        ends = [row for row, _ in log.courses[1:]] + [len(log.t)] * math.isfinite(self.seconds)
        seen = set()
        for (first, course), end in zip(log.courses, ends, strict=False):
            task, plan = tasks.get(id(course.path)), course.path
            if task and isinstance(plan, Plan) and plan.path not in seen:
                seen.add(plan.path)
                yield from self._of_path(task, plan, slice(first, end))

    def _of_path(self, task: Task, plan: Plan, rows: slice) -> Iterator[Finding]:
        step, planner = task.step, task.planner
        assert isinstance(step, PathStep)
        assert planner
        steps = self._log.steps[rows]
        s = np.array([each.s for each in steps])
        count = int(np.argmax(s >= s[-1])) + 1  # the arm may go on waiting at its end
        t, q = np.array(self._log.t[rows][:count]), np.array(self._log.q[rows][:count])
        errors = np.array([(each.contour_error, each.orientation_error) for each in steps[:count]])
        joining = np.array([each.mode == Mode.JOINING for each in steps[:count]])
        causes = [each.cause for each in steps[:count]]
        rehearsal = Rehearsal(t - t[0], s[:count], q, errors, joining, causes, False, t[-1] - t[0])
        route = planner.route(plan.path, q[0], step.tolerance, step.free_axis)
        job = self._program.job_of(step, start=q[0], start_given=False, obstacles=())
        for finding in Findings(job, self._config, Preparation(planner, route, plan, rehearsal)).findings():
            if not finding.fatal and finding.text not in job.warnings:
                yield Finding(False, f"{step.place}: {finding.text}")

    def _of_end(self) -> Iterator[Finding]:
        ending, program = self._ending, self._program
        if ending.outcome == "arrived":
            return
        place = program.steps[self._log.number - 1].place if self._log.number else program.file
        if ending.outcome == "timeout" and self._log.t[-1] > program.timeout - 2 * SPACING:
            yield Finding(True, f"{place}: the job has only come to here at its `timeout` of {program.timeout:g} s")
        else:
            yield Finding(True, f"{place}: the arm stops here, for {ending.cause or 'want of progress'}")


def _can_be_simulated(program: Program, task: Task) -> bool:
    return not isinstance(task.step, WaitStep) or all(name in program.signals for name in task.step.values)
