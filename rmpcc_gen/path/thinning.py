"""Leaving out via-poses that the curve passes anyway. Close knots turn the least rounding error into tight bends."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.path import cubic, knots
from rmpcc_gen.path.knots import METRIC, POSE, POSITION, QUATERNION, RESOLUTION
from rmpcc_gen.path.quaternions import norm, unit

_MOST_ROUNDS = 24
_LONGEST_TURN = 1.0  # radians that a dropped stretch may span, so that the way round is not lost


def simplified(vias: np.ndarray, slack: tuple[float, float], straight: bool) -> np.ndarray:
    """Few of `vias`, such that a curve or straight lines through them pass the rest, in order, within `slack`.

    `slack` is of position and of orientation, both in metres.
    """
    vias = _spaced(vias, max(RESOLUTION, min(slack) / 4))
    s, turns = knots.lengths(vias), knots.turns(vias)
    far = turns > _LONGEST_TURN
    keep = np.r_[far, True] | np.r_[True, far] | _marks(np.r_[0, np.cumsum(turns)], _LONGEST_TURN)
    if not straight:
        keep |= _marks(s, min(0.6 * max(slack) ** 0.5, s[-1] / 8))
    for _ in range(_MOST_ROUNDS):
        if keep.all():
            break
        kept, piece = np.flatnonzero(keep), np.cumsum(keep) - 1
        miss = _misses(vias, kept, piece, slack, straight) * ~keep
        worst = np.maximum.reduceat(miss, kept)
        if worst.max() <= 1:
            return _spaced(vias[keep], RESOLUTION)
        bad = np.flatnonzero(worst > 1)
        if straight:  # at the corner, as Douglas and Peucker do
            at = np.flatnonzero((miss > 1) & (miss == worst[piece]))
            keep[at[np.unique(piece[at], return_index=True)[1]]] = True
        else:
            keep[(kept[bad] + kept[bad + 1]) // 2] = True
    else:
        keep |= worst[piece] > 1
    return _spaced(vias[keep], RESOLUTION)


def _marks(s: np.ndarray, spacing: float) -> np.ndarray:
    """The ends, and the first entry of each stretch of `spacing`."""
    marks = np.r_[True, np.diff(np.floor(s / spacing)) > 0]
    marks[-1] = True
    return marks


def _spaced(vias: np.ndarray, spacing: float) -> np.ndarray:
    """Without those that are within about `spacing` of the one before. The ends stay."""
    s = knots.lengths(vias)
    spacing = min(spacing, s[-1] / 8)
    keep = _marks(s, spacing) & (s < s[-1] - spacing / 2)
    keep[-1] = True
    vias = vias[keep]
    while len(vias) > 2 and (close := knots.steps(vias) < spacing / 4).any():
        drop = np.r_[False, close[:-1], False]
        drop[-2] |= close[-1]
        vias = vias[~drop]
    return vias


def _misses(
    vias: np.ndarray, kept: np.ndarray, piece: np.ndarray, slack: tuple[float, float], straight: bool
) -> np.ndarray:
    """How far each via-pose is from its `piece` of the curve through the `kept` ones, in slacks."""
    ends, poses = vias[kept], vias[:, POSE]
    h = np.r_[knots.steps(ends).clip(1e-9), 0]
    s = np.r_[0, np.cumsum(h[:-1])]
    chords = (np.diff(ends[:, POSE], axis=0, append=ends[-1:, POSE]) * METRIC)[piece]
    squares = np.einsum("ij,ij->i", chords, chords).clip(1e-30)
    cubics = None if straight else cubic.fit(s, ends[:, POSE])[piece]
    share, offsets = np.zeros(len(vias)), (poses - ends[piece, POSE]) * METRIC
    for _ in range(3):  # slide to the point that is abreast of the via-pose
        share = (share + np.einsum("ij,ij->i", offsets, chords) / squares).clip(0, 1)
        on = knots.between(ends, piece, share)[:, POSE] if cubics is None else cubic.value(cubics, share * h[piece])
        on[:, QUATERNION] = unit(on[:, QUATERNION])
        offsets = (poses - on) * METRIC
    along = s[piece] + share * h[piece]
    back = (np.maximum.accumulate(along) - along) / (2 * max(slack))
    return np.maximum.reduce([norm(offsets[:, POSITION]) / slack[0], norm(offsets[:, QUATERNION]) / slack[1], back])
