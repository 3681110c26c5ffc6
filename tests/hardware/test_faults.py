"""Every fault ends with the arm at rest, a named cause and a readable log. The fake robot's trace is the witness."""

import json
import os
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from franka import HANG, REFLEX, RUN_HW, camera, fake_robot, freeze, run_hw, run_time, until

from rmpcc_gen.run.reading import read_run

JOB = """robot: {arm}
path: line.csv
relative: true
start: [0, 0, 0, -1.57, 0, 1.57, 0.785]
speed: 0.1
"""
RAISING = """import sys
from rmpcc_gen import Controller
from rmpcc_gen.cli import main

step, far = Controller.step, False

def failing(self, q, obstacles=()):
    global far
    if far:
        raise ZeroDivisionError("a bug")
    done = step(self, q, obstacles)
    far = done.s > 0.08 and self.config.lag > 0  # a rehearsal has no lag
    return done

Controller.step = failing
main(["run", *sys.argv[1:]])
"""


@pytest.fixture(params=["panda", pytest.param("fr3", marks=pytest.mark.slow)])
def arm(request, load):
    load(request.param)
    return request.param


@pytest.fixture
def robot(arm, tmp_path):
    with fake_robot(arm, tmp_path) as robot:
        yield robot


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def under_way(arm, robot, out, tmp_path):
    """Starts a straight move of 25 cm, and yields the process once the arm is at speed."""
    (tmp_path / "job.yaml").write_text(JOB.format(arm=arm))
    (tmp_path / "line.csv").write_text("x,y,z\n0,0,0\n0,0.25,0\n")

    @contextmanager
    def start(*options, script=RUN_HW):
        with run_hw(tmp_path / "job.yaml", out, *options, script=script) as process:
            until(lambda: process.poll() is not None or (run_time(out) > 0.5 and robot.speed() > 0.08))
            yield process

    return start


def ended(out, outcome, cause, at_rest=True):
    run = read_run(out)
    assert run.outcome == outcome and cause in run.cause, run.cause
    assert run.t == pytest.approx(0.01 * np.arange(len(run.t))) and run.t[-1] > 0.5
    if at_rest:
        assert (run.log["status"][-1], run.log["cause"][-1].split(":")[0]) == ("stopping", run.cause.split(":")[0])
        assert np.abs(run.q[-1] - run.q[-2]).max() < 1e-4
    return run


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal(under_way, robot, out, number):
    with under_way() as process:
        os.killpg(process.pid, number)
        assert process.wait(HANG) == 130
    assert ended(out, "interrupted", number.name).summary["servo"]["seen_at_rest"]
    assert robot.trace().stopped_by_commands()


def test_the_control_process_frozen(under_way, robot, out):
    with under_way() as process:
        with robot.instant() as then:
            freeze(process.pid)
        until((out / "servo.json").exists)
        process.send_signal(signal.SIGCONT)
        assert process.wait(HANG) == 4
    assert ended(out, "fault", "frozen: ").summary["overruns"] >= 90
    trace = robot.trace()
    print(f"braking after {trace.braking_after(then):.0f} ms")
    assert trace.braking_after(then) <= 50 and trace.stopped_by_commands()
    assert np.abs(trace.commanded[trace.ms > then + 200]).max() < 1e-6


def test_the_control_process_killed(under_way, robot, out):
    with under_way() as process, robot.instant() as then:
        process.kill()
        process.wait()
    until((out / "servo.json").exists)
    ended(out, "fault", "killed: the control process", at_rest=False)
    assert json.loads((out / "servo.json").read_text())["seen_at_rest"]
    trace = robot.trace()
    print(f"braking after {trace.braking_after(then):.0f} ms")
    assert trace.braking_after(then) <= 50 and trace.stopped_by_commands()


def test_a_short_stall_brakes_and_the_run_goes_on(under_way, robot, out):
    with under_way() as process:
        for milliseconds in (35, 200):
            freeze(process.pid)
            robot.wait(milliseconds)
            process.send_signal(signal.SIGCONT)
            robot.wait(700)
        assert process.wait(HANG) == 0
    run = read_run(out)
    assert run.summary["overruns"] >= 19 and any(cause.startswith("overrun") for cause in run.log["cause"])
    assert run.summary["metrics"]["contour_max_mm"] < 0.5 and np.abs(run.log["lag_error"]).max() < 0.003
    assert robot.trace().stopped_by_commands()


def test_an_exception_in_the_loop(under_way, robot, out, tmp_path):
    (tmp_path / "raising.py").write_text(RAISING)
    with under_way(script=tmp_path / "raising.py") as process:
        assert process.wait(HANG) == 4
    assert "in failing" in ended(out, "fault", "exception: ZeroDivisionError: a bug").summary["traceback"]
    assert robot.trace().stopped_by_commands()


def test_a_silent_feed(under_way, robot, out):
    seen = [[{"id": "far", "centre": [-1, -1, 0.5], "radius": 0.1}]]
    with camera(robot, lambda ms: seen[-1]) as url, under_way("--obstacles", url) as process:
        with robot.instant() as then:
            seen.append(None)
        assert process.wait(HANG) == 4
    assert len(ended(out, "fault", "feed: silent").obstacles[-1]) == 1
    trace = robot.trace()
    assert trace.stopped_by_commands() and np.abs(trace.commanded[trace.ms > then + 600]).max() < 1e-6


def test_a_reflex(under_way, robot, out):
    with under_way() as process:
        robot.bump()
        assert process.wait(HANG) == 4
    assert ended(out, "fault", "cartesian_reflex").cause.startswith("reflex: ")
    assert "not seen" not in read_run(out).cause
    trace = robot.trace()
    assert trace.mode[-1] == REFLEX and np.abs(trace.dq[-1]).max() < 0.005


def test_the_server_gone(under_way, robot, out):
    with under_way() as process:
        robot.process.kill()
        assert process.wait(HANG) == 4
    assert ended(out, "fault", "connection: ", at_rest=False).summary["metrics"]


def test_the_link_gone_silent(under_way, robot, out):
    """As with a pulled cable: no packets, and no word that the connection is closed."""
    with under_way() as process:
        with robot.instant():
            assert process.wait(HANG) == 4
        until(lambda: robot.speed() < 1e-3)
    assert ended(out, "fault", "connection: ", at_rest=False).cause.endswith("the arm was not seen at rest")
