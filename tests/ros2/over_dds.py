"""The cases of test_over_dds.py, which runs each as `python over_dds.py CASE FOLDER`. They print what they measure."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PoseArray, PoseStamped, TwistStamped
from nav_msgs.msg import Path as PathMessage
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from ros2 import descriptions
from ros2.bench import AT_REST, LATCHED, PATIENCE, PLAIN, SCALED, Bench, Franka, Node
from ros2.stand_in import SECOND
from scipy.spatial import KDTree
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Bool, Empty, Float32, Float64, Header, Int32
from visualization_msgs.msg import Marker, MarkerArray

from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.reading import read_run


def distances_from_path(bench, rows, points):
    return KDTree(points).query([bench.robot.tool_pose(q).translation for _, q, _ in rows])[0]


def scenario(folder):
    """The shipped `ur5`, from a little way off its start, scored on the simulator's truth."""
    bench = Bench(folder, "/left", "left_", "arm_controller")
    bench.controller.setpoint = bench.job.start + 0.02, np.zeros(6)
    ros = ["-r", "__ns:=/left", "-p", "joint_prefix:=left_", "-p", "trajectory_controller:=arm_controller"]
    bench.wait(0.5)
    bench.start("run", "ur5", "--driver", "ros2", "--yes", "--no-report", ros=ros)
    assert bench.finish() == 0, bench.output
    run, job = read_run(bench.out), bench.job
    began = run.summary["ros2"]["time_at_start"]
    rows = [row for row in bench.truth if 0 <= row[0] - began <= run.t[-1]]
    clearance = min(job.geometry.clearance(q, job.obstacles_at(t - began)) for t, q, _ in rows)
    points = job.path.poses(np.arange(0, job.path.length, 5e-5))[0]
    errors = distances_from_path(bench, rows, points)
    errors = errors[np.argmax(errors < 1e-3) :]  # once it has joined the path
    print(f"{run.t[-1]:.1f} s, error {1e3 * errors.max():.2f} mm, clearance {1e3 * clearance:.1f} mm")
    print(f"{run.summary['overruns']} overruns, lag {run.summary['ros2']['measured_lag']:.4f} s")
    assert run.outcome == "arrived" and not bench.controller.refusals
    assert len(errors) > 0.8 * len(rows) and errors.max() < 0.005 and 0.01 <= clearance < 0.05
    assert np.linalg.norm(bench.tool - points[-1]) < 0.002 and bench.speed < AT_REST


def killed(folder):
    bench = Node(folder)
    bench.begin("speed:=0.25")
    bench.follow(0, -0.5)
    bench.until(lambda: bench.along < -0.2)
    when, _, speed = bench.truth[-1]
    bench.process.kill()
    bench.wait(1.5)
    rest = max(t for t, _, speed in bench.truth if speed >= AT_REST) - when
    print(f"killed at {speed:.2f} rad/s, at rest after {rest:.3f} s")
    assert speed > 0.3 and rest < 0.3 and not bench.controller.refusals
    assert np.abs(bench.tool - bench.home[:3])[[0, 2]].max() < 0.002
    log = read_run(bench.out)
    assert log.cause.startswith("killed") and len(log.t) > 50


def teleoperation(folder):
    bench = Node(folder)
    bench.begin("speed:=0.3")

    def send(topic, seconds, fill, kind):
        for t in np.arange(0, seconds, 0.04):
            message = kind(header=Header(frame_id="base_link", stamp=bench.stamp))
            fill(message, t)
            bench.publish(f"/rmpcc/{topic}", message)
            bench.wait(0.04)

    def along(message, t):
        message.pose = bench.poses(0, -0.1 * t, 2)[1]

    def down(message, t):
        message.twist.linear.z = -0.1

    send("pose_target_cmds", 1.5, along, PoseStamped)
    assert bench.status == "following" and abs(bench.along + 0.15) < 0.02, (bench.status, bench.along)
    send("pose_target_cmds", 0.1, lambda message, t: along(message, 6), PoseStamped)
    bench.reach("idle")
    assert bench.comes_to_rest() and bench.along > -0.3, bench.along

    before = bench.tool
    send("delta_twist_cmds", 1, down, TwistStamped)
    bench.reach("idle")
    assert bench.comes_to_rest()
    moved = bench.tool - before
    print(f"a twist of 0.1 m/s for 1 s moved the tool by {moved}")
    assert -0.14 < moved[2] < -0.09 and np.abs(moved[:2]).max() < 0.003, moved

    send("delta_twist_cmds", 0.1, lambda message, t: setattr(message.twist.linear, "x", np.nan), TwistStamped)
    bench.reach("refused", "twist command: it is not finite")
    send("pose_target_cmds", 0.1, lambda message, t: setattr(message.header.stamp, "sec", 1), PoseStamped)
    bench.reach("refused", "over command_timeout")
    assert bench.comes_to_rest()
    bench.follow(-0.1, 0)
    bench.reach("arrived")
    bench.process.send_signal(signal.SIGINT)
    bench.finish()
    assert len(read_run(bench.out).targets.rows) > 100


