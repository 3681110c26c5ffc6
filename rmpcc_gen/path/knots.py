"""From via-poses to the knots of a spline whose parameter is length.

A knot is a row of eight: position, quaternion, and how far along the via-poses it stands.
"""

from __future__ import annotations

import numpy as np

from rmpcc_gen.path import cubic
from rmpcc_gen.path.quaternions import angle, norm, slerp, unit

POSITION, QUATERNION, POSE, VIA = slice(0, 3), slice(3, 7), slice(0, 7), 7
TURN = 0.1  # metres that a radian counts for
METRIC = np.array([1, 1, 1, *[2 * TURN] * 4])  # turns a small difference of poses into metres
RESOLUTION = 1e-5  # metres; poses nearer than this are one pose
SHARPEST = 3e-4  # metres: the least blend of a corner; a third of it is the most that a corner is cut
_CORNER = 5e-4  # metres between knots where the path doubles back, or begins to turn on the spot
_ARC = 0.05  # radians between knots, for a cubic to follow a steady turn


def steps(knots: np.ndarray) -> np.ndarray:
    travel = norm(np.diff(knots[:, POSITION], axis=0))
    return np.maximum(travel, TURN * turns(knots))


def turns(knots: np.ndarray) -> np.ndarray:
    return angle(knots[:-1, QUATERNION], knots[1:, QUATERNION])


def lengths(knots: np.ndarray) -> np.ndarray:
    return np.r_[0.0, np.cumsum(steps(knots))]


def seam(knots: np.ndarray, closed: bool) -> np.ndarray | None:
    """What a lap does to the signs of a pose: a whole turn negates a quaternion."""
    sign = np.sign(knots[0, QUATERNION] @ knots[-1, QUATERNION])
    return np.array([1, 1, 1, sign, sign, sign, sign]) if closed else None


def between(knots: np.ndarray, piece: np.ndarray, share: np.ndarray) -> np.ndarray:
    """On the straight line, at a steady turn, from each knot `piece` to the next."""
    first, second = knots[piece], knots[np.minimum(piece + 1, len(knots) - 1)]
    inner = first + share[:, None] * (second - first)
    inner[:, QUATERNION] = slerp(first[:, QUATERNION], second[:, QUATERNION], share)
    return inner


