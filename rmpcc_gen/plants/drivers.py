"""Finding a real arm's driver by name.

A driver is a package in this folder. It has `DRIVES`, the names that it answers to, and two functions:
`check(robot, connection)` refuses what it cannot drive, and `connect(robot, period, connection)` returns a `Driver`.
One that can drive a gripper also has `gripper(robot, connection)`.
"""

from __future__ import annotations

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from rmpcc_gen import plants
from rmpcc_gen.errors import InputError
from rmpcc_gen.robot.config import RobotConfig

if TYPE_CHECKING:
    from rmpcc_gen.plants.base import Connection
    from rmpcc_gen.plants.gripper import Gripper
    from rmpcc_gen.robot.model import Robot


def find(robot: RobotConfig) -> ModuleType:
    """The package of the robot's `driver`."""
    names = (module.name for module in pkgutil.iter_modules(plants.__path__) if module.ispkg)
    packages = [import_module(f"{plants.__name__}.{name}") for name in names]
    drivers = {name: package for package in packages for name in getattr(package, "DRIVES", ())}
    if robot.driver not in drivers:
        given = f"there is no driver {robot.driver!r}" if robot.driver else "it has no `driver`"
        raise InputError(f"{robot.where}: cannot be driven: {given}; the drivers are {', '.join(drivers)}")
    return drivers[robot.driver]


def gripper(robot: Robot, connection: Connection) -> Gripper:
    """Connects to the real arm's gripper, and moves nothing."""
    package = find(robot.config)
    if not hasattr(package, "gripper"):
        raise InputError(f"the driver {robot.config.driver} moves no gripper; switch yours with an output of `io`")
    return package.gripper(robot, connection)
