"""Parts that are gripped, carried and put down."""

import coal
import numpy as np
import pinocchio as pin
import pytest
from command import rmpcc
from jobs import READY, TEND_BAR, interrupted, sim, steps_of, write_job

import rmpcc_gen
from rmpcc_gen import Box, ToolPath
from rmpcc_gen.report.trace import trace
from rmpcc_gen.run.reading import read_run

JOB = TEND_BAR / "job.yaml"
FRAME = [((0.04, 0.3, 0.9), (0.58, side, 0.45)) for side in (0.35, -0.35)] + [((0.04, 0.4, 0.3), (0.58, 0, 0.75))]


def bar_poses(run):
    """From the joints alone, while it is held."""
    robot, rows = run.geometry.robot, run.q[np.isin(run.log["step"], ["lift", "door", "place"])]
    in_tool = robot.tool_pose(rows[0]).inverse() * pin.SE3(np.eye(3), np.array([0.35, -0.35, 0.02]))
    return [robot.tool_pose(q) * in_tool for q in rows]


def distance(pose, size, centre):
    bar = coal.Box(0.02, 0.25, 0.04), coal.Transform3s(pose.rotation, pose.translation)
    other = coal.Box(*size), coal.Transform3s(np.eye(3), np.array(centre, dtype=float))
    return coal.distance(*bar, *other, coal.DistanceRequest(), coal.DistanceResult())


def test_the_bar_is_laid_in_the_machine_clear_of_its_frame(tmp_path):
    assert rmpcc("sim", JOB, "--out", tmp_path) == 0
    run = read_run(tmp_path)
    poses, steps = bar_poses(run), steps_of(run)
    assert min(distance(pose, *box) for pose in poses for box in FRAME) >= 0.01
    assert all(step["passed"] for step in steps.values()) and run.summary["contacts"] == []
    assert steps["place"]["start"] == pytest.approx(6, abs=0.03)
    assert steps["place"]["clearance_min_mm"] == pytest.approx(2, abs=0.6)  # of the bar from the bed
    laid = next(obstacle for obstacle in run.obstacles[-1] if obstacle.name == "bar")
    assert laid.centre == pytest.approx((0.68, 0, 0.222), abs=1e-3) == poses[-1].translation
    assert "<td>release</td>" in (tmp_path / "report.html").read_text()


def test_a_bar_that_would_meet_the_frame_is_refused_by_name(tmp_path, capsys):
    assert rmpcc("sim", TEND_BAR / "off_centre.yaml", "--out", tmp_path / "run") == 2
    error = capsys.readouterr().err
    assert "step 5 (in)" in error and "bar" in error.partition("(in)")[2].replace("tend_bar", "") and "left" in error


def test_the_shipped_pick_and_place_passes(tmp_path):
    run = sim("pick_and_place", tmp_path, "--plant", "mujoco")
    assert all(step["passed"] for step in run.summary["program"])
    block = next(obstacle for obstacle in run.obstacles[-1] if obstacle.name == "block")
    assert block.centre == pytest.approx((0.5, 0.25, 0.082), abs=1e-3)


def test_it_is_never_guessed_whether_a_part_is_held(tmp_path, capsys):
    assert rmpcc("sim", JOB, "--out", tmp_path / "a", "--from", "place") == 2
    assert "--holding bar" in capsys.readouterr().err
    with interrupted(lambda name, step: name == "grip"):
        sim(JOB, tmp_path / "grip", status=130)
    assert rmpcc("sim", JOB, "--out", tmp_path / "a", "--resume", tmp_path / "grip") == 2
    assert "`--from 4 --holding bar` if it is, or `--from 3` if not" in capsys.readouterr().err
    with interrupted(lambda name, step: name == "lift" and step.s > 0.05):
        stopped = sim(JOB, tmp_path / "lift", status=130)
    assert [held.name for held in stopped.grips[-1][1].held] == ["bar"]
    resumed = sim(JOB, tmp_path / "a", "--resume", tmp_path / "lift")
    laid = next(obstacle for obstacle in resumed.obstacles[-1] if obstacle.name == "bar")
    assert laid.centre == pytest.approx((0.68, 0, 0.222), abs=1e-3)


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ([{"gripper": 0.09}], "open to 0.08 m at most"),
        ([{"gripper": 0.08}], "the fingers would strike wall"),
        ([{"grip": "far", "width": 0.02}], "open them first"),
        ([{"gripper": 0.03}, {"grip": "far", "width": 0.02}], "from the hand, so there is nothing to grip"),
        ([{"gripper": 0.03}, {"grip": "far"}], "width: is missing"),
    ],
)
def test_a_senseless_use_of_the_hand_is_refused(tmp_path, capsys, program, cause):
    wall = {"name": "wall", "box": [0.2, 0.02, 0.02], "position": [0.307, 0.06, 0.49]}
    far = {"name": "far", "radius": 0.01, "position": [0.6, 0, 0.1]}
    assert rmpcc("check", write_job(tmp_path, program, obstacles=[wall, far])) == 2
    assert cause in capsys.readouterr().err


def test_open_fingers_and_a_held_part_are_scored(load, tmp_path):
    """The fingers open towards one box, and another then appears on the bar."""
    controller, bar = load("panda"), Box((0.307, 0, 0.48), (0.4, 0.02, 0.02), name="bar")
    beside = Box((0.307, 0.08, 0.49), (0.2, 0.02, 0.02), name="beside")
    ahead = Box((0.49, 0, 0.48), (0.02, 0.3, 0.3), name="ahead")
    with rmpcc_gen.connect(controller, plant="kinematic", start=READY, out=tmp_path, report=False) as arm:
        arm.gripper.move(0.08)
        while arm.gripper.busy:
            arm.step([beside])
        assert controller.finger_width == arm.gripper.width == 0.08
        controller.attach(bar, arm.q)
        controller.follow(ToolPath([[0, 0, 0], [0, 0, 0.01]], relative=True), 0.1)
        for obstacles in [[bar]] * 30 + [[ahead]] * 2:
            arm.step(obstacles)
    clearance = trace(read_run(tmp_path)).clearance
    assert clearance[0] > 0.02 and clearance[:80].min() < 0.015 and np.isinf(clearance[90])
    assert [(each["part"], each["other"]) for each in arm.summary["contacts"]] == [("bar", "ahead")]
