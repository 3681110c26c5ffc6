"""The files of a first job: a rounded square under the tool's home pose, and a ball that comes near."""

from __future__ import annotations

import json
import os
from itertools import pairwise
from pathlib import Path

import numpy as np
import pinocchio as pin

from rmpcc_gen.inputs.config import find
from rmpcc_gen.locations import CONFIGS
from rmpcc_gen.ocp.settings import ControllerConfig, Margins
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.load import check_payload
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.size import singularity_scale
from rmpcc_gen.robot.warning import warn

_JOB = """\
# Metres, radians and seconds, in the frame of the robot's base. Files are relative to this one.
robot: {robot}
path: path.csv
start: {start}
speed: 0.1              # of the tool
timeout: 60
interpolation: linear   # straight segments; `spline` is a smooth curve through the points
blend: 0.02             # corners are rounded within this radius
# laps: 3
# tolerance: {{position: 0.005, orientation: 0.02}}   # how far the tool may stray to make progress
obstacles:
- {{name: ball, radius: 0.05, track: ball.csv}}
# - {{name: table, plane: [0, 0, 1], position: [0, 0, -0.05]}}
"""
_SIDES = (0.15, 0.1, 0.06, 0.03)  # metres, tried in turn
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
_AMPLE = 1.3  # times each margin


def starter_files(robot: str, folder: Path) -> dict[str, str]:
    """Each file's name and text, for a job that will be in `folder`."""
    file, arm = find("robots", robot), Robot(load_robot(robot))
    name = (
        file.stem
        if file.parent == CONFIGS / "robots"
        else json.dumps(os.path.relpath(file, folder.resolve()), ensure_ascii=False)
    )
    check_payload(arm, arm.home, "`home`")
    home = arm.tool_pose(arm.home)
    corners, side = _square(Geometry(arm))
    angles = np.degrees(pin.rpy.matrixToRpy(home.rotation))
    stops = ((0, 0.6), (1.5, 0.13), (4, 0.13), (6, 0.6))
    return {
        "job.yaml": _JOB.format(robot=name, start=arm.home.tolist()),
        "path.csv": _table("x,y,z,roll_deg,pitch_deg,yaw_deg", [[*corner, *angles] for corner in corners]),
        "ball.csv": _table("t,x,y,z", [[t, *(corners[1] + away * side)] for t, away in stops]),
    }


def _square(geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the largest square from `home` that the arm follows with ease, and the way of its first side."""
    arm = geometry.robot
    start = arm.tool_pose(arm.home).translation
    x, y, _ = arm.mounting.actInv(start)
    bearing, up = np.arctan2(y, x), arm.mounting.rotation[:, 2]
    out = arm.mounting.rotation @ (np.cos(bearing), np.sin(bearing), 0)
    side = np.cross(up, out)
    margins = ControllerConfig().sized(singularity_scale(arm)).margins
    squares = [
        (start + length * _CORNERS @ np.array([first, second]), first)
        for length in _SIDES
        for second in (-out, out, up, -up)
        for first in (side, -side)
    ]
    for corners, first in squares:
        if not (trouble := _trouble(geometry, corners, margins)):
            return corners, first
    warn(
        f"from `home`, the arm cannot follow even a square of {1e3 * _SIDES[-1]:g} mm with ease: {trouble}. "
        "Choose another `home`, or change path.csv"
    )
    return squares[-1]


def _trouble(geometry: Geometry, corners: np.ndarray, margins: Margins) -> str:
    """What the arm comes too near to on that square, if anything."""
    arm = geometry.robot
    q, turn = arm.home, arm.tool_pose(arm.home).rotation
    for point in np.vstack([np.linspace(a, b, 10) for a, b in pairwise(corners)]):
        for _ in range(3):
            pose = arm.tool_pose(q)
            error = np.r_[point - pose.translation, pin.log3(turn @ pose.rotation.T)]
            q = q + np.linalg.lstsq(arm.jacobian(q), error)[0]
        if arm.manipulability(q) < _AMPLE * margins.singularity:
            return "it comes near a singularity"
        if np.linalg.norm(error) > 1e-3:
            return "it comes to the end of its reach"
        if np.minimum(q - arm.lower, arm.upper - q).min() < _AMPLE * margins.joint:
            return "it comes near a joint's limit"
        if geometry.self_distance(q) < _AMPLE * margins.self_collision:
            return "it comes near itself"
    return ""


def _table(header: str, rows: list[list[float]]) -> str:
    return "\n".join([header, *(",".join(f"{round(value, 5) + 0.0:g}" for value in row) for row in rows), ""])
