"""The two fingers of a parallel gripper, which a robot's file locks and a controller opens at run time."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from rmpcc_gen.robot.bodies import Body
from rmpcc_gen.robot.description import numbers
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.solids import Solid, from_points, shifted
from rmpcc_gen.robot.urdf import joint_range, links_below, locked_positions


class Fingers(NamedTuple):
    """A width is how far the two are from closed, in metres."""

    links: tuple[str, ...]  # the links and shapes that move with them
    width: float  # as the robot's file locks them
    most: float

    def at(self, solid: Solid, width: float) -> Solid:
        return solid if solid.opening is None else shifted(solid, solid.opening * (width - self.width))

    def swept(self, solid: Solid) -> Solid:
        """A solid that encloses this one at every width."""
        if solid.opening is None:
            return solid
        return from_points(np.vstack([self.at(solid, width).hull for width in (0.0, self.most)]))


class _Slide(NamedTuple):
    """A locked prismatic joint beyond the arm's last."""

    bodies: list[Body]
    axis: np.ndarray  # in the last joint's frame
    lower: float
    position: float
    upper: float

    def centre(self) -> np.ndarray:
        return np.concatenate([solid.hull for body in self.bodies for solid in body.solids]).mean(axis=0)


def find_fingers(robot: Robot, bodies: list[Body]) -> tuple[Fingers | None, list[Body]]:
    """Two joints that slide along one line and are equally far open. The bodies come back with `Solid.opening` set."""
    slides = [
        _slide(robot, joint, bodies) for joint in robot.description.urdf.robot.findall("joint[@type='prismatic']")
    ]
    found = [slide for slide in slides if slide]
    if len(found) != 2 or abs(found[0].axis @ found[1].axis) < 1 - 1e-6:
        return None, bodies
    openings, widths = dict[str, np.ndarray](), []
    for slide, other in (found, found[::-1]):
        opens = (slide.centre() - other.centre()) @ slide.axis > 0  # as its position grows
        widths.append(2 * (slide.position - slide.lower if opens else slide.upper - slide.position))
        openings |= {body.name: slide.axis * (0.5 if opens else -0.5) for body in slide.bodies}
    if abs(widths[0] - widths[1]) > 1e-9:
        return None, bodies
    marked = [
        replace(body, solids=[replace(solid, opening=openings.get(body.name)) for solid in body.solids])
        for body in bodies
    ]
    return Fingers(tuple(openings), widths[0], 2 * min(slide.upper - slide.lower for slide in found)), marked


def _slide(robot: Robot, joint: Element, bodies: list[Body]) -> _Slide | None:
    urdf, name, shapes = robot.description.urdf, joint.get("name", ""), robot.config.shapes
    links, locked = links_below(urdf, name), locked_positions(robot.config, urdf)
    index, placement = robot.link(links[0])
    moved = [body for body in bodies if (shapes[body.name].link if body.extra else body.name) in links]
    if name not in locked or index != robot.n or not moved:
        return None
    axis = placement.rotation @ numbers(joint.find("axis"), "xyz", 3, f"{urdf.file}: joint {name}", "1 0 0")
    lower, upper = joint_range(urdf, name)
    return _Slide(moved, axis / np.linalg.norm(axis), lower, locked[name], upper) if axis.any() else None
