"""Planning again while a job runs: round what stays in the way, or from where the arm has been pushed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.path.remainder import remainder
from rmpcc_gen.path.spline import TOLERANCES
from rmpcc_gen.path.tolerance import as_tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.move import Move
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.planning.planner import Planner
from rmpcc_gen.run.beside import beside
from rmpcc_gen.run.events import is_move
from rmpcc_gen.run.preparation import can_plan
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.planner import labelled, planner_of
from rmpcc_gen.scenario.setup import Setup, geometry_of

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller

TIME_LIMIT = 5.0  # seconds for one attempt
OFF_PLAN = 0.04  # radians from a plan's first posture. From 0.05 on the controller refuses to start it
STAYING, STAYED_FOR = 0.02, 2.0  # metres and seconds: what has moved less in that time stays where it is
STOPPING = 0.15  # seconds for which a person may come nearer before an arm at a walking pace has stopped


def starts_elsewhere(course: Course, q: np.ndarray) -> bool:
    plan = course.path
    if not isinstance(plan, Plan):
        return False
    firsts = [plan.postures[0], *plan.approach[:1]]
    return all(np.abs(first - q).max() > OFF_PLAN for first in firsts)


class Replanner:
    def __init__(self, setup: Setup, controller: Controller, in_real_time: bool) -> None:
        self._setup, self._controller, self._in_real_time = setup, controller, in_real_time
        self._geometry = geometry_of(setup.robot) if in_real_time else setup.geometry  # one serves one thread

    def may_go_round(self, course: Course) -> bool:
        """A path may be left only by a tolerance that the user gave."""
        if not (self._setup.plan and can_plan(self._controller.config)):
            return False
        given = course.path
        if is_move(course):
            return isinstance(given, Move)
        tolerance = given.tolerance if isinstance(given, Plan) else as_tolerance(course.tolerance)
        own = (given.path if isinstance(given, Plan) else given).spline().table[:, TOLERANCES.start]
        return bool(own.any() or (tolerance and tolerance.position))

    def stays(self, q: np.ndarray, others: Sequence[Obstacle], earlier: Sequence[Obstacle]) -> bool:
        """Whether the nearest of `others` is where one of its name was earlier."""
        nearest = min(others, key=lambda each: self._setup.geometry.clearance(q, [each]))
        places = (each._solid.centre for each in earlier if each.name == nearest.name)
        return any(math.dist(place, nearest._solid.centre) < STAYING for place in places)

    def from_here(
        self, course: Course, path: ToolPath, s: float, q: np.ndarray, obstacles: Sequence[Obstacle]
    ) -> Future[list[Course]]:
        """What is left of the course, for an arm at rest at `q`. The result may be NoPlan.

        `path` is the course's, in the base's frame, and `s` is the place on it from which to go on.
        """
        known = labelled(map(_kept_from, obstacles))
        planner = planner_of(self._controller, self._geometry, known, self._setup.planning().get("seed", 0), TIME_LIMIT)
        return beside(lambda: _rest(planner, course, path, s, q), self._in_real_time)


def _kept_from(obstacle: Obstacle) -> Obstacle:
    """A way that passed a person at the usual margin would end with the arm waiting for them again."""
    if not obstacle.max_speed:
        return obstacle
    return replace(obstacle, margin=max(obstacle.margin or 0.0, obstacle.max_speed * (obstacle.age + STOPPING)))


def _rest(planner: Planner, course: Course, path: ToolPath, s: float, q: np.ndarray) -> list[Course]:
    given = course.path
    if isinstance(given, Move):
        end = given.postures[-1]
        planner.moves.check_end(end)
        return [course._replace(path=planner.moves.to_posture(q, end))]
    tolerance = given.tolerance if isinstance(given, Plan) else as_tolerance(course.tolerance)
    free_axis = given.free_axis if isinstance(given, Plan) else course.free_axis
    courses: list[Course] = []
    rest: ToolPath | None = remainder(path, s)
    while rest:
        plan = planner.options(planner.route(rest, q, tolerance, free_axis), q, True)[0].plan()
        courses.append(course._replace(path=plan, tolerance=None, free_axis=False))
        q, rest = plan.postures[-1], getattr(rest, "after", None)
    return courses
