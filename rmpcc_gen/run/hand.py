"""Opening the gripper of an arm that has fingers."""

from __future__ import annotations

from rmpcc_gen.errors import SetupError
from rmpcc_gen.plants import drivers
from rmpcc_gen.plants.base import Connection
from rmpcc_gen.plants.gripper import Gripper, SimulatedGripper
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.robot.warning import warn


def simulated_gripper(geometry: Geometry, grip: Grip) -> Gripper | None:
    fingers = geometry.fingers
    return SimulatedGripper(fingers.width if grip.width is None else grip.width, fingers.most) if fingers else None


def real_gripper(geometry: Geometry, connection: Connection, needed: bool) -> Gripper | None:
    """A job that does not move the fingers asks for their width if it can, and goes on without it if not."""
    fingers, robot = geometry.fingers, geometry.robot
    if not fingers or not (needed or hasattr(drivers.find(robot.config), "gripper")):
        return None
    try:
        gripper = drivers.gripper(robot, connection)
    except SetupError as error:
        if needed:
            raise
        warn(f"{error}\nThe fingers are taken to be {fingers.width:g} m apart, as the robot's file has them")
        return None
    gripper.max_width = min(gripper.max_width, fingers.most)  # a hand measures its own stroke, which may be more
    return gripper