def orders(folder):
    bench = Node(folder)
    bench.begin("speed:=0.15")
    bench.follow(0, -0.3)
    bench.until(lambda: bench.along < -0.03)

    bench.publish("/rmpcc/pause", Bool(data=True))
    bench.reach("paused")
    assert bench.comes_to_rest()
    bench.publish("/rmpcc/override", Float64(data=50.0))
    bench.publish("/rmpcc/pause", Bool(data=False))
    bench.reach("refused", "override must be from 0 to 2")
    assert bench.comes_to_rest()
    bench.publish("/rmpcc/override", Float64(data=0.2))
    bench.reach("following")
    bench.wait(0.7)
    before = bench.along
    bench.wait(0.5)
    assert abs((before - bench.along) / 0.5 - 0.03) < 0.002
    bench.publish("/rmpcc/override", Float64(data=1.0))
    bench.reach("arrived")
    assert abs(bench.along + 0.3) < 0.002

    # A long Path, which comes while the arm is on its way to the start of another.
    poses = [PoseStamped(pose=pose) for pose in bench.poses(-0.1, 0.1, 3000)]
    bench.publish("/rmpcc/path", PathMessage())
    bench.reach("idle")
    bench.follow(0, 0.1)
    bench.until(lambda: bench.along > -0.28)
    bench.publish("/rmpcc/path", PathMessage(header=Header(frame_id="base_link"), poses=poses))
    bench.reach("preparing")
    bench.reach("arrived")
    assert abs(bench.along - 0.1) < 0.002

    bench.follow(-0.3, -0.4)
    bench.until(lambda: bench.along < 0.08)
    bench.publish("/rmpcc/poses", PoseArray())
    bench.reach("idle")
    assert bench.comes_to_rest() and bench.along > -0.1
    for start, end, frame, words in [(0, 0.1, "map", "the frame map"), (0, 2, "base_link", "out of reach")]:
        bench.follow(start, end, frame)
        bench.reach("refused", words)
        assert bench.comes_to_rest(0.2) and words in bench.output

    bench.follow(-0.3, -0.4)
    bench.until(lambda: bench.speed > 0.1)
    bench.process.send_signal(signal.SIGINT)
    assert bench.finish() == 130 and bench.comes_to_rest(0.1), bench.output
    assert bench.status == "interrupted" and not bench.controller.refusals
    summary, log = json.loads((bench.out / "summary.json").read_text()), read_run(bench.out)
    print(f"{summary['paths']} paths, {summary['overruns']} overruns")
    assert summary["paths"] == 5 and np.allclose(np.diff(log.t), 0.01) and not log.dq[-1].any()


