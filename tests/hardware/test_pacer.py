"""The servo's rules, millisecond by millisecond, on an ideal arm."""

import math
import socket

import numpy as np
import pytest

from rmpcc_gen.link import Link
from rmpcc_gen.plants.franka.arms import ARMS
from rmpcc_gen.plants.franka.pacer import Pacer

LIMITS = ARMS["panda"].limits
CRUISE = [0.5, -0.25, 0, 0, 0, 0, 0.1]


class Bench:
    def __init__(self):
        self.control, self._servo = map(Link, socket.socketpair())
        self.pacer = Pacer(self._servo, 10, LIMITS)
        self.now, self.q, self.dq, self.ddq = 5000, np.zeros(7), np.zeros(7), np.zeros(7)
        self.speeds, self.readings = [self.dq], []

    def run(self, milliseconds, answer=None, lost=False):
        """`answer` is the command given to each reading. With `lost` packets the arm keeps its acceleration."""
        for _ in range(milliseconds):
            if not lost:
                self.pacer.tick(self.now, self.q.tolist(), self.dq.tolist(), self.dq.tolist())
                self.ddq = 1e3 * (self.pacer.velocity(self.dq, self.ddq) - self.dq)
            self.dq = self.dq + 1e-3 * self.ddq
            self.now, self.q = self.now + 1, self.q + 1e-3 * self.dq
            self.speeds.append(self.dq)
            for reading in self.control.receive():
                self.readings.append(reading)
                if answer is not None:
                    self.control.send(reading=reading["reading"], dq=list(answer))


@pytest.fixture
def bench():
    bench = Bench()
    bench.run(300, CRUISE)
    assert bench.dq == pytest.approx(CRUISE, abs=1e-6)
    yield bench
    bench.control.close()
    bench._servo.close()


def test_wild_commands_become_motion_within_the_limits(bench):
    rng = np.random.default_rng(0)
    for _ in range(150):
        bench.run(rng.choice([10, 10, 60, 400]), rng.normal(0, 3, 7) if rng.random() < 0.8 else None)
    for order, limit in enumerate(LIMITS):
        assert (np.abs(np.diff(bench.speeds, order, axis=0)) * 1e3**order <= np.add(limit, 1e-9)).all()


def test_one_late_step_reuses_the_command(bench):
    bench.run(10)
    bench.run(50, CRUISE)
    assert np.array(bench.speeds[-60:]) == pytest.approx(np.tile(CRUISE, (60, 1)), abs=1e-6)
    assert [(reading["missed"], reading["braked"]) for reading in bench.readings[-6:]].count((True, None)) == 1


def test_several_late_steps_brake_along_a_line_and_a_fresh_command_resumes(bench):
    bench.run(40)
    assert 0 < bench.dq[0] < 0.47
    assert bench.dq / bench.dq[0] == pytest.approx(np.divide(CRUISE, CRUISE[0]), abs=0.01)
    bench.run(200)
    assert np.abs([*bench.dq, *bench.readings[-1]["braked"]]).max() < 1e-9
    bench.run(200, CRUISE)
    assert bench.dq == pytest.approx(CRUISE, abs=1e-6)


@pytest.mark.parametrize("silence", [31, 200])
def test_a_command_from_before_the_braking_is_dropped(bench, silence):
    bench.run(silence)
    bench.control.send(reading=max(r["reading"] for r in bench.readings if r["braked"] is None), dq=CRUISE)
    bench.run(2)
    assert bench.pacer.target is None


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda bench: bench.run(1000), "frozen"),
        (lambda bench: bench.run(10, [math.nan] * 7), "command"),
        (lambda bench: bench.control.close(), "killed"),
        (lambda bench: bench.pacer.interrupt("interrupted: SIGTERM"), "interrupted"),
    ],
)
def test_a_fault_ends_at_rest_whatever_comes_later(bench, fault, cause):
    fault(bench)
    bench.run(300, CRUISE)
    assert bench.pacer.finished and bench.pacer.cause.startswith(cause)
    assert np.abs(bench.dq).max() < 1e-9


@pytest.mark.parametrize("braking_time", [0.05, 0.1, 0.4])
def test_the_stop_after_a_stall_is_inside_the_verified_one(bench, braking_time):
    bench.run(1)
    bench.control.send(reading=bench.readings[-1]["reading"], dq=CRUISE, braking_time=braking_time)
    start, sent = bench.q[0] - 1e-3 * CRUISE[0], len(bench.speeds) - 1
    bench.run(600)
    speeds = np.array(bench.speeds[sent:])[:, 0]
    held = 0.007 + 0.01 + 0.01  # the delay of the link and the ramp, the period, and the default `shield.hold`
    assert bench.q[0] - start <= CRUISE[0] * (held + braking_time / 2)
    assert np.abs(speeds[round(1e3 * (held + braking_time)) + 5 :]).max() < 0.005
    assert np.abs(np.diff(speeds)).max() * 1e3 < 1.1 * CRUISE[0] / braking_time  # no harder, for a payload's sake


def test_lost_packets_leave_no_gap_in_the_readings(bench):
    bench.run(15, lost=True)
    bench.run(40, CRUISE)
    assert [reading["reading"] for reading in bench.readings] == list(range(len(bench.readings)))
    assert np.diff([reading["q"][0] for reading in bench.readings[-8:]]) == pytest.approx(0.005, abs=1e-7)
