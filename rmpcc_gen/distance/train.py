"""From a robot's config to its stored networks: sample, fit, calibrate, write."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import torch

from rmpcc_gen.distance import fit, paper_fit, store
from rmpcc_gen.distance.calibrate import calibrate
from rmpcc_gen.distance.network import Network
from rmpcc_gen.distance.subjects import Subject
from rmpcc_gen.errors import InputError
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.geometry import Geometry

TOGETHER = 5  # networks trained side by side. They are stored when done, so an interrupted training loses no more
AIMS = {"point": 0.006, "pair": 0.012}  # metres of over-estimate
TRIALS = 0.05  # of the work, for the progress bar
Progress = Callable[[str, float], None]
Keep = Callable[[Subject, Network, float], float]  # stores a network if it beats an over-estimate; gives the lesser


def train(
    geometry: Geometry,
    family: str = "default",
    effort: float = 1.0,
    seed: int = 0,
    again: bool = False,
    progress: Progress = lambda name, share: None,
    done: set[str] | None = None,
) -> list[store.Card]:
    """Train the networks that the robot lacks, or with `again` all of them. Gives the cards of all that it has.

    `progress` is told what is being trained, and each share of the whole work. `done` collects the keys of what was
    trained, so that `again` does not repeat what several robots share.
    """
    done = set() if done is None else done
    config = geometry.robot.config
    geometry.check_home()
    subjects = store.subjects_of(geometry, family)
    distinct = {subject.key: subject for subject in reversed(subjects)}.values()
    missing = [one for one in reversed(distinct) if (again and one.key not in done) or _card(config, one) is None]
    if missing:
        store.check_writable(config)
    wanted = []
    for subject in missing:
        done.add(subject.key)
        if reason := subject.needless():
            store.write(config, subject, None, {"needless": reason})
        else:
            wanted.append(subject)

    def keep(subject: Subject, network: Network, to_beat: float) -> float:
        rng = _rng(seed, subject, "calibration" if to_beat == np.inf else "second calibration")
        over_estimate, errors = calibrate(subject, network, rng, float(np.clip(effort, 0.1, 1)))
        if not np.isfinite(over_estimate).all():
            raise InputError(f"{config.where}: the training of {subject.name} diverged; try another --seed")
        if over_estimate.max() < to_beat:
            facts = {"training": {"seed": seed, "effort": effort}, "held_out": errors}
            store.write(config, subject, replace(network, over_estimate=over_estimate), facts)
        return min(over_estimate.max(), to_beat)

    with _one_thread():
        (_paper if family == "paper" else _default)(wanted, effort, seed, progress, keep)
    store.write_list(config, family, subjects)
    return [card | {"name": subject.name} for subject in subjects if (card := _card(config, subject))]


def _default(subjects: Sequence[Subject], effort: float, seed: int, progress: Progress, keep: Keep) -> None:
    """In a full training, a network that misses its aim is tried again one size larger."""
    waiting: dict[Subject, fit.Size] = {}
    for subject in subjects:
        waiting[subject] = fit.size_for(subject, _rng(seed, subject, "trial"))
        progress("choosing the networks' sizes", TRIALS / len(subjects))
    best, left = dict.fromkeys(subjects, np.inf), 1 - TRIALS
    while waiting:
        first, size = min(waiting.items(), key=lambda item: item[1].cost)
        group = [one for one in waiting if waiting[one] == size and _gaps(one) == _gaps(first)][:TOGETHER]
        share = left * size.cost * len(group) / sum(other.cost for other in waiting.values())
        rngs = [_rng(seed, subject, "training") for subject in group]
        networks = fit.fit(group, rngs, size, effort, _part_of(progress, first.name, share))
        left -= share
        for subject, network in zip(group, networks, strict=True):
            del waiting[subject]
            best[subject] = keep(subject, network, best[subject])
            larger = [other for other in fit.SIZES[subject.kind] if other.cost > size.cost]
            if larger and effort >= 1 and best[subject] > AIMS[subject.kind]:
                waiting[subject] = larger[0]


def _paper(subjects: Sequence[Subject], effort: float, seed: int, progress: Progress, keep: Keep) -> None:
    for subject in subjects:
        advance = _part_of(progress, subject.name, 1 / len(subjects))
        keep(subject, paper_fit.fit(subject, _rng(seed, subject, "training"), effort, advance), np.inf)


def _gaps(subject: Subject) -> int:
    """Networks are trained side by side only if they have as many features, and so as many gaps between cores."""
    return len(subject.constants.get("layers", [0]))


def _part_of(progress: Progress, name: str, share: float) -> Callable[[float], None]:
    return lambda done: progress(name, share * done)


def _rng(seed: int, subject: Subject, use: str) -> np.random.Generator:
    """Each network has random numbers of its own, whichever others are trained with it."""
    return np.random.default_rng([seed, int(subject.key, 16), *use.encode()])


def _card(config: RobotConfig, subject: Subject) -> store.Card | None:
    try:
        found = store.read(config, subject)
    except store.Damaged:
        return None
    return found[0] if found else None


@contextmanager
def _one_thread() -> Iterator[None]:
    """More threads are no quicker on matrices this small, and would make the weights depend on their number."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
