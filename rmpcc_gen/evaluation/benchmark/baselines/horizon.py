"""The whole horizon as one sparse NLP, in compiled functions that call each stage's own derivatives.

The variables are `x₀ u₀ σ₀ x₁ … x_N`, and the constraints are each stage's dynamics and then its rows: the order in
which Fatrop finds the stages. The Hessian is Gauss-Newton's. With `slacks` a soft row is `row + σ ≥ 0` at a cost of
`½ w σ²`, as a QP needs it. Without, the same cost is written as `½ w min(row, 0)²` and there is no `σ`, which is
quicker for the interior-point solvers.
"""

from __future__ import annotations

from pathlib import Path

import casadi as ca
import numpy as np

from rmpcc_gen.evaluation.benchmark.baselines import native
from rmpcc_gen.evaluation.benchmark.baselines.given import row_weights
from rmpcc_gen.evaluation.benchmark.recording import Recording
from rmpcc_gen.ocp.problem import UNIT_STEP, Problem

PIECES = ("f", "g", "grad_f", "jac_g", "hessian")


def _stage(problem: Problem, residual: ca.SX, slacks: bool, last: bool) -> dict[str, ca.Function]:
    stage = problem.stage
    z, g, weights = stage.x, ca.SX(0, 1), ca.SX.sym("weights", problem.rows.numel())
    if not last:
        root = ca.sqrt(weights * stage.dt / UNIT_STEP)
        slack = ca.SX.sym("slack", problem.rows.numel() * slacks)
        z, g = ca.vertcat(z, stage.u, slack), -problem.next_state
        if slacks:
            residual, g = ca.vertcat(residual, root * slack), ca.vertcat(g, problem.rows + slack)
        else:
            residual = ca.vertcat(residual, root * ca.fmin(problem.rows, 0))
    f, slope = ca.sumsqr(residual) / 2, ca.jacobian(residual, z)
    hessian = ca.triu2symm(ca.triu(slope.T @ slope))
    values = f, g, ca.densify(ca.gradient(f, z)), ca.jacobian(g, z), hessian
    pieces = dict(zip(PIECES, values, strict=True))
    made = {name: [value] for name, value in pieces.items()} | {"all": [g, slope.T @ residual, values[3], hessian]}
    return {
        name: ca.Function(name, [z, ca.vertcat(stage.p, weights)], ca.cse(outputs)) for name, outputs in made.items()
    }


def _functions(problem: Problem, slacks: bool) -> list[ca.Function]:
    stages, states = problem.stage.config.horizon.stages, problem.stage.x.numel()
    inner = _stage(problem, problem.residual, slacks, last=False)
    each = [inner] * stages + [_stage(problem, problem.last_residual, slacks, last=True)]
    width, height, parameters = inner["g"].numel_in(0), inner["g"].numel_out(0), inner["g"].numel_in(1)
    w, p = ca.MX.sym("w", stages * width + states), ca.MX.sym("p", (stages + 1) * parameters)
    given = list(zip(ca.vertsplit(w, width), ca.vertsplit(p, parameters), strict=True))
    following = ca.DM(stages * height, w.numel())  # the `x` of the next stage, in each stage's dynamics
    for k in range(stages):
        following[k * height : k * height + states, (k + 1) * width : (k + 1) * width + states] = ca.DM.eye(states)
    join = {
        "f": lambda parts: ca.sum1(ca.vcat(parts)),
        "g": lambda parts: ca.vcat(parts) + following @ w,
        "grad_f": lambda parts: ca.densify(ca.vcat(parts)),
        "jac_g": lambda parts: ca.diagcat(*parts) + following,
        "hessian": lambda parts: ca.diagcat(*parts),
    }
    f, g, grad_f, jac_g, hess = (
        join[name]([one[name](*arguments) for one, arguments in zip(each, given, strict=True)]) for name in PIECES
    )
    together = zip(*(one["all"](*arguments) for one, arguments in zip(each, given, strict=True)), strict=True)
    linearised = [join[name](list(parts)) for name, parts in zip(PIECES[1:], together, strict=True)]
    scale, multipliers = ca.MX.sym("scale"), ca.MX.sym("multipliers", g.numel())
    weighted = [w, p, scale, multipliers]
    if slacks:
        return [ca.Function("linearise", [w, p], linearised, ["w", "parameters"], ["values", "g", "a", "h"])]
    return [
        ca.Function("nlp", [w, p], [f, g], ["x", "p"], ["f", "g"]),
        ca.Function("nlp_f", [w, p], [f]),
        ca.Function("nlp_g", [w, p], [g]),
        ca.Function("nlp_jac_g", [w, p], [g, jac_g]),
        ca.Function("ipopt_grad_f", [w, p], [f, grad_f]),
        ca.Function("ipopt_hess_l", weighted, [scale * ca.triu(hess)]),
        ca.Function("fatrop_grad_f", [w, p], [grad_f]),
        ca.Function("fatrop_hess_l", weighted, [scale * grad_f + jac_g.T @ multipliers, scale * hess]),
    ]


class Horizon:
    def __init__(self, recording: Recording, problem: Problem, slacks: bool) -> None:
        def make(folder: Path) -> None:
            code = ca.CodeGenerator("horizon.c")
            for function in _functions(problem, slacks):
                code.add(function)
            native.compile_library([Path(code.generate(f"{folder}/"))], folder / "horizon.so")

        self._library = native.cached("slacks" if slacks else "penalty", problem, __file__, make) / "horizon.so"
        self._problems, self._weights = recording.problems, row_weights(recording, problem)
        stage, config = problem.stage, recording.config
        self.stages, self.joints = config.horizon.stages, stage.robot.n
        self.states, self.inputs, rows = stage.x.numel(), stage.u.numel(), problem.rows.numel() * slacks
        self.width = self.states + self.inputs + rows
        velocity, acceleration = config.limits.velocity, config.limits.acceleration
        free = np.full(self.joints + 1, np.inf)
        state = np.r_[free, velocity * stage.robot.velocity, np.inf]
        one = np.r_[state, acceleration * stage.robot.acceleration, np.full(1 + rows, np.inf)]
        self.upper = np.r_[np.tile(one, self.stages), state]  # of the variables; the lower bounds are their negatives
        self.upper_g = np.tile(np.r_[np.zeros(self.states), np.full(rows, np.inf)], self.stages)  # the lower are zero

    def function(self, name: str) -> ca.Function:
        return ca.external(name, str(self._library))

    def write(self, index: int, w: np.ndarray, p: np.ndarray) -> None:
        """Put a recorded step's nominal trajectory among the variables, and write its parameters. The slacks stay."""
        (nominal, _, parameters, *_), stages = self._problems[index], p.reshape(self.stages + 1, -1)
        stages[:, : parameters.shape[1]], stages[:, parameters.shape[1] :] = parameters, self._weights[index]
        inner = w[: -self.states].reshape(self.stages, self.width)
        inner[:, : self.states], inner[:, self.states : self.states + self.inputs] = nominal.x[:-1], nominal.u
        w[-self.states :] = nominal.x[-1]

    def command(self, w: np.ndarray) -> np.ndarray:
        """The joint velocities of the second state."""
        first = self.width + self.joints + 1
        return w[first : first + self.joints].copy()
