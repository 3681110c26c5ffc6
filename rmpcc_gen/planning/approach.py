"""The tables of an approach: a slow move of the joints to a path's first posture."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.path import cubic
from rmpcc_gen.path.quaternions import continuous, norm
from rmpcc_gen.path.spline import tabulate
from rmpcc_gen.planning.guide import guide_table
from rmpcc_gen.planning.timing import JointLimits
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames

JOINT_LEVER = 0.4  # metres of s that a radian of a joint counts for, so that no joint passes 0.55 rad/s


def approach_tables(robot: Robot, limits: JointLimits, way: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tool's path, and the guide along it. Their s runs at least as fast as the tool and as the joints' levers."""
    knots = np.arange(len(way), dtype=float)
    q = cubic.evaluate(knots, cubic.fit(knots, way), np.linspace(0, knots[-1], 4 * len(way)))[0]
    frames = Frames(robot, q)
    moves = np.column_stack([norm(np.diff(frames.tool_positions(), axis=0)), JOINT_LEVER * np.diff(q, axis=0)])
    s = np.r_[0, np.cumsum(np.linalg.norm(moves, 6, axis=1))]
    poses = np.hstack([frames.tool_positions(), continuous(frames.tool_quaternions())])
    table, _ = tabulate(s, cubic.fit(s, poses), s, (s, s), [None, None], closed=False)
    return table, guide_table(limits, s, q, np.zeros((len(s), 6)))
