"""A controller's problem for the user's own `AcadosOcpSolver`: the `AcadosOcp`, and what changes in each step."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.codegen import toolchain
from rmpcc_gen.errors import InputError
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.runtime.solver import Solver

_OF_LIBTORCH = ("source", "centre")  # parameters that only `codegen/libtorch.py` reads


class AcadosStep(NamedTuple):
    """What one real-time iteration was given. The tables have a row for each stage."""

    parameters: np.ndarray
    x: np.ndarray  # the states that it linearised about, of which the first is fixed
    u: np.ndarray
    slack_weights: np.ndarray  # of the soft rows
    accelerations: np.ndarray  # the joints' bounds
    velocities: np.ndarray

    def write_to(self, solver: Any) -> None:
        """Set all of it in an `AcadosOcpSolver`, whose next `solve` then takes the controller's iteration."""
        no_slacks = np.zeros(self.slack_weights.shape[1])
        for k, (parameters, x) in enumerate(zip(self.parameters, self.x, strict=True)):
            solver.set(k, "p", parameters)
            solver.set(k, "x", x)
        for k, (u, weights) in enumerate(zip(self.u, self.slack_weights, strict=True)):
            solver.set(k, "u", u)
            for side, sign in (("l", -1), ("u", 1)):
                solver.set(k, f"s{side}", no_slacks)
                solver.cost_set(k, f"Z{side}", weights)
                solver.constraints_set(k, f"{side}bu", sign * self.accelerations)
                solver.constraints_set(k + 1, f"{side}bx", sign * self.velocities)
        solver.constraints_set(0, "lbx", self.x[0])
        solver.constraints_set(0, "ubx", self.x[0])

    def command(self, solver: Any) -> np.ndarray:
        """The joint velocities that the solver's solution proposes."""
        joints = len(self.velocities)
        return solver.get(1, "x")[joints + 1 : 2 * joints + 1]


def ocp_of(robot: RobotConfig, config: ControllerConfig) -> Any:
    """The networks' distances and gradients are among its parameters, whatever the controller's embedding is."""
    if config.modules:
        raise InputError("acados_ocp: a controller with torch `modules` has no AcadosOcp that works without libtorch")
    toolchain.make_importable()
    from rmpcc_gen.codegen.acados import describe
    from rmpcc_gen.codegen.generator import problem_of

    return describe(problem_of(robot, config))


def last_step(solver: Solver) -> AcadosStep:
    if not solver.call("horizon", None, 0):
        raise InputError("acados_step: there is no solution before the first step, or after one that braked")
    seen, sizes = solver.inspect(), solver.manifest["parameters"]
    unused = np.flatnonzero(np.repeat([name in _OF_LIBTORCH for name in sizes], list(sizes.values())))
    weights = np.zeros((len(seen.nominal.u), len(solver.manifest["rows"])))
    accelerations, velocities = np.zeros((2, len(solver.q)))
    solver.call("inspect_limits", weights.ctypes.data, accelerations.ctypes.data, velocities.ctypes.data)
    return AcadosStep(np.delete(seen.parameters, unused, axis=1), *seen.nominal, weights, accelerations, velocities)
