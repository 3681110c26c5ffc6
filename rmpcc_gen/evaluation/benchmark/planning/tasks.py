"""Long paths among boxes that can be followed, though not from every posture, and whether a motion does one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.obstacles import Box, Obstacle
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

FLOOR = Box((0, 0, -0.2), (4, 4, 0.2), name="floor")
BOXES = 3
SIDES = (0.1, 0.25)  # metres
BOX_GAP = (0.05, 0.12)  # metres from a box to the hidden motion, where that is nearest
LENGTH = (0.8, 2.0)  # metres of path
WAVES = np.array([0.25, 0.5, 0.9])  # cycles along the path, of the sines that each joint is the sum of
SWINGS = np.array([0.9, 0.4, 0.12])  # radians: the standard deviation of their amplitudes
POSES = 2000  # of the hidden motion, so that they are about a millimetre apart
CHECKED = slice(None, None, 25)
# What the hidden motion keeps from each limit.
JOINT_GAP, SELF_GAP, CAPSULE_GAP, LEAST_MANIPULABILITY = 0.15, 0.018, 0.015, 0.03
ALLOWED = (0.003, 0.02)  # metres and radians from the path, within which a motion counts as on it


class Task(NamedTuple):
    positions: np.ndarray
    quaternions: np.ndarray
    obstacles: list[Obstacle]
    hidden: np.ndarray  # the joints' motion that the path is the trace of. No contender sees it

    def path(self) -> ToolPath:
        rows = np.linspace(0, POSES - 1, POSES // 5).astype(int)
        return ToolPath(self.positions[rows], self.quaternions[rows])


def trace(robot: Robot, motion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    poses = np.array([pin.SE3ToXYZQUAT(robot.tool_pose(q)) for q in motion])
    return poses[:, :3], poses[:, 3:]


def well_clear(geometry: Geometry, q: np.ndarray) -> bool:
    return (
        geometry.robot.manipulability(q) > LEAST_MANIPULABILITY
        and geometry.clearance(q, [FLOOR]) > BOX_GAP[0]
        and geometry.self_distance(q) > SELF_GAP
        and geometry.capsule_distances(q).min(initial=np.inf) > CAPSULE_GAP
    )


def _hidden_motion(geometry: Geometry, random: np.random.Generator) -> np.ndarray:
    robot = geometry.robot
    lower = np.maximum(robot.lower + JOINT_GAP, -np.pi)
    upper = np.minimum(robot.upper - JOINT_GAP, np.maximum(np.pi, lower + np.pi))
    angles = 2 * np.pi * np.outer(np.linspace(0, 1, POSES), WAVES)
    waves = np.hstack([np.sin(angles), np.cos(angles)]) * np.tile(SWINGS, 2) / np.sqrt(2)
    waves -= waves.mean(axis=0)
    while True:
        motion = random.uniform(lower, upper) + waves @ random.normal(size=(waves.shape[1], robot.n))
        if (motion < lower).any() or (motion > upper).any():
            continue
        strides = np.linalg.norm(np.diff(trace(robot, motion[CHECKED])[0], axis=0), axis=1)
        steady = LENGTH[0] < strides.sum() < LENGTH[1] and strides.min() > strides.mean() / 4
        if steady and all(well_clear(geometry, q) for q in (*motion[CHECKED], motion[-1])):
            return motion


def _box(geometry: Geometry, motion: np.ndarray, random: np.random.Generator) -> Box:
    """Beside some link at some time, and well clear of the arm at home."""
    while True:
        frames = geometry.placements(motion[random.integers(POSES)])
        centre = frames[random.integers(2, len(frames))].translation + random.normal(0, 0.25, 3)
        box = Box(centre, random.uniform(*SIDES, 3))
        if geometry.clearance(geometry.robot.home, [box]) < BOX_GAP[1]:
            continue
        if BOX_GAP[0] < min(geometry.clearance(q, [box]) for q in (*motion[CHECKED], motion[-1])) < BOX_GAP[1]:
            return box


def make_task(geometry: Geometry, number: int) -> Task:
    """The same number gives the same task."""
    random = np.random.default_rng(number)
    motion = _hidden_motion(geometry, random)
    boxes = [_box(geometry, motion, random) for _ in range(BOXES)]
    return Task(*trace(geometry.robot, motion), [FLOOR, *boxes], motion)


def near(positions: np.ndarray, quaternions: np.ndarray, task: Task) -> np.ndarray:
    """Whether each of these poses is within `ALLOWED` of each of the path's."""
    squares = (positions**2).sum(axis=1)[:, None] - 2 * positions @ task.positions.T + (task.positions**2).sum(axis=1)
    return (squares < ALLOWED[0] ** 2) & (np.abs(quaternions @ task.quaternions.T) > np.cos(ALLOWED[1] / 2))


def fault(geometry: Geometry, task: Task, motion: np.ndarray) -> str:
    """By exact geometry; empty if there is none. Any way to the first pose will do, and then only the path."""
    robot = geometry.robot
    on_path = near(*trace(robot, motion), task)
    if not on_path[:, 0].any():
        return "misses the first pose"
    if not on_path[on_path[:, 0].argmax() :].any(axis=1).all():
        return "leaves the path"
    if not on_path[-1, -1]:
        return "stops short"
    if (motion < robot.lower - 1e-6).any() or (motion > robot.upper + 1e-6).any():
        return "leaves a joint's range"
    if any(min(geometry.self_distance(q), geometry.clearance(q, task.obstacles)) <= 0 for q in motion[::3]):
        return "touches something"
    return ""
