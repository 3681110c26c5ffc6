"""The kinds of step in a program, and the keys that state each. docs/programs.md explains them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rmpcc_gen.inputs.config import RelativePath, Strict
from rmpcc_gen.obstacles.keys import Point, Quaternion, orientation_of
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.scenario.envelope import Envelope, EnvelopeConfig
from rmpcc_gen.scenario.path_keys import PathKeys
from rmpcc_gen.scenario.scenario import Speed, TurnSpeed


def _as_number(value: Any) -> Any:
    """A signal may be written as it is said."""
    levels = {"on": 1.0, "off": 0.0, "true": 1.0, "false": 0.0}
    return levels.get(str(value).lower(), value)


Width = Annotated[float, Field(ge=0, le=0.5)]  # the bound catches millimetres
Seconds = Annotated[float, Field(ge=0, le=1e6)]


def with_levels(values: Mapping[str, Any]) -> dict[str, Any]:
    """A step's keys, with numbers for the `on` and `off` of its signals."""
    return {
        key: {name: _as_number(level) for name, level in value.items()}
        if key in ("set", "wait") and isinstance(value, Mapping)
        else value
        for key, value in values.items()
    }


class Named(Strict):
    name: str | None = Field(None, min_length=1, max_length=200)


class Paced(Named):
    speed: Speed | None = None
    turn_speed: TurnSpeed | None = None
    envelope: EnvelopeConfig | None = None


class FollowKeys(Paced, PathKeys):
    path: RelativePath


class Pose(Strict):
    """With no orientation, the tool keeps the one that it has."""

    position: Point
    rpy: Point | None = None
    orientation: Quaternion | None = None

    @model_validator(mode="after")
    def _is_turned_sensibly(self) -> Self:
        self.quaternion()
        return self

    def quaternion(self) -> tuple[float, ...] | None:
        given = self.model_dump(exclude={"position"}, exclude_none=True)
        return orientation_of(given) if given else None


class MoveKeys(Paced):
    move: Annotated[
        Literal["home", "start"] | tuple[float, ...] | Pose,
        BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value),
    ]


class GripperKeys(Named):
    gripper: Width


class GripKeys(Named):
    grip: str
    width: Width | None = None
    mass: float = Field(0, ge=0, le=1000)
    force: float | None = Field(None, gt=0, le=1000)


class ReleaseKeys(Named):
    release: str
    width: Width | None = None


class SetKeys(Named):
    set: dict[str, float] = Field(min_length=1)


class WaitKeys(Named):
    wait: Seconds | str | Annotated[dict[str, float], Field(min_length=1)]
    timeout: float | None = Field(None, gt=0, le=1e6)

    @model_validator(mode="after")
    def _can_time_out(self) -> Self:
        if self.timeout and isinstance(self.wait, float):
            raise ValueError("`timeout` is for a wait on a signal, but this one is for a time")
        return self


KINDS: dict[str, type[Named]] = {  # by the key that names each
    "path": FollowKeys,
    "move": MoveKeys,
    "gripper": GripperKeys,
    "grip": GripKeys,
    "release": ReleaseKeys,
    "set": SetKeys,
    "wait": WaitKeys,
}


@dataclass(frozen=True, eq=False)
class ProgramStep:
    KIND: ClassVar[str]

    number: int  # from 1; 0 for one that a run adds
    name: str
    place: str  # how a message about it begins


@dataclass(frozen=True, eq=False)
class FaultyStep(ProgramStep):
    """One that could not be read. A program that has one is never run."""

    KIND = "faulty"

    kind: str  # that it seems to be
    part: str | None  # that it seems to grip or release
    fault: str


@dataclass(frozen=True)
class Pace:
    speed: float
    turn_speed: float | None = None
    envelope: Envelope = field(default_factory=Envelope)


@dataclass(frozen=True, eq=False)
class PathStep(ProgramStep):
    KIND = "path"

    path: ToolPath
    pace: Pace
    tolerance: Tolerance | None
    free_axis: bool


@dataclass(frozen=True, eq=False)
class MoveStep(ProgramStep):
    KIND = "move"

    goal: Literal["home", "start"] | tuple[float, ...] | Pose
    pace: Pace


@dataclass(frozen=True, eq=False)
class GripperStep(ProgramStep):
    KIND = "gripper"

    width: float


@dataclass(frozen=True, eq=False)
class GripStep(ProgramStep):
    KIND = "grip"

    part: str
    width: float | None
    mass: float
    force: float | None


@dataclass(frozen=True, eq=False)
class ReleaseStep(ProgramStep):
    KIND = "release"

    part: str
    width: float | None


@dataclass(frozen=True, eq=False)
class SetStep(ProgramStep):
    KIND = "set"

    values: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class WaitStep(ProgramStep):
    KIND = "wait"

    seconds: float
    values: Mapping[str, float | None]  # that the inputs must have; None is any but 0
    timeout: float | None
