"""How near a held part came to the cell and to the arm, on exact geometry.

A part is lifted from what it lay on, which it touches. That is its **support** until it has left it by the usual
margin, and until then it only must not sink into it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.report.contacts import Contact, find_contacts
from rmpcc_gen.report.distances import believable
from rmpcc_gen.robot.grip import PATH_MARGIN, Grip
from rmpcc_gen.run.reading import Run

SINKING = 5e-4  # metres by which a part may go deeper into its support


class HeldScores(NamedTuple):
    """For each row of a run. The distances are infinite while nothing is held."""

    clearance: np.ndarray
    margin: np.ndarray
    self_distance: np.ndarray
    contacts: list[Contact]


def held_scores(run: Run, q: np.ndarray) -> HeldScores:
    clearance, self_distance = np.full((2, len(q)), np.inf)
    contacts: list[Contact] = []
    for rows, grip in _holds(run):
        hold = _Hold(run, q, grip)
        for row in rows:
            clearance[row], self_distance[row] = hold.distances(row)
        contacts += hold.contacts()
    return HeldScores(clearance, _margins(run, clearance), self_distance, contacts)


def held_obstacles(run: Run, row: int) -> list[Obstacle]:
    """Where they are in a row, for a picture."""
    grip = next(grip for rows, grip in run.grips if row < rows.stop)
    return [held.at(run.geometry.robot, run.q[row]) for held in grip.held]


def _holds(run: Run) -> list[tuple[range, Grip]]:
    """The stretches in which the same parts are held, whatever the fingers do."""
    found: list[tuple[range, Grip]] = []
    for rows, grip in run.grips:
        if found and found[-1][1].held == grip.held and found[-1][0].stop == rows.start:
            found[-1] = range(found[-1][0].start, rows.stop), found[-1][1]
        elif grip.held:
            found.append((range(rows.start, rows.stop), Grip(held=grip.held)))
    return found


def _margins(run: Run, clearance: np.ndarray) -> np.ndarray:
    """The usual one on a free move, or as much of it as the move's ends have, and else that of a path."""
    margins = np.full(len(clearance), PATH_MARGIN)
    for leg in (leg for leg in run.legs if leg.move):
        had = clearance[leg.rows]
        since, until = np.maximum.accumulate(had), np.maximum.accumulate(had[::-1])[::-1]
        usual = run.settings["controller"]["margins"]["obstacle"]
        margins[leg.rows] = np.where(np.minimum(since, until) > usual, usual, PATH_MARGIN)
    return margins


class _Hold:
    """Its rows must be asked for in order."""

    def __init__(self, run: Run, q: np.ndarray, grip: Grip) -> None:
        self._run, self._q = run, q
        self._geometry = geometry = run.geometry.with_grip(grip)
        self._names = {held.name for held in grip.held}
        self._arm = tuple(part.links[0] for part in geometry.parts if not part.held)
        self._pairs = [index for index, (_, b) in enumerate(geometry.pairs) if geometry.parts[b].held]
        self._usual = run.settings["controller"]["margins"]["obstacle"]
        self._supports: dict[Obstacle, float] | None = None  # each with its distance at the grip
        self._change = -1
        self._obstacles: list[Obstacle] = []
        self._touching: list[tuple[int, dict[int, Obstacle]]] = []

    def distances(self, row: int) -> tuple[float, float]:
        """To the obstacles, and to the arm."""
        geometry, q, obstacles = self._geometry, self._q[row], self._obstacles_in(row)
        if self._supports is None:
            still = (each for each in obstacles if not (each.max_speed or any(each.velocity)))
            self._supports = {each: gap for each in still if (gap := geometry.clearance(q, [each])) < self._usual}
        left_out = []
        for support, at_first in list(self._supports.items()):
            gap = geometry.clearance(q, [support])
            if gap >= self._usual:
                del self._supports[support]
            elif gap > min(at_first, SINKING) - SINKING:
                left_out.append(support)
        counted = {index: each for index, each in enumerate(obstacles) if each not in left_out}
        clearance = geometry.clearance(q, counted.values())
        own = float(geometry.pair_distances(q)[self._pairs].min(initial=math.inf))
        if min(clearance, own) <= 0:
            self._touching.append((row, counted))
        return clearance, own

    def contacts(self) -> list[Contact]:
        run = self._run
        found = find_contacts(self._geometry, run.t, self._q, self._touching, believable(run.truth[0]))
        return [contact for contact in found if contact.part in self._names]

    def _obstacles_in(self, row: int) -> list[Obstacle]:
        """As only the held parts are kept from them."""
        truth = self._run.truth
        if truth.change(row) != self._change:
            self._change = truth.change(row)
            self._obstacles = [
                replace(each, may_touch=(*each.may_touch, *self._arm)) for each in believable(truth[row])
            ]
        return self._obstacles
