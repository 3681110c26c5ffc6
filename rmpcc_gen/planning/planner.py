"""From a path and the arm's posture to a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.errors import NoPlan
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.path.spline import WIDTH
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.approach import approach_tables
from rmpcc_gen.planning.budget import TIME_LIMIT, Budget, OutOfTime
from rmpcc_gen.planning.closing import closing_slowness
from rmpcc_gen.planning.guide import guide_table
from rmpcc_gen.planning.moves import MovePlanner
from rmpcc_gen.planning.obstruction import obstruction
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.planning.postures import THERE, Candidate, Motion, Postures, at_knots
from rmpcc_gen.planning.route import Route
from rmpcc_gen.planning.scores import Distances, Scores
from rmpcc_gen.planning.timing import JointLimits, TooHeavy
from rmpcc_gen.planning.words import Words
from rmpcc_gen.progress import progress

_MOST_APPROACHES = 4  # first postures to which a way is sought


class Option(NamedTuple):
    """One way to follow a path. The postures are rough until it is planned."""

    first: np.ndarray
    last: np.ndarray
    cost: float  # the seconds of a free move that its nearness to the barriers and its joints' travel are worth
    plan: Callable[[], Plan]  # with no approach. Raises NoPlan


class Planner:
    """For one arm among the fixed obstacles of `words`, which `distances` measures.

    With no `moves` there is no solver. An approach is then a straight line that nothing has checked: it serves to
    forecast the job's time, and must not be followed.
    """

    def __init__(
        self,
        words: Words,
        distances: Distances,
        config: ControllerConfig,
        seed: int = 0,
        time_limit: float = TIME_LIMIT,
        moves: MovePlanner | None = None,
    ) -> None:
        self.words, self._config = words, config
        self.robot = words.geometry.robot
        self.scores = Scores(self.robot, config.margins, distances)
        self._limits = JointLimits.of(self.robot, config.limits)
        self._seed, self._time_limit, self._moves = seed, time_limit, moves

    @property
    def moves(self) -> MovePlanner:
        assert self._moves, "free moves need a solver"
        return self._moves

    def route(self, path: ToolPath, q: np.ndarray, tolerance: Tolerance | None, free_axis: bool) -> Route:
        return Route(path, self.robot.tool_pose(q), tolerance, free_axis, self._config.tunnel)

    def along(self, route: Route, q: np.ndarray) -> Plan:
        """Raises NoPlan."""
        with self._planning(route, q) as postures:
            unreached = 0
            for motion in postures.on_path():
                if plan := self._approached(self._plan(route, motion), q, postures.budget):
                    return plan
                unreached += 1
                if unreached == _MOST_APPROACHES:
                    break
            if not unreached and (plan := self._approached(self._straying(postures), q, postures.budget)):
                return plan
            raise NoPlan(f"{route.place(0)}: no clear way was found from where the arm is to a posture for the path")

    def options(self, route: Route, q: np.ndarray, stay: bool = False) -> list[Option]:
        """A few with different first postures, the best from `q` first. Raises NoPlan if there is none.

        With `stay` the first posture is `q`, whose tool is within the tolerance of the path's first pose. Where the
        path itself is not clear, the plan goes round inside the tolerance.
        """
        with self._planning(route, q, stay) as postures:
            for candidates in postures.candidates():
                if candidates:
                    return [self._option(route, q, stay, each) for each in candidates]
            plan = self._straying(postures)
            return [Option(plan.postures[0], plan.postures[-1], 0.0, lambda: plan)]

    def to_posture(self, q: np.ndarray, end: np.ndarray) -> Plan:
        """An approach alone. Its path is one pose."""
        pose = np.tile(pin.SE3ToXYZQUAT(self.robot.tool_pose(end)), (2, 1))
        route = self.route(ToolPath(pose[:, :3], pose[:, 3:], free_axis=True), end, None, True)
        way = self.moves.to_posture(q, end).postures
        guide = guide_table(self._limits, route.along, np.array([end, end]), np.zeros((2, 6)))
        return Plan(route.path, None, True, guide, *approach_tables(self.robot, self._limits, way))

    @contextmanager
    def _planning(self, route: Route, q: np.ndarray, stay: bool = False) -> Iterator[Postures]:
        try:
            with progress("planning"):
                yield Postures(self.scores, route, q, np.random.default_rng(self._seed), Budget(self._time_limit), stay)
        except OutOfTime as late:
            raise NoPlan(f"{route.place(late.s)}: no plan was found in {self._time_limit:g} s") from None

    def _option(self, route: Route, q: np.ndarray, stay: bool, candidate: Candidate) -> Option:
        first, last = candidate.chain.q[[0, -1]]
        cost = candidate.chain.cost / float(self._limits.velocity.mean())
        return Option(q if stay else first, last, cost, partial(self._planned, route, q, stay, candidate))

    def _planned(self, route: Route, q: np.ndarray, stay: bool, candidate: Candidate) -> Plan:
        with self._planning(route, q, stay) as postures:
            if motion := postures.completed(candidate):
                return self._plan(route, motion)
            return self._straying(replace(postures, here=q if stay else candidate.chain.q[0]))

    def _straying(self, postures: Postures) -> Plan:
        """For a path that can be followed only inside its tolerance, if at all."""
        attempt = postures.nearest()
        if not postures.will_do(attempt.motion):
            raise NoPlan(obstruction(postures, attempt, self.words))
        return self._plan(postures.route, attempt.motion)

    def _plan(self, route: Route, motion: Motion) -> Plan:
        s, postures, aside = at_knots(motion, route, self.scores)
        slowness = closing_slowness(self._moves.native, self._config.barriers.gain, s, postures) if self._moves else 0.0
        try:
            guide = guide_table(self._limits, s, postures, aside, motion.closed, slowness)
        except TooHeavy as heavy:
            raise NoPlan(f"{route.place(s[heavy.knot])}: {heavy}") from None
        return Plan(route.path, route.tolerance, route.free_axis, guide, np.zeros((0, WIDTH)), guide[:0])

    def _approached(self, plan: Plan, q: np.ndarray, budget: Budget) -> Plan | None:
        """With a way from `q` to its first posture, if it needs one."""
        first = plan.postures[0]
        if np.abs(first - q).max() <= THERE:
            return plan
        way = self._moves.way(q, first, budget) if self._moves else np.linspace(q, first, 50)
        budget.spend()
        if way is None:
            return None
        try:
            table, guide = approach_tables(self.robot, self._limits, way)
        except TooHeavy as heavy:
            raise NoPlan(f"on the way to the path, {heavy}") from None
        return replace(plan, _approach=table, _approach_guide=guide)
