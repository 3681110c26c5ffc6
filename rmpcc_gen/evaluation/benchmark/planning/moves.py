"""Each free move is planned by `plan_move` and by each rival, and ours is then followed."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rmpcc_gen.errors import NoPlan
from rmpcc_gen.evaluation.benchmark.planning import rivals
from rmpcc_gen.evaluation.benchmark.planning.attempts import followed
from rmpcc_gen.evaluation.benchmark.planning.cells import Problem, make_problem
from rmpcc_gen.evaluation.benchmark.planning.section import ROBOTS, installed
from rmpcc_gen.evaluation.benchmark.planning.tasks import trace
from rmpcc_gen.path.quaternions import angle, norm
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.runtime.controller import Controller

SPEED = 2.0  # m/s that are asked for, which is more than the joints allow
ARRIVED = (0.002, 0.01)  # metres and radians from the pose
RIVALS = {"OMPL": ("ompl", "ompl", rivals.with_ompl), "roboplan": ("roboplan", "roboplan-rrt", rivals.with_roboplan)}
_SPACING = 0.02  # radians between the postures that are measured


def measured(geometry: Geometry, problem: Problem, way: np.ndarray) -> dict[str, float]:
    """Of postures that are joined by straight lines, on exact geometry."""
    along = np.r_[0, np.cumsum(norm(np.diff(way, axis=0)))]
    even = np.linspace(0, along[-1], int(along[-1] / _SPACING) + 2)
    postures = np.column_stack([np.interp(even, along, column) for column in way.T])
    return {
        "radians": float(along[-1]),
        "metres": float(norm(np.diff(trace(geometry.robot, postures)[0], axis=0)).sum()),
        "clearance": min(geometry.clearance(q, problem.boxes) for q in postures),
    }


def straight_time(controller: Controller, robot: Robot, turn: np.ndarray) -> float:
    """The least in which the joints can turn so far from rest to rest, within the controller's limits."""
    limits = controller.config.limits
    speed, acceleration, turn = limits.velocity * robot.velocity, limits.acceleration * robot.acceleration, abs(turn)
    peak = np.minimum(speed, np.sqrt(turn * acceleration)).clip(1e-9)
    return float((turn / peak + peak / acceleration).max())


def _ours(controller: Controller, geometry: Geometry, problem: Problem) -> tuple[dict[str, float] | None, np.ndarray]:
    """The figures if the arm arrives, and the posture at the move's end."""
    position, orientation = problem.pose[:3], problem.pose[3:]
    controller.reset()
    began = time.thread_time()
    try:
        move = controller.plan_move(
            problem.start,
            position=position,
            orientation=orientation,
            obstacles=problem.boxes,
            time_limit=rivals.TIME_LIMIT,
        )
    except NoPlan:
        return None, problem.hidden
    controller.follow(move, SPEED)  # which times it
    seconds = time.thread_time() - began
    motion, arrived = followed(controller, problem.start, list(problem.boxes))
    positions, quaternions = trace(geometry.robot, motion[-1:])
    if not arrived or norm(positions[0] - position) > ARRIVED[0] or angle(quaternions[0], orientation) > ARRIVED[1]:
        return None, move.postures[-1]
    share = controller.period * (len(motion) - 1) / straight_time(controller, geometry.robot, motion[-1] - motion[0])
    return {"seconds": seconds, "time_share": share, **measured(geometry, problem, motion)}, move.postures[-1]


def attempts(controller: Controller, geometry: Geometry, problem: Problem, names: Iterable[str]) -> Mapping[str, Any]:
    """The figures of each contender, or None where it failed. A rival is given the posture that our move ends in."""
    ours, end = _ours(controller, geometry, problem)
    found = {"rmpcc": ours}
    for name in names:
        plan = RIVALS[name][2](geometry, problem.boxes, controller.config.margins.obstacle)
        began = time.thread_time()
        way = plan(problem.start, end)
        seconds = time.thread_time() - began
        found[name] = None if way is None else {"seconds": seconds, **measured(geometry, problem, way)}
    return found


def moves(count: int, robots: tuple[str, ...] = ROBOTS) -> dict[str, list[Mapping[str, Any]]]:
    """`count` problems for each robot, with the default controller."""
    names = [name for name, (module, package, _) in RIVALS.items() if installed(name, {module: package})]
    results = {}
    for robot in robots:
        controller = Controller.load(robot)
        geometry = Geometry(Robot(controller.robot))
        problems = (make_problem(geometry, number) for number in range(count))
        results[robot] = [attempts(controller, geometry, problem, names) for problem in problems]
    return results
