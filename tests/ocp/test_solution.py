"""The step, with all its shortcuts, against solvers that take none."""

import casadi as ca
import numpy as np
import pytest
from closed_loop import WIDE, Arm

from rmpcc_gen import Sphere
from rmpcc_gen.ocp.problem import UNIT_STEP
from rmpcc_gen.scenario.scenario import load_scenario

INTERIOR_POINT = 9  # iterations from which the active sets have given up


@pytest.fixture(scope="module")
def solvers(problem):
    """IPOPT, to convergence: on the problem itself, and on its Gauss-Newton QP about the nominal trajectory."""
    stage, stages = problem.stage, problem.stage.config.horizon.stages
    x, u, p = (ca.SX.sym("v", symbol.numel(), stages + 1) for symbol in (stage.x, stage.u, stage.p))
    slack, weight = ca.SX.sym("slack", problem.rows.numel(), stages), ca.SX.sym("weight", problem.rows.numel())
    z, nominal = ca.vertcat(stage.x, stage.u), ca.SX.sym("nominal", stage.x.numel() + stage.u.numel(), stages + 1)
    made = {}
    for linear in (False, True):

        def at(expression, k, linear=linear):
            function = ca.Function("f", [z, stage.p], [expression, ca.jacobian(expression, z)])
            here = ca.vertcat(x[:, k], u[:, k])
            value, jacobian = function(nominal[:, k] if linear else here, p[:, k])
            return value + jacobian @ (here - nominal[:, k]) if linear else value

        cost = ca.sumsqr(at(problem.last_residual, stages)) + ca.sumsqr(u[:, stages])
        cost += sum(ca.sumsqr(at(problem.residual, k)) for k in range(stages))
        cost += sum(p[0, k] / UNIT_STEP * ca.dot(weight, slack[:, k] ** 2) for k in range(stages))
        gaps = [
            x[:, 0] - nominal[: stage.x.numel(), 0],
            *(at(problem.next_state, k) - x[:, k + 1] for k in range(stages)),
        ]
        rows = [at(problem.rows, k) + slack[:, k] for k in range(stages)]
        nlp = {
            "x": ca.veccat(x, u, slack),
            "p": ca.veccat(p, nominal, weight),
            "f": cost,
            "g": ca.vertcat(*gaps, *rows),
        }
        quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
        made[linear] = ca.nlpsol("reference", "ipopt", nlp, quiet)
    return made


def among(symbols, wanted):
    """Where the problem's own description has some of its symbols."""
    return np.flatnonzero(ca.which_depends(wanted, symbols, 1, False))


def limits(symbols, bounded, most):
    each = np.full(symbols.numel(), np.inf)
    each[among(symbols, bounded)] = most
    return each


def converged_command(problem, solver, controller):
    seen, config, robot = controller._solver.inspect(), controller.config, problem.stage.robot
    stage, stages, rows = problem.stage, config.horizon.stages, problem.rows.numel()
    u = np.vstack([seen.nominal.u, np.zeros(stage.u.numel())])
    weight = np.full(rows, config.weights.barrier)
    weight[problem.first_row["collision"] + np.arange(config.rows)] *= seen.factors
    x_most = np.tile(limits(stage.x, stage.dq, config.limits.velocity * robot.velocity), (stages + 1, 1))
    x_most[0] = np.inf
    u_most = np.tile(limits(stage.u, stage.ddq, config.limits.acceleration * robot.acceleration), stages + 1)
    most = np.r_[x_most.ravel(), u_most, np.full(rows * stages, np.inf)]
    found = solver(
        x0=np.r_[seen.nominal.x.ravel(), u.ravel(), np.zeros(rows * stages)],
        p=np.r_[seen.parameters.ravel(), np.hstack([seen.nominal.x, u]).ravel(), weight],
        lbx=-most,
        ubx=most,
        lbg=0,
        ubg=np.r_[np.zeros(x_most.size), np.full(rows * stages, np.inf)],
    )
    assert solver.stats()["success"]
    return command_of(stage, np.array(found["x"]).ravel()[: x_most.size].reshape(x_most.shape))


def command_of(stage, states):
    """The joint velocities of the second stage."""
    return states[1, among(stage.x, stage.dq)]


def charge(t):
    """Straight at the forearm, fast enough to saturate the joints."""
    return [Sphere((0.3, 0.5 - 1.1 * t, 0.7), 0.12, (0, -1.1, 0))]


def test_the_step_is_near_the_converged_solution_of_the_whole_problem(load, problem, solvers):
    job, controller = load_scenario("paper"), load("panda_on_base")
    controller.configure(weights={"moving_obstacle": 1})
    controller.follow(job.path, job.speed)
    q, causes = np.array(job.start), set()
    for index in range(3600):
        step = controller.step(q, job.obstacles_at(index * 0.01))
        q += 0.01 * step.dq
        if index % 150 == 20 or step.cause.split(":")[0] not in causes:
            causes.add(step.cause.split(":")[0])
            assert step.dq == pytest.approx(converged_command(problem, solvers[False], controller), abs=1e-3), index
    assert causes >= {"", "self-collision", "singularity", "obstacle"}


def test_both_methods_give_the_qps_own_answer(load, problem, solvers):
    arm, controller = Arm("panda_on_base"), load("panda_on_base")
    controller.configure(escape={"tries": 0})
    controller.follow(arm.line([0, 0.3, 0]), 0.1, envelope=WIDE)
    q, checked = arm.home.copy(), {False: 0, True: 0}
    for index in range(80):
        step = controller.step(q, charge(index * 0.01))
        q += 0.01 * step.dq
        interior = step.qp_iterations >= INTERIOR_POINT
        assert not step.qp_capped
        if step.cause and checked[interior] < 6:
            checked[interior] += 1
            solved = command_of(problem.stage, controller._solver.inspect().solution.x)
            assert solved == pytest.approx(converged_command(problem, solvers[True], controller), abs=1e-4), index
    assert min(checked.values()) >= 3


@pytest.mark.parametrize("name", ["paper", "crowd", "wall"])
@pytest.mark.parametrize("plain", [{"screening": False}, {"iterations": 0}], ids=["every pair", "HPIPM"])
def test_the_shortcuts_do_not_change_the_command(load, name, plain):
    job = load_scenario(name)
    quick, slow = load(job.robot), load(job.robot)
    slow.configure(qp=plain)
    q, worst, bound = np.array(job.start), 0.0, 0
    for controller in (quick, slow):
        # These two switch on whether a barrier binds, which rounding may decide a step sooner in one twin.
        controller.configure(motion={"profile": False}, tunnel={"enabled": False})
        controller.follow(job.path, job.speed)
    for index in range(3000 if name == "paper" else 1300):
        obstacles = job.obstacles_at(index * 0.01)
        step, full = quick.step(q, obstacles), slow.step(q, obstacles)
        assert full.qp_capped == ("iterations" in plain)
        worst, bound = max(worst, np.abs(step.dq - full.dq).max()), bound + bool(step.cause)
        q += 0.01 * step.dq
    assert worst < 2e-4
    assert bound > 50
