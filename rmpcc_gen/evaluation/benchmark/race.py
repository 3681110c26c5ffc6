"""Contenders replay their recordings in turns, so that each meets the same machine."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter, thread_time
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.evaluation.benchmark.recording import Recording, started
from rmpcc_gen.runtime.step import Status

PARTS = ("self", "obstacle", "linearisation", "qp")
TURN = 100  # steps
REHEARSAL = 5  # steps before the clock starts: libtorch optimises a graph during its first calls
TOLERANCE = {"mean": 2e-4, "max": 5e-3}  # rad/s from the recorded command, in its worst joint, over all steps
FLAT_TOLERANCE = {"mean": 1e-3, "max": 2e-2}


class Details(NamedTuple):
    solved: bool
    iterations: int
    parts: tuple[float, float, float, float]  # seconds


class Contender:
    """Only `step` is timed."""

    outside = True

    def __init__(self, name: str, recording: Recording) -> None:
        self.name, self.recording = name, recording
        # With no cost on the first acceleration, as in `paper`, the optimum is flat in the very command.
        self.flat = recording.config.weights.first_acceleration == 0
        self.tolerance = FLAT_TOLERANCE if self.flat else TOLERANCE

    def step(self, index: int) -> np.ndarray:
        """The command at a recorded state. The states come in order, but one from `outside` may miss some."""
        raise NotImplementedError

    def details(self) -> Details:
        """Of the last step."""
        raise NotImplementedError

    def reset(self) -> None:
        """Before the first state comes again. A solver that is given its starting point needs nothing."""


class Ours(Contender):
    """`Controller.step`, as a user calls it. It must repeat the recorded run exactly."""

    outside = False

    def __init__(self, name: str, recording: Recording) -> None:
        super().__init__(name, recording)
        self._controller, self._states = started(recording.scenario, recording.config), recording.states
        self.tolerance = {"mean": 0, "max": 0}

    def step(self, index: int) -> np.ndarray:
        q, obstacles, _ = self._states[index]
        self._last = self._controller.step(q, obstacles)
        return self._last.dq

    def details(self) -> Details:
        last = self._last
        parts = last.time_self, last.time_obstacle, last.time_linearisation, last.time_qp
        return Details(last.status != Status.STOPPING, last.qp_iterations, parts)

    def reset(self) -> None:
        self._controller.reset()


def rehearse(contenders: Sequence[Contender]) -> None:
    """Leaves each ready for the first state."""
    for contender in contenders:
        contender.reset()
        for index in range(min(REHEARSAL, len(contender.recording.states))):
            contender.step(index)
            contender.details()
        contender.reset()


def race(contenders: Sequence[Contender]) -> list[Any]:
    """The figures of each contender, in seconds, for steps that follow one another with no pause."""
    rehearse(contenders)
    tables = [np.zeros((len(one.recording.states), 4 + len(PARTS))) for one in contenders]
    commands = [np.zeros((len(one.recording.states), len(one.recording.scenario.start))) for one in contenders]
    longest = max(map(len, tables))
    for first in range(0, longest, TURN):
        for contender, table, sent in zip(contenders, tables, commands, strict=True):
            step = contender.step
            for index in range(first, min(first + TURN, len(table))):
                wall, cpu = perf_counter(), thread_time()
                command = step(index)
                cpu, wall = thread_time() - cpu, perf_counter() - wall
                solved, iterations, parts = contender.details()
                sent[index], table[index] = command, (cpu, wall, solved, iterations, *parts)
    return [_figures(*one) for one in zip(contenders, tables, commands, strict=True)]


def spread(values: np.ndarray) -> dict[str, float]:
    figures = {"min": values.min(), "mean": values.mean(), "p99.9": np.percentile(values, 99.9), "max": values.max()}
    return {name: float(value) for name, value in figures.items()}


def _figures(contender: Contender, table: np.ndarray, commands: np.ndarray) -> dict[str, Any]:
    recording = contender.recording
    cpu, wall, solved, iterations = table[:, :4].T
    parts = table[:, 4:]
    # The solvers time their parts by the wall clock. Where another process took the core, a step's part is too long.
    stolen = parts.sum(axis=1) > cpu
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
        "agrees": all(spread(differences)[name] <= most for name, most in contender.tolerance.items()),
    }
