"""The tool's pose in a step, and the predicted motion, against Pinocchio and the motion that follows."""

import numpy as np
import pinocchio as pin
import pytest
from closed_loop import Arm

pytestmark = pytest.mark.sanitised


def assert_pose(arm, q, position, orientation):
    true = arm.robot.tool_pose(q)
    assert position == pytest.approx(true.translation, abs=1e-12)
    assert pin.Quaternion(np.array(orientation)).matrix() == pytest.approx(true.rotation, abs=1e-12)


def test_a_step_has_the_tools_pose_at_the_measured_joints(load):
    arm, controller = Arm("panda"), load("panda")
    controller.configure(delay=0.02)
    controller.follow(arm.line([0, 0.2, 0.1]), 0.2)
    q, kept = arm.home, []
    for index in range(60):
        step = controller.brake(q) if index % 20 == 19 else controller.step(list(q) if index % 2 else q)
        kept.append((q, step))
        q = q + controller.period * step.dq
    for q, step in kept:
        assert_pose(arm, q, step.tool_position, step.tool_orientation)
    assert controller.brake().tool_position == pytest.approx(step.tool_position, abs=0.01)


def test_the_horizon_predicts_the_motion_that_follows(load):
    arm, controller = Arm("panda"), load("panda")
    controller.follow(arm.line([0, 0.3, 0]), 0.1)
    q, positions = arm.home, []
    for index in range(260):
        step = controller.step(q)
        positions.append(step.tool_position)
        if index == 100:
            ahead, command = controller.horizon, step.dq
        q = q + controller.period * step.dq
    assert ahead.times[0] == 0 and ahead.times[1] == controller.period and ahead.times[-1] > 0.3
    assert ahead.dq[1] == pytest.approx(command, abs=1e-9)
    for row in zip(ahead.q, ahead.tool_positions, ahead.tool_orientations, strict=True):
        assert_pose(arm, *row)
    later = np.array(positions)[100 + np.rint(ahead.times / controller.period).astype(int)]
    assert np.abs(later - ahead.tool_positions).max() < 0.003 < np.ptp(later[:, 1]) / 10


def test_there_is_no_horizon_without_a_solution(load):
    arm, controller = Arm("panda"), load("panda")
    assert controller.horizon.q.shape == (0, 7)
    controller.step(arm.home)
    assert len(controller.horizon.times) == controller.config.horizon.stages + 1
    controller.step(arm.home * np.nan)
    assert controller.horizon.tool_positions.shape == (0, 3)
