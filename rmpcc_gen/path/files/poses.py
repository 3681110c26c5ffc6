"""A table's poses, with their tolerances, speeds, outputs and dwells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import header
from rmpcc_gen.inputs.assignment import Assignment, UnnamedColumns
from rmpcc_gen.inputs.header import Column
from rmpcc_gen.inputs.naming import Naming
from rmpcc_gen.inputs.table import Table, open_table, read_table
from rmpcc_gen.inputs.units import ANGLE, LENGTH, SPEED, TIME
from rmpcc_gen.path.files import formats
from rmpcc_gen.path.files.formats import FORMATS, NAMED, Format, Orientation, choice_of
from rmpcc_gen.path.files.unit_checks import check_units
from rmpcc_gen.path.files.unread import check_unread
from rmpcc_gen.path.quaternions import angle, norm
from rmpcc_gen.path.source import Source

_SWITCH = {**dict.fromkeys(("on", "true", "yes"), 1.0), **dict.fromkeys(("off", "false", "no"), 0.0)}
_SETTINGS = [
    Column("position_tolerance", "(?:pos|position)?tol(?:erance)?|tol(?:erance)?pos(?:ition)?", LENGTH),
    Column(
        "orientation_tolerance",
        "(?:ori|orientation|angle|angular|rot)tol(?:erance)?|tol(?:erance)?(?:ori|orientation|angle|rot)",
        ANGLE,
    ),
    Column("speed", "speed", SPEED, texts={"": np.nan, "inf": np.inf}),  # NaN stands for the speed before
    Column("output", "output", None, texts=_SWITCH),
    Column("dwell", "dwell(?:time)?", TIME, texts={"": 0.0}),
]
_NOT_OF_TRAVEL = ("rpm", "%")  # the units of a speed that is something else's
_AGREE = 0.01  # radians
_REMEDY = "; list what is not needed under `ignore`"


def read_poses(file: Path, text: str, form: Format, naming: Naming) -> tuple[dict[str, Any], Source]:
    columns = _open(file, text, form, naming)
    orientations = _orientations_to_read(columns, form)
    names = [*"xyz", *(name for each in orientations for name in each.names), *_settings_to_read(columns)]
    table = read_table(columns, names, _REMEDY)
    source = Source(file, table.places, bool(table.units.used["x"]), columns.sheet.place_word)
    check_unread(columns, table.unread, oriented=any(not each.only_axis for each in orientations))
    warnings = [*table.warnings, *check_units(columns, table, orientations, source)]

    only_axis = any(each.only_axis for each in orientations)
    quaternions = _quaternions(table, orientations, source)
    points_up = quaternions is not None and (np.sum(quaternions[:, :2] ** 2, axis=1) < 0.1).all()
    strokes = columns.sheet.strokes
    if strokes and points_up and not only_axis:
        warnings.append(
            f"{file}: the tool's z axis points up at every pose; if the planner gives the surface's normal as z, turn "
            "each pose half a turn about its x axis"
        )
    if only_axis and points_up:
        warnings.append(
            f"{columns.sheet.where}: {', '.join(orientations[0].names)} make the tool point up at every pose; nx, ny, "
            "nz and i, j, k point from the part to the tool, and tool_axis_x, _y, _z the other way"
        )
    speeds = table.values.get("speed")
    if speeds is not None:
        speeds = _held(speeds)
        if form.speed_leads_to_pose:
            speeds = np.r_[speeds[1:], speeds[-1]]
    arguments = {
        "positions": table.group("xyz"),
        "quaternions": quaternions,
        "free_axis": only_axis,
        "position_tolerance": table.values.get("position_tolerance"),
        "orientation_tolerance": table.values.get("orientation_tolerance"),
        "speeds": speeds,
        "outputs": table.values.get("output", _on_in_strokes(strokes, len(table.places))),
        "dwells": table.values.get("dwell"),
    }
    return arguments, replace(source, warnings=tuple(warnings), strokes=strokes)


def _open(file: Path, text: str, form: Format, naming: Naming) -> Assignment:
    required = list(header.POSITION)
    optional: list[Column] = []
    for orientation in _offered(form):
        needed = orientation is form.orientation and not form.may_lack_orientation
        (required if needed else optional).extend(orientation.columns)
    if not naming.mapping:
        naming = replace(naming, layouts=form.headings)
    try:
        columns = open_table(file, text, required, [*optional, *_SETTINGS], replace(naming, units=form.units))
    except UnnamedColumns as error:
        fitting = [each for each in FORMATS.values() if error.width in map(len, each.headings)]
        choice = f", or give {choice_of(fitting)}" if fitting else ""
        raise InputError(f"{error}{choice}, or say which column is which with `columns`") from None
    headings = [heading.casefold() for heading in columns.headings]
    if form.name == "robodk" and headings == ["name", "x", "y", "z", "rx", "ry", "rz"]:
        raise InputError(
            f"{columns.sheet.where}: RoboDK exports targets with this header, and with another order of turns; give "
            "`format: robodk_targets`, or `format: fanuc` with `columns` for turns about the fixed axes"
        )
    return columns


def _offered(form: Format) -> tuple[Orientation, ...]:
    if form.orientation is None:
        return NAMED
    return (form.orientation, *NAMED) if form.may_lack_orientation else (form.orientation,)


def _orientations_to_read(columns: Assignment, form: Format) -> list[Orientation]:
    """All that are whole, which must agree, or else the first that gives an axis."""
    present = [each for each in _offered(form) if each.names[0] in columns.found]
    return [each for each in present if not each.only_axis] or present[:1]


def _settings_to_read(columns: Assignment) -> list[str]:
    present = [columns.found[column.name] for column in _SETTINGS if column.name in columns.found]
    return [column.name for _, column, unit in present if column.units is not SPEED or unit not in _NOT_OF_TRAVEL]


def _quaternions(table: Table, orientations: list[Orientation], source: Source) -> np.ndarray | None:
    if not orientations:
        return None
    first, *others = orientations
    values = table.group(first.names)
    if first.only_axis:
        lengths = norm(values.clip(-1e100, 1e100))
        off = np.abs(lengths - 1) > 0.1 if first is formats.SPINDLE else lengths < 1e-6  # i, j, k may be indices
        if off.any():
            raise InputError(
                f"{source.place(int(off.argmax()))}: {', '.join(first.names)} must be a direction, but its length is "
                f"{lengths[off.argmax()]:.3g}; if they are something else, list them under `ignore`"
            )
    quaternions = first.to_quaternions(values)
    for other in others:
        both = (quaternions, other.to_quaternions(table.group(other.names)))
        apart = angle(*(each / norm(each).clip(1e-9)[:, None] for each in both))
        if apart.max() > _AGREE:
            raise InputError(
                f"{source.place(int(apart.argmax()))}: {', '.join(first.names)} and {', '.join(other.names)} differ by "
                f"{np.degrees(apart.max()):.3g}°; keep one of them"
            )
    return quaternions


def _on_in_strokes(firsts: Sequence[int], count: int) -> np.ndarray | None:
    """The output is off from each stroke's last pose to the next one's first."""
    if not firsts:
        return None
    outputs = np.ones(count)
    outputs[np.subtract(firsts, 1)] = 0
    return outputs


def _held(speeds: np.ndarray) -> np.ndarray:
    """With each NaN replaced by the last number before it, or at the start by the job's own speed."""
    values = np.r_[np.inf, speeds]
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return values[latest[1:]]
