"""The topics and services between this node and the arm."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rmpcc_gen.plants.ros2.controllers import USUAL, Listed
from rmpcc_gen.plants.ros2.setpoints import Point
from rmpcc_gen.ros import SECOND, Graph, blaming, set_time

QUEUE = 100  # joint states kept while a step is held up
ASKING = 2.0  # seconds to wait for a service to appear
ANSWERING = 10.0  # seconds to wait for the answer of one that has
FLUSHING = 0.5  # seconds to wait for the last trajectory to be acknowledged
STATES, FRANKA_STATES = "joint_states", "franka/joint_states"
SCALING = "speed_scaling_state_broadcaster/speed_scaling"  # of UR's driver, in per cent
RESTAMPER = "joint_state_publisher"  # how the name of that node begins


class Link:
    """`controller` is the trajectory controller's name, if it is known. The `owner` of the graph closes it."""

    def __init__(self, graph: Graph, controller: str | None = None, owner: bool = False) -> None:
        from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
        from std_msgs.msg import Float64
        from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

        self.graph, self._owner = graph, owner
        self.on_state: Callable[[Any], None] = lambda _: None
        self.scaling: float | None = None
        self._trajectory, self._point = JointTrajectory, JointTrajectoryPoint
        self._states: Any = None
        self._states_group = MutuallyExclusiveCallbackGroup()  # while it is taken, the executor passes them over
        self._publisher: Any = None
        self._controller = ""
        self._manager = "/".join([*(controller or "").split("/")[:-1], "controller_manager"])
        self._listen(STATES)
        self.use(controller or USUAL)
        scaling = graph.node.create_subscription(Float64, SCALING, self._take_scaling, _best_effort(1))
        self.scaling_topic: str = scaling.topic_name
        self.description_topic: str = graph.node.resolve_topic_name("robot_description")

    @property
    def states_topic(self) -> str:
        return self._states.topic_name

    @property
    def trajectory_topic(self) -> str:
        return self._publisher.topic_name

    def find_states(self) -> bool:
        """franka_ros2 has the arm's own joint states on a topic apart. Says whether this has just changed to that."""
        node = self.graph.node
        remapped = node.resolve_topic_name(STATES) != node.resolve_topic_name(STATES, only_expand=True)
        franka = node.resolve_topic_name(FRANKA_STATES)
        if remapped or self.states_topic == franka or not node.count_publishers(franka):
            return False
        if node.count_publishers(self.states_topic) and not self.restamper():
            return False
        self._listen(FRANKA_STATES)
        return True

    def idle(self, seconds: float) -> None:
        """Serve the other topics, and leave the joint states in their queue. To wake for each is costly at 1 kHz."""
        if not self._states_group.beginning_execution(self._states):
            return
        try:
            end = self.graph.wall() + seconds
            while (remaining := end - self.graph.wall()) > 0:
                self.graph.spin(remaining)
        finally:
            self._states_group.ending_execution(self._states)

    def restamper(self) -> str:
        """The name of a node that publishes copies of the joint states, stamped when they are copied."""
        names = (info.node_name for info in self.graph.node.get_publishers_info_by_topic(self.states_topic))
        return next((name for name in names if name.startswith(RESTAMPER)), "")

    def use(self, controller: str) -> None:
        """Send trajectories to the controller of this name. A reliable publisher matches a peer of either kind."""
        if controller == self._controller:
            return
        with blaming("--ros-args: trajectory_controller"):
            publisher = self.graph.node.create_publisher(self._trajectory, f"{controller}/joint_trajectory", 1)
        if self._publisher is not None:
            self.graph.node.destroy_publisher(self._publisher)
        self._controller, self._publisher = controller, publisher

    def has_listener(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def has_scaling(self) -> bool:
        return self.graph.node.count_publishers(self.scaling_topic) > 0

    def send(self, names: Sequence[str], stamp: int, points: Iterable[Point]) -> None:
        """The points' times count from `stamp`, or from the message's arrival if that is 0."""
        message = self._trajectory(joint_names=names)
        set_time(message.header.stamp, stamp)
        for t, q, dq in points:
            point = self._point()
            point.positions.extend(q.tolist())
            point.velocities.extend(dq.tolist())
            set_time(point.time_from_start, round(t * SECOND))
            message.points.append(point)
        self._publisher.publish(message)

    def description(self, seconds: float) -> str | None:
        """The URDF that ROS has for the robot, or None if none comes in this time."""
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from std_msgs.msg import String

        messages: list[Any] = []
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        subscription = self.graph.node.create_subscription(String, "robot_description", messages.append, latched)
        self.graph.spin_until(lambda: bool(messages), seconds)
        self.graph.node.destroy_subscription(subscription)
        return messages[-1].data if messages else None

    def controllers(self) -> list[Listed] | None:
        """Those that the controller manager has loaded, or None if it cannot be asked."""
        try:
            from controller_manager_msgs.srv import ListControllers
        except ImportError:
            return None
        answers = self._call(ListControllers, f"{self._manager}/list_controllers", [ListControllers.Request()])
        if answers is None:
            return None
        return [
            Listed(one.name, one.state, one.type, [*one.claimed_interfaces, *one.required_command_interfaces])
            for one in answers[0].controller
        ]

    def controller_parameters(self, names: Sequence[str]) -> dict[str, Any] | None:
        """Those of `names` that the trajectory controller has, or None if it does not answer."""
        from rcl_interfaces.srv import GetParameters
        from rclpy.parameter import parameter_value_to_python

        # One at a time, since a single name that it lacks empties the whole answer.
        requests = [GetParameters.Request(names=[name]) for name in names]
        answers = self._call(GetParameters, f"{self.trajectory_topic.rpartition('/')[0]}/get_parameters", requests)
        if answers is None:
            return None
        pairs = zip(names, answers, strict=True)
        return {name: parameter_value_to_python(value) for name, answer in pairs for value in answer.values}

    def close(self) -> None:
        from rclpy.duration import Duration

        self.on_state = lambda _: None
        self._publisher.wait_for_all_acked(Duration(seconds=FLUSHING))
        if self._owner:
            self.graph.close()

    def _listen(self, topic: str) -> None:
        from sensor_msgs.msg import JointState

        if self._states is not None:
            self.graph.node.destroy_subscription(self._states)
        self._states = self.graph.node.create_subscription(
            JointState, topic, self._take_states, _best_effort(QUEUE), callback_group=self._states_group
        )

    def _take_states(self, message: Any) -> None:
        """Those behind it too. A turn of rclpy's executor for each would cost more than the messages do."""
        self.on_state(message)
        subscription = self._states
        with subscription.handle:
            for _ in range(QUEUE):
                taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    return
                self.on_state(taken[0])

    def _take_scaling(self, message: Any) -> None:
        self.scaling = message.data

    def _call(self, kind: type, service: str, requests: Sequence[Any]) -> list[Any] | None:
        graph = self.graph
        client = graph.node.create_client(kind, service)
        try:
            if not graph.spin_until(client.service_is_ready, ASKING):
                return None
            calls = [client.call_async(request) for request in requests]
            if not graph.spin_until(lambda: all(call.done() for call in calls), ANSWERING):
                return None
        finally:
            graph.node.destroy_client(client)
        return [call.result() for call in calls]


def _best_effort(depth: int) -> Any:
    """It hears a publisher of either kind."""
    from rclpy.qos import QoSProfile, ReliabilityPolicy

    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
