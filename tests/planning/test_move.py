"""`Controller.plan_move`, judged on the motion that follows it and on exact geometry."""

import threading

import numpy as np
import pytest
from closed_loop import Arm, drive, drive_plant
from scipy.spatial.transform import Rotation

from rmpcc_gen import Box, Capsule, Envelope, InputError, Mesh, NoPlan, Plan, Plane, PointCloud, Sphere
from rmpcc_gen.plants.mujoco import MujocoPlant
from rmpcc_gen.runtime.planner import labelled, planner_of

ARMS = {name: Arm(name) for name in ("panda", "ur5")}
PANDA = ARMS["panda"]
LEFT, RIGHT = (np.array([turn, 0.3, 0, -1.9, 0, 2.2, 0.8]) for turn in (0.9, -0.9))
WALL = Box((0.6, 0, 0.25), (0.5, 0.02, 0.5), name="wall")


def pose_of(arm, q):
    (position,), turn = arm.tool(q)
    return {"position": position, "orientation": turn.as_quat()[0]}


def made(controller, start, move, speed, obstacles=(), **terms):
    controller.reset()
    controller.follow(move, speed, **terms)
    rows, steps = drive(controller, start, 30, lambda t: obstacles)
    assert [step.status for step in steps] == ["following"] * (len(steps) - 1) + ["arrived"]
    return rows


def cluttered(arm, random):
    """Two clear postures, and boxes of which one is in the straight way between them."""
    geometry = arm.geometry
    while True:
        ends = arm.home + random.uniform(-1.2, 1.2, (2, arm.robot.n))
        middle = arm.tool(ends.mean(axis=0))[0][0]
        cell = [Box(middle + spread * random.normal(size=3), random.uniform(0.05, 0.2, 3)) for spread in (0, 0.3, 0.3)]
        inside = ((ends > arm.robot.lower + 0.1) & (ends < arm.robot.upper - 0.1)).all()
        own = min(min(geometry.self_distance(q) - 0.01, geometry.capsule_distances(q).min(initial=1)) for q in ends)
        if inside and own > 0.008 and min(geometry.clearance(q, cell) for q in ends) > 0.02:
            return *ends, cell


@pytest.mark.parametrize("name", ARMS)
@pytest.mark.parametrize("seed", range(4))
def test_a_move_to_a_pose_goes_round_what_is_in_the_way(load, name, seed):
    arm, controller = ARMS[name], load(name)
    start, end, cell = cluttered(arm, np.random.default_rng(seed))
    move = controller.plan_move(start, **pose_of(arm, end), obstacles=cell)
    rows = made(controller, start, move, 1.0, cell)
    positions, turns = arm.tool([rows[-1], end])
    assert isinstance(move, Plan) and arm.within_limits(rows) and arm.tool_motion(rows)[0] < 1.05
    assert np.linalg.norm(positions[0] - positions[1]) < 3e-4 and (turns[0].inv() * turns[1]).magnitude() < 1e-3
    assert arm.clearance(rows[::3], lambda t: cell) > 0.01 < min(map(arm.geometry.self_distance, rows[::3]))
    assert 0.01 * len(rows) == pytest.approx(move.seconds(1.0), rel=0.25)


def wall_as(kind):
    y, z = np.meshgrid(np.linspace(0.35, 0.85, 60), np.linspace(0, 0.5, 60))
    corners = [[0.35, 0, 0], [0.85, 0, 0], [0.85, 0, 0.5], [0.35, 0, 0.5]]
    return {
        "box": lambda: WALL,
        "sphere": lambda: Sphere((0.6, 0, 0.3), 0.15),
        "capsule": lambda: Capsule((0.6, 0, 0), (0.6, 0, 0.45), 0.05),
        "mesh": lambda: Mesh(corners, [[0, 1, 2], [0, 2, 3]]),
        "cloud": lambda: PointCloud(np.c_[y.ravel(), 0 * y.ravel(), z.ravel()]),
    }[kind]()


@pytest.mark.parametrize("kind", ["box", "sphere", "capsule", "mesh", "cloud"])
def test_a_move_to_joints_clears_each_kind_of_obstacle(load, kind):
    controller, cell = load("panda"), [wall_as(kind), Plane((0, 0, -0.02), (0, 0, 1))]
    assert PANDA.geometry.clearance((LEFT + RIGHT) / 2, cell[:1]) < 0.005
    move = controller.plan_move(LEFT, joints=RIGHT, obstacles=cell)
    assert min(PANDA.geometry.clearance(q, cell[:1]) for q in move.postures) > 0.0125
    assert made(controller, LEFT, move, 1.0, cell)[-1] == pytest.approx(RIGHT, abs=1e-3)


