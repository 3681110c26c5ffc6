"""The terms of a stage's QP, as `core/solver/linearise.h` declares them, from the expressions that acados is given."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca

from rmpcc_gen.codegen import emit
from rmpcc_gen.ocp.problem import Problem


class Terms(NamedTuple):
    code: str
    hessian_variables: list[tuple[int, int]]
    slope_variables: list[int]
    first_slope: list[int]


def _cost(problem: Problem, variables: ca.SX, has_input: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The gradient, and the lower triangle of the Gauss-Newton Hessian."""
    residual = ca.cse(problem.residual)
    for row, on_input in enumerate(ca.which_depends(residual, problem.stage.u, 1, True)):
        if on_input:
            residual[row] = has_input * residual[row]
    jacobian = ca.jacobian(residual, variables)
    return jacobian.T @ residual, ca.tril(jacobian.T @ jacobian)


def _dynamics(problem: Problem) -> list[ca.SX]:
    """The next state, and the three diagonals that the Riccati recursion reads of its Jacobians."""
    stage, axes = problem.stage, problem.stage.u.numel()
    a, b = (ca.jacobian(problem.next_state, symbols) for symbols in (stage.x, stage.u))
    coast, push, speed_up = map(ca.diag, (a[:axes, axes:], b[:axes, :], b[axes:, :]))
    same, none = ca.SX.eye(axes), ca.SX(axes, axes)
    read = ca.blockcat([[same, ca.diag(coast), ca.diag(push)], [none, same, ca.diag(speed_up)]])
    unread = ca.sparsify(ca.horzcat(a, b) - read)
    assert unread.is_zero(), "core/solver/riccati.c takes each axis to be a double integrator of its own"
    return [problem.next_state, coast, push, speed_up]


def terms(problem: Problem) -> Terms:
    stage, has_input = problem.stage, ca.SX.sym("has_input")
    variables, rows = ca.vertcat(stage.u, stage.x), ca.cse(problem.rows)
    gradient, hessian = _cost(problem, variables, has_input)
    slopes = ca.jacobian(rows, variables).T
    values = ca.vertcat(gradient, *hessian.nonzeros(), rows, *slopes.nonzeros(), *_dynamics(problem))
    for nominal in (stage.q_bar, stage.parameters["distance_at"]):  # the terms are only taken there
        values = ca.substitute(values, nominal, stage.q)
    inputs = {"variables": variables, "parameters": stage.p, "has_input": has_input}
    code = emit.function("model_terms", inputs, {"terms": values}, "doubles")
    return Terms(code, list(zip(*hessian.sparsity().get_triplet(), strict=True)), slopes.row(), slopes.colind())
