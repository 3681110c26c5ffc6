"""A job as its YAML file states it: robot, path, start, speed and obstacles."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import config
from rmpcc_gen.inputs.config import RelativePath, Strict
from rmpcc_gen.job.cell import ObstacleConfig, Placed, place
from rmpcc_gen.obstacles import MAX_OBSTACLES, Obstacle
from rmpcc_gen.path.tolerance import MOST, Tolerance
from rmpcc_gen.path.tool_path import MAX_LAPS, ToolPath
from rmpcc_gen.robot.config import RobotConfig, load_robot

_PATH_OPTIONS = {"interpolation", "blend", "smoothing", "laps", "relative"}


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


class ToleranceConfig(Strict):
    position: float | None = Field(None, gt=0, le=MOST["position"][0])
    orientation: float | None = Field(None, gt=0, le=MOST["orientation"][0])


class ScenarioConfig(Strict):
    robot: str
    path: RelativePath
    start: tuple[float, ...]
    speed: float = Field(gt=0, le=5)
    timeout: float = Field(60, gt=0, le=1e6)
    interpolation: Annotated[Literal["spline", "linear"], BeforeValidator(_lower)] = "spline"
    blend: float = Field(0, ge=0, le=1)
    smoothing: float | None = Field(None, ge=0, le=0.1)
    laps: int = Field(1, ge=1, le=MAX_LAPS)
    relative: bool = False
    tolerance: ToleranceConfig | None = None
    free_axis: bool = False
    obstacles: tuple[ObstacleConfig, ...] = Field((), max_length=MAX_OBSTACLES)

    @model_validator(mode="after")
    def _blends_lines(self) -> Self:
        if self.blend and self.interpolation != "linear":
            raise ValueError("blend: rounds the corners of straight lines, so it needs `interpolation: linear`")
        return self


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    file: Path
    robot: RobotConfig
    path: ToolPath
    start: np.ndarray
    speed: float
    timeout: float
    tolerance: Tolerance | None = None
    free_axis: bool = False
    obstacles: tuple[Placed, ...] = ()

    def obstacles_at(self, t: float) -> list[Obstacle]:
        """Those present at `t`, in the file's order. A velocity comes from the track's past alone."""
        return [placed.at(t) for placed in self.obstacles if placed.since <= t < placed.until]

    def settings(self) -> dict[str, Any]:
        """In the words of a scenario file."""
        options = self.path.options
        return {
            "robot": self.robot.name,
            "path": str(self.path._source),
            "start": self.start.tolist(),
            "speed": self.speed,
            "timeout": self.timeout,
            **{key: options[key] for key in options if key in _PATH_OPTIONS},
            "tolerance": self.tolerance and dict(vars(self.tolerance)),
            "free_axis": self.free_axis,
            "obstacles": [
                placed.config.model_dump(mode="json", by_alias=True, exclude_defaults=True) for placed in self.obstacles
            ],
        }


def load_scenario(name: str | Path, robot: str | Path | RobotConfig | None = None) -> Scenario:
    """A shipped scenario by name, or the user's file. `robot` takes the place of the one that it names."""
    file = config.find("scenarios", name)
    job = config.load(ScenarioConfig, "scenarios", file)
    if robot is None:
        try:
            robot = config.find("robots", job.robot, file.parent)
        except InputError as error:
            raise InputError(f"{file}: robot: {error}") from None
    tolerance = Tolerance(**job.tolerance.model_dump()) if job.tolerance else None
    path = ToolPath.from_file(job.path, **job.model_dump(include=_PATH_OPTIONS))
    if job.smoothing is None and tolerance and path._smoothed[0] > (most := (tolerance.position or 1) / 2):
        path = ToolPath(path.positions, path.quaternions, **{**path.options, "smoothing": most}, _source=path._source)
    return Scenario(
        name=file.stem,
        file=file,
        robot=load_robot(robot),
        path=path,
        start=np.array(job.start, dtype=float),
        speed=job.speed,
        timeout=job.timeout,
        tolerance=tolerance,
        free_axis=job.free_axis,
        obstacles=tuple(place(job.obstacles)),
    )
