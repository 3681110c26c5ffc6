"""The node's frames, obstacles, paths and orders, with no ROS."""

import math
import sys
from concurrent.futures import Future
from dataclasses import replace
from types import SimpleNamespace as Fields

import numpy as np
import pinocchio as pin
import pytest
from ros2 import messages
from ros2.messages import SECOND, marker, markers

from rmpcc_gen import Box, Capsule, InputError, Sphere
from rmpcc_gen.errors import SetupError
from rmpcc_gen.node.frames import Frames
from rmpcc_gen.node.job import Job
from rmpcc_gen.node.marker_shapes import CUBE, CUBE_LIST, CYLINDER, LINE_LIST, LINE_STRIP, SPHERE, SPHERE_LIST
from rmpcc_gen.node.marker_source import DELETE, DELETEALL, MarkerSource
from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.node.path_builder import PathBuilder
from rmpcc_gen.node.path_making import PathMaker, poses_of
from rmpcc_gen.node.sources import combined
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.model import Robot

NOW = 1_800_000_000 * SECOND
QUARTER = (0, 0, math.sqrt(0.5), math.sqrt(0.5))  # a quarter turn about z
GRAPH = Fields(node=None, now=lambda: NOW)


def later(seconds):
    return NOW + round(seconds * SECOND)


