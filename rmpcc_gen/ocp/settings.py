"""A controller's config. The keys in `ControllerConfig.shape` shape the solver; the rest is live."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from rmpcc_gen.inputs import config
from rmpcc_gen.inputs.config import RelativePath, Strict
from rmpcc_gen.ocp.own.config import Terms

MOST_SINGULARITY_MARGIN = 10.0

Weight = Annotated[float, Field(ge=0, le=1e8)]
PositiveWeight = Annotated[float, Field(gt=0, le=1e8)]
Distance = Annotated[float, Field(ge=0, le=1)]
Share = Annotated[float, Field(gt=0, le=0.99)]


class Horizon(Strict):
    """The first step is one period; step k after it is `step · growth^k` seconds."""

    stages: int = Field(default=10, ge=3, le=100)
    step: float = Field(default=0.01, ge=0.001, le=0.1)
    growth: float = Field(default=1.3, ge=1, le=2)


class Weights(Strict):
    """Of squared errors in SI units, for each 10 ms of the horizon."""

    contour: PositiveWeight = 500
    lag: PositiveWeight = 500
    orientation: PositiveWeight = 100
    progress: PositiveWeight = 1
    path_acceleration: PositiveWeight = 0.03
    joint_velocity: PositiveWeight = 0.002
    joint_acceleration: Weight = 0.0002
    first_acceleration: Weight = 1  # a factor on `joint_acceleration` in the first step
    posture: Weight = 0.002
    barrier: PositiveWeight = 1e5
    moving_obstacle: PositiveWeight = 0.1  # a factor on `barrier`: when cornered, the arm does not flee into a wall


class Margins(Strict):
    singularity: float = Field(default=0.018, ge=0, le=MOST_SINGULARITY_MARGIN)
    self_collision: Distance = 0.01
    obstacle: Distance = 0.01
    joint: Distance = 0.02
    reserve: Distance = 0.003  # on both distances, for the barriers' slack and the arm's lag
    singularity_reserve: Distance = 0.01  # a share of `singularity`, likewise
    network_error: bool = True  # add each network's worst measured over-estimate
    sigmas: float = Field(default=3, ge=0, le=10)  # standard deviations of an obstacle's position
    drift: float = Field(default=0.25, ge=0, le=10)  # m/s, times an obstacle's age
    growth: float = Field(default=1, ge=0, le=10)  # 1/s: how those two grow along the horizon


class Barriers(Strict):
    gain: float = Field(default=3, gt=0, le=10)
    obstacle_motion: bool = True
    recovery_speed: float = Field(default=0.1, gt=0, le=10)  # m/s out of a margin; three times as many rad/s for joints


class Limits(Strict):
    """`velocity` and `acceleration` are shares of the robot's own limits."""

    velocity: Share = 0.9
    acceleration: Share = 0.5  # with more, the torque saturates and the arm overshoots the limit to catch up
    rise_time: float = Field(default=0.02, ge=0, le=0.05)  # seconds to the whole acceleration, at least


class Motion(Strict):
    spline: Literal["smooth", "paper"] = "smooth"
    timed: bool = False  # `s` follows the clock, as in trajectory tracking
    profile: bool = True  # ramp the speed up and down, and slow for curves
    look_ahead: bool = True  # wait or back up for what will cross the path in the next seconds
    acceleration: float = Field(default=0.3, gt=0, le=100)  # m/s², or more if `ramp_time` asks for it
    ramp_time: float = Field(default=0.33, gt=0, le=100)


class Tunnel(Strict):
    """How far the tool may stray to make progress when a job gives no tolerance."""

    enabled: bool = True
    position: float = Field(default=0.003, gt=0, le=1)
    orientation: float = Field(default=0.005, gt=0, le=1)
    leash: float = Field(default=0.01, gt=0, le=1000)  # metres past the tunnel at which the reference is dragged along


class Escape(Strict):
    tries: int = Field(default=40, ge=0, le=1000)  # refuges tried in a step; 0 leaves it to the barriers
    distance: float = Field(default=0.3, ge=0, le=100)  # metres and radians that a job's envelope must allow for one
    speed: float = Field(default=0.75, ge=0, le=100)  # and m/s