def curved(knots: np.ndarray, closed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The parameter and knots of a smooth curve through `knots`."""
    if len(knots) == 2:
        return straight(knots, 0.0, closed)
    knots = _pinned(knots, closed)
    s = lengths(knots)
    c = cubic.fit(s, knots[:, POSE], seam(knots, closed))
    # Chords are shorter than the curve. Measure it again between knots set on it, so that s runs at the tool's speed.
    h = np.diff(s)
    bend = h * norm(c[:-1, 2] * METRIC) + h**2 * 3 * norm(c[:-1, 3] * METRIC)
    counts = np.ceil(np.maximum(np.minimum(bend / 0.05, h / 0.002), turns(knots) / (2 * _ARC))).clip(1, 32)
    if counts.max() == 1:
        return s, knots
    finer, c = cubic.split(s, c, counts)
    knots = np.column_stack([c[:, 0, POSITION], unit(c[:, 0, QUATERNION]), np.interp(finer, s, knots[:, VIA])])
    return np.r_[0.0, np.cumsum(np.maximum(steps(knots), np.diff(finer) / 4))], knots


def _pinned(knots: np.ndarray, closed: bool) -> np.ndarray:
    """With knots added along the chords from which a cubic would swing wide.

    Those are a long chord at an angle to a much shorter one, and both chords where the path doubles back or changes
    between travelling and turning on the spot. The new knots' spacing doubles away from such a place.
    """
    h = steps(knots)
    chords = np.diff(knots[:, POSE], axis=0) * METRIC
    travel = norm(chords[:, POSITION])
    on_spot = travel < np.minimum(0.01 * h, 10 * RESOLUTION)
    before = np.roll(chords, 1, axis=0)
    if (signs := seam(knots, closed)) is not None:
        before[0] *= signs
    kink = np.arccos(np.clip(np.sum(unit(chords) * unit(before), axis=1), -1, 1))
    back = np.sum(chords[:, POSITION] * before[:, POSITION], axis=1) < -0.95 * travel * np.roll(travel, 1)
    short, long = np.minimum(h, np.roll(h, 1)), np.maximum(h, np.roll(h, 1))
    first = np.where((long > 3 * short) & (kink**2 * long > short), short, np.inf)
    sharp = (kink > 2.8) | (back & ~on_spot) | (on_spot != np.roll(on_spot, 1))
    first = np.where(sharp, np.minimum(short / 3, _CORNER), first)
    if not closed:
        first[0] = np.inf
    places = [np.arange(len(knots), dtype=float)]
    for origin, direction, spacing in ((0, 1, first), (1, -1, np.roll(first, -1))):
        piece = np.flatnonzero(np.isfinite(spacing))
        share = spacing[piece] / h[piece]
        while (inside := share < 0.4).any():
            piece, share = piece[inside], share[inside]
            places.append(piece + origin + direction * share)
            share = 2 * share
    if len(places) == 1:
        return knots
    share, whole = np.modf(np.sort(np.concatenate(places)))
    return between(knots, whole.astype(int), share)


def straight(knots: np.ndarray, blend: float | np.ndarray, closed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The parameter and knots of straight lines, which the curve leaves within `blend` of each corner.

    A corner that changes the slope by Δ gets Δ·(r − |x|)³ / 6r² added to the lines, at x from it. That is a C² cubic
    spline, so a fit through these knots is that very curve.
    """
    s, h = lengths(knots), steps(knots)
    radius = blend_radii(knots, blend, closed)
    piece, share = cubic.shares(np.ceil(turns(knots) / _ARC).clip(1))
    turning = s[piece] + share * np.r_[h, 0][piece]
    corners = np.concatenate([s, (s + radius)[:-1], (s - radius)[1:]]) if closed or len(s) > 2 else s
    corners = np.unique(corners)
    corners = corners[np.r_[np.diff(corners) > RESOLUTION / 1000, True]]
    after = np.searchsorted(corners, turning).clip(1, len(corners) - 1)
    apart = np.minimum(turning - corners[after - 1], corners[after] - turning) > RESOLUTION
    at = np.sort(np.r_[corners, turning[apart]])

    piece = (np.searchsorted(s, at, side="right") - 1).clip(max=len(h) - 1)
    blended = between(knots, piece, (at - s[piece]) / h[piece])
    first = np.searchsorted(at, s - radius, side="right")
    counts = np.searchsorted(at, s + radius) - first
    corner = np.repeat(np.arange(len(s)), counts)  # each corner, with each knot inside its blend
    inside = np.arange(len(corner)) + (first - np.cumsum(counts) + counts)[corner]
    r = radius[corner]
    weights = (r - np.abs(at[inside] - s[corner])) ** 3 / (6 * r**2)
    np.add.at(blended[:, POSE], inside, slope_changes(knots, closed)[corner] * weights[:, None])
    blended[:, QUATERNION] = unit(blended[:, QUATERNION])
    return at, blended


def slope_changes(knots: np.ndarray, closed: bool) -> np.ndarray:
    """Of the pose at each corner of straight lines."""
    leaving, arriving = _slopes(knots, steps(knots))
    change = np.zeros((len(knots), 7))
    change[1:-1] = leaving[1:] - arriving[:-1]
    if (signs := seam(knots, closed)) is not None:
        change[0] = leaving[0] - arriving[-1] * signs
        change[-1] = change[0] * signs
    return change


def blend_radii(knots: np.ndarray, blend: float | np.ndarray, closed: bool) -> np.ndarray:
    """A blend ends before half way to the next corner. The close points along an arc are no corners."""
    s = lengths(knots)
    bend = norm(slope_changes(knots, closed) * METRIC).clip(1e-9)
    unseen = np.maximum(SHARPEST, 6 * RESOLUTION / bend)  # a blend too slight to notice
    longest = 0.49 * _shorter_side(s)
    is_corner = bend * longest / 6 > RESOLUTION
    is_corner[[0, -1]] = True
    longest[is_corner] = 0.49 * _shorter_side(s[is_corner])
    radius = np.minimum(np.maximum(blend, unseen), longest)
    radius[[0, -1]] = min(unseen[0], 0.49 * _shorter_side(s)[0])  # so that the path starts and ends at its pose
    return radius


def _shorter_side(s: np.ndarray) -> np.ndarray:
    h = np.diff(s)
    return np.minimum(np.r_[h[-1], h], np.r_[h, h[0]])


def _slopes(knots: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each straight piece at its start and at its end."""
    leaving = np.diff(knots[:, POSE], axis=0)
    arriving = leaving.copy()
    a, b, arc = knots[:-1, QUATERNION], knots[1:, QUATERNION], turns(knots)[:, None] / 2
    leaving[:, QUATERNION] = (b - a * np.cos(arc)) / np.sinc(arc / np.pi)
    arriving[:, QUATERNION] = (b * np.cos(arc) - a) / np.sinc(arc / np.pi)
    return leaving / h[:, None], arriving / h[:, None]
