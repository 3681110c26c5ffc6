"""Safe, or stopped with the cause: what the guard watches of the joints and of the obstacles."""

from pathlib import Path

import numpy as np
import pytest
from closed_loop import Arm, drive
from servo_arm import ServoArm
from true_arm import DESCRIPTIONS, SHARE

from rmpcc_gen import PointCloud, Sphere, ToolPath

ARM = Arm()
(TOOL,), _ = ARM.tool(ARM.home)
WAY = np.array([0, 0.3, 0])


@pytest.fixture
def controller(load):
    controller = load("panda")
    controller.follow(ARM.line(WAY), 0.1)
    return controller


@pytest.mark.parametrize("obstacles", [[], [Sphere((5, 0, 0), 0.1, max_speed=2)]], ids=["alone", "with a person"])
@pytest.mark.parametrize(("joints", "noise"), [(slice(None), 0), (slice(None), 1e-4), (slice(0, 1), 0)])
def test_a_frozen_reading_stops_the_arm_until_the_reset(controller, obstacles, joints, noise):
    frozen = drive(controller, ARM.home, 1, lambda t: obstacles)[0][-1]
    random, rows = np.random.default_rng(0), [frozen]
    for _ in range(500):
        reading = rows[-1].copy()
        reading[joints] = (frozen + random.normal(0, noise, 7))[joints]
        step = controller.step(reading, obstacles)
        rows.append(rows[-1] + 0.01 * step.dq)
    assert np.linalg.norm(ARM.tool(rows)[0] - ARM.tool(frozen)[0], axis=1).max() < 0.025
    assert step.status == "stopping"
    assert step.cause.startswith("measurement: the reading of panda_joint")

    controller.follow(ARM.line(WAY), 0.1)
    assert {step.status for step in drive(controller, rows[-1], 2)[1]} == {"stopping"}
    controller.reset()
    assert drive(controller, rows[-1], 8)[1][-1].status == "arrived"


@pytest.mark.parametrize(
    ("servo", "gain", "every", "noise"),
    [
        ((0.04, 0.015), 1, 1, 0),
        ((0, 0.06), 1, 1, 1e-4),
        ((0.03, 0.06, 1.0), 1, 1, 0),
        ((0, 0.01), 1.08, 1, 0),
        ((0, 0.01), 0.92, 1, 0),
        ((0, 0.01), 1, 3, 0),
    ],
    ids=["delay", "lag and noise", "second order", "slow host", "weak servo", "readings at 33 Hz"],
)
def test_an_arm_that_is_only_less_exact_than_declared_keeps_working(controller, servo, gain, every, noise):
    servo, random = ServoArm(ARM.home, *servo), np.random.default_rng(0)
    for row in range(800):
        if row % every == 0:
            reading = servo.q + random.normal(0, noise, 7)
        step = controller.step(reading)
        servo.advance(gain * step.dq)
        if step.status != "following":
            break
    assert step.status == "arrived"


def test_an_arm_may_be_moved_by_other_means_between_two_jobs(controller):
    assert drive(controller, ARM.home, 6)[1][-1].status == "arrived"
    elsewhere = ARM.home + [-0.8, 0.2, 0, 0.1, 0, 0, 0]
    controller.follow(ARM.line(WAY / 2, elsewhere), 0.1)
    assert {step.status for step in drive(controller, elsewhere, 6)[1]} == {"following", "arrived"}


