"""From checked poses to their splines: closing, smoothing, thinning and tabulating."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from rmpcc_gen.path import corners, cubic, knots, process, smoothing, thinning
from rmpcc_gen.path.knots import METRIC, POSE, POSITION, QUATERNION, RESOLUTION, TURN, VIA
from rmpcc_gen.path.quaternions import IDENTITY, angle, continuous, norm, unit
from rmpcc_gen.path.source import Source
from rmpcc_gen.path.spline import Spline, paper_pieces, smooth_pieces, tabulate

_CLOSED = 1e-4  # metres between the ends of a path that counts as closed
_BY_POSITION = METRIC * [1, 1, 1, *[0.03] * 4]  # the orientation finds a pose on the curve only where nothing travels

Pieces = tuple[np.ndarray, np.ndarray, np.ndarray]  # the knots' s, cubics, and distances along the via-poses


class Curve:
    """`options` are those of a ToolPath. Poses that are all the same give a curve that stands still."""

    def __init__(
        self, positions: np.ndarray, quaternions: np.ndarray | None, options: Mapping[str, Any], source: Source
    ) -> None:
        self._options = options
        self._oriented = quaternions is not None
        self._closed = options["laps"] > 1
        self.is_linear = options["interpolation"] == "linear"
        vias = np.empty((len(positions), 8))
        vias[:, POSITION] = positions
        vias[:, QUATERNION] = IDENTITY if quaternions is None else continuous(unit(quaternions))
        vias[:, VIA] = np.arange(len(vias))
        if self._closed:
            _close(vias, max(_CLOSED, options["smoothing"] or 0), source)
        self._changes = process.changes(options)
        self._to_meet = process.poses_to_meet(options) if source.meets_poses else np.zeros(0, dtype=int)
        self._position_tolerance = options["position_tolerance"]
        self._changing_poses = vias[self._changes, POSE]
        self.is_still = np.ptp(vias[:, POSE] * METRIC, axis=0).max() < RESOLUTION
        self.smoothed = 0.0, 0.0  # the most that a pose was moved, in metres and radians
        self.pieces = self._still(vias) if self.is_still else self._moving(vias)
        self._splines = {"smooth": self._tabulated(self.pieces)}

    def spline(self, kind: str) -> Spline:
        if kind == "paper" and kind not in self._splines:
            self._splines[kind] = self._tabulated(self.pieces if self.is_still else self._paper_pieces())
        return self._splines[kind]

    def rounding_for(self, pose: float, radius: float) -> tuple[float, float] | None:
        """The blend that gives the corner nearest this via-pose that radius, and the cut. None if no blend can."""
        if not self.is_linear or self.is_still:
            return None
        along, numbers = self.numbers
        corner = int(np.abs(self.vias[:, VIA] - np.interp(pose, numbers, along)).argmin())
        return corners.rounding_for(self.vias, corner, radius, self._along(self._to_meet), self._closed)

    def _along(self, poses: np.ndarray) -> np.ndarray:
        """The distance of each of these via-poses along all of them. A repeated pose has that of the first."""
        along, numbers = self.numbers
        return along[np.searchsorted(numbers, poses, side="right") - 1]

    def _moving(self, vias: np.ndarray) -> Pieces:
        vias, self.smoothed = self._smooth(vias)
        self.numbers = knots.lengths(vias), vias[:, VIA].copy()  # the distance and number of each that is no repeat
        vias[:, VIA] = self.numbers[0]
        slack = max(RESOLUTION, self.smoothed[0] / 8), max(RESOLUTION, TURN * self.smoothed[1] / 8)
        self.vias = thinning.simplified(vias, slack, self.is_linear)  # those that the curve is drawn through
        return smooth_pieces(self.vias, self._blends() if self.is_linear else None, self._closed)

    def _blends(self) -> np.ndarray:
        """What a corner is cut by comes out of the tolerance there, so that the tool keeps to the lines as given."""
        along, numbers = self.numbers
        kept = numbers[np.searchsorted(along, self.vias[:, VIA])].astype(int)
        blends, cuts = corners.rounding(self.vias, kept, self._options, self._along(self._to_meet), self._closed)
        if (given := self._position_tolerance) is not None:
            left = given - np.interp(np.arange(len(given)), kept, cuts)
            self._position_tolerance = np.maximum(left, (1 - corners.TOLERANCE_SHARE) * given)
        return blends

    def _still(self, vias: np.ndarray) -> Pieces:
        """One piece, too short to take any time."""
        s = np.array([0, RESOLUTION])
        self.numbers = s, vias[[0, -1], VIA]
        self.vias = np.column_stack([vias[[0, 0], POSE], s])
        return s, cubic.fit(s, self.vias[:, POSE]), s

    def _smooth(self, vias: np.ndarray) -> tuple[np.ndarray, tuple[float, float]]:
        """The via-poses, smoothed and without repeats, and the bounds of the smoothing in metres and radians."""
        steps = knots.steps(vias)
        vias = vias[np.r_[True, steps > 0]]
        poses = vias[:, POSE] * METRIC
        met = np.searchsorted(vias[:, VIA], self._to_meet, side="right") - 1
        ends = np.unique(np.r_[0, met, len(vias) - 1])  # of the stretches that are smoothed each on its own
        bounds = []
        for part, tolerance, scale in ((POSITION, "position", 1), (QUATERNION, "orientation", TURN)):
            bound = self._options["smoothing"]
            if bound is None:
                spacing = float(np.median(steps[steps > 0]))
                tunnel = self._options[f"{tolerance}_tolerance"]
                tightest = None if tunnel is None else scale * tunnel.min()
                bound = 0.0 if self.is_linear else smoothing.unasked_bound(poses, part, spacing, tightest)
            for first, last in pairwise(ends) if bound else ():
                rows = slice(first, last + 1)
                vias[rows, part] = smoothing.smooth(poses[rows, part], 0.8 * bound, poses[rows]) / METRIC[part]
            bounds.append(bound / scale)
        vias[:, QUATERNION] = unit(vias[:, QUATERNION])
        return vias, (bounds[0], bounds[1])

    def _paper_pieces(self) -> Pieces:
        s, cubics, distances = self.pieces
        vias = self.vias
        if self.is_linear:  # the paper has no lines: give it via-poses along them
            even = np.linspace(0, s[-1], int(np.clip(s[-1] / 0.005, 8, 100_000)))
            vias = np.column_stack([cubic.evaluate(s, cubics, even)[0], np.interp(even, s, distances)])
            vias[:, QUATERNION] = unit(vias[:, QUATERNION])
        return paper_pieces(vias, s[-1], self._closed)

    def _tabulated(self, pieces: Pieces) -> Spline:
        options = self._options
        tolerances = [self._position_tolerance, options["orientation_tolerance"]]
        table, vias = tabulate(*pieces, self.numbers, tolerances, self._closed)
        stretches = None
        if len(self._changes):
            stretches = process.stretches(options, self._changes, self._locate_changes(pieces), pieces[0][-1])
        return Spline(table, options["laps"], options["relative"], self._oriented, vias, stretches)

    def _locate_changes(self, pieces: Pieces) -> np.ndarray:
        """The s of each pose at which the process changes.

        A pose that was thinned out or smoothed has no knot. It goes to the point abreast of it, within the piece that
        stands for it.
        """
        s, cubics, distances = pieces
        wanted = self._along(self._changes)
        kept = self.vias[:, VIA]
        before = kept[np.searchsorted(kept, wanted, side="right") - 1]
        after = kept[np.searchsorted(kept, wanted).clip(max=len(kept) - 1)]
        low = (np.interp(before, distances, s) - self.smoothed[0]).clip(0)
        high = (np.interp(after, distances, s) + self.smoothed[0]).clip(max=s[-1])
        found = _nearest(s, cubics, self._changing_poses, np.interp(wanted, distances, s), (low, high))
        found[wanted == 0] = 0
        found[wanted == self.numbers[0][-1]] = s[-1]
        return np.maximum.accumulate(found)


def _nearest(
    s: np.ndarray, cubics: np.ndarray, poses: np.ndarray, guess: np.ndarray, bounds: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """The s within `bounds` at which the curve is nearest each pose, by Gauss-Newton steps from `guess`."""
    best, least = guess.copy(), np.full(len(guess), np.inf)
    for _ in range(4):
        values, slopes = cubic.evaluate(s, cubics, guess)
        offsets = (poses - values) * _BY_POSITION
        slopes = slopes * _BY_POSITION
        nearer = norm(offsets) < least
        best[nearer] = guess[nearer]
        least[nearer] = norm(offsets[nearer])
        guess = (guess + np.sum(offsets * slopes, axis=1) / np.sum(slopes**2, axis=1).clip(1e-9)).clip(*bounds)
    return best


def _close(vias: np.ndarray, slack: float, source: Source) -> None:
    first, last = vias[0], vias[-1]
    gap = norm(last[POSITION] - first[POSITION])
    turn = angle(first[QUATERNION], last[QUATERNION])
    if max(gap, TURN * turn) > slack:
        raise source.error(
            f"laps needs a closed path, but this one ends {1e3 * gap:.3g} mm and {np.degrees(turn):.3g}° from "
            "its first pose; repeat the first pose at the end"
        )
    last[POSE] = first[POSE] * knots.seam(vias, True)
