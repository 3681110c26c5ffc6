"""Measuring a recording's noise, and removing it without moving any point further than a bound."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.path.quaternions import norm

MOST_UNASKED = 0.001  # metres that a point may be moved when the user has not said
FEWEST = 30  # points, for noise to be told from shape
_ROUNDING = 2e-5  # metres; scatter below this need not be random, as that of rounded numbers is not
_FINE = 0.002  # metres; scatter is looked for at spacings up to this
_SAMPLE = 20_000


def noise(poses: np.ndarray, part: slice) -> float:
    """The standard deviation on one axis of the random scatter across the path, in `part` of the poses. 0 if none.

    Fourth differences of white noise have variance 70σ² and eighth ones 12870σ², while those of a curve fall away
    with the order. A weave's do not fall away either, but repeat.
    """
    if len(poses) < FEWEST:
        return 0.0
    runs = np.lib.stride_tricks.sliding_window_view(poses, 17, axis=0)[:: 1 + len(poses) // _SAMPLE]
    along = runs[..., 8] - runs[..., 0]
    along /= np.maximum(norm(along), 1e-300)[:, None]
    across = runs - along[..., None] * np.einsum("ni,nik->nk", along, runs)[:, None]
    fourth = np.diff(across[:, part], 4)
    low = np.median(norm(fourth[..., 2])) / 70**0.5
    high = np.median(norm(np.diff(fourth[..., :5], 4)[..., 0])) / 12870**0.5
    sigma = float(high) / 1.177  # the median length of a normal vector in a plane
    if high <= 0.6 * low or sigma < 1e-9:
        return 0.0
    bearings = fourth / np.maximum(np.linalg.norm(fourth, axis=1, keepdims=True), 1e-300)
    repeats = np.abs(np.einsum("ni,nik->k", bearings[..., 0], bearings[..., 5:])).max() / len(runs)
    if sigma >= _ROUNDING and repeats >= 0.7:
        return 0.0
    return min(sigma, 2 * _scatter(runs[:: 1 + len(runs) // 500, :, :9], part))


def _scatter(runs: np.ndarray, part: slice) -> float:
    """About a quartic through each run of nine. Differences take uneven spacing on a curve for noise; this does not."""
    runs = runs - runs[..., 4:5]
    along = np.einsum("ni,nik->nk", runs[..., -1] - runs[..., 0], runs)
    powers = (along / np.abs(along).max(axis=1, keepdims=True).clip(1e-300))[..., None] ** np.arange(5)
    points = runs[:, part].transpose(0, 2, 1)
    left = points - powers @ (np.linalg.pinv(powers, 1e-9) @ points)
    return float(np.median(np.linalg.norm(left, axis=(1, 2)))) / 8**0.5  # four degrees of freedom on two axes


def unasked_bound(poses: np.ndarray, part: slice, spacing: float, tolerance: float | None) -> float:
    """How far to smooth by default: only noise that is small or inside the tolerance, and that would slow the arm."""
    sigma, stride = noise(poses, part), 3
    while stride * spacing < _FINE:  # between close points, rounding makes stairs rather than scatter
        sigma, stride = max(sigma, noise(poses[::stride], part)), 3 * stride
    slows = 10 * sigma > spacing**2  # it bends the path to a radius under a metre
    most = MOST_UNASKED if tolerance is None else tolerance / 2
    return min(8 * sigma, most) if slows and sigma < max(most, MOST_UNASKED) / 2.5 else 0.0


def smooth(points: np.ndarray, bound: float, poses: np.ndarray) -> np.ndarray:
    """`points`, each moved by at most `bound`, and the ends not at all.

    Ever wider filters are applied, each fading out wherever it would break the bound, or where its window spans so
    much of the path (`poses`) that wiggles of that size no longer slow the arm.
    """
    if bound == 0 or len(points) < 3 or not np.ptp(points, axis=0).any():
        return points
    from scipy.ndimage import minimum_filter1d, uniform_filter1d

    def blur(values: np.ndarray, half: int) -> np.ndarray:
        for _ in range(2):
            values = uniform_filter1d(values, 2 * half + 1, mode="nearest")
        return values

    given = np.ascontiguousarray((points - points[0]).T)
    now, count = given.copy(), len(points)
    halves = [1, 1, *(2**power for power in range(count.bit_length()))]
    for half in (half for half in halves if 2 * half < count):
        wide = np.pad(poses, ((half, half), (0, 0)), mode="edge")
        near = norm(wide[2 * half :] - poses) + norm(wide[: -2 * half] - poses) < 0.7 * bound**0.5
        if not near.any():
            break
        padded = np.pad(now, ((0, 0), (4 * half, 4 * half)), mode="reflect", reflect_type="odd")
        rough = padded - blur(padded, half)
        move = (blur(rough, half) - rough)[:, 4 * half : -4 * half]  # twice over, so that arcs do not shrink
        allowed = _share_within(now - given, move, bound) * near
        now += move * (allowed if half == 1 else blur(minimum_filter1d(allowed, 4 * half + 1), half))
    smoothed = now.T + points[0]
    smoothed[[0, -1]] = points[[0, -1]]
    return smoothed


def _share_within(offset: np.ndarray, move: np.ndarray, bound: float) -> np.ndarray:
    """The largest share, up to 1, of each `move` that leaves `offset` within `bound`."""
    a, b, c = (np.einsum("in,in->n", *pair) for pair in ((move, move), (move, offset), (offset, offset)))
    tiny = 1e-30
    return np.clip((np.sqrt(b * b + a * np.maximum(bound**2 - c, 0)) - b + tiny) / (a + tiny), 0, 1)
