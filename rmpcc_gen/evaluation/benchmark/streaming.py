"""A scenario's path given as a stream of targets, recorded and replayed."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rmpcc_gen.evaluation.benchmark.race import Ours
from rmpcc_gen.evaluation.benchmark.recording import Frames, Recording, State, started
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot import motion
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.job import MOST_SPEED
from rmpcc_gen.scenario.scenario import Scenario

RATE = 30  # targets a second
CATCHING_UP = 2.5  # the tool may have this many times the target's speed


def _sender(scenario: Scenario, controller: Controller, steps: int) -> Callable[[int], None]:
    """What to call before each step. The target goes along the path at the job's speed, and waits for nothing."""
    tool = motion.Frames(scenario.geometry.robot, scenario.start[None])
    path = scenario.path.anchored(tool.tool_positions()[0], tool.tool_quaternions()[0])
    indices = np.arange(0, steps, max(1, round(1 / (RATE * controller.period))))
    poses = path.poses(np.minimum(indices * controller.period * scenario.speed, path.length))
    targets = dict(zip(indices.tolist(), zip(*poses, strict=True), strict=True))
    speed = min(CATCHING_UP * scenario.speed, MOST_SPEED)

    def send(index: int) -> None:
        if index in targets:
            position, orientation = targets[index]
            controller.track(position, orientation, speed)

    return send


def record_stream(scenario: Scenario, config: ControllerConfig, most_steps: int, added: Frames) -> Recording:
    """Until the target reaches the path's end. The frames of `added` repeat."""
    steps = min(most_steps, math.ceil(scenario.path.length / (scenario.speed * config.period)))
    controller = started(scenario, config)
    send = _sender(scenario, controller, steps)
    q, states = scenario.start, []
    for index in range(steps):
        obstacles = scenario.obstacles_at(index * config.period) + added[index % len(added)]
        send(index)
        states.append(State(q, obstacles, controller.step(q, obstacles)))
        q = q + config.period * states[-1].step.dq
    return Recording(scenario, config, states, [])


class Streaming(Ours):
    """Replays what `record_stream` recorded. A step's time includes the call of `track` before it, if it has one."""

    def __init__(self, name: str, recording: Recording) -> None:
        super().__init__(name, recording)
        self._send = _sender(recording.scenario, self._controller, len(recording.states))

    def step(self, index: int) -> np.ndarray:
        self._send(index)
        return super().step(index)
