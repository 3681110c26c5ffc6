"""What makes a job senseless, found in a moment. A path that is only tight or blocked passes; see `run/findings.py`."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles.shape import Kind, Solid
from rmpcc_gen.ocp.settings import Tunnel
from rmpcc_gen.path.quaternions import inverse, norm, rotate
from rmpcc_gen.path.spline import POSITIONS, S
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.route import Route
from rmpcc_gen.planning.targets import Targets, solve
from rmpcc_gen.planning.words import describe_gap
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.load import check_payload
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.cell import Placed
from rmpcc_gen.scenario.scenario import Scenario
from rmpcc_gen.scenario.setup import Setup

MOST_PAST_LIMIT = 0.1  # radians or metres from which the controller is left to bring a joint back
_ONLY_TIGHT = (0.01, 0.02)  # metres and radians outside the tunnel that do not yet count as out of reach
_SAMPLES = 120
_SEEDS = 14  # postures from which a pose is tried
_FAR = 20.0  # metres beyond the arm's reach from which a place is taken for millimetres
_LONG = 100.0  # metres of length from which an obstacle may be in millimetres


def check_input(scenario: Scenario) -> None:
    """Raise an InputError for a job that `sim` and `run` must not attempt."""
    check_setup(scenario)
    check_path(scenario.path, scenario.tolerance, scenario.free_axis, scenario.geometry.robot, scenario.start)


def check_setup(setup: Setup) -> None:
    check_posture(f"{setup.file}: start", setup.start, setup.geometry, MOST_PAST_LIMIT)
    check_payload(setup.geometry.robot, setup.start, "the start")
    for index, placed in enumerate(setup.obstacles):
        _check_obstacle(f"{setup.file}: {placed.label(index)}", placed, reach(setup.geometry.robot))


def check_path(path: ToolPath, tolerance: Tolerance | None, free_axis: bool, robot: Robot, start: np.ndarray) -> None:
    _check_units(path, reach(robot))
    route = Route(path, robot.tool_pose(start), tolerance, free_axis, Tunnel.model_validate({}))
    _check_reach(route, robot, start)


def reach(robot: Robot) -> float:
    """A distance from the base that the tool never passes."""
    links = sum(np.linalg.norm(pose.translation) for pose in [*robot.model.jointPlacements, robot.tool_placement])
    return float(links + np.maximum(-robot.lower, robot.upper)[robot.prismatic].sum())


def looks_like_millimetres(points: np.ndarray, span: float) -> bool:
    """Whether `points` are all far from the arm, and some would be near it if they were millimetres."""
    return span + _FAR < float(norm(points).min()) < 3000 * span


def check_posture(where: str, q: np.ndarray, geometry: Geometry, most_past_limit: float = 0.0) -> None:
    robot = geometry.robot
    if len(q) != robot.n:
        names = ", ".join(robot.joint_names)
        raise InputError(f"{where}: has {len(q)} values, but {robot.config.name} has {robot.n} joints: {names}")

    def past(joints: np.ndarray) -> np.ndarray:
        return np.maximum(robot.lower - joints, joints - robot.upper)

    joint = int(past(q).argmax())
    if past(q)[joint] > most_past_limit:
        degrees = np.abs(q).max() > 7 and past(np.where(robot.prismatic, robot.home, np.radians(q))).max() < 0.1
        raise InputError(
            f"{where}: {q[joint]:g} is past the joint limit of joint {joint + 1} ({robot.joint_names[joint]}), "
            f"whose range is {robot.lower[joint]:.4g} to {robot.upper[joint]:.4g}"
            + ("; these look like degrees, but must be radians" if degrees else "")
        )
    if geometry.self_distance(q) < 0:
        a, b, distance = geometry.nearest_pair(q)
        raise InputError(f"{where}: is in self-collision: {a.name} and {b.name} overlap by {-1e3 * distance:.1f} mm")


def _check_obstacle(where: str, placed: Placed, span: float) -> None:
    """A floor or a wall may be huge and have its centre far away. In metres, it then passes near the arm."""
    config = placed.config
    shape = placed.at(0)
    solid = shape._solid
    thickness = solid.radius or 2 * min(solid.half)
    length = 2 * max(solid.half)
    far = looks_like_millimetres(placed.points, span)
    gap = _distance_from_base(solid)
    if thickness > 4 * span and (far or norm(placed.points).min() < thickness / 2):
        raise InputError(f"{where}: a size of {thickness:g} looks like millimetres, but must be metres")
    if length > _LONG and (far or len(shape.POINTS) > 1 or gap < -span / 4):
        raise InputError(f"{where}: a size of {length:g} looks like millimetres, but must be metres")
    if placed.track and far:
        raise InputError(
            f"{where}: {config.track} never comes within {norm(placed.points).min():.0f} m of the arm, so it looks "
            "like millimetres; head its columns x_mm, y_mm, z_mm"
        )
    points = np.array([getattr(config.shape if placed.track else shape, name) for name in shape.POINTS])
    if abs(gap) > span and looks_like_millimetres(points, span):
        raise InputError(
            f"{where}: is {norm(points).min():.0f} m from the arm, so its place looks like millimetres, but must be "
            "metres"
        )


def _distance_from_base(solid: Solid) -> float:
    """Negative if the base's origin is inside."""
    base = rotate(inverse(np.array(solid.quaternion)), -np.array(solid.centre))
    if solid.kind == Kind.PLANE:
        return float(base[2])
    outside = np.abs(base) - solid.half
    return float(norm(outside.clip(0)) + min(outside.max(), 0) - solid.radius)


