"""Programs and files from the second release keep working, unchanged."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from command import rmpcc

from rmpcc_gen import Box, Capsule, Mesh, Plane, PointCloud, Sphere
from rmpcc_gen.ocp.settings import load_controller
from rmpcc_gen.report.metrics import measure
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.reading import read_run
from rmpcc_gen.scenario.scenario import load_scenario

V2 = Path(__file__).with_name("v2")
JOB = [V2 / "scenario.yaml", "--controller", V2 / "controller.yaml"]
SUMMARY = json.loads((V2 / "run/summary.json").read_text())


def stored(name):
    return yaml.safe_load((V2 / name).read_text())


def keys(values, above=""):
    """Each key of nested mappings, with those above it. A list stands for its first item."""
    if isinstance(values, list) and values:
        return keys(values[0], above)
    if not isinstance(values, dict):
        return set()
    return {found for key, value in values.items() for found in (f"{above}/{key}", *keys(value, f"{above}/{key}"))}


def holds(loaded, given):
    """Whether every value that was given is there, whatever has been added beside it."""
    if isinstance(given, dict):
        return all(holds(loaded[key], value) for key, value in given.items())
    if isinstance(given, list):
        return len(loaded) == len(given) and all(map(holds, loaded, given))
    return loaded == given


def test_the_python_program(tmp_path):
    done = subprocess.run([sys.executable, V2 / "program.py", tmp_path], capture_output=True, text=True)
    assert done.stdout == "done\n", done.stderr


def test_the_c_program_on_the_stored_plan(tmp_path):
    assert rmpcc("export", *JOB, "--out", tmp_path / "solver") == 0
    link = ["-I.", "-L.", "-lrmpcc", "-lm", "-Wl,-rpath,$ORIGIN"]
    subprocess.run(["cc", "-Wall", "-Werror", V2 / "program.c", *link, "-o", "a"], cwd=tmp_path / "solver", check=True)
    assert subprocess.run([tmp_path / "solver/a", V2 / "job.bin"], capture_output=True, text=True).stdout == "done\n"


def test_every_key_of_the_controller_keeps_its_value():
    loaded = load_controller(V2 / "controller.yaml").model_dump(mode="json")
    assert holds(loaded, stored("controller.yaml") | {"name": "controller"})


def test_every_key_of_the_robot_keeps_its_value():
    config = load_robot(V2 / "robot.yaml")
    given = {
        key: value for key, value in stored("robot.yaml").items() if key not in ("extends", "packages", "networks")
    }
    assert holds(config.model_dump(mode="json"), given)
    robot = Robot(config)
    assert robot.tool_pose(robot.home).translation == pytest.approx((0.5545, 0, 0.4811), abs=1e-4)
    assert {"probe", "lamp", "plate", "bracket"} <= {name for names in Geometry(robot).links for name in names}


def test_every_key_of_a_camera_keeps_its_value():
    scenario = load_scenario(V2 / "seen.yaml")
    assert holds(scenario.settings()["cameras"], stored("seen.yaml")["cameras"])
    assert scenario.path.positions == pytest.approx(read_run(V2 / "run").path.positions)


def test_the_scenario_runs_and_writes_all_that_it_did(tmp_path):
    assert rmpcc("sim", *JOB, "--out", tmp_path, "--no-report") == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert keys(summary) >= {key for key in keys(SUMMARY) if not key.startswith("/mode_steps/")}
    assert summary["metrics"]["progress_m"] == pytest.approx(SUMMARY["metrics"]["progress_m"], abs=1e-3)
    assert summary["process"]["done_m"] == pytest.approx(0.03, abs=1e-3)
    assert read_run(tmp_path).log.keys() >= read_run(V2 / "run").log.keys()


def test_the_run_opens_whole_and_gets_a_report(tmp_path):
    shutil.copytree(V2 / "run", tmp_path / "run")
    run = read_run(tmp_path / "run")
    table = np.genfromtxt(V2 / "run/log.csv", delimiter=",", names=True, usecols=range(15))
    assert (run.log["q4"] == table["q4"]).all()
    assert [type(obstacle) for obstacle in run.obstacles[-1]] == [Sphere, Plane, Box, Capsule, Mesh, PointCloud]
    assert run.truth[-1][3].start != run.obstacles[-1][3].start
    assert (len(run.obstacles[-1][4].triangles), len(run.obstacles[-1][5].points)) == (4, 3)
    assert np.array_equal(run.legs[0].approach.table, np.load(V2 / "run/plan.npz")["approach"])
    metrics = measure(run)
    assert {key: metrics[key] for key in SUMMARY["metrics"]} == pytest.approx(SUMMARY["metrics"], abs=1e-3)
    assert rmpcc("report", tmp_path / "run") == 0
    assert "Arrived after" in (tmp_path / "run/report.html").read_text()


def test_a_stress_test_writes_all_that_it_did(tmp_path):
    """Only users' own scripts read this file, so a new one must hold what they look for."""
    options = ["--jobs", 1, "--workers", 1, "--controller", "default", "--robot", "panda", "--marked"]
    assert rmpcc("stress", *options, "--out", tmp_path) == 0
    assert keys(json.loads((tmp_path / "stress.json").read_text())) >= keys(stored("stress.json"))
