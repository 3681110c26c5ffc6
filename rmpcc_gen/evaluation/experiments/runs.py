"""Each controller on each scenario, and what the tables and figures need of a run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from rmpcc_gen.evaluation.experiments.jobs import write_job
from rmpcc_gen.evaluation.workers import spread
from rmpcc_gen.plants.mujoco import MujocoPlant
from rmpcc_gen.report.episodes import Episode, episodes
from rmpcc_gen.report.metrics import measure, tracking
from rmpcc_gen.report.page import write_report
from rmpcc_gen.report.summary import conclude
from rmpcc_gen.report.trace import graver_contacts, trace
from rmpcc_gen.report.verdict import thresholds
from rmpcc_gen.run.loop import Ending
from rmpcc_gen.run.reading import Run, read_run
from rmpcc_gen.run.simulate import simulate
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.scenario.scenario import Scenario, load_scenario

CONTROLLERS = ("paper_ttmpc", "paper", "ttmpc", "default")
SCENARIOS = ("self_collision", "singularity", "obstacle", "paper")
KINDS = ("self-collision", "singularity", "obstacle")


class Result(NamedTuple):
    scenario: str
    controller: str
    outcome: str
    metrics: dict[str, float]  # over the whole run
    avoiding: dict[str, dict[str, float]]  # over the episodes of each kind that it has
    episodes: list[Episode]
    series: dict[str, np.ndarray]
    thresholds: dict[str, float]


class Score(NamedTuple):
    """What is kept of one controller's run of a varied job. The fields are as in `Result`."""

    scenario: str
    controller: str
    job: int
    outcome: str
    metrics: dict[str, float]
    avoiding: dict[str, dict[str, float]]


def run_all(scenarios: Sequence[str], controllers: Sequence[str], out: Path, workers: int) -> list[Result]:
    """Writes each run to `out/SCENARIO/CONTROLLER`, and a scenario's runs overlaid to `out/SCENARIO.html`."""
    for scenario, controller in product(scenarios, controllers):
        Controller.load(load_scenario(scenario).robot, controller)  # any solver is generated here, once
    groups = spread(partial(_compare, controllers, out), scenarios, workers)
    return [result for group in groups for result in group]


def run_jobs(
    scenarios: Sequence[str], controllers: Sequence[str], jobs: int, seed: int, out: Path, workers: int
) -> list[Score]:
    """Every controller gets the same jobs. Each is kept in `out/jobs/SCENARIO/NUMBER`, without its logs."""
    tasks = [
        (scenario.name, number, write_job(scenario, seed, number, out / "jobs" / scenario.name / str(number)))
        for scenario in map(load_scenario, scenarios)
        for number in range(jobs)
    ]
    groups = spread(partial(_score, controllers), tasks, workers)
    return [score for group in groups for score in group]


def result_of(run: Run) -> Result:
    rows, found = trace(run), [episode for episode in episodes(run.log) if episode.kind in KINDS]
    avoiding = {}
    for kind in dict.fromkeys(episode.kind for episode in found):
        chosen = np.zeros(len(run.t), dtype=bool)
        for episode in found:
            chosen[episode.rows] |= episode.kind == kind
        avoiding[kind] = {"seconds": chosen.sum() * run.settings["period"], **tracking(rows, chosen)}
    series = {name: getattr(rows, name) for name in ("t", "manipulability", "self_distance", "clearance")}
    series |= {name: getattr(rows.tool, name) for name in ("acceleration", "contour", "angle")}
    series |= {name: run.log[name] / run.path.length for name in ("s", "v_s", "a_s")}
    controller = run.settings["controller"]["name"]
    return Result(run.name, controller, run.outcome, measure(run), avoiding, found, series, thresholds(run))


def _simulate(scenario: Scenario, name: str, folder: Path, estimates: bool) -> Ending:
    controller = Controller.load(scenario.robot, name)
    plant = MujocoPlant(scenario.geometry.robot, scenario.start, controller.period)
    ending = simulate(scenario, controller, plant, folder, estimates=estimates)
    if ending.outcome == "interrupted":
        raise KeyboardInterrupt
    return ending


def _compare(controllers: Sequence[str], out: Path, name: str) -> list[Result]:
    scenario, runs = load_scenario(name), []
    for each in controllers:
        folder = out / name / each
        ending = _simulate(scenario, each, folder, estimates=True)
        conclude(folder, ending, False, scenario.geometry, announce=False)
        runs.append(read_run(folder, scenario.geometry))
    write_report(runs[::-1], out / f"{name}.html")
    return [result_of(run) for run in runs]


def _score(controllers: Sequence[str], task: tuple[str, int, Path]) -> list[Score]:
    """The logs are not kept, so they get no summary and none of the networks' estimates, which both take time."""
    name, number, file = task
    scenario, scores = load_scenario(file), []
    for each in controllers:
        with TemporaryDirectory() as folder:
            ending = _simulate(scenario, each, Path(folder), estimates=False)
            run = read_run(folder, scenario.geometry)
            result = result_of(run)
            outcome = "contact" if graver_contacts(run) else ending.outcome
        scores.append(Score(name, each, number, outcome, result.metrics, result.avoiding))
    return scores
