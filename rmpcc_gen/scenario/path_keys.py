"""The keys of a scenario that say how its path is read and followed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.config import RelativePath, Strict, validate
from rmpcc_gen.path.files.formats import FormatName
from rmpcc_gen.path.files.reading import holds_gcode, read_path
from rmpcc_gen.path.frame import Frame
from rmpcc_gen.path.tolerance import MOST, Tolerance
from rmpcc_gen.path.tool_path import MAX_LAPS, ToolPath
from rmpcc_gen.scenario.cell import ObstacleConfig, named

_OPTIONS = {"interpolation", "blend", "smoothing", "laps", "relative"}


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


_Column = Annotated[StrictInt, Field(ge=1)] | str  # its number or its heading


class WorkFrame(Frame):
    part: str | None = None  # the obstacle whose place it has

    @model_validator(mode="after")
    def _is_placed_once(self) -> Self:
        if self.part and (self.position or self.rpy or self.orientation or self.points):
            raise ValueError("`part` gives the whole pose, so leave out `position`, `rpy`, `orientation` and `points`")
        return self


def _as_frame(value: Any) -> Any:
    return {"part": value} if isinstance(value, str) else value


class ToleranceConfig(Strict):
    position: float | None = Field(None, gt=0, le=MOST["position"][0])
    orientation: float | None = Field(None, gt=0, le=MOST["orientation"][0])


class PathKeys(Strict):
    """At the top of a program they have no `path`, and are the defaults of each step."""

    path: RelativePath | None = None
    format: Annotated[FormatName | None, BeforeValidator(_lower)] = None
    columns: tuple[str | None, ...] | dict[str, _Column] | None = None
    ignore: Annotated[tuple[_Column, ...], BeforeValidator(_as_list)] = ()
    frame: Annotated[WorkFrame | None, BeforeValidator(_as_frame)] = None
    interpolation: Annotated[Literal["spline", "linear"], BeforeValidator(_lower)] = "spline"
    blend: float | None = Field(None, ge=0, le=1)
    smoothing: float | None = Field(None, ge=0, le=0.1)
    laps: int = Field(1, ge=1, le=MAX_LAPS)
    relative: bool = False
    tolerance: ToleranceConfig | None = None
    free_axis: bool = False

    @model_validator(mode="after")
    def _blends_lines(self) -> Self:
        """G-code has straight lines unless it is told otherwise."""
        if not (self.path and self.blend) or self.interpolation == "linear":
            return self
        if "interpolation" in self.model_fields_set or not holds_gcode(self.path, self.format):
            raise ValueError("blend: rounds the corners of straight lines, so it needs `interpolation: linear`")
        return self


def path_keys(values: dict[str, Any], obstacles: Sequence[ObstacleConfig], where: str | Path) -> PathKeys:
    """From those of `values` that are a path's. A frame that names a part is given the part's place."""
    keys = {key: value for key, value in values.items() if key in PathKeys.model_fields}
    frame = dict(keys.get("frame") or {})
    name = frame.pop("part", None)
    if name is not None:
        part = named(obstacles, name, f"{where}: frame")
        if part.track:
            raise InputError(f"{where}: frame: {name} has a `track`, so it gives no one place")
        frame |= part.model_dump(include={"position", "rpy", "orientation"}, exclude_none=True)
    if keys.get("frame") is not None:
        keys["frame"] = frame
    return validate(PathKeys, keys, where)


def load_path(keys: PathKeys) -> tuple[ToolPath, Tolerance | None]:
    assert keys.path is not None
    tolerance = Tolerance(**keys.tolerance.model_dump()) if keys.tolerance else None
    arguments, source = read_path(keys.path, keys.format, keys.columns, keys.ignore)
    arguments |= keys.model_dump(include={*_OPTIONS, "frame"}, exclude_unset=True)
    if keys.free_axis and not keys.relative:
        arguments["free_axis"] = True
    for name, most in vars(tolerance or Tolerance()).items():  # so that smoothing uses it, and keeps inside it
        if most:
            own = arguments.get(f"{name}_tolerance")
            arguments[f"{name}_tolerance"] = most if own is None else np.minimum(own, most)
    return ToolPath(**arguments, _source=source), tolerance


def path_settings(path: ToolPath) -> dict[str, Any]:
    """The keys that give this path, for a run's settings."""
    options = {key: value for key, value in path.options.items() if key in _OPTIONS}
    return {"path": str(path._source), **path._source.keys, **options}
