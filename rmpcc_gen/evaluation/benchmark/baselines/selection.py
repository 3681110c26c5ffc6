"""Which baselines run on a recording. The toolchain must be on the import path: see `suite.py`."""

from __future__ import annotations

import torch

from rmpcc_gen.codegen.generator import problem_of
from rmpcc_gen.evaluation.benchmark.baselines.acados_python import Acados, AcadosLibtorch
from rmpcc_gen.evaluation.benchmark.baselines.batched import BatchedNetworks
from rmpcc_gen.evaluation.benchmark.baselines.horizon import Horizon
from rmpcc_gen.evaluation.benchmark.baselines.interior_point import InteriorPoint
from rmpcc_gen.evaluation.benchmark.baselines.sqp import Sqp
from rmpcc_gen.evaluation.benchmark.race import Contender, Ours
from rmpcc_gen.evaluation.benchmark.recording import Recording, record


def rivals(recording: Recording) -> list[Contender]:
    """None for a controller that runs on libtorch already."""
    robot, config = recording.scenario.robot, recording.config
    if config.embedding == "libtorch":
        return []
    torch.set_num_threads(1)
    problem, on_libtorch = problem_of(robot, config), config.model_copy(update={"embedding": "libtorch"})
    plain = AcadosLibtorch("acados + L4CasADi + libtorch", recording, problem_of(robot, on_libtorch))
    with_slacks = Horizon(recording, problem, slacks=True)
    if config.networks == "paper":
        return [Sqp("batched torch + SQP on OSQP", recording, with_slacks, BatchedNetworks(recording, problem)), plain]
    with_penalty = Horizon(recording, problem, slacks=False)
    # Rounding can tip a choice between two manoeuvres, so a whole controller can replay only a run of its own.
    own_run = record(recording.scenario, on_libtorch, len(recording.states))
    return [
        Ours("embedding: libtorch", own_run),
        Acados("acados on HPIPM", recording, problem),
        Sqp("SQP on OSQP", recording, with_slacks),
        InteriorPoint("Fatrop", recording, with_penalty),
        InteriorPoint("IPOPT", recording, with_penalty),
        plain,
    ]
