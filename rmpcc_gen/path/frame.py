"""The work frame: where a path that is given in a part's coordinates stands in the base's frame."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from rmpcc_gen.inputs.config import Strict, validate
from rmpcc_gen.inputs.text import shown
from rmpcc_gen.path.quaternions import IDENTITY, about, from_rpy, inverse, multiply, norm, pointing, rotate, unit
from rmpcc_gen.path.source import Source

_FURTHEST = 20.0  # metres from the base; more is taken for millimetres
_CLOSEST = 0.001  # metres between taught points, and from the third to the line of the other two
_LEVEL = math.radians(1)
_Z = np.array([0.0, 0.0, 1.0])


def _in_metres(point: tuple[float, float, float]) -> tuple[float, float, float]:
    if max(map(abs, point)) > _FURTHEST:
        raise ValueError(f"is over {_FURTHEST:g} m away, so it looks like millimetres, but must be metres")
    return point


_Point = Annotated[tuple[float, float, float], AfterValidator(_in_metres)]


class Frame(Strict):
    """`points` are the part's origin, a point on its +x axis, and a point in its xy plane on the side of +y."""

    position: _Point | None = None
    rpy: tuple[float, float, float] | None = None
    orientation: tuple[float, float, float, float] | None = None
    points: tuple[_Point, _Point, _Point] | None = None
    stand_off: float = Field(0, ge=-0.5, le=0.5)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.points and (self.position or self.rpy or self.orientation):
            raise ValueError("`points` give the whole pose, so leave out `position`, `rpy` and `orientation`")
        if self.rpy and self.orientation:
            raise ValueError("give `rpy` or `orientation`, not both")
        if self.rpy and max(map(abs, self.rpy)) > 2 * math.pi + 0.01:
            raise ValueError("`rpy` looks like degrees, but must be radians")
        if self.orientation and abs(math.hypot(*self.orientation) - 1) > 0.1:
            raise ValueError("`orientation` is a quaternion x, y, z, w, and must have length 1")
        if self.points:
            x, in_plane = np.subtract(self.points[1:], self.points[0])
            if norm(x) < _CLOSEST or norm(np.cross(unit(x), in_plane)) < _CLOSEST:
                raise ValueError(f"`points` are within {1e3 * _CLOSEST:g} mm of one line, so they give no plane")
        return self

    @property
    def has_pose(self) -> bool:
        """Whether it says where the path is, and not only how far the tool stands off."""
        return bool(self.position or self.rpy or self.orientation or self.points)

    def place(self, positions: np.ndarray, quaternions: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
        """The poses in the base's frame. With no orientation, the stand-off is along the frame's z axis."""
        origin, turn = self._pose()
        if quaternions is None:
            return origin + rotate(turn, positions + self.stand_off * _Z), None
        backed = positions - self.stand_off * rotate(unit(quaternions), _Z)
        return origin + rotate(turn, backed), multiply(turn, quaternions)

    def doubts(self, oriented: bool, relative: bool) -> list[str]:
        """What the frame fails to do for such a path."""
        origin, turn = self._pose()
        tilt = math.acos(np.clip(rotate(turn, _Z)[2], -1, 1))
        found = []
        if relative and (origin.any() or self.stand_off):
            found.append(
                "a relative path starts at the tool, so the frame's origin and stand-off do not move its start"
            )
        if tilt > _LEVEL and not oriented:
            found.append(
                f"is tilted by {math.degrees(tilt):.3g}°, but the path has no orientation, so the tool keeps the one "
                "that it starts with"
            )
        return found

    def _pose(self) -> tuple[np.ndarray, np.ndarray]:
        if self.points:
            x, in_plane = np.subtract(self.points[1:], self.points[0])
            tilted = pointing(np.cross(x, in_plane)[None])[0]
            u, v, _ = rotate(inverse(tilted), x)
            return np.array(self.points[0]), multiply(tilted, about("z", np.arctan2(v, u)))
        origin = np.array(self.position or (0.0, 0.0, 0.0))
        if self.rpy:
            return origin, from_rpy(np.array(self.rpy))
        return origin, unit(np.array(self.orientation or IDENTITY))


def as_frame(given: Any, source: Source) -> Frame:
    if not isinstance(given, Mapping):
        raise source.error(f"frame must be a mapping of {', '.join(Frame.model_fields)}, not {shown(given)}")
    values = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in given.items()}
    return validate(Frame, values, f"{source}: frame")
