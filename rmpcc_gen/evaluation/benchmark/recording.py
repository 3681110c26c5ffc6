"""One closed-loop run on an ideal arm, kept so that it can be replayed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.solver import Inspection
from rmpcc_gen.runtime.step import Status, Step
from rmpcc_gen.scenario.scenario import Scenario

Frames = Sequence[list[Obstacle]]  # the obstacles in each step
NO_FRAMES: Frames = ([],)


class State(NamedTuple):
    """What the controller was given in one period, and what it answered."""

    q: np.ndarray
    obstacles: list[Obstacle]
    step: Step


@dataclass(frozen=True)
class Recording:
    scenario: Scenario
    config: ControllerConfig
    states: list[State]
    problems: list[Inspection]  # what the controller solved at each state


def started(scenario: Scenario, config: ControllerConfig) -> Controller:
    controller = Controller(scenario.robot, config)
    controller.follow(scenario.path, scenario.speed, scenario.tolerance, scenario.free_axis, scenario.envelope)
    return controller


def closed_loop(scenario: Scenario, controller: Controller, added: Frames = NO_FRAMES) -> Iterator[State]:
    """Until the arm arrives, or the scenario's time is up. The frames of `added` repeat."""
    q = scenario.start
    for index in range(max(1, round(scenario.timeout / controller.period))):
        obstacles = scenario.obstacles_at(index * controller.period) + added[index % len(added)]
        step = controller.step(q, obstacles)
        yield State(q, obstacles, step)
        if step.status == Status.ARRIVED:
            return
        q = q + controller.period * step.dq


def record(
    scenario: Scenario, config: ControllerConfig, most_steps: int, problems: bool = False, added: Frames = NO_FRAMES
) -> Recording:
    controller, recording = started(scenario, config), Recording(scenario, config, [], [])
    for state in islice(closed_loop(scenario, controller, added), most_steps):
        recording.states.append(state)
        if problems:
            recording.problems.append(controller._solver.inspect())
    return recording