@pytest.fixture
def frames(monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_ros", None)
    return Frames(GRAPH, "base_link")


@pytest.fixture
def tf2(monkeypatch):
    """Frames, with a stand-in for tf2. `camera` is static, and `cart` has come along x at 1 m/s until NOW."""

    class Buffer:
        def lookup_transform(self, target, source, time):
            assert target == "base_link"
            if source not in known or (source == "cart" and time > NOW):
                raise LookupError(f"{source} is not known then")
            stamp = time or (NOW if source == "cart" else 0)
            position, turn = known[source](stamp)
            placed = Fields(translation=messages.vector(position), rotation=messages.vector(turn))
            return Fields(header=messages.header(target, stamp), transform=placed)

    known = {"camera": lambda _: ((0, 0, 1), QUARTER), "cart": lambda t: (((t - NOW) / SECOND, 0, 0), (0, 0, 0, 1))}
    module = Fields(Buffer=Buffer, TransformListener=lambda *_: None, TransformException=LookupError)
    monkeypatch.setitem(sys.modules, "tf2_ros", module)
    monkeypatch.setitem(sys.modules, "rclpy.time", Fields(Time=lambda nanoseconds=0: nanoseconds))
    return Fields(frames=Frames(GRAPH, "base_link"), known=known)


def source_of(frames, *each, static=False, **parameters):
    source = MarkerSource("/obstacles", frames, NodeParameters(**parameters), static)
    source.take(markers(*each), NOW)
    return source


def names(source, seconds=0):
    return [obstacle.name for obstacle in source.look(later(seconds)).obstacles]


@pytest.mark.parametrize(("robot", "frame"), [("ur5", "base_link"), ("panda_on_base", "panda_link0")])
def test_the_base_is_the_arms_own_link(robot, frame):
    robot = Robot(load_robot(robot))
    assert NodeParameters().base_of(robot) == frame
    assert NodeParameters(joint_prefix="left_").base_of(robot) == f"left_{frame}"
    assert NodeParameters(joint_prefix="left_", base_frame="/cell").base_of(robot) == "cell"


POINTS = [(0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1)]
TURNED = [(1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0, 1)]


@pytest.mark.parametrize(
    ("kind", "scale", "expected"),
    [
        (SPHERE, (0.1, 0.4, 0.2), [Sphere((1, 0, 0), 0.2)]),
        (CUBE, (0.1, 0.4, 0.2), [Box((1, 0, 0), (0.1, 0.4, 0.2), QUARTER)]),
        (CYLINDER, (0.1, 0.1, 1), [Capsule((1, 0, -0.5), (1, 0, 0.5), 0.05)]),
        (CYLINDER, (1, 1, 0.1), [Box((1, 0, 0), (1, 1, 0.1), QUARTER)]),
        (SPHERE_LIST, (0.2, 0.2, 0.2), [Sphere(point, 0.1) for point in TURNED]),
        (CUBE_LIST, (0.1, 0.2, 0.3), [Box(point, (0.1, 0.2, 0.3), QUARTER) for point in TURNED]),
        (LINE_STRIP, (0.2, 0, 0), [Capsule(*TURNED[first : first + 2], 0.1) for first in (0, 1, 2)]),
        (LINE_LIST, (0.2, 0, 0), [Capsule(*TURNED[first : first + 2], 0.1) for first in (0, 2)]),
    ],
)
def test_a_marker_becomes_the_shapes_that_enclose_it(frames, kind, scale, expected):
    view = source_of(frames, marker(kind, (1, 0, 0), scale, turn=QUARTER, points=POINTS)).look(later(60))
    assert not view.doubt and list(map(type, view.obstacles)) == list(map(type, expected))
    for found, wanted in zip(view.obstacles, expected, strict=True):
        named = replace(wanted, name=found.name)  # a record holds the name's hash
        assert np.frombuffer(found._record) == pytest.approx(np.frombuffer(named._record))


def test_markers_are_added_replaced_deleted_and_expire(frames):
    source = source_of(frames, marker(id=1), marker(id=2), marker(ns="tools"), marker(ns="", id=7, lifetime=1))
    assert names(source, 0.9) == ["things/1", "things/2", "tools/1", "7"]
    source.take(markers(marker(id=1, action=DELETE), marker(CUBE, id=2)), later(0.9))
    assert names(source, 1.1) == ["things/2", "tools/1"] and isinstance(source.look(later(1.1)).obstacles[0], Box)
    source.take(markers(marker(ns="things", action=DELETEALL)), later(2))
    assert names(source, 2) == ["tools/1"]
    source.take(markers(marker(ns="", action=DELETEALL, frame="")), later(3))
    assert source.look(later(3)) == ([], "", None)


@pytest.mark.parametrize("clears", [False, True])
def test_a_marker_that_moves_is_tracked_and_then_stays_where_it_was_put(frames, clears):
    source = source_of(frames)
    for frame in range(31):
        moved = marker(at=(1, 0.01 * frame, 0), stamp=later(frame / 30))
        source.take(markers(*[marker(action=DELETEALL)] * clears, moved), later(frame / 30 + 0.02))
    (seen,) = source.look(later(1.02)).obstacles
    assert seen.velocity == pytest.approx((0, 0.3, 0), abs=0.005) and seen.age >= 0.02
    assert source.look(later(2)).obstacles == [Sphere((1, 0.3, 0), 0.1)]


def test_a_marker_with_a_max_speed_outlives_its_lifetime_and_grows_old(frames):
    person = marker(ns="people/left", stamp=later(-0.05), lifetime=0.1)
    source = source_of(frames, person, marker(ns="peoples", lifetime=0.1), max_speed={"people": 1.6})
    assert [obstacle.max_speed for obstacle in source.look(NOW).obstacles] == [1.6, None]
    (seen,) = source.look(later(10)).obstacles
    assert seen.age == pytest.approx(10.05) and seen.centre == (1, 0, 0)
    source.take(markers(marker(ns="people/left", action=DELETE)), later(10))
    assert names(source, 10) == []


def test_silence_is_a_doubt_where_it_is_asked_for_or_there_is_a_max_speed(frames):
    assert not source_of(frames).look(later(100)).doubt
    assert not source_of(frames, marker(), max_speed=2, static=True).look(later(100)).doubt
    assert "silent" in MarkerSource("/obstacles", frames, NodeParameters(max_speed=2)).look(NOW).doubt
    for parameters in ({"max_speed": 2}, {"obstacle_timeout": 0.5}):
        source = source_of(frames, **parameters)
        assert not source.look(later(0.4)).doubt
        assert source.look(later(0.6)).doubt == "obstacles: /obstacles: silent for more than 0.5 s"


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"kind": 10}, "its type MESH_RESOURCE is no obstacle"),
        ({"action": 1}, "its action 1 is none of"),
        ({"frame": "map"}, "it is in the frame map, and without tf2_ros only base_link can be taken"),
        ({"frame": ""}, "it has no frame_id"),
        ({"scale": (0, 0, 0)}, "its scale must be above 0"),
        ({"scale": (1, math.nan, 1)}, "its scale must be above 0"),
        ({"turn": (0, 0, 0, 0)}, "a quaternion of length 1"),
        ({"at": (math.nan, 0, 0)}, "centre.0, in metres"),
        ({"at": (0, 500, 0)}, "centre.1, in metres"),
        ({"kind": LINE_LIST, "points": POINTS[:3]}, "the end of no line"),
        ({"kind": CUBE_LIST, "points": POINTS * 300}, "1200 points are more than the limit"),
        ({"stamp": 0}, "its stamp must be the time at which it was seen"),
        ({"stamp": later(5)}, "its stamp must be the time at which it was seen"),
    ],
)
def test_a_marker_that_cannot_be_taken_is_a_doubt_until_it_is_mended(frames, fields, words):
    good, bad = marker(id=2, stamp=NOW), marker(**{"stamp": NOW} | fields)
    source = source_of(frames, bad, good, max_speed=1, obstacle_timeout=0)
    source.take(markers(good), later(1))
    view = source.look(later(60))
    assert view.doubt.startswith("obstacles: /obstacles: marker things/1 is refused: ") and words in view.doubt
    assert names(source, 60) == ["things/2"]
    source.take(markers(marker(stamp=later(60))), later(60))
    assert not source.look(later(60)).doubt and len(names(source, 60)) == 2


