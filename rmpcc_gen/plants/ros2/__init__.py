"""Any arm behind ros2_control's joint trajectory controller. The user's own rclpy is imported on use."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from rmpcc_gen.errors import InputError

if TYPE_CHECKING:
    from rmpcc_gen.plants.base import Connection, Driver
    from rmpcc_gen.robot.model import Robot

DRIVES = ("ros2",)


def check(robot: Robot, connection: Connection) -> None:
    from rmpcc_gen.ros import require_ros

    if connection.host not in ("", os.environ.get("RMPCC_HOST", "").strip()):
        raise InputError("--host is for a Franka; ROS 2 finds the arm by its topics, which --ros-args can remap")
    require_ros("std_msgs.msg", "sensor_msgs.msg", "trajectory_msgs.msg")


def connect(robot: Robot, period: float, connection: Connection) -> Driver:
    from rmpcc_gen.plants.ros2.link import Link
    from rmpcc_gen.plants.ros2.parameters import ArmParameters
    from rmpcc_gen.plants.ros2.plant import RosPlant
    from rmpcc_gen.ros import Graph

    graph = Graph(connection.ros_args)
    try:
        parameters = graph.parameters(ArmParameters)
        link = Link(graph, parameters.trajectory_controller, owner=True)
        return RosPlant(robot, period, link, parameters, connection)
    except BaseException:
        graph.close()
        raise
