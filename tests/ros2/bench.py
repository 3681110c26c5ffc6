"""A simulated arm behind ROS's topics, and the `rmpcc` that drives it. It runs in the ROS environment alone.

The bench owns the clock. It does not let time pass the moment at which the next trajectory is due, unless that fails
to come for PATIENCE, nor while a message that it has sent is unacknowledged. So a loaded machine makes a test slower,
and does not change it.
"""

import os
import socket
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import pinocchio as pin
import rclpy
from builtin_interfaces.msg import Time
from controller_manager_msgs.srv import ListControllers
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion, Vector3
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from ros2 import descriptions
from ros2.stand_in import CYCLE, SECOND, LaggingArm, MujocoArm, Stop, TrajectoryController, listed, nanoseconds
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Header, String
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from rmpcc_gen.scenario.scenario import load_scenario

DUE = 20_000_000  # nanoseconds from one trajectory's stamp until the next must have come
PATIENCE = 2.0  # seconds of the wall clock
LONGEST = 240.0  # of one wait, likewise
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
AT_REST = 0.01  # rad/s
SCALED, PLAIN = "scaled_joint_trajectory_controller", "joint_trajectory_controller"


def start_ros():
    """Returns the environment for the programs under test, which keep Fast DDS's defaults."""
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "DDS must have a network namespace of its own"
    plain = dict(os.environ)
    os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_name("quick_heartbeats.xml"))
    rclpy.init()
    return plain


def acknowledged(publisher):
    assert publisher.wait_for_all_acked(Duration(seconds=LONGEST)), f"{publisher.topic_name} was not acknowledged"


class Bench:
    """A MuJoCo UR5 as UR's driver for Jazzy has it: a scaled controller, and a plain one that is inactive."""

    scenario, cycle, states_topic, program = "ur5", CYCLE, "joint_states", "rmpcc_gen"

    def __init__(self, folder, namespace="", prefix="", controller=SCALED, simulated=True):
        self.folder, self.out, self.simulated = folder, folder / "run", simulated
        self.job = load_scenario(self.scenario)
        self.robot = self.job.geometry.robot
        self.names = [prefix + name.replace("panda", "fr3") for name in self.robot.joint_names]
        is_light = self.cycle != CYCLE or not simulated
        self.arm = LaggingArm(self.job.start, 0.02, self.cycle) if is_light else MujocoArm(self.robot, self.job.start)
        self.controller = TrajectoryController(self.names, self.job.start)
        self.stop, self.scaling = Stop(self.cycle), 100.0
        self.truth = []  # the time, the joint positions and the fastest joint's speed, in each cycle
        self.heard = defaultdict(list)
        self.process = None
        self._due = None
        self._publishers = {}

        self.environment = start_ros()
        self.node = rclpy.create_node(controller, namespace=namespace)
        self.node.declare_parameter("joints", self.names)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        self._states = self.node.create_publisher(JointState, self.states_topic, 10)
        self._gripper = self.node.create_publisher(JointState, self.states_topic, 10)
        self._description = self.node.create_publisher(String, "robot_description", LATCHED)
        lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # as the system's default may be
        self.node.create_subscription(JointTrajectory, "~/joint_trajectory", self._receive, lossy)
        self.node.create_service(ListControllers, "controller_manager/list_controllers", self._list)
        self._inactive = []
        self._make_stock(prefix)
        self.now = 100 * SECOND if simulated else time.time_ns()

    def _make_stock(self, prefix):
        self.describe(descriptions.ur(prefix=prefix))
        self._scaling = self.node.create_publisher(Float64, "speed_scaling_state_broadcaster/speed_scaling", 1)
        self._inactive = [listed(PLAIN, "inactive", self.names)]
        self.node.create_subscription(JointTrajectory, f"{PLAIN}/joint_trajectory", lambda _: None, 1)

    def describe(self, urdf):
        self._description.publish(String(data=urdf))

    @property
    def stamp(self):
        return Time(sec=self.now // SECOND, nanosec=self.now % SECOND)

    @property
    def speed(self):
        return self.truth[-1][2]

    @property
    def tool(self):
        return self.robot.tool_pose(self.arm.q).translation.copy()

    @property
    def output(self):
        return (self.folder / "output.txt").read_text()

    def start(self, *arguments, ros=(), logs=True):
        out = ["--out", str(self.out)] * logs
        clock = ["-p", "use_sim_time:=true"] * self.simulated
        command = [sys.executable, "-m", self.program, *map(str, arguments), *out, "--ros-args", *ros, *clock]
        with (self.folder / "output.txt").open("w") as output:
            self.process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT, env=self.environment)

    def finish(self):
        self.until(lambda: self.process.poll() is not None)
        return self.process.returncode

    def listen(self, kind, topic, qos=100):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)

    def publish(self, topic, message, qos=10):
        """Once somebody listens, unless it is latched. Returns when every reliable listener has it."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)
        if qos is not LATCHED:
            self.until(self._publishers[topic].get_subscription_count)
        self._publishers[topic].publish(message)
        acknowledged(self._publishers[topic])

    def wait(self, seconds):
        """Of the arm's clock."""
        end = self.now + seconds * SECOND
        self.until(lambda: self.now >= end)

    def until(self, condition):
        deadline = time.monotonic() + LONGEST
        while not condition():
            assert time.monotonic() < deadline, f"waited in vain:\n{self.output}"
            self._cycle()

    def _list(self, _, response):
        state = "active" if self.controller.active else "inactive"
        response.controller = [*self._inactive, listed(self.node.get_name(), state, self.names)]
        return response

    def _receive(self, message):
        self.controller.receive(message, self.now)
        if self.simulated and nanoseconds(message.header.stamp):
            self._due = nanoseconds(message.header.stamp) + DUE

    def _keep_time(self):
        deadline = time.monotonic() + PATIENCE
        self._executor.spin_once(0)
        while self._due and self.now >= self._due:
            self._executor.spin_once(0.05)
            if time.monotonic() > deadline or self.process.poll() is not None:
                self._due = None
        if not self._due:  # nothing is driving the arm, so its clock keeps to the wall's
            ahead = self.cycle if self.simulated else self.now + self.cycle - time.time_ns()
            deadline = time.monotonic() + ahead / SECOND
            while (left := deadline - time.monotonic()) > 0:
                self._executor.spin_once(left)

    def _cycle(self):
        self._keep_time()
        self.now += self.cycle
        if not self.simulated:  # a bench that was held up leaves out the cycles that it has missed
            self.now = max(self.now, time.time_ns() - self.cycle)
        self.controller.scaling = self.scaling / 100
        self.arm.go_to(self.stop.passed(self.controller.update(self.now, (self.arm.q, self.arm.dq))))
        self.truth.append((self.now / SECOND, self.arm.q, np.abs(self.arm.dq).max()))
        if self.simulated:
            self._clock.publish(Clock(clock=self.stamp))
        positions = dict(zip(self.names, self.stop.measured(self.arm.measured).tolist(), strict=True)) | {"finger": 0.0}
        state = JointState(name=sorted(positions), position=[positions[name] for name in sorted(positions)])
        state.header.stamp = self.stamp
        self._states.publish(state)
        if len(self.truth) % 25 == 0:
            self._gripper.publish(JointState(name=["other_finger"], position=[0.0]))
        self._publish_stock(state)

    def _publish_stock(self, _):
        if len(self.truth) % 3 == 0:
            self._scaling.publish(Float64(data=self.scaling))