def obstacles(folder):
    bench = Node(folder)
    bench.home = pin.SE3ToXYZQUAT(bench.robot.tool_pose(bench.job.start))
    bench.publish("/rmpcc/static_obstacles", bench.marker(Marker.CUBE, (0, -0.3, 0), 0.1), LATCHED)  # before the node
    bench.begin("speed:=0.15", "max_speed.people:=2.0", "obstacle_timeout:=0")
    bench.listen(MarkerArray, "/rmpcc/markers")
    bench.follow(0, -0.35)
    bench.reach("blocked", "obstacle")
    assert -0.24 < bench.along < -0.1
    shown = {}

    def all_shown():
        shown.update({marker.ns: marker for message in bench.heard["/rmpcc/markers"] for marker in message.markers})
        return shown.keys() >= {"obstacles", "path"} and shown["path"].points

    bench.until(all_shown)
    assert (shown["obstacles"].type, shown["obstacles"].scale.x) == (Marker.CUBE, 0.1)
    assert (
        abs(shown["path"].points[-1].y - bench.home[1] + 0.35) < 1e-6 and shown["path"].header.frame_id == "base_link"
    )

    bench.publish("/rmpcc/obstacles", bench.marker(Marker.MESH_RESOURCE, (2, 0, 0), 0.1, ns="cart"))
    bench.reach("stopping", "marker cart/0 is refused")
    bench.publish("/rmpcc/static_obstacles", MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))
    assert bench.comes_to_rest(2.5) and bench.along > -0.24 and "MESH_RESOURCE" in bench.output
    bench.publish("/rmpcc/obstacles", MarkerArray(markers=[Marker(ns="cart", action=Marker.DELETE)]))
    bench.reach("arrived")

    # A person who is seen once, far away, could soon be anywhere.
    bench.follow(-0.35, 0.3)
    bench.until(lambda: bench.speed > 0.1)
    bench.publish("/rmpcc/obstacles", bench.marker(Marker.SPHERE, (2, 0, 0), 0.2, ns="people"))
    assert bench.comes_to_rest(2.0) and bench.along < 0
    bench.until(lambda: "people/0 could reach" in bench.diagnosis)
    bench.publish("/rmpcc/obstacles", MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))
    bench.until(lambda: bench.speed > 0.1)

    unheard = bench.node.create_publisher(MarkerArray, "/rmpcc/obstacles", qos_profile_sensor_data)
    bench.reach("stopping", "its QoS must be reliable")
    bench.node.destroy_publisher(unheard)
    bench.until(lambda: bench.status != "stopping")

    bench.follow(0, -0.4)
    bench.until(lambda: bench.speed > 0.1)
    bench.now -= 50 * SECOND
    bench.reach("fault", "jumped back by")  # 50 s, less what passed before the node looked
    assert bench.finish() == 4 and bench.comes_to_rest(0.1)
    assert read_run(bench.out).cause.startswith("clock: ") and not bench.controller.refusals


