"""The fingers and the parts through a program, ahead of any run: what each step of the hand does, and its faults."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import Obstacle, Plane
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.grip import Grip, Held
from rmpcc_gen.run.cell import Cell, hand_of
from rmpcc_gen.scenario.cell import named
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.steps import GripperStep, GripStep, MoveStep, ProgramStep, ReleaseStep

HandStep = GripperStep | GripStep | ReleaseStep

_IN_HAND = 0.01  # metres from the closed hand within which a part counts as gripped
_SWEEP = 0.01  # metres between the widths at which moving fingers are checked


class Handling:
    """`width` is the fingers' at the start, if it is not that of the robot's file."""

    def __init__(self, program: Program, width: float | None) -> None:
        self._program, self._fingers = program, program.geometry.fingers
        self._near = _nearing(program.steps)
        self._cell = Cell(hand_of(program.geometry), _parts(program))
        self._grip = Grip(self._fingers and (self._fingers.width if width is None else width))
        self._open = self._grip.width  # before the last grip
        self._with_width = cache(self._geometry)

    def before(self, index: int) -> tuple[Cell, Grip]:
        self._cell = self._cell.nearing(self._near[index])
        return self._cell, self._grip

    def assume(self, kind: str, part: str | None) -> None:
        """Go on as if a faulty step had been done, so that its fault is not blamed on later ones too."""
        if kind in ("grip", "release"):
            self._cell = replace(self._cell, held=part if kind == "grip" else None)
            self._grip = Grip(self._grip.width)

    def after(self, step: HandStep, q: np.ndarray | None) -> ProgramStep:
        """Take the step with the tool where `q` has it, if that is known. Returns it with its width. May raise."""
        if isinstance(step, GripperStep):
            if self._cell.held:
                raise InputError(f"gripper: would move the fingers while they hold {self._cell.held}; use `release`")
            self._move_fingers(step.KIND, step.width, q, None)
            return step
        try:
            return self._take(step, q) if isinstance(step, GripStep) else self._release(step, q)
        except InputError:
            self.assume(step.KIND, step.part)
            raise

    def _take(self, step: GripStep, q: np.ndarray | None) -> GripStep:
        part = self._part(step)
        if self._cell.held:
            raise InputError(f"grip: the hand holds {self._cell.held} already; release it first")
        if self._fingers and step.width is None:
            raise InputError("width: is missing. It is that of the part, where the fingers take it")
        self._open = self._grip.width
        if step.width is not None:
            if self._open is not None and self._open < step.width:
                raise InputError(f"grip: the fingers are only {self._open:g} m apart; open them first with `gripper`")
            self._move_fingers(step.KIND, step.width, q, step.part)
        if q is not None and (gap := self._gap(q, self._grip.width, replace(part, may_touch=()))) > _IN_HAND:
            raise InputError(f"grip: {step.part} is {1e3 * gap:.0f} mm from the hand, so there is nothing to grip")
        held = () if q is None else (Held(part, q, step.mass),)
        self._cell, self._grip = self._cell.holding(step.part), Grip(self._grip.width, held)
        return step

    def _release(self, step: ReleaseStep, q: np.ndarray | None) -> ReleaseStep:
        part = self._part(step)
        if self._cell.held != step.part:
            holds = f"the hand holds {self._cell.held}" if self._cell.held else "no step before it has gripped it"
            raise InputError(f"release: {step.part} is not held: {holds}")
        if q is not None and self._grip.held:
            part = self._grip.held[0].at(self._program.geometry.robot, q)
        self._cell, self._grip = self._cell.put_down(step.part, part), Grip(self._grip.width)
        width = self._open if step.width is None else step.width
        if width is not None:
            if self._grip.width is not None and width <= self._grip.width:
                raise InputError(f"width: must be more than the {self._grip.width:g} m at which the part is held")
            self._move_fingers(step.KIND, width, q, step.part)
        return replace(step, width=width)

    def _part(self, step: GripStep | ReleaseStep) -> Obstacle:
        configs = {id(placed.config): placed.config for placed in self._program.obstacles}
        config = named(list(configs.values()), step.part, step.KIND)
        refusals = {
            "has a `track`, and only a part that lies still can be gripped": config.track,
            "is a plane": isinstance(config.shape, Plane),
            "has a `margin` for each link, and a part that is gripped takes one": isinstance(config.margin, dict),
            "would be seen by the `cameras` as an obstacle in the hand": self._program.cameras,
        }
        for cause in filter(refusals.get, refusals):
            raise InputError(f"{step.KIND}: {step.part} {cause}")
        return self._cell.parts[step.part]

    def _move_fingers(self, kind: str, width: float, q: np.ndarray | None, touched: str | None) -> None:
        """Nothing guards the fingers as they move, so their way is checked here."""
        before = self._grip.width
        if not self._fingers or before is None:
            name = self._program.robot.name
            raise InputError(f"{kind}: {name} has no fingers, so it takes no width; switch a gripper with `set`")
        if width > self._fingers.most + 1e-9:
            raise InputError(f"{kind}: the fingers open to {self._fingers.most:g} m at most, not {width:g}")
        self._grip = Grip(width)
        if q is None:
            return
        cell = self._cell.nearing(frozenset())
        others = [
            each for each in cell.arranged(list(self._program.fixed_obstacles().values())) if each.name != touched
        ]
        for between in np.linspace(before, width, int(abs(width - before) / _SWEEP) + 2)[1:].round(4).tolist():
            if self._with_width(between).clearance(q, others) < 0:
                for obstacle in others:
                    if self._gap(q, between, obstacle) < 0 <= self._gap(q, before, obstacle):
                        raise InputError(f"{kind}: the fingers would strike {obstacle.name}, at {between:g} m apart")

    def _gap(self, q: np.ndarray, width: float | None, obstacle: Obstacle) -> float:
        """From the hand."""
        geometry = self._with_width(width)
        in_hand = [part.links[0] in self._cell.hand for part in geometry.parts]
        return float(geometry.part_clearances(q, obstacle)[in_hand].min())

    def _geometry(self, width: float | None) -> Geometry:
        return self._program.geometry if width is None else self._program.geometry.with_grip(Grip(width))


def _parts(program: Program) -> dict[str, Obstacle]:
    names = {step.part for step in program.steps if isinstance(step, GripStep | ReleaseStep)}
    return {placed.config.name: placed.at(0) for placed in program.obstacles if placed.config.name in names}


def _nearing(steps: Sequence[ProgramStep]) -> list[frozenset[str]]:
    """For each step, the parts that the hand may come near.

    Those are the parts of the next grip and of the last release, as far from them as the first free move.
    """
    near: list[set[str]] = [set() for _ in steps]
    for kind, order in ((ReleaseStep, range(len(steps))), (GripStep, range(len(steps))[::-1])):
        part = None
        for index in order:
            step = steps[index]
            if isinstance(step, GripStep | ReleaseStep):
                part = step.part if isinstance(step, kind) else None
            if part:
                near[index].add(part)
            if isinstance(step, MoveStep):
                part = None
    return [frozenset(names) for names in near]
