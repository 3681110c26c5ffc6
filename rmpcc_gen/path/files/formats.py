"""The ways in which a table gives an orientation, and the formats that makers use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np

from rmpcc_gen.inputs import header
from rmpcc_gen.inputs.header import OWNER, Column
from rmpcc_gen.inputs.units import ANGLE, NONE
from rmpcc_gen.path.quaternions import from_euler, from_rotation_vector, from_rpy, pointing

GcodeName = Literal["gcode", "linuxcnc", "marlin"]
FormatName = Literal["ur", "kuka", "fanuc", "kawasaki", "abb", "tum", "ros", "robodk", "robodk_targets", GcodeName]
FORMAT_NAMES: tuple[str, ...] = get_args(FormatName)
GCODE_NAMES: tuple[str, ...] = get_args(GcodeName)


@dataclass(frozen=True)
class Orientation:
    columns: tuple[Column, ...]
    to_quaternions: Callable[[np.ndarray], np.ndarray]
    only_axis: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


def _angles(spellings: str, to_quaternions: Callable[[np.ndarray], np.ndarray]) -> Orientation:
    """`spellings` has a pattern for each column, whose first choice is its name."""
    columns = [
        Column(each.partition("|")[0], f"{OWNER}(?:euler|rpy)?(?:{each})(?:angle)?", ANGLE, spellings)
        for each in spellings.split()
    ]
    return Orientation(tuple(columns), to_quaternions)


def _direction(names: str, pattern: str, sign: int) -> Orientation:
    """The tool's z axis is the vector times `sign`. `pattern` has `{name}` and `{axis}` in it."""
    columns = [
        Column(name, "", NONE, names, loose=pattern.format(name=name.replace("_", ""), axis=axis))
        for name, axis in zip(names.split(), "xyz", strict=True)
    ]
    return Orientation(tuple(columns), lambda vectors: pointing(sign * vectors), only_axis=True)


def _quaternion_part(axis: str) -> Column:
    usual = f"{OWNER}(?:q|quat|quaternion|orientation){axis}"
    loose = f"{OWNER}(?:rotation|rot|ori|qrs){axis}"
    if axis == "w":  # alone, it is more likely a width or a weight
        return Column("qw", "", NONE, "quaternion", loose=f"{usual}|{loose}|w")
    return Column(f"q{axis}", usual, NONE, "quaternion", loose)


QUATERNION = Orientation(tuple(map(_quaternion_part, "xyzw")), np.asarray)
RPY = _angles("roll pitch yaw", from_rpy)
NORMAL = _direction("nx ny nz", "{name}|(?:surface)?(?:normal|norm){axis}|{axis}normal", -1)
SPINDLE = _direction("i j k", "(?:tool)?{name}", -1)  # from the tip to the holder, as CAM systems give it
TOOL_AXIS = _direction("tool_axis_x tool_axis_y tool_axis_z", "{name}|approach{axis}", 1)
NAMED = (QUATERNION, RPY, NORMAL, SPINDLE, TOOL_AXIS)  # those that need no format, the preferred first

_W_FIRST = Orientation(
    tuple(Column(f"q{number}", f"{OWNER}q[{number}{axis}]", NONE, "abb") for number, axis in enumerate("wxyz", 1)),
    lambda parts: np.roll(parts, -1, axis=1),
)


@dataclass(frozen=True)
class Format:
    name: str
    orientation: Orientation | None  # None if it may be any of NAMED
    layouts: tuple[str, ...]  # the headings of a file that has no header, for each width that it may have
    units: tuple[str, ...] = ()  # where the file states none
    may_lack_orientation: bool = False
    speed_leads_to_pose: bool = False  # a row's speed is that of the move to it, not from it

    @property
    def headings(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(layout.split()) for layout in self.layouts)

    def names_orientation(self, headings: list[str]) -> bool:
        columns = self.orientation.columns if self.orientation else ()
        return bool(columns) and {match.column for match in header.matches(headings, columns)} == set(columns)


_POSE = "x y z qx qy qz qw"
_STAMP = "sec nanosec header.frame_id"
_MM_DEG = ("mm", "deg")

PLAIN = Format("", None, ("x y z",))
FORMATS = {
    each.name: each
    for each in (
        Format("ur", _angles("rx|rotvecx ry|rotvecy rz|rotvecz", from_rotation_vector), ("x y z rx ry rz",)),
        Format("kuka", _angles("a b c", partial(from_euler, "zyx")), ("x y z a b c",), _MM_DEG),
        Format("fanuc", _angles("w p r", from_rpy), ("x y z w p r",), _MM_DEG),
        Format("kawasaki", _angles("o a t", partial(from_euler, "zyz")), ("x y z o a t",), _MM_DEG),
        Format("abb", _W_FIRST, ("x y z q1 q2 q3 q4",), ("mm",)),
        Format("tum", QUATERNION, (f"timestamp {_POSE}",)),
        Format("ros", None, (_POSE, f"{_STAMP} {_POSE}", f"{_STAMP} child_frame_id {_POSE}")),
        Format(
            "robodk",
            _angles("rx|w ry|p rz|r", from_rpy),
            ("x y z", "x y z speed", "x y z rx ry rz", "x y z rx ry rz index"),
            (*_MM_DEG, "mm/s"),
            may_lack_orientation=True,
            speed_leads_to_pose=True,
        ),
        Format("robodk_targets", _angles("rx ry rz", partial(from_euler, "xyz")), ("x y z rx ry rz",), _MM_DEG),
    )
}


def choice_of(formats: list[Format]) -> str:
    """Such as `` `format: ur` or `format: robodk` ``."""
    return " or ".join(f"`format: {each.name}`" for each in formats)