class Node(Bench):
    """With `rmpcc node` running."""

    robot_name, frame = "ur5", "base_link"

    def begin(self, *parameters):
        if self.process is None:
            self.listen(String, "/rmpcc/status", QoSProfile(depth=100, durability=LATCHED.durability))
            self.listen(DiagnosticArray, "/diagnostics")
        self.heard["/rmpcc/status"].clear()
        self.home = pin.SE3ToXYZQUAT(self.robot.tool_pose(self.job.start)).tolist()
        self.start("node", self.robot_name, ros=[word for parameter in parameters for word in ("-p", parameter)])
        self.reach("idle")

    @property
    def status(self):
        return self.heard["/rmpcc/status"][-1].data if self.heard["/rmpcc/status"] else ""

    @property
    def diagnosis(self):
        return self.heard["/diagnostics"][-1].status[0].message if self.heard["/diagnostics"] else ""

    def reach(self, status, words=""):
        def reached():
            if self.status == status and words in self.diagnosis:
                return True
            assert self.process.poll() is None or status == "fault", self.output
            return False

        self.until(reached)

    def comes_to_rest(self, seconds=1.0):
        self.wait(seconds)
        return self.speed < AT_REST

    def poses(self, start, end, count=2):
        """A line along y, in metres from home."""
        x, y, z, *turn = self.home
        turn = Quaternion(**dict(zip("xyzw", turn, strict=True)))
        return [
            Pose(position=Point(x=x, y=y + s, z=z), orientation=turn) for s in np.linspace(start, end, count).tolist()
        ]

    def follow(self, start, end, frame=None):
        self.publish(
            "/rmpcc/poses", PoseArray(header=Header(frame_id=frame or self.frame), poses=self.poses(start, end))
        )

    def marker(self, kind, offset, size, **fields):
        place = Point(**dict(zip("xyz", (np.array(self.home[:3]) + offset).tolist(), strict=True)))
        header = Header(frame_id=self.frame, stamp=self.stamp)
        scale = Vector3(x=size, y=size, z=size)
        return MarkerArray(markers=[Marker(header=header, type=kind, pose=Pose(position=place), scale=scale, **fields)])

    @property
    def along(self):
        return self.tool[1] - self.home[1]


class Franka(Node):
    """An FR3 as franka_ros2's MoveIt set-up has it: its own names, states at 1 kHz, and a restamped copy at 30 Hz."""

    scenario, cycle, states_topic = "free", 1_000_000, "franka/joint_states"
    robot_name, frame = "fr3", "fr3_link0"

    def __init__(self, folder, simulated=True):
        super().__init__(folder, controller="fr3_arm_controller", simulated=simulated)

    def _make_stock(self, _):
        self.describe(descriptions.fr3())
        self._copier = rclpy.create_node("joint_state_publisher")
        self._copies = self._copier.create_publisher(JointState, "joint_states", 10)
        self._copied = None

    def _publish_stock(self, state):
        if len(self.truth) % 33 == 0:
            if self._copied:
                self._copied.header.stamp = self.stamp
                self._copies.publish(self._copied)
            self._copied = state
