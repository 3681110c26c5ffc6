"""The tables of a plan, which `core/reference/guide.c` reads."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.path import cubic
from rmpcc_gen.planning.timing import JointLimits, Profile, profile

# A row's columns: s, three of the speed profile, then four coefficients of the joints and of the planned error.
S, CRUISING, ENDING, RISING, CUBICS = range(5)


def columns(joints: int) -> int:
    """`RMPCC_GUIDE_COLUMNS`."""
    return CUBICS + 4 * (joints + 6)


def spline_through(s: np.ndarray, values: np.ndarray, closed: bool = False) -> np.ndarray:
    """As `cubic.fit`, with the derivatives in the last row too."""
    cubics = cubic.fit(s, values, np.ones(values.shape[1]) if closed else None)
    last = s[-1] - s[-2]
    cubics[-1, 1] = cubic.slope(cubics[-2], np.array(last))
    cubics[-1, 2] = cubics[-2, 2] + 3 * last * cubics[-2, 3]
    return cubics


def table_of(s: np.ndarray, speeds: Profile, cubics: np.ndarray) -> np.ndarray:
    return np.column_stack([s, *speeds, cubics.reshape(len(s), -1)])


def guide_table(
    limits: JointLimits,
    s: np.ndarray,
    q: np.ndarray,
    aside: np.ndarray,
    closed: bool = False,
    slowness: np.ndarray | float = 0.0,
) -> np.ndarray:
    """`aside` is the tool's error from the path at each posture, where the plan uses the tolerance.

    `slowness` is the least time for a unit of `s`, beside what the joints need.
    """
    cubics = spline_through(s, np.hstack([q, aside]), closed)
    slopes, bends = cubics[:, 1, : q.shape[1]], 2 * cubics[:, 2, : q.shape[1]]
    slowness = np.maximum(slowness, limits.slowness(slopes))
    return table_of(s, profile(s, slowness, limits.inequalities(q, slopes, bends), closed), cubics)


def postures(table: np.ndarray) -> np.ndarray:
    """At its rows."""
    return table[:, CUBICS : CUBICS + (table.shape[1] - CUBICS) // 4 - 6]


def times(table: np.ndarray, speed: float) -> np.ndarray:
    """At which its rows are passed at `speed` or less, leaving out the job's own ramps."""
    return passing_times(table[:, S], table[:, ENDING], speed)


def passing_times(s: np.ndarray, squared_speeds: np.ndarray, speed: float) -> np.ndarray:
    speeds = np.minimum(np.sqrt(squared_speeds), speed)
    return np.r_[0, np.cumsum(2 * np.diff(s) / (speeds[:-1] + speeds[1:]))]
