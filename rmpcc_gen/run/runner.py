"""Doing a job's steps, one period of the loop at a time."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.errors import InputError, NoPlan
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.events import is_move
from rmpcc_gen.run.loop import Ended, Ending, Loop
from rmpcc_gen.run.replanning import STAYED_FOR, Replanner, starts_elsewhere
from rmpcc_gen.run.resuming import place_to_go_on
from rmpcc_gen.run.surroundings import Surroundings
from rmpcc_gen.run.task import Task, ToStart, retune
from rmpcc_gen.run.timeline import TO_START
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.step import Status, Step
from rmpcc_gen.scenario.setup import Setup
from rmpcc_gen.scenario.steps import GripperStep, GripStep, ReleaseStep, SetStep, WaitStep

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller

DWELL = 0.1  # seconds of `arrived` that end a run
PATIENCE = 2.0  # seconds to wait at rest for a view of the obstacles to come back
WAIT = "wait: "  # begins the cause of a row in which an input is awaited
OFF_PLAN = "plan: "  # begins that of an arm which is not where its course starts
ON_THE_WAY = " on the way to the start"  # ends the cause of a run that got no further
FIRST_RETRY, LAST_RETRY = 1.0, 8.0  # seconds between two attempts to plan again, which double


class _Next(NamedTuple):
    """A course for the controller's queue, so that the arm need not settle before it."""

    course: Course
    step: tuple[int, str, str] | None  # that begins with it


