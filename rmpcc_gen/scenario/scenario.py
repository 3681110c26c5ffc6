"""A scenario's YAML file, and the job that it states if it has one path."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, StrictBool, ValidationInfo, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import config
from rmpcc_gen.inputs.document import read_document
from rmpcc_gen.obstacles import MAX_OBSTACLES
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.config import RobotConfig, load_robot
from rmpcc_gen.robot.maker_frame import in_base_frame
from rmpcc_gen.scenario.cameras import MOST_CAMERAS, SimulatedCamera, check_visible
from rmpcc_gen.scenario.cell import ObstacleConfig, place
from rmpcc_gen.scenario.envelope import Envelope, EnvelopeConfig
from rmpcc_gen.scenario.path_keys import PathKeys, load_path, path_keys, path_settings
from rmpcc_gen.scenario.setup import PlanConfig, Setup, geometry_of
from rmpcc_gen.scenario.tracker import Tracker
from rmpcc_gen.signals import Wiring

MOST_STEPS = 10_000

Speed = Annotated[float, Field(gt=0, le=5)]
TurnSpeed = Annotated[float, Field(gt=0, le=20)]


def _with_its_file(step: Any, info: ValidationInfo) -> Any:
    """Steps are checked one by one later, so that all their faults are listed. Only now is the folder known."""
    if isinstance(step, dict) and isinstance(step.get("path"), str):
        return step | {"path": config.beside((info.context or {}).get("folder", Path()), step["path"])}
    return step


class ScenarioConfig(PathKeys):
    robot: str
    start: tuple[float, ...] | None = None
    program: tuple[Annotated[Any, AfterValidator(_with_its_file)], ...] = Field((), max_length=MOST_STEPS)
    plan: PlanConfig | StrictBool = True
    speed: Speed = 0.0  # a program may leave it to its steps
    move_speed: Speed | None = None
    turn_speed: TurnSpeed | None = None
    timeout: float = Field(60, gt=0, le=1e6)
    envelope: EnvelopeConfig = EnvelopeConfig.model_validate({})
    tracker: Tracker | None = None
    cameras: tuple[SimulatedCamera, ...] = Field((), max_length=MOST_CAMERAS)
    obstacles: tuple[ObstacleConfig, ...] = Field((), max_length=MAX_OBSTACLES)
    signals: dict[str, tuple[tuple[float, float], ...]] = Field(default_factory=dict)
    io: Wiring = Wiring.model_validate({})

    @model_validator(mode="after")
    def _has_one_job(self) -> Self:
        if self.path and self.program:
            raise ValueError("has both `path` and `program`; give one. `path: null` takes back one that is inherited")
        if not (self.path or self.program):
            raise ValueError("path: is missing, and there is no `program` with a step")
        if self.path and not self.speed:
            raise ValueError("speed: is missing")
        if self.program and self.plan is False:
            raise ValueError("plan: a `program` is always planned, so it cannot be false")
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(Setup):
    """A job of one path."""

    path: ToolPath
    speed: float
    tolerance: Tolerance | None = None
    free_axis: bool = False
    envelope: Envelope = field(default_factory=Envelope)
    turn_speed: float | None = None

    @property
    def warnings(self) -> list[str]:
        return [*self.path.warnings, *super().warnings]

    def terms(self) -> tuple[float, Tolerance | None, bool, Envelope, float | None]:
        """The arguments of `Controller.follow` after the path."""
        return self.speed, self.tolerance, self.free_axis, self.envelope, self.turn_speed

    def settings(self) -> dict[str, Any]:
        return {
            **path_settings(self.path),
            "speed": self.speed,
            "turn_speed": self.turn_speed,
            "tolerance": self.tolerance and dict(vars(self.tolerance)),
            "free_axis": self.free_axis,
            "envelope": self.envelope._words(),
            **super().settings(),
        }


def load_scenario(name: str | Path, robot: str | Path | RobotConfig | None = None) -> Scenario:
    """A shipped scenario by name, or the user's file. `robot` takes the place of the one that it names."""
    keys, setup = load_setup(name, robot)
    if keys.program:
        raise InputError(f"{setup.file}: is a program, but this needs a scenario with one `path`")
    return one_path(keys, setup)


def one_path(keys: ScenarioConfig, setup: Setup) -> Scenario:
    path, tolerance = load_path(path_keys(keys.model_dump(exclude_unset=True), keys.obstacles, setup.file))
    return Scenario(
        **setup.setup_fields(),
        path=in_base_frame(path, setup.robot),
        speed=keys.speed,
        tolerance=tolerance,
        free_axis=keys.free_axis or path.free_axis,
        turn_speed=keys.turn_speed,
        envelope=Envelope(**keys.envelope.model_dump()),
    )


def load_setup(name: str | Path, robot: str | Path | RobotConfig | None) -> tuple[ScenarioConfig, Setup]:
    file = config.find("scenarios", name)
    with progress("reading the scenario"):  # with its meshes and clouds
        keys = config.load(ScenarioConfig, "scenarios", file)
    if robot is None:
        try:
            robot = config.find("robots", keys.robot, file.parent)
        except InputError as error:
            raise InputError(f"{file}: robot: {error}") from None
    if keys.cameras:
        check_visible(file, keys.obstacles)
    arm = load_robot(robot)
    return keys, Setup(
        name=file.stem,
        file=file,
        robot=arm,
        start=np.array(arm.home if keys.start is None else keys.start, dtype=float),
        start_given=keys.start is not None,
        plan=PlanConfig.model_validate({}) if keys.plan is True else keys.plan or None,
        timeout=keys.timeout,
        obstacles=tuple(place(keys.obstacles, lambda: geometry_of(arm).links, file)),
        tracker=keys.tracker,
        cameras=keys.cameras,
        signals=keys.signals,
        io=keys.io,
        sources=_sources(file, keys),
    )


def _sources(file: Path, keys: ScenarioConfig) -> tuple[Path, ...]:
    chain = [file]
    while "extends" in (values := read_document(chain[-1]).values):
        chain.append(config.find("scenarios", values["extends"], chain[-1].parent))
    named = [keys.path, *(step.get("path") for step in keys.program if isinstance(step, dict))]
    named += [getattr(obstacle, key) for obstacle in keys.obstacles for key in obstacle.model_fields_set]
    return tuple(dict.fromkeys([*chain, *(each for each in named if isinstance(each, Path))]))
