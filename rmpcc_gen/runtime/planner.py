"""Planners that measure with a controller's own networks and margins."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.shape import listed
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.path.quaternions import from_rpy, rotate
from rmpcc_gen.path.tolerance import as_tolerance
from rmpcc_gen.path.tool_path import MAX_COORDINATE, ToolPath
from rmpcc_gen.planning.budget import TIME_LIMIT
from rmpcc_gen.planning.move import Move
from rmpcc_gen.planning.moves import MovePlanner
from rmpcc_gen.planning.native import NativePlanner
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.planning.timing import JointLimits
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.runtime.job import number
from rmpcc_gen.runtime.solver import Solver

if TYPE_CHECKING:  # These load Pinocchio, which a free move does without.
    from rmpcc_gen.planning.planner import Planner
    from rmpcc_gen.planning.words import Words
    from rmpcc_gen.robot.geometry import Geometry
    from rmpcc_gen.robot.model import Robot

_UNIT_SLACK = 0.1  # how far a quaternion's length may be from 1
_MOST_PAST_MARGIN = 1.0  # radians or metres from which `q` cannot be a measurement


class Loaded(Protocol):
    """What planning needs of a `Controller`."""

    _solver: Solver

    @property
    def robot(self) -> RobotConfig: ...

    @property
    def config(self) -> ControllerConfig: ...

    @property
    def grip(self) -> Grip: ...


def planner_of(
    controller: Loaded,
    geometry: Geometry,
    fixed: Mapping[str, Obstacle],
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
) -> Planner:
    """`fixed` has the obstacles by the labels that messages give them.

    The planner never touches the controller again, so it may then work on another thread, with a `geometry` of its own.
    """
    from rmpcc_gen.planning.planner import Planner

    geometry, fixed = geometry.with_grip(controller.grip), _not_held(controller, fixed)
    words = _words(geometry, controller.config, fixed)
    loaded = JointLimits.of(geometry.robot, controller.config.limits).loaded
    moves = _move_planner(controller, fixed, loaded, lambda: words, seed, time_limit)
    return Planner(words, moves.native.gaps, controller.config, seed, time_limit, moves)


def labelled(obstacles: Iterable[Obstacle]) -> dict[str, Obstacle]:
    return {
        f"obstacles[{index}]" + (f" ({each.name})" if getattr(each, "name", None) else ""): each
        for index, each in enumerate(listed(obstacles))
    }


def plan_for(
    controller: Loaded, path: Any, q: Any, obstacles: Any, tolerance: Any, free_axis: bool, seed: Any, limit: Any
) -> Plan:
    """`Controller.plan`, with its arguments as the user gave them."""
    if not isinstance(path, ToolPath):
        raise InputError(f"the path must be a ToolPath, not {type(path).__name__}; ToolPath.from_file reads one")
    seed, limit = _search_terms(controller, "plan", seed, limit)
    start = _posture(controller, "q", q)
    planner = planner_of(controller, _geometry(controller), labelled(obstacles), seed, limit)
    return planner.along(planner.route(path, start, as_tolerance(tolerance), free_axis), start)


def move_for(
    controller: Loaded,
    q: Any,
    position: Any,
    orientation: Any,
    joints: Any,
    obstacles: Any,
    free_axis: bool,
    seed: Any,
    limit: Any,
) -> Move:
    """`Controller.plan_move`, with its arguments as the user gave them."""
    if (joints is None) == (position is None and orientation is None):
        raise InputError("plan_move: give the move's end either as `position` and `orientation`, or as `joints`")
    if joints is not None and free_axis:
        raise InputError("plan_move: `free_axis` is for a pose, and `joints` leave nothing free")
    seed, limit = _search_terms(controller, "plan_move", seed, limit)
    start, fixed = _posture(controller, "q", q), _not_held(controller, labelled(obstacles))
    words = functools.cache(lambda: _words(_geometry(controller), controller.config, fixed))
    planner = _move_planner(controller, fixed, _loaded(controller), words, seed, limit)
    beyond = np.maximum(planner.native.lower - start, start - planner.native.upper)
    if beyond.max() > _MOST_PAST_MARGIN:
        joint = int(beyond.argmax())
        raise InputError(f"q: {start[joint]:g} is past the joint limit of joint {joint + 1}; angles are in radians")
    if joints is not None:
        end = _posture(controller, "joints", joints)
        planner.check_end(end)
        return planner.to_posture(start, end)
    pose = planner.native.tool(start)
    if position is not None:
        pose[:3] = _numbers("position", position, 3)
    if orientation is not None:
        pose[3:] = _numbers("orientation", orientation, 4, ", a quaternion as x, y, z, w")
        if abs((length := np.linalg.norm(pose[3:])) - 1) > _UNIT_SLACK:
            raise InputError(f"orientation: a quaternion must have length 1, but this one has {length:.3g}")
        pose[3:] /= length
    return planner.to_pose(start, pose, bool(free_axis))


def _move_planner(
    controller: Loaded,
    fixed: Mapping[str, Obstacle],
    loaded: Robot | None,
    words: Callable[[], Words],
    seed: int,
    time_limit: float,
) -> MovePlanner:
    solver = controller._solver
    native = NativePlanner(solver.library, solver.handle, solver.manifest, _base(controller.robot), fixed.values())
    limits = JointLimits(native.velocity, native.acceleration, loaded)
    return MovePlanner(native, limits, controller.config.motion, words, seed, time_limit)


def _not_held(controller: Loaded, fixed: Mapping[str, Obstacle]) -> dict[str, Obstacle]:
    held = {each.name for each in controller.grip.held}
    return {label: each for label, each in fixed.items() if getattr(each, "name", None) not in held}


def _base(robot: RobotConfig) -> np.ndarray:
    position, rpy = (robot.mounting.position, robot.mounting.rpy) if robot.mounting else np.zeros((2, 3))
    return np.r_[position, rotate(from_rpy(np.array(rpy)), np.array([0, 0, 1.0]))]


def _loaded(controller: Loaded) -> Robot | None:
    """The arm's model, if it carries something."""
    if any(held.mass for held in controller.grip.held):
        return _geometry(controller).robot
    if not controller.robot.payload:
        return None
    from rmpcc_gen.robot.model import Robot

    return Robot(controller.robot)


def _geometry(controller: Loaded) -> Geometry:
    from rmpcc_gen.robot.geometry import Geometry
    from rmpcc_gen.robot.model import Robot

    return Geometry(Robot(controller.robot)).with_grip(controller.grip)


def _words(geometry: Geometry, config: ControllerConfig, fixed: Mapping[str, Obstacle]) -> Words:
    from rmpcc_gen.planning.words import Words

    return Words(geometry, config.margins, fixed)


def _search_terms(controller: Loaded, call: str, seed: Any, limit: Any) -> tuple[int, float]:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}")
    if controller.config.motion.spline != "smooth":
        raise InputError(f"{call}: needs `motion.spline: smooth`, which the paper's controllers do not have")
    return int(seed), number("time_limit", limit, 1e6, " s", zero=False)


def _posture(controller: Loaded, name: str, given: Any) -> np.ndarray:
    return _numbers(name, given, len(controller._solver.q), f" for robot {controller.robot.name}")


def _numbers(name: str, given: Any, count: int, meaning: str = "") -> np.ndarray:
    try:
        values = np.array(given, dtype=float).reshape(count)
    except (TypeError, ValueError):
        values = np.full(1, np.nan)
    if not (np.abs(values) <= MAX_COORDINATE).all():
        raise InputError(f"{name} must be {count} finite numbers{meaning}, not {given!r}")
    return values
