"""Held parts and open fingers in the barriers, the planner and the guard, judged by Coal on the URDF's triangles."""

from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
from closed_loop import WIDE, Arm, drive, wild_commands
from triangles import Triangles, distance

from rmpcc_gen import Box, Capsule, Mesh, NoPlan, Plane, PointCloud, Sphere
from rmpcc_gen.errors import InputError
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.robot.meshes import CORNERS

SIDES = [(0, 1, 3), (0, 3, 2), (4, 6, 7), (4, 7, 5), (0, 4, 5), (0, 5, 1)]
SIDES += [(2, 3, 7), (2, 7, 6), (0, 2, 6), (0, 6, 4), (1, 5, 7), (1, 7, 3)]
BAR = (0.02, 0.4, 0.04)


@pytest.fixture(scope="module")
def arm():
    return Arm()


def pose_of(obstacle):
    return pin.XYZQUATToSE3([*obstacle._solid.centre, *obstacle._solid.quaternion])


def bar_at(arm, shift=(0, 0, 0)):
    return Box(arm.robot.tool_pose(arm.home).translation + shift, BAR, name="bar")


def carried(arm, held, rows):
    """Its pose in each row, if it was taken in the first."""
    relative = arm.robot.tool_pose(rows[0]).actInv(pose_of(held))
    return [arm.robot.tool_pose(q) * relative for q in rows]


def gaps(arm, held, rows, other):
    return np.array([distance(held._exact(), at, other._exact(), pose_of(other)) for at in carried(arm, held, rows)])


@pytest.mark.sanitised
@pytest.mark.parametrize("kind", ["box", "mesh", "cloud"])
def test_a_held_bar_stops_at_a_post_that_the_hand_would_pass(load, arm, kind):
    bar = bar_at(arm)
    given = {
        "box": bar,
        "mesh": Mesh(CORNERS * BAR, SIDES, bar.centre, name="bar"),
        "cloud": PointCloud(CORNERS * BAR, position=bar.centre, name="bar"),
    }[kind]
    post = Box(np.add(bar.centre, (0.07, 0.19, 0)), (0.02, 0.04, 0.1), name="post")
    controller = load("panda")
    controller.attach(given, arm.home, mass=0.5)
    controller.follow(arm.line((0.1, 0, 0)), speed=0.2)
    rows, steps = drive(controller, arm.home, 8, lambda t: [post, given], until="blocked")
    assert (steps[-1].status, steps[-1].cause) == ("blocked", "obstacle: post is near bar")
    assert 0.001 <= gaps(arm, bar, rows, post).min() < 0.003

    controller.detach("bar")
    assert drive(controller, rows[-1], 8, lambda t: [post])[1][-1].status == "arrived"


def test_a_part_is_lifted_off_its_table_and_put_down_again(load, arm):
    bar, controller = bar_at(arm, (0, 0, -0.008)), load("panda")
    table = Box(np.add(bar.centre, (0, 0, -0.04)), (0.2, 0.6, 0.04), name="table")
    controller.finger_width = 0.02
    controller.attach(bar, arm.home, mass=0.8)
    resting, _ = drive(controller, arm.home, 1, lambda t: [table], until=None)
    assert gaps(arm, bar, resting, table).max() < 0.002
    rows = resting
    for way in (0.1, -0.098):
        controller.follow(arm.line((0, 0, way), rows[-1]), speed=0.2)
        more, steps = drive(controller, rows[-1], 5, lambda t: [table])
        assert steps[-1].status == "arrived"
        rows = np.vstack([rows, more])
    found = gaps(arm, bar, rows, table)
    assert found.min() > -1e-5
    assert found.max() > 0.099
    assert 0.001 < found[-1] < 0.004


def test_a_planned_move_keeps_the_usual_margin_from_a_held_part(load, arm):
    bar, controller = bar_at(arm), load("panda")
    post = Box(np.add(bar.centre, (-0.08, 0.19, 0)), (0.02, 0.04, 0.1), name="post")
    controller.attach(bar, arm.home)
    move = controller.plan_move(arm.home, position=np.add(bar.centre, (-0.16, 0, 0)), obstacles=[post, bar])
    controller.follow(move, speed=0.3)
    rows, steps = drive(controller, arm.home, 10, lambda t: [post])
    assert steps[-1].status == "arrived"
    assert gaps(arm, bar, rows, post).min() > 0.01
    with pytest.raises(NoPlan, match=r"bar overlaps .*post"):
        controller.plan(arm.line((-0.16, 0, 0)), arm.home, [post])


def test_a_held_part_keeps_the_promise_to_a_person(load, arm):
    """The hand is out of the arm's reach, and only the bar's end comes near it."""
    bar, controller = replace(bar_at(arm), size=(0.02, 1.2, 0.04)), load("panda")
    hand = Sphere(np.add(bar.centre, (0.15, 0.58, 0)), 0.05, max_speed=1.0, name="hand")
    controller.attach(bar, arm.home)
    controller.follow(arm.line((0.15, 0, 0)), speed=0.3)
    rows, steps = drive(controller, arm.home, 4, lambda t: [hand])
    speeds = np.linalg.norm(np.diff(arm.tool(rows)[0], axis=0), axis=1) / controller.period
    needed = hand.max_speed * np.array([step.stop_time for step in steps])
    assert speeds.max() > 0.02
    assert (gaps(arm, bar, rows, hand)[1:] > needed - hand.max_speed * controller.period).all()
    assert "bar" in steps[-1].cause


