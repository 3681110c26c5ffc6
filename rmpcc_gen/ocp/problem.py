"""The whole problem of one stage, gathered from `costs/`, `barriers/` and the user's own terms."""

from __future__ import annotations

import pkgutil
from importlib import import_module
from types import ModuleType

import casadi as ca

from rmpcc_gen.ocp import barriers, costs
from rmpcc_gen.ocp.dynamics import next_state
from rmpcc_gen.ocp.own.rows import OwnTerms
from rmpcc_gen.ocp.own.traced import NO_TERMS, Traced
from rmpcc_gen.ocp.stage import Stage

UNIT_STEP = 0.01  # the weights are for a stage of this many seconds


def _files(package: ModuleType) -> dict[str, ModuleType]:
    names = sorted(module.name for module in pkgutil.iter_modules(package.__path__))
    return {name: import_module(f"{package.__name__}.{name}") for name in names}


class Problem:
    """Minimise `Σ ½ ‖residual‖² + ½ weights.barrier · dt / UNIT_STEP · ‖min(rows, 0)‖²`, with `q̇` and `q̈` bounded."""

    def __init__(self, stage: Stage, own: Traced = NO_TERMS) -> None:
        self.stage = stage
        self.own = OwnTerms(stage, own)
        self.next_state = next_state(stage)
        residuals = [file.residual(stage) for file in _files(costs).values()]
        self.residual = ca.sqrt(stage.dt / UNIT_STEP) * ca.vertcat(*residuals, *self.own.residuals())
        on_input = ca.which_depends(self.residual, stage.u, 1, True)
        self.first_residual = self.residual[[row for row, depends in enumerate(on_input) if depends]]
        self.last_residual = self.residual[[row for row, depends in enumerate(on_input) if not depends]]
        groups = {name: file.rows(stage) for name, file in _files(barriers).items()} | {"own": self.own.rows()}
        self.rows = ca.vertcat(*(group.value for group in groups.values()))
        self.causes: list[str] = []
        self.first_row: dict[str, int] = {}
        for name, group in groups.items():
            self.first_row[name] = len(self.causes)
            self.causes += group.causes