def test_the_tool_keeps_the_speed_of_the_job_until_the_joints_cannot(load):
    controller = load("panda")
    move = controller.plan_move(LEFT, joints=RIGHT)
    runs = {speed: made(controller, LEFT, move, speed) for speed in (0.1, 0.3, 0.8, 2, 10)}
    for speed in (0.1, 0.3, 0.8):
        speeds = np.linalg.norm(np.diff(PANDA.tool(runs[speed])[0], axis=0), axis=1) / 0.01
        assert speeds.max() < 1.03 * speed and np.median(speeds) > 0.9 * speed
    top, acceleration = 0.9 * PANDA.robot.velocity[0], 0.5 * PANDA.robot.acceleration[0]
    assert 0.01 * len(runs[10]) <= 0.01 * len(runs[2]) + 0.02 < 1.4 * (1.8 / top + top / acceleration)
    assert np.abs(runs[2][:, 1:] - LEFT[1:]).max() < 0.02


def test_a_move_keeps_to_its_envelope_its_turn_speed_and_the_override(load):
    controller = load("panda")
    move = controller.plan_move(LEFT, joints=RIGHT, obstacles=[WALL])
    rows = made(controller, LEFT, move, 2, [WALL], envelope=Envelope(speed=0.4, acceleration=1.0, arm_speed=0.5))
    speed, acceleration = PANDA.tool_motion(rows)
    assert 0.3 < speed <= 0.4 and acceleration <= 1.0 and PANDA.link_speeds(rows).max() <= 0.5
    turns = PANDA.tool(made(controller, LEFT, move, 2, [WALL], turn_speed=0.5))[1]
    assert (turns[:-1].inv() * turns[1:]).magnitude().max() / 0.01 == pytest.approx(0.5, rel=0.05)
    controller.reset()
    controller.follow(move, 0.6)
    controller.override = 0.5
    assert PANDA.tool_motion(drive(controller, LEFT, 3, lambda t: [WALL])[0])[0] == pytest.approx(0.3, rel=0.05)


def test_a_move_at_full_speed_stays_clear_on_an_arm_that_lags(load):
    controller = load("panda")
    controller.follow(controller.plan_move(LEFT, joints=RIGHT, obstacles=[WALL]), 2)
    rows, steps = drive_plant(controller, MujocoPlant(PANDA.robot, LEFT, 0.01), 3, lambda t, q: [WALL])
    assert steps[-1].status == "arrived" and PANDA.clearance(rows[::2], lambda t: [WALL]) > 0.01


@pytest.mark.parametrize("max_speed", [None, 1.0])
def test_what_the_plan_did_not_know_stops_a_move_until_it_goes(load, max_speed):
    controller = load("panda")
    ball = Sphere(PANDA.tool((LEFT + RIGHT) / 2)[0][0], 0.08, **({"max_speed": max_speed} if max_speed else {}))
    controller.follow(controller.plan_move(LEFT, joints=RIGHT), 2)
    rows, steps = drive(controller, LEFT, 15, lambda t: [ball] if t < 8 else [])
    assert PANDA.clearance(rows[:800:2], lambda t: [ball]) > 0.01 and steps[790].status == "blocked"
    assert steps[-1].status == "arrived" and PANDA.within_limits(rows)


def test_a_move_passes_through_a_singularity_and_may_end_in_one(load):
    arm, controller = ARMS["ur5"], load("ur5")
    upright, flipped = np.array([0, -np.pi / 2, 0, -np.pi / 2, 0, 0]), arm.home * [1, 1, 1, 1, -1, 1]
    for end in (upright, flipped):
        rows = made(controller, arm.home, controller.plan_move(arm.home, joints=end), 1.0)
        assert rows[-1] == pytest.approx(end, abs=1e-3) and min(map(arm.robot.manipulability, rows)) < 0.002


@pytest.mark.parametrize("length", [0, 1e-5, 0.002, 0.05])
def test_a_short_move_goes_straight_there_and_keeps_the_orientation(load, length):
    controller, (tip,) = load("panda"), PANDA.tool(LEFT)[0]
    table = [Box(tip - [0, 0, 0.08], (0.3, 0.3, 0.1))]
    move = controller.plan_move(LEFT, position=tip + [length, 0, 0], obstacles=table)
    rows = made(controller, LEFT, move, 0.5, table)
    assert max(PANDA.from_line(rows, np.array([length, 0, 0]), LEFT)) < 0.1 * length + 1e-4
    assert np.abs(rows - LEFT).max() < 5 * length + 1e-4 and len(rows) < 100
    assert move.path.poses(move.path.length)[0] == pytest.approx(tip + [length, 0, 0], abs=2e-5)


def test_a_free_axis_spares_the_spin(load):
    controller, pose = load("panda"), pose_of(PANDA, LEFT + [0.2, 0, 0, 0, 0, 0, -2])
    move = controller.plan_move(LEFT, **pose, free_axis=True)
    axis = PANDA.tool(move.postures[-1])[1].apply([0, 0, 1])[0]
    assert axis == pytest.approx(Rotation.from_quat(pose["orientation"]).apply([0, 0, 1]), abs=1e-4)
    assert np.abs(move.postures[-1] - LEFT).max() < 0.25


