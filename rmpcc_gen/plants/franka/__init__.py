"""A Franka Panda or FR3, through libfranka. The servo's process imports this too, so the rest is imported on use."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rmpcc_gen.errors import InputError

if TYPE_CHECKING:
    from rmpcc_gen.plants.base import Connection, Driver
    from rmpcc_gen.plants.gripper import Gripper
    from rmpcc_gen.robot.model import Robot

DRIVES = ("panda", "fr3")


def check(robot: Robot, connection: Connection) -> None:
    from rmpcc_gen.plants.franka.arms import limits_of
    from rmpcc_gen.robot.warning import warn

    if connection.ros_args:
        raise InputError(f"--ros-args needs --driver ros2, but the driver is {robot.config.driver}")
    host = connection.host
    if not host:
        raise InputError("give the robot's address with --host or RMPCC_HOST (127.0.0.1 for `rmpcc fake-robot`)")
    if "/" in host or host.count(":") == 1 or not host.isprintable():
        raise InputError(f"--host {host!r}: give the address alone, with no scheme and no port")
    limits_of(robot)
    if not any(robot.config.capsules.values()):
        warn(f"{robot.config.where}: it has no `capsules`, so the arm may stop with a self-collision reflex")


def connect(robot: Robot, period: float, connection: Connection) -> Driver:
    from rmpcc_gen.plants.franka.plant import FrankaPlant

    return FrankaPlant(robot, connection.host, period, connection.delay, connection.lag)


def gripper(robot: Robot, connection: Connection) -> Gripper:
    from rmpcc_gen.plants.franka.arms import driver_of
    from rmpcc_gen.plants.franka.hand import FrankaHand

    return FrankaHand(driver_of(robot), connection.host)
