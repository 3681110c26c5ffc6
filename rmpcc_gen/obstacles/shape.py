"""What all shapes share.

Every shape may have a `velocity` (m/s), an `uncertainty` (the standard deviation of its position, m) and an `age`
(seconds since it was seen at the position given). With a `max_speed` (m/s), the most that any point of it moves, the
arm keeps the promise in docs/safety.md. A `margin` (m) takes the place of the controller's `margins.obstacle`, and the
links or shapes of the robot that `may_touch` names are not kept from it at all. Its `name` is for messages, and tells
the controller which it is from step to step. A value that is NaN or infinite is taken as a failed measurement: it is
accepted here, and `Controller.step` answers it with `stopping`.
"""

from __future__ import annotations

import functools
import hashlib
import math
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from rmpcc_gen import header
from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles.packed import Packed

if TYPE_CHECKING:
    import coal

MAX_OBSTACLES = int(header.number("RMPCC_MAX_OBSTACLES"))
Vector = Any  # three numbers (four for a quaternion) in any sequence or array; kept as a tuple of floats
Parts = Sequence[Sequence[str]]  # for each of a robot's parts, the names of its links
ZERO, UPRIGHT = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)

_NOT_A_LIST = "obstacles must be a list of Sphere, Box, Capsule, Plane, Mesh and PointCloud"
_LAYOUT = header.Layout("rmpcc_obstacle")
_RECORD = _LAYOUT.packer(
    *("kind", "centre", "velocity", "quaternion", "half", "radius"),
    *("uncertainty", "age", "max_speed", "swing", "margin", "tree", "id"),
)
RECORD_SIZE, ID_OFFSET = _LAYOUT.size, _LAYOUT["id"].offset
_MAY_TOUCH = _LAYOUT["may_touch"]
_VECTOR, _NUMBER = struct.Struct("3d"), struct.Struct("d")
_PLACE_AT, _VELOCITY_AT = _LAYOUT["centre"].offset, _LAYOUT["velocity"].offset
_UNCERTAINTY_AT, _AGE_AT = _LAYOUT["uncertainty"].offset, _LAYOUT["age"].offset
_LEAST_MARGIN = 1e-9  # metres; to the solver, 0 means none of its own
MOST_TOUCHING_PARTS = 64


class Kind(IntEnum):
    """The kinds of `rmpcc_obstacle`."""

    SPHERE = 0
    BOX = 1
    PLANE = 2
    TREE = 3


class Solid(NamedTuple):
    """A shape as the solver has it: a box grown by a radius, or the space below the xy plane of its frame.

    Of a mesh or a cloud, this is the box round it.
    """

    kind: Kind
    centre: Vector
    quaternion: Vector = UPRIGHT
    half: Vector = ZERO
    radius: float = 0.0


