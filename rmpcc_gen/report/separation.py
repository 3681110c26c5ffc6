"""The separation that the promise needed from obstacles with a `max_speed`, against that which the arm had."""

from __future__ import annotations

import math

import numpy as np

from rmpcc_gen.report.distances import Distances, believable
from rmpcc_gen.report.run_cache import once_per_run
from rmpcc_gen.report.trace import guarded, trace
from rmpcc_gen.run.history import AGE, MAX_SPEED, UNCERTAINTY
from rmpcc_gen.run.reading import Run

MOST_ROWS = 4000  # that are measured; those between repeat the one before


def promised(run: Run) -> bool:
    return guarded(run) and run.obstacles.marked


def reaches(run: Run, row: int) -> np.ndarray:
    """How far from where it was seen each obstacle could be, by when the arm could be slow enough to be touched."""
    sigmas = run.settings["controller"]["margins"]["sigmas"]
    max_speed, age, uncertainty = run.obstacles.outlines(row)[:, [MAX_SPEED, AGE, UNCERTAINTY]].T
    return max_speed * (age + run.log["stop_time"][row]) + sigmas * uncertainty


@once_per_run
def separations(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """What the arm had and what it needed in each row, from the obstacle with the least to spare.

    An arm that is slow enough to be touched needs none. Both are NaN with no such obstacle.
    """
    found, rows = np.full((len(run.t), 2), np.nan), trace(run)
    every = -(-len(run.t) // MOST_ROWS)
    distances = Distances(rows.geometry, rows.q)
    for row in range(0, len(run.t), every) if promised(run) else ():
        found[row : row + every] = _tightest(run, distances, row)
    return found[:, 0], found[:, 1]


def _tightest(run: Run, distances: Distances, row: int) -> tuple[float, float]:
    rows, outlines = trace(run), run.obstacles.outlines(row)
    needed = reaches(run, row) * (run.log["stop_time"][row] > 0)
    bounds = distances.bounds(row, outlines) - needed
    marked = np.flatnonzero(outlines[:, MAX_SPEED])
    tightest, spare = (math.nan, math.nan), math.inf
    for index in marked[bounds[marked].argsort()]:
        if bounds[index] >= spare:
            break
        had = rows.geometry.clearance(rows.q[row], believable(run.obstacles.pick(row, [index])))
        if had - needed[index] < spare:
            tightest, spare = (had, needed[index]), had - needed[index]
    return tightest
