"""Problems for free moves: from home to a pose inside a shelf, a bin or a stand of posts, placed round the arm."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from rmpcc_gen.evaluation.benchmark.planning.tasks import FLOOR, well_clear
from rmpcc_gen.obstacles import Box
from rmpcc_gen.planning.targets import REACHED, Targets, solve
from rmpcc_gen.robot.geometry import Geometry

BOARD = 0.02  # metres thick
END_GAP = 0.02  # metres that some posture at the goal keeps from the cell
_SEEDS = 32  # from which such a posture is sought
_AHEAD, _DOWN = Rotation.from_euler("y", np.pi / 2), Rotation.from_euler("y", np.pi)  # of the tool's z axis


class Problem(NamedTuple):
    start: np.ndarray
    pose: np.ndarray  # the tool's position and quaternion at the end
    boxes: list[Box]
    hidden: np.ndarray  # a posture that has that pose


class Furniture(NamedTuple):
    """In a frame whose x axis points away from the arm."""

    boxes: list[tuple[np.ndarray, np.ndarray]]  # each centre and its sides
    place: np.ndarray  # of the tool
    turn: Rotation


def _open_box(centre: np.ndarray, inside: np.ndarray, opening: tuple[int, int]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Five boards. The sixth, on the side of `opening`'s axis and sign, is left out."""
    faces = [(axis, sign) for axis in range(3) for sign in (-1, 1) if (axis, sign) != opening]
    units = np.eye(3)
    return [
        (centre + sign * units[axis] * (inside + BOARD) / 2, np.where(units[axis], BOARD, inside + 2 * BOARD))
        for axis, sign in faces
    ]


def _shelf(random: np.random.Generator) -> Furniture:
    inside = random.uniform((0.3, 0.4, 0.26), (0.35, 0.6, 0.34))
    centre = random.uniform((0.78, -0.1, 0.2), (0.9, 0.1, 0.6))
    boxes = _open_box(centre, inside, (0, -1))
    boxes += _open_box(centre + np.array([0, 0, inside[2] + BOARD]), inside, (0, -1))
    for side in random.uniform(-0.4, 0.4, 3):
        boxes.append((centre + inside * [0.3, side, -0.5] + [0, 0, 0.07], np.array([0.06, 0.06, 0.14])))
    return Furniture(boxes, centre + inside * random.uniform((-0.3, -0.2, -0.1), (0, 0.2, 0.1)), _AHEAD)


def _bin(random: np.random.Generator) -> Furniture:
    inside = random.uniform((0.32, 0.32, 0.2), (0.42, 0.42, 0.3))
    centre = random.uniform((0.5, -0.1, 0.05), (0.62, 0.1, 0.15))
    lid = centre + np.array([inside[0] / 2 + BOARD / 2, 0, inside[2]]), np.array([BOARD, inside[1], inside[2]])
    place = centre + inside * random.uniform((-0.15, -0.15, -0.3), (0.15, 0.15, 0))
    return Furniture([*_open_box(centre, inside, (2, 1)), lid], place, _DOWN)


def _posts(random: np.random.Generator) -> Furniture:
    place = random.uniform((0.45, -0.1, 0.1), (0.65, 0.1, 0.25))
    boxes = [(np.array([0.6, 0, -0.01]), np.array([0.7, 0.9, BOARD]))]
    for angle in 2 * np.pi * (np.arange(6) + random.uniform(0, 1, 6)) / 6:
        foot, height = (
            place[:2] + random.uniform(0.15, 0.3) * np.array([np.cos(angle), np.sin(angle)]),
            random.uniform(0.3, 0.6),
        )
        boxes.append((np.r_[foot, height / 2], np.array([0.04, 0.04, height])))
    return Furniture(boxes, place, _DOWN)


KINDS = _shelf, _bin, _posts


def make_problem(geometry: Geometry, number: int) -> Problem:
    """The same number gives the same problem. Both its ends are clear, but nothing says that there is a way."""
    robot, random = geometry.robot, np.random.default_rng(number)
    lower, upper = np.maximum(robot.lower, robot.home - np.pi), np.minimum(robot.upper, robot.home + np.pi)
    while True:
        furniture = KINDS[number % len(KINDS)](random)
        facing = Rotation.from_euler("z", random.uniform(-2, 2))
        boxes = [FLOOR, *(Box(facing.apply(centre), sides, facing.as_quat()) for centre, sides in furniture.boxes)]
        if geometry.clearance(robot.home, boxes) < END_GAP:
            continue
        turn = facing * furniture.turn * Rotation.from_euler("z", random.uniform(-np.pi, np.pi))
        target = Targets(facing.apply(furniture.place)[None], turn.as_matrix()[None], np.ones((1, 2)), False)
        found, _, left = solve(robot, target, random.uniform(lower, upper, (_SEEDS, robot.n)), 40)
        for q in found[(left < REACHED) & ((found > lower + 0.05) & (found < upper - 0.05)).all(axis=1)]:
            if geometry.clearance(q, boxes) > END_GAP and well_clear(geometry, q):
                return Problem(robot.home, pin.SE3ToXYZQUAT(robot.tool_pose(q)), boxes, q)
