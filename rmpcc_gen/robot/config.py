"""A robot's YAML file. Reading one needs neither Pinocchio nor CasADi."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self
from xml.etree.ElementTree import tostring

import numpy as np
from pydantic import AfterValidator, Field, PrivateAttr, ValidationInfo, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.config import RelativePath, Strict, beside, find, load
from rmpcc_gen.locations import CONFIGS
from rmpcc_gen.robot import files
from rmpcc_gen.robot.description import Description, Document, read_description


def _beside(value: str, info: ValidationInfo) -> str:
    if value.startswith(files.PACKAGE_URI):
        return value
    return str(beside((info.context or {}).get("folder", Path()), value))


def _radians(angles: tuple[float, float, float]) -> tuple[float, float, float]:
    if max(map(abs, angles)) > 6.3:
        raise ValueError("more than a whole turn; angles are in radians")
    return angles


Location = Annotated[str, Field(min_length=1), AfterValidator(_beside)]  # a file, or package://NAME/FILE
Name = Annotated[str, Field(min_length=1, max_length=100)]
Length = Annotated[float, Field(gt=0, le=files.LONGEST)]
Offset = Annotated[float, Field(ge=-files.LONGEST, le=files.LONGEST)]
Point = tuple[Offset, Offset, Offset]
Padding = Annotated[float, Field(ge=0, le=0.02)]  # with more, two parts' margin would lie beyond a network's range
Threshold = Annotated[float, Field(gt=0, le=1000)]
PerJoint = float | tuple[float, ...] | dict[str, float]  # one for all, one for each, or some by name


class Placed(Strict):
    """A pose in a link's frame, as in a URDF's `origin`."""

    position: Point = (0.0, 0.0, 0.0)
    rpy: Annotated[tuple[float, float, float], AfterValidator(_radians)] = (0.0, 0.0, 0.0)


class Tool(Placed):
    """The point that follows the path: a link of the URDF, and an offset in that link's frame."""

    frame: Name


class Limits(Strict):
    """What is left out comes from the URDF, which has no accelerations."""

    lower: PerJoint | None = None
    upper: PerJoint | None = None
    velocity: PerJoint | None = None
    acceleration: PerJoint
    jerk: PerJoint | None = None
    effort: PerJoint | None = None


class Payload(Strict):
    """A mass at the tool that the URDF does not have, in the tool's frame."""

    mass: Annotated[float, Field(gt=0, le=5000)]
    centre: Point = (0.0, 0.0, 0.0)
    inertia: tuple[float, ...] = (0.0, 0.0, 0.0)  # about the centre: ixx, iyy, izz, and perhaps then ixy, ixz, iyz

    @model_validator(mode="after")
    def _is_a_body(self) -> Self:
        if len(self.inertia) not in (3, 6):
            raise ValueError("`inertia` is ixx, iyy and izz, and perhaps then ixy, ixz and iyz")
        least, middle, most = np.linalg.eigvalsh(self.inertia_matrix())
        if least < -1e-12 or most > 1.01 * (least + middle):
            raise ValueError("no body has that `inertia`: a principal moment is negative, or more than the other two")
        return self

    def inertia_matrix(self) -> np.ndarray:
        xx, yy, zz, xy, xz, yz = (*self.inertia, 0.0, 0.0, 0.0)[:6]
        return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


class Cylinder(Strict):
    """Along z, and centred on the shape's position."""

    radius: Length
    length: Length


class Shape(Placed):
    """Something fixed to a link that the URDF does not have."""

    link: Name
    box: tuple[Length, Length, Length] | None = None
    cylinder: Cylinder | None = None
    sphere: Length | None = None
    mesh: Location | None = None
    scale: Annotated[float, Field(gt=0)] = 1.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.box, self.cylinder, self.sphere, self.mesh)) != 1:
            raise ValueError("give exactly one of box, cylinder, sphere and mesh")
        if self.scale != 1 and self.mesh is None:
            raise ValueError("scale is for a mesh")
        return self