def test_a_move_leaves_a_margin_that_it_starts_in(load):
    controller, (tip,) = load("panda"), PANDA.tool(LEFT)[0]
    cell = [Box(tip - [0, 0, 0.063], (0.3, 0.3, 0.1)), WALL]
    before = PANDA.geometry.clearance(LEFT, cell)
    rows = made(controller, LEFT, controller.plan_move(LEFT, joints=RIGHT, obstacles=cell), 1.0, cell)
    assert 0 < before < 0.01 and PANDA.clearance(rows, lambda t: cell) > before - 5e-4
    assert PANDA.clearance(rows[::2], lambda t: [WALL]) > 0.01


def test_a_move_repeats_with_its_seed_and_has_a_time_limit(load):
    controller, terms = load("panda"), {**pose_of(PANDA, RIGHT), "obstacles": [WALL]}
    first, second, other = (controller.plan_move(LEFT, **terms, seed=seed).postures for seed in (3, 3, 4))
    assert np.array_equal(first, second) and not np.array_equal(first, other)
    with pytest.raises(NoPlan, match="no plan was found in 1e-06 s"):
        controller.plan_move(LEFT, **terms, time_limit=1e-6)


def test_planning_on_another_thread_changes_neither_the_steps_nor_the_plans(load):
    controller = load("panda")
    planner = planner_of(controller, Arm().geometry, labelled([WALL]))
    move, plans = planner.moves.to_posture(LEFT, RIGHT), []
    alone = made(controller, LEFT, move, 0.3, [WALL])
    thread = threading.Thread(target=lambda: plans.extend(planner.moves.to_posture(LEFT, RIGHT) for _ in range(10)))
    thread.start()
    beside = made(controller, LEFT, move, 0.3, [WALL])
    thread.join()
    assert np.array_equal(alone, beside) and len(plans) == 10
    assert all(np.array_equal(each.postures, move.postures) for each in plans)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"position": [2, 0, 0.5]}, r"\[2.0, 0.0, 0.5\] is out of reach"),
        ({"position": [0.6, 0, 0.3], "obstacles": [WALL]}, r"no posture .* in collision: .* obstacles\[0\] \(wall\)"),
        ({"joints": (LEFT + RIGHT) / 2, "obstacles": [WALL]}, r"end is in collision: .* overlaps obstacles\[0\]"),
        ({"joints": [3.2, 0, 0, -2, 0, 2, 0]}, r"end is past a joint limit: joint 1 \(panda_joint1\)"),
        ({"joints": [0, 0.5, 0, -3, 0, 1.2, 0]}, "end is (in|near) self-collision"),
    ],
)
def test_an_end_that_cannot_be_reached_is_refused_with_its_cause(load, terms, message):
    with pytest.raises(NoPlan, match=message):
        load("panda").plan_move(LEFT, **terms)


def test_where_there_is_no_way_the_search_ends_and_names_what_is_in_the_straight_one(load):
    posts = [Box((0.12 * x, 0, 0.5), (0.01, 0.01, 2), name="post") for x in (-1.6, 1.6)]
    ceiling = Plane((0, 0, 0.72), (0, 0, -1))
    lying = np.array([np.pi / 2, 1.2, 0, -0.6, 0, 1.8, 0.8])
    with pytest.raises(NoPlan, match=r"no clear way was found; the straight one is in collision: .*\(post\)"):
        load("panda").plan_move(lying, joints=lying * [-1, 1, 1, 1, 1, 1, 1], obstacles=[*posts, ceiling])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "either as `position` and `orientation`, or as `joints`"),
        ({"joints": RIGHT, "position": [0.5, 0, 0.5]}, "either as"),
        ({"joints": RIGHT, "free_axis": True}, "`free_axis` is for a pose"),
        ({"joints": [0, 0]}, "joints must be 7 finite numbers"),
        ({"position": [0.5, np.nan, 0]}, "position must be 3 finite numbers"),
        ({"orientation": [0, 0, 1.57]}, "orientation must be 4 finite numbers, a quaternion"),
        ({"orientation": [0, 0, 0, 0]}, "must have length 1"),
        ({"joints": RIGHT, "q": LEFT * 60}, "q: .* is past the joint limit"),
        ({"joints": RIGHT, "obstacles": [Sphere((np.nan, 0, 0), 0.1)]}, "not finite"),
        ({"joints": RIGHT, "seed": 0.5}, "seed must be"),
    ],
)
def test_senseless_arguments_are_refused(load, terms, message):
    with pytest.raises(InputError, match=message):
        load("panda").plan_move(**{"q": LEFT} | terms)


def test_an_arm_that_is_not_where_its_move_starts_does_not_move(load):
    controller = load("panda")
    controller.follow(controller.plan_move(LEFT, joints=RIGHT), 1.0)
    step = controller.step(RIGHT)
    assert step.status == "stopping" and "is not where the plan starts" in step.cause and not step.dq.any()
