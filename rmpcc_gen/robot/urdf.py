"""A URDF reduced to the arm: one chain of revolute and prismatic joints from the root link to the tool."""

from __future__ import annotations

import math
from collections.abc import Iterable
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pinocchio as pin

from rmpcc_gen.errors import InputError
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.description import Document, numbers
from rmpcc_gen.robot.elements import VERSION, checked_origin, origin, words

FEWEST_JOINTS, MOST_JOINTS = 6, 12
ENDLESS = 2 * math.pi  # a continuous joint's range each way, unless the config gives one
KINDS = ("revolute", "continuous", "prismatic", "fixed")


class Joint(NamedTuple):
    element: Element
    kind: str
    parent: str
    child: str


def pose(position: Iterable[float], rpy: Iterable[float]) -> pin.SE3:
    return pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(position, dtype=float))


def arm_model(config: RobotConfig, urdf: Document) -> pin.Model:
    """Pinocchio's model with the locked joints made rigid. Every link keeps its frame."""
    robot, file = urdf.robot, urdf.file
    _settle_quaternions(robot, file)
    joints = _joints(urdf)
    chain = _chain(config, urdf)
    locked = locked_positions(config, urdf)
    moving = [name for name in chain if name not in locked and joints[name].kind != "fixed"]
    if not FEWEST_JOINTS <= len(moving) <= MOST_JOINTS:
        raise InputError(
            f"{config.where}: tool.frame: {len(moving)} joints move {config.tool.frame}, "
            f"and an arm needs from {FEWEST_JOINTS} to {MOST_JOINTS}"
        )
    plain = Element("robot", name="arm", version=VERSION)
    for link in robot.findall("link"):
        plain.append(_plain_link(link, f"{file}: link {link.get('name')}"))
    for name, joint in joints.items():
        plain.append(_plain_joint(name, joint, name in moving, locked.get(name, 0.0), f"{file}: joint {name}"))
    try:
        return pin.buildModelFromXML(tostring(plain, encoding="unicode"))
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{file}: not a valid URDF: {error}") from None


def soft_range(urdf: Document, name: str) -> tuple[float, float]:
    """Where a joint's `<safety_controller>` lets it go. Exporters write two zeros for limits that they do not know."""
    joint = next(joint for joint in urdf.robot.findall("joint") if joint.get("name") == name)
    safety = joint.find("safety_controller")
    if safety is None or joint.get("type") == "continuous":
        return -math.inf, math.inf
    limits = {"soft_lower_limit": -math.inf, "soft_upper_limit": math.inf}
    for key in limits.keys() & safety.attrib.keys():
        (limits[key],) = numbers(safety, key, 1, f"{urdf.file}: joint {name}")
    lower, upper = limits.values()
    return (-math.inf, math.inf) if lower == upper == 0 else (lower, upper)


def _settle_quaternions(robot: Element, file: Path) -> None:
    """In a URDF 1.0, some versions of urdfdom read `quat_xyzw` and some pass over it. Only an `rpy` settles that."""
    if robot.get("version", "1.0") != "1.0":
        return
    for owner in (*robot.findall("link"), *robot.findall("joint")):
        for element in (owner, *owner.findall("inertial"), *owner.findall("collision")):
            for found in element.findall("origin[@quat_xyzw]"):
                where = f"{file}: {owner.tag} {owner.get('name')}"
                if "rpy" not in found.attrib and any(numbers(found, "quat_xyzw", 4, where)[:3]):
                    raise InputError(f'{where}: quat_xyzw needs URDF 1.1; add version="1.1" to <robot>, or use rpy')
                del found.attrib["quat_xyzw"]


def _link_names(urdf: Document) -> list[str]:
    return [link.get("name", "") for link in urdf.robot.findall("link")]


