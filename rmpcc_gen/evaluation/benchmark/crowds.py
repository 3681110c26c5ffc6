"""The slowest steps that are known among many obstacles, against the mean step of an ordinary run."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rmpcc_gen.evaluation.benchmark.recording import Recording, State, started
from rmpcc_gen.obstacles import MAX_OBSTACLES, Box, Capsule, Mesh, Obstacle, PointCloud, Sphere
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.runtime.controller import Controller

LEAD, STEPS = 150, 25  # steps that bring the arm up to speed, and steps in the crowd
REPEATS = 5  # passes over all crowds; a step's time is the least, which leaves out the machine's own delays
GAPS = {"close": (0.002, 0.012), "near": (0.02, 0.06), "off": (0.12, 0.3)}  # metres from the arm
SIZE = 0.01  # metres: each obstacle's radius, or its side
COUNTS = (6, 32, 128, 512, MAX_OBSTACLES)
ORDINARY = ("", 0)
WIDE = {"speed": 3.0, "distance": 2.0, "angle": 3.0}

Cell = Callable[[int], list[Obstacle]]  # the obstacles in each step


def shell(
    geometry: Geometry, q: np.ndarray, gap: tuple[float, float], count: int = MAX_OBSTACLES
) -> tuple[np.ndarray, np.ndarray]:
    """Places all round the arm, and the way from each towards it."""
    random = np.random.default_rng(0)
    frames = geometry.placements(q)
    hulls = [(frames[part.joint], points) for part in geometry.parts if part.joint for points in part.hulls]
    places: list[np.ndarray] = []
    ways = []
    while len(places) < count:
        frame, points = hulls[random.integers(len(hulls))]
        way = random.normal(size=3)
        way /= np.linalg.norm(way)
        place = frame.act(points[random.integers(len(points))]) - way * (SIZE + random.uniform(*gap))
        if geometry.clearance(q, [Sphere(place, SIZE)]) >= gap[0]:
            places.append(place)
            ways.append(way)
    return np.array(places), np.array(ways)


def cells(places: np.ndarray, ways: np.ndarray) -> Iterator[tuple[str, Cell]]:
    random = np.random.default_rng(0)
    cloud = PointCloud(random.uniform(-SIZE / 2, SIZE / 2, (200, 3)))
    shapes: dict[str, list[Obstacle]] = {
        "spheres": [Sphere(place, SIZE) for place in places],
        "boxes": [Box(place, (SIZE,) * 3, random.normal(size=4)) for place in places],
        "capsules": [Capsule(place, place - way / 10, SIZE) for place, way in zip(places, ways, strict=True)],
        "clouds": [replace(cloud, position=place) for place in places],
    }

    def steady(obstacles: list[Obstacle]) -> Cell:
        return lambda _: obstacles

    def shuffled(obstacles: list[Obstacle]) -> Cell:
        return lambda _: [obstacles[index] for index in random.permutation(len(obstacles))]

    for name, still in shapes.items():
        yield f"{name} at rest", steady(still)
        closing = [each._moved((0, 0, 0), velocity=0.3 * way) for each, way in zip(still, ways, strict=True)]
        yield f"{name} closing in", steady(closing)
        marked = [replace(each, max_speed=0.1) for each in closing]
        yield f"{name} with a max_speed", steady(marked)
        yield f"{name} with a max_speed, shuffled", shuffled(marked)

    corners = places[:, None] + random.uniform(-SIZE / 2, SIZE / 2, (len(places), 3, 3))
    wholes: dict[str, Obstacle] = {
        "points of one cloud": PointCloud(places),
        "triangles of one mesh": Mesh(corners.reshape(-1, 3), np.arange(3 * len(places)).reshape(-1, 3)),
    }
    for name, whole in wholes.items():
        yield f"{name} at rest", steady([whole])
        yield f"{name} with a max_speed", steady([replace(whole, max_speed=0.1)])


def _times(controller: Controller, states: list[State]) -> np.ndarray:
    times = np.empty(len(states))
    controller.reset()
    for index, state in enumerate(states):
        began = time.thread_time()
        controller.step(state.q, state.obstacles)
        times[index] = time.thread_time() - began
    return times


def _entered(controller: Controller, start: np.ndarray, cell: Cell, steps: int) -> list[State]:
    """The crowd appears round an arm that is on its way."""
    controller.reset()
    q, states = start, []
    for index in range(LEAD + steps):
        obstacles = cell(index - LEAD) if index >= LEAD else []
        states.append(State(q, obstacles, controller.step(q, obstacles)))
        q = q + controller.period * states[-1].step.dq
    return states


def crowds(recording: Recording, counts: tuple[int, ...] = COUNTS, repeats: int = REPEATS) -> dict[str, Any]:
    """The slowest step of each kind of crowd at each count of obstacles, the slowest first."""
    scenario = recording.scenario
    runs = {ORDINARY: (started(scenario, recording.config), recording.states)}
    for envelope in ("default", "wide"):
        controller = started(scenario, recording.config)
        controller.follow(scenario.path, scenario.speed, envelope=WIDE if envelope == "wide" else None)
        q = _entered(controller, scenario.start, lambda _: [], 0)[-1].q
        for distance, gap in GAPS.items():
            places, ways = shell(scenario.geometry, q, gap, max(counts))
            for count in counts:
                for name, cell in cells(places[:count], ways[:count]):
                    states = _entered(controller, scenario.start, cell, STEPS)
                    runs[f"{name}, {distance}, {envelope} envelope", count] = controller, states
    passes = [{crowd: _times(*run) for crowd, run in runs.items()} for _ in range(repeats)]
    least = {crowd: np.min([one[crowd] for one in passes], axis=0) for crowd in runs}
    mean = float(least.pop(ORDINARY).mean())
    rows: list[dict[str, Any]] = [
        {"crowd": crowd, "obstacles": count, "seconds": float(times.max()), "times_mean": float(times.max() / mean)}
        for (crowd, count), times in least.items()
    ]
    return {"mean": mean, "crowds": sorted(rows, key=lambda row: -row["seconds"])}
