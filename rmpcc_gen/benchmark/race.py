"""Contenders replay their recordings in turns, so that each meets the same machine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter, thread_time
from typing import Any

import numpy as np

from rmpcc_gen.benchmark.recording import Recording, started
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.runtime.step import Status

PARTS = ("self", "obstacle", "linearisation", "qp")
TURN = 100  # steps
REHEARSAL = 5  # steps before the clock starts: libtorch optimises a graph during its first calls

# The command, whether the solver reported success, its iterations, and the seconds of each of PARTS.
Answer = tuple[np.ndarray, bool, int, float, float, float, float]


@dataclass(frozen=True)
class Contender:
    name: str
    recording: Recording
    step: Callable[[int], Answer]  # takes the index of a recorded state; they come in order
    reset: Callable[[], None]
    outside: bool = False
    tolerance: float = 0.0  # rad/s by which its command may differ from the recorded one


def ours(name: str, recording: Recording, config: ControllerConfig | None = None, tolerance: float = 0.0) -> Contender:
    """`Controller.step`, as a user calls it."""
    controller, states = started(recording.scenario, config or recording.config), recording.states

    def step(index: int) -> Answer:
        q, obstacles, _ = states[index]
        it = controller.step(q, obstacles)
        solved = it.status is not Status.STOPPING
        return it.dq, solved, it.qp_iterations, it.time_self, it.time_obstacle, it.time_linearisation, it.time_qp

    return Contender(name, recording, step, controller.reset, tolerance=tolerance)


def race(contenders: Sequence[Contender], progress: Callable[[float], None] = lambda share: None) -> list[Any]:
    """The figures of each contender, in seconds."""
    for contender in contenders:
        for index in range(min(REHEARSAL, len(contender.recording.states))):
            contender.step(index)
        contender.reset()
    tables = [np.zeros((len(one.recording.states), 4 + len(PARTS))) for one in contenders]
    commands = [np.zeros((len(one.recording.states), len(one.recording.scenario.start))) for one in contenders]
    longest = max(map(len, tables))
    for first in range(0, longest, TURN):
        for contender, table, sent in zip(contenders, tables, commands, strict=True):
            step = contender.step
            for index in range(first, min(first + TURN, len(table))):
                wall, cpu = perf_counter(), thread_time()
                answer = step(index)
                cpu, wall = thread_time() - cpu, perf_counter() - wall
                sent[index], table[index] = answer[0], (cpu, wall, *answer[1:])
        progress(min(1, (first + TURN) / longest))
    return [_figures(*one) for one in zip(contenders, tables, commands, strict=True)]


def spread(values: np.ndarray) -> dict[str, float]:
    figures = {"min": values.min(), "mean": values.mean(), "p99.9": np.percentile(values, 99.9), "max": values.max()}
    return {name: float(value) for name, value in figures.items()}


def _figures(contender: Contender, table: np.ndarray, commands: np.ndarray) -> dict[str, Any]:
    recording = contender.recording
    cpu, wall, solved, iterations = table[:, :4].T
    parts = table[:, 4:]
    # The solvers time their parts by the wall clock. Where another process took the core, a step's part is too long.
    stolen = np.maximum(parts.sum(axis=1) - cpu, 0) > 0
    if (~stolen).any():
        parts[stolen] = cpu[stolen, None] * parts[~stolen].sum(axis=0) / cpu[~stolen].sum()
    else:
        parts *= (cpu / wall)[:, None]
    steps = [state.step for state in recording.states]
    planned = np.array([step.status != Status.STOPPING and not step.crowded for step in steps])  # the others brake
    differences = np.abs(commands - [step.dq for step in steps]).max(axis=1) * planned
    period = recording.config.period
    return {
        "name": contender.name,
        "problem": recording.config.name,
        "outside": contender.outside,
        "steps": len(table),
        "period": period,
        "total": spread(cpu),
        "wall": spread(wall),
        "parts": {name: spread(column) for name, column in zip(PARTS, parts.T, strict=True)}
        | {"other": spread(np.maximum(cpu - parts.sum(axis=1), 0))},
        "missed": {"period": int((cpu > period).sum()), "1ms": int((cpu > 1e-3).sum())},
        "missed_by_wall_clock": {"period": int((wall > period).sum()), "1ms": int((wall > 1e-3).sum())},
        "iterations": spread(iterations),
        "failed": int((solved == 0).sum()),
        "difference": spread(differences),
        "tolerance": contender.tolerance,
        "agrees": bool(differences.max() <= contender.tolerance),
    }