def test_too_many_obstacles_are_a_doubt(frames):
    sources = [source_of(frames, marker(SPHERE_LIST, points=POINTS * 150)) for _ in range(2)]
    assert not combined(sources[:1], NOW).doubt
    assert combined(sources, NOW).doubt == "obstacles: there are more than 1024"
    source = source_of(frames, *(marker(id=number) for number in range(1025)))
    assert "more than 1024 markers" in source.look(NOW).doubt
    source.take(markers(marker(ns="", action=DELETEALL)), NOW)
    assert not source.look(NOW).doubt


def test_a_marker_in_another_frame_is_placed_as_that_was_at_its_stamp(tf2):
    box = marker(CUBE, frame="/camera", frame_locked=True)
    view = source_of(tf2.frames, box, marker(id=2, frame="cart", stamp=later(-0.25))).look(NOW)
    assert view.obstacles[0].centre == pytest.approx((0, 1, 1)) and view.obstacles[0].orientation == pytest.approx(
        QUARTER
    )
    assert view.obstacles[1].centre == pytest.approx((0.75, 0, 0)) and not view.doubt
    assert not source_of(tf2.frames, marker(frame="cart", stamp=later(0.02))).look(NOW).doubt
    assert "older than the message" in source_of(tf2.frames, marker(frame="cart", stamp=later(1))).look(NOW).doubt
    assert "frame_locked" in source_of(tf2.frames, marker(frame="cart", frame_locked=True)).look(NOW).doubt


def test_a_marker_is_a_doubt_until_its_transform_comes(tf2):
    source = source_of(tf2.frames, marker(frame="table"))
    assert "no transform from table to base_link" in source.look(later(1)).doubt
    tf2.known["table"] = tf2.known["camera"]
    view = source.look(later(2))
    assert not view.doubt and view.obstacles[0].centre == pytest.approx((0, 1, 1))


@pytest.fixture(scope="module")
def home(ur5):
    return pin.SE3ToXYZQUAT(ur5.tool_pose(ur5.home))


def made(robot, frames, message, **parameters):
    poses = poses_of("/path", message)
    maker = PathMaker(robot.config, NodeParameters(**parameters), "smooth")
    return maker.make("/path", poses, frames.placement(poses.frame, poses.stamp), robot.home)