class Watched(Node):
    """With a sensor that publishes `points` at 25 Hz. The clock does not outrun the node's thread for clouds."""

    program = "ros2.acknowledging"
    points = sensor = _unread = None  # the last is the time of the first cloud since one was read

    def __init__(self, folder):
        super().__init__(folder)
        self.node.create_subscription(Empty, "/cloud_read", lambda _: setattr(self, "_unread", None), 10)

    def use_sensor(self, qos):
        if self.sensor:
            self.node.destroy_publisher(self.sensor)
        self.sensor = self.node.create_publisher(PointCloud2, "/points", qos)

    def heard_as(self, reliability):
        listeners = self.node.get_subscriptions_info_by_topic("/points")
        return [listener.qos_profile.reliability for listener in listeners] == [reliability]

    def _cycle(self):
        if self._due and self._unread and self.now - self._unread > 0.06 * SECOND:
            deadline = time.monotonic() + PATIENCE
            while self._unread and time.monotonic() < deadline:
                self._executor.spin_once(0.05)
            self._unread = None
        super()._cycle()
        if self.points is not None and len(self.truth) % 10 == 0:
            data = self.points.astype("f4").tobytes()
            fields = [PointField(name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate("xyz")]
            sizes = {"height": 1, "width": len(self.points), "point_step": 12, "row_step": len(data)}
            header = Header(frame_id="base_link", stamp=self.stamp)
            self.sensor.publish(PointCloud2(header=header, fields=fields, data=data, **sizes))
            if self._due and self.sensor.get_subscription_count():
                self._unread = self._unread or self.now


def clouds(folder):
    """One node records the empty cell from a best-effort sensor, and the next works in it with a reliable one."""
    bench = Watched(folder)
    bench.use_sensor(qos_profile_sensor_data)
    bench.points = table = np.indices((50, 50, 1)).reshape(3, -1).T / 100 + (0.3, -0.25, -0.05)
    parameters = "cloud.topics:=[/points]", f"cloud.empty_cell:={folder / 'empty'}"
    bench.begin(*parameters, "cloud.record:=true")
    assert bench.heard_as(ReliabilityPolicy.BEST_EFFORT)
    bench.wait(0.5)
    bench.process.send_signal(signal.SIGINT)
    assert bench.finish() == 130 and (folder / "empty/points.npz").exists(), bench.output

    bench.out = folder / "second"
    bench.use_sensor(1)
    bench.begin(*parameters, "speed:=0.05", f"cloud.pixels:={len(table)}")
    assert bench.heard_as(ReliabilityPolicy.RELIABLE)
    bench.follow(0, -0.3)
    hand = np.indices((5, 5, 5)).reshape(3, -1).T / 100 + bench.home[:3] + (0.2, 0, 0)
    mishaps = [(np.vstack([table, hand]), "could reach"), (table[::20], "blind: under 10% of its pixels")]
    for points, words in [*mishaps, (None, "silent"), (np.nan * table, "blind")]:
        bench.until(lambda: bench.speed > 0.05)
        bench.points = points
        assert bench.comes_to_rest(1.5)
        bench.until(lambda words=words: words in bench.diagnosis)
        bench.points = table
    bench.reach("arrived")
    bench.process.send_signal(signal.SIGINT)
    assert bench.finish() == 130, bench.output
    assert len(read_run(bench.out).obstacles[-1][0].points) == len(table)


def system_time(folder):
    """Real time, with a long lead. It may brake on the way as often as it must.

    A node that a loaded machine starves for a whole second rightly gives up, and another then goes on from there.
    """
    bench = Node(folder, simulated=False)
    for attempt in range(10):
        bench.out = folder / f"run{attempt}"
        bench.begin("lead:=0.07")
        bench.follow(bench.along, -0.1)
        bench.until(lambda: bench.status in ("arrived", "fault"))
        if bench.status == "arrived":
            break
        assert bench.finish() == 4 and read_run(bench.out).cause.startswith("joint states: stale"), bench.output
    assert abs(bench.along + 0.1) < 0.002
    bench.process.terminate()
    assert bench.finish() == 130, bench.output
    print(f"{json.loads((bench.out / 'summary.json').read_text())['overruns']} overruns")


def bad_input(folder):
    bench = Bench(folder)
    bench.node.declare_parameter("interpolation_method", "none")
    for ros, words in [
        (["-p", "sped:=0.2"], "sped: unknown key"),
        (["-p", "speed"], "error: --ros-args: "),
        ([], "set its interpolation_method to splines"),
    ]:
        bench.start("node", "ur5", ros=ros)
        assert bench.finish() == 2 and words in bench.output, bench.output
        assert "Traceback" not in bench.output and not bench.out.exists()
    assert max(speed for *_, speed in bench.truth) < AT_REST


def refusals(folder):
    """A stock UR that must not be driven as it is. Nothing is asked, and nothing moves."""
    bench = Bench(folder)

    def refused(words, *ros):
        bench.start("run", "ur5", "--driver", "ros2", "--yes", ros=ros)
        assert bench.finish() == 2 and words in bench.output and "envelope" not in bench.output, bench.output

    refused(f"{PLAIN} is inactive, and {SCALED} is active", "-p", f"trajectory_controller:={PLAIN}")
    bench.scaling = 50.0
    refused("the speed scaling is 50%")
    bench.scaling = 100.0
    bench.describe(descriptions.ur(descriptions.UR5E))
    refused("is not the arm of robot ur5: their flanges are ")
    assert max(speed for *_, speed in bench.truth) < AT_REST


def protective_stop(folder):
    """With the speed scaling at 0, then with only the slider lowered, and then on an arm that tells of neither."""
    bench = Node(folder)
    for number, (scaling, engaged, cause) in enumerate([(0.0, True, "0%"), (40.0, False, "40%"), (100.0, True, "")]):
        bench.out, start = folder / f"run{number}", -0.12 * number
        bench.begin("speed:=0.25")
        bench.follow(start, start - 0.25)
        bench.until(lambda start=start: bench.along < start - 0.1)
        bench.scaling, bench.stop.engaged = scaling, engaged
        assert bench.finish() == 4, bench.output
        assert read_run(bench.out).cause.startswith(f"speed scaling: it has fallen to {cause}" if cause else "astray")
        bench.wait(0.3)
        stopped = bench.tool
        bench.scaling, bench.stop.engaged = 100.0, False
        bench.wait(1.0)
        moved = np.linalg.norm(bench.tool - stopped)
        print(f"scaling {scaling:g}%: {1e3 * moved:.3f} mm on resuming")
        assert moved < 0.0005 and not bench.controller.refusals


def franka(folder):
    bench = Franka(folder)
    bench.begin()
    bench.follow(0, -0.1)
    bench.reach("arrived")
    assert abs(bench.along + 0.1) < 0.002
    bench.process.terminate()
    assert bench.finish() == 130 and not bench.controller.refusals, bench.output
    plant = read_run(bench.out).settings["plant"]
    assert plant["joint_states"] == "/franka/joint_states" and plant["joints"] == bench.names
    assert plant["joint_trajectory"] == "/fr3_arm_controller/joint_trajectory" and plant["description_mismatch"] < 1e-6

    bench.out = folder / "second"
    bench.start("node", "fr3", ros=["-p", "lead:=0.07", "-r", "franka/joint_states:=elsewhere"])
    assert bench.finish() == 2 and "joint_state_publisher publishes old readings" in bench.output, bench.output


def calibrated(folder):
    """An arm that is not the shipped one is refused, and gets a file from its description."""
    bench = Node(folder)
    urdf = bench.robot.urdf.read_text().replace('xyz="0.0 -0.1197 0.425"', 'xyz="0.002 -0.1197 0.428"')
    bench.describe(urdf)
    bench.start("node", "ur5")
    assert bench.finish() == 2 and "up to 3.6 mm" in bench.output, bench.output
    bench.start("init", folder / "job", "--from-ros", logs=False)
    assert bench.finish() == 0, bench.output
    assert (folder / "job/robot.urdf").read_text() == urdf
    bench.robot = Robot(load_robot(folder / "job/robot.yaml"))
    assert np.abs(bench.robot.home - bench.job.start).max() < 1e-3
    assert max(speed for *_, speed in bench.truth) < AT_REST
    return bench


def calibrated_run(folder):
    """That arm then runs its first job, with a solver of its own and no training."""
    bench = calibrated(folder)
    bench.start("run", folder / "job/job.yaml", "--yes", "--no-report")
    assert bench.finish() == 0 and "its description agrees within 0.0 mm" in bench.output, bench.output
    assert max(speed for *_, speed in bench.truth) > 0.1 and not bench.controller.refusals


SIGNALS = """
import sys
from rmpcc_gen.signals import Signals, Wiring
outputs = {"process": {"topic": "torch"}, "clamp": {"topic": "clamp"}, "power": {"topic": "power", "safe": 5}}
inputs = {"door": {"topic": "door"}, "heat": {"topic": "heat"}}
signals = Signals.open(Wiring(outputs=outputs, inputs=inputs, timeout=60), ros_args=["-r", "__ns:=/cell"])
signals.set("clamp", signals.get("door"))
signals.set("power", signals.get("heat"))
while True:
    signals.update(0, 1)
    sys.stdin.buffer.read(1)
"""


def signals(folder):
    """Topics of four types and both reliabilities. The script is killed, and a second one loses a publisher."""
    bench = Bench(folder)
    bench.listen(Float64, "/cell/torch")
    bench.listen(Bool, "/cell/clamp")
    bench.listen(Int32, "/cell/power")
    door = bench.node.create_publisher(Bool, "/cell/door", LATCHED)
    door.publish(Bool(data=True))
    heat = bench.node.create_publisher(Float32, "/cell/heat", qos_profile_sensor_data)

    def run_until(condition):
        def fed():
            heat.publish(Float32(data=41.75))
            with suppress(BlockingIOError, BrokenPipeError):
                os.write(bench.process.stdin.fileno(), b".")
            return condition()

        bench.until(fed)

    def last():
        return [[message.data for message in bench.heard[f"/cell/{name}"][-1:]] for name in ("torch", "clamp", "power")]

    for end in (lambda: bench.process.kill(), lambda: bench.node.destroy_publisher(door)):
        with (folder / "output.txt").open("w") as output:
            command = [sys.executable, "-c", SIGNALS]
            bench.process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=output, env=bench.environment)
        os.set_blocking(bench.process.stdin.fileno(), False)
        run_until(lambda: last() == [[1.0], [True], [42]])
        end()
        run_until(lambda: last() == [[0.0], [True], [5]] and bench.process.poll() is not None)
    assert "signal: ROS 2: the input door: nothing publishes door" in bench.output, bench.output


SCRIPT = """
import sys
import rmpcc_gen
controller = rmpcc_gen.Controller.load("ur5")
clock = ["-p", "use_sim_time:=true"]
with rmpcc_gen.connect(controller, driver="ros2", ros_args=clock, out=sys.argv[1], report=False) as arm:
    for shift in ([0, 0.1, 0], [0, 0, -0.05]):
        controller.follow(rmpcc_gen.ToolPath([[0, 0, 0], shift], relative=True), speed=0.15)
        while arm.step().status == "following":
            pass
"""


def script(folder):
    """A user's own script drives the arm through `connect`, along two paths."""
    bench = Bench(folder)
    start = bench.tool
    with (folder / "output.txt").open("w") as output:
        command = [sys.executable, "-c", SCRIPT, bench.out]
        bench.process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT, env=bench.environment)
    assert bench.finish() == 0, bench.output
    run = read_run(bench.out)
    assert run.outcome == "arrived" and [step["name"] for step in run.summary["program"]] == ["path 1", "path 2"]
    assert np.linalg.norm(bench.tool - start - [0, 0.1, -0.05]) < 0.003
    assert bench.speed < AT_REST and not bench.controller.refusals


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
