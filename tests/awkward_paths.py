"""The paths that trouble path followers, as offsets from the tool's starting pose."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from rmpcc_gen import ToolPath

START, DOWN = np.array([0.5, 0, 0.5]), Rotation.from_quat([1, 0, 0, 0])


@dataclass
class Case:
    offsets: np.ndarray
    spins: np.ndarray | None = None  # radians about the tool's axis
    options: dict = field(default_factory=dict)
    within: float = 0.0  # metres by which the user lets the path miss a via-point
    length: float | None = None  # where geometry gives it

    def poses(self, position=START, rotation=DOWN):
        spins = np.zeros(len(self.offsets)) if self.spins is None else self.spins
        turns = rotation * Rotation.from_rotvec(np.outer(spins, [0, 0, 1]))
        return position + np.array(self.offsets, dtype=float), turns

    def path(self, position=START, rotation=DOWN):
        positions, turns = self.poses(position, rotation)
        return ToolPath(positions, None if self.spins is None else turns.as_quat(canonical=True), **self.options)


def circle(count, radius=0.06):
    u = np.linspace(0, 2 * np.pi, count)
    return radius * np.column_stack([np.cos(u) - 1, np.sin(u), 0 * u])


def noisy(points, sigma=2e-4):
    return points + np.random.default_rng(1).normal(0, sigma, points.shape)


_U = np.linspace(0, 2 * np.pi, 41)
_Y = np.array([0, 1.0, 0])
SQUARE = 0.1 * np.array([[0, 0, 0], [0, 1, 0], [-1, 1, 0], [-1, 0, 0], [0, 0, 0]])
RING = 2 * np.pi * 0.06

CASES = {
    "two points": Case(np.outer([0, 0.15], _Y), length=0.15),
    "repeated points": Case(np.outer([0, 0, 0.05, 0.05, 0.05, 0.1, 0.1], _Y), length=0.1),
    "a turn on the spot": Case(np.zeros((2, 3)), np.array([0, 1.0]), length=0.1),
    "a turn on the spot between moves": Case(np.outer([0, 0.1, 0.1, 0.2], _Y), np.array([0, 0, 0.8, 0.8]), length=0.28),
    "there and back": Case(np.outer([0, 0.12, 0], _Y), length=0.24),
    "there and part of the way back": Case(np.outer([0, 0.05, 0.1, 0.15, 0.12, 0.04], _Y), length=0.26),
    "a turn there and back": Case(np.zeros((3, 3)), np.array([0, 0.6, 0]), length=0.12),
    "closed": Case(circle(25), length=RING),
    "self-crossing": Case(0.08 * np.column_stack([-np.sin(2 * _U) / 2, np.sin(_U), 0 * _U])),
    "uneven spacing": Case(np.outer([0, 1e-4, 2e-4, 0.1, 0.1001, 0.101, 0.2], _Y), length=0.2),
    "uneven spacing at a corner": Case([[0, 0, 0], [0, 0.15, 0], [-0.001, 0.15, 0], [-0.1, 0.15, 0]], length=0.25),
    "one millimetre": Case(np.outer([0, 0.001], _Y), length=0.001),
    "a noisy recording": Case(noisy(circle(400)), within=0.001, length=RING),
    "a noisy recording with pauses": Case(
        noisy(np.repeat(circle(300), np.where(np.arange(300) % 149, 1, 80), 0)), within=0.001, length=RING
    ),
    "a noisy recording, smoothed as asked": Case(
        noisy(circle(800)), options={"smoothing": 0.002}, within=0.002, length=RING
    ),
    "over half a turn of the wrist": Case(np.outer(np.linspace(0, 0.1, 5), _Y), np.linspace(0, -3.5, 5), length=0.35),
    "sharp corners": Case(SQUARE, options={"interpolation": "linear"}, within=1e-4, length=0.4),
    "blended corners": Case(SQUARE, options={"interpolation": "linear", "blend": 0.02}, within=0.02),
    "a tight curve": Case(circle(17, 0.003), length=2 * np.pi * 0.003),
    "laps": Case(circle(25), options={"laps": 2}, length=2 * RING),
    "laps of a square": Case(SQUARE, options={"interpolation": "linear", "blend": 0.01, "laps": 2}, within=0.01),
}


def worst_miss(positions, turns, vias, via_turns, laps=1):
    """The furthest that a trace stays from a via-pose that it must pass in order. A radian counts as 0.1 m."""
    worst = np.zeros(len(positions))
    quaternions = turns.as_quat()
    quaternions[1:] *= np.cumprod(np.sign(np.sum(quaternions[1:] * quaternions[:-1], axis=1)))[:, None]
    poses = np.column_stack([positions, 0.2 * quaternions])
    chords = np.diff(poses, axis=0, append=poses[-1:])
    for via, turn in list(zip(vias, via_turns.as_quat(), strict=True)) * laps:
        offsets = np.column_stack([via - positions, 0.2 * (np.outer(np.sign(quaternions @ turn), turn) - quaternions)])
        share = np.sum(offsets * chords, axis=1) / np.maximum(np.sum(chords**2, axis=1), 1e-30)
        apart = np.linalg.norm(offsets - share.clip(0, 1)[:, None] * chords, axis=1)
        worst = np.minimum.accumulate(np.maximum(worst, apart))
    return worst[-1]
