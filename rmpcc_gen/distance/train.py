"""From a robot's config to its stored networks: sample, fit, calibrate, write."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby

import numpy as np
import torch

from rmpcc_gen.distance import fit, store
from rmpcc_gen.distance.calibrate import calibrate
from rmpcc_gen.distance.subjects import Subject
from rmpcc_gen.robot.config import RobotConfig
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

TOGETHER = 4  # networks trained side by side. They are stored when done, so an interrupted training loses no more
COST = {"point": 1.0, "pair": 2.5, "paper_self": 1.0, "paper_obstacle": 2.0}  # for the progress bar


def train(
    config: RobotConfig,
    family: str = "default",
    effort: float = 1.0,
    seed: int = 0,
    again: bool = False,
    progress: Callable[[str, float], None] = lambda name, share: None,
) -> list[store.Card]:
    """Train the networks that the robot lacks, or with `again` all of them. Gives the cards of all that it has.

    `progress` is told what is being trained, and each share of the whole work as it is done.
    """
    subjects = store.subjects_of(Geometry(Robot(config)), family)
    distinct = {subject.key: subject for subject in subjects}.values()
    missing = [subject for subject in distinct if again or _card(config, subject) is None]
    if missing:
        store.check_writable(config)
    wanted = []
    for subject in missing:
        if reason := subject.needless():
            store.write(config, subject, None, {"needless": reason})
        else:
            wanted.append(subject)
    whole = sum(COST[subject.kind] for subject in wanted)
    with _one_thread():
        for group in _groups(wanted):
            share = sum(COST[subject.kind] for subject in group) / whole
            _train_group(config, group, effort, seed, share, progress)
    store.write_list(config, family, subjects)
    return [card | {"name": subject.name} for subject in subjects if (card := _card(config, subject))]


def _train_group(
    config: RobotConfig,
    group: list[Subject],
    effort: float,
    seed: int,
    share: float,
    progress: Callable[[str, float], None],
) -> None:
    """Each network has random numbers of its own, so it is the same whichever others are trained with it."""
    rngs = [[np.random.default_rng([seed, int(subject.key, 16), use]) for subject in group] for use in (0, 1)]
    networks = fit.fit(group, rngs[0], effort, lambda done: progress(group[0].name, 0.85 * share * done))
    for subject, network, rng in zip(group, networks, rngs[1], strict=True):
        over_estimate, errors = calibrate(subject, network, rng, float(np.clip(effort, 0.1, 1)))
        facts = {"training": {"seed": seed, "effort": effort}, "held_out": errors}
        store.write(config, subject, replace(network, over_estimate=over_estimate), facts)
        progress(subject.name, 0.15 * share / len(group))


def _groups(subjects: list[Subject]) -> Iterator[list[Subject]]:
    for _, alike in groupby(subjects, key=lambda subject: subject.kind):
        group = list(alike)
        yield from (group[start : start + TOGETHER] for start in range(0, len(group), TOGETHER))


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
