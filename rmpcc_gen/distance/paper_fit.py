"""Training the paper's two networks: ReLU perceptrons under a squared error that counts more near contact."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import torch

from rmpcc_gen.distance import formulas
from rmpcc_gen.distance.fit import Size
from rmpcc_gen.distance.network import Network
from rmpcc_gen.distance.soap import Soap
from rmpcc_gen.distance.subjects import NEAR, Subject

SIZES = {
    "paper_self": Size((256, 64), steps=24_000, samples=400_000),
    "paper_obstacle": Size((256, 256, 256, 256), steps=10_000, samples=1_000_000),
}
BATCH, RATE = 1024, 0.004
NEAR_WEIGHT = 5.0  # of a sample within `NEAR` of contact. The paper does not give its own
OUTPUT = 0.2  # metres to a unit of the output while training
DRAWS, DRAWING = 20, 0.3  # the samples come in this many lots, which take about this share of the time


def fit(subject: Subject, rng: np.random.Generator, effort: float, advance: Callable[[float], None]) -> Network:
    """A network with no over-estimate measured yet. `advance` is told each share of the work as it is done."""
    size = SIZES[subject.kind]
    steps, lots = max(round(size.steps * effort), 100), []
    for _ in range(DRAWS):
        states, labels = subject.draw(rng, max(round(size.samples * min(effort, 5) / DRAWS), 100))
        features, base = formulas.in_numpy(subject.kind, subject.constants, states)
        near = (labels >= -NEAR / 5) & (labels <= subject.near[1])
        lot = features, (labels - base[:, None]) / OUTPUT, np.where(near, NEAR_WEIGHT, 1.0)
        lots.append([torch.tensor(values, dtype=torch.float32) for values in lot])
        advance(DRAWING / DRAWS)
    inputs, targets, weights = (torch.cat(values) for values in zip(*lots, strict=True))
    mean, spread = inputs.mean(dim=0), inputs.std(dim=0).clamp(min=1e-3)
    inputs = (inputs - mean) / spread

    widths = [inputs.shape[1], *size.widths, targets.shape[1]]
    matrices = [
        torch.tensor(np.vstack([rng.normal(0, before**-0.5, (before, after)), np.zeros(after)]), dtype=torch.float32)
        for before, after in pairwise(widths)
    ]
    optimisers = [Soap(matrix[None]) for matrix in matrices]
    for step in range(steps):
        rows = torch.from_numpy(rng.integers(len(inputs), size=BATCH))
        batch = (values.index_select(0, rows) for values in (inputs, targets, weights))
        rate = RATE * min((step + 1) / 50, 1.0, (1 - step / steps) / 0.8)
        for optimiser, gradient in zip(optimisers, gradients(matrices, *batch), strict=True):
            optimiser.step(gradient[None], rate)
        advance((1 - DRAWING) / steps)

    matrices[0][:-1] /= spread[:, None]
    matrices[0][-1] -= mean @ matrices[0][:-1]
    matrices[-1] *= OUTPUT
    layers = [(matrix[:-1].T.numpy().copy(), matrix[-1].numpy().copy()) for matrix in matrices]
    return Network(subject.name, subject.kind, subject.parts, layers, "relu", np.zeros(widths[-1]), subject.constants)


def gradients(
    matrices: list[torch.Tensor], inputs: torch.Tensor, targets: torch.Tensor, weights: torch.Tensor
) -> list[torch.Tensor]:
    """Of `Σ weight · e²/2`. A matrix's last row holds the biases."""
    values = [inputs]
    for matrix in matrices[:-1]:
        values.append(torch.addmm(matrix[-1], values[-1], matrix[:-1]).relu_())
    back, found = weights * (torch.addmm(matrices[-1][-1], values[-1], matrices[-1][:-1]) - targets), []
    for matrix, value in zip(matrices[::-1], values[::-1], strict=True):
        found.append(torch.cat([value.T @ back, back.sum(dim=0, keepdim=True)]))
        if value is not inputs:
            back = (back @ matrix[:-1].T).mul_(value.sign())
    return found[::-1]
