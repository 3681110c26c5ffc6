"""Servos stay within the line and the spread that the guard checks, whatever they were told before.

An episode shows a gap in that bound only when an obstacle happens to be in it. Here every stop is made, and compared.
"""

import copy
import os
from ctypes import c_double
from pathlib import Path

import numpy as np
import pytest
from probes import compiled_probe
from servo_arm import ServoArm

PERIOD, JOINTS = 0.01, 7
HELD = 2 * PERIOD
TOLERANCE = 2e-4  # rad: the bound takes the commands within the delay to have a steady acceleration
SOURCES = ("guard/stop", "guard/joints", "guard/servo", "model")


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    return compiled_probe(Path(__file__).with_name("stop_probe.c"), SOURCES, tmp_path_factory.mktemp("probe"))


def wild_commands(random, acceleration):
    """To and fro along one line, or in any direction, with a few joints or with all."""
    line, along_line = random.normal(size=JOINTS), random.random() < 0.5
    moving, changes = np.arange(JOINTS) < random.choice([1, 2, 3, 7]), random.choice([0.03, 0.1, 0.3])
    dq = np.zeros(JOINTS)
    for row in range(70):
        if row == 0 or random.random() < changes:
            wanted = moving * (line * random.choice([-1, 1]) if along_line else random.normal(size=JOINTS))
            wanted *= 10 ** random.uniform(-1.5, 0.3) / np.linalg.norm(wanted)
        dq = dq + (wanted - dq) / max(1, np.abs(wanted - dq).max() / (acceleration * PERIOD))
        yield dq


def stop_of(servo, dq, braking):
    """The postures, counted from the present one, while `dq` is held and then braked."""
    servo, start, postures = copy.deepcopy(servo), servo.q, []
    for row in range(70):
        servo.advance(dq * np.clip(1 - ((row + 1) * PERIOD - HELD) / braking, 0, 1))
        postures.append(servo.q - start)
    return np.array(postures)


def are_within(postures, way, spread):
    """Each joint allows a range of places on the line, and for each posture one place must be in all of them."""
    ends = np.array([postures - spread, postures + spread]) / np.where(way == 0, 1e-30, way)
    return (ends.min(axis=0).max(axis=1).clip(min=0) <= ends.max(axis=0).min(axis=1).clip(max=1)).all()


def are_held(postures, way, spread, across):
    """Only a posture at the line's start may need the whole spread."""
    at_start = (np.abs(postures) <= spread).all(axis=1)
    return are_within(postures, way, spread) and are_within(postures[~at_start], way, across)


def stops_outside(probe, seed):
    random = np.random.default_rng(seed)
    delay, lag, acceleration = random.uniform([0, 0.005, 2], [0.04, 0.1, 10])
    damping = (None, 0.4, random.uniform(0.4, 1.2))[seed % 3]
    lags = lag * random.uniform(0.75, 1, JOINTS) ** (random.random() < 0.5)
    servo = ServoArm(np.zeros(JOINTS), delay, lags, damping, random.random() < 0.3)
    probe.begin(*map(c_double, (PERIOD, delay, lag)))
    way, spread, across = np.zeros((3, JOINTS))
    for row, dq in enumerate(wild_commands(random, acceleration)):
        reading = servo.q
        probe.measure(reading.ctypes)
        if row % 5 == 4 and dq.any():
            braking = np.abs(dq).max() / (1.5 * acceleration)
            probe.bound(dq.ctypes, c_double(HELD), c_double(braking), way.ctypes, spread.ctypes, across.ctypes)
            if not are_held(stop_of(servo, dq, braking), way, spread + TOLERANCE, across + TOLERANCE):
                yield seed, row
        probe.command(dq.ctypes)
        servo.advance(dq)


def test_every_stop_is_within_its_line_and_spread(probe):
    """RMPCC_SERVOS says how many there are."""
    seeds = range(int(os.environ.get("RMPCC_SERVOS", 120)))
    assert [found for seed in seeds for found in stops_outside(probe, seed)] == []


def test_an_arm_that_is_ahead_of_its_declared_delay_needs_little_spread_beyond_the_start(probe):
    servo, dq = ServoArm(np.zeros(JOINTS), PERIOD, 0.005), np.linspace(-1, 1, JOINTS)
    probe.begin(*map(c_double, (PERIOD, 3 * PERIOD, 0.005)))
    for share in np.minimum(np.arange(30) / 10, 1):
        reading, command = servo.q, share * dq
        probe.measure(reading.ctypes)
        probe.command(command.ctypes)
        servo.advance(command)
    reading = servo.q
    probe.measure(reading.ctypes)
    way, spread, across = np.zeros((3, JOINTS))
    probe.bound(dq.ctypes, c_double(HELD), c_double(0.1), way.ctypes, spread.ctypes, across.ctypes)
    assert are_held(stop_of(servo, dq, 0.1), way, spread + TOLERANCE, across + TOLERANCE)
    assert across.max() < 0.001 < 0.01 < spread.max()
