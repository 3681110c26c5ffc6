"""A path's file: positions, and perhaps orientations and tolerances."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import header
from rmpcc_gen.inputs.header import ANGLE, LENGTH, Column
from rmpcc_gen.inputs.table import Table, read_table
from rmpcc_gen.inputs.text import shown
from rmpcc_gen.path.quaternions import angle, from_rpy, norm
from rmpcc_gen.path.source import Source

_QUATERNION = [header.quaternion_part(axis) for axis in "xyzw"]
_RPY = [Column(name, rf"(?:tool|tcp|ee|euler|rpy)?{name}(?:angle)?", ANGLE) for name in ("roll", "pitch", "yaw")]
_TOLERANCES = [
    Column("position_tolerance", "(?:pos|position)?tol(?:erance)?|tol(?:erance)?pos(?:ition)?", LENGTH),
    Column(
        "orientation_tolerance",
        "(?:ori|orientation|angle|angular|rot)tol(?:erance)?|tol(?:erance)?(?:ori|orientation|angle|rot)",
        ANGLE,
    ),
]
# Orientations whose convention differs between makers. To pass over them as extra columns would lose the tool's turn.
_UNCLEAR = (
    "rx ry rz",
    "rotx roty rotz",
    "rotationx rotationy rotationz",
    "a b c",
    "w p r",
    "r p y",
    "i j k",
    "q0 q1 q2 q3",
    "q1 q2 q3 q4",
    "qi qj qk",
    "ox oy oz",
    "alpha beta gamma",
    "phi theta psi",
    "r11 r22 r33",
)
_FORMS = "qx, qy, qz, qw, or roll, pitch, yaw (about the fixed x, y and z, in that order)"
_AGREE = 0.01  # radians


def read_path(file: Path) -> tuple[dict[str, Any], Source]:
    """The arguments of `ToolPath` that the file gives."""
    table = read_table(file, header.POSITION, _QUATERNION + _RPY + _TOLERANCES)
    source = Source(file, table.lines, bool(table.units["x"]))
    for heading in table.others:
        if any(word.startswith("toler") or word == "tol" for word in header.words(heading)):
            names = " or ".join(column.name for column in _TOLERANCES)
            raise InputError(f"{table.where}: {shown(heading)} looks like a tolerance; call it {names}")
    arguments = {column.name: table.values.get(column.name) for column in _TOLERANCES}
    return arguments | {"positions": _group(table, header.POSITION), "quaternions": _turns(table, source)}, source


def _group(table: Table, columns: list[Column]) -> np.ndarray | None:
    given = [column.name for column in columns if column.name in table.values]
    if given in ([], ["qw"]):  # a lone w is more likely a width or a weight
        return None
    if missing := [column.name for column in columns if column.name not in given]:
        raise InputError(f"{table.where}: has {', '.join(given)} but no column {', '.join(missing)}")
    return np.column_stack([table.values[name] for name in given])


def _turns(table: Table, source: Source) -> np.ndarray | None:
    quaternions, angles = _group(table, _QUATERNION), _group(table, _RPY)
    if angles is None:
        if quaternions is None:
            _refuse_unclear(table)
        return quaternions
    for column, values in zip(_RPY, angles.T, strict=True):
        name, row = column.name, int(np.abs(values).argmax())
        if table.units[name]:
            continue
        if any(ANGLE.get(table.units[other.name], 1) != 1 for other in _RPY):
            raise InputError(f"{table.where}: only some of roll, pitch, yaw have a unit; give each its own")
        if abs(values[row]) > 2 * np.pi + 0.01:
            raise InputError(
                f"{source.place(row)}: {name}: {values[row]:g} looks like degrees; "
                f"head the column `{name} [deg]`, or `{name} [rad]` if it is radians"
            )
    turned = from_rpy(angles)
    if quaternions is None:
        return turned
    apart = angle(turned, quaternions / norm(quaternions).clip(1e-9)[:, None])
    if apart.max() > _AGREE:
        cause = f"the quaternion and roll, pitch, yaw differ by {np.degrees(apart.max()):.3g}°; keep one of them"
        raise InputError(f"{source.place(int(apart.argmax()))}: {cause}")
    return quaternions


def _refuse_unclear(table: Table) -> None:
    names = {"".join(word for word in header.words(text) if word not in ANGLE) for text in table.others}
    names |= {"w"} if "qw" in table.values else set()
    joints = "q6" in names
    unclear = [group.split() for group in _UNCLEAR if names >= set(group.split()) and not (joints and "q1" in group)]
    unclear += [[name] for name in sorted(names) if re.search("roll|yaw|quat|euler|orientation|q[xyzw]$", name)]
    if unclear:
        raise InputError(
            f"{table.where}: {', '.join(unclear[0])} may be an orientation, but its convention is not known; "
            f"give {_FORMS}, or remove it to keep the tool's starting orientation"
        )
