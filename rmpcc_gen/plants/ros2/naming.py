"""ROS's names for the joints and links of a robot's file."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from rmpcc_gen.errors import InputError

if TYPE_CHECKING:
    from rmpcc_gen.plants.ros2.parameters import ArmParameters
    from rmpcc_gen.robot.model import Robot

PANDA = "panda_"  # what the names of the shipped Frankas begin with
FRANKAS = ("fr3_", "fr3v2_", "fer_")  # what franka_ros2 has in its place


class Naming(NamedTuple):
    joints: list[str]
    prefix: str = ""
    model: str = PANDA

    def of(self, name: str) -> str:
        """ROS's name for a link or a joint."""
        if name.startswith(PANDA):
            name = self.model + name.removeprefix(PANDA)
        return self.prefix + name


def namings(robot: Robot, parameters: ArmParameters) -> list[Naming]:
    """Those that the arm may have. The joint states tell which it has."""
    if given := list(parameters.joints):
        if len(given) != robot.n:
            ours = ", ".join(robot.joint_names)
            raise InputError(f"--ros-args: joints: has {len(given)} names for the {robot.n} joints {ours}")
        return [Naming(given, parameters.joint_prefix)]
    is_franka = all(name.startswith(PANDA) for name in robot.joint_names)
    rules = [Naming([], parameters.joint_prefix, model) for model in (PANDA, *(FRANKAS if is_franka else ()))]
    return [rule._replace(joints=[rule.of(name) for name in robot.joint_names]) for rule in rules]
