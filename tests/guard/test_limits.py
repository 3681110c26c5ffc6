"""No limit creeps, whatever is called."""

import numpy as np
import pytest
from closed_loop import Arm
from scipy.spatial.transform import Rotation
from servo_arm import ServoArm

from rmpcc_gen import Envelope, Sphere, ToolPath

ARM = Arm()
START = np.array([0, -0.2, 0, -2.1, 0, 1.9, 0.7853982])
(HERE,), TURN = ARM.tool(START)
TILTED = ToolPath([HERE, HERE + [0, 0, 1e-3]], [(Rotation.from_rotvec([0, -1.5, 0]) * TURN[0]).as_quat()] * 2)
WAY = np.array([0, 0.05, 0])


def run(controller, servo, periods, before=lambda row: None, obstacles=lambda row: ()):
    rows, steps = [], []
    for row in range(periods):
        before(row)
        rows.append(servo.q)
        steps.append(controller.step(servo.q, obstacles(row)))
        servo.advance(steps[-1].dq)
    return np.array(rows), steps


def pushing_ball(seed, known_velocity):
    random = np.random.default_rng(seed)
    way = random.normal(size=3)
    way *= random.uniform(0.2, 0.8) / np.linalg.norm(way)
    return lambda row: [Sphere(HERE + [0, 0, 0.08] + way * (row / 100 - 1.2), 0.1, way * known_velocity)]


@pytest.mark.parametrize(("delay", "lag"), [(0, 0.015), (0.01, 0.04), (0.03, 0.1)])
def test_a_ball_cannot_push_a_lagging_arm_out_of_a_tight_envelope(load, delay, lag):
    controller, worst = load("panda"), []
    controller.configure(delay=delay, lag=lag)
    for seed in range(6):
        controller.reset()
        controller.follow(ARM.line(WAY, START), 0.05, envelope={"distance": 0.005, "angle": 0.02})
        rows, _ = run(controller, ServoArm(START, delay, lag), 250, obstacles=pushing_ball(seed, False))
        worst.append(np.divide(ARM.from_line(rows, WAY, START), [0.005, 0.02]))
    assert 0.5 < np.max(worst) <= 1


@pytest.mark.parametrize("every", [1500, 40, 3])
def test_a_path_that_is_given_again_and_again_keeps_its_envelope_and_its_clock(load, every):
    controller = load("panda")

    def follow(row):
        if row % every == 0:
            controller.follow(TILTED, 0.1, envelope=Envelope(distance=0.05))

    rows, steps = run(controller, ServoArm(START), 1500, follow)
    assert np.linalg.norm(ARM.tool(rows)[0] - HERE, axis=1).max() <= 0.051
    assert steps[-1].status == "blocked"

    controller.follow(ToolPath([HERE, HERE + 4 * WAY], [TURN[0].as_quat()] * 2), 0.1)
    rows, steps = run(controller, ServoArm(rows[-1]), 900)
    assert {step.status for step in steps} == {"following", "arrived"}
    assert ARM.tool(rows[-1])[0][0] == pytest.approx(HERE + 4 * WAY, abs=1e-3)


@pytest.mark.parametrize("every", [10, 1])
def test_giving_a_path_again_and_again_does_not_raise_the_limit_of_speed(load, every):
    controller, path = load("panda"), ToolPath([[0, 0, 0], [0.05, 0, 0]], relative=True)

    def follow(row):
        if row % every == 0:
            controller.follow(path, 0.05)

    for seed in range(6):
        controller.reset()
        rows, _ = run(controller, ServoArm(START, 0, 0.015), 250, follow, pushing_ball(seed, True))
        assert ARM.tool_motion(rows)[0] <= 0.25


@pytest.mark.parametrize(
    "call",
    [
        lambda controller, row: controller.follow(ToolPath([HERE, HERE + WAY]), 0.05),
        lambda controller, row: controller.pause() if row % 2 else controller.resume(),
        lambda controller, row: controller.configure(tunnel={"position": 0.05, "orientation": 0.5}),
    ],
    ids=["follow", "pause", "configure"],
)
def test_no_call_widens_the_envelope_for_commands_that_press_against_it(load, call):
    controller, dq = load("panda"), np.array([0.3, 0, 0, 0.3, 0, 0, 0.5])
    controller.follow(ToolPath([HERE, HERE + WAY]), 0.05)
    controller._solver.call("impose", dq.ctypes.data)
    rows, _ = run(controller, ServoArm(START, 0, 0.015), 300, lambda row: row % 5 == 4 and call(controller, row))
    assert 0.9 < max(np.divide(ARM.from_line(rows, WAY, START), [0.103, 0.105])) <= 1


def test_a_tool_that_is_outside_a_narrower_envelope_comes_back_and_goes_on(load):
    controller, servo, dq = load("panda"), ServoArm(START, 0, 0.015), np.array([0, -0.1, 0, 0.1, 0, -0.2, 0])
    controller.follow(ARM.line(WAY, START), 0.05)
    controller._solver.call("impose", dq.ctypes.data)
    run(controller, servo, 60)
    controller._solver.call("impose", None)
    controller.follow(ARM.line(WAY, START), 0.05, envelope={"distance": 0.005, "angle": 0.02})
    rows, steps = run(controller, servo, 600)
    assert 0.02 < ARM.from_line(rows, WAY, START)[0] < ARM.from_line(rows[:1], WAY, START)[0] + 0.005
    assert steps[-1].status == "arrived"
