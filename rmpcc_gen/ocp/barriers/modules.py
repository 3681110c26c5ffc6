"""`h = d(q) - margin`, in metres, for each output `d` of each of the user's torch modules."""

import casadi as ca

from rmpcc_gen.ocp.modules import load_module
from rmpcc_gen.ocp.rbf import condition, forgiven
from rmpcc_gen.ocp.stage import Rows, Stage


def _linearisation(stage: Stage, index: int) -> ca.SX:
    """A module's distances at `stage.q_bar`, and beside them their gradients. `codegen/libtorch.py` supplies them."""
    outputs, columns = load_module(stage.config.modules[index], stage.robot.n).outputs, 1 + stage.robot.n
    return ca.reshape(stage.parameter(f"module_{index}", outputs * columns), outputs, columns)


def rows(stage: Stage) -> Rows:
    settings, values, causes = stage.settings, ca.SX(0, 1), list[str]()
    for index, file in enumerate(stage.config.modules):
        model = _linearisation(stage, index)
        h_bar = model[:, 0] - settings["margins_obstacle"] - settings["margins_reserve"]
        h = h_bar + model[:, 1:] @ (stage.q - stage.q_bar) + forgiven(stage, h_bar, settings["barriers_gain"])
        values = ca.vertcat(values, condition(stage, h))
        causes += [f"obstacle: distance {output + 1} of {file.name} is at its margin" for output in range(h.numel())]
    return Rows(values, causes)
