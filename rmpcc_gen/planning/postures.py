"""Choosing the joints along a route: on the path if that can be done, and else inside its tolerance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rmpcc_gen.path import cubic
from rmpcc_gen.planning.budget import Budget
from rmpcc_gen.planning.refine import Refinement
from rmpcc_gen.planning.route import Route
from rmpcc_gen.planning.scores import HARD, Scores
from rmpcc_gen.planning.search import LARGEST_STEP, Chain, Search
from rmpcc_gen.planning.targets import REACHED, Targets, solve
from rmpcc_gen.robot.motion import Frames

SPACING = 0.02  # metres between the poses of a search. Its result is refined at half that
NARROW, WIDE = 48, 400  # postures that a search keeps
USED_TOLERANCE = 0.85  # the share that a plan may take
THERE = 0.01  # radians from its first posture within which a plan has no approach
_LEAD = 0.15  # metres before and after a broken margin in which the tool may stray
_LAG_COSTS = (100.0, 1.0)  # in turn. A tool that may lag waits before an obstacle, and then hurries round it
_MOST_OPEN = 10.0  # metres of laps that are planned one by one, if no lap can end as it began


@dataclass(frozen=True, eq=False)
class Motion:
    """Postures at equal steps along the route."""

    s: np.ndarray
    q: np.ndarray
    aside: np.ndarray  # the tool's error
    closed: bool  # it is one lap, and ends as it begins


@dataclass(frozen=True, eq=False)
class Attempt:
    """The nearest that the arm comes to the path, where it cannot keep to it and to its margins too."""

    on_path: Motion  # with the margins broken
    motion: Motion  # with the margins kept, as far as they can be


class Candidate(NamedTuple):
    """A chain on the path that is yet to be refined."""

    search: Search
    chain: Chain
    pinned: bool  # it starts from the arm's own posture


@dataclass(frozen=True)
class Postures:
    scores: Scores
    route: Route
    here: np.ndarray
    random: np.random.Generator
    budget: Budget
    stay: bool = False  # the first posture is `here`, which may be off the path or inside a margin

    def on_path(self) -> Iterator[Motion]:
        """Motions that keep to the path and the margins. Those that need no approach come first."""
        for candidate in itertools.chain.from_iterable(self.candidates()):
            if motion := self.completed(candidate):
                yield motion

    def candidates(self) -> Iterator[list[Candidate]]:
        """Those of each search in turn, from the quickest search to the most thorough."""
        tries = [*((NARROW, seeds) for seeds in self._seeds()), (WIDE, self.here[None] if self.stay else None)]
        for closed, (width, seeds) in itertools.product(self._closings(), tries):
            search = self.search(width, closed)
            yield [Candidate(search, chain, seeds is not None) for chain in search.chains(seeds)]

    def completed(self, candidate: Candidate) -> Motion | None:
        motion = self._refined(self._sampled(candidate.search, candidate.chain.q), candidate.pinned)
        begins = not self.stay or np.abs(motion.q[0] - self.here).max() <= THERE
        return motion if begins and self.keeps_margins(motion) and self._whole(motion) else None

    def nearest(self) -> Attempt:
        """With as much tolerance as it takes."""
        for closed, seeds in itertools.product(self._closings(), self._seeds()):
            search = replace(self.search(NARROW, closed), lenient=True)
            on_path = self._sampled(search, search.chains(seeds)[0].q, limited=True)
            troubled = (self.scores.least(on_path.q)[:, HARD].min(axis=1) < 0) | self.off_path(on_path)
            guess, pinned = on_path, seeds is not None and not troubled[0]
            if self.stay:
                fading = (1 - on_path.s / min(_LEAD, on_path.s[-1])).clip(0)
                guess, pinned = replace(on_path, q=on_path.q + np.outer(fading, self.here - on_path.q[0])), True
                troubled[0] |= np.abs(self.here - on_path.q[0]).max() > THERE
            nearby = np.ones(2 * math.ceil(_LEAD / on_path.s[1]) + 1)
            straying = np.convolve(troubled, nearby)[len(nearby) // 2 :][: len(troubled)] > 0
            for lag_cost in _LAG_COSTS:
                attempt = Attempt(on_path, self._refined(guess, pinned, straying, lag_cost))
                if self.will_do(attempt.motion):
                    return attempt
        return attempt

    def will_do(self, motion: Motion) -> bool:
        shares = self.route.targets(motion.s).shares(motion.aside)
        inside = shares.max() <= max(USED_TOLERANCE, min(shares[0], 1) if self.stay else 0)
        return bool(inside and self.keeps_margins(motion) and self._whole(motion))

    def keeps_margins(self, motion: Motion) -> bool:
        """An arm that stays where it is may start inside one, if it goes no further in and is soon out."""
        reached = self.route.targets(motion.s).errors(Frames(self.scores.robot, motion.q)) - motion.aside
        continuous = np.abs(np.diff(motion.q, axis=0)).max() < LARGEST_STEP and np.abs(reached).max() < 10 * REACHED
        least = self.scores.least(motion.q)[:, HARD]
        excused = np.outer(self.stay & (motion.s < SPACING), least[0].clip(max=0))
        return bool(continuous and (least >= excused).all())

    def off_path(self, motion: Motion) -> np.ndarray:
        return np.abs(motion.aside).max(axis=1) > 10 * REACHED

    def search(self, width: int, closed: bool) -> Search:
        spline = self.route.spline
        length = spline.lap * (1 if closed else min(spline.laps, max(2, math.floor(_MOST_OPEN / spline.lap))))
        s = np.linspace(0, length, max(math.ceil(length / SPACING), 4) + 1)
        return Search(self.scores, s, self.route.targets(s), self.here, self.random, self.budget, width, closed)

    def _seeds(self) -> list[np.ndarray | None]:
        """The arm's own posture if its tool is at the first pose, and then any."""
        if self.stay:
            return [self.here[None]]
        first = self.route.targets(np.zeros(1))
        there = first.shares(first.errors(Frames(self.scores.robot, self.here[None])))[0] < 1
        return [self.here[None], None] if there else [None]

    def _closings(self) -> tuple[bool, ...]:
        return (True, False) if self.route.spline.laps > 1 else (False,)

    def _whole(self, motion: Motion) -> bool:
        return motion.closed or motion.s[-1] >= self.route.spline.lap * self.route.spline.laps * (1 - 1e-9)

    def _sampled(self, search: Search, chain: np.ndarray, limited: bool = False) -> Motion:
        """At half the search's spacing."""
        s = np.linspace(0, search.s[-1], 2 * len(chain) - 1)
        q = np.column_stack([np.interp(s, search.s, column) for column in chain.T])
        if search.closed:
            q -= np.outer(s / s[-1], q[-1] - q[0])
        targets = self.route.targets(s)
        q, frames, _ = solve(self.scores.robot, targets, q, 10, limited=limited)
        return Motion(s, q, targets.errors(frames), search.closed)

    def _refined(
        self, motion: Motion, pinned: bool, straying: np.ndarray | None = None, lag_cost: float = 1.0
    ) -> Motion:
        targets, count = self.route.targets(motion.s), len(motion.s) - motion.closed
        some = None if straying is None else straying[:count]
        refinement = Refinement(
            self.scores, motion.s[1], self.budget, (0,) * pinned, targets[:count], some, lag_cost, motion.closed
        )
        q = refinement.refined(motion.q[:count])[np.arange(len(motion.s)) % count]
        aside = np.zeros((len(q), 6))
        if some is not None:
            aside = targets.errors(Frames(self.scores.robot, q)) * some[np.arange(len(q)) % count, None]
        return Motion(motion.s, solve(self.scores.robot, targets, q, 4, aside)[0], aside, motion.closed)


def at_knots(motion: Motion, route: Route, scores: Scores) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The s, postures and errors at the rows of the path's own table, which has every corner of it."""
    laps = np.arange(round(motion.s[-1] / route.spline.lap))
    s = np.r_[(route.spline.lap * laps[:, None] + route.along[:-1]).ravel(), motion.s[-1]]
    values = np.hstack([motion.q, motion.aside])
    curve = cubic.fit(motion.s, values, np.ones(values.shape[1]) if motion.closed else None)
    q, aside = np.hsplit(cubic.evaluate(motion.s, curve, s)[0], [motion.q.shape[1]])
    targets: Targets = route.targets(s)
    return s, solve(scores.robot, targets, q, 8, aside, enough=1e-11)[0], aside