class Pairs(Strict):
    """Changes to the links and shapes that are kept apart."""

    add: tuple[tuple[Name, Name], ...] = ()
    ignore: tuple[tuple[Name, Name], ...] = ()


class OwnCapsule(Strict):
    """A capsule on which the robot's own controller checks self-collision. Its ends are in the link's frame."""

    link: Name
    start: Point
    end: Point
    radius: Length
    avoids: tuple[Name, ...] = ()  # the links whose capsules it must not overlap


class CollisionThresholds(Strict):
    """The contact at which a Franka stops with a reflex. Each is one number for all, or a list."""

    torque: Threshold | tuple[Threshold, ...]  # Nm at each joint
    force: Threshold | tuple[Threshold, ...]  # N along x, y and z, then Nm about them

    @model_validator(mode="after")
    def _whole_lists(self) -> Self:
        for key, given, count in (("torque", self.torque, 7), ("force", self.force, 6)):
            if isinstance(given, tuple) and len(given) != count:
                raise ValueError(f"`{key}` takes one number or {count}, not {len(given)}")
        return self


class RobotConfig(Strict):
    name: str = "robot"
    urdf: Location
    srdf: Location | None = None
    xacro: dict[Name, bool | int | float | str] = Field(default_factory=dict)  # arguments of the URDF and the SRDF
    packages: dict[str, RelativePath] = Field(default_factory=dict)
    tool: Tool
    payload: Payload | None = None
    mounting: Placed | None = None  # the pose of the URDF's root link in the cell's frame, whose z axis points up
    locked: dict[str, float] = Field(default_factory=dict)
    limits: Limits
    home: tuple[float, ...]
    shapes: Annotated[dict[Name, Shape], Field(max_length=64)] = Field(default_factory=dict)
    without: tuple[Name, ...] = ()  # links whose collision geometry is not there, such as a gripper taken off
    pieces: dict[str, Annotated[int, Field(ge=1, le=16)]] = Field(default_factory=dict)  # convex pieces of a mesh
    pairs: Pairs = Pairs()
    padding: dict[Name, Padding] = Field(default_factory=dict)  # by which a link or a shape counts as larger
    capsules: Annotated[dict[Name, OwnCapsule | None], Field(max_length=32)] = Field(default_factory=dict)
    driver: Name | None = None  # the real arm that `rmpcc run` speaks to
    collision_thresholds: CollisionThresholds | None = None
    networks: RelativePath | None = None
    _file: Path | None = PrivateAttr(None)

    def __eq__(self, other: object) -> bool:
        """Where it was read from makes no difference."""
        return isinstance(other, RobotConfig) and self.model_dump() == other.model_dump()

    @property
    def source(self) -> str:
        """What names this robot on the command line: the user's file, or a shipped robot's name."""
        return str(self._file or self.name)

    @property
    def where(self) -> str:
        """The start of a message about it."""
        return str(self._file or f"robot {self.name}")

    def fingerprint(self) -> str:
        """A hash of all that shapes the robot, its files' contents included. It is the same on any machine."""
        rest = self.model_dump(mode="json", include={"tool", "limits", "home", "payload", "padding", "capsules"})
        description = self.description()
        return _digest([self._geometry_digest(description), rest, self._visual_meshes(description.urdf)])

    def geometry_fingerprint(self) -> str:
        """The same for what the networks are trained on: the links, their shapes and their pairs."""
        return self._geometry_digest(self.description())

    def arm(self, with_tool_shapes: bool = False) -> RobotConfig:
        """This robot without what a solver takes at run time: the tool's point, the payload, and the tool's shapes."""
        urdf = self.description().urdf
        last = _moved_link(urdf, self.tool.frame, self.locked)
        changes: dict[str, Any] = {"tool": Tool(frame=last), "payload": None}
        if not with_tool_shapes:
            gone = {name for name, shape in self.shapes.items() if _moved_link(urdf, shape.link, self.locked) == last}
            for key in ("shapes", "pieces", "padding"):
                changes[key] = {name: value for name, value in getattr(self, key).items() if name not in gone}
            changes["pairs"] = Pairs.model_validate(
                {key: [pair for pair in pairs if not gone & set(pair)] for key, pairs in self.pairs}
            )
        return self.model_copy(update=changes)

    def description(self) -> Description:
        """The URDF and the SRDF, read afresh."""
        urdf = self.file(self.urdf, "urdf")
        srdf = self.file(self.srdf, "srdf") if self.srdf else None
        return read_description(urdf, srdf, self.xacro, self.packages, self.where)

    def file(self, location: str, key: str) -> Path:
        """The file that this config's `key` names."""
        return files.locate(location, Path(), self.packages, f"{self.where}: {key}")

    def _geometry_digest(self, description: Description) -> str:
        values = self.model_dump(mode="json", include={"locked", "shapes", "without", "pieces", "pairs"})
        if self.mounting:
            values["mounting"] = self.mounting.model_dump(mode="json")
        for name, shape in values["shapes"].items():
            if shape["mesh"]:
                shape["mesh"] = _content(self.file(shape["mesh"], f"shapes.{name}.mesh"))
        urdf, srdf = description
        meshes = [
            _content(files.mesh_file(mesh, urdf.file, self.packages))
            for link in urdf.robot.findall("link")
            if link.get("name") not in self.without
            for mesh in link.findall("collision/geometry/mesh")
        ]
        return _digest([values, _document(urdf), srdf and _document(srdf), meshes])

    def _visual_meshes(self, urdf: Document) -> list[str]:
        """Those that may stand for collision geometry. One that is needed and missing is refused with the geometry."""
        contents = []
        for link in urdf.robot.findall("link"):
            if link.find("collision") is None and link.get("name") not in self.without:
                for mesh in link.findall("visual/geometry/mesh"):
                    with suppress(InputError):
                        contents.append(_content(files.mesh_file(mesh, urdf.file, self.packages)))
        return contents


