"""The whole problem of one stage, gathered from `costs/` and `barriers/`."""

from __future__ import annotations

import pkgutil
from importlib import import_module
from types import ModuleType

import casadi as ca

from rmpcc_gen.ocp import barriers, costs
from rmpcc_gen.ocp.dynamics import next_state
from rmpcc_gen.ocp.stage import Stage

UNIT_STEP = 0.01  # the weights are for a stage of this many seconds


def _files(package: ModuleType) -> dict[str, ModuleType]:
    names = sorted(module.name for module in pkgutil.iter_modules(package.__path__))
    return {name: import_module(f"{package.__name__}.{name}") for name in names}


class Problem:
    """Minimise `Σ ½ ‖residual‖² + ½ weights.barrier · dt / UNIT_STEP · ‖min(rows, 0)‖²`, with `q̇` and `q̈` bounded."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.next_state = next_state(stage)
        self.residual = ca.sqrt(stage.dt / UNIT_STEP) * ca.vertcat(*(f.residual(stage) for f in _files(costs).values()))
        on_input = ca.which_depends(self.residual, stage.u, 1, True)
        self.first_residual = self.residual[[row for row, depends in enumerate(on_input) if depends]]
        self.last_residual = self.residual[[row for row, depends in enumerate(on_input) if not depends]]
        groups = {name: file.rows(stage) for name, file in _files(barriers).items()}
        self.rows = ca.vertcat(*(group.value for group in groups.values()))
        self.causes: list[str] = []
        self.first_row: dict[str, int] = {}
        for name, group in groups.items():
            self.first_row[name] = len(self.causes)
            self.causes += group.causes
