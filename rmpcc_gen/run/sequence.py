"""Choosing a posture for each step of a program, with the later steps in mind, and planning the ways between them.

A **chain** is a step that the arm comes to by a free move, and the paths after it that each begin where the last one
ended. The arm cannot change its posture inside a chain, so the first choice that serves all of it is taken. Among the
choices that are then left, dynamic programming finds those with the least travel over the whole program.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError, NoPlan
from rmpcc_gen.path.quaternions import norm
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.planning.planner import Option, Planner
from rmpcc_gen.planning.route import Route
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.run.cell import Cell
from rmpcc_gen.run.review import Reviewed, refusal
from rmpcc_gen.run.task import Task
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.planner import planner_of
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.steps import MoveStep, PathStep, Pose

ADJOINING = (0.001, 0.005)  # metres and radians from a path's first pose within which the tool is there already
THERE = 1e-3  # radians from a path's first posture within which the arm needs no way to it
RANK_COST = 0.1  # seconds of travel that a posture for a pose must save, for each that has more room than it


class _Motion(NamedTuple):
    """A step in which the arm moves."""

    position: int  # among the steps
    step: PathStep | MoveStep
    planner: Planner
    route: Route | None


class _Choice(NamedTuple):
    """One way to do a chain."""

    first: np.ndarray
    last: np.ndarray
    plans: Callable[[], list[Plan]]  # of its paths. May raise NoPlan
    cost: float = 0.0  # the seconds of travel that its nearness to the barriers is worth


@dataclass
class _Chain:
    head: _Motion | None  # None is where the arm stands
    choices: list[_Choice]  # the best first
    heads: list[_Choice]  # the same for the head alone
    tail: list[_Motion] = field(default_factory=list)


class Sequencer:
    """`first_speed` is the most that the first move may have."""

    def __init__(self, program: Program, controller: Controller, first_speed: float) -> None:
        self._program, self._first_speed = program, first_speed
        self._controller = Controller(controller.robot, controller.config)
        self._planners: dict[tuple[object, ...], Planner] = {}
        self._faults: dict[int, str] = {}
        self._route = cache(self._new_route)
        self._known: dict[tuple[object, ...], list[Option]] = {}

    def tasks(self, steps: Sequence[Reviewed], q: np.ndarray) -> list[Task]:
        """From the arm at rest at `q`. Raises an InputError that lists each step that cannot be planned."""
        with progress("planning the steps") as advance:
            chains = self._chains(steps, q, advance)
            courses = self._joined(chains, q)
        if self._faults:
            raise refusal([self._faults[index] for index in sorted(self._faults)])
        planners = {
            motion.position: motion.planner for chain in chains for motion in [chain.head, *chain.tail] if motion
        }
        return [
            Task(each.step, tuple(courses.get(index, ())), each.cell.near, planners.get(index))
            for index, each in enumerate(steps)
        ]

    def _chains(self, steps: Sequence[Reviewed], q: np.ndarray, advance: Callable[[float], None]) -> list[_Chain]:
        """As far as the first step that has no posture. Those after it are only searched for faults."""
        chains = [_Chain(None, [_Choice(q, q, list)], [])]
        sound = 0
        for index, (step, cell, grip) in enumerate(steps):
            advance(index / len(steps))
            if not isinstance(step, PathStep | MoveStep):
                continue
            try:
                planner = self._planner(cell, grip)
                route = self._route(planner, step.path, step.tolerance) if isinstance(step, PathStep) else None
                motion = _Motion(index, step, planner, route)
                if not self._extend(chains[-1], motion):
                    choices = self._choices(motion, chains[-1].choices[0].last)
                    chains.append(_Chain(motion, choices, choices))
            except (NoPlan, InputError) as cause:
                sound = sound or len(chains)
                self._faults[index] = f"{step.place}: {cause}"
        return chains[: sound or None]

    def _choices(self, motion: _Motion, near: np.ndarray) -> list[_Choice]:
        step, moves = motion.step, motion.planner.moves
        if isinstance(step, PathStep):
            return [
                _Choice(each.first, each.last, _alone(each), each.cost) for each in self._options(motion, near, False)
            ]
        if isinstance(step.goal, Pose):
            ends = moves.postures_at(np.r_[step.goal.position, step.goal.quaternion()], near)
        else:
            ends = np.array([step.goal])
            moves.check_end(ends[0])
        return [_Choice(end, end, list, RANK_COST * rank) for rank, end in enumerate(ends)]

    def _extend(self, chain: _Chain, motion: _Motion) -> bool:
        """Whether the motion is a path that the arm can go on with, from where the chain ends."""
        if not motion.route or not _adjoins(motion.route, motion.planner, chain.choices[0].last):
            return False
        for choice, motions in self._attempts(chain, motion):
            with suppress(NoPlan):
                chain.choices = [self._continued(choice, motions)]
                chain.tail.append(motion)
                return True
        return False

    def _attempts(self, chain: _Chain, motion: _Motion) -> Iterator[tuple[_Choice, list[_Motion]]]:
        """Beginnings, each with the paths that must go on from it. The chain as it stands comes first."""
        yield chain.choices[0], [motion]
        if chain.head is None:
            return
        whole = [*chain.tail, motion]
        yield from ((choice, whole) for choice in chain.heads[0 if chain.tail else 1 :])
        # The head's own choices are those near where the arm comes from. Others are near what this path needs.
        for option in self._options(motion, chain.choices[0].last, False):
            yield from ((choice, whole) for choice in self._choices(chain.head, option.first)[:1])

    def _continued(self, choice: _Choice, motions: list[_Motion]) -> _Choice:
        plans = list(choice.plans())
        last = plans[-1].postures[-1] if plans else choice.last
        for motion in motions:
            if not (motion.route and _adjoins(motion.route, motion.planner, last)):
                raise NoPlan
            plans.append(self._options(motion, last, True)[0].plan())
            last = plans[-1].postures[-1]
        return _Choice(choice.first, last, lambda: plans)

    def _joined(self, chains: list[_Chain], q: np.ndarray) -> dict[int, list[Course]]:
        """The courses of each step, by its index."""
        courses: dict[int, list[Course]] = {}
        for chain, ahead in zip(chains, _travel_ahead(chains), strict=True):
            motions = [motion for motion in [chain.head, *chain.tail] if motion]
            try:
                way, plans, end = _best(chain, ahead, q)
            except NoPlan as cause:
                self._faults[motions[0].position] = f"{motions[0].step.place}: {cause}"
                q = chain.choices[0].last
                continue
            if way and chain.head:
                pace = chain.head.step.pace if isinstance(chain.head.step, MoveStep) else self._program.moves
                speed = pace.speed if courses else min(pace.speed, self._first_speed)
                courses[chain.head.position] = [Course(way, speed, None, False, pace.envelope, pace.turn_speed)]
            for motion, plan in zip([motion for motion in motions if motion.route], plans, strict=True):
                pace = motion.step.pace
                course = Course(plan, pace.speed, None, False, pace.envelope, pace.turn_speed)
                courses.setdefault(motion.position, []).append(course)
            q = end
        return courses

    def _planner(self, cell: Cell, grip: Grip) -> Planner:
        """Steps among the same obstacles, with the same thing in hand, share one."""
        key = id(cell.parts), cell.held, cell.near, grip.width, *map(id, grip.held)
        if key not in self._planners:
            program = self._program
            self._controller.grip = grip
            fixed = cell.labelled(program.fixed_obstacles())
            self._planners[key] = planner_of(self._controller, program.geometry, fixed, **program.planning())
        return self._planners[key]

    def _new_route(self, planner: Planner, path: ToolPath, tolerance: Tolerance | None) -> Route:
        return planner.route(path, self._program.start, tolerance, path.free_axis)

    def _options(self, motion: _Motion, q: np.ndarray, stay: bool) -> list[Option]:
        """A path that comes again from the same posture is planned once."""
        assert motion.route
        key = motion.route, stay, q.round(4 if stay else 1).tobytes()
        if key not in self._known:
            options = motion.planner.options(motion.route, q, stay)
            self._known[key] = [option._replace(plan=cache(option.plan)) for option in options]
        return self._known[key]


def _alone(option: Option) -> Callable[[], list[Plan]]:
    return lambda: [option.plan()]


def _adjoins(route: Route, planner: Planner, q: np.ndarray) -> bool:
    errors = route.targets(np.zeros(1)).errors(Frames(planner.robot, q[None]))
    return bool((norm(errors.reshape(2, 3)) < ADJOINING).all())


def _travel_ahead(chains: list[_Chain]) -> list[np.ndarray]:
    """For each choice of each chain: the least seconds of travel from its end to the program's."""
    ahead = [np.array([choice.cost for choice in chain.choices]) for chain in chains]
    for index in range(len(chains) - 2, -1, -1):
        following = chains[index + 1]
        ends = np.array([choice.last for choice in chains[index].choices])
        ahead[index] += (_travel(ends, following) + ahead[index + 1]).min(axis=1)
    return ahead


def _travel(ends: np.ndarray, chain: _Chain) -> np.ndarray:
    assert chain.head
    return chain.head.planner.moves.travel_times(ends, np.array([choice.first for choice in chain.choices]))


def _best(chain: _Chain, ahead: np.ndarray, q: np.ndarray) -> tuple[Plan | None, list[Plan], np.ndarray]:
    """The way to the chain from `q`, the plans of its paths, and the posture at its end. Raises NoPlan."""
    if chain.head is None:
        return None, chain.choices[0].plans(), chain.choices[0].last
    causes = []
    for number in np.argsort(_travel(q[None], chain)[0] + ahead, kind="stable"):
        choice = chain.choices[number]
        try:
            plans = choice.plans()
            first = plans[0].postures[0] if chain.head.route else choice.first
            there = chain.head.route and np.abs(first - q).max() < THERE
            way = None if there else chain.head.planner.moves.to_posture(q, first)
            return way, plans, plans[-1].postures[-1] if plans else choice.last
        except NoPlan as cause:
            causes.append(cause)
    raise causes[0]
