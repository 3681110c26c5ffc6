"""What a solver takes of a robot's file at run time: the tool's point, the payload, and the solids on the tool.

`core/equipment/equipment.c` reads them from one table of numbers. A solver starts with the table of the robot that it
was generated for, and Python gives it that of any other robot with the same arm.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.codegen.outlines import bounding_box
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.parts import is_steady

FEWEST_HELD = 3  # spare parts that the tool's solids must leave


class Keeping(IntEnum):
    """As `keeping` in `core/base/model.h`."""

    NOT_KEPT = 0
    BY_GUARD = 1
    BY_BARRIER = 2
    BY_CLOSE_BARRIER = 3


class Capacity(NamedTuple):
    """The room that a solver has for a tool. These are the least."""

    parts: int = 7
    hulls: int = 32
    vertices: int = 2048

    def holds(self, needed: Capacity) -> bool:
        return all(room >= need for room, need in zip(self, needed, strict=True))


def arm_parts(geometry: Geometry, family: str) -> int:
    """How many parts are compiled in. The tool's solids come last, and the paper's networks know them too."""
    return sum(family == "paper" or not part.on_tool for part in geometry.parts)


def needed_capacity(geometry: Geometry, family: str) -> Capacity:
    parts = geometry.parts[arm_parts(geometry, family) :]
    hulls = [hull for part in parts for hull in part.hulls]
    needed = len(parts) + FEWEST_HELD, len(hulls), sum(len(hull) + -len(hull) % 16 for hull in hulls)
    return Capacity(*map(max, Capacity(), needed))


def tool_table(geometry: Geometry, family: str) -> np.ndarray:
    robot, first, fingers = geometry.robot, arm_parts(geometry, family), geometry.fingers
    inertia = robot.payload.inertia
    values = [
        pin.SE3ToXYZQUAT(robot.tool_placement),
        [robot.payload.mass, *robot.payload.lever, *np.diag(inertia), *inertia[np.triu_indices(3, 1)]],
        [fingers.width, fingers.most] if fingers else [0, 0],
        [len(geometry.parts) - first],
    ]
    for index, part in enumerate(geometry.parts[first:], start=first):
        values += [[part.padding], bounding_box(np.concatenate(part.hulls))[0]]
        values += [[_keeping(geometry, other, index) for other in range(first)], [len(part.solids)]]
        for solid in part.solids:
            values += [np.zeros(3) if solid.opening is None else solid.opening, [len(solid.hull)], solid.hull]
    return np.concatenate([np.ravel(value) for value in values], dtype=float)


def _keeping(geometry: Geometry, a: int, b: int) -> Keeping:
    if any((pair.a, pair.b) == (a, b) for pair in geometry.close_pairs):
        return Keeping.BY_CLOSE_BARRIER
    if (a, b) not in geometry.pairs:
        return Keeping.NOT_KEPT
    return Keeping.BY_GUARD if is_steady(geometry.robot, geometry.parts[a], geometry.parts[b]) else Keeping.BY_BARRIER
