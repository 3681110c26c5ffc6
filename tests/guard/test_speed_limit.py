"""The envelope's speed holds on an arm with mass, whose heavy joints follow later than its light ones."""

import numpy as np
import pinocchio as pin
import pytest
from closed_loop import Arm, drive_plant

from rmpcc_gen import Envelope, ToolPath
from rmpcc_gen.plants.mujoco import MujocoPlant

ARM = Arm("panda_on_base")
LIMIT = 0.25


def position_jacobian(q):
    def position(at):
        return pin.SE3ToXYZQUAT(ARM.robot.tool_pose(at))[:3]

    return np.array([(position(q + 1e-6 * joint) - position(q)) / 1e-6 for joint in np.eye(len(q))]).T


def top_speed(controller, seed):
    """The tool is sent straight on near its limit, while the joints swing to and fro in ways that leave it in place."""
    random = np.random.default_rng(seed)
    plant = MujocoPlant(ARM.robot, ARM.home + random.uniform(-0.4, 0.4, 7), 0.01, random.uniform(0, 0.03))
    controller.reset()
    controller.configure(delay=plant.delay, lag=plant.lag)
    controller.follow(ToolPath([[0, 0, 0], [0, 0.05, 0]], relative=True), 0.1, envelope=Envelope(LIMIT, 2, 3))
    command, dq, rows = np.zeros(7), np.zeros(7), []
    controller._solver.call("impose", command.ctypes.data)
    velocity = random.normal(size=3)
    velocity *= 0.96 * LIMIT / np.linalg.norm(velocity)
    size = random.uniform(0.3, 1.5)
    for row in range(100):
        _, q, measured, *_ = plant.read()
        if row == 0 or random.random() < 0.25:
            swing, share = size * random.normal(size=7), random.choice([1, 1, 0.9, 0.7])
        jacobian = position_jacobian(measured)
        change = swing + np.linalg.pinv(jacobian) @ (share * velocity - jacobian @ swing) - dq
        command[:] = dq + change / max(1, np.abs(change / (0.5 * 0.01 * ARM.robot.acceleration)).max())
        dq = controller.step(measured).dq.copy()
        plant.write(dq)
        rows.append(q)
    controller._solver.call("impose", None)
    return ARM.tool_motion(np.array(rows))[0]


def test_joints_that_swing_against_each_other_keep_the_tool_under_its_limit(load):
    """The last five seeds pass the limit if the guard counts only the newest command."""
    controller = load("panda_on_base")
    speeds = [top_speed(controller, seed) for seed in (*range(10), 371, 1011, 1240, 1584, 1778)]
    assert 0.9 * LIMIT < max(speeds) <= LIMIT


@pytest.mark.parametrize("acceleration", [0.5, 2.0])
def test_a_lower_override_slows_a_lagging_arm_without_the_guard(load, acceleration):
    controller, start = load("panda_on_base"), ARM.home + [-0.7, 0, 0, 0, 0, 0, 0]
    controller.configure(motion={"acceleration": acceleration})
    controller.follow(ToolPath([[0, 0, 0], [0, 0.7, 0]], relative=True), 0.5)

    def slow_down(t):
        controller.override = 1.0 if t < 0.8 else 0.2

    _, steps = drive_plant(controller, MujocoPlant(ARM.robot, start, 0.01), 1.6, lambda t, q: (), slow_down)
    assert steps[79].v_s > 0.35
    assert steps[-1].v_s == pytest.approx(0.1, abs=0.01)
    assert not any(step.guarded for step in steps[80:])