def test_a_continuous_joint_may_be_reported_within_one_turn(load, tmp_path):
    urdf = Path(SHARE, "example-robot-data/robots", DESCRIPTIONS["ur5"][0]).read_text()
    for name in ("shoulder_pan_joint", "wrist_3_joint"):
        urdf = urdf.replace(f'name="{name}" type="revolute"', f'name="{name}" type="continuous"')
    (tmp_path / "arm.urdf").write_text(urdf)
    (tmp_path / "arm.yaml").write_text("extends: ur5\nurdf: arm.urdf\n")
    runs = []
    for reported in (lambda q: q, lambda q: (q + np.pi) % (2 * np.pi) - np.pi):
        controller, rows = load(tmp_path / "arm.yaml"), [np.array([3.0, -1.4, 1.6, -1.77, -1.57, 0])]
        controller.follow(ToolPath([[0, 0, 0], [0, -0.25, 0]], relative=True), 0.1)
        for _ in range(350):
            rows.append(rows[-1] + 0.01 * controller.step(reported(rows[-1])).dq)
        runs.append(np.array(rows))
    assert runs[0][-1, 0] > np.pi + 0.1
    assert runs[1] == pytest.approx(runs[0], abs=1e-6)


def hand(x, **keys):
    return Sphere((x, 0, 0.5), 0.1, max_speed=1, **keys)


@pytest.mark.parametrize("name", [None, "hand"])
@pytest.mark.parametrize("others", [0, 1, 3])
def test_a_jump_is_noticed_in_a_step_in_which_others_appear(controller, name, others):
    q = drive(controller, ARM.home, 0.5, lambda t: [hand(2.5, name=name)])[0][-1]
    newcomers = [hand(9 + index, name=name and f"other {index}") for index in range(others)]
    step = controller.step(q, [hand(1.5, name=name), *newcomers])
    assert step.cause == f"assumption: obstacle {name or 'number 1'} moved faster than its max_speed"


def test_two_named_obstacles_cannot_change_places(controller):
    q = drive(controller, ARM.home, 0.5, lambda t: [hand(2.5, name="left"), hand(3.5, name="right")])[0][-1]
    assert "moved faster" in controller.step(q, [hand(3.5, name="left"), hand(2.5, name="right")]).cause


def test_obstacles_may_come_into_view_and_leave_it_far_away(controller):
    """Each comes and goes at its own times."""
    people = [hand(3 + index, name=name) for index, name in enumerate([None, None, "left", "right"])]

    def cell(t):
        return [one for index, one in enumerate(people) if (round(100 * t) + 13 * index) % 100 < 60]

    assert {step.status for step in drive(controller, ARM.home, 6, cell)[1]} == {"following", "arrived"}


@pytest.mark.parametrize(
    "near",
    [hand(1.0), hand(1.0, name="hand"), PointCloud([[1.0, 0, 0.5], [1.0, 0.1, 0.5]], max_speed=1)],
    ids=["unnamed", "named", "cloud"],
)
def test_one_that_vanishes_within_reach_stops_the_arm_for_a_second(controller, near):
    _, steps = drive(controller, ARM.home, 8, lambda t: [near, hand(9)] if t < 0.495 else [hand(9)])
    assert [steps[row].status for row in (49, 50, 145, 155, -1)] == [
        "following",
        *["stopping"] * 2,
        "following",
        "arrived",
    ]
    assert steps[50].cause == "assumption: an obstacle with a max_speed vanished within reach of the arm"


def test_the_order_of_named_obstacles_does_not_matter(load):
    def cell(t):
        ball = Sphere(TOOL + [0.4 - 0.1 * t, 0.15, 0], 0.05, (-0.1, 0, 0), name="ball")
        return [
            ball,
            hand(2.0 - 0.1 * (t - t % 0.03), name="hand", age=t % 0.03),
            Sphere(TOOL + WAY + 0.05, 0.03, name="post"),
        ]

    random, runs = np.random.default_rng(0), []
    for order in (lambda: range(3), lambda: random.permutation(3)):
        controller = load("panda")
        controller.follow(ARM.line(WAY), 0.1)
        runs.append(drive(controller, ARM.home, 4, lambda t, order=order: [cell(t)[index] for index in order()]))
    assert np.array_equal(runs[0][0], runs[1][0])
    assert [step.cause for step in runs[0][1]] == [step.cause for step in runs[1][1]]
    assert any(step.cause.startswith(("obstacle: ball", "obstacle: post")) for step in runs[0][1])
