"""What a program has done to the scenario's obstacles: the parts that it holds, has put down, or is about to grip."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.robot.geometry import Geometry

NEAR = 0.001  # metres that the hand keeps from a part that it is about to grip, or has just released


@dataclass(frozen=True, eq=False)
class Cell:
    """Parts are known by their names."""

    hand: tuple[str, ...] = ()  # a link of each rigid part of the robot that moves with the tool
    parts: Mapping[str, Obstacle] = field(default_factory=dict)  # each that the program grips, where it last lay
    held: str | None = None
    near: frozenset[str] = frozenset()
    touched: str | None = None  # the fingers are closing on it, or opening from it

    def holding(self, name: str) -> Cell:
        return replace(self, held=name, touched=None)

    def put_down(self, name: str, part: Obstacle) -> Cell:
        return replace(self, held=None, parts={**self.parts, name: part})

    def nearing(self, names: frozenset[str], touched: str | None = None) -> Cell:
        return self if (names, touched) == (self.near, self.touched) else replace(self, near=names, touched=touched)

    def view(self, view: View) -> View:
        """`view` has the obstacles where the scenario puts them."""
        if not self.parts:
            return view
        return View(self.arranged(view.obstacles), view.doubt, view.truth and self.arranged(view.truth))

    def arranged(self, obstacles: Sequence[Obstacle]) -> list[Obstacle]:
        return [shown for obstacle in obstacles for shown in self._shown.get(obstacle.name, (obstacle,))]

    def labelled(self, fixed: Mapping[str, Obstacle]) -> dict[str, Obstacle]:
        """The same for obstacles by their labels."""
        return {
            label + ", at its margin for the hand" * index: shown
            for label, obstacle in fixed.items()
            for index, shown in enumerate(self.arranged([obstacle]))
        }

    @cached_property
    def _shown(self) -> dict[str | None, tuple[Obstacle, ...]]:
        return {name: self._showing(name, part) for name, part in self.parts.items()}

    def _showing(self, name: str, part: Obstacle) -> tuple[Obstacle, ...]:
        if name == self.held:
            return ()
        if name != self.touched and name not in self.near:
            return (part,)
        for_the_arm = replace(part, may_touch=(*part.may_touch, *self.hand))
        return (for_the_arm,) if name == self.touched else (for_the_arm, replace(part, margin=NEAR))


def hand_of(geometry: Geometry) -> tuple[str, ...]:
    last = max(part.joint for part in geometry.parts)
    return tuple(part.links[0] for part in geometry.parts if part.joint == last)
