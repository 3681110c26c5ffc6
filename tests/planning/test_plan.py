"""`Controller.plan`, judged on the motion that follows it and on exact geometry."""

import re

import numpy as np
import pinocchio as pin
import pytest
from closed_loop import Arm, drive, drive_plant
from scipy.interpolate import CubicSpline

from rmpcc_gen import Box, Controller, InputError, NoPlan, Sphere, ToolPath
from rmpcc_gen.plants.mujoco import MujocoPlant
from rmpcc_gen.robot.config import Payload, load_robot
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.scenario import load_scenario

ARMS = {name: Arm(name) for name in ("panda", "ur5")}
PANDA = ARMS["panda"]
FLOOR = Box((0, 0, -0.15), (3, 3, 0.1))


def traced(arm, rows, **options):
    positions, turns = arm.tool(rows)
    return ToolPath(positions, turns.as_quat(), **options)


def hidden_task(arm, random):
    """The tool's trace of a sound joint motion, and a box near that motion."""
    robot, geometry = arm.robot, arm.geometry
    lower, upper = robot.lower.clip(-4) + 0.15, robot.upper.clip(max=4) - 0.15
    while True:
        corners = random.uniform(lower, upper) + np.cumsum(random.normal(0, 0.4, (4, robot.n)), axis=0)
        rows = CubicSpline(np.arange(4), corners)(np.linspace(0, 3, 200))
        box = Box(random.uniform((-0.7, -0.7, 0.1), (0.7, 0.7, 1)), (0.15, 0.15, 0.15))
        if (rows < lower).any() or (rows > upper).any() or min(map(robot.manipulability, rows[::5])) < 0.03:
            continue
        gaps = np.array([[geometry.clearance(q, [each]) for each in (box, FLOOR)] for q in (arm.home, *rows[::5])])
        if gaps.min() > 0.04 and gaps[:, 0].min() < 0.15 and min(map(geometry.self_distance, rows[::5])) > 0.015:
            return traced(arm, rows), [box, FLOOR]


@pytest.mark.parametrize("name", ARMS)
@pytest.mark.parametrize("seed", range(3))
def test_a_feasible_path_is_done_from_home(load, name, seed):
    arm, controller = ARMS[name], load(name)
    path, obstacles = hidden_task(arm, np.random.default_rng(seed))
    plan = controller.plan(path, arm.home, obstacles)
    controller.follow(plan, 0.15)
    rows, steps = drive(controller, arm.home, 60, lambda t: obstacles)
    joining = np.array([step.mode == "joining" for step in steps])
    first = np.flatnonzero(joining)[-1] + 1
    assert {step.status for step in steps[:-1]} == {"following"} and steps[-1].status == "arrived"
    assert max(step.s for step in steps[:first]) < 1e-4 and 0.01 * first == pytest.approx(plan.approach_time, rel=0.2)
    assert arm.within_limits(rows) and arm.tool_motion(rows[:first])[0] <= 0.25
    assert arm.clearance(rows[::5], lambda t: obstacles) >= 0.01 <= min(map(arm.geometry.self_distance, rows[::5]))
    on_path = path.poses([step.s for step in steps[first:]])[0]
    assert np.linalg.norm(arm.tool(rows[first + 1 :])[0] - on_path, axis=1).max() < 1.5e-3


def test_a_plan_repeats_with_its_seed_and_has_a_time_limit(load):
    controller, (path, obstacles) = load("panda"), hidden_task(PANDA, np.random.default_rng(0))
    first, second = (controller.plan(path, PANDA.home, obstacles, seed=4) for _ in range(2))
    assert np.array_equal(first.postures, second.postures) and np.array_equal(first.approach, second.approach)
    with pytest.raises(NoPlan, match="no plan was found in 1e-06 s"):
        controller.plan(path, PANDA.home, obstacles, time_limit=1e-6)


def test_the_approach_goes_round_an_obstacle_and_through_a_singularity(load):
    arm, controller = ARMS["ur5"], load("ur5")
    upright, ball = np.array([0, -np.pi / 2, 0, -np.pi / 2, 0, 0]), Sphere((0.3, 0.15, 0.8), 0.1)
    plan = controller.plan(arm.line([0, 0.1, 0]), upright, [ball])
    assert min(arm.geometry.clearance(q, [ball]) for q in np.linspace(upright, arm.home, 50)) < 0
    controller.follow(plan, 0.1)
    rows, steps = drive(controller, upright, 40, lambda t: [ball])
    assert steps[-1].status == "arrived" and arm.clearance(rows[::3], lambda t: [ball]) > 0.01
    assert arm.tool_motion(rows)[0] <= 0.25 and np.abs(np.diff(rows, axis=0)).max() < 0.006


