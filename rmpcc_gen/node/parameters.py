"""The node's ROS parameters."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import pinocchio as pin
from pydantic import Field, model_validator

from rmpcc_gen.obstacles.tree import MOST_ELEMENTS
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.plants.ros2.naming import Naming
from rmpcc_gen.plants.ros2.parameters import ArmParameters
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.cameras import MOST_CAMERAS, Sensing
from rmpcc_gen.scenario.envelope import Envelope
from rmpcc_gen.scenario.path_keys import ToleranceConfig
from rmpcc_gen.scenario.scenario import EnvelopeConfig

MARKED_TIMEOUT = 0.5  # seconds: the default `obstacle_timeout` where there is a `max_speed`

Speed = Annotated[float, Field(gt=0, le=20)]


class CloudParameters(Sensing):
    topics: tuple[str, ...] = Field(min_length=1, max_length=MOST_CAMERAS)
    empty_cell: str | None = Field(None, min_length=1)  # a folder, with a file for each topic
    record: bool = False
    pixels: int | None = Field(None, ge=1, le=MOST_ELEMENTS)  # of a sensor whose clouds leave the invalid ones out

    @model_validator(mode="after")
    def _records_somewhere(self) -> Self:
        if self.record and not self.empty_cell:
            raise ValueError("`record` needs `empty_cell`, the folder to write to")
        return self


class NodeParameters(ArmParameters):
    base_frame: str | None = Field(None, min_length=1)
    speed: float = Field(0.1, gt=0, le=5)
    tolerance: ToleranceConfig | None = None
    envelope: EnvelopeConfig = EnvelopeConfig.model_validate({})
    free_axis: bool = False
    interpolation: Literal["spline", "linear"] = "spline"
    blend: float | None = Field(None, ge=0, le=1)
    keep_orientation: bool | None = None  # unless it is said, a path whose orientations were never set is refused
    max_speed: Speed | dict[str, Speed] | None = None  # of all obstacles, or by their markers' namespace
    obstacle_uncertainty: float | None = Field(None, ge=0, le=1)
    obstacle_timeout: float | None = Field(None, ge=0, le=3600)
    command_timeout: float = Field(0.25, gt=0, le=10)  # seconds without a pose or a twist, after which the arm stops
    cloud: CloudParameters | None = None

    @model_validator(mode="after")
    def _blends_lines(self) -> Self:
        if self.blend and self.interpolation != "linear":
            raise ValueError("blend: rounds the corners of straight lines, so it needs `interpolation:=linear`")
        return self

    def base_of(self, robot: Robot, naming: Naming | None = None) -> str:
        """By default the link that the first joint is on, not a description's `world`, which tf may have elsewhere."""
        if self.base_frame:
            return self.base_frame.removeprefix("/")
        frames = robot.model.frames
        frame = frames[frames[robot.model.getFrameId(robot.joint_names[0], pin.JOINT)].parentFrame]
        while frame.type != pin.BODY or not frame.placement.isIdentity():
            frame = frames[frame.parentFrame]
        return (naming or Naming([], self.joint_prefix)).of(frame.name)

    def silence(self) -> float:
        """The seconds without obstacle messages after which the arm brakes; 0 is never."""
        if self.obstacle_timeout is not None:
            return self.obstacle_timeout
        return MARKED_TIMEOUT if self.max_speed else 0.0

    def max_speed_in(self, namespace: str) -> float | None:
        """A namespace holds those below it, as `people` does `people/left`."""
        if not isinstance(self.max_speed, dict):
            return self.max_speed
        speeds = [speed for name, speed in self.max_speed.items() if f"{namespace}/".startswith(f"{name}/")]
        return max(speeds, default=None)

    def limits(self) -> tuple[Tolerance | None, Envelope]:
        tolerance = Tolerance(**self.tolerance.model_dump()) if self.tolerance else None
        return tolerance, Envelope(**self.envelope.model_dump())
