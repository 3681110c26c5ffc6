"""The two plants, through the real clients, against the fake robot."""

import os
import re
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from franka import HOST, REFLEX, fake_robot

from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.plants.base import Connection, PlantFault
from rmpcc_gen.plants.franka import check
from rmpcc_gen.plants.franka.arms import advice
from rmpcc_gen.plants.franka.plant import FrankaPlant
from rmpcc_gen.plants.priority import real_time
from rmpcc_gen.robot.config import Limits, load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

both = pytest.mark.parametrize("arm", ["panda", "fr3"])
FOLDED = np.array(
    [0.6729, -1.4878, 0.1261, -2.6947, 0.1343, 1.2105, 1.5164]
)  # the fingers' capsule is 3 mm in link 2's


def connected(arm):
    return closing(FrankaPlant(Robot(load_robot(arm)), HOST, 0.01))


def command(plant, seconds, speeds):
    """The readings, while `speeds(t)` is commanded."""
    readings = []
    while not readings or readings[-1].t < seconds:
        readings.append(plant.read())
        if not readings[-1].late:
            plant.write(speeds(readings[-1].t))
    return readings


@both
def test_steps_in_the_command_raise_no_reflex(arm, tmp_path):
    rng = np.random.default_rng(0)
    with fake_robot(arm, tmp_path) as robot:
        with connected(arm) as plant:
            plant.posture()
            plant.start()
            readings = command(plant, 1.5, lambda t: rng.normal(0, 0.3, 7) + 0.8 * np.sign(np.sin(12 * t)))
        trace = robot.trace()
    assert plant.report["seen_at_rest"] and not plant.report["cause"]
    assert trace.stopped_by_commands() and np.abs(trace.dq).max() > 0.3
    assert np.diff([reading.t for reading in readings]) == pytest.approx(0.01)
    # Each reading is the robot's own posture, ten of its milliseconds after the last.
    rows = [np.abs(trace.q - reading.q).sum(axis=1).argmin() for reading in readings[50:]]
    assert np.median(np.diff(rows)) == 10


def test_the_fake_robot_does_raise_a_reflex_for_a_step(tmp_path):
    """Without the rate limiters, so that the other tests' "no reflex" means something."""
    script = f"""from panda_py.libfranka import *
speeds = iter([0.0] * 20 + [0.02] * 1000)
Robot("{HOST}").control_joint_velocity(
    lambda *_: JointVelocities([0, next(speeds), 0, 0, 0, 0, 0]), limit_rate=False, cutoff_frequency=1000
)"""
    with fake_robot("panda", tmp_path):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "joint_motion_generator_acceleration_discontinuity" in done.stderr


@both
def test_a_reflex_is_named_and_is_cleared_only_when_asked(arm, tmp_path):
    with fake_robot(arm, tmp_path) as robot:
        with connected(arm) as plant, pytest.raises(PlantFault, match=r"reflex: .*cartesian_reflex"):
            plant.posture()
            plant.start()
            command(plant, 0.2, lambda t: np.full(7, 0.1))
            robot.bump()
            command(plant, 60, lambda t: np.zeros(7))
        with connected(arm) as plant:
            with pytest.raises(SetupError, match=r"cartesian_reflex.*--recover"):
                plant.posture()
            plant.posture(recover=True)


@both
def test_an_error_that_needs_manual_recovery_says_so(arm, tmp_path):
    with fake_robot(arm, tmp_path) as robot:
        with connected(arm) as plant, pytest.raises(PlantFault, match="joint_position_limits_violation"):
            plant.posture()
            plant.start()
            command(plant, 0.1, lambda t: np.zeros(7))
            robot.process.send_signal(signal.SIGUSR2)
            command(plant, 60, lambda t: np.zeros(7))
        with connected(arm) as plant, pytest.raises(SetupError, match=r"--recover cannot clear.*by hand") as raised:
            plant.posture(recover=True)
    assert "cable" not in str(raised.value)


def test_a_refused_command_is_not_blamed_on_the_cable():
    said = 'libfranka: Set Collision Behavior command rejected: command not possible in the current mode ("Reflex")!'
    assert "has refused: Set Collision Behavior" in advice("fr3", HOST, said)


@both
def test_the_1_khz_thread_alone_has_the_highest_priority(arm, tmp_path):
    if not (real_time(99) and real_time(0)):
        pytest.skip("this user may not take real-time priority 99")
    with fake_robot(arm, tmp_path), connected(arm) as plant:
        plant.posture()
        plant.start()
        command(plant, 0.1, lambda t: np.zeros(7))
        threads = [int(task.name) for task in Path(f"/proc/{plant._servo.pid}/task").iterdir()]
        priorities = {thread: os.sched_getparam(thread).sched_priority for thread in threads}
    (highest,) = [thread for thread in threads if priorities[thread] == 99]
    assert (highest == plant._servo.pid) == (arm == "panda")  # the Panda's loop runs in Python's main thread


GIVEN = "collision_thresholds: {torque: [40, 40, 35, 35, 9, 8, 7], force: 25}"
SET = f"torque {[40.0, 40.0, 35.0, 35.0, 9.0, 8.0, 7.0]}, force {[25.0] * 6}"


