"""Whole scenarios with the one default tuning, on exact geometry, against the limits in tests/data."""

import operator
import re
from pathlib import Path

import pytest
import yaml
from closed_loop import simulated

from rmpcc_gen.distance.store import network_files
from rmpcc_gen.plants.kinematic import KinematicPlant
from rmpcc_gen.plants.mujoco import MujocoPlant
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.scenario import load_scenario

DATA = Path(__file__).parents[1] / "data"
LIMITS = {
    "kinematic": yaml.safe_load((DATA / "limits.yaml").read_text()),
    "mujoco": yaml.safe_load((DATA / "limits_physical.yaml").read_text()),
}
RUNS = [(name, plant, "default") for plant, limits in LIMITS.items() for name in list(limits)[1:]]
BLOCKED_BY = {"blocked": "obstacle", "tight": "singularity"}


@pytest.mark.parametrize(
    ("name", "plant", "controller"), [*RUNS, pytest.param("paper", "kinematic", "default_1khz", marks=pytest.mark.slow)]
)
def test_within_its_limits(load, tmp_path, name, plant, controller):
    job = load_scenario(name)
    check_limits(job, name, load(job.robot, controller), plant, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in list(LIMITS["kinematic"])[1:] if name != "ur5"])
def test_an_untrained_panda_is_within_them_too(load, tmp_path, name):
    """Its meshes are a thousandth larger, so that no shipped network fits."""
    job = load_scenario(name)
    urdf = job.robot.file(job.robot.urdf, "urdf").read_text()
    (tmp_path / "panda.urdf").write_text(re.sub(r'(collision/\w+\.stl")', r'\1 scale="1.001 1.001 1.001"', urdf))
    (tmp_path / "untrained.yaml").write_text(f"extends: {job.robot.name}\nurdf: panda.urdf\n")
    loaded = load(tmp_path / "untrained.yaml")
    assert not network_files(loaded.robot)
    check_limits(job, name, loaded, "kinematic", tmp_path / "run")


def check_limits(job, name, loaded, plant, tmp_path):
    period = loaded.period
    arm = MujocoPlant(Robot(job.robot), job.start, period) if plant == "mujoco" else KinematicPlant(job.start, period)
    summary = simulated(job, loaded, arm, tmp_path)
    assert summary["outcome"] == ("blocked" if name in BLOCKED_BY else "arrived")
    assert summary["cause"].split(":")[0] == BLOCKED_BY.get(name, "")
    assert summary["qp_capped_steps"] == summary["crowded_steps"] == summary["outside_tolerance_steps"] == 0
    for key, limit in (LIMITS[plant]["every"] | LIMITS[plant][name]).items():
        sign, bound = limit.split()
        value = summary["metrics"][key]
        if value is None:
            assert key == "clearance_min_mm"
            assert not job.obstacles
        else:
            assert {"<=": operator.le, ">=": operator.ge}[sign](value, float(bound)), key
