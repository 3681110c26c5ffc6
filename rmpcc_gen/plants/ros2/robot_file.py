"""A robot's files, written from the description and the joint states that ROS has for it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
import yaml

from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.inputs.text import suggestion
from rmpcc_gen.plants.ros2.description import FLANGES
from rmpcc_gen.plants.ros2.discovery import DISCOVERY
from rmpcc_gen.plants.ros2.link import Link
from rmpcc_gen.progress import progress
from rmpcc_gen.ros import Graph, require_ros

if TYPE_CHECKING:
    from rmpcc_gen.robot.model import Robot

ROBOT, URDF = "robot.yaml", "robot.urdf"
TOOLS = ("hand_tcp", *FLANGES)  # how the name of the tool's link may end
COARSE = "_sc"  # ends the names of the links that hold a Franka's coarse shapes for its own checks
ACCELERATION = 5.0  # rad/s²; a URDF has none
SINGULAR = 0.03  # the least singular value of the tool's Jacobian, under which a posture makes a poor home

_HEAD = f"""\
# The arm that ROS described. Add your tool under `tool` and `shapes`, as docs/robots.md says.
# A URDF has no accelerations, so check that the arm can brake at {ACCELERATION:g} rad/s² with its load.
# `home` and any `locked` joints are where they stood when this was written.
"""


def from_ros(ros_args: Sequence[str], tool: str | None) -> dict[str, str]:
    """Each file's name and text. Nothing is sent to the arm."""
    require_ros("std_msgs.msg", "sensor_msgs.msg", "trajectory_msgs.msg")
    positions: dict[str, float] = {}

    def take(message: Any) -> None:
        positions.update(zip(message.name, message.position, strict=False))

    def heard() -> bool:
        link.find_states()
        return positions.keys() >= set(joints)

    with closing(Graph(ros_args)) as graph, progress("waiting for the robot's description"):
        link = Link(graph)
        link.on_state = take
        if (text := link.description(DISCOVERY)) is None:
            raise SetupError(
                f"{link.description_topic}: no description comes. Start the arm's driver, "
                "or remap it: --ros-args -r robot_description:=TOPIC"
            )
        urdf = Urdf(text, link.description_topic)
        joints = urdf.arm(urdf.tool(tool))
        if not graph.spin_until(heard, DISCOVERY):
            lacking = ", ".join(name for name in joints if name not in positions)
            raise SetupError(f"{link.states_topic}: no position comes for {lacking}. Start the arm's driver")
    return robot_files(urdf, positions, tool)


class Urdf:
    """Only its tree. The rest is checked when the robot's file is loaded."""

    def __init__(self, text: str, where: str) -> None:
        try:
            robot = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            raise InputError(f"{where}: not a valid URDF: {error}") from None
        self.text, self._where = text, where
        self.links = [link.get("name", "") for link in robot.findall("link")]
        self.joints = {joint.get("name", ""): joint for joint in robot.findall("joint")}

    def tool(self, given: str | None) -> str:
        if given is not None:
            if given not in self.links:
                raise InputError(f"--tool: {self._where} has no link {given!r}{suggestion(given, self.links)}")
            return given
        found = next(filter(None, ([name for name in self.links if name.endswith(end)] for end in TOOLS)), [])
        if len(found) != 1:
            raise InputError(
                f"{self._where}: give the tool's link with --tool: one of {', '.join(found or self.links)}"
            )
        return found[0]

    def arm(self, tool: str) -> list[str]:
        """The joints that move this link, from the base on."""
        above = {_link_of(joint, "child"): name for name, joint in self.joints.items()}
        chain = []
        while tool in above:
            chain.append(above.pop(tool))
            tool = _link_of(self.joints[chain[-1]], "parent")
        return [name for name in reversed(chain) if self.is_driven(name)]

    def is_driven(self, joint: str) -> bool:
        return self.joints[joint].get("type") != "fixed" and self.joints[joint].find("mimic") is None

    def within_range(self, joint: str, position: float) -> float:
        limit = self.joints[joint].find("limit")
        if limit is None or self.joints[joint].get("type") == "continuous":
            return position
        try:
            return min(max(position, float(limit.get("lower", 0))), float(limit.get("upper", 0)))
        except ValueError:
            raise InputError(f"{self._where}: joint {joint}: its limits are no numbers") from None


def robot_files(urdf: Urdf, positions: Mapping[str, float], tool: str | None = None) -> dict[str, str]:
    tool = urdf.tool(tool)
    arm = urdf.arm(tool)
    stood = {name: round(float(position), 4) + 0.0 for name, position in positions.items() if math.isfinite(position)}
    if lacking := [name for name in arm if name not in stood]:
        raise InputError(f"the joint states have no finite position for {', '.join(lacking)}")
    others = [name for name in urdf.joints if name not in arm and urdf.is_driven(name)]
    values = {
        "urdf": URDF,
        "driver": "ros2",
        "tool": {"frame": tool},
        "limits": {"acceleration": ACCELERATION},
        "home": [stood[name] for name in arm],
        "locked": {name: urdf.within_range(name, stood.get(name, 0.0)) for name in others},
        "without": [name for name in urdf.links if name.endswith(COARSE)],
    }
    given = {key: value for key, value in values.items() if value}
    return {URDF: urdf.text, ROBOT: _HEAD + yaml.safe_dump(given, sort_keys=False, default_flow_style=None, width=120)}


def check_home(robot: Robot) -> None:
    """The controller is drawn towards `home`, and a first job starts there."""
    if np.linalg.svd(robot.jacobian(robot.home), compute_uv=False)[-1] < SINGULAR:
        raise InputError(
            "the arm stands at a singularity, and its posture becomes the robot's `home`. "
            "Move it to a working posture, with its elbow and its wrist bent, and run this again"
        )


def _link_of(joint: ElementTree.Element, end: str) -> str:
    return next((element.get("link", "") for element in joint.findall(end)), "")