@dataclass(frozen=True)
class Obstacle(Packed):
    NAME: ClassVar[str]
    POINTS: ClassVar[tuple[str, ...]]  # the fields that move with it
    FEED_KEYS: ClassVar[dict[str, Any]] = {}  # the type of each field of its geometry, if a datagram can hold it
    SCENARIO_KEYS: ClassVar[dict[str, Any]]  # its keys in a scenario; the first says that it is this shape

    _: KW_ONLY
    uncertainty: float = 0.0
    age: float = 0.0
    max_speed: float | None = None
    margin: float | None = None
    may_touch: Sequence[str] = ()
    name: str | None = field(default=None, compare=False)
    _solid: Solid = field(init=False, repr=False, compare=False)

    if TYPE_CHECKING:

        @property
        def velocity(self) -> Vector:
            """A field of each shape, after its geometry."""

    @classmethod
    def _from_scenario(cls, keys: Mapping[str, Any]) -> Self:
        """The shape about the origin, from those of `SCENARIO_KEYS` that were given. May raise ValueError."""
        raise NotImplementedError

    def _exact(self) -> coal.CollisionGeometry:
        """The shape for exact distances, in the frame of `_solid`."""
        raise NotImplementedError

    def _moved(self, shift: Vector, **changes: Any) -> Self:
        """The same shape, `shift` further on, with other values for the fields in `changes`."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        for name in self.POINTS:
            values[name] = [a + b for a, b in zip(values[name], shift, strict=True)]
        return type(self)(**values | changes)

    def _sighted(self, shift: Vector, velocity: Vector | None, uncertainty: float, age: float) -> Self:
        """As `_moved`, and several times as quick, since nothing is checked. With no `velocity` it keeps its own."""
        moved = object.__new__(type(self))
        values = vars(moved)
        values.update(vars(self), uncertainty=uncertainty, age=age)
        dx, dy, dz = shift
        for name in self.POINTS:
            x, y, z = values[name]
            values[name] = x + dx, y + dy, z + dz
        record = bytearray(self._record)
        x, y, z = _VECTOR.unpack_from(record, _PLACE_AT)
        _VECTOR.pack_into(record, _PLACE_AT, x + dx, y + dy, z + dz)
        _NUMBER.pack_into(record, _UNCERTAINTY_AT, uncertainty)
        _NUMBER.pack_into(record, _AGE_AT, age)
        if velocity is not None:
            values["velocity"] = velocity
            _VECTOR.pack_into(record, _VELOCITY_AT, *velocity)
        kind, (x, y, z), quaternion, half, radius = self._solid
        values["_solid"] = Solid(kind, (x + dx, y + dy, z + dz), quaternion, half, radius)
        moved._keep(bytes(record), self._touches_none)
        return moved

    def _vector(self, name: str, size: int = 3) -> tuple[float, ...]:
        given = getattr(self, name)
        if given is ZERO and size == 3:
            return ZERO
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
        if type(given) is float and given >= 0:
            return given
        try:
            value = float(given)
        except (TypeError, ValueError):
            raise InputError(f"{type(self).__name__}: {name} must be a number, not {given!r}") from None
        if value < 0:
            raise InputError(f"{type(self).__name__}: {name} must not be negative, but is {value:g}")
        object.__setattr__(self, name, value)
        return value

    def _names(self) -> None:
        given = self.may_touch
        if type(given) is tuple and not given:
            return
        names = (given,) if isinstance(given, str) else tuple(given) if isinstance(given, Iterable) else (given,)
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"{type(self).__name__}: may_touch must be names of links, not {given!r}")
        object.__setattr__(self, "may_touch", names)

    def _pack(
        self, solid: Solid, velocity: Vector = None, swing: Vector = ZERO, origin: Vector = None, tree: int = 0
    ) -> None:
        """Lay the shape out for the solver once, so that a step only joins bytes."""
        kind, centre, quaternion, half, radius = solid
        velocity = velocity or self._vector("velocity")
        seen = self._size("uncertainty"), self._size("age"), 0.0 if self.max_speed is None else self._size("max_speed")
        if self.name is not None and not isinstance(self.name, str):
            raise InputError(f"{type(self).__name__}: name must be text, not {self.name!r}")
        self._names()
        margin = 0.0 if self.margin is None else max(self._size("margin"), _LEAST_MARGIN)
        place = origin or centre
        last = margin, tree, _identity(self.name) if self.name else 0
        record = _RECORD.pack(kind, *place, *velocity, *quaternion, *half, radius, *seen, *swing, *last)
        object.__setattr__(self, "_solid", solid)
        self._keep(record, not self.may_touch)


@functools.lru_cache(4 * MAX_OBSTACLES)
def _identity(name: str) -> int:
    """Unlike `hash`, it is the same in every process, so that a run repeats exactly."""
    return int.from_bytes(hashlib.blake2b(name.encode(errors="surrogatepass"), digest_size=8).digest()) or 1


def from_z(axis: Vector) -> tuple[float, ...]:
    """A unit quaternion that turns the z axis to `axis`."""
    x, y, z = axis
    parts = (-y, x, 0.0, math.hypot(x, y, z) + z)
    length = math.hypot(*parts)
    return (1.0, 0.0, 0.0, 0.0) if length == 0 else tuple(part / length for part in parts)


def listed(obstacles: Iterable[Obstacle]) -> list[Obstacle]:
    try:
        return list(obstacles)
    except TypeError:
        raise InputError(_NOT_A_LIST) from None


def touching_parts(obstacle: Obstacle, parts: Parts) -> list[int]:
    """Those that may touch it. A link stands for the whole part that it is in."""
    found = []
    for name in obstacle.may_touch:
        index = next((index for index, links in enumerate(parts) if name in links), None)
        where = f"obstacle {obstacle.name}" if obstacle.name else type(obstacle).__name__
        if index is None:
            known = ", ".join(link for links in parts for link in links)
            raise InputError(f"{where}: may_touch: the robot has no solid link or shape {name}; it has {known}")
        if index >= MOST_TOUCHING_PARTS:
            raise InputError(f"{where}: may_touch: {name} is not among the robot's first {MOST_TOUCHING_PARTS} parts")
        found.append(index)
    return found


def _record_for(obstacle: Obstacle, parts: Parts) -> bytes:
    record = bytearray(obstacle._record)
    bits = sum({1 << index for index in touching_parts(obstacle, parts)})
    struct.pack_into(_MAY_TOUCH.format, record, _MAY_TOUCH.offset, bits)
    return bytes(record)


def pack(obstacles: Iterable[Obstacle], parts: Parts = ()) -> tuple[bytes, int]:
    """The solver's array of these obstacles, and its length. Without `parts`, no part may touch any.

    The array holds the addresses of meshes and clouds, so keep the obstacles for as long as it is in use.
    """
    try:
        records = [_record_for(each, parts) if each.may_touch and parts else each._record for each in obstacles]
    except (AttributeError, TypeError):
        raise InputError(_NOT_A_LIST) from None
    if len(records) > MAX_OBSTACLES:
        raise InputError(f"{len(records)} obstacles are more than the limit of {MAX_OBSTACLES}")
    return b"".join(records), len(records)