def test_the_approach_waits_for_a_person_and_goes_on(load):
    controller, start = load("panda"), PANDA.home + [-1.2, 0, 0, 0, 0, 0, 0]
    plan = controller.plan(PANDA.line([0, 0.1, 0]), start)
    hand = Sphere(PANDA.tool(plan.approach[len(plan.approach) * 2 // 3])[0][0], 0.05, max_speed=1.0)
    controller.follow(plan, 0.1)
    rows, steps = drive(controller, start, 30, lambda t: [hand] if t < 8 else [])
    assert PANDA.clearance(rows[:800:3], lambda t: [hand]) > 0.01 and np.abs(steps[790].dq).max() < 0.01
    assert steps[-1].status == "arrived"


def test_an_arm_that_is_not_where_its_plan_starts_does_not_move(load):
    controller = load("panda")
    controller.follow(controller.plan(PANDA.line([0, 0.1, 0]), PANDA.home), 0.1)
    step = controller.step(PANDA.home + [0, 0, 0.2, 0, 0, 0, 0])
    assert step.status == "stopping" and "panda_joint3 is not where the plan starts" in step.cause and not step.dq.any()


def test_the_elbow_returns_to_the_plan_after_giving_way(load):
    controller, start = load("panda"), np.array([-0.4, 0.2, 0, -2, 0, 2.2, 0.4])
    plan = controller.plan(PANDA.line([0, 0.4, 0], start), start)
    elbow = PANDA.geometry.placements(start)[4].translation

    def ball(t):
        nearest = 0.08 + 0.1 * abs(t - 3)
        return [Sphere(elbow + [0, -nearest, 0], 0.06, velocity=(0, 0.1 * np.sign(3 - t), 0))]

    runs = []
    for obstacles_at in (ball, lambda t: []):
        controller.reset()
        controller.follow(plan, 0.03)
        runs.append(drive(controller, start, 30, obstacles_at)[0])
    assert np.abs(runs[0][300] - runs[1][300]).max() > 0.1
    assert runs[0][-1] == pytest.approx(plan.postures[-1], abs=0.005)


def cone(laps, **options):
    """The tool goes round a circle, leaning inwards and turning once with it."""
    angles = np.linspace(0, 2 * np.pi, 41)
    turns = [pin.Quaternion(pin.rpy.rpyToMatrix(np.pi, 0.3, angle)).coeffs() for angle in angles]
    return ToolPath(
        [0.5, 0, 0.35] + 0.05 * np.c_[np.cos(angles), np.sin(angles), 0 * angles], turns, laps=laps, **options
    )


@pytest.mark.parametrize("name", ARMS)
def test_laps_do_not_wind_a_joint_up(load, name):
    arm, controller = ARMS[name], load(name)
    plan = controller.plan(cone(1000, free_axis=True), arm.home)
    controller.follow(plan, 0.25)
    rows, steps = drive(controller, arm.home, 30)
    laps = np.array([step.s for step in steps]) / (plan.path.length / 1000)
    assert laps[-1] > 10 and steps[-1].status == "following"
    assert rows[np.argmax(laps > 10)] == pytest.approx(rows[np.argmax(laps > 2)], abs=0.03)


def test_laps_that_must_wind_a_joint_are_refused_with_the_remedy(load):
    with pytest.raises(NoPlan, match=r"on lap \d.*joint limit.*`free_axis: true`"):
        load("panda").plan(cone(5), PANDA.home)


def test_the_tolerance_that_a_refusal_asks_for_is_enough(load):
    controller, path = load("panda"), PANDA.line([-0.1, 0.25, 0])
    ball = [Sphere(path.poses(0.13)[0] - [0, 0, 0.05], 0.04, name="clamp")]
    with pytest.raises(NoPlan, match=r"m along the path.*collision: .*\(clamp\).*a shift of the path") as refusal:
        controller.plan(path, PANDA.home, ball)
    asked = re.search(r"position: ([\d.]+), orientation: ([\d.]+)", str(refusal.value)).groups()
    plan = controller.plan(
        path, PANDA.home, ball, tolerance={"position": float(asked[0]), "orientation": float(asked[1])}
    )
    controller.follow(plan, 0.1)
    rows, steps = drive(controller, PANDA.home, 20, lambda t: ball)
    assert steps[-1].status == "arrived" and PANDA.clearance(rows[::3], lambda t: ball) >= 0.01
    assert 0.005 < PANDA.from_line(rows, [-0.1, 0.25, 0])[0] <= float(asked[0])


def flat_out(controller, speed):
    job = load_scenario("free")
    controller.reset()
    controller.configure(motion={"acceleration": 13})
    controller.follow(controller.plan(job.path, job.start), speed)
    return job


def test_flat_out_it_is_near_the_fastest_that_the_limits_allow(load):
    """TOPP-RA takes 3.76 s for this path, with the same shares of the joints' limits."""
    controller, periods = load("panda"), []
    for speed in (0.5, 1, 5):
        job = flat_out(controller, speed)
        rows, steps = drive(controller, job.start, 10)
        periods.append(len(steps))
    assert periods == sorted(periods, reverse=True) and 0.01 * periods[-1] < 1.2 * 3.76 and PANDA.within_limits(rows)
    assert (
        np.linalg.norm(PANDA.tool(rows[1:])[0] - job.path.poses([step.s for step in steps])[0], axis=1).max() < 1.5e-3
    )


def torque_share(robot, rows):
    """By Pinocchio's inverse dynamics."""
    speeds, accelerations = np.gradient(rows, 0.01, axis=0), np.diff(rows, 2, axis=0) / 1e-4
    states = zip(rows[1:], speeds[1:], accelerations, strict=False)
    return max((np.abs(pin.rnea(robot.model, robot.data, *state)) / robot.effort).max() for state in states)


def test_flat_out_no_torque_saturates_on_mujoco(load):
    controller = load("panda")
    job = flat_out(controller, 5)
    rows, steps = drive_plant(controller, MujocoPlant(PANDA.robot, job.start, 0.01), 8, lambda t, q: [])
    assert {step.status for step in steps[470:]} == {"arrived"} and torque_share(PANDA.robot, rows) < 0.8


@pytest.mark.parametrize("left", [0.002, 0.01, 0.05])
def test_after_a_pause_near_the_end_it_goes_on_and_never_back(load, left):
    controller, q = load("panda"), PANDA.home
    controller.configure(motion={"acceleration": 13})
    controller.follow(controller.plan(PANDA.line([0, 0.2, 0]), q), 0.1)
    along, paused = [0], 0
    for _ in range(600):
        paused += along[-1] > 0.2 - left - 0.005
        controller.override = 0 if 0 < paused < 100 else 1
        step = controller.step(q)
        q = q + 0.01 * step.dq
        along.append(step.s)
    assert step.status == "arrived" and (np.maximum.accumulate(along) - along).max() < 1e-3


def with_payload(mass):
    return load_robot("panda").model_copy(update={"payload": Payload(mass=mass, centre=(0, 0, 0.05))})


def test_a_payload_slows_the_plan_to_keep_the_torques(load):
    heavy, shares = Robot(with_payload(5.6)), []
    for controller in (load("panda"), Controller.load(heavy.config)):
        job = flat_out(controller, 5)
        rows, steps = drive(controller, job.start, 20)
        shares.append(torque_share(heavy, rows))
    assert shares[0] > 1 > shares[1] and steps[-1].status == "arrived"
    assert not any(step.guarded for step in steps) and max(step.contour_error for step in steps) < 3e-3
    reaching = PANDA.line([0, 0.05, 0], np.array([0, 0.9, 0, -1.2, 0, 3.65, 0.8]))
    with pytest.raises(NoPlan, match=r"the payload needs .* of joint \d"):
        controller.plan(reaching, PANDA.home)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"path": "seam.csv"}, "must be a ToolPath"),
        ({"q": [0, 0]}, "q must be 7 finite numbers"),
        ({"q": [np.nan] * 7}, "q must be 7 finite numbers"),
        ({"obstacles": [Sphere((np.nan, 0, 0), 0.1)]}, "not finite"),
        ({"obstacles": [3]}, "obstacles must be"),
        ({"seed": -1}, "seed must be"),
        ({"time_limit": 0}, "time_limit must be"),
    ],
)
def test_senseless_arguments_are_refused(load, change, message):
    with pytest.raises(InputError, match=message):
        load("panda").plan(**{"path": PANDA.line([0, 0.1, 0]), "q": PANDA.home} | change)
