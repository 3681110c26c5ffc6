"""The envelope: hard limits on how the tool may move, whatever it is avoiding."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Self

from pydantic import Field, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.header import number
from rmpcc_gen.inputs.config import Strict, validate
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.obstacles.box import Box
from rmpcc_gen.obstacles.keys import Point, Quaternion, Side, orientation_of

_GUARD = PACKAGE / "core/guard/constants.h"
SPEED_SHARE = number("DEFAULT_SPEED_SHARE", _GUARD)
LEAST_SPEED = number("DEFAULT_LEAST_SPEED", _GUARD)
ROOM = number("DEFAULT_ROOM", _GUARD)
UNITS = {"speed": "m/s", "distance": "m", "angle": "rad", "acceleration": "m/s²", "arm_speed": "m/s"}
_NO_WORKSPACE = (0.0,) * 10


class WorkspaceConfig(Strict):
    """The keys of a box among a scenario's obstacles."""

    box: tuple[Side, Side, Side]
    position: Point
    orientation: Quaternion | None = None
    rpy: Point | None = None

    @model_validator(mode="after")
    def _has_one_orientation(self) -> Self:
        orientation_of(self.model_dump(exclude_none=True))
        return self

    def shape(self) -> Box:
        return Box(self.position, self.box, orientation_of(self.model_dump(exclude_none=True)))


def _workspace(given: Any) -> Box:
    box = validate(WorkspaceConfig, dict(given), "envelope: workspace").shape() if isinstance(given, Mapping) else given
    if not isinstance(box, Box):
        raise InputError(f"envelope: workspace must be a Box, not {given!r}")
    if not all(abs(value) < 1e6 for value in (*box.centre, *box.orientation, *box.size)) or min(box.size) <= 0:
        raise InputError("envelope: the workspace must be finite, and each of its sides longer than 0")
    if any(box.velocity):
        raise InputError("envelope: the workspace cannot have a velocity")
    return box


class EnvelopeConfig(Strict):
    """The bounds catch millimetres and degrees."""

    speed: float | None = Field(None, gt=0, le=20)
    distance: float | None = Field(None, gt=0, le=20)
    angle: float | None = Field(None, gt=0, le=4)
    acceleration: float | None = Field(None, gt=0, le=200)
    arm_speed: float | None = Field(None, gt=0, le=20)
    workspace: WorkspaceConfig | None = None


@dataclass(frozen=True)
class Envelope:
    """What is left out has its default, which docs/safety.md gives."""

    speed: float | None = None  # of the tool
    distance: float | None = None  # of the tool from its path
    angle: float | None = None  # of the tool from the path's orientation there
    acceleration: float | None = None  # of the tool, except while the guard brakes
    arm_speed: float | None = None  # of any point of the arm
    workspace: Box | None = None  # that the tool stays inside

    def __post_init__(self) -> None:
        if self.workspace is not None:
            object.__setattr__(self, "workspace", _workspace(self.workspace))
        for name, unit in UNITS.items():
            value = getattr(self, name)
            if value is None:
                continue
            if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
                raise InputError(f"envelope: {name} must be above 0, in {unit}, not {value!r}")
            object.__setattr__(self, name, float(value))

    def _numbers(self) -> tuple[float, ...]:
        """As `rmpcc_envelope`."""
        box = self.workspace
        walls = (*box.centre, *box.orientation, *(side / 2 for side in box.size)) if box else _NO_WORKSPACE
        return *(min(getattr(self, name) or 0.0, 1e6) for name in UNITS), *walls

    def _words(self) -> dict[str, Any]:
        """The keys of a scenario that give it."""
        words = {key: value for key, value in vars(self).items() if value}
        if box := self.workspace:
            keys = {"box": box.size, "position": box.centre, "orientation": box.orientation}
            words["workspace"] = {key: [float(value) for value in values] for key, values in keys.items()}
        return words

    def _top_speed(self, asked: float) -> float:
        return self.speed or max(SPEED_SHARE * asked, LEAST_SPEED)

    def _deviations(self, position: Any, orientation: Any) -> tuple[Any, Any]:
        """The distance and the angle that it allows at these tolerances, which may be arrays."""
        return self.distance or position + ROOM, self.angle or orientation + ROOM


def as_envelope(given: Envelope | Mapping[str, Any] | None) -> Envelope:
    if isinstance(given, Envelope):
        return given
    if not isinstance(given, Mapping | None):
        raise InputError(f"envelope must be an Envelope, or a mapping of its keys, not {given!r}")
    names = [each.name for each in fields(Envelope)]
    for key in given or ():
        if key not in names:
            raise InputError(f"envelope: unknown key {key!r}; the keys are {', '.join(names)}")
    return Envelope(**given or {})
