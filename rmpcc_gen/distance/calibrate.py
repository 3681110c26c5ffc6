"""A network's errors on samples that it was not trained on, and a search for its worst over-estimate."""

from __future__ import annotations

from typing import Any

import numpy as np

from rmpcc_gen.distance.network import Network
from rmpcc_gen.distance.subjects import NEAR, Subject

SAMPLES, STARTS, ROUNDS = 80_000, 800, 60
ALLOWANCE = 1.1  # on the worst over-estimate found, as a search can only come close to the worst there is
FIRST_STEP, LAST_STEP = 0.05, 0.001  # metres


def calibrate(
    subject: Subject, network: Network, rng: np.random.Generator, effort: float = 1.0
) -> tuple[np.ndarray, dict[str, Any]]:
    """The over-estimate to allow for each output, and the errors for the card."""
    states, labels = subject.draw(rng, round(SAMPLES * effort))
    errors = network(subject.inputs(states)) - labels
    near = _near(subject, labels)
    worst = np.zeros(labels.shape[1])
    for output in range(len(worst)):
        starts = max(round(STARTS * effort / len(worst)), 20)
        found, truth = worst_cases(subject, network, rng, states, labels, starts, ROUNDS, output)
        over = (network(subject.inputs(found)) - truth)[:, output]
        worst[output] = over.max(initial=0.0, where=_near(subject, truth)[:, output])
    close = (labels >= 0) & (labels <= max(NEAR, labels.min() + 0.01))
    report = {
        "samples": len(states),
        "samples_within_5_cm": int(close.sum()),
        "rmse_within_5_cm_mm": _rms(errors[close]),
        "rmse_beyond_5_cm_mm": _rms(errors[labels > NEAR]),
        "rmse_in_collision_mm": _rms(errors[labels < 0]),
        "rmse_mm": _rms(errors),
        "worst_sampled_over_estimate_mm": round(1e3 * errors.max(initial=0.0, where=near), 2),
        "worst_searched_over_estimate_mm": round(1e3 * worst.max(), 2),
        "worst_sampled_under_estimate_mm": round(-1e3 * errors.min(initial=0.0, where=near), 2),
        "slope_rmse": _slope_error(subject, network, rng, states[near.any(axis=1)][:5000]),
    }
    return ALLOWANCE * worst, report


def worst_cases(
    subject: Subject,
    network: Network,
    rng: np.random.Generator,
    states: np.ndarray,
    labels: np.ndarray,
    starts: int,
    rounds: int,
    output: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Climb the over-estimate from the worst samples, by ever smaller random steps. Gives every state moved to."""

    def badness(states: np.ndarray, labels: np.ndarray) -> np.ndarray:
        truth = labels[:, output]
        astray = np.abs(truth - truth.clip(subject.near[0], _furthest(subject, least)))
        return network(subject.inputs(states))[:, output] - truth - 1e3 * astray

    least = labels.min()
    scores = badness(states, labels)
    rows = np.argsort(-scores)[:starts]
    best, scores = states[rows], scores[rows]
    visited = [(best.copy(), labels[rows])]
    for size in np.geomspace(FIRST_STEP, LAST_STEP, rounds):
        tried = subject.nudged(rng, best, size * np.exp(rng.normal(0, 0.7, (len(best), 1))))
        truth = subject.labels(tried)
        found = badness(tried, truth)
        better = found > scores
        best[better], scores[better] = tried[better], found[better]
        visited.append((tried[better], truth[better]))
    return np.concatenate([states for states, _ in visited]), np.concatenate([labels for _, labels in visited])


def _furthest(subject: Subject, least: float) -> float:
    """Where near contact ends. Parts that never come that near are judged where they come nearest."""
    return max(subject.near[1], least + 0.01)


def _near(subject: Subject, labels: np.ndarray) -> np.ndarray:
    return (labels >= subject.near[0]) & (labels <= _furthest(subject, labels.min()))


def _slope_error(subject: Subject, network: Network, rng: np.random.Generator, states: np.ndarray) -> float | None:
    """The error of the change in distance over small moves, as a share of that change."""
    moved = subject.nudged(rng, states, 0.001)
    true = subject.labels(moved) - subject.labels(states)
    estimated = network(subject.inputs(moved)) - network(subject.inputs(states))
    return round(float(np.linalg.norm(estimated - true) / np.linalg.norm(true)), 3) if true.any() else None


def _rms(errors: np.ndarray) -> float | None:
    return round(1e3 * float(np.sqrt(np.mean(errors**2))), 2) if errors.size else None
