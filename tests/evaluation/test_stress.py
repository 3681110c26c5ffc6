import json
import shlex
from types import SimpleNamespace

import numpy as np
import pytest
from command import rmpcc

from rmpcc_gen import Status, Step
from rmpcc_gen.evaluation.stress.jobs import draw_job
from rmpcc_gen.evaluation.stress.rule import Trunk
from rmpcc_gen.evaluation.stress.trial import WATCHED, Drive, score
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.planning.check import check_input
from rmpcc_gen.report.sampled_distance import arm_travel
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.scenario.cell import ObstacleConfig, Placed, Track
from rmpcc_gen.scenario.scenario import load_scenario

ROBOT = "panda_on_base"


@pytest.fixture(scope="module")
def geometry():
    return Geometry(Robot(load_robot(ROBOT)))


@pytest.fixture(scope="module")
def jobs(geometry):
    trunk = Trunk(geometry)
    return [draw_job(geometry, trunk, 0, number) for number in range(40)]


def test_a_job_depends_on_its_seed_and_number_alone(geometry, jobs, tmp_path):
    def files(job, name):
        return {file.name: file.read_text() for file in job.write(tmp_path / name, ROBOT).parent.iterdir()}

    assert files(draw_job(geometry, Trunk(geometry), 0, 7), "again") == files(jobs[7], "first")
    assert files(draw_job(geometry, Trunk(geometry), 1, 7), "other") != files(jobs[7], "first")


def test_jobs_are_valid_start_clear_and_keep_to_half_a_metre_a_second(geometry, jobs, tmp_path):
    shapes, speeds = set(), []
    for job in jobs:
        scenario = load_scenario(job.write(tmp_path / job.name, ROBOT))
        check_input(scenario)
        assert geometry.clearance(scenario.start, scenario.obstacles_at(0)) > 0.03
        shapes |= {type(obstacle).__name__ for obstacle in scenario.obstacles_at(0)}
        for track in (placed.track for placed in scenario.obstacles if placed.track):
            speeds.append((np.linalg.norm(np.diff(track.points, axis=0), axis=1) / np.diff(track.times)).max())
    assert shapes == {"Sphere", "Box", "Capsule", "Plane"}
    assert 0.45 < max(speeds) <= 0.5
    assert 0.5 < np.mean([job.free for job in jobs]) < 0.95


def test_an_arm_whose_links_are_always_close_gets_jobs_too(tmp_path):
    geometry = Geometry(Robot(load_robot("ur5")))
    for number in range(3):
        check_input(load_scenario(draw_job(geometry, Trunk(geometry), 0, number).write(tmp_path, "ur5")))


@pytest.mark.parametrize(
    ("height", "aside", "unavoidable"),
    [(0.05, 0, True), (0.33, 0, True), (0.33, 0.15, True), (0.33, -0.15, True), (0.33, 0.22, False), (0.55, 0, False)],
)
def test_the_rule_sets_apart_only_what_meets_the_trunk(geometry, height, aside, unavoidable):
    """The Panda's shoulder is 0.333 m up, and its first link reaches 0.13 m from the axis."""
    points = np.linspace((1, aside, height), (-0.3, aside, height), 100)
    ball = Placed(ObstacleConfig(radius=0.05, track="ball.csv"), Track(np.arange(100.0), points))
    assert Trunk(geometry).unavoidable(ball) == unavoidable


def test_no_point_of_the_arm_outruns_the_bound(geometry):
    robot, random = geometry.robot, np.random.default_rng(0)
    for joint in np.tile(np.arange(robot.n), 10):
        q = random.uniform(robot.lower, robot.upper) + np.outer([0, 0.01], np.eye(robot.n)[joint])
        before, after = (
            np.vstack([np.vstack(p.hulls) @ at[p.joint].rotation.T + at[p.joint].translation for p in geometry.parts])
            for at in map(geometry.placements, q)
        )
        assert np.linalg.norm(after - before, axis=1).max() <= arm_travel(geometry, Frames(robot, q))[1] + 1e-12


