"""What a run's `run.json` holds, whoever drives the arm."""

from __future__ import annotations

import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pinocchio as pin

from rmpcc_gen.plants.base import Plant
from rmpcc_gen.robot.model import Robot

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller


def run_settings(
    name: str, scenario: Mapping[str, Any], robot: Robot, controller: Controller, plant: Plant, **more: Any
) -> dict[str, Any]:
    """`scenario` has a scenario's keys, and at least `start`. `more` is added to the plant's settings."""
    return {
        "rmpcc": version("rmpcc"),
        "name": name,
        "period": controller.period,
        "scenario": dict(scenario),
        "robot": json.loads(robot.config.model_dump_json()),
        "controller": {"name": controller.config.name, **controller.config.model_dump(mode="json")},
        "plant": {"name": plant.name, "delay": plant.delay, "lag": plant.lag, **getattr(plant, "settings", {}), **more},
        "tool_start": pin.SE3ToXYZQUAT(robot.tool_pose(np.array(scenario["start"]))),
    }
