"""The feed's datagram: one JSON object. docs/obstacle-feed.md has the format."""

from __future__ import annotations

import math
import socket
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AliasChoices, Field, StrictBool, StrictInt, ValidationError, model_validator
from pydantic_core import from_json

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.config import Strict
from rmpcc_gen.obstacles import Box, Capsule, Obstacle, Plane, Sphere

VERSION = 1
MAX_BYTES = 8192

Number = Annotated[float, Field(strict=True, ge=-100, le=100)]  # millimetres in place of metres fall outside
Size = Annotated[float, Field(strict=True, ge=0, le=100)]
Speed = Annotated[float, Field(strict=True, ge=-20, le=20)]
Vector = tuple[Number, Number, Number]
Identity = Annotated[str, Field(min_length=1, max_length=64)] | StrictInt

_KEYS = {
    "sphere": {"centre", "radius"},
    "box": {"centre", "size"},
    "capsule": {"start", "end", "radius"},
    "plane": {"point", "normal"},
}
_GEOMETRY = sorted(set().union(*_KEYS.values(), {"orientation"}))


class Sighting(Strict):
    """One obstacle, as the sender saw it."""

    id: Identity
    shape: Literal["sphere", "box", "capsule", "plane"] = "sphere"
    centre: Vector | None = Field(None, validation_alias=AliasChoices("centre", "center"))
    radius: Annotated[float, Field(strict=True, ge=0, le=10)] | None = None
    size: tuple[Size, Size, Size] | None = None
    orientation: tuple[Number, Number, Number, Number] | None = None
    start: Vector | None = None
    end: Vector | None = None
    point: Vector | None = None
    normal: Vector | None = None
    velocity: tuple[Speed, Speed, Speed] | None = None
    uncertainty: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    fixed: StrictBool = False

    @model_validator(mode="after")
    def _whole(self) -> Self:
        given, needed = {key for key in _GEOMETRY if getattr(self, key) is not None}, _KEYS[self.shape]
        if missing := needed - given:
            raise ValueError(f"a {self.shape} needs `{min(missing)}`")
        if extra := given - needed - ({"orientation"} if self.shape == "box" else set()):
            raise ValueError(f"a {self.shape} has no `{min(extra)}`")
        if self.orientation and abs(math.hypot(*self.orientation) - 1) > 0.1:
            raise ValueError("`orientation` must be a quaternion (x, y, z, w) of length 1")
        if self.normal and math.hypot(*self.normal) < 1e-6:
            raise ValueError("`normal` must not be all zeros")
        if self.fixed and any(self.velocity or ()):
            raise ValueError("a fixed obstacle has no `velocity`")
        return self

    @property
    def position(self) -> tuple[float, ...]:
        """The point that the filter follows."""
        if self.start and self.end:
            return tuple((a + b) / 2 for a, b in zip(self.start, self.end, strict=True))
        return self.centre or self.point or ()

    def placed(self, position: Any, **motion: Any) -> Obstacle:
        """The same shape with that point at `position`."""
        if self.size:
            return Box(position, self.size, self.orientation or (0, 0, 0, 1), **motion)
        if self.normal:
            return Plane(position, self.normal, **motion)
        if self.start and self.end:
            half = [(b - a) / 2 for a, b in zip(self.start, self.end, strict=True)]
            start, end = ([p + sign * h for p, h in zip(position, half, strict=True)] for sign in (-1, 1))
            return Capsule(start, end, self.radius or 0.0, **motion)
        return Sphere(position, self.radius or 0.0, **motion)


class Datagram(Strict):
    version: Literal[1] = 1
    age: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.0  # seconds from the sighting to the sending
    obstacles: tuple[Sighting, ...] = ()
    remove: tuple[Identity, ...] = ()

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({str(seen.id) for seen in self.obstacles}) < len(self.obstacles):
            raise ValueError("two obstacles have the same `id`")
        return self


def parse(data: bytes) -> Datagram:
    """Raises ValueError, with the cause in one short line."""
    if len(data) > MAX_BYTES:
        raise ValueError(f"longer than {MAX_BYTES} bytes")
    try:
        values = from_json(data.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0"))
    except ValueError as error:
        raise ValueError(f"not JSON: {error}") from None
    if isinstance(values, list):
        values = {"obstacles": values}
    elif isinstance(values, dict) and "id" in values:
        values = {key: values.pop(key) for key in ("version", "age") if key in values} | {"obstacles": [values]}
    try:
        return Datagram.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = f"{'.'.join(map(str, fault['loc']))[:80] or 'datagram'}: {fault['msg'].removeprefix('Value error, ')}"
        raise ValueError(printable(cause)) from None


def printable(text: str) -> str:
    """A sender's words, fit for a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def address(url: str, option: str) -> tuple[socket.AddressFamily, Any]:
    """The socket address of `udp://HOST:PORT`. With no host it is loopback."""
    try:
        parts = urlsplit(url)
        if parts.scheme != "udp" or not parts.port or parts.path.strip("/") or parts.query or parts.username:
            raise ValueError
        found = socket.getaddrinfo(parts.hostname or "127.0.0.1", parts.port, type=socket.SOCK_DGRAM)
    except ValueError:
        raise InputError(f"{option} {url}: write it as udp://127.0.0.1:PORT, with a port from 1 to 65535") from None
    except OSError as error:
        raise InputError(f"{option} {url}: {error.strerror}") from None
    family, *_, where = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, where
