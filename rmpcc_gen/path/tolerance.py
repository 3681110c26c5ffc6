"""How far the tool may stray from the path."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from rmpcc_gen.errors import InputError

MOST = {"position": (1.0, "m"), "orientation": (math.pi + 0.01, "rad")}


@dataclass(frozen=True)
class Tolerance:
    """The tunnel round the path: `position` in metres, `orientation` in radians. Either may be left out."""

    position: float | None = None
    orientation: float | None = None

    def __post_init__(self) -> None:
        for name, (most, unit) in MOST.items():
            value = getattr(self, name)
            if value is None:
                continue
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
                raise InputError(f"tolerance: {name} must be above 0 and at most {most:.3g} {unit}, not {value!r}")
            object.__setattr__(self, name, float(value))


def as_tolerance(given: Tolerance | Mapping[str, Any] | None) -> Tolerance | None:
    if given is None or isinstance(given, Tolerance):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"tolerance must be a Tolerance, or a mapping of position and orientation, not {given!r}")
    for key in given:
        if key not in MOST:
            raise InputError(f"tolerance: unknown key {key!r}; the keys are position, orientation")
    return Tolerance(**given)
