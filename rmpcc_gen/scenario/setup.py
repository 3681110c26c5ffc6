"""What a job has whatever its steps are: a robot, its start, and the cell round it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field

from rmpcc_gen.inputs.config import Strict
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.scenario.cameras import SimulatedCamera
from rmpcc_gen.scenario.cell import Placed
from rmpcc_gen.scenario.tracker import Tracker
from rmpcc_gen.signals import Wiring
from rmpcc_gen.signals.signals import Timeline

if TYPE_CHECKING:
    from rmpcc_gen.robot.geometry import Geometry


class PlanConfig(Strict):
    seed: int = Field(0, ge=0)
    time_limit: float = Field(60, gt=0, le=1e6)


def geometry_of(robot: RobotConfig) -> Geometry:
    with progress("reading the robot"):
        from rmpcc_gen.robot.geometry import Geometry  # with Pinocchio and Coal, which a loop does not need
        from rmpcc_gen.robot.model import Robot

        return Geometry(Robot(robot))


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    name: str
    file: Path
    robot: RobotConfig
    start: np.ndarray
    timeout: float
    obstacles: tuple[Placed, ...] = ()
    tracker: Tracker | None = None
    start_given: bool = True  # or else it is the robot's home, and on a real arm wherever that is
    plan: PlanConfig | None = field(default_factory=lambda: PlanConfig.model_validate({}))  # None never plans
    cameras: tuple[SimulatedCamera, ...] = ()
    signals: Mapping[str, Timeline] = field(default_factory=dict)
    io: Wiring = field(default_factory=lambda: Wiring.model_validate({}))
    sources: tuple[Path, ...] = ()  # the files that it was read from

    @cached_property
    def geometry(self) -> Geometry:
        """The robot's model and exact shapes, built once for all that the job needs."""
        return geometry_of(self.robot)

    @property
    def warnings(self) -> list[str]:
        """Of its files."""
        tracks = [track for placed in self.obstacles for track in placed.tracks]
        return list(dict.fromkeys(warning for track in tracks for warning in track.warnings))

    def starting_at(self, q: np.ndarray) -> Self:
        moved = replace(self, start=q)
        vars(moved)["geometry"] = self.geometry
        return moved

    def setup_fields(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(Setup)}

    def planning(self) -> dict[str, Any]:
        """The planner's `seed` and `time_limit`."""
        return self.plan.model_dump() if self.plan else {}

    def fixed_obstacles(self) -> dict[str, Obstacle]:
        """Those that are in one place for the whole run, by their labels."""
        return {placed.label(index): placed.at(0) for index, placed in enumerate(self.obstacles) if placed.fixed}

    def obstacles_at(self, t: float) -> list[Obstacle]:
        """Those present at `t`, in the file's order. A velocity comes from the track's past alone."""
        return [placed.at(t) for placed in self.obstacles if placed.since <= t < placed.until]

    def view_at(self, t: float) -> View:
        """The same as the controller is shown them."""
        true = self.obstacles_at(t)
        if not self.tracker:
            return View(true)
        present = [(placed, number) for number, placed in enumerate(self.obstacles) if placed.since <= t < placed.until]
        return View([self.tracker.sees(*each, t) for each in present], truth=true)

    def settings(self) -> dict[str, Any]:
        """In the words of a scenario file."""
        listed = {id(placed.config): placed.config for placed in self.obstacles}.values()
        return {
            "robot": self.robot.name,
            "start": self.start.tolist(),
            "plan": self.planning() or False,
            "timeout": self.timeout,
            "tracker": self.tracker and self.tracker.model_dump(),
            "cameras": [camera.model_dump(mode="json", exclude_none=True) for camera in self.cameras],
            "obstacles": [config.model_dump(mode="json", by_alias=True, exclude_defaults=True) for config in listed],
            "signals": dict(self.signals),
            "io": self.io.model_dump(mode="json", by_alias=True, exclude_defaults=True),
        }
