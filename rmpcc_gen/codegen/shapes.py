"""The robot's parts as the C code has them: exact hulls, a bounding box, and a few balls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pinocchio as pin

from rmpcc_gen.codegen.outlines import bounding_box, fit_balls
from rmpcc_gen.codegen.tool import Capacity, arm_parts, needed_capacity, tool_table
from rmpcc_gen.distance.network import Network
from rmpcc_gen.distance.store import untrained
from rmpcc_gen.robot.close_pairs import ANY_ANGLE, CLOSE_MARGIN
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.grip import MOST_VERTICES, PATH_MARGIN
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.parts import ClosePair, Part, is_steady
from rmpcc_gen.robot.solids import Solid

Row = dict[str, Any]


def levers(robot: Robot, joint: int, points: np.ndarray) -> np.ndarray:
    """For each joint, how far any of `points` moves at most for a unit of it. They are in the frame of `joint`."""
    found, centres, radii = np.zeros(robot.n), points, np.zeros(len(points))
    for index in reversed(range(joint)):  # balls that hold the points, whatever the joints beyond this one do
        axis, placement = robot.axes[index], robot.model.jointPlacements[index + 1]
        if robot.prismatic[index]:
            found[index], radii = 1.0, radii + max(-robot.lower[index], robot.upper[index])
        else:
            on_axis = np.outer(centres @ axis, axis)
            centres, radii = on_axis, radii + np.linalg.norm(centres - on_axis, axis=1)
            found[index] = radii.max()
        centres = centres @ placement.rotation.T + placement.translation
    return found


def described(geometry: Geometry, family: str, capacity: Capacity) -> dict[str, Any]:
    """For a solver's manifest. `parts` and `links` go by the C code's index, and a spare place has no name."""
    empty = arm_parts(geometry, family) + capacity.parts - len(geometry.parts)
    pieces = _pieces(geometry, family).values()
    return {
        "fingerprint": geometry.robot.config.fingerprint(),
        "parts": [part.name for part in geometry.parts] + [""] * empty + [piece.name for piece in pieces],
        "links": [list(links) for links in geometry.links] + [[] for _ in range(empty)],
        "arm_parts": arm_parts(geometry, family),
        "capacity": capacity,
        "fingers": geometry.fingers and geometry.fingers._asdict(),
    }


def _compiled_close_pairs(geometry: Geometry, family: str) -> list[ClosePair]:
    return [pair for pair in geometry.close_pairs if pair.b < arm_parts(geometry, family)]


def _pieces(geometry: Geometry, family: str) -> dict[Solid, Part]:
    """Each solid that a close pair is measured on, as a part of its own."""
    return {
        solid: geometry.parts[index].with_solids([solid])
        for a, b, couples in _compiled_close_pairs(geometry, family)
        for one, other, _ in couples
        for index, solid in ((a, one), (b, other))
    }


def _joint(robot: Robot, index: int) -> list[Any]:
    placement = robot.model.jointPlacements[index + 1]
    turn = pin.Quaternion(placement.rotation).coeffs()
    return [robot.axes[index], [placement.translation, [turn[:3], turn[3]]]]


class Tables:
    """What `robot_model` in `core/base/model.h` is made of. A row maps the names of its fields to their values."""

    constants: ClassVar = {"CLOSE_MARGIN": CLOSE_MARGIN, "PATH_MARGIN": PATH_MARGIN, "HELD_VERTICES": MOST_VERTICES}

    def __init__(self, geometry: Geometry, networks: Sequence[Network], family: str) -> None:
        self._geometry, robot = geometry, geometry.robot
        self.arm_parts, self.capacity = arm_parts(geometry, family), needed_capacity(geometry, family)
        self.pieces = _pieces(geometry, family)
        compiled = geometry.parts[: self.arm_parts]
        self.spare_pairs = self.capacity.parts * sum(part.joint < robot.n for part in compiled)
        self.hulls: list[Row] = []
        self.balls: list[Row] = []
        self.vertices = np.zeros(0, dtype=np.float32)
        against_points = {
            part: {"network": index, "output": output, "over_estimate": network.over_estimate[output]}
            for index, network in enumerate(networks)
            if network.kind in ("point", "paper_obstacle")
            for output, part in enumerate(network.parts)
            if geometry.parts[part].joint
        }
        self.parts = {
            index: self._part(part, with_balls=part.joint > 0) | against_points.get(index, {})
            for index, part in enumerate(compiled)
        }
        self.kept_apart = [(a, b) for a, b in geometry.pairs if b < self.arm_parts]
        self.pairs: list[Row] = [
            {"a": a, "b": b, "network": index, "over_estimate": network.over_estimate[0]}
            for index, network in enumerate(networks)
            if network.kind in ("pair", "paper_self")
            for a, b in [network.parts or (-1, -1)]
        ]
        self.network_pairs = len(self.pairs)
        self.pairs += [
            {"a": a, "b": b, "network": -1}
            for a, b in (subject.parts for subject in untrained(geometry, family) if subject.kind == "pair")
            if not is_steady(robot, geometry.parts[a], geometry.parts[b])
        ]
        self._add_close_pairs(_compiled_close_pairs(geometry, family))
        self.tool = tool_table(geometry, family)
        self.joints = [_joint(robot, index) for index in range(robot.n)]

    def _add_close_pairs(self, close_pairs: list[ClosePair]) -> None:
        geometry, indices = self._geometry, {}
        for index, (solid, piece) in enumerate(self.pieces.items(), start=self.arm_parts + self.capacity.parts):
            self.parts[index], indices[solid] = self._part(piece, with_balls=False), index
        for a, _, couples in close_pairs:
            for one, other, band in couples:
                row: Row = {"a": indices[one], "b": indices[other], "network": -1, "close": True}
                if band != ANY_ANGLE:
                    row["band"] = [geometry.parts[a].joint + band.joint + 1, band.middle, np.cos(band.half)]
                self.pairs.append(row)
                self.kept_apart.append((indices[one], indices[other]))

    def _part(self, part: Part, with_balls: bool) -> Row:
        points, balls = np.concatenate(part.hulls), fit_balls(part.hulls) if with_balls else []
        row = dict(zip(("axes", "centre", "half", "radius"), bounding_box(points), strict=True)) | {
            "joint": part.joint,
            "hull": f"model_hulls + {len(self.hulls)}",
            "ball": f"model_balls + {len(self.balls)}",
            "hulls": len(part.hulls),
            "balls": len(balls),
            "network": -1,
            "padding": part.padding,
            "mount": part.mount,
            "levers": levers(self._geometry.robot, part.joint, points),
        }
        self.balls += [{"centre": centre, "radius": radius} for centre, radius in balls]
        for solid in part.solids:
            self._add_hull(solid)
        return row

    def _add_hull(self, solid: Solid) -> None:
        filled = np.pad(solid.hull, ((0, -len(solid.hull) % 16), (0, 0)), mode="edge")
        _, centre, _, radius = bounding_box(solid.hull)
        vertices = f"model_vertices + {len(self.vertices)}"
        row = {"vertices": vertices, "count": len(filled), "centre": centre, "radius": radius}
        self.hulls.append(row if solid.opening is None else row | {"opening": solid.opening})
        self.vertices = np.append(self.vertices, filled.T.astype(np.float32))
