"""The problem solved to convergence by Fatrop or IPOPT, through CasADi."""

from __future__ import annotations

from time import perf_counter
from typing import Any

import casadi as ca
import numpy as np

from rmpcc_gen.evaluation.benchmark.baselines.horizon import Horizon
from rmpcc_gen.evaluation.benchmark.baselines.native import Call
from rmpcc_gen.evaluation.benchmark.race import Contender, Details
from rmpcc_gen.evaluation.benchmark.recording import Recording

CONVERGED_DIFFERENCE = 1e-2  # rad/s in one step. These iterate on the nonlinear problem, and ours takes one iteration
_COMMON = {"print_level": 0, "max_iter": 100, "tol": 2e-2, "mu_init": 1e-6}
OPTIONS: dict[str, dict[str, Any]] = {
    "fatrop": _COMMON
    | {"tol": 2e-3, "warm_start_init_point": True, "bound_push": 1e-6, "linsol_iterative_refinement": False},
    "ipopt": _COMMON
    | {
        "sb": "yes",
        "warm_start_init_point": "yes",
        "warm_start_bound_push": 1e-6,
        "warm_start_mult_bound_push": 1e-8,
        "jac_c_constant": "yes",
        "min_refinement_steps": 0,
        "fast_step_computation": "yes",
        "nlp_scaling_method": "none",
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
    },
}


class InteriorPoint(Contender):
    """It starts from the controller's nominal trajectory and its own last multipliers."""

    def __init__(self, name: str, recording: Recording, horizon: Horizon) -> None:
        super().__init__(name, recording)
        self.tolerance = self.tolerance | {"max": max(self.tolerance["max"], CONVERGED_DIFFERENCE)}
        plugin, self._horizon = name.lower(), horizon
        options = {"cache": _compiled(horizon, plugin), "print_time": False, "calc_lam_p": False}
        if plugin == "fatrop":
            options |= {"structure_detection": "auto", "equality": (horizon.upper_g == 0).tolist()}
        solver = ca.nlpsol(plugin, plugin, horizon.function("nlp"), options | {plugin: OPTIONS[plugin]})
        bounds = {"lbx": -horizon.upper, "ubx": horizon.upper.copy(), "ubg": horizon.upper_g}
        self._functions = 0.0  # CasADi's clocks add up from one solve to the next
        self._call = Call(solver, lbg=np.zeros_like(horizon.upper_g), **bounds)

    def step(self, index: int) -> np.ndarray:
        call, horizon, problem = self._call, self._horizon, self.recording.problems[index]
        horizon.write(index, call["x0"], call["p"])
        call["lbx"][: horizon.states] = call["ubx"][: horizon.states] = problem.nominal.x[0]
        call["lam_x0"][:], call["lam_g0"][:] = call["lam_x"], call["lam_g"]
        began = perf_counter()
        call.run()
        self._seconds = perf_counter() - began
        return horizon.command(call["x"])

    def details(self) -> Details:
        """What is not the problem's functions counts as the QP."""
        stats = self._call.stats()
        so_far = sum(seconds for name, seconds in stats.items() if name.startswith("t_wall_nlp"))
        functions, self._functions = so_far - self._functions, so_far
        return Details(stats["success"], stats["iter_count"], (0, 0, functions, self._seconds - functions))


def _compiled(horizon: Horizon, plugin: str) -> dict[str, ca.Function]:
    """The functions that CasADi would otherwise derive and interpret, under the names that it looks for."""
    functions = {name: horizon.function(name) for name in ("nlp_f", "nlp_g", "nlp_jac_g")}
    for name in ("grad_f", "hess_l"):
        ours = horizon.function(f"{plugin}_{name}")
        given = ours.mx_in()
        functions[f"nlp_{name}"] = ca.Function(f"nlp_{name}", given, ours.call(given))
    w, p = given[:2]  # after a solve CasADi calls `nlp_grad`, for the cost and the constraints alone
    unused = ca.MX(w.numel(), 1), ca.MX(p.numel(), 1)
    return functions | {"nlp_grad": ca.Function("nlp_grad", given, [*horizon.function("nlp")(w, p), *unused])}
