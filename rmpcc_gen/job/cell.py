"""A scenario's obstacles: how they are written, and where each is at a time."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import header
from rmpcc_gen.inputs.config import RelativePath, Strict
from rmpcc_gen.inputs.table import read_table
from rmpcc_gen.obstacles import Box, Capsule, Obstacle, Plane, Sphere
from rmpcc_gen.path.quaternions import from_rpy

VELOCITY_WINDOW = 0.1  # seconds of a track's past that give its velocity

Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
Size = Annotated[float, Field(gt=0, le=1e6)]
Point = tuple[Coordinate, Coordinate, Coordinate]
_ORIGIN = (0.0, 0.0, 0.0)
_TIME = header.Column("t", "t|time|timestamp|stamp|seconds|elapsed", header.TIME)


class ObstacleConfig(Strict):
    """A sphere has only a `radius`. A capsule's ends are measured from its `position` or `track`, if it has one."""

    name: str | None = None
    radius: Annotated[float, Field(ge=0, le=1e6)] | None = None
    box: tuple[Size, Size, Size] | None = None
    capsule: tuple[Point, Point] | None = None
    plane: Point | None = None  # the normal
    position: Point | None = None
    track: RelativePath | None = None
    orientation: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    rpy: Point | None = None
    since: float | None = Field(None, alias="from")
    until: float | None = None
    uncertainty: float = Field(0, ge=0, le=1)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        shapes = [key for key in ("box", "capsule", "plane") if getattr(self, key) is not None]
        if self.radius is not None and self.capsule is None:
            shapes.append("radius")
        faults = {
            "needs a shape: `radius` (a sphere), `box`, `capsule` or `plane`": not shapes,
            f"has more than one shape: {' and '.join(shapes)}": len(shapes) > 1,
            "a capsule needs a `radius`": self.capsule and self.radius is None,
            "has both `position` and `track`; give one": self.position and self.track,
            "needs a `position` or a `track`": not (self.position or self.track or self.capsule),
            "has both `orientation` and `rpy`; give one": self.orientation and self.rpy,
            "only a box has an `orientation` or `rpy`": (self.orientation or self.rpy) and not self.box,
            "`orientation` must be a quaternion (x, y, z, w) of length 1": self.orientation
            and abs(math.hypot(*self.orientation) - 1) > 0.1,
            "`rpy` is in radians, but these look like degrees": self.rpy
            and max(map(abs, self.rpy)) > 2 * math.pi + 0.01,
            "`plane` is the normal, and must not be all zeros": self.plane and not any(self.plane),
            "`until` must be later than `from`": self.until is not None and self.until <= (self.since or 0),
        }
        for cause, faulty in faults.items():
            if faulty:
                raise ValueError(cause)
        return self


class Track:
    """Linear between rows, and at rest outside them."""

    def __init__(self, times: np.ndarray, points: np.ndarray) -> None:
        self.times, self.points = times, points
        self._times = times.tolist()

    def at(self, t: float) -> tuple[float, ...]:
        after = bisect_right(self._times, t)
        if after in (0, len(self._times)):
            return tuple(self.points[max(after - 1, 0)].tolist())
        share = (t - self._times[after - 1]) / (self._times[after] - self._times[after - 1])
        (x, y, z), (u, v, w) = self.points[after - 1 : after + 1].tolist()
        return x + share * (u - x), y + share * (v - y), z + share * (w - z)


class Placed:
    """One obstacle through time. While it stands still, `at` returns the same object."""

    def __init__(self, config: ObstacleConfig, track: Track | None) -> None:
        self.config, self.track = config, track
        self.since = -math.inf if config.since is None else config.since
        self.until = math.inf if config.until is None else config.until
        self._orientation = from_rpy(np.array(config.rpy)) if config.rpy else config.orientation or (0, 0, 0, 1)
        self._state: tuple[Any, Any] = (config.position or _ORIGIN, _ORIGIN)
        self._shape = self.shape(*self._state)

    @property
    def fixed(self) -> bool:
        """Whether it is in one place for the whole run."""
        still = not self.track or not np.ptp(self.track.points, axis=0).any()
        return still and self.since <= 0 and self.until == math.inf

    def label(self, index: int) -> str:
        return f"obstacles[{index}]" + (f" ({self.config.name[:60]})" if self.config.name else "")

    def at(self, t: float) -> Obstacle:
        if self.track:
            now, before = self.track.at(t), self.track.at(t - VELOCITY_WINDOW)
            state = now, tuple((a - b) / VELOCITY_WINDOW for a, b in zip(now, before, strict=True))
            if state != self._state:
                self._state, self._shape = state, self.shape(*state)
        return self._shape

    def shape(self, position: Sequence[float], velocity: Sequence[float] = _ORIGIN) -> Obstacle:
        config = self.config
        rest: dict[str, Any] = {"velocity": velocity, "uncertainty": config.uncertainty}
        if config.box:
            return Box(position, config.box, self._orientation, **rest)
        if config.plane:
            return Plane(position, config.plane, **rest)
        if config.capsule:
            start, end = ([a + b for a, b in zip(position, end, strict=True)] for end in config.capsule)
            return Capsule(start, end, config.radius or 0.0, **rest)
        return Sphere(position, config.radius or 0.0, **rest)


def place(configs: Sequence[ObstacleConfig]) -> list[Placed]:
    """A file that several obstacles share is read once."""
    tracks = {file: read_track(file) for file in dict.fromkeys(config.track for config in configs) if file}
    return [Placed(config, tracks[config.track] if config.track else None) for config in configs]


def read_track(file: Path) -> Track:
    table = read_table(file, [_TIME, *header.POSITION], [])
    rows = np.column_stack([table.values[name] for name in "txyz"])
    new = np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]
    rows, lines = rows[new], table.lines[new]
    times, points = rows[:, 0], rows[:, 1:]
    faults = {
        "t is seconds from the start of the run, but this looks like a clock's time": np.abs(times) > 1e6,
        "the position is over 1,000 km away": (np.abs(points) > 1e6).any(axis=1),
        "t must be later than in the row before": np.r_[False, times[1:] <= times[:-1]],
    }
    for cause, faulty in faults.items():
        if faulty.any():
            raise InputError(f"{file}, line {lines[faulty.argmax()]}: {cause}")
    return Track(times, points)