def _check_units(path: ToolPath, span: float) -> None:
    positions, source = path.positions, path._source
    far = norm(positions - positions[0] if path.options["relative"] else positions)
    if 8 * span < far.max() < 2000 * span and not source.has_units:
        raise InputError(
            f"{source.place(int(far.argmax()))}: is {far.max():.4g} m away, out of reach for an arm of "
            f"{span:.2g} m. The numbers look like millimetres; if they are, head the columns x_mm, y_mm, z_mm"
        )


def _check_reach(route: Route, robot: Robot, start: np.ndarray) -> None:
    table = route.spline.table
    points = table[:, POSITIONS][:, :3]
    measures = np.column_stack([points, norm(points), norm(points - robot.model.jointPlacements[1].translation)])
    extremes = table[np.r_[measures.argmin(axis=0), measures.argmax(axis=0)], S]
    s = np.unique(np.r_[np.linspace(0, route.spline.lap, _SAMPLES), extremes])
    targets = route.targets(s)
    targets = replace(targets, tolerances=targets.tolerances + _ONLY_TIGHT)
    spread = np.maximum(robot.lower, robot.home - np.pi), np.minimum(robot.upper, robot.home + np.pi)
    errors = np.full((len(s), 6), np.inf)
    for seed in (start, *np.random.default_rng(0).uniform(*spread, (_SEEDS, robot.n))):
        missed = np.flatnonzero(targets.shares(errors) > 1)
        if not len(missed):
            return
        found = _nearest(robot, targets[missed], seed)
        better = targets[missed].shares(found) < targets[missed].shares(errors[missed])
        errors[missed[better]] = found[better]
    missed = np.flatnonzero(targets.shares(errors) > 1)
    if len(missed):
        first = np.split(missed, np.flatnonzero(np.diff(missed) > 1) + 1)[0]
        gap = describe_gap(*max(norm(errors[first].reshape(-1, 2, 3)).tolist()))
        raise InputError(f"{route.place(*s[first[[0, -1]]])}: out of reach of {robot.config.name}, by up to {gap}")


def _nearest(robot: Robot, targets: Targets, seed: np.ndarray) -> np.ndarray:
    """The errors that are left, whatever the limits of the revolute joints."""
    q = solve(robot, targets, np.tile(seed, (len(targets.positions), 1)), 25)[0]
    free = copy.copy(robot)
    free.lower, free.upper = (
        np.where(robot.prismatic, end, sign * np.inf) for end, sign in ((robot.lower, -1), (robot.upper, 1))
    )
    return targets.errors(solve(free, targets, q.clip(free.lower, free.upper), 25, limited=True)[1])
