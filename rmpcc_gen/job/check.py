"""What is wrong with a job, found without running it."""

from __future__ import annotations

from rmpcc_gen.errors import InputError
from rmpcc_gen.job.scenario import Scenario
from rmpcc_gen.robot.model import Robot


def check_input(scenario: Scenario) -> None:
    """Raise an InputError for a job that `sim` and `run` must not attempt."""
    robot = Robot(scenario.robot)
    if len(scenario.start) != robot.n:
        raise InputError(f"{scenario.file}: start: {len(scenario.start)} joint positions, but the robot has {robot.n}")
