"""The table of one lap, which the C runtime reads in place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rmpcc_gen.path import cubic, knots
from rmpcc_gen.path.knots import POSE, POSITION, QUATERNION, TURN, VIA
from rmpcc_gen.path.quaternions import norm, unit

# A row's columns. The cubics are in (s − s_i): four coefficients of xyz, then four of xyzw.
S, POSITIONS, QUATERNIONS, RADIUS, TOLERANCES, WIDTH = 0, slice(1, 13), slice(13, 29), 29, slice(30, 32), 32
GREATEST_RADIUS = 1000.0
_LONGEST = 0.01  # metres in one row
_MOST_SPLITS = 100_000


@dataclass(frozen=True, eq=False)
class Spline:
    """The radius and the tolerances are linear between rows. At v_s² ≤ a·radius a curve's acceleration is at most a.

    `process` is None, or has a row for each stretch of a lap; see `process.stretches`.
    """

    table: np.ndarray
    laps: int
    relative: bool
    oriented: bool
    vias: np.ndarray  # the via-pose at each row, counted from 0, with a fraction between two
    process: np.ndarray | None = None

    @property
    def lap(self) -> float:
        return float(self.table[-1, S])

    def on_lap(self, s: np.ndarray) -> np.ndarray:
        s = np.clip(s, 0, self.lap * self.laps)
        return (s - self.lap * np.minimum(s // self.lap, self.laps - 1)).clip(0, self.lap)

    def poses(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        s = self.on_lap(np.asarray(s, dtype=float))
        rows = self.table[np.searchsorted(self.table[:, S], s, side="right") - 1]
        x = s - rows[..., S]
        points = cubic.value(rows[..., POSITIONS].reshape(*x.shape, 4, 3), x)
        return points, unit(cubic.value(rows[..., QUATERNIONS].reshape(*x.shape, 4, 4), x))


def smooth_pieces(
    vias: np.ndarray, blend: np.ndarray | None, closed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parameter, cubics and distances along `vias` of a curve through them, or with `blend` of lines."""
    s, points = knots.curved(vias, closed) if blend is None else knots.straight(vias, blend, closed)
    return s, cubic.fit(s, points[:, POSE], knots.seam(points, closed)), points[:, VIA]


def paper_pieces(vias: np.ndarray, length: float, closed: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As the paper has it: equal steps of s, and R_i·Exp(α·Log(R_iᵀ R_i+1)) with α = 3u² − 2u³."""
    even = np.linspace(0, length, len(vias))
    positions = cubic.fit(even, vias[:, POSITION], np.ones(3) if closed else None)
    turns = knots.turns(vias)
    counts = np.ceil(turns / 0.03).clip(1)
    s, positions = cubic.split(even, positions, counts)
    piece, u = cubic.shares(counts)
    alpha, rate = u * u * (3 - 2 * u), 6 * u * (1 - u) / even[1]
    q = knots.between(vias, piece, alpha)[:, QUATERNION]
    a, b = vias[piece, QUATERNION], vias[np.minimum(piece + 1, len(vias) - 1), QUATERNION]
    arc, alpha = np.r_[turns, 0][piece, None] / 2, alpha[:, None]
    slopes = rate[:, None] * (b * np.cos(alpha * arc) - a * np.cos((1 - alpha) * arc)) / np.sinc(arc / np.pi)
    return s, np.concatenate([positions, cubic.hermite(s, q, slopes)], axis=2), np.interp(s, even, vias[:, VIA])


def tabulate(
    s: np.ndarray,
    c: np.ndarray,
    distances: np.ndarray,
    numbers: tuple[np.ndarray, np.ndarray],
    tolerances: list[np.ndarray | None],
    closed: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The table, and its rows' via numbers.

    `distances` are those of the knots along the via-poses. `numbers` are the distance and the number of each via-pose
    that is no repeat. `tolerances` are of position and orientation, one for each via-pose.
    """
    longest = max(_LONGEST, s[-1] / _MOST_SPLITS)
    coarse = s
    s, c = cubic.split(s, c, np.ceil(np.diff(s) / longest - 1e-6).clip(1))
    vias = np.interp(np.interp(s, coarse, distances), *numbers)
    table = np.zeros((len(s), WIDTH))
    table[:, S] = s
    table[:, POSITIONS] = c[:, :, POSITION].reshape(-1, 12)
    table[:, QUATERNIONS] = c[:, :, QUATERNION].reshape(-1, 16)
    table[:, RADIUS] = _radii(s, c, closed)
    for column, given in enumerate(tolerances, TOLERANCES.start):
        if given is not None:
            table[:, column] = _tightest(given, vias)
    return table, vias


def _radii(s: np.ndarray, c: np.ndarray, closed: bool) -> np.ndarray:
    """A second derivative is linear in a piece, so greatest at one end. Both ends' rows get that piece's radius."""
    bend = np.full(len(s) - 1, 1 / GREATEST_RADIUS)
    for second, q in ((2 * c[:-1, 2], c[:-1, 0]), (2 * c[:-1, 2] + 6 * np.diff(s)[:, None] * c[:-1, 3], c[1:, 0])):
        q, turning = q[:, QUATERNION], second[:, QUATERNION]
        turning = turning - q * np.einsum("ij,ij->i", q, turning)[:, None]
        bend = np.maximum.reduce([bend, norm(second[:, POSITION]), 2 * TURN * norm(turning)])
    radii = 1 / np.maximum(np.r_[bend[0], bend], np.r_[bend, bend[-1]])
    radii = np.minimum(np.minimum.accumulate(radii - s) + s, np.minimum.accumulate((radii + s)[::-1])[::-1] - s)
    if closed:
        radii = np.minimum(radii, min(radii[0], radii[-1]) + np.minimum(s, s[-1] - s))
    return radii.clip(1e-9, GREATEST_RADIUS)


def _tightest(given: np.ndarray, vias: np.ndarray) -> np.ndarray:
    """Each row's tolerance. A via-pose that has no row of its own tightens those beside it as far as it needs."""
    numbers = np.arange(len(given))
    values = np.interp(vias, numbers, given)
    tighter = given < np.interp(numbers, vias, values) * (1 - 1e-6)
    after = np.searchsorted(vias, numbers[tighter]).clip(1, len(vias) - 1)
    for rows in (after - 1, after):
        np.minimum.at(values, rows, given[tighter])
    return values
