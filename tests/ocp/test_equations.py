"""The stage's expressions, against SciPy, Pinocchio and finite differences."""

import casadi as ca
import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial.transform import Rotation

from rmpcc_gen.ocp import rbf, so3

ANGLES = [0, 1e-9, 1e-5, 1e-4, 2e-4, 0.5, 3.0, np.pi - 1e-3]
AXIS = np.array([2, -1, 2]) / 3


def with_jacobian(expression, x, *others):
    function = ca.Function("f", [x, *others], [expression, ca.jacobian(expression, x)])
    return lambda *values: [np.array(part).squeeze() for part in function(*values)]


def differences(function, x, *others, step=1e-6):
    columns = [function(x + d, *others)[0] - function(x - d, *others)[0] for d in step * np.eye(len(x))]
    return np.array(columns).T / (2 * step)


def stage_values(stage, random, **given):
    """A state, an input and the parameters, with the reference at the tool unless `given` says otherwise."""
    q = stage.robot.home + random.uniform(-0.4, 0.4, stage.robot.n)
    pose = pin.SE3ToXYZQUAT(stage.robot.tool_pose(q))
    values = {name: random.uniform(0.1, 1, symbol.numel()) for name, symbol in stage.parameters.items()}
    values |= {"q": q, "distance_at": q, "s": 0.3, "point": pose[:3], "quaternion": pose[3:], "free_axis": np.zeros(3)}
    values["tool"] = pin.SE3ToXYZQUAT(stage.robot.tool_placement)
    values |= {name: make(values[name]) for name, make in given.items()}
    p = np.hstack([*values.values(), *stage.config.live().values()])
    return np.r_[q, 0.3, random.normal(0, 0.2, 2 * stage.robot.n + 2)], p, values


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize("sign", [1, -1])
def test_exp_and_log_are_scipys(angle, sign):
    turn, quaternion = ca.SX.sym("turn", 3), ca.SX.sym("quaternion", 4)
    exp, log = with_jacobian(so3.exp(turn), turn), with_jacobian(so3.log(quaternion), quaternion)
    expected = Rotation.from_rotvec(angle * AXIS).as_quat()
    assert exp(angle * AXIS)[0] == pytest.approx(expected, abs=1e-12)
    assert log(sign * expected)[0] == pytest.approx(angle * AXIS, abs=1e-12)
    assert exp(angle * AXIS)[1] == pytest.approx(differences(exp, angle * AXIS), abs=1e-7)


def test_log_has_a_finite_slope_at_half_a_turn():
    quaternion = ca.SX.sym("quaternion", 4)
    value, slope = with_jacobian(so3.log(quaternion), quaternion)(np.r_[AXIS, 0])
    assert value == pytest.approx(np.pi * AXIS)
    assert np.isfinite(slope).all()


def test_the_relaxed_barrier_is_the_logarithm_and_then_its_parabola():
    h = ca.SX.sym("h")
    value = with_jacobian(rbf.rbf(h), h)
    assert [value(x)[0] for x in (-0.5, 0, 2)] == pytest.approx(-np.log1p([-0.5, 0, 2]))
    assert value(-1.5) == pytest.approx([np.log(2) + 2 + 2, -6])
    assert value(-0.5 - 1e-9)[1] == pytest.approx(value(-0.5 + 1e-9)[1])


@pytest.mark.parametrize("angle", ANGLES)
def test_every_jacobian_matches_finite_differences(problem, angle):
    """At angle 0 the tool is exactly on the reference, where a norm or a plain Log would give NaN."""
    stage, random = problem.stage, np.random.default_rng(0)
    z, p, _ = stage_values(
        stage,
        random,
        point=lambda point: point + 0.01 * angle,
        quaternion=lambda q: (Rotation.from_quat(q) * Rotation.from_rotvec(angle * AXIS)).as_quat(),
    )
    whole = ca.vertcat(problem.residual, problem.rows, problem.next_state)
    function = with_jacobian(whole, ca.vertcat(stage.x, stage.u), stage.p)
    assert function(z, p)[1] == pytest.approx(differences(function, z, p), abs=2e-6, rel=1e-5)


def test_the_errors_are_the_papers(problem):
    from rmpcc_gen.ocp.costs import contouring, orientation

    stage, random = problem.stage, np.random.default_rng(1)
    offset, turned = np.array([0.01, -0.02, 0.03]), Rotation.from_rotvec([0.2, -0.1, 0.4])
    z, p, values = stage_values(
        stage,
        random,
        point=lambda point: point + offset,
        slope=lambda _: 2 * AXIS,
        quaternion=lambda q: (Rotation.from_quat(q) * turned.inv()).as_quat(),
    )
    function = ca.Function("f", [stage.x, stage.p], [*contouring.errors(stage), orientation.error(stage)])
    contour, lag, angle = (np.array(part).squeeze() for part in function(z[: stage.x.numel()], p))
    assert lag == pytest.approx(offset @ AXIS, abs=1e-7)
    assert contour == pytest.approx(offset - (offset @ AXIS) * AXIS, abs=1e-7)
    assert angle == pytest.approx(turned.as_rotvec(), abs=1e-7)
    assert values["s"] == z[stage.robot.n]


def test_a_long_stage_is_the_commands_of_its_periods(problem):
    stage, n = problem.stage, problem.stage.robot.n
    z, p, _ = stage_values(stage, np.random.default_rng(2), dt=lambda _: 0.05)
    x, u = z[: 2 * n + 2], z[2 * n + 2 :]
    q, dq = x[:n].copy(), x[n + 1 : -1].copy()
    for _ in range(5):
        dq += 0.01 * u[:n]
        q += 0.01 * dq
    after = np.array(ca.Function("f", [stage.x, stage.u, stage.p], [problem.next_state])(x, u, p)).ravel()
    assert after == pytest.approx(np.r_[q, x[n] + 0.05 * x[-1] + 0.05**2 / 2 * u[-1], dq, x[-1] + 0.05 * u[-1]])
