"""Training the default networks. Those of one kind are trained side by side, as one batch of matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import torch

from rmpcc_gen.distance import formulas
from rmpcc_gen.distance.calibrate import worst_cases
from rmpcc_gen.distance.network import Network
from rmpcc_gen.distance.soap import Soap
from rmpcc_gen.distance.subjects import NEAR, Subject

WIDTHS = {"point": (32, 32), "pair": (48, 48)}
STEPS = {"point": 12_000, "pair": 12_000}
SAMPLES = {"point": 80_000, "pair": 120_000}
BATCH, RATE = 512, 6e-3
OUTPUT = 0.02  # metres to a unit of the output while training
LARGE = 0.002  # metres of error beyond which the loss grows with the cube
MINING = (0.3, 0.5, 0.7, 0.85)  # shares of the training at which the worst cases join the samples


def fit(
    subjects: Sequence[Subject], rngs: Sequence[np.random.Generator], effort: float, advance: Callable[[float], None]
) -> list[Network]:
    """Networks with no over-estimate measured yet. `advance` is told each share of the work as it is done."""
    kind = subjects[0].kind
    steps, samples = max(round(STEPS[kind] * effort), 100), max(round(SAMPLES[kind] * min(effort, 2) ** 0.5), 4000)
    pools = [_rows(subject, *subject.draw(rng, samples)) for subject, rng in zip(subjects, rngs, strict=True)]
    widths = [pools[0].shape[1] - 3, *WIDTHS[kind], 1]
    stacks = [torch.stack([_initial(rng, *shape) for rng in rngs]) for shape in pairwise(widths)]
    stacks[-1] *= 0.1
    optimisers = [Soap(stack) for stack in stacks]
    mined = {round(share * steps) // 50 * 50 for share in MINING}

    for start in range(0, steps, 50):
        if start in mined:
            for index, (subject, rng) in enumerate(zip(subjects, rngs, strict=True)):
                hard = _hard(subject, _network(subject, stacks, index), rng, samples // 8)
                pools[index] = torch.cat([pools[index], hard])
        picks = [torch.from_numpy(rng.integers(len(pool), size=50 * BATCH)) for pool, rng in zip(pools, rngs, strict=True)]
        batches = torch.stack([pool.index_select(0, rows).view(50, BATCH, -1) for pool, rows in zip(pools, picks, strict=True)], dim=1)
        for step, batch in enumerate(batches[: steps - start], start):
            rate = RATE * min((step + 1) / 50, 1.0, (1 - step / steps) / 0.8)
            for optimiser, gradient in zip(optimisers, gradients(stacks, batch), strict=True):
                optimiser.step(gradient, rate)
        advance(min(50, steps - start) / steps)
    return [_network(subject, stacks, index) for index, subject in enumerate(subjects)]


def gradients(stacks: list[torch.Tensor], batch: torch.Tensor) -> list[torch.Tensor]:
    """Of `Σ weight · (e²/2 + |e|³/(3·LARGE))`, by hand, which is twice as quick as autograd at this size.

    A row of `batch` is the features, a one, the target and the weight. A stack's last row holds the biases.
    """
    first, *others = stacks
    inputs, target, weight = batch[..., :-2], batch[..., -2:-1], batch[..., -1:]
    value, hidden, slopes = inputs @ first, [], []
    for stack in others:
        slopes.append(value.add_(0.5).clamp(0, 1))
        hidden.append(value.sub_(slopes[-1], alpha=0.5).mul_(slopes[-1]))
        value = torch.baddbmm(stack[:, -1:], hidden[-1], stack[:, :-1])
    error = value - target
    back, found = weight * error * (1 + (error.abs() * (OUTPUT / LARGE)).clamp(max=10)), []
    for stack, values, slope in zip(others[::-1], hidden[::-1], slopes[::-1], strict=True):
        found.append(torch.cat([values.mT @ back, back.sum(dim=1, keepdim=True)], dim=1))
        back = (back @ stack[:, :-1].mT).mul_(slope)
    return [inputs.mT @ back, *found[::-1]]


def _rows(subject: Subject, states: np.ndarray, labels: np.ndarray) -> torch.Tensor:
    """Samples count fully near contact, and less with distance or depth."""
    features, base = formulas.in_numpy(subject.kind, subject.constants(), subject.inputs(states))
    distance = labels[:, 0]
    beyond = np.maximum(distance - subject.near[1], 0) / NEAR + np.maximum(-distance - 0.005, 0) / 0.005
    weight = 0.01 + 1 / (1 + beyond) ** 2
    rows = np.column_stack([features, np.ones(len(base)), (distance - base) / OUTPUT, weight])
    return torch.from_numpy(np.ascontiguousarray(rows, dtype=np.float32))


def _hard(subject: Subject, network: Network, rng: np.random.Generator, count: int) -> torch.Tensor:
    """Fresh samples, and those met on the way to the worst errors."""
    states, labels = subject.draw(rng, count)
    visited = worst_cases(subject, network, rng, states, labels, starts=count // 40, rounds=16)
    return torch.cat([_rows(subject, states, labels), _rows(subject, *visited)])


def _initial(rng: np.random.Generator, inputs: int, outputs: int) -> torch.Tensor:
    weights = np.vstack([rng.normal(0, (2 / inputs) ** 0.5, (inputs, outputs)), np.zeros(outputs)])
    return torch.from_numpy(weights).float()


def _network(subject: Subject, stacks: list[torch.Tensor], index: int) -> Network:
    matrices = [stack[index].numpy().copy() for stack in stacks]
    matrices[-1] *= OUTPUT
    layers = [(matrix[:-1].T.copy(), matrix[-1]) for matrix in matrices]
    return Network(subject.name, subject.kind, subject.parts, layers, "smooth_relu", np.zeros(1), subject.constants())