def line(pose, way=(0, -0.2, 0), frame="base_link"):
    ends = [messages.pose(pose[:3], pose[3:]), messages.pose(pose[:3] + way, pose[3:])]
    return Fields(header=messages.header(frame), poses=ends)


def stamped(message, *frames):
    poses = [
        Fields(header=messages.header(frame), pose=pose) for frame, pose in zip(frames, message.poses, strict=True)
    ]
    return Fields(header=message.header, poses=poses)


def test_a_path_in_another_frame_is_transformed(ur5, tf2, home):
    seen = pin.SE3ToXYZQUAT(pin.XYZQUATToSE3([0, 0, 1, *QUARTER]).inverse() * pin.XYZQUATToSE3(home))
    for message in (line(seen, frame="camera"), stamped(line(seen, frame=""), "camera", "")):
        path = made(ur5, tf2.frames, message)
        assert path.positions == pytest.approx(home[:3] + np.array([(0, 0, 0), (0.2, 0, 0)]))
        assert np.abs(path.quaternions @ home[3:]) == pytest.approx(1)


def test_a_path_that_cannot_be_followed_is_refused(ur5, frames, home):
    unset = np.r_[home[:3], 0, 0, 0, 1]
    for message, words in [
        (stamped(line(home), "base_link", "map"), "/path: its poses must share one frame"),
        (line(home, frame=""), "it has no frame_id"),
        (line(home, (0, math.nan, 0)), "/path, pose 1: positions must be finite"),
        (line(home, (0, 3, 0)), "/path, pose.* out of reach of ur5"),
        (line(unset), "every orientation is still the default"),
    ]:
        with pytest.raises(InputError, match=words):
            made(ur5, frames, message)
    assert made(ur5, frames, line(unset), keep_orientation=True).quaternions is None


def test_a_path_process_that_has_died_is_named(ur5, frames):
    builder = PathBuilder(ur5.config, NodeParameters(), "smooth", frames)
    try:
        builder._process.kill()
        with pytest.raises(SetupError, match="has died"):
            builder.submit("/path", dict, b"", ur5.home).result(60)
    finally:
        builder.close()


def test_the_arm_goes_on_while_a_path_is_made_and_stops_if_it_is_refused(ur5, frames, home, load):
    controller, q = load("ur5"), ur5.home.copy()
    job = Job(controller, NodeParameters(), pytest.fail)

    def after(seconds):
        for _ in range(round(seconds / controller.period)):
            job.update()
            step = controller.step(q)
            q[:] += controller.period * step.dq
        return job.state(step)[0], np.abs(step.dq).max() > 0.01

    first, cancelled, refused = Future(), Future(), Future()
    path = made(ur5, frames, line(home, (0, -0.4, 0)))
    assert after(3) == ("idle", False)
    job.expect(cancelled)
    cancelled.set_running_or_notify_cancel()
    job.cancel()
    cancelled.set_result(path)
    assert after(0.5) == ("idle", False)
    job.expect(first)
    first.set_result(path)
    assert after(0.5) == ("following", True)
    job.expect(refused)
    assert after(0.5) == ("preparing", True)
    refused.set_exception(InputError("/path: out of reach"))
    assert after(1) == ("refused", False)
    job.set_override(1.0)
    job.set_paused(False)
    assert after(0.5) == ("refused", False) and job.accepted == 1


def test_no_two_markers_share_a_name(frames):
    namespaces = ["", "/", "a", "/a", "x" * 50, "x" * 51]
    each = [marker(SPHERE_LIST, ns=ns, id=-(2**31), points=[(0, 0, 0)] * 2) for ns in namespaces]
    sources = [MarkerSource("/obstacles", frames, NodeParameters(), static) for static in (False, True)]
    for source in sources:
        source.take(markers(*each), NOW)
    view = combined(sources, NOW)
    assert not view.doubt and len({obstacle.name for obstacle in view.obstacles}) == 24
