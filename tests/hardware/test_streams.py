"""Targets and then chunks, through `connect` on the fake robots."""

import subprocess
import sys

import numpy as np
import pytest
from franka import HANG, HOST, fake_robot

from rmpcc_gen.run.reading import read_run

SCRIPT = """
import sys
import numpy as np
import rmpcc_gen

controller, random, times = rmpcc_gen.Controller.load(sys.argv[1]), np.random.default_rng(0), np.arange(1, 17) / 15
with rmpcc_gen.connect(controller, host=sys.argv[2], out=sys.argv[3], report=False) as arm:
    start = arm.step().tool_position

    def hand(t):
        return start + (1 - np.cos(np.multiply.outer(t, [1.7, 2.3, 1.1]))) * [-0.03, 0.11, -0.05]

    for row in range(600):
        if row < 300 and row % 3 == 0:
            controller.track(hand(row / 100) + random.normal(0, 0.0005, 3), speed=0.8)
        elif row >= 300 and row % 40 == 0:
            due = row / 100 + times
            controller.stream(hand(due) + random.normal(0, 0.0012, 3), None, times, speed=0.8, gripper=due > 4)
        arm.step()
    while arm.step().status == "following" or arm.gripper.busy:
        pass
    print(arm.gripper.width)
"""


@pytest.mark.parametrize(("robot", "part"), [pytest.param("panda", 0.03, marks=pytest.mark.slow), ("fr3", None)])
def test_streams_trip_no_reflex_and_close_the_hand_on_whatever_is_there(load, tmp_path, robot, part):
    load(robot)
    with fake_robot(robot, tmp_path, part=part) as fake:
        command = [sys.executable, "-c", SCRIPT, robot, HOST, tmp_path / "run"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=HANG)
        assert done.returncode == 0, done.stderr
        assert fake.trace().stopped_by_commands()
    run = read_run(tmp_path / "run")
    assert run.outcome == "arrived"
    assert float(done.stdout) == pytest.approx(part or 0, abs=0.002)
    assert np.count_nonzero(np.diff(run.log["gripper"])) == 1
    assert run.log["v_s"].max() > 0.2
