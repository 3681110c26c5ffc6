"""From a `nav_msgs/Path` or a `geometry_msgs/PoseArray` to a checked ToolPath. This is too slow for the loop."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.node.frames import Placement, xyz, xyzw
from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.path.quaternions import IDENTITY
from rmpcc_gen.path.source import Source
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.check import check_input
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.ros import nanoseconds
from rmpcc_gen.scenario.scenario import Scenario


class Poses(NamedTuple):
    frame: str
    stamp: int
    rows: np.ndarray  # x, y, z, qx, qy, qz, qw


def poses_of(topic: str, message: Any) -> Poses:
    """A Path's poses may leave their frames empty, or the Path may leave its own."""
    frames = {message.header.frame_id.removeprefix("/")}
    rows = []
    for pose in message.poses:
        if hasattr(pose, "header"):
            frames.add(pose.header.frame_id.removeprefix("/"))
            pose = pose.pose
        rows.append((*xyz(pose.position), *xyzw(pose.orientation)))
    named = sorted(frames - {""})
    if len(named) > 1:
        raise InputError(f"{topic}: its poses must share one frame, but it names {named[0]} and {named[1]}")
    return Poses("".join(named), nanoseconds(message.header.stamp), np.array(rows, dtype=float).reshape(-1, 7))


class PathMaker:
    def __init__(self, robot: RobotConfig, parameters: NodeParameters, spline: Any) -> None:
        self._geometry = Geometry(Robot(robot))
        self._parameters, self._spline = parameters, spline

    def make(self, topic: str, poses: Poses, frame: Placement, q: np.ndarray) -> ToolPath:
        """For an arm that is at `q`. All that `Controller.follow` will ask of the path is worked out here."""
        parameters, turns = self._parameters, poses.rows[:, 3:]
        source = Source(Path(topic), np.arange(len(turns)), has_units=True, place_word="pose")
        if parameters.keep_orientation is None and (turns == IDENTITY).all():
            raise source.error(
                "every orientation is still the default, which would turn the tool to point along z. "
                "Set the parameter keep_orientation to true to keep the tool's own, or to false if this is meant"
            )
        tolerance = parameters.limits()[0] or Tolerance()
        path = ToolPath(
            frame.points(poses.rows[:, :3]),
            None if parameters.keep_orientation else frame.turns(turns),
            interpolation=parameters.interpolation,
            blend=parameters.blend,
            free_axis=parameters.free_axis,
            position_tolerance=tolerance.position,  # so that the rounding of corners keeps inside it
            orientation_tolerance=None if parameters.keep_orientation else tolerance.orientation,
            _source=source,
        )
        self._check(topic, path, q)
        path.spline(self._spline, path.free_axis)
        _ = path.warnings
        return path

    def _check(self, topic: str, path: ToolPath, q: np.ndarray) -> None:
        tolerance, envelope = self._parameters.limits()
        job = Scenario(
            name=topic,
            file=Path(topic),
            robot=self._geometry.robot.config,
            path=path,
            start=q,
            speed=self._parameters.speed,
            timeout=np.inf,
            tolerance=tolerance,
            free_axis=path.free_axis,
            envelope=envelope,
        )
        vars(job)["geometry"] = self._geometry  # which it would otherwise build again
        check_input(job)