def test_a_blind_arm_is_caught_as_measuring_every_row_would_catch_it(geometry, jobs, tmp_path):
    """It makes the motion that the job was drawn from, whatever is in the way, and claims to have arrived."""
    blind = SimpleNamespace(config=ControllerConfig(), period=0.01)
    step = Step(**dict.fromkeys(Step._fields, 0) | {"dq": np.zeros(7), "status": Status.ARRIVED, "cause": ""})
    t, seen = np.arange(0, 4, 0.02), set()
    for job in [*jobs[:5], *{job.motion.hazard: job for job in jobs}.values()]:
        scenario = load_scenario(job.write(tmp_path / job.name, ROBOT))
        q = np.column_stack([np.interp(t, np.linspace(0, 5, 25), joint) for joint in job.motion.postures.T])
        obstacles = [scenario.obstacles_at(now) for now in t]
        found = score(job, scenario, blind, geometry, Drive(t, q, [step] * len(t), obstacles))
        clearance, self_distance = min(map(geometry.clearance, q, obstacles)), min(map(geometry.self_distance, q))
        assert found.clearance == pytest.approx(min(clearance, 0.01 + WATCHED), abs=1e-5)
        assert found.self_distance == pytest.approx(min(self_distance, 0.01 + WATCHED), abs=1e-5)
        assert ("contact" in found.failures) == (clearance <= 0)
        assert ("not_arrived" in found.failures) == job.free
        seen |= set(found.failures)
    assert {"contact", "joint_limit", "not_arrived"} <= seen


def counts_of_a_slice(folder, *options):
    assert rmpcc("stress", "--jobs", 25, "--controller", "default", "--workers", 2, "--out", folder, *options) == 0
    counts = json.loads((folder / "stress.json").read_text())["totals"]["default"]
    every = counts["all"]
    assert every["jobs"] == counts["avoidable"]["jobs"] + counts["unavoidable"]["jobs"] == 25
    assert not any(every[kind] for kind in ("envelope", "self_contact", "fixed_contact", "joint_limit", "solver"))
    assert every["not_arrived"] <= 0.05 * every["free"]
    return counts


def test_a_slice_keeps_the_default_envelope(tmp_path):
    assert counts_of_a_slice(tmp_path)["all"]["left_tolerance"] > 0


@pytest.mark.slow
def test_a_slice_with_a_wide_envelope_avoids_what_can_be_avoided(tmp_path):
    assert counts_of_a_slice(tmp_path, "--wide")["avoidable"]["contact"] == 0


def test_a_slice_with_fast_obstacles_and_a_late_camera_keeps_the_promise(tmp_path):
    every = counts_of_a_slice(tmp_path, "--fast", "--marked")["all"]
    assert every["contact_moving"] == every["assumption"] == 0 < every["contact_at_rest"]


def test_a_failure_replays_with_the_command_in_its_file(tmp_path, monkeypatch):
    reckless = tmp_path / "reck less.yaml"
    reckless.write_text("extends: default\nbarriers: {obstacle_motion: false}\n")
    rmpcc("stress", "--jobs", 6, "--controller", reckless, "--workers", 1, "--out", tmp_path / "out")
    results = json.loads((tmp_path / "out" / "stress.json").read_text())["jobs"]
    job = [job for job in results if "contact" in job["scores"]["reck less"]["failures"]][-1]
    monkeypatch.chdir(folder := tmp_path / "out" / "failures" / job["name"])
    command = (folder / f"{job['name']}.yaml").read_text().splitlines()[1]
    rmpcc(*shlex.split(command)[2:], "--out", "replay", "--no-report")
    replayed = json.loads((folder / "replay" / "summary.json").read_text())["metrics"]
    assert replayed["clearance_min_mm"] == pytest.approx(1e3 * job["scores"]["reck less"]["clearance"], abs=1e-3)


def test_bad_input_is_refused_before_any_job(tmp_path, capsys):
    assert rmpcc("stress", "--controller", "defualt", "--out", tmp_path / "new") == 2
    assert "default" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
    (tmp_path / "notes.txt").write_text("mine")
    assert rmpcc("stress", "--out", tmp_path) == 2
    assert "not empty" in capsys.readouterr().err
