"""How far from each corner of straight lines its rounding begins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.path import knots
from rmpcc_gen.path.knots import METRIC, POSITION, QUATERNION, TURN, VIA
from rmpcc_gen.path.quaternions import norm

CHORD_TURN = np.radians(35)  # lines that meet at less are taken for the chords of a curve
UNASKED_CUT = 0.00009  # metres by which their corner is cut with no tolerance: less than the sharpest one is anyway
MOST_UNASKED_CUT = 0.001  # and at most, if it has one
TOLERANCE_SHARE = 0.5  # that a cut may take; the rest is the arm's


class Rounding(NamedTuple):
    """For each via-pose, in metres."""

    blends: np.ndarray
    cuts: np.ndarray  # by which the curve misses the corner, where that is to come out of the tolerance


def rounding(
    vias: np.ndarray, numbers: np.ndarray, options: Mapping[str, Any], to_meet: np.ndarray, closed: bool
) -> Rounding:
    """`numbers` are those of `vias` among the path's poses. `to_meet` are distances along them that no blend spans."""
    change = knots.slope_changes(vias, closed) * METRIC
    bends = norm(change[:, POSITION]).clip(1e-9), norm(change[:, QUATERNION]).clip(1e-9)
    if options["blend"] is None:
        cuts = _allowed_cuts(options, numbers, is_chord=np.hypot(*bends) < 2 * np.sin(CHORD_TURN / 2))
        blends = 6 * np.minimum(cuts[0] / bends[0], cuts[1] / bends[1])  # a blend of r cuts a bend of Δ by Δ·r / 6
    else:
        blends = np.full(len(vias), options["blend"])
    blends = np.minimum(blends, _gaps(vias[:, VIA], to_meet))
    taken = np.minimum(blends, knots.blend_radii(vias, blends, closed)) * bends[0] / 6
    return Rounding(blends, taken * (options["blend"] is None))


def rounding_for(
    vias: np.ndarray, corner: int, radius: float, to_meet: np.ndarray, closed: bool
) -> tuple[float, float] | None:
    """The blend with which a corner bends to that radius, and its cut. None if there is no room for it."""
    bend = float(norm(knots.slope_changes(vias, closed)[corner] * METRIC))
    blend = bend * radius / max(1 - bend**2 / 4, 0.25)  # in a blend, `s` must run faster than the tip
    longest = knots.blend_radii(vias, np.minimum(blend, _gaps(vias[:, VIA], to_meet)), closed)[corner]
    return (blend, bend * blend / 6) if 0 < blend <= longest else None


def _allowed_cuts(options: Mapping[str, Any], numbers: np.ndarray, is_chord: np.ndarray) -> list[np.ndarray]:
    """In position, and in orientation with a radian as `TURN` metres."""
    asked = np.full(len(numbers), np.nan) if options["corner_cuts"] is None else options["corner_cuts"][numbers]
    cuts = []
    for name, scale in (("position_tolerance", 1), ("orientation_tolerance", TURN)):
        most, unasked = np.inf, UNASKED_CUT
        if options[name] is not None:
            most, unasked = TOLERANCE_SHARE * scale * options[name][numbers], MOST_UNASKED_CUT
        cuts.append(np.minimum(np.where(np.isnan(asked), unasked * is_chord, asked), most))
    return cuts


def _gaps(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    """From each place to the nearest of the others, which are in order."""
    others = np.r_[-np.inf, others, np.inf]
    after = np.searchsorted(others, places)
    return np.minimum(places - others[after - 1], others[after] - places)
