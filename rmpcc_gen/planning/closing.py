"""How slowly a path must be followed where it closes on a margin, so that no barrier has to hold the tool back."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.header import number
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.planning.native import NativePlanner

_BARRIER = PACKAGE / "core/avoidance/closing.h"
_BRAKING_GAP, _END_SHARE = number("BRAKING_GAP", _BARRIER), number("END_SHARE", _BARRIER)
_SHARE = 0.7  # of the speed that the barrier allows. One that binds takes the tool off its path
_RANGE = 0.015  # metres from a margin. Further off, a barrier slows the tool without bending its way
_NARROWEST = 0.001  # metres below which a gap slows the tool no further


def closing_slowness(native: NativePlanner, gain: float, s: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The least seconds for a metre of `s` at each posture, by the law of `core/avoidance/closing.h`."""
    found = native.gaps(q, _RANGE)
    lost = -np.einsum("ij,ij->i", found.gradients, np.gradient(q, s, axis=0)[found.postures])
    tail = _BRAKING_GAP / _END_SHARE
    allowed = _SHARE * gain * (np.sqrt(2 * _BRAKING_GAP * found.gaps.clip(_NARROWEST) + tail**2) - tail)
    slowness = np.zeros(len(q))
    np.maximum.at(slowness, found.postures, lost / allowed * ~found.own)
    return slowness
