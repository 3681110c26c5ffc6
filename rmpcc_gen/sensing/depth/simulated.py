"""A scenario as its cameras see it. The controller is told of nothing else."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.plants.base import Reading
from rmpcc_gen.scenario.cameras import SimulatedCamera
from rmpcc_gen.scenario.setup import Setup
from rmpcc_gen.sensing.depth.depth_filter import Frame
from rmpcc_gen.sensing.depth.rendering import Renderer, Stage
from rmpcc_gen.sensing.depth.sensor import Sensor

RECORDED_FRAMES = 30  # of the empty cell, with the arm in another posture in each
EDGE = 0.1  # metres of depth between two pixels side by side, from which one may fly
FLYING = 0.3  # the share of those that do
UNIT = 0.001  # metres, to which a depth is rounded


def spoilt(depth: np.ndarray, camera: SimulatedCamera, random: np.random.Generator) -> np.ndarray:
    """With flying pixels, Gaussian noise, rounding and dropouts."""
    image = depth.copy()
    flat = image.ravel()
    for stride in (1, depth.shape[1]):
        steps = depth.ravel()[stride:] - depth.ravel()[:-stride]
        edges = np.flatnonzero(np.abs(steps) > EDGE)
        edges = edges[random.random(len(edges)) < FLYING]
        further = edges + stride * (steps[edges] > 0)
        flat[further] = depth.ravel()[edges] + random.random(len(edges)) * steps[edges]
    flat += np.float32(camera.noise) * random.standard_normal(flat.size, np.float32)
    flat[random.integers(flat.size, size=round(camera.dropouts * flat.size))] = 0
    return np.rint(image / np.float32(UNIT)) * np.float32(UNIT)


class _Camera:
    def __init__(self, scenario: Setup, stage: Stage, config: SimulatedCamera, seed: tuple[int, int]) -> None:
        self.sensor = Sensor(scenario.geometry, config, config.name)
        self._config = config
        self._pose = config.pose()
        self._renderer = Renderer(stage, config)
        self._random = np.random.default_rng(seed)
        self._on_their_way: deque[tuple[float, Frame]] = deque()
        self._next = -np.inf

    def frame(self) -> Frame:
        return Frame(spoilt(self._renderer.depth(), self._config, self._random), self._pose, self._config.lens())

    def due(self, t: float) -> bool:
        return t >= self._next - 1e-9

    def expose(self, t: float) -> None:
        config = self._config
        self._next = max(self._next, t - 1 / config.rate / 2) + 1 / config.rate
        if _during(config.silent, t) or self._random.random() < config.lost_frames:
            return
        frame = self.frame()
        if _during(config.blind, t):
            frame.values[:] = 0
        self._on_their_way.append((t, frame))

    def look(self, t: float, q: np.ndarray) -> View:
        while self._on_their_way and self._on_their_way[0][0] + self._config.latency <= t + 1e-9:
            exposed, frame = self._on_their_way.popleft()
            self.sensor.take(frame, exposed)
        return self.sensor.look(t, q)


def _during(span: tuple[float, float] | None, t: float) -> bool:
    return span is not None and span[0] <= t < span[1]


class SimulatedCameras:
    """They record the empty cell when they are made, and have been running for a while when the run begins."""

    def __init__(self, scenario: Setup, period: float, seed: int = 0) -> None:
        self._scenario = scenario
        placed = scenario.obstacles
        self._stage = Stage(scenario.geometry, [each.at(0.0) for each in placed], [each.fixed for each in placed])
        self._cameras = [
            _Camera(scenario, self._stage, config, (seed, index)) for index, config in enumerate(scenario.cameras)
        ]
        self._max_speed = max(config.max_speed or 0.0 for config in scenario.cameras) or None
        self._record(np.random.default_rng(seed))
        lead = max(config.timeout for config in scenario.cameras)
        for periods in range(-round(lead / period), 0):
            self._views(periods * period, scenario.start, scenario.start)

    def look(self, reading: Reading) -> View:
        views = self._views(reading.t, reading.q, reading.measured)
        obstacles = [obstacle for view in views for obstacle in view.obstacles]
        doubt = next((view.doubt for view in views if view.doubt), "")
        return View(obstacles, doubt, [each for each in self._truth(reading.t) if each is not None])

    def _views(self, t: float, q: np.ndarray, measured: np.ndarray) -> list[View]:
        if due := [camera for camera in self._cameras if camera.due(t)]:
            self._stage.place(q, self._truth(max(t, 0.0)))
        for camera in due:
            camera.expose(t)
        return [camera.look(t, measured) for camera in self._cameras]

    def _truth(self, t: float) -> list[Obstacle | None]:
        """The promise is for all that is not fixed."""
        found: list[Obstacle | None] = []
        for placed in self._scenario.obstacles:
            obstacle = placed.at(t) if placed.since <= t < placed.until else None
            if obstacle and not obstacle.max_speed and not placed.fixed:
                obstacle = replace(obstacle, max_speed=self._max_speed)
            found.append(obstacle)
        return found

    def _record(self, random: np.random.Generator) -> None:
        robot = self._scenario.geometry.robot
        fixed = [placed.at(0.0) if placed.fixed else None for placed in self._scenario.obstacles]
        for q in [self._scenario.start, *random.uniform(robot.lower, robot.upper, (RECORDED_FRAMES - 1, robot.n))]:
            self._stage.place(q, fixed)
            for camera in self._cameras:
                camera.sensor.record(camera.frame(), q)
        for camera in self._cameras:
            camera.sensor.use(camera.sensor.recorded())
