"""A step's time against the number of stages, and against the number of obstacles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rmpcc_gen.evaluation.benchmark.race import Ours, race
from rmpcc_gen.evaluation.benchmark.recording import Frames, Recording, record
from rmpcc_gen.evaluation.benchmark.streaming import Streaming, record_stream
from rmpcc_gen.obstacles import Obstacle, Sphere
from rmpcc_gen.ocp.settings import ControllerConfig, Horizon
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.scenario import Scenario

STAGES = (5, 10, 20, 50, 100)
OBSTACLES = (1, 2, 5, 10, 24, 50, 100)
RADIUS = 0.05  # of each sphere that is added
GAP = (0.05, 0.5)  # metres from it to the arm, when the arm is nearest
POSTURES = 60  # at which that is measured
ORBIT = 0.02  # metres: the radius of the circle on which a moving sphere goes round its place
ORBIT_TIME = 1.0  # seconds for one lap of it
MAX_SPEED = 0.2  # m/s that a marked sphere is said to have at most
AT_REST = "at rest"


def _raced(key: str, sizes: tuple[int, ...], recordings: list[Recording], replay: type[Ours] = Ours) -> list[Any]:
    rows = race([replay(str(size), recording) for size, recording in zip(sizes, recordings, strict=True)])
    ends = [str(recording.states[-1].step.status) for recording in recordings]
    return [{key: size, "status": end} | row for size, end, row in zip(sizes, ends, rows, strict=True)]


def horizon(
    scenario: Scenario, config: ControllerConfig, most_steps: int, sizes: tuple[int, ...] = STAGES
) -> list[Any]:
    """The horizon is cut finer or coarser, and reaches about as far ahead. Each size has a solver of its own."""
    recordings = []
    for stages in sizes:
        finer = stages / config.horizon.stages
        step = float(np.clip(config.horizon.step / finer, 0.001, 0.1))
        cut = Horizon(stages=stages, step=step, growth=min(2, config.horizon.growth ** (1 / finer)))
        recordings.append(record(scenario, config.model_copy(update={"horizon": cut}), most_steps))
    return _raced("stages", sizes, recordings)


def scatter(recording: Recording, count: int) -> list[Sphere]:
    """Seeded spheres at rest, all round the space that the arm sweeps in a run."""
    geometry, random = Geometry(Robot(recording.scenario.robot)), np.random.default_rng(0)
    postures = [state.q for state in recording.states[:: -(-len(recording.states) // POSTURES)]]
    swept = np.array([frame.translation for q in postures for frame in geometry.placements(q)])
    spheres: list[Sphere] = []
    while len(spheres) < count:
        sphere = Sphere(random.uniform(swept.min(axis=0) - GAP[1], swept.max(axis=0) + GAP[1]), RADIUS)
        if GAP[0] <= min(geometry.clearance(q, [sphere]) for q in postures) <= GAP[1]:
            spheres.append(sphere)
    return spheres


def orbiting(spheres: list[Sphere], period: float, max_speed: float | None = None) -> Frames:
    """One lap, in which each sphere goes round a seeded circle about its place."""
    steps = max(1, round(ORBIT_TIME / period))
    rate = 2 * np.pi / (steps * period)
    planes = np.linalg.qr(np.random.default_rng(0).normal(size=(len(spheres), 3, 2)))[0]

    def at(t: float) -> list[Obstacle]:
        cos, sin = np.cos(rate * t), np.sin(rate * t)
        shifts, velocities = ORBIT * planes @ (cos, sin), ORBIT * rate * planes @ (-sin, cos)
        return [
            sphere._moved(shift, velocity=velocity, max_speed=max_speed)
            for sphere, shift, velocity in zip(spheres, shifts, velocities, strict=True)
        ]

    return [at(index * period) for index in range(steps)]


def obstacles(scenario: Scenario, config: ControllerConfig, most_steps: int) -> dict[str, list[Any]]:
    """A curve for each kind of sphere: the scenario's first obstacle, and as many spheres as make up each number."""
    scenario = replace(scenario, obstacles=scenario.obstacles[:1])
    spheres = scatter(record(scenario, config, most_steps), max(OBSTACLES))

    def curve(frames: Frames, run: Callable[..., Recording] = record, replay: type[Ours] = Ours) -> list[Any]:
        added = ([frame[: count - len(scenario.obstacles)] for frame in frames] for count in OBSTACLES)
        recordings = [run(scenario, config, most_steps, added=each) for each in added]
        return _raced("obstacles", OBSTACLES, recordings, replay)

    moving = orbiting(spheres, config.period)
    return {
        AT_REST: curve([[*spheres]]),
        "moving": curve(moving),
        "moving, with a max_speed": curve(orbiting(spheres, config.period, MAX_SPEED)),
        "moving, beside a stream": curve(moving, record_stream, Streaming),
    }
