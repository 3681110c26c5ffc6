"""Training the default networks. Those of one size are trained side by side, as one batch of matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch

from rmpcc_gen.distance import formulas
from rmpcc_gen.distance.calibrate import worst_cases
from rmpcc_gen.distance.network import Network
from rmpcc_gen.distance.soap import Soap
from rmpcc_gen.distance.subjects import NEAR, Subject


class Size(NamedTuple):
    widths: tuple[int, ...]
    steps: int
    samples: int
    up_to: float = np.inf  # the trial's error, in metres, up to which this size will do

    @property
    def cost(self) -> float:
        """In proportion to the time that it takes to train."""
        return self.steps * sum(self.widths)


TRIAL = Size((24, 24), 600, 16_000)
SIZES = {
    "point": (Size((24, 24), 8000, 80_000, 0.00085), Size((32, 32, 16), 10_000, 100_000)),
    "pair": (
        Size((24, 24), 5000, 80_000, 0.0015),
        Size((40, 32, 24), 7000, 160_000, 0.0034),
        Size((64, 48, 32), 14_000, 320_000),
    ),
}
BATCH, RATE = 512, 0.02
OUTPUT = 0.02  # metres to a unit of the output while training
LARGE = 0.002  # metres of over-estimate beyond which the loss grows with the cube
UNDER = 0.3  # what an under-estimate counts for in that: it costs room in one posture, and an over-estimate in all
ROUND, FOCUS = 250, 0.15  # every so many steps, this share of the batches is given to the samples that fit worst
MINING = (0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93)  # shares of the training at which worst cases join the samples


def size_for(subject: Subject, rng: np.random.Generator) -> Size:
    """The smallest size that will do, judged by a short trial. Most pairs are easy, and small networks are quick."""
    (network,) = fit([subject], [rng], TRIAL, 1.0, lambda _: None, mining=())
    states, labels = subject.draw(rng, TRIAL.samples // 2)
    errors = (network(subject.inputs(states)) - labels)[:, 0]
    error = np.sqrt(np.average(errors**2, weights=(_weights(subject, labels[:, 0]) - 0.01) ** 2 + 1e-12))
    return next(size for size in SIZES[subject.kind] if not error > size.up_to)


def fit(
    subjects: Sequence[Subject],
    rngs: Sequence[np.random.Generator],
    size: Size,
    effort: float,
    advance: Callable[[float], None],
    mining: Sequence[float] = MINING,
) -> list[Network]:
    """Networks with no over-estimate measured yet. `advance` is told each share of the work as it is done."""
    steps, samples = max(round(size.steps * effort), 100), max(round(size.samples * min(effort, 3)), 4000)
    pools = [_rows(subject, *subject.draw(rng, samples)) for subject, rng in zip(subjects, rngs, strict=True)]
    widths = [pools[0].shape[1] - 3, *size.widths, 1]
    stacks = [torch.stack([_initial(rng, *shape) for rng in rngs]) for shape in pairwise(widths)]
    stacks[-1] *= 0.1
    stacks[-1][:, -1, 0] = torch.stack([pool[:, -2].median() for pool in pools])
    optimisers = [Soap(stack) for stack in stacks]
    mined = {round(share * steps) // ROUND * ROUND for share in mining} - {0}

    for start in range(0, steps, ROUND):
        count, chosen = min(ROUND, steps - start), []
        for index, (subject, rng) in enumerate(zip(subjects, rngs, strict=True)):
            if start in mined:
                hard = _hard(subject, _network(subject, stacks, index), rng, samples // 10)
                pools[index] = torch.cat([pools[index], hard])
            odds = np.ones(len(pools[index]))
            if mining and start > 0.15 * steps:
                odds = _odds([stack[index] for stack in stacks], pools[index])
            chosen.append(pools[index].index_select(0, _picks(rng, odds, count * BATCH)).view(count, BATCH, -1))
        for step, batch in enumerate(torch.stack(chosen, dim=1), start):
            rate = RATE * min((step + 1) / 50, 1.0, (1 - step / steps) / 0.8)
            for optimiser, gradient in zip(optimisers, gradients(stacks, batch), strict=True):
                optimiser.step(gradient, rate)
        advance(count / steps)
    return [_network(subject, stacks, index) for index, subject in enumerate(subjects)]


def gradients(stacks: list[torch.Tensor], batch: torch.Tensor) -> list[torch.Tensor]:
    """Of `Σ weight · (e²/2 + |e|³/(3·LARGE))`, by hand, which is twice as quick as autograd at this size.

    The cube is scaled by `UNDER` where `e < 0`. A row of `batch` is the features, a one, the target and the weight.
    A stack's last row holds the biases.
    """
    first, *others = stacks
    inputs, target, weight = batch[..., :-2], batch[..., -2:-1], batch[..., -1:]
    value, hidden, slopes = inputs @ first, [], []
    for stack in others:
        slopes.append(value.add_(0.5).clamp(0, 1))
        hidden.append(value.sub_(slopes[-1], alpha=0.5).mul_(slopes[-1]))
        value = torch.baddbmm(stack[:, -1:], hidden[-1], stack[:, :-1])
    error = value - target
    back, found = weight * error * (1 + (torch.maximum(error, -UNDER * error) * (OUTPUT / LARGE)).clamp(max=10)), []
    for stack, values, slope in zip(others[::-1], hidden[::-1], slopes[::-1], strict=True):
        found.append(torch.cat([values.mT @ back, back.sum(dim=1, keepdim=True)], dim=1))
        back = (back @ stack[:, :-1].mT).mul_(slope)
    return [inputs.mT @ back, *found[::-1]]


def _odds(matrices: list[torch.Tensor], pool: torch.Tensor) -> np.ndarray:
    """How often each sample is to be drawn."""
    errors = []
    for rows in pool.split(2048):
        value = rows[:, :-2] @ matrices[0]
        for matrix in matrices[1:]:
            slope = value.add_(0.5).clamp(0, 1)
            value = torch.addmm(matrix[-1], value.sub_(slope, alpha=0.5).mul_(slope), matrix[:-1])
        errors.append((value[:, 0] - rows[:, -2]) * rows[:, -1])
    error = torch.cat(errors).double()
    badness = (torch.maximum(error, -UNDER * error).square().square() + 1e-30).numpy()
    return 1 - FOCUS + FOCUS * badness / badness.mean()


def _picks(rng: np.random.Generator, odds: np.ndarray, count: int) -> torch.Tensor:
    sums = np.cumsum(odds)
    rows = np.searchsorted(sums[:-1], (np.arange(count) + rng.random()) * (sums[-1] / count))
    return torch.from_numpy(rng.permutation(rows))


def _weights(subject: Subject, distance: np.ndarray) -> np.ndarray:
    """Samples count fully near contact, and less with distance or depth."""
    beyond = np.maximum(distance - subject.near[1], 0) / NEAR + np.maximum(-distance - 0.005, 0) / 0.005
    return 0.01 + 1 / (1 + beyond) ** 2


def _rows(subject: Subject, states: np.ndarray, labels: np.ndarray) -> torch.Tensor:
    features, base = formulas.in_numpy(subject.kind, subject.constants, subject.inputs(states))
    distance = labels[:, 0]
    rows = np.column_stack([features, np.ones(len(base)), (distance - base) / OUTPUT, _weights(subject, distance)])
    return torch.from_numpy(np.ascontiguousarray(rows, dtype=np.float32))


def _hard(subject: Subject, network: Network, rng: np.random.Generator, count: int) -> torch.Tensor:
    """Fresh samples, and those met on the way to the worst errors."""
    states, labels = subject.draw(rng, count)
    visited = worst_cases(subject, network, rng, states, labels, starts=count // 20, rounds=16)
    return torch.cat([_rows(subject, states, labels), _rows(subject, *visited)])


def _initial(rng: np.random.Generator, inputs: int, outputs: int) -> torch.Tensor:
    weights = np.vstack([rng.normal(0, (2 / inputs) ** 0.5, (inputs, outputs)), np.zeros(outputs)])
    return torch.from_numpy(weights).float()


def _network(subject: Subject, stacks: list[torch.Tensor], index: int) -> Network:
    matrices = [stack[index].numpy().copy() for stack in stacks]
    matrices[-1] *= OUTPUT
    layers = [(matrix[:-1].T.copy(), matrix[-1]) for matrix in matrices]
    return Network(subject.name, subject.kind, subject.parts, layers, "smooth_relu", np.zeros(1), subject.constants)
