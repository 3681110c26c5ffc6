"""The model and the symbolic kinematics, against Pinocchio's own reading of the untouched URDF."""

import casadi as ca
import numpy as np
import pinocchio as pin
import pytest
from own_arm import write_arm

from rmpcc_gen.robot import kinematics
from rmpcc_gen.robot.chain import Chain
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.model import Robot


@pytest.fixture(scope="module", params=["panda", "ur5", "own"])
def robot(request, tmp_path_factory):
    return Robot(load_robot(write_arm(tmp_path_factory.mktemp("arm")) if request.param == "own" else request.param))


def postures(robot, count=20):
    return np.random.default_rng(1).uniform(robot.lower, robot.upper, (count, robot.n))


def reference(robot, q):
    """The tool's pose and the Jacobian of its link."""
    model = pin.buildModelFromUrdf(str(robot.urdf))
    data, tool = model.createData(), robot.config.tool
    full = pin.integrate(model, pin.neutral(model), np.r_[q, np.zeros(model.nv - robot.n)])
    frame = model.getFrameId(tool.frame)
    jacobian = pin.computeFrameJacobian(model, data, full, frame)[:, : robot.n]
    pin.framesForwardKinematics(model, data, full)
    return data.oMf[frame] * pin.SE3(pin.rpy.rpyToMatrix(*tool.rpy), np.array(tool.position)), jacobian


def test_pose_and_manipulability_are_pinocchios(robot):
    q = ca.SX.sym("q", robot.n)
    symbolic = ca.Function("f", [q], [*kinematics.tool_pose(robot, q), kinematics.manipulability(robot, q)])
    for posture in postures(robot):
        pose, jacobian = reference(robot, posture)
        position, quaternion, manipulability = (np.ravel(value) for value in symbolic(posture))
        assert position == pytest.approx(pose.translation, abs=1e-7)
        assert pin.Quaternion(quaternion).matrix() == pytest.approx(pose.rotation, abs=1e-7)
        assert robot.tool_pose(posture).homogeneous == pytest.approx(pose.homogeneous, abs=1e-9)
        expected = np.prod(np.linalg.svd(jacobian * robot.units, compute_uv=False))
        assert [manipulability[0], robot.manipulability(posture)] == pytest.approx([expected] * 2, abs=1e-6)


def test_joint_frames_and_chains_are_pinocchios(robot):
    q = ca.SX.sym("q", robot.n)
    frames = ca.Function("f", [q], [ca.horzcat(*frame) for frame in kinematics.joint_frames(robot, q)])
    for posture in postures(robot):
        pin.forwardKinematics(robot.model, robot.data, posture)
        for frame, pose in zip(frames(posture), robot.data.oMi, strict=True):
            assert np.array(frame) == pytest.approx(pose.homogeneous[:3], abs=1e-7)
        for first in (0, 2):
            (rotation,), (position,) = Chain(robot, first, robot.n).poses(posture[None, first:])
            assert pin.SE3(rotation, position).isApprox(robot.data.oMi[first].actInv(robot.data.oMi[robot.n]), 1e-9)


def test_derivatives_match_finite_differences(robot):
    q = ca.SX.sym("q", robot.n)
    values = ca.vertcat(kinematics.tool_pose(robot, q)[0], kinematics.manipulability(robot, q))
    slopes = ca.Function("f", [q], [ca.jacobian(values, q)])

    def numeric(posture):
        return np.r_[robot.tool_pose(posture).translation, robot.manipulability(posture)]

    for posture in postures(robot, 5):
        expected = np.transpose([numeric(posture + d) - numeric(posture - d) for d in 1e-6 * np.eye(robot.n)]) / 2e-6
        assert np.array(slopes(posture)) == pytest.approx(expected, abs=1e-5)
        assert robot.jacobian(posture)[:3] == pytest.approx(expected[:3], abs=1e-7)


def test_manipulability_has_a_finite_gradient_at_a_singularity():
    robot, q = Robot(load_robot("ur5")), ca.SX.sym("q", 6)
    value = kinematics.manipulability(robot, q)
    found, gradient = ca.Function("f", [q], [value, ca.gradient(value, q)])(np.zeros(6))
    assert float(found) < 1e-6
    assert np.isfinite(np.array(gradient)).all()


def test_the_fr3s_limits_are_inside_the_pandas():
    panda, fr3 = Robot(load_robot("panda")), Robot(load_robot("fr3"))
    assert np.all(fr3.lower >= panda.lower)
    for key in ("upper", "velocity", "acceleration", "jerk"):
        assert np.all(getattr(fr3, key) <= getattr(panda, key))