class Process(Strict):
    lead_time: float = Field(default=0, ge=0, le=2)  # seconds by which the output switches before the tool is there


class Guard(Strict):
    enabled: bool = True  # without it there is no envelope, and no promise


class Shield(Strict):
    """The promise beside an obstacle that has a `max_speed`."""

    contact_speed: float = Field(default=0, ge=0, le=2)  # m/s at which a link may still be touched
    braking: float = Field(default=1.5, ge=1, le=10)  # a factor on `limits.acceleration`, for its stops
    tracking_error: float = Field(default=0.005, gt=0, le=1)  # radians from its commands, beyond the delay and lag
    hold: float = Field(default=0.01, ge=0, le=0.2)  # seconds by which a command may outlast its period


class Qp(Strict):
    iterations: int = Field(default=60, ge=0, le=1000)  # factorisations, before HPIPM takes over
    screening: bool = True  # skip the networks of barriers that bounding boxes show cannot bind


class ControllerConfig(Strict):
    name: str = "default"
    period: float = Field(default=0.01, ge=0.0005, le=0.05)
    delay: float = Field(default=0, ge=0, le=0.1)
    lag: float = Field(default=0.015, ge=0, le=0.2)  # the time constant with which the arm takes up a command
    observer: float = Field(default=30, ge=1, le=1e6)  # rad/s at which measurements correct the commands' prediction
    networks: Literal["default", "paper"] = "default"
    solver: Literal["fast", "acados"] = "fast"
    embedding: Literal["kernel", "libtorch"] = "kernel"
    modules: tuple[RelativePath, ...] = Field(default=(), max_length=8)  # the user's own torch modules, each a barrier
    terms: Terms = Terms()  # the user's own costs and barriers
    rows: int = Field(default=12, ge=1, le=128)
    horizon: Horizon = Horizon()
    weights: Weights = Weights()
    margins: Margins = Margins()
    barriers: Barriers = Barriers()
    limits: Limits = Limits()
    motion: Motion = Motion()
    tunnel: Tunnel = Tunnel()
    escape: Escape = Escape()
    guard: Guard = Guard()
    shield: Shield = Shield()
    qp: Qp = Qp()
    process: Process = Process()

    @model_validator(mode="after")
    def _modules_fit(self) -> Self:
        if self.modules and self.embedding != "libtorch":
            raise ValueError("modules: torch modules need `embedding: libtorch`")
        for file in self.modules:
            if not (os.access(file, os.R_OK) and file.is_file()):
                raise ValueError(f"modules: {file} is not a file that can be read")
        return self

    def sized(self, singularity_scale: float) -> Self:
        """For one arm: unless a singularity margin was given, the default one follows the arm's size."""
        if singularity_scale == 1 or "singularity" in self.margins.model_fields_set:
            return self
        margin = min(float(f"{singularity_scale * self.margins.singularity:.2g}"), MOST_SINGULARITY_MARGIN)
        return self.model_copy(update={"margins": self.margins.model_copy(update={"singularity": margin})})

    def shape(self) -> dict[str, Any]:
        """What a solver is generated for, beside `terms`."""
        stages = self.horizon.stages
        return {
            "networks": self.networks,
            "solver": self.solver,
            "embedding": self.embedding,
            "modules": [file.name for file in self.modules],
            "rows": self.rows,
            "horizon": {"stages": stages},
        }

    def live(self) -> dict[str, float]:
        """What a solver reads as it runs, flat and in the order of `rmpcc_settings` in C."""
        fixed = dict.fromkeys(["name", "terms", *self.shape()], True)
        values = self.model_dump(exclude={**fixed, "horizon": {"stages"}})
        values["motion"]["paper_spline"] = values["motion"].pop("spline") == "paper"
        flat: dict[str, float] = {}
        for key, value in values.items():
            group = {f"{key}_{name}": item for name, item in value.items()} if isinstance(value, dict) else {key: value}
            flat |= {name: float(item) for name, item in group.items()}
        return flat


def load_controller(name: str | Path) -> ControllerConfig:
    """A shipped controller by name, or the user's file."""
    stem = config.find("controllers", name).stem
    return config.load(ControllerConfig, "controllers", name).model_copy(update={"name": stem})
