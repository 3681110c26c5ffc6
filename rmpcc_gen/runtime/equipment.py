"""What a controller's solver is given at run time: the robot's tool, the width of its fingers, and what it holds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import Obstacle, pack
from rmpcc_gen.obstacles.shape import listed
from rmpcc_gen.obstacles.tree import Indexed
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.grip import Grip, Held
from rmpcc_gen.runtime.job import number
from rmpcc_gen.runtime.solver import Solver

MOST_MASS = 5000.0  # kg
WIDTH_OVERRUN = 0.002  # metres by which a gripper's reading may lie outside its stroke
_NO_SPARE_PART, _TOO_HEAVY = -2, -3  # of rmpcc.h


class Equipment:
    """It keeps the names in the solver's manifest in step with the solver's parts."""

    def __init__(self, solver: Solver, robot: RobotConfig) -> None:
        self._solver, self._robot = solver, robot
        self.places: dict[str, int] = {}  # of the held parts, among the solver's
        self.grip = Grip()
        if solver.manifest["fingerprint"] != robot.fingerprint():
            self._set_tool()

    @property
    def finger_width(self) -> float | None:
        fingers = self._solver.manifest["fingers"]
        return fingers["width"] if fingers and self.grip.width is None else self.grip.width

    def set_finger_width(self, width: float | None) -> None:
        """With None, as the robot's file locks them."""
        fingers = self._solver.manifest["fingers"]
        if width == self.grip.width:
            return
        if not fingers:
            raise InputError(
                f"finger_width: robot {self._robot.name} has no fingers, which are two locked prismatic joints that "
                "slide along one line and are equally far open"
            )
        if width is not None:
            width = min(max(_width(width, fingers["most"]), 0.0), fingers["most"])
        self._solver.call("set_finger_width", fingers["width"] if width is None else width)
        self.grip = replace(self.grip, width=width)

    def attach(self, held: Held) -> None:
        name, q = held.name, np.ascontiguousarray(held.q)
        if any(name in links for links in self._solver.manifest["links"]):
            cause = "is held already" if name in self.places else "is the name of a link or a shape of the robot"
            raise InputError(f"attach: {name} {cause}")
        arguments = (
            pack([held.obstacle])[0],
            q.ctypes.data,
            number("attach: mass", held.mass, MOST_MASS, " kg", zero=True),
        )
        if isinstance(held.obstacle, Indexed):
            points = np.ascontiguousarray(held.outline.points)
            place = self._solver.call("attach_hull", *arguments, points.ctypes.data, len(points), held.outline.growth)
        else:
            place = self._solver.call("attach", *arguments)
        if place < 0:
            raise InputError(f"attach: {self._refusal(held, place)}")
        self.places[name] = place
        self._solver.name_part(place, name)
        self.grip = replace(self.grip, held=(*self.grip.held, held))

    def detach(self, name: str) -> None:
        if not isinstance(name, str) or name not in self.places:
            raise InputError(f"detach: {name} is not held; the arm holds {', '.join(self.places) or 'nothing'}")
        place = self.places.pop(name)
        self._solver.call("detach", place)
        self._solver.name_part(place, "")
        self.grip = replace(self.grip, held=tuple(held for held in self.grip.held if held.name != name))

    def set_grip(self, grip: Grip) -> None:
        """If it is refused, the grip stays as it was."""
        before = self.grip
        try:
            self._change_to(grip)
        except InputError:
            self._change_to(before)
            raise

    def without_held(self, obstacles: Iterable[Obstacle]) -> list[Obstacle]:
        return [each for each in listed(obstacles) if getattr(each, "name", None) not in self.places]

    def _change_to(self, grip: Grip) -> None:
        self.set_finger_width(grip.width)
        if grip.held != self.grip.held:
            for name in list(self.places):
                self.detach(name)
            for held in grip.held:
                self.attach(held)
        if self.grip == grip:
            self.grip = grip

    def _refusal(self, held: Held, code: int) -> str:
        if code == _NO_SPARE_PART:
            return f"{held.name}: the arm holds {len(self.places)} parts, and this solver has no room for more"
        if code == _TOO_HEAVY:
            from rmpcc_gen.robot.geometry import Geometry
            from rmpcc_gen.robot.load import overload
            from rmpcc_gen.robot.model import Robot

            loaded = Geometry(Robot(self._robot)).with_grip(Grip(held=(*self.grip.held, held))).robot
            return f"the arm cannot hold {held.name}, of {held.mass:g} kg, where it is: {overload(loaded, held.q, 0)}"
        return f"{held.name} or q has a value that is not finite, or is absurdly large"

    def _set_tool(self) -> None:
        """The solver was generated for the same arm with another tool."""
        from rmpcc_gen.codegen.review import checked_geometry
        from rmpcc_gen.codegen.shapes import described
        from rmpcc_gen.codegen.tool import Capacity, tool_table

        manifest, geometry = self._solver.manifest, checked_geometry(self._robot)
        family = manifest["shape"]["networks"]
        table = tool_table(geometry, family)
        self._solver.call("set_tool", table.ctypes.data)
        manifest.update(described(geometry, family, Capacity(*manifest["capacity"])), robot=self._robot.name)


def _width(given: float, most: float) -> float:
    try:
        width = float(given)
    except (TypeError, ValueError):
        width = np.nan
    if not -WIDTH_OVERRUN <= width <= most + WIDTH_OVERRUN:
        raise InputError(f"finger_width must be from 0 to {most:g} m, not {given!r}")
    return width
