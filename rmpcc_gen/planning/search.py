"""The cheapest chain of postures through a path's poses, by dynamic programming.

The first pose gets postures from every branch of the inverse kinematics, with whole turns of the joints that have the
range. Each posture goes on to the next pose by the smallest step, and also with a step either way in what the pose
leaves free. Postures that are alike are merged, and the cheapest of them is kept.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmpcc_gen.path.quaternions import norm
from rmpcc_gen.planning.budget import Budget
from rmpcc_gen.planning.scores import HARD, Scores
from rmpcc_gen.planning.targets import REACHED, Targets, least_steps, solve
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames

MOTION_COST = 0.02  # for a squared radian a metre, beside the crowding
APPROACH_COST = 0.08  # for a radian from where the arm is, beside a metre of crowding
CLOSING_COST = 30.0  # for a squared radian between the ends of a lap
BREACH_COST = 300.0  # for a score of -1, or 6 cm from the path
SPARE_RATE = 4.0  # radians a metre of a step in what is free
LARGEST_STEP = 0.5  # radians between two poses: more is another branch
_CELL = 0.08  # radians within which postures are always alike
_MOST_CHAINS = 4
_MOST_TURNS = 64  # combinations of whole turns


class Chain(NamedTuple):
    q: np.ndarray  # a posture for each pose
    cost: float  # in radians of an approach that it is worth. That of its own approach is left out


@dataclass(frozen=True)
class Search:
    scores: Scores
    s: np.ndarray
    targets: Targets
    here: np.ndarray  # where the arm is
    random: np.random.Generator
    budget: Budget
    width: int  # postures kept at each pose
    closed: bool = False  # the last posture should be the first
    lenient: bool = False  # margins and poses may be broken, at a price

    def chains(self, seeds: np.ndarray | None = None) -> list[Chain]:
        """A few, with different first postures, the best first. `seeds` take the place of the search for those."""
        q, frames, left = self._first(seeds)
        cost = APPROACH_COST * norm(q - self.here) + self._price(q, frames, left) * self.s[1]
        kept, cell = self._cheapest(q, cost, _CELL)
        q, cost, origins = q[kept], cost[kept], q[kept]
        layers, parents = [q], []
        with progress("choosing the postures") as advance:
            for k in range(1, len(self.s)):
                if not len(q):
                    return []
                self.budget.spend(self.s[k])
                advance(k / len(self.s))
                length = self.s[k] - self.s[k - 1]
                parent, guess = self._branches(q, k, length)
                new, frames, left = solve(self.scores.robot, self.targets[k : k + 1], guess, 4, limited=self.lenient)
                steps = new - q[parent]
                price = self._price(new, frames, left) + MOTION_COST * (norm(steps) / length) ** 2
                if self.closed:
                    price += CLOSING_COST * (self.s[k] / self.s[-1]) ** 8 * norm(new - origins[parent]) ** 2
                if not self.lenient:
                    price[np.abs(steps).max(axis=1) > LARGEST_STEP] = np.inf
                cost = cost[parent] + length * price
                kept, cell = self._cheapest(new, cost, cell)
                q, cost, origins = new[kept], cost[kept], origins[parent[kept]]
                layers.append(q)
                parents.append(parent[kept])
        _, firsts = np.unique(np.round(origins), axis=0, return_index=True)
        own = cost / APPROACH_COST - norm(origins - self.here)
        return [Chain(_traced(layers, parents, last), float(own[last])) for last in np.sort(firsts)[:_MOST_CHAINS]]

    def _first(self, seeds: np.ndarray | None) -> tuple[np.ndarray, Frames, np.ndarray]:
        robot, first = self.scores.robot, self.targets[:1]
        if seeds is None:
            middle = (robot.lower + robot.upper) / 2
            spread = np.maximum(robot.lower, middle - np.pi), np.minimum(robot.upper, middle + np.pi)
            seeds = np.vstack([self.here, robot.home, self.random.uniform(*spread, (3 * self.width, robot.n))])
            seeds = solve(robot, first, seeds, 25)[0]
            seeds = np.where(robot.prismatic, seeds, (seeds - middle + np.pi) % (2 * np.pi) - np.pi + middle)
            _, distinct = np.unique(np.round(seeds / _CELL), axis=0, return_index=True)
            seeds = _whole_turns(robot, seeds[distinct], self.here)
        return solve(robot, first, seeds, 12, limited=self.lenient)

    def _branches(self, q: np.ndarray, k: int, length: float) -> tuple[np.ndarray, np.ndarray]:
        """Each guess for the next pose, and the posture that it comes from."""
        robot, parents = self.scores.robot, np.arange(len(q))
        if robot.n + self.targets.free_axis <= 6:
            return parents, q
        jacobians = self.targets[k - 1 : k].jacobians(Frames(robot, q))
        any_way = self.random.normal(size=q.shape)
        spare = any_way - least_steps(jacobians, np.einsum("rij,rj->ri", jacobians, any_way))
        spare *= SPARE_RATE * length / norm(spare)[:, None].clip(1e-9)
        return np.tile(parents, 4), np.vstack([q, q + spare / 3, q - spare, q + spare])

    def _price(self, q: np.ndarray, frames: Frames, left: np.ndarray) -> np.ndarray:
        """For each metre."""
        rows = self.scores.rows(q, frames)
        breach = (-rows.least(len(q))[:, HARD]).clip(0).sum(axis=1)
        if self.lenient:
            return rows.crowding(len(q)) + BREACH_COST * (breach + left / 0.06)
        return np.where((breach > 0) | (left > 10 * REACHED), np.inf, rows.crowding(len(q)))

    def _cheapest(self, q: np.ndarray, cost: np.ndarray, cell: float) -> tuple[np.ndarray, float]:
        """The best posture of each cell, the cheapest first. The cells grow until there are few enough."""
        order = np.argsort(cost, kind="stable")[: np.isfinite(cost).sum()]
        mixing = self.random.integers(1, 2**40, q.shape[1])
        shifted = q[order] + self.random.uniform(0, 100, q.shape[1])
        cell = max(cell / 1.3, _CELL)
        while True:
            _, best = np.unique(np.floor(shifted / cell).astype(np.int64) @ mixing, return_index=True)
            if len(best) <= self.width or cell > 1:
                return order[np.sort(best)[: self.width]], cell
            cell *= 1.15


def _whole_turns(robot: Robot, q: np.ndarray, here: np.ndarray) -> np.ndarray:
    """With each joint that has the range also turned once more, towards the other end of it."""
    middle = (robot.lower + robot.upper) / 2
    able = np.flatnonzero(~robot.prismatic & (robot.upper - robot.lower > 2 * np.pi + 0.1))
    choices = np.zeros((min(2 ** len(able), _MOST_TURNS), robot.n))
    choices[:, able] = list(itertools.islice(itertools.product((0, 1), repeat=len(able)), len(choices)))
    turned = (q[:, None] - 2 * np.pi * np.sign(q - middle)[:, None] * choices).reshape(-1, robot.n)
    # A joint with many turns stays on the one that it has.
    nearest = q + 2 * np.pi * np.round((here - q) / (2 * np.pi)) * ~robot.prismatic
    both = np.vstack([turned, nearest])
    return np.vstack([q, both[((both > robot.lower) & (both < robot.upper)).all(axis=1)]])


def _traced(layers: list[np.ndarray], parents: list[np.ndarray], last: int) -> np.ndarray:
    chain = [layers[-1][last]]
    for layer, parent in zip(layers[-2::-1], parents[::-1], strict=True):
        last = parent[last]
        chain.append(layer[last])
    return np.array(chain[::-1])
