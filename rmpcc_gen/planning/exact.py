"""The collision barriers from exact geometry, for an arm that has no solver yet. It is slow."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.planning.native import Gaps
from rmpcc_gen.planning.scores import Distances
from rmpcc_gen.planning.words import Words

_STEP = 1e-4  # radians, for a difference


def exact_distances(words: Words) -> Distances:
    """Each posture has one barrier for the arm itself, and one for the obstacles."""
    geometry, margins = words.geometry, words.margins

    def own(q: np.ndarray) -> float:
        capsules = geometry.capsule_distances(q).min(initial=np.inf)
        return min(geometry.self_distance(q) - margins.self_collision, capsules) - margins.reserve

    def others(q: np.ndarray) -> float:
        return words.gap(q, words.fixed.values())

    def distances(postures: np.ndarray, within: float, slopes: bool) -> Gaps:
        n, rows = postures.shape[1], []
        for index, q in enumerate(postures):
            for measure in (own, others):
                if (gap := measure(q)) < within:
                    moved = [measure(q + step) for step in _STEP * np.eye(n)] if slopes else [gap] * n
                    rows.append([index, measure is own, gap, *((np.array(moved) - gap) / _STEP)])
        table = np.array(rows, dtype=float).reshape(-1, 3 + n)
        return Gaps(table[:, 0].astype(int), table[:, 1] > 0, table[:, 2], table[:, 3:])

    return distances