def load_robot(robot: str | Path | RobotConfig, folder: Path = Path()) -> RobotConfig:
    """A shipped robot by name, or a file. A file's networks are kept in `networks/` beside it, unless it says where."""
    if isinstance(robot, RobotConfig):
        return robot
    file = find("robots", robot, folder)
    config = load(RobotConfig, "robots", file)
    defaults: dict[str, Any] = {} if "name" in config.model_fields_set else {"name": file.stem}
    own = file.parent != CONFIGS / "robots"
    if own and config.networks is None:
        defaults["networks"] = file.parent / "networks"
    config = config.model_copy(update=defaults)
    config._file = file if own else None
    return config


def _moved_link(urdf: Document, link: str, locked: Mapping[str, float]) -> str:
    """The child of the nearest joint above `link` that is neither fixed nor held still; or else the root link."""
    joints = urdf.robot.findall("joint")
    above = {child.get("link"): joint for joint in joints for child in joint.findall("child")}
    for _ in joints:
        joint = above.get(link)
        if joint is None or (
            joint.get("type") != "fixed" and joint.get("name") not in locked and joint.find("mimic") is None
        ):
            break
        link = next((parent.get("link", link) for parent in joint.findall("parent")), link)
    return link


def _content(file: Path) -> str:
    return hashlib.sha256(files.read_bytes(file)).hexdigest()


def _document(document: Document) -> str:
    """A xacro file counts by its result, less the files' names and the simulators' settings, which hold folders."""
    if not document.expanded:
        return _content(document.file)
    kept = [child for child in document.robot if child.tag not in ("gazebo", "ros2_control")]
    texts = [re.sub(r' filename="[^"]*"', "", tostring(child, encoding="unicode")) for child in kept]
    return _digest([document.robot.get("version"), texts])


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]
