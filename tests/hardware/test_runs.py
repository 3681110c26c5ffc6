"""Whole jobs through `run_hw.py` and the real clients, scored on the measured joints."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from closed_loop import Arm
from franka import HANG, HOST, RUN_HW, camera, fake_robot, free_port, run_hw, run_time, until

from rmpcc_gen import Capsule
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.reading import read_run
from rmpcc_gen.scenario.scenario import load_scenario

DATA = Path(__file__).parents[1] / "data"
LIMITS = yaml.safe_load((DATA / "limits.yaml").read_text()) | yaml.safe_load(
    (DATA / "limits_physical.yaml").read_text()
)
LONG = 10 * HANG


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "robot", "arm"),
    [("paper", "panda_on_base", "panda"), ("obstacle", "panda", "panda"), ("free", "fr3", "fr3")],
)
def test_a_scenario_arrives_within_its_limits(load, tmp_path, name, robot, arm):
    load(robot)
    with fake_robot(arm, tmp_path) as fake:
        with run_hw(name, tmp_path / "run", "--robot", robot) as process:
            assert process.wait(LONG) == 0
        assert fake.trace().stopped_by_commands()
    run = read_run(tmp_path / "run")
    metrics = run.summary["metrics"]
    assert run.q[run.log["step"] == "path"][0] == pytest.approx(load_scenario(name).start, abs=1e-3)
    assert metrics["self_distance_min_mm"] >= 10
    assert name == "free" or metrics["clearance_min_mm"] >= 10
    for key, limit in LIMITS[name].items():
        if key.startswith(("contour", "orientation")):
            assert metrics[key] <= float(limit.split()[1]), key


@pytest.mark.slow
def test_the_controller_acados_drives_the_robot(load, tmp_path):
    load("panda", "acados")
    with fake_robot("panda", tmp_path) as fake:
        with run_hw("gentle", tmp_path / "run", "--controller", "acados") as process:
            assert process.wait(LONG) == 0
        assert fake.trace().stopped_by_commands()
    run = read_run(tmp_path / "run")
    assert run.settings["controller"]["solver"] == "acados" and run.summary["metrics"]["contour_max_mm"] < 1


@pytest.mark.slow
def test_a_noisy_sphere_sent_over_udp_is_not_touched(load, tmp_path):
    load("panda")
    scenario, out, rng, began = load_scenario("obstacle"), tmp_path / "run", np.random.default_rng(0), []
    job = yaml.safe_load(scenario.file.read_text())
    job |= {"path": str(scenario.file.parent / job["path"]), "obstacles": []}
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))

    def truth(ms):
        return scenario.obstacles_at(max(ms - began[0], 0) / 1e3 if began else 0)

    def see(ms):
        if not began and run_time(out) >= 0:
            began.append(ms)
        return [
            {"id": 1, "centre": rng.normal(ball.centre, 0.003).tolist(), "radius": ball.radius} for ball in truth(ms)
        ]

    with fake_robot("panda", tmp_path) as fake, camera(fake, see) as url:
        with run_hw(tmp_path / "job.yaml", out, "--obstacles", url) as process:
            assert process.wait(LONG) == 0
        trace = fake.trace()
    geometry = Geometry(Robot(scenario.robot))
    least = min(geometry.clearance(q, truth(ms)) for ms, q in zip(trace.ms[::10], trace.q[::10], strict=True))
    print(f"least clearance {1e3 * least:.1f} mm; the sphere's time 0 is the robot's {began[0]:.0f} ms")
    assert least > 0.01 and trace.stopped_by_commands()
    run = read_run(out)
    assert run.summary["feed"]["dropped"] == 0
    assert any(cause.startswith("obstacle") for cause in run.log["cause"])


@pytest.mark.slow
def test_a_person_on_the_feed_finds_the_arm_at_rest(load, tmp_path):
    """A forearm that swings through the tool's circle at up to 1.9 m/s, seen late."""
    load("panda")
    arm, out, began = Arm(), tmp_path / "run", []

    def truth(ms):
        t = max(ms - began[0], 0) / 1e3 if began else 0
        reach = 0.8 * np.interp(t % 3, [1.5, 1.92, 2.2, 2.7], [0, 1, 1, 0]) * (t < 3)
        return Capsule((1.1 - reach, 0.03, 0.55), (1.4 - reach, 0.03, 0.5), 0.045)

    def see(ms):
        if not began and run_time(out) >= 0:
            began.append(ms)
        limb = truth(ms - 30)
        return [
            {
                "id": "forearm",
                "shape": "capsule",
                "start": limb.start,
                "end": limb.end,
                "radius": limb.radius,
                "max_speed": 2.0,
            }
        ]

    with fake_robot("panda", tmp_path) as fake, camera(fake, see, age=0.04) as url:
        with run_hw("gentle", out, "--obstacles", url) as process:
            assert process.wait(LONG) == 0
        trace = fake.trace()
    rows = trace.q[::10]
    touched = [arm.geometry.part_clearances(q, truth(ms)) <= 0 for ms, q in zip(trace.ms[::10], rows, strict=True)]
    speeds = arm.link_speeds(rows)[np.array(touched[1:])]
    assert len(speeds) > 50 and speeds.max() <= 0.005 and trace.stopped_by_commands()


