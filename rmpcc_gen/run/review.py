"""A program gone through from its first step to its last, with no solver, for all that makes it senseless.

It follows the tool's pose and the parts from step to step. That also places each path that depends on where it starts.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import suggestion
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.check import check_path, check_posture, check_setup, looks_like_millimetres, reach
from rmpcc_gen.planning.targets import Targets, solve
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.run.cell import Cell
from rmpcc_gen.run.handling import Handling
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.steps import (
    FaultyStep,
    GripperStep,
    GripStep,
    MoveStep,
    PathStep,
    Pose,
    ProgramStep,
    ReleaseStep,
    SetStep,
    WaitStep,
)
from rmpcc_gen.signals.wiring import AUTOMATIC

_SEEDS = 24  # postures from which a pose is tried
_OUT_OF_REACH = 0.005  # metres from a pose
_MOST_FAULTS = 100


class Reviewed(NamedTuple):
    """A step, with its path or its goal in the base's frame, and how things stand as it begins."""

    step: ProgramStep
    cell: Cell
    grip: Grip


_reviews: weakref.WeakKeyDictionary[Program, list[Reviewed]] = weakref.WeakKeyDictionary()


def review(program: Program, width: float | None = None) -> list[Reviewed]:
    """Raises an InputError that lists every fault, the earliest first. `width` is the fingers' at the start."""
    if width is not None:
        return _Review(program, width).steps()
    if program not in _reviews:
        _reviews[program] = _Review(program, None).steps()
    return _reviews[program]


def refusal(faults: Sequence[str]) -> InputError:
    more = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
    return InputError("\n".join([*faults[:_MOST_FAULTS], *more]))


class _Review:
    def __init__(self, program: Program, width: float | None) -> None:
        check_setup(program)
        self._program, self._robot = program, program.geometry.robot
        self._handling = Handling(program, width)
        self._pose = pin.SE3ToXYZQUAT(self._robot.tool_pose(program.start))
        self._known = True  # no fault has left the tool's pose in doubt
        self._check_path = cache(self._check_one_path)

    def steps(self) -> list[Reviewed]:
        found, faults = [], []
        with progress("checking the steps") as advance:
            for index, step in enumerate(self._program.steps):
                advance(index / len(self._program.steps))
                cell, grip = self._handling.before(index)
                try:
                    found.append(Reviewed(self._checked(step), cell, grip))
                except InputError as error:
                    faults.append(str(error) if str(error).startswith(step.place) else f"{step.place}: {error}")
        if faults:
            raise refusal(faults)
        return found

    def _checked(self, step: ProgramStep) -> ProgramStep:
        match step:
            case FaultyStep():
                self._known &= step.kind not in ("path", "move", "")
                self._handling.assume(step.kind, step.part)
                raise InputError(step.fault)
            case PathStep():
                return self._path(step)
            case MoveStep():
                return self._move(step)
            case GripperStep() | GripStep() | ReleaseStep():
                return self._handling.after(step, self._nearest(self._pose)[0] if self._known else None)
            case SetStep():
                self._set(step)
            case WaitStep():
                self._wait(step)
        return step

    def _path(self, step: PathStep) -> PathStep:
        path = step.path.anchored(self._pose[:3], self._pose[3:])
        if step.free_axis and not path.free_axis:
            options: dict[str, Any] = path.options | {"free_axis": True}
            path = ToolPath(path.positions, path.quaternions, **options, _source=path._source)
        placed = self._known or path is step.path
        self._pose = np.concatenate(path.poses(np.array(path.length)))
        fault = self._check_path(path, step.tolerance) if placed else ""
        self._known = placed and not fault
        if fault:
            raise InputError(fault)
        return replace(step, path=path)

    def _check_one_path(self, path: ToolPath, tolerance: Tolerance | None) -> str:
        try:
            check_path(path, tolerance, path.free_axis, self._robot, self._program.start)
        except InputError as error:
            return str(error)
        return ""

    def _move(self, step: MoveStep) -> MoveStep:
        was_known, self._known = self._known, False
        if not isinstance(step.goal, Pose):
            named = {"home": self._robot.home, "start": self._program.start}
            joints = np.array(named[step.goal] if isinstance(step.goal, str) else step.goal)
            check_posture("move", joints, self._program.geometry)
            self._pose, self._known = pin.SE3ToXYZQUAT(self._robot.tool_pose(joints)), True
            return replace(step, goal=tuple(joints))
        turn = step.goal.quaternion()
        if turn is None and not was_known:
            return step
        self._pose = np.r_[step.goal.position, Rotation.from_quat(turn or self._pose[3:]).as_quat()]
        if looks_like_millimetres(self._pose[None, :3], reach(self._robot)):
            raise InputError("move: its `position` looks like millimetres, but must be metres")
        if (missed := self._nearest(self._pose)[1]) > _OUT_OF_REACH:
            raise InputError(f"move: out of reach of {self._robot.config.name}, by about {1e3 * missed:,.0f} mm")
        self._known = True
        return replace(step, goal=Pose(position=step.goal.position, orientation=tuple(self._pose[3:])))

    def _nearest(self, pose: np.ndarray) -> tuple[np.ndarray, float]:
        """Any posture that has the tool at the pose, whatever its limits and collisions, and by how much it misses."""
        robot = self._robot
        target = Targets(pose[None, :3], Rotation.from_quat(pose[3:]).as_matrix()[None], np.ones((1, 2)), False)
        q, _, left = solve(robot, target, self._program.start[None], 30)
        if left[0] > 1e-4:
            seeds = robot.home + np.random.default_rng(0).uniform(-2, 2, (_SEEDS, robot.n))
            q, _, left = solve(robot, target, seeds.clip(robot.lower, robot.upper), 60)
        return q[left.argmin()], float(left.min())

    def _set(self, step: SetStep) -> None:
        wiring = self._program.io
        for name, value in step.values.items():
            if name in AUTOMATIC:
                raise InputError(f"set: the output {name} cannot be set: the loop drives it")
            if (wiring.outputs or wiring.inputs) and name not in wiring.outputs:
                raise InputError(_unknown("set: `io` has no output", name, list(wiring.outputs)))
            wiring.check(name, value)

    def _wait(self, step: WaitStep) -> None:
        wiring = self._program.io
        for name in step.values:
            if wiring.outputs or wiring.inputs:
                if name not in wiring.inputs:
                    raise InputError(_unknown("wait: `io` has no input", name, list(wiring.inputs)))
            elif name not in self._program.signals:
                raise InputError(_unknown("wait: `signals` has no input", name, list(self._program.signals)))


def _unknown(words: str, name: str, names: list[str]) -> str:
    return f"{words} {name}{suggestion(name, names)}" + (f"; it has {', '.join(names[:20])}" if names else "")
