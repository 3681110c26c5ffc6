"""Seeded variations of a shipped scenario, each written as a scenario file that `rmpcc sim` can run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from rmpcc_gen.scenario.cell import Placed
from rmpcc_gen.scenario.scenario import Scenario
from rmpcc_gen.writing import write_whole

SPEED = (0.07, 0.15)  # m/s
STRETCH = 0.01  # the share by which the path may grow or shrink along each axis
TURN = 0.1  # radians by which the whole job may be turned about the first joint's axis
RADIUS = (0.10, 0.18)  # metres, of a sphere
SHIFT = 0.04  # metres by which its track may be moved along each axis
DELAY = 1.0  # seconds by which it may come earlier or later


def write_job(scenario: Scenario, seed: int, number: int, folder: Path) -> Path:
    """The job depends on the scenario, the seed and its number alone. The robot's first joint must be upright."""
    random = np.random.default_rng([seed, number])
    speed = random.uniform(*SPEED)
    angle = random.uniform(-TURN, TURN)
    turn = Rotation.from_euler("z", angle)
    stretch = 1 + random.uniform(-STRETCH, STRETCH, 3)
    slower = scenario.speed / speed
    first = scenario.path.positions[0]
    positions = turn.apply(first + stretch * (scenario.path.positions - first))
    orientations = turn * Rotation.from_quat(np.array(scenario.path.quaternions))
    start = scenario.start.copy()
    start[0] += angle
    folder.mkdir(parents=True, exist_ok=True)
    _write_table(folder / "path.csv", "x,y,z,qx,qy,qz,qw", np.c_[positions, orientations.as_quat()])
    keys = {
        "robot": scenario.robot.name,
        "path": "path.csv",
        "start": start.tolist(),
        "speed": speed,
        "timeout": scenario.timeout * slower,
        "plan": False,
        "obstacles": [
            _sphere(placed, random, turn, slower, folder / f"track_{index}.csv")
            for index, placed in enumerate(scenario.obstacles, start=1)
        ],
    }
    write_whole(folder / "job.yaml", yaml.safe_dump(keys, sort_keys=False, default_flow_style=None))
    return folder / "job.yaml"


def _sphere(placed: Placed, random: np.random.Generator, turn: Rotation, slower: float, file: Path) -> dict[str, Any]:
    """Its track is slowed as much as the tool is, so that the two still meet."""
    (track,) = placed.tracks
    times = slower * track.times + random.uniform(-DELAY, DELAY)
    points = turn.apply(track.points + random.uniform(-SHIFT, SHIFT, 3))
    _write_table(file, "t,x,y,z", np.c_[times, points])
    return {"name": placed.name, "radius": random.uniform(*RADIUS), "track": file.name}


def _write_table(file: Path, header: str, rows: np.ndarray) -> None:
    lines = [",".join(f"{value:.7f}" for value in row) for row in rows]
    write_whole(file, "\n".join([header, *lines, ""]))
