"""Which trajectory controller to use, and whether it suits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rmpcc_gen.errors import SetupError

USUAL = "joint_trajectory_controller"
TYPE = "JointTrajectoryController"  # how the type of ros2_control's ends, and that of UR's scaled one
ASKED = ("joints", "allow_partial_joints_goal", "interpolation_method", "allow_trajectory_replacement")


class Listed(NamedTuple):
    """A controller, as its manager lists it."""

    name: str
    state: str
    type: str
    interfaces: Sequence[str]  # those that it commands while it is active, such as `elbow_joint/position`

    def commands(self, joints: Sequence[str]) -> bool:
        return set(joints) <= {part for interface in self.interfaces for part in interface.split("/")}


def choose(given: str | None, listed: Sequence[Listed] | None, joints: Sequence[str]) -> str:
    """The controller's name. `listed` is None if no manager answers. An inactive one would drop commands in silence."""
    if listed is None:
        return given or USUAL
    suitable = [one for one in listed if one.type.endswith(TYPE) and one.commands(joints)]
    active = [one.name for one in suitable if one.state == "active"]
    if given:
        named = next((one for one in listed if one.name == given.rpartition("/")[2]), None)
        if named is None or named.state == "active":
            return given
        if active:
            raise SetupError(
                f"the controller {named.name} is {named.state}, and {active[0]} is active: "
                "leave the parameter trajectory_controller out to use that"
            )
        suitable = [named]
    if active:
        return active[0]
    if not suitable:
        there_are = ", ".join(one.name for one in listed) or "none"
        raise SetupError(f"no joint trajectory controller of {', '.join(joints)} is loaded; there are: {there_are}")
    states = " and ".join(f"{one.name} is {one.state}" for one in suitable)
    raise SetupError(
        f"no trajectory controller is active: {states}. On a UR, start the External Control program. "
        f"Otherwise: ros2 control switch_controllers --activate {suitable[0].name}"
    )


def unsuitable(parameters: Mapping[str, Any], names: Sequence[str]) -> str:
    """Why a controller with these `ASKED` parameters would refuse the trajectories or distort them, or nothing."""
    joints = parameters.get("joints") or names
    if missing := [name for name in names if name not in joints]:
        return f"it does not control {', '.join(missing)}; its joints are {', '.join(joints)}"
    if len(joints) > len(names) and not parameters.get("allow_partial_joints_goal"):
        return "it controls more joints than the arm's, so set its allow_partial_joints_goal to true"
    if parameters.get("interpolation_method") == "none":
        return "it would leap from point to point, so set its interpolation_method to splines"
    if parameters.get("allow_trajectory_replacement"):
        return "it would restart each trajectory on arrival, so set its allow_trajectory_replacement to false"
    return ""