@pytest.mark.parametrize(
    ("arm", "key", "shown", "last"),
    [
        ("panda", "", "its own collision thresholds", []),
        ("panda", GIVEN, "set to 7-40 Nm and 25 N", [SET]),
        ("fr3", "", "20 Nm and 30 N; franky has replaced", [f"torque {[20.0] * 7}, force {[30.0] * 6}"]),
        ("fr3", GIVEN, "set to 7-40 Nm and 25 N", [SET]),
    ],
)
def test_collision_thresholds_are_those_of_the_robots_file(arm, key, shown, last, tmp_path, capfd):
    (tmp_path / "mine.yaml").write_text(f"extends: {arm}\n{key}")
    with fake_robot(arm, tmp_path), connected(tmp_path / "mine.yaml") as plant:
        plant.posture()
        plant.start()
        command(plant, 0.1, lambda t: np.zeros(7))
    assert shown in plant.title
    assert re.findall("collision thresholds set: (.*)", capfd.readouterr().err)[-1:] == last


def move(plant, goal, seconds):
    """A smooth line in joint space, and a moment's rest."""
    way = goal - plant.posture(recover=True)
    plant.start()
    command(plant, seconds + 0.3, lambda t: way * (1 - np.cos(2 * np.pi * min(t / seconds, 1))) / seconds)


@pytest.mark.slow
@both
def test_overlapping_capsules_raise_a_reflex_and_the_arm_may_back_out(arm, tmp_path):
    geometry = Geometry(Robot(load_robot(arm)))
    with fake_robot(arm, tmp_path) as robot:
        with connected(arm) as plant, pytest.raises(PlantFault, match=r"reflex: .*self_collision_avoidance_violation"):
            move(plant, FOLDED, 4)
        trace = robot.trace()
        with connected(arm) as plant:
            move(plant, 0.9 * FOLDED, 1)
    assert not plant.report["cause"]
    stopped_at = trace.q[np.argmax(trace.mode == REFLEX)]
    assert geometry.capsule_distances(stopped_at).min() == pytest.approx(0, abs=3e-4)
    assert geometry.self_distance(stopped_at) > 0.05


@pytest.mark.slow
def test_without_its_hand_the_arm_may_fold_further(tmp_path):
    with fake_robot("panda", tmp_path, hand=False), connected("panda") as plant:
        move(plant, FOLDED, 4)
    assert plant.report["q"] == pytest.approx(FOLDED, abs=0.01)


@both
def test_the_robot_stops_itself_if_the_servo_dies(arm, tmp_path):
    with fake_robot(arm, tmp_path) as robot, connected(arm) as plant:
        plant.posture()
        plant.start()
        command(plant, 0.2, lambda t: np.full(7, 0.1))
        plant._servo.kill()
        with pytest.raises(PlantFault, match="servo: its process has died; the arm was not seen at rest"):
            command(plant, 60, lambda t: np.full(7, 0.1))
        robot.wait(500)
        assert np.abs(robot.trace().dq[-1]).max() < 0.005


@pytest.mark.parametrize(("served", "asked"), [("panda", "fr3"), ("fr3", "panda")])
def test_the_wrong_firmware_says_what_to_do(served, asked, tmp_path):
    remedy = f"protocol .* give --robot {served}, and .*pip install"
    with fake_robot(served, tmp_path), connected(asked) as plant, pytest.raises(SetupError, match=remedy):
        plant.posture()


def test_older_firmware_names_the_wheel():
    said = "libfranka: Incompatible library version (server version: {}, library version: {})."
    assert "wheel for libfranka 0.8.0" in advice("panda", HOST, said.format(4, 5))
    assert "wheel for robot server version 7" in advice("fr3", HOST, said.format(7, 10))


def test_a_missing_client_says_what_to_install(tmp_path, monkeypatch):
    (tmp_path / "panda_py.py").write_text("raise ModuleNotFoundError(\"No module named 'panda_py'\")")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    remedy = "pip install panda-python"
    with fake_robot("panda", tmp_path), connected("panda") as plant, pytest.raises(SetupError, match=remedy):
        plant.posture()


def test_a_robot_that_is_off_is_reported(tmp_path):
    with fake_robot("panda", tmp_path) as robot:
        robot.process.kill()
        robot.process.wait()
        with connected("panda") as plant, pytest.raises(SetupError, match=r"cannot reach the robot.*FCI"):
            plant.posture()


def test_what_a_franka_cannot_do_is_refused_before_connecting():
    panda = load_robot("panda")
    for config, period, cause in [
        (load_robot("ur5"), 0.01, "only a Panda or an FR3"),
        (panda.model_copy(update={"limits": Limits(acceleration=10)}), 0.01, "10 for joint 2 is more than the Panda's"),
        (panda, 0.02, "a whole 1 to 10 ms"),
        (panda, 0.0025, "a whole 1 to 10 ms"),
    ]:
        with pytest.raises(InputError, match=cause):
            FrankaPlant(Robot(config), HOST, period)


def test_a_franka_described_without_capsules_gets_a_warning(caplog):
    panda = load_robot("panda")
    for config in (panda, panda.model_copy(update={"capsules": {}, "name": "mine"})):
        check(Robot(config), Connection(HOST))
    (message,) = caplog.messages
    assert "robot mine: it has no `capsules`" in message


@pytest.mark.slow
@both
def test_packets_in_real_time(arm, tmp_path):
    """The robot's communication check, which judges the machine as much as the code."""
    with fake_robot(arm, tmp_path, strict=True) as robot:
        with connected(arm) as plant:
            plant.posture()
            plant.start()
            command(plant, 30, lambda t: np.full(7, 0.2 * np.sin(2 * t)))
        trace = robot.trace()
    lost = trace.lost[trace.mode == 2]
    print(f"{arm}: {np.mean(lost == 0):.2%} of {len(lost)} packets on time, at most {lost.max():.0f} lost in a row")
    assert REFLEX not in trace.mode