def ask(folder, *arguments, answer="", host=HOST):
    environment = {key: value for key, value in os.environ.items() if key != "RMPCC_HOST"}
    environment |= {"RMPCC_HOST": host} if host else {}
    command = [sys.executable, RUN_HW, *arguments]
    return subprocess.run(command, input=answer, capture_output=True, text=True, cwd=folder, env=environment)


@pytest.mark.slow
def test_a_bare_run_offers_a_gentle_path_and_logs_to_a_new_folder(load, tmp_path):
    load("panda")
    with fake_robot("panda", tmp_path) as fake:
        done = ask(tmp_path, answer="y\n")
        trace = fake.trace()
    assert done.returncode == 0, done.stderr
    assert "joint 4 turns most, by 45°" in done.stdout and "following" in done.stderr
    (out,) = (tmp_path / "runs").iterdir()
    assert (out / "report.html").exists()
    run = read_run(out)
    assert [step["name"] for step in run.summary["program"]] == ["to start", "path"]
    assert run.q[run.log["step"] == "path"][0] == pytest.approx(load_scenario("gentle").start, abs=1e-3)
    assert np.abs(trace.dq).max() < 0.55 and trace.stopped_by_commands()


def test_nothing_moves_without_a_yes(load, tmp_path):
    load("panda")
    load("panda_on_base", "paper")
    with fake_robot("panda", tmp_path) as fake:
        declined, unanswered = ask(tmp_path, answer="\n"), ask(tmp_path, "paper", "--controller", "paper")
        deaf = ask(tmp_path, "--yes", "--obstacles", f"udp://:{free_port()}")
        assert np.ptp(fake.trace().q, axis=0).max() < 1e-6
    assert (declined.returncode, unanswered.returncode, deaf.returncode) == (130, 2, 2)
    assert "--yes" in unanswered.stderr and "Start the sender first" in deaf.stderr
    assert "paper's distance networks" in unanswered.stdout and "paper's" not in declined.stdout
    assert not (tmp_path / "runs").exists()


def test_a_controller_at_1_khz_drives_the_arm_too(load, tmp_path):
    load("panda", "default_1khz")
    (tmp_path / "line.csv").write_text("x,y,z\n0,0,0\n0,0.05,0\n")
    start = "[0, 0, 0, -1.57, 0, 1.57, 0.785]"
    (tmp_path / "job.yaml").write_text(f"{{robot: panda, path: line.csv, relative: true, start: {start}, speed: 0.1}}")
    with fake_robot("panda", tmp_path) as fake:
        with run_hw(tmp_path / "job.yaml", tmp_path / "run", "--controller", "default_1khz") as process:
            assert process.wait(HANG) == 0
        assert fake.trace().stopped_by_commands()
    assert np.diff(read_run(tmp_path / "run").t) == pytest.approx(0.001)


def test_there_is_no_default_address(tmp_path):
    done = ask(tmp_path, "--yes", host=None)
    assert done.returncode == 2 and "--host or RMPCC_HOST" in done.stderr


def test_ctrl_c_on_the_way_to_the_start(load, tmp_path):
    load("panda")
    with fake_robot("panda", tmp_path) as fake, run_hw("gentle", tmp_path / "run") as process:
        until(lambda: process.poll() is not None or fake.speed() > 0.2)
        process.send_signal(signal.SIGINT)
        assert process.wait(HANG) == 130
        assert fake.trace().stopped_by_commands()
    assert read_run(tmp_path / "run").cause == "interrupted: SIGINT on the way to the start"