def _joints(urdf: Document) -> dict[str, Joint]:
    """The joints by name, checked to make one tree of the links."""
    robot, file, links = urdf.robot, urdf.file, _link_names(urdf)
    joints: dict[str, Joint] = {}
    known, children = set(links), set()
    if len(known) < len(links):
        raise InputError(f"{file}: two links are named {next(name for name in links if links.count(name) > 1)}")
    for element in robot.findall("joint"):
        name = element.get("name", "")
        ends = [next((end.get("link", "") for end in element.findall(tag)), "") for tag in ("parent", "child")]
        if name in joints:
            raise InputError(f"{file}: two joints are named {name}")
        for end in ends:
            if end not in known:
                raise InputError(f"{file}: joint {name}: there is no link {end!r}")
        if ends[1] in children:
            raise InputError(f"{file}: link {ends[1]} hangs on two joints; closed chains are not supported")
        children.add(ends[1])
        joints[name] = Joint(element, element.get("type", ""), *ends)
    if len(roots := sorted(known - children)) != 1:
        raise InputError(f"{file}: must have one link that hangs on no joint, but has {', '.join(roots) or 'none'}")
    return joints


def links_below(urdf: Document, name: str) -> list[str]:
    """All the links that a joint moves, its own child first."""
    joints = _joints(urdf)
    found = [joints[name].child]
    for link in found:
        found += [joint.child for joint in joints.values() if joint.parent == link and joint.child not in found]
    return found


def joint_range(urdf: Document, name: str) -> tuple[float, float]:
    return _range(_joints(urdf)[name], f"{urdf.file}: joint {name}")


def _chain(config: RobotConfig, urdf: Document) -> list[str]:
    """The joints between the tool's link and the root."""
    file, links, joints = urdf.file, _link_names(urdf), _joints(urdf)
    if config.tool.frame not in links:
        raise InputError(
            f"{config.where}: tool.frame: {file.name} has no link {config.tool.frame}; it has {', '.join(links)}"
        )
    above = {joint.child: name for name, joint in joints.items()}
    chain: list[str] = []
    link = config.tool.frame
    while link in above:
        if above[link] in chain:
            raise InputError(f"{file}: link {link} hangs on itself; closed chains are not supported")
        chain.append(above[link])
        link = joints[above[link]].parent
    return chain


def locked_positions(config: RobotConfig, urdf: Document) -> dict[str, float]:
    """The position of every joint that is not to move. One that mimics a locked joint follows it."""
    file, joints, chain = urdf.file, _joints(urdf), _chain(config, urdf)
    movable = {name: joint for name, joint in joints.items() if joint.kind != "fixed"}
    where = f"{config.where}: locked"
    for name, value in config.locked.items():
        if name not in movable:
            raise InputError(f"{where}: {file.name} has no movable joint {name}; it has {', '.join(movable)}")
        lower, upper = _range(movable[name], f"{file}: joint {name}")
        if not lower - 1e-9 <= value <= upper + 1e-9:
            raise InputError(f"{where}.{name}: {value:g} is outside the joint's range, {lower:g} to {upper:g}")
    locked = dict(config.locked)
    mimics = {name: mimic for name, joint in movable.items() for mimic in joint.element.findall("mimic")}
    for name in mimics:
        leader = _leader(name, mimics)
        if leader in chain and leader in movable and leader not in config.locked and leader not in mimics:
            _check_linkage(config, urdf, name, leader)
            locked.setdefault(name, 0.0)
    for _ in mimics:
        for name, mimic in mimics.items():
            if name not in locked and (leader := mimic.get("joint", "")) in locked:
                (factor,) = numbers(mimic, "multiplier", 1, f"{file}: joint {name}", "1")
                locked[name] = factor * locked[leader] + numbers(mimic, "offset", 1, f"{file}: joint {name}", "0")[0]
    free = [name for name in movable if name not in locked]
    if aside := [name for name in free if name not in chain]:
        leaders = [name for name in aside if name not in mimics] or aside
        rests = (f"{name}: {np.clip(0.0, *_range(joints[name], f'{file}: joint {name}')):g}" for name in leaders)
        raise InputError(
            f"{where}: some joints are not between the base and {config.tool.frame}; "
            f"say where they stay, as in `locked: {{{', '.join(rests)}}}`"
        )
    for name in free:
        if name in mimics or joints[name].kind not in KINDS:
            kind = "mimic" if name in mimics else joints[name].kind
            raise InputError(
                f"{file}: joint {name}: a {kind} joint cannot be part of the arm, "
                "whose joints are revolute, continuous or prismatic; if it never moves, say where it stays in `locked`"
            )
    return locked


