"""A Panda that answers a period late through a 15 ms lag, under a stream. Its tool is found by Pinocchio."""

import functools
from typing import NamedTuple

import numpy as np
from closed_loop import Arm
from scipy.spatial.transform import Rotation
from servo_arm import ServoArm

from rmpcc_gen import Controller

PERIOD, LAG = 0.01, 0.015
CHUNK = np.arange(1, 17) / 15


@functools.cache
def panda():
    return Arm()


def home_pose():
    (position,), turn = panda().tool(panda().home)
    return position, turn[0]


def hand(t):
    """Positions and quaternions of a smooth motion from the tool's pose at home, at up to 0.3 m/s and 0.5 rad/s."""
    position, turn = home_pose()
    waves = 1 - np.cos(np.outer(t, [1.7, 2.3, 1.1]))
    return position + waves * [-0.05, 0.11, -0.06], (Rotation.from_rotvec(waves * [0.1, -0.1, 0.3]) * turn).as_quat()


class Motion(NamedTuple):
    t: np.ndarray
    q: np.ndarray
    positions: np.ndarray
    turns: Rotation
    steps: list

    @property
    def speeds(self):
        return np.linalg.norm(np.diff(self.positions, axis=0), axis=1) / PERIOD

    @property
    def accelerations(self):
        return np.linalg.norm(np.diff(self.positions, 2, axis=0), axis=1) / PERIOD**2

    def of(self, field):
        return np.array([getattr(step, field) for step in self.steps])


def streamed(send, seconds, obstacles_at=lambda t: (), declared_delay=PERIOD):
    """`send(controller, row)` is called before each step."""
    controller = Controller.load("panda")
    controller.configure(delay=declared_delay, lag=LAG)
    servo, rows, steps = ServoArm(panda().home, PERIOD, LAG), [], []
    for row in range(round(seconds / PERIOD)):
        send(controller, row)
        rows.append(servo.q)
        steps.append(controller.step(servo.q, obstacles_at(row * PERIOD)))
        servo.advance(steps[-1].dq)
    return Motion(np.arange(len(rows)) * PERIOD, np.array(rows), *panda().tool(rows), steps)


def from_polyline(points, corners):
    starts, ways = corners[:-1], np.diff(corners, axis=0)
    offsets = points[:, None] - starts
    shares = ((offsets * ways).sum(axis=2) / ((ways**2).sum(axis=1) + 1e-18)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * ways, axis=2).min(axis=1)
