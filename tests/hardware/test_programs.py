"""Programs and users' scripts on the fake Panda, with its hand."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from franka import HANG, HOST, fake_robot, run_hw, until
from jobs import TEND_BAR, steps_of

from rmpcc_gen.run.reading import read_run

JOB = TEND_BAR / "job.yaml"
SCRIPT = """
import sys
import rmpcc_gen

controller = rmpcc_gen.Controller.load("panda")
with rmpcc_gen.connect(controller, host=sys.argv[1], out=sys.argv[2], report=False) as arm:
    arm.gripper.move(0.02)
    for position in ([0.5, 0.1, 0.5], [0.5, -0.1, 0.5]):
        controller.follow(arm.meanwhile(lambda: controller.plan_move(arm.q, position=position)), speed=0.25)
        while arm.step().status == "following" or arm.gripper.busy:
            pass
"""


def is_in(out, name):
    return (out / "events.jsonl").exists() and f'"name": "{name}"' in (out / "events.jsonl").read_text()


@pytest.mark.slow
def test_the_bar_is_tended_through_an_interruption(load, tmp_path):
    load("panda")
    first, second = tmp_path / "first", tmp_path / "second"
    with fake_robot("panda", tmp_path) as fake:
        with run_hw(JOB, first) as process:
            until(lambda: process.poll() is not None or is_in(first, "place"))
            process.send_signal(signal.SIGINT)
            assert process.wait(HANG) == 130
        with run_hw(JOB, tmp_path / "anew") as process:
            assert process.wait(HANG) == 2  # the hand still holds the bar, which the first step would drop
        with run_hw(JOB, second, "--resume", first) as process:
            assert process.wait(5 * HANG) == 0
        assert fake.trace().stopped_by_commands()
    assert list(dict.fromkeys(read_run(first).log["step"])) == [
        "to start",
        "open",
        "down",
        "grip",
        "lift",
        "door",
        "place",
    ]
    run = read_run(second)
    assert [name for name, step in steps_of(run).items() if step["state"] == "done"] == [
        "place",
        "release",
        "home",
        "start",
    ]
    assert run.summary["contacts"] == [] and run.grips[-1][1].width == pytest.approx(0.06, abs=1e-3)


def test_a_failed_grasp_is_a_named_fault(load, tmp_path):
    load("panda")
    with fake_robot("panda", tmp_path, part=0) as fake, run_hw(JOB, tmp_path / "run", "--from", "down") as process:
        assert process.wait(5 * HANG) == 4
        assert fake.trace().stopped_by_commands()
    run = read_run(tmp_path / "run")
    assert run.cause.startswith("grasp") and list(dict.fromkeys(run.log["step"])) == ["fingers", "down", "grip"]


def test_a_script_drives_the_arm_and_its_hand(load, tmp_path):
    load("panda")
    with fake_robot("panda", tmp_path) as fake:
        subprocess.run([sys.executable, "-c", SCRIPT, HOST, tmp_path / "run"], check=True, timeout=HANG)
        assert fake.trace().stopped_by_commands()
    run = read_run(tmp_path / "run")
    assert (run.outcome, list(steps_of(run))) == ("arrived", ["move 1", "move 2"])
    assert np.allclose(run.geometry.robot.tool_pose(run.q[-1]).translation, [0.5, -0.1, 0.5], atol=1e-3)
    assert run.grips[-1][1].width == pytest.approx(0.02, abs=1e-3)