def _leader(name: str, mimics: dict[str, Element]) -> str:
    """The joint that drives this one, through any number of others."""
    for _ in mimics:
        name = mimics[name].get("joint", "") if name in mimics else name
    return name


def _check_linkage(config: RobotConfig, urdf: Document, name: str, leader: str) -> None:
    """A joint that follows one of the arm's can be held still only if that hides nothing."""
    where, below = f"{urdf.file}: joint {name}", links_below(urdf, name)
    if config.tool.frame in below:
        raise InputError(
            f"{where}: it mimics {leader}, which moves, and lies between the base and {config.tool.frame}. "
            "An arm with such a linkage is not supported"
        )
    described = [link.get("name", "") for link in urdf.robot.findall("link") if link.find("*/geometry") is not None]
    hidden = [link for link in below if link in described and link not in config.without]
    hidden += [shape for shape, given in config.shapes.items() if given.link in below]
    if hidden:
        raise InputError(
            f"{where}: it mimics {leader}, which moves, so {', '.join(hidden)} would not be where the controller has "
            f"it, locked or not. Give link {_joints(urdf)[name].parent} a solid under `shapes` that encloses the "
            "linkage in every posture, and only then list the linkage's own links under `without`"
        )


def _range(joint: Joint, where: str) -> tuple[float, float]:
    if joint.kind == "continuous":
        return -ENDLESS, ENDLESS
    lower, upper = (numbers(joint.element.find("limit"), key, 1, where, "0")[0] for key in ("lower", "upper"))
    return lower, upper


def _plain_link(link: Element, where: str) -> Element:
    """Only the inertia is kept, so that what the controller never uses, such as a visual mesh, may be missing."""
    plain = Element("link", name=link.get("name", ""))
    for inertial in link.findall("inertial"):
        if inertial.find("mass") is not None and inertial.find("inertia") is not None:
            numbers(inertial.find("mass"), "value", 1, where)
            plain.append(deepcopy(inertial))
    return plain


def _plain_joint(name: str, joint: Joint, moving: bool, position: float, where: str) -> Element:
    kind = "fixed" if not moving else "prismatic" if joint.kind == "prismatic" else "revolute"
    plain = Element("joint", name=name, type=kind)
    SubElement(plain, "parent", link=joint.parent)
    SubElement(plain, "child", link=joint.child)
    if moving or position:
        axis = np.array(numbers(joint.element.find("axis"), "xyz", 3, where, "1 0 0"))
        if not axis.any():
            raise InputError(f"{where}: its axis is all zeros")
        axis /= np.linalg.norm(axis)
    if moving:
        limit = joint.element.find("limit")
        values = {key: abs(numbers(limit, key, 1, where, "0")[0]) for key in ("velocity", "effort")}
        values["lower"], values["upper"] = _range(joint, where)
        SubElement(plain, "limit", {key: repr(value) for key, value in values.items()})
        SubElement(plain, "axis", xyz=words(axis.tolist()))
    if position:
        twist = np.r_[axis, 0, 0, 0] if joint.kind == "prismatic" else np.r_[0, 0, 0, axis]
        placed = pin.SE3ToXYZQUAT(origin(joint.element, where) * pin.exp6(twist * position)).tolist()
        SubElement(plain, "origin", xyz=words(placed[:3]), quat_xyzw=words(placed[3:]))
    else:
        plain.append(checked_origin(joint.element, where))
    return plain
