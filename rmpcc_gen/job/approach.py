"""The slow way from where a real arm stands to a job's start: straight lines in joint space, on exact geometry."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import Obstacle, Plane
from rmpcc_gen.plants.base import Plant, PlantFault
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.runtime.loop import PATIENCE, View

SPEED, ACCELERATION = 0.25, 0.5  # rad/s and rad/s², of the joint that has furthest to go
STOPPING = 2.0  # rad/s², when something comes near
MARGIN = 0.02  # metres kept on the way, unless an end of it has less
STRIDE = 0.005  # radians, summed over the joints, between the postures checked: about 5 mm at most
WARY = 0.04  # metres from an obstacle at which the arm waits, if it is getting nearer
GAIN, CORRECTION = 4.0, 0.05  # 1/s and rad/s: the pull back onto the line
THERE, NEAR_ENOUGH = 1e-4, 5e-3  # radians from a corner: at once, and after SETTLING
SETTLING = 2.0  # seconds
ASTRAY = 0.05  # radians off the line at which the arm counts as not following
AHEAD = 0.1  # radians along the line at which it looks for live obstacles

_TABLE = Plane((0, 0, 0), (0, 0, 1))


def plan(geometry: Geometry, q: np.ndarray, start: np.ndarray, obstacles: Sequence[Obstacle]) -> list[np.ndarray]:
    """The corners of a clear way: straight there, or else through the robot's `home`."""
    raised = [part.joint > 1 for part in geometry.parts]
    gaps: dict[str, Callable[[np.ndarray], float]] = {
        "itself": geometry.self_distance,
        "an obstacle": lambda at: geometry.clearance(at, obstacles),
        "the plane of its base": lambda at: geometry.part_clearances(at, _TABLE)[raised].min(),
    }
    for name in ("itself", "an obstacle"):
        for place, posture in (("where it stands", q), ("at `start`", start)):
            if not gaps[name](posture) > 0:
                raise InputError(f"the arm touches {name} {place}")
    least = {name: min(MARGIN, gap(q) - 1e-3, gap(start) - 1e-3) for name, gap in gaps.items()}
    for name in ("itself", "an obstacle"):
        least[name] = max(least[name], 0.0)

    def hindrance(corners: list[np.ndarray]) -> str:
        for a, b in pairwise(corners):
            for posture in np.linspace(a, b, 2 + int(np.abs(b - a).sum() / STRIDE)):
                for name, gap in gaps.items():
                    if gap(posture) < least[name]:
                        return name
        return ""

    if not (direct := hindrance([q, start])):
        return [q, start]
    if not hindrance(corners := [q, geometry.robot.home, start]):
        return corners
    raise InputError(
        f"no clear way to `start`: the arm would come within {1e3 * max(least[direct], 0):.0f} mm of {direct}. "
        "Guide it nearer to `start` by hand"
    )


def duration(corners: list[np.ndarray]) -> float:
    lengths = [np.abs(b - a).max() for a, b in pairwise(corners)]
    return sum(length / SPEED + min(SPEED / ACCELERATION, math.sqrt(length / ACCELERATION)) for length in lengths)


def travel(
    plant: Plant,
    period: float,
    corners: list[np.ndarray],
    geometry: Geometry,
    look: Callable[[float], View],
    signals: Sequence[str],
) -> None:
    """Ends at rest on the last corner, or raises PlantFault; closing the plant then stops the arm.

    `look` gives the live obstacles. The arm waits while one is near and nearing, or the view is in doubt.
    """
    for a, b in pairwise(corners):
        length = np.abs(b - a).max()
        direction = (b - a) / max(length, 1e-12)
        done = speed = waited = settled = 0.0
        while True:
            reading = plant.read()
            view = look(reading.t)
            if signals:
                raise PlantFault(f"interrupted: {signals[0]} on the way to the start")
            if reading.braked is not None:
                along = 1 / max(direction @ direction, 1.0)
                done = float(np.clip((reading.measured - a) @ direction * along, 0, length))
                speed = max(float(reading.braked @ direction * along), 0.0)
            if reading.late:
                done = min(done + speed * period, length)
                continue
            error = a + done * direction - reading.measured
            if done == length:
                settled += period
                if np.abs(error).max() < (THERE if settled < SETTLING else NEAR_ENOUGH):
                    plant.write(np.zeros_like(error))
                    break
            if settled > SETTLING or np.abs(error).max() > ASTRAY:
                raise PlantFault("approach: the arm does not follow its commands")
            ahead = a + min(done + AHEAD, length) * direction
            hindrance = view.doubt or _in_the_way(geometry, reading.measured, ahead, view.obstacles)
            waited = waited + period if hindrance else 0.0
            if waited > PATIENCE:
                raise PlantFault(hindrance)
            if hindrance:
                speed = max(speed - STOPPING * period, 0.0)
            else:
                speed = min(speed + ACCELERATION * period, SPEED, math.sqrt(2 * ACCELERATION * (length - done)))
            speed = min(speed, (length - done) / period)
            lag = plant.delay * speed * direction
            plant.write(speed * direction + np.clip(GAIN * (error - lag), -CORRECTION, CORRECTION))
            done = length if length - done - speed * period < 1e-9 else done + speed * period


def _in_the_way(geometry: Geometry, q: np.ndarray, ahead: np.ndarray, obstacles: Sequence[Obstacle]) -> str:
    if obstacles:
        wary = WARY + max(3 * seen.uncertainty + seen.age * math.hypot(*seen.velocity) for seen in obstacles)
        now, then = geometry.clearance(q, obstacles), geometry.clearance(ahead, obstacles)
        if then < min(wary, now - 1e-4):
            return "obstacle: it blocks the way to the start"
    return ""
