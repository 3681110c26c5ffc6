"""The terms of a stage's QP, as `core/solver/linearise.h` declares them, from the expressions that acados is given."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca

from rmpcc_gen.codegen import emit
from rmpcc_gen.ocp.problem import Problem
from rmpcc_gen.ocp.stage import Stage

_OF_SLOTS = ("distance", "distance_gradient", "clearance", "approach")  # the parameters of the collision rows


class Terms(NamedTuple):
    code: str
    hessian_variables: list[tuple[int, int]]
    slope_variables: list[int]
    first_slope: list[int]
    slot_variables: list[int]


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


def _at_nominal(stage: Stage, values: ca.SX) -> ca.SX:
    """The terms are only taken there."""
    for nominal in (stage.q_bar, stage.parameters["distance_at"]):
        values = ca.substitute(values, nominal, stage.q)
    return values


def _shared_parameters(stage: Stage) -> ca.SX:
    """`stage.p` without those of the collision rows, which the C takes to lie together, in the order of `_OF_SLOTS`."""
    names = list(stage.parameters)
    shared = names[: names.index(_OF_SLOTS[0])] + names[names.index(_OF_SLOTS[-1]) + 1 :]
    return ca.vertcat(*(stage.parameters[name] for name in shared), *stage.settings.values())


def _slot_function(stage: Stage, row: ca.SX, inputs: dict[str, ca.SX]) -> tuple[str, list[int]]:
    """The C of the first collision row, and the variables that it has a slope in. It serves for all of them."""
    own = ca.vertcat(*(stage.parameters[name][:: stage.config.rows] for name in _OF_SLOTS))
    slopes = ca.jacobian(row, inputs["variables"]).T
    values = _at_nominal(stage, ca.vertcat(row, *slopes.nonzeros()))
    return emit.function("model_slot_terms", inputs | {"slot": own}, {"terms": values}, "doubles"), slopes.row()


def terms(problem: Problem) -> Terms:
    stage, has_input = problem.stage, ca.SX.sym("has_input")
    variables, rows = ca.vertcat(stage.u, stage.x), ca.cse(problem.rows)
    inputs = {"variables": variables, "parameters": _shared_parameters(stage)}
    first_slot = problem.first_row["collision"]
    slot_code, slot_variables = _slot_function(stage, rows[first_slot], inputs)
    rows[first_slot : first_slot + stage.config.rows] = 1  # as they stay while they stand for no barrier
    gradient, hessian = _cost(problem, variables, has_input)
    slopes = ca.jacobian(rows, variables).T
    values = ca.vertcat(gradient, *hessian.nonzeros(), rows, *slopes.nonzeros(), *_dynamics(problem))
    outputs = {"terms": _at_nominal(stage, values)}
    code = emit.function("model_terms", inputs | {"has_input": has_input}, outputs, "doubles")
    hessian_variables = list(zip(*hessian.sparsity().get_triplet(), strict=True))
    return Terms(code + slot_code, hessian_variables, slopes.row(), slopes.colind(), slot_variables)
