"""The problem as an acados SQP-RTI solver. Every call to acados from Python is here."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from acados_template import AcadosOcp, AcadosOcpSolver, acados_ocp_solver, utils

from rmpcc_gen.codegen.toolchain import run
from rmpcc_gen.ocp.problem import Problem

NAME = "ocp"  # core/solver/rti.c spells it out
NO_UPPER_BOUND = 1e4


def describe(problem: Problem) -> Any:
    """An `AcadosOcp`. The runtime sets the bounds and the slacks' weights, which are live settings."""
    stage, ocp = problem.stage, AcadosOcp()
    robot, stages, rows = stage.robot, stage.config.horizon.stages, problem.rows.numel()
    model, cost, bounds, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    model.name, model.x, model.u, model.p = NAME, stage.x, stage.u, stage.p
    model.disc_dyn_expr, model.con_h_expr = problem.next_state, ca.cse(problem.rows)
    ocp.dims.N, ocp.parameter_values = stages, np.zeros(stage.p.numel())

    for suffix, residual in (("_0", problem.first_residual), ("", problem.residual), ("_e", problem.last_residual)):
        setattr(model, f"cost_y_expr{suffix}", ca.cse(residual))
        setattr(cost, f"cost_type{suffix}", "NONLINEAR_LS")
        setattr(cost, f"W{suffix}", np.eye(residual.numel()))
        setattr(cost, f"yref{suffix}", np.zeros(residual.numel()))

    bounds.x0 = np.zeros(stage.x.numel())
    bounds.idxbu, bounds.lbu, bounds.ubu = np.arange(robot.n), -robot.acceleration, robot.acceleration
    bounds.idxbx = bounds.idxbx_e = robot.n + 1 + np.arange(robot.n)
    bounds.lbx = bounds.lbx_e = -robot.velocity
    bounds.ubx = bounds.ubx_e = robot.velocity
    bounds.lh, bounds.uh, bounds.idxsh = np.zeros(rows), np.full(rows, NO_UPPER_BOUND), np.arange(rows)
    cost.zl = cost.zu = np.zeros(rows)
    cost.Zl = cost.Zu = np.ones(rows)

    options.tf = float(stages)  # unit steps: each stage's true length is a parameter
    options.integrator_type, options.hessian_approx = "DISCRETE", "GAUSS_NEWTON"
    options.nlp_solver_type, options.qp_solver = "SQP_RTI", "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_iter_max, options.qp_tol = 60, 1e-6
    options.qp_solver_tol_comp = 1e-10  # the weights of effort are so small that a wider gap shows in the command
    return ocp


def generate(problem: Problem, folder: Path, complete: ca.Function | None = None, **options: object) -> None:
    """Write the solver's C into `folder`. `options` change those of `describe`.

    The constraints of each stage call `complete` on its parameters, and use those that it gives back.
    """
    ocp = describe(problem)
    for name, value in options.items():
        setattr(ocp.solver_options, name, value)
    ocp.code_export_directory = str(folder)
    folder.mkdir()
    their_render, acados_ocp_solver.render_template = acados_ocp_solver.render_template, _render
    try:
        AcadosOcpSolver.generate(ocp, json_file=str(folder / f"{NAME}.json"))
    finally:
        acados_ocp_solver.render_template = their_render
    _drop_hessians(ocp.model, folder / f"{NAME}_cost")
    if complete is not None:
        _complete_first(ocp.model, complete, folder / f"{NAME}_constraints")


def _render(template: str, name: str, folder: str, values: str) -> None:
    """As acados' own, which pastes the paths into a shell command. Its examples and build files are left out."""
    if name.startswith(("main_", "acados_sim_")) or not name.endswith((".c", ".h")):
        return
    templates = Path(utils.__file__).parent / "c_templates_tera" / "**" / "*"
    Path(folder).mkdir(exist_ok=True)
    run([utils.get_tera_exec_path(), str(templates), template, values, name], f"rendering {name}", Path(folder))


def _drop_hessians(model: Any, folder: Path) -> None:
    """acados writes the residuals' second derivatives, which are most of its C. Gauss-Newton never calls them."""
    for suffix, u in (("_0", model.u), ("", model.u), ("_e", ca.SX.sym("u", 0, 0))):
        name, size = f"{NAME}_cost_y{suffix}_hess", model.x.numel() + u.numel()
        weights = ca.SX.sym("weights", getattr(model, f"cost_y_expr{suffix}").numel())
        code = ca.CodeGenerator(f"{name}.c", {"casadi_int": "int"})
        code.add(ca.Function(name, [model.x, u, model.z, weights, model.p], [ca.SX(size, size)]))
        code.generate(f"{folder}/")


def _complete_first(model: Any, complete: ca.Function, folder: Path) -> None:
    """Write acados' two constraint functions again, on `complete(p)`.

    They cannot simply hold that call when acados differentiates them: CasADi 3.7 then puts a NaN in the Jacobian.
    """
    rows, z = model.con_h_expr, ca.SX.sym("z", 0, 0)
    jacobians = ca.jacobian(rows, ca.vertcat(model.u, model.x)).T, ca.jacobian(rows, z)
    for name, outputs in ((f"{NAME}_constr_h_fun", [rows]), (f"{NAME}_constr_h_fun_jac_uxt_zt", [rows, *jacobians])):
        inner = ca.Function("rows", [model.x, model.u, z, model.p], outputs)
        *variables, p = inner.mx_in()
        code = ca.CodeGenerator(f"{name}.c", {"casadi_int": "int"})
        code.add(ca.Function(name, [*variables, p], inner.call([*variables, complete(p)])))
        file = Path(code.generate(f"{folder}/"))
        # CasADi gives its helpers for an outside function the same names in each file.
        file.write_text(re.sub(r"(?m)^(?=(void|int) casadi_f\d+_\w+\()", "static ", file.read_text()))
