"""A simulated tracker, which shows the controller moving obstacles as a camera would: now and then, late and noisy."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from pydantic import Field

from rmpcc_gen.inputs.config import Strict
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.shape import ZERO
from rmpcc_gen.scenario.cell import VELOCITY_WINDOW, Placed

CLIP = 1.7  # standard deviations along each axis, so that the whole error stays within three
_NOISE = np.random.default_rng(0).standard_normal((4099, 2, 3)).clip(-CLIP, CLIP)


class Tracker(Strict):
    rate: float = Field(30, ge=1, le=1000)  # frames a second
    latency: float = Field(0.05, ge=0, le=1)  # seconds from a frame until the controller has it
    noise: float = Field(0.003, ge=0, le=0.1)  # the standard deviation of a position

    def sees(self, placed: Placed, number: int, t: float) -> Obstacle:
        """The obstacle `number` of a scenario, in the last frame that has come by `t`."""
        if not placed.track:
            return placed.at(t)
        frame = math.floor((t - self.latency) * self.rate + 1e-9)
        seen = _sighting(self, placed, number, frame)
        return seen._sighted(ZERO, None, seen.uncertainty, max(t - frame / self.rate, 0.0))


@lru_cache(maxsize=4096)
def _sighting(tracker: Tracker, placed: Placed, number: int, frame: int) -> Obstacle:
    def places(frame: int) -> np.ndarray:
        true = np.array(placed.places(frame / tracker.rate))
        return true + tracker.noise * _NOISE[(frame + 997 * number) % len(_NOISE), : len(true)]

    back = max(round(VELOCITY_WINDOW * tracker.rate), 1)
    now = places(frame)
    seen = placed.shape_at(now.tolist(), ((now - places(frame - back)) * tracker.rate / back).tolist())
    return seen._sighted(ZERO, None, math.hypot(seen.uncertainty, tracker.noise), seen.age)
