"""Planning free moves: from where the arm is to a posture, or to a pose of the tool."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from rmpcc_gen.errors import NoPlan
from rmpcc_gen.ocp.settings import Motion
from rmpcc_gen.planning.budget import Budget
from rmpcc_gen.planning.move import Move
from rmpcc_gen.planning.native import Knots, NativePlanner
from rmpcc_gen.planning.timing import JointLimits, TooHeavy

if TYPE_CHECKING:
    from rmpcc_gen.planning.words import Words

GOALS = 6  # postures for a pose, to which a way is sought
_EFFORTS = (0, 1, 2, 3, 4, 4)  # of the searches, one after another; see `rmpcc_planner_move`
_ARRIVING = 5e-4  # metres or radians inside a margin at which the arm still arrives


class MovePlanner:
    """`words` is called only to say why there is no move, since exact geometry takes far longer to load than a plan."""

    def __init__(
        self,
        native: NativePlanner,
        limits: JointLimits,
        motion: Motion,
        words: Callable[[], Words],
        seed: int,
        time_limit: float,
    ) -> None:
        self.native, self._limits, self._motion, self._words = native, limits, motion, words
        self._seed, self._time_limit = seed, time_limit

    def to_posture(self, q: np.ndarray, end: np.ndarray) -> Move:
        """Either may be inside a margin. Raises NoPlan."""
        return self._to_goals(q, np.r_[end, 1][None])

    def to_pose(self, q: np.ndarray, pose: np.ndarray, free_axis: bool = False) -> Move:
        """`pose` is a position and a quaternion. Raises NoPlan."""
        return self._to_goals(q, self._goals(pose, free_axis, q, GOALS))

    def postures_at(self, pose: np.ndarray, q: np.ndarray, free_axis: bool = False, most: int = GOALS) -> np.ndarray:
        """Distinct ones that keep the margins, the best from `q` first. Raises NoPlan if there are none."""
        return self._goals(pose, free_axis, q, most)[:, :-1]

    def travel_times(self, ends: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The seconds of a straight move at the joints' full speed, from each row of `ends` to each of `starts`."""
        return (np.abs(starts - ends[:, None]) / self._limits.velocity).max(axis=2)

    def check_end(self, end: np.ndarray) -> None:
        """Raise NoPlan for a posture in which the controller's barriers would not let the arm arrive."""
        if cause := self._fault(end):
            raise NoPlan(f"the move's end is {cause}")

    def way(self, q: np.ndarray, end: np.ndarray, budget: Budget) -> np.ndarray | None:
        """The postures of an approach. It gives up sooner than a move does, since a path has other first postures."""
        knots = self._search(q, np.r_[end, 1][None], budget, _EFFORTS[:-2])
        return knots.q if knots else None

    def _search(self, q: np.ndarray, goals: np.ndarray, budget: Budget, efforts: tuple[int, ...]) -> Knots | None:
        for attempt, effort in enumerate(efforts):
            seed = self._seed * len(_EFFORTS) + attempt
            if budget.left() > 0 and (knots := self.native.move(q, goals, seed, effort, budget.left())):
                return knots
        return None

    def _goals(self, pose: np.ndarray, free_axis: bool, q: np.ndarray, most: int) -> np.ndarray:
        goals = self.native.goals(pose, free_axis, q, self._seed, most)
        if len(goals):
            return goals
        breaching = self.native.goals(pose, free_axis, q, self._seed, 64, clear=False)
        if len(breaching):
            best = breaching[breaching[:, -1].argmin(), :-1]
            raise NoPlan(f"no posture at the move's end keeps the margins; the best is {self._fault(best, 0)}")
        place = np.round(pose[:3], 4).tolist()
        if not free_axis and len(self.native.goals(pose, True, q, self._seed, 1)):
            raise NoPlan(f"the tool cannot have that orientation at {place}. It passes with `free_axis: true`")
        raise NoPlan(f"{place} is out of reach, with the tool in that orientation")

    def _to_goals(self, q: np.ndarray, goals: np.ndarray) -> Move:
        budget = Budget(self._time_limit)
        if knots := self._search(q, goals, budget, _EFFORTS):
            try:
                return Move(knots, self._limits, self._motion)
            except TooHeavy as heavy:
                raise NoPlan(f"on the move, {heavy}") from None
        if budget.left() <= 0:
            raise NoPlan(f"no plan was found in {self._time_limit:g} s")
        if cause := self._fault(q):
            raise NoPlan(f"no clear way was found; the arm starts {cause}")
        line = np.linspace(q, goals[0, :-1], 100)
        found = self.native.gaps(line, 0, on_path=False)
        cause = self._fault(line[found.postures[found.gaps.argmin()]], 0) if len(found.gaps) else ""
        raise NoPlan("no clear way was found" + (f"; the straight one is {cause}" if cause else ""))

    def _fault(self, q: np.ndarray, slack: float = _ARRIVING) -> str:
        """The margin that a posture is furthest inside, in words. Empty if it keeps them all."""
        found = self.native.gaps(q[None], -slack, on_path=False)
        beyond = np.maximum(self.native.lower - q, q - self.native.upper).max()
        if beyond > slack:
            robot = self._words().geometry.robot
            return self._words().of_joints(q, past=bool(((q < robot.lower) | (q > robot.upper)).any()))
        if not len(found.gaps):
            return ""
        words = self._words()
        return words.of_itself(q) if found.own[found.gaps.argmin()] else words.hit(q, words.fixed)