class Runner:
    """The arm is at rest at `q`. With no `replanner`, as in a rehearsal, the run ends as soon as it is blocked."""

    def __init__(
        self,
        setup: Setup,
        controller: Controller,
        loop: Loop,
        surroundings: Surroundings,
        replanner: Replanner | None,
        q: np.ndarray,
    ) -> None:
        self._setup, self._controller, self._loop, self._surroundings = setup, controller, loop, surroundings
        self._robot: Robot = setup.geometry.robot
        self._replanner = replanner
        self._allowed = self._deadline = setup.timeout  # seconds, and the plant's time at which they are over
        self._t, self._q = -controller.period, q  # of the last period
        self._sure = 0.0  # when the view was last in no doubt
        self._seen: deque[Sequence[Obstacle]] = deque(maxlen=round(STAYED_FOR / controller.period))
        self._under_way = False  # the controller has gone on to the next course by itself

    def run(self, tasks: Sequence[Task], to_start: ToStart | None = None) -> Ending:
        """Closes the loop."""

        def work() -> Ending:
            if to_start:
                self._go_to_start(to_start)
            for task, following in itertools.zip_longest(tasks, tasks[1:]):
                if not self._under_way:
                    self._loop.begin_step(*_head(task))
                self._do(task, following)
            self._settle(Status.ARRIVED)
            return Ending("arrived")

        ending = self._loop.run(work)
        return ending._replace(cause=ending.cause + ON_THE_WAY) if math.isinf(self._surroundings.epoch) else ending

    def _go_to_start(self, way: ToStart) -> None:
        controller, own = self._controller, self._controller.config
        self._surroundings.epoch = math.inf
        self._allowed = self._deadline = way.timeout
        self._loop.begin_step(0, TO_START, "move")
        retune(controller, way.config)
        self._follow(way.course)
        self._settle(Status.FOLLOWING)
        retune(controller, own)
        self._surroundings.epoch = self._t + controller.period
        self._allowed = self._setup.timeout
        self._deadline = self._surroundings.epoch + self._allowed

    def _do(self, task: Task, following: Task | None) -> None:
        self._near(task.near)
        match step := task.step:
            case GripperStep():
                self._move_fingers(step.width)
            case GripStep():
                self._grip(step)
            case ReleaseStep():
                self._release(step)
            case SetStep():
                for name, value in step.values.items():
                    self._loop.signals.set(name, value)
                self._until(lambda: self._loop.signals.settled)
            case WaitStep():
                self._wait(step)
        for course, later in itertools.pairwise(task.courses):
            self._follow(course, then=_Next(later, None))
        if task.courses and following and following.courses:
            self._follow(task.courses[-1], then=_Next(following.courses[0], _head(following)))
        elif task.courses:
            self._follow(task.courses[-1], Status.FOLLOWING if following else Status.ARRIVED)

    def _near(self, parts: frozenset[str], touched: str | None = None) -> None:
        self._surroundings.cell = self._surroundings.cell.nearing(parts, touched)

    def _until(self, done: Callable[[], object]) -> None:
        """For a period at least, and with the arm where it is."""
        self._period()
        while not done():
            self._period()

    def _fingers_rest(self) -> bool:
        return not (self._loop.fingers and self._loop.fingers.busy)

    def _in_place(self) -> None:
        """An arm that is giving way must be back before the hand does anything."""
        while self._period().status != Status.ARRIVED and self._controller._course:
            pass

    def _move_fingers(self, width: float | None) -> None:
        if width is not None:
            assert self._loop.gripper
            self._loop.gripper.move(width)
        self._until(self._fingers_rest)

    def _grip(self, step: GripStep) -> None:
        self._in_place()
        cell = self._surroundings.cell
        self._near(cell.near, step.part)
        if step.width is not None:
            assert self._loop.gripper
            self._loop.gripper.grasp(step.width, step.force)
        self._until(self._fingers_rest)
        try:
            self._controller.attach(cell.parts[step.part], self._q, step.mass)
        except InputError as error:
            raise Ended("fault", f"grasp: {error}") from None
        self._surroundings.cell = cell.holding(step.part)

    def _release(self, step: ReleaseStep) -> None:
        self._in_place()
        held = next(held for held in self._controller.grip.held if held.name == step.part)
        cell = self._surroundings.cell.put_down(step.part, held.at(self._robot, self._q))
        self._controller.detach(step.part)
        self._surroundings.cell = cell.nearing(cell.near, step.part)
        self._move_fingers(step.width)

    def _wait(self, step: WaitStep) -> None:
        began, half, signals = self._t, self._controller.period / 2, self._loop.signals
        cause = ""
        while True:
            self._period(waiting=cause)
            awaited = [
                name if value is None else f"{name} to be {value:g}"
                for name, value in step.values.items()
                if (signals.get(name) == 0 if value is None else signals.get(name) != value)
            ]
            if not awaited and self._t - began > step.seconds - half:
                return
            cause = WAIT + " and ".join(awaited) if awaited else ""
            if step.timeout and self._t - began > step.timeout - half:
                raise Ended("timeout", f"timeout: still waiting for {' and '.join(awaited)} after {step.timeout:g} s")

    def _follow(self, course: Course, at_end: Status = Status.FOLLOWING, then: _Next | None = None) -> None:
        """Until the arm is at its end, or has gone on to the next."""
        courses = [course]
        while courses:
            course, *later = courses
            if self._replanner and not self._under_way and starts_elsewhere(course, self._q):
                courses = self._rejoin(course) + later
            elif later:
                courses = self._pursue(course, Status.FOLLOWING, None) + later
            else:
                courses = self._pursue(course, at_end, then if then and _meet(course, then.course) else None)

    def _pursue(self, course: Course, at_end: Status, then: _Next | None) -> list[Course]:
        """Returns nothing at its end, or else what is to take its place."""
        if not self._under_way:
            self._controller.follow(*course)
        self._under_way = queued = False
        start, done, outputs = self._q, [], []
        retry, pause = 0.0, FIRST_RETRY
        while True:
            step = self._period(at_end)
            self._under_way = queued and not step.queued
            if self._under_way or (step.status == Status.ARRIVED and not queued):
                return []
            if then and not queued:
                self._controller.queue(*then.course)
                self._loop.queued_step, queued = then.step, True
            done.append(step.s)
            outputs.append(step.output)
            way = [course] if step.cause.startswith(OFF_PLAN) else []
            if step.status == Status.BLOCKED and self._t >= retry:
                if self._may_go_round(course):
                    path = self._path_of(course, start)
                    s = place_to_go_on(path.spline(), np.array(done), np.array(outputs), 0)
                    way = self._way_round(course, path, s)
                retry, pause = self._t + pause, min(2 * pause, LAST_RETRY)
            if way:
                self._loop.queued_step = None
                return way

    def _way_round(self, course: Course, path: ToolPath, s: float) -> list[Course]:
        """Nothing if there is none, or if the arm has not stayed where it was blocked."""
        found = self._planning(course, path, s)
        while not found.done():
            if self._period().status != Status.BLOCKED:
                return []
        way = _result(found)
        return [] if way and starts_elsewhere(way[0], self._q) else way

    def _rejoin(self, course: Course) -> list[Course]:
        """The arm has been pushed out of the posture in which the course begins. It waits until there is a new plan."""
        pause = FIRST_RETRY
        while True:
            found = self._planning(course, self._path_of(course, self._q), 0.0)
            self._until(found.done)
            if way := _result(found):
                return way
            retry, pause = self._t + pause, min(2 * pause, LAST_RETRY)
            while self._t < retry:
                self._period(Status.BLOCKED, f"plan: {found.exception()}")
                if not starts_elsewhere(course, self._q):
                    return [course]

    def _may_go_round(self, course: Course) -> bool:
        """The plan that there is has gone round the fixed obstacles as far as any can.

        A path takes seconds to plan, so that is of use only if what holds the arm stays where it is.
        """
        assert self._replanner
        fixed = set(map(id, self._surroundings.cell.arranged(list(self._setup.fixed_obstacles().values()))))
        others = [obstacle for obstacle in self._loop.view.obstacles if id(obstacle) not in fixed]
        if not (others and self._replanner.may_go_round(course)):
            return False
        return is_move(course) or self._replanner.stays(self._q, others, self._seen[0])

    def _planning(self, course: Course, path: ToolPath, s: float) -> Future[list[Course]]:
        assert self._replanner
        return self._replanner.from_here(course, path, s, self._q, self._loop.view.obstacles)

    def _path_of(self, course: Course, start: np.ndarray) -> ToolPath:
        """In the base's frame, for an arm that began it at `start`."""
        if isinstance(course.path, Plan):
            return course.path.path
        pose = pin.SE3ToXYZQUAT(self._robot.tool_pose(start))
        return course.path.anchored(pose[:3], pose[3:])

    def _settle(self, at_end: Status) -> None:
        """Until the arm has rested for a moment."""
        travelling = self._t - self._controller.period
        while self._t - travelling < DWELL - self._controller.period / 2:
            if self._period(at_end).status != Status.ARRIVED:
                travelling = self._t

    def _period(self, at_end: Status = Status.FOLLOWING, waiting: str = "") -> Step:
        loop = self._loop
        if self._t - self._sure > PATIENCE:
            raise Ended("fault", loop.step.cause)
        if self._t > self._deadline - self._controller.period / 2:
            raise _out_of_time(loop.step, self._allowed)
        step = loop.period(at_end, waiting)
        assert loop.reading
        self._t, self._q = loop.reading.t, loop.reading.measured
        self._seen.append(loop.view.obstacles)
        if not self._replanner and step.status in (Status.BLOCKED, Status.STOPPING):
            raise Ended("blocked", step.cause)
        if not loop.view.doubt:
            self._sure = self._t
        return step


def _head(task: Task) -> tuple[int, str, str]:
    return task.step.number, task.step.name, task.step.KIND


def _meet(course: Course, later: Course) -> bool:
    """A path that was planned again may end in another posture than the next course begins in."""
    return isinstance(course.path, Plan) and not starts_elsewhere(later, course.path.postures[-1])


def _result(found: Future[list[Course]]) -> list[Course]:
    """Nothing if there is no plan, or if an obstacle's measurement failed."""
    try:
        return found.result()
    except (NoPlan, InputError):
        return []


def _out_of_time(step: Step, timeout: float) -> Ended:
    if step.status == Status.FOLLOWING:
        if step.cause.startswith(WAIT):
            return Ended("timeout", f"timeout: still waiting for {step.cause.removeprefix(WAIT)} after {timeout:g} s")
        held = f", and held back by {step.cause}" if step.cause else ""
        return Ended("timeout", f"timeout: still on its way after {timeout:g} s{held}")
    return Ended("fault" if step.status == Status.STOPPING else step.status.value, step.cause)