@pytest.mark.parametrize(("width", "status"), [(0.0, "arrived"), (0.08, "blocked")])
def test_open_fingers_do_not_fit_where_closed_ones_do(load, arm, width, status):
    tool, controller = arm.robot.tool_pose(arm.home).translation, load("panda")
    walls = [Box(tool + np.array([0, side * 0.06, -0.08]), (0.1, 0.02, 0.1)) for side in (-1, 1)]
    controller.finger_width = width
    controller.follow(arm.line((0, 0, -0.045)), speed=0.1)
    rows, steps = drive(controller, arm.home, 6, lambda t: walls, until=status)
    truth = Triangles(arm.robot, width)
    assert steps[-1].status == status
    assert min(truth.distance(rows[-1], wall._exact(), pose_of(wall)) for wall in walls) > 0.01


def test_open_fingers_go_round_a_part_and_closed_ones_stop_above_it(load, arm):
    part = Box(bar_at(arm, (0, 0, -0.06)).centre, (0.1, 0.02, 0.04), margin=0.001)
    for width, status in ((0.06, "arrived"), (0.0, "blocked")):
        controller = load("panda")
        controller.finger_width = width
        controller.follow(arm.line((0, 0, -0.052)), speed=0.1)
        assert drive(controller, arm.home, 6, lambda t: [part], until=status)[1][-1].status == status


@pytest.mark.parametrize("seed", range(6))
def test_under_wild_commands_a_held_part_meets_neither_the_cell_nor_the_arm(load, seed):
    name = ("panda", "ur5")[seed % 2]
    arm, controller, rng = Arm(name), load(name), np.random.default_rng(seed)
    tool, width = arm.robot.tool_pose(arm.home), 0.08 * (name == "panda")
    centre, along = tool.act(np.array([0, 0, 0.06])), tool.rotation @ (*rng.normal(size=2), 0)
    along *= 0.3 / np.linalg.norm(along)
    held = [
        Capsule(centre - along, centre + along, 0.015, name="rod"),
        Box(centre, (0.5, 0.2, 0.02), pin.SE3ToXYZQUAT(tool)[3:], name="tray"),
        Sphere(centre + along / 2, 0.05, name="ball"),
    ][seed // 2]
    cell = [Box(centre - (0, 0, 0.12), (1.0, 1.0, 0.05)), Sphere(centre + 1.4 * along, 0.06)]
    cell[0] = replace(cell[0], centre=np.add(cell[0].centre, (0.35, 0, 0)))
    if width:
        controller.finger_width = width
    controller.attach(held, arm.home, mass=0.3)
    controller.follow(arm.line((0, 0, 0.01)), speed=0.1, envelope=WIDE)
    change = wild_commands(controller, rng)
    rows, _ = drive(controller, arm.home, 60, lambda t: change(t) or cell, until=None)
    rows, truth = rows[::4], Triangles(arm.robot, width)
    to_cell = min(gaps(arm, held, rows, each).min() for each in cell)
    poses = zip(rows[::3], carried(arm, held, rows[::3]), strict=True)
    to_arm = min(truth.distance(q, held._exact(), at, arm.robot.n - 1) for q, at in poses)
    assert 0.0009 < min(to_cell, to_arm) < 0.012  # so the commands did test the guard


def test_a_grip_can_be_given_to_another_controller_and_outlasts_a_reset(load, arm):
    first, second = load("panda"), load("panda")
    ball = Sphere(np.add(bar_at(arm).centre, (0, 0.3, 0)), 0.05)
    bare = second.estimate(arm.home, [ball])
    first.finger_width = 0.02
    first.attach(bar_at(arm), arm.home, 0.2)
    assert second.estimate(arm.home, [ball]) == bare
    second.grip = first.grip
    second.reset()
    assert second.finger_width == 0.02
    assert second.estimate(arm.home, [ball])[1] == pytest.approx(0.05, abs=1e-4)
    assert second.estimate(arm.home, [replace(ball, may_touch=["bar"])])[1] > 0.1
    second.grip = Grip()
    assert second.estimate(arm.home, [ball]) == bare


def test_what_cannot_be_held_is_refused_and_changes_nothing(load, arm):
    controller, bar = load("panda"), bar_at(arm)
    controller.attach(bar, arm.home)
    refusals = [
        (replace(bar, name=None), 0, "needs a `name`"),
        (Plane((0, 0, 0), (0, 0, 1), name="floor"), 0, "not Plane"),
        (bar, 0, "bar is held already"),
        (replace(bar, name="panda_hand"), 0, "name of a link"),
        (replace(bar, name="lost", centre=(np.nan, 0, 0)), 0, "not finite"),
        (replace(bar, name="light"), -1, "mass"),
        (replace(bar, name="anvil"), 40, r"cannot hold anvil, of 40 kg.*joint \d \(panda_joint\d\) needs a torque"),
    ]
    for obstacle, mass, message in refusals:
        with pytest.raises(InputError, match=message):
            controller.attach(obstacle, arm.home, mass)
    with pytest.raises(InputError, match="cup is not held; the arm holds bar"):
        controller.detach("cup")
    with pytest.raises(InputError, match=r"from 0 to 0\.08 m"):
        controller.finger_width = 60
    with pytest.raises(InputError, match="ur5 has no fingers"):
        load("ur5").finger_width = 0.01
    assert [held.name for held in controller.grip.held] == ["bar"]
    for number in range(6):
        controller.attach(replace(bar, name=f"bar {number}"), arm.home)
    with pytest.raises(InputError, match="holds 7 parts"):
        controller.attach(replace(bar, name="one more"), arm.home)
