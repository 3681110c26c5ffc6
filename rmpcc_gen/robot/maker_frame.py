"""The base frame of a maker's own controller, in which its pendant shows poses and its files give them.

ROS descriptions have it as the link `base`, or `wbase` in FANUC's own. It is not their `base_link`: a UR's is turned
by half a turn, and a FANUC's is up at the height of the second joint.
"""

from __future__ import annotations

import re
from typing import TypeVar
from weakref import WeakKeyDictionary
from xml.etree.ElementTree import Element

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.path.quaternions import IDENTITY, about, from_rpy, multiply, rotate, unit
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.description import numbers

Given = TypeVar("Given")
Pose = tuple[np.ndarray, np.ndarray]  # a position and a quaternion

_NAMES = {"kuka": "kuka", "fanuc": "fanuc", "abb": "abb|irb", "kawasaki": "kawasaki|khi"}  # in a description's names
_REMEDY = "give the path a `frame` that says where the maker's base frame is"
_placed: WeakKeyDictionary[ToolPath, tuple[RobotConfig, ToolPath]] = WeakKeyDictionary()


def in_base_frame(path: Given, robot: RobotConfig) -> Given | ToolPath:
    """A path in a maker's frame is moved if the arm is that maker's. Anything else comes back as it is."""
    if not isinstance(path, ToolPath):
        return path
    maker = path.options["maker"]
    if maker is None:
        return path
    if path not in _placed or _placed[path][0] is not robot:
        pose = _maker_base(maker, robot, str(path._source))
        if pose is None:
            return path
        _placed[path] = robot, path._in_parent_frame(*pose)
    return _placed[path][1]


def _maker_base(maker: str, robot: RobotConfig, where: str) -> Pose | None:
    """In the frame of the description's root link. None on another maker's arm, or if it is that very frame."""
    urdf = robot.description().urdf.robot
    joints = {_link(joint, "child"): joint for joint in urdf.findall("joint")}  # by the link that each carries
    chain = _joints_above(robot.tool.frame, joints)
    if not _is_by(maker, urdf, chain):
        return None
    parents = [_link(joint, "parent") for joint in chain]
    prefixes = [name.removesuffix("base_link") for name in parents if name.endswith("base_link")]
    for base in (prefix + name for prefix in prefixes for name in ("wbase", "base")):
        if base in joints:
            return _fixed_pose(base, joints, where)
    if maker == "ur" and prefixes:
        position, quaternion = _fixed_pose(prefixes[-1] + "base_link", joints, where)
        return position, multiply(quaternion, about("z", np.array(np.pi)))
    if maker in ("ur", "fanuc"):
        raise InputError(f"{where}: {robot.where} has no link `base`, the frame of `format: {maker}`; {_REMEDY}")
    return None


def _is_by(maker: str, urdf: Element, chain: list[Element]) -> bool:
    """Every UR has the same joints. The others are known by the names of the robot and its meshes."""
    if maker == "ur":
        names = [joint.get("name", "") for joint in chain]
        return all(any(name.endswith(end) for name in names) for end in ("shoulder_pan_joint", "wrist_3_joint"))
    names = [urdf.get("name", ""), *(mesh.get("filename", "") for mesh in urdf.iter("mesh"))]
    return bool(re.search(rf"(?<![a-z])(?:{_NAMES[maker]})(?![a-z])", " ".join(names).lower()))


def _link(joint: Element, end: str) -> str:
    found = joint.find(end)
    return "" if found is None else found.get("link", "")


def _joints_above(link: str, joints: dict[str, Element]) -> list[Element]:
    """From that link to the root."""
    chain: list[Element] = []
    while link in joints and len(chain) < len(joints):
        chain.append(joints[link])
        link = _link(joints[link], "parent")
    return chain


def _fixed_pose(link: str, joints: dict[str, Element], where: str) -> Pose:
    position, quaternion = np.zeros(3), np.array(IDENTITY)
    for joint in _joints_above(link, joints):
        name = f"{where}: joint {joint.get('name')}"
        if joint.get("type") != "fixed":
            raise InputError(f"{name} moves the maker's base frame, so that poses in it have no one place; {_REMEDY}")
        origin = joint.find("origin")
        turn = from_rpy(np.array(numbers(origin, "rpy", 3, name, "0 0 0")))
        if origin is not None and "quat_xyzw" in origin.attrib and "rpy" not in origin.attrib:
            turn = unit(np.array(numbers(origin, "quat_xyzw", 4, name)))
        position = numbers(origin, "xyz", 3, name, "0 0 0") + rotate(turn, position)
        quaternion = multiply(turn, quaternion)
    return position, quaternion
