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
TRIALS = 0.05  # of the work, for the progress bar
Progress = Callable[[str, float], None]
Trained = Iterator[tuple[Subject, Network]]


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
    _check_home(geometry)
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
    with _one_thread():
        for subject, network in (_paper if family == "paper" else _default)(wanted, effort, seed, progress):
            rng = _rng(seed, subject, "calibration")
            over_estimate, errors = calibrate(subject, network, rng, float(np.clip(effort, 0.1, 1)))
            facts = {"training": {"seed": seed, "effort": effort}, "held_out": errors}
            store.write(config, subject, replace(network, over_estimate=over_estimate), facts)
    store.write_list(config, family, subjects)
    return [card | {"name": subject.name} for subject in subjects if (card := _card(config, subject))]


def _check_home(geometry: Geometry) -> None:
    """Parts that overlap by design would hold the arm for good. That is better known before the training."""
    for (a, b), distance in zip(geometry.pairs, geometry.pair_distances(geometry.robot.home), strict=True):
        if distance <= 0:
            one, other = geometry.parts[a], geometry.parts[b]
            pairs = ", ".join(f"[{first}, {second}]" for first in one.links for second in other.links)
            raise InputError(
                f"{geometry.robot.config.where}: home: {one.name} and {other.name} overlap there. "
                "Choose another posture, split a hollow mesh with `pieces`, "
                f"or if they cannot harm each other say `pairs: {{ignore: [{pairs}]}}`"
            )


def _default(subjects: Sequence[Subject], effort: float, seed: int, progress: Progress) -> Trained:
    alike: dict[tuple[fit.Size, int], list[Subject]] = {}
    for subject in subjects:
        features = len(subject.constants.get("layers", ()))  # their number follows that of the cores
        alike.setdefault((fit.size_for(subject, _rng(seed, subject, "trial")), features), []).append(subject)
        progress("choosing the networks' sizes", TRIALS / len(subjects))
    whole = sum(size.cost * len(members) for (size, _), members in alike.items())
    for (size, _), members in alike.items():
        for start in range(0, len(members), TOGETHER):
            group = members[start : start + TOGETHER]
            advance = _part_of(progress, group[0].name, (1 - TRIALS) * size.cost * len(group) / whole)
            rngs = [_rng(seed, subject, "training") for subject in group]
            yield from zip(group, fit.fit(group, rngs, size, effort, advance), strict=True)


def _paper(subjects: Sequence[Subject], effort: float, seed: int, progress: Progress) -> Trained:
    for subject in subjects:
        advance = _part_of(progress, subject.name, 1 / len(subjects))
        yield subject, paper_fit.fit(subject, _rng(seed, subject, "training"), effort, advance)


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
