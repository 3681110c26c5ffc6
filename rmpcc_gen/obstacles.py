"""The shapes that the arm keeps clear of, in the frame of its base.

Every shape may have a `velocity` (m/s), an `uncertainty` (the standard deviation of its position, m) and an `age`
(seconds since it was seen at the position given). A value that is NaN or infinite is taken as a failed measurement:
it is accepted here, and `Controller.step` answers it with `stopping`.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from rmpcc_gen.errors import InputError

MAX_OBSTACLES = 1024
Vector = Any  # three numbers (four for a quaternion) in any sequence or array; kept as a tuple of floats

_RECORD = struct.Struct("17d")  # rmpcc_obstacle in rmpcc.h
_SPHERE, _BOX, _PLANE = range(3)
_ZERO, _UPRIGHT = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class _Shape:
    _: KW_ONLY
    uncertainty: float = 0.0
    age: float = 0.0
    _record: bytes = field(init=False, repr=False, compare=False)

    def _vector(self, name: str, size: int = 3) -> tuple[float, ...]:
        given = getattr(self, name)
        try:
            values = tuple(map(float, given))
        except (TypeError, ValueError):
            values = ()
        if len(values) != size:
            raise InputError(f"{type(self).__name__}: {name} must be {size} numbers, not {given!r}")
        object.__setattr__(self, name, values)
        return values

    def _direction(self, name: str, size: int) -> tuple[float, ...]:
        values = self._vector(name, size)
        length = math.hypot(*values)
        if length == 0:
            raise InputError(f"{type(self).__name__}: {name} must not be all zeros")
        object.__setattr__(self, name, tuple(value / length for value in values))
        return getattr(self, name)

    def _size(self, name: str) -> float:
        given = getattr(self, name)
        try:
            value = float(given)
        except (TypeError, ValueError):
            raise InputError(f"{type(self).__name__}: {name} must be a number, not {given!r}") from None
        if value < 0:
            raise InputError(f"{type(self).__name__}: {name} must not be negative, but is {value:g}")
        object.__setattr__(self, name, value)
        return value

    def _pack(self, kind: int, centre: Vector, quaternion: Vector, half: Vector, radius: float) -> None:
        """Lay the shape out for the solver once, so that a step only joins bytes."""
        seen = self._size("uncertainty"), self._size("age")
        record = _RECORD.pack(kind, *centre, *self._vector("velocity"), *quaternion, *half, radius, *seen)
        object.__setattr__(self, "_record", record)


@dataclass(frozen=True)
class Sphere(_Shape):
    centre: Vector
    radius: float
    velocity: Vector = _ZERO

    def __post_init__(self) -> None:
        self._pack(_SPHERE, self._vector("centre"), _UPRIGHT, _ZERO, self._size("radius"))


@dataclass(frozen=True)
class Box(_Shape):
    """`size` holds the full side lengths, and `orientation` is a quaternion (x, y, z, w)."""

    centre: Vector
    size: Vector
    orientation: Vector = _UPRIGHT
    velocity: Vector = _ZERO

    def __post_init__(self) -> None:
        half = [side / 2 for side in self._vector("size")]
        if any(side < 0 for side in half):
            raise InputError(f"Box: size must not be negative, but is {self.size}")
        self._pack(_BOX, self._vector("centre"), self._direction("orientation", 4), half, 0.0)


@dataclass(frozen=True)
class Capsule(_Shape):
    """Everything within `radius` of the line from `start` to `end`."""

    start: Vector
    end: Vector
    radius: float
    velocity: Vector = _ZERO

    def __post_init__(self) -> None:
        ends = list(zip(self._vector("start"), self._vector("end"), strict=True))
        axis = [b - a for a, b in ends]
        centre = [(a + b) / 2 for a, b in ends]
        self._pack(_BOX, centre, _from_z(axis), (0.0, 0.0, math.hypot(*axis) / 2), self._size("radius"))


@dataclass(frozen=True)
class Plane(_Shape):
    """A solid half-space. `normal` points out of it, to the side where the arm is."""

    point: Vector
    normal: Vector
    velocity: Vector = _ZERO

    def __post_init__(self) -> None:
        self._pack(_PLANE, self._vector("point"), _from_z(self._direction("normal", 3)), _ZERO, 0.0)


Obstacle = Sphere | Box | Capsule | Plane


def _from_z(axis: Vector) -> tuple[float, ...]:
    """A unit quaternion that turns the z axis to `axis`."""
    x, y, z = axis
    parts = (-y, x, 0.0, math.hypot(x, y, z) + z)
    length = math.hypot(*parts)
    return (1.0, 0.0, 0.0, 0.0) if length == 0 else tuple(part / length for part in parts)


def pack(obstacles: Iterable[Obstacle]) -> tuple[bytes, int]:
    """The solver's array of these obstacles, and its length."""
    try:
        records = [obstacle._record for obstacle in obstacles]
    except (AttributeError, TypeError):
        raise InputError("obstacles must be a list of Sphere, Box, Capsule and Plane") from None
    if len(records) > MAX_OBSTACLES:
        raise InputError(f"{len(records)} obstacles are more than the limit of {MAX_OBSTACLES}")
    return b"".join(records), len(records)
