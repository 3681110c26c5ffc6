"""The topics that the node listens to."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpcc_gen.node.cloud_source import CloudSource
from rmpcc_gen.node.frames import Frames
from rmpcc_gen.node.job import Job
from rmpcc_gen.node.marker_source import MarkerSource
from rmpcc_gen.node.parameters import CloudParameters, NodeParameters
from rmpcc_gen.node.path_builder import PathBuilder
from rmpcc_gen.node.teleoperation import Teleoperation
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.ros import Graph, blaming, matching_qos

if TYPE_CHECKING:
    from collections.abc import Callable

    from rmpcc_gen.robot.geometry import Geometry

ORDERS, MARKER_ARRAYS = 10, 1000  # the depths of their queues
SHORT = 512  # bytes of a path message that take no time to read
SURVEY = 0.25  # seconds between looks at who publishes obstacles


def listen_for_orders(graph: Graph, job: Job, builder: PathBuilder, posture: Callable[[], np.ndarray]) -> None:
    """All are volatile, so that an order given before the node started does not move the arm."""
    from geometry_msgs.msg import PoseArray
    from nav_msgs.msg import Path
    from rclpy.serialization import deserialize_message
    from std_msgs.msg import Bool, Float64

    def take_path(topic: str, kind: type, data: bytes) -> None:
        if len(data) < SHORT and not deserialize_message(data, kind).poses:  # a cancel must not wait for the builder
            job.cancel()
        else:
            job.expect(builder.submit(topic, kind, data, posture()))

    node = graph.node
    for name, kind in (("~/path", Path), ("~/poses", PoseArray)):
        node.create_subscription(kind, name, partial(take_path, node.resolve_topic_name(name), kind), ORDERS, raw=True)
    node.create_subscription(Float64, "~/override", lambda message: job.set_override(message.data), ORDERS)
    node.create_subscription(Bool, "~/pause", lambda message: job.set_paused(message.data), ORDERS)


def listen_for_commands(graph: Graph, operator: Teleoperation) -> None:
    """Only the newest counts, and a best-effort subscription hears a publisher of either reliability."""
    from geometry_msgs.msg import PoseStamped, TwistStamped
    from rclpy.qos import QoSProfile, ReliabilityPolicy

    node, newest = graph.node, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(
        PoseStamped, "~/pose_target_cmds", lambda pose: operator.take_pose(pose, graph.now()), newest
    )
    node.create_subscription(
        TwistStamped, "~/delta_twist_cmds", lambda twist: operator.take_twist(twist, graph.now()), newest
    )


class CloudTopic:
    """An ObstacleSource. It is as reliable as its publishers, since a large best-effort message is easily lost."""

    def __init__(
        self,
        graph: Graph,
        name: str,
        frames: Frames,
        geometry: Geometry,
        parameters: CloudParameters,
        posture: Callable[[], np.ndarray],
    ) -> None:
        from rclpy.serialization import deserialize_message
        from sensor_msgs.msg import PointCloud2

        with blaming("--ros-args: cloud.topics"):
            self._topic = graph.node.resolve_topic_name(name)
        decode = partial(deserialize_message, message_type=PointCloud2)
        self.source = CloudSource(self._topic, frames, geometry, parameters, posture, decode)
        self._graph, self._name, self._kind = graph, name, PointCloud2
        self._subscription: Any = None
        self._match_publishers()

    def look(self, now: int) -> View:
        if self._graph.wall() - self._surveyed > SURVEY:
            self._match_publishers()
        return self.source.look(now)

    def _match_publishers(self) -> None:
        node = self._graph.node
        self._surveyed = self._graph.wall()
        publishers = node.get_publishers_info_by_topic(self._topic)
        qos = matching_qos(publishers, depth=1)
        if not publishers or (self._subscription is not None and self._subscription.qos_profile == qos):
            return
        if self._subscription is not None:
            node.destroy_subscription(self._subscription)
        self._subscription = node.create_subscription(self._kind, self._name, self.source.take, qos, raw=True)


class MarkerTopic:
    """An ObstacleSource. DDS passes over a publisher of another type or QoS in silence, so this looks for them."""

    def __init__(self, graph: Graph, name: str, frames: Frames, parameters: NodeParameters, static: bool) -> None:
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from visualization_msgs.msg import MarkerArray

        self._graph, self._static = graph, static
        self._source = MarkerSource(graph.node.resolve_topic_name(name), frames, parameters, static)
        self._surveyed = -math.inf
        durability = DurabilityPolicy.TRANSIENT_LOCAL if static else DurabilityPolicy.VOLATILE
        graph.node.create_subscription(
            MarkerArray, name, self._take, QoSProfile(depth=MARKER_ARRAYS, durability=durability)
        )

    def look(self, now: int) -> View:
        if self._graph.wall() - self._surveyed > SURVEY:
            self._surveyed = self._graph.wall()
            publishers = self._graph.node.get_publishers_info_by_topic(self._source.topic)
            self._source.mismatch = next(filter(None, map(self._mismatch, publishers)), "")
        return self._source.look(now)

    def _take(self, message: Any) -> None:
        self._source.take(message, self._graph.now())

    def _mismatch(self, publisher: Any) -> str:
        from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

        unheard = f"the node {publisher.node_name} cannot be heard"
        if publisher.topic_type != "visualization_msgs/msg/MarkerArray":
            return f"{unheard}: it must publish a MarkerArray, not a {publisher.topic_type}"
        if publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
            return f"{unheard}: its QoS must be reliable"
        if self._static and publisher.qos_profile.durability == DurabilityPolicy.VOLATILE:
            return f"{unheard}: its QoS must be transient local"
        return ""
