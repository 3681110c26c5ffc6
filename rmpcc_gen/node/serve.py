"""The node from its start to its end: connect, hand over to the loop, and say how it ended."""

from __future__ import annotations

import gc
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmpcc_gen.node import record
from rmpcc_gen.node.display import Display
from rmpcc_gen.node.frames import Frames
from rmpcc_gen.node.job import Job
from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.node.path_builder import PathBuilder
from rmpcc_gen.node.sources import ObstacleSource, combined
from rmpcc_gen.node.status import StatusTopics
from rmpcc_gen.node.subscriptions import CloudTopic, MarkerTopic, listen_for_commands, listen_for_orders
from rmpcc_gen.node.teleoperation import Teleoperation
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.plants.base import Connection, timing_of
from rmpcc_gen.plants.priority import real_time
from rmpcc_gen.plants.ros2.link import Link
from rmpcc_gen.plants.ros2.plant import RosPlant
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.ros import Graph
from rmpcc_gen.run.loop import Ended, Ending, Loop, Row, caught_signals

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller

MESSAGES = tuple(
    f"{kind}_msgs.msg" for kind in ("std", "sensor", "trajectory", "geometry", "nav", "visualization", "diagnostic")
)
DEAD_READING = "measurement: the reading of "
PRIORITY = 40  # below that of ros2_control's own loop, which is 50


class Periods:
    """What the node does before and after each step."""

    def __init__(
        self,
        plant: RosPlant,
        job: Job,
        operator: Teleoperation,
        sources: Sequence[ObstacleSource],
        status: StatusTopics,
        display: Display,
    ) -> None:
        self._plant, self._job, self._sources, self._status, self._display = plant, job, sources, status, display
        self._operator = operator
        self._view = View(())

    def look(self, _: float) -> View:
        self._job.update()
        self._operator.update(self._plant.stamp)
        self._view = combined(self._sources, self._plant.stamp)
        return self._view

    def watch(self, row: Row) -> None:
        if row.step.cause.startswith(DEAD_READING):  # only a reset would lift it, so the arm could never go on
            raise Ended("fault", row.step.cause)
        self._operator.watch(row.step)
        word, cause = self._job.state(row.step)
        self._status.tell(word, cause, lambda: self._figures(row))
        self._display.show(self._job.path, self._view.obstacles, word)

    def _figures(self, row: Row) -> dict[str, Any]:
        path, obstacles = self._job.path, self._view.obstacles
        return {
            "mode": row.step.mode.value,
            "paths accepted": self._job.accepted,
            "path done [m]": round(row.step.s if path else 0.0, 4),
            "path length [m]": round(path.length if path else 0.0, 4),
            "contour error [m]": round(row.step.contour_error, 5),
            "estimated clearance [m]": round(row.clearance, 4),
            "obstacles": len(obstacles),
            "obstacles with a max_speed": sum(bool(obstacle.max_speed) for obstacle in obstacles),
            "overruns": self._plant.overruns,
        }


def obstacle_sources(graph: Graph, frames: Frames, parameters: NodeParameters) -> list[ObstacleSource]:
    return [
        MarkerTopic(graph, "~/static_obstacles", frames, parameters, static=True),
        MarkerTopic(graph, "~/obstacles", frames, parameters, static=False),
    ]


def cloud_topics(
    graph: Graph, frames: Frames, parameters: NodeParameters, robot: Robot, plant: RosPlant
) -> list[CloudTopic]:
    if not (cloud := parameters.cloud):
        return []
    if cloud.record:
        graph.node.get_logger().warning("recording the empty cell: keep out, since the clouds are no obstacles now")
    geometry = Geometry(robot)
    return [CloudTopic(graph, topic, frames, geometry, cloud, lambda: plant.q) for topic in cloud.topics]


def serve(robot: Robot, controller: Controller, connection: Connection, out: Path, overwrite: bool) -> Ending:
    """Until a signal or a fault."""
    with ExitStack() as stack:
        graph = stack.enter_context(closing(Graph(connection.ros_args)))
        parameters = graph.parameters(NodeParameters)
        link = Link(graph, parameters.trajectory_controller)
        plant = stack.enter_context(closing(RosPlant(robot, controller.period, link, parameters, connection)))
        plant.posture()  # which tells the names that ROS has for the arm
        frames = Frames(graph, parameters.base_of(robot, plant.naming))
        spline = controller.config.motion.spline
        builder = stack.enter_context(closing(PathBuilder(robot.config, parameters, spline, frames)))
        status = stack.enter_context(closing(StatusTopics(graph, robot.config.name)))
        clouds = cloud_topics(graph, frames, parameters, robot, plant)
        for cloud in clouds:
            stack.enter_context(closing(cloud.source))
        sources = [*clouds, *obstacle_sources(graph, frames, parameters)]
        display = Display(graph, frames.base)

        q = plant.posture()
        controller.configure(**timing_of(plant, controller.config.shield.hold))
        controller.step(q)  # so that the first real step is on time
        controller.reset()
        job = Job(controller, parameters, graph.node.get_logger().warning)
        operator = Teleoperation(job, frames, parameters, controller.period)
        periods = Periods(plant, job, operator, sources, status, display)
        graph.node.get_logger().info(f"driving {robot.config.name} in the frame {frames.base}; the log is in {out}")

        gc.collect()
        gc.freeze()  # later collections have only the run's own objects to look at
        stack.callback(gc.unfreeze)
        if real_time(PRIORITY):  # before the threads start, or one could hold the GIL while it waits for a core
            stack.callback(real_time, 0)
        plant.start()
        listen_for_orders(graph, job, builder, lambda: plant.q)
        listen_for_commands(graph, operator)
        signals = stack.enter_context(caught_signals())
        log = record.open_log(out, robot, q, controller, plant, parameters, overwrite)
        ending = Loop(controller, plant, periods.look, log, robot.acceleration, periods.watch).serve(signals)
        record.write_summary(out, ending, {"paths": job.accepted, **plant.facts()})
        status.tell(ending.outcome, ending.cause.removeprefix("interrupted: "))
        for cloud in clouds:
            cloud.source.save()
    return ending
