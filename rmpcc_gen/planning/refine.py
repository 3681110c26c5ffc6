"""Smoothing a chain of postures and widening its gaps, by Gauss-Newton steps on all of it at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rmpcc_gen.planning.budget import Budget
from rmpcc_gen.planning.scores import Kind, Rows, Scores
from rmpcc_gen.planning.search import MOTION_COST
from rmpcc_gen.planning.targets import Targets, solve
from rmpcc_gen.robot.motion import Frames

BEND_COST = 4e-4  # for a squared second derivative of the joints, beside the crowding
POSE_COST = 30.0  # for an error of one tolerance
EXACT = np.array([3e-5, 1e-4])  # metres and radians that stand for the tolerance where the tool is not to stray
RESERVE = 0.03  # the score that a barrier is to have at least
MARGIN_COST = 1e7  # for a score of 1 less than that
_PINNED = 1e14
_LARGEST_STEP = 0.2  # radians
_ITERATIONS = 60
_SHORT_STEPS = 100.0  # the damping from which a step counts as short


@dataclass(frozen=True)
class Refinement:
    """The postures are `spacing` apart."""

    scores: Scores
    spacing: float
    budget: Budget
    pinned: tuple[int, ...]  # postures that stay
    targets: Targets
    straying: np.ndarray | None = None  # whether the tool may use its tolerance, at each
    lag_cost: float = 1.0  # a factor on the cost of straying along the path
    closed: bool = False  # the first posture follows the last

    def refined(self, q: np.ndarray) -> np.ndarray:
        smoothness = self._smoothness(len(q))
        damping, cost = 0.1, self._cost(q, smoothness)
        for _ in range(_ITERATIONS):
            self.budget.spend()
            tried = self._stepped(q, smoothness, damping)
            gain = cost - (found := self._cost(tried, smoothness))
            if gain > 0:
                q, cost, damping = tried, found, max(damping / 4, 0.01)
            else:
                damping = 10 * damping + 1
            # A long step that merely fails to gain says nothing of how near the least cost is.
            if (abs(gain) < 1e-3 * cost and (gain > 0 or damping > _SHORT_STEPS)) or damping > 1e9:
                break
        return q

    def _smoothness(self, count: int) -> sparse.csr_array:
        """The matrix of the squared first and second derivatives."""
        if self.closed:
            first = sparse.eye_array(count, k=1) + sparse.eye_array(count, k=1 - count) - sparse.eye_array(count)
            second = first @ first
        else:
            first = (sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)).tocsr()
            second = first[1:] - first[:-1]
        square = MOTION_COST * first.T @ first / self.spacing**2 + BEND_COST * second.T @ second / self.spacing**4
        return sparse.csr_array(square)

    @cached_property
    def _pose_weights(self) -> np.ndarray:
        """A matrix for the error of each posture."""
        tolerances = self.targets.tolerances
        straying = np.zeros(len(tolerances), dtype=bool) if self.straying is None else self.straying
        scales = np.where(straying[:, None], tolerances, np.minimum(EXACT, tolerances))
        along = np.zeros((len(scales), 6))
        along[straying, :3] = np.gradient(self.targets.positions, self.spacing, axis=0)[straying]
        shapes = np.eye(6) + (self.lag_cost - 1) * along[:, None] * along[..., None]
        return POSE_COST / np.repeat(scales, 3, axis=1)[:, None] ** 2 * shapes

    def _cost(self, q: np.ndarray, smoothness: sparse.csr_array) -> float:
        frames = Frames(self.scores.robot, q)
        rows = self.scores.rows(q, frames)
        cost = np.sum(q * (smoothness @ q)) + np.sum((1 - rows.scores) ** 2)
        cost += MARGIN_COST * np.sum(self._shortfalls(rows) ** 2)
        errors = self.targets.errors(frames)
        cost += np.einsum("ri,rij,rj->", errors, self._pose_weights, errors)
        return float(cost)

    def _shortfalls(self, rows: Rows) -> np.ndarray:
        counted = (rows.kinds != Kind.BASE) & ~np.isin(rows.postures, self.pinned)
        return (RESERVE - rows.scores).clip(0) * counted

    def _stepped(self, q: np.ndarray, smoothness: sparse.csr_array, damping: float) -> np.ndarray:
        robot, (count, n) = self.scores.robot, q.shape
        frames = Frames(robot, q)
        rows = self.scores.rows(q, frames, slopes=True)
        shortfalls = self._shortfalls(rows)
        blocks = np.tile(damping * np.eye(n), (count, 1, 1))
        blocks[list(self.pinned)] += _PINNED * np.eye(n)
        pulls = -(smoothness @ q)
        weights = 1 + MARGIN_COST * (shortfalls > 0)
        np.add.at(blocks, rows.postures, weights[:, None, None] * rows.gradients[:, None] * rows.gradients[..., None])
        np.add.at(pulls, rows.postures, (1 - rows.scores + MARGIN_COST * shortfalls)[:, None] * rows.gradients)
        jacobians, errors = self.targets.jacobians(frames), self.targets.errors(frames)
        weighted = jacobians.transpose(0, 2, 1) @ self._pose_weights
        blocks += weighted @ jacobians
        pulls -= np.einsum("rji,ri->rj", weighted, errors)
        diagonal = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))
        matrix = sparse.csc_array(diagonal + sparse.kron(smoothness, sparse.eye_array(n)))
        steps = spsolve(matrix, pulls.ravel()).reshape(count, n)
        steps /= max(1, np.abs(steps).max() / _LARGEST_STEP)
        steps[list(self.pinned)] = 0
        # A step along what the pose leaves free is curved, so the tool is put back where the linear step had it.
        expected = errors + np.einsum("rij,rj->ri", jacobians, steps)
        return solve(robot, self.targets, q + steps, 2, expected, enough=1e-7)[0]
