"""`sim`, `check` and `export` plan when the direct attempt would not do."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from closed_loop import Arm, drive

from rmpcc_gen import Box, ToolPath
from rmpcc_gen.errors import SetupError
from rmpcc_gen.run.reading import read_run

CASES = Path(__file__).parents[1] / "data/cases"


def changed(folder, case, **keys):
    job = yaml.safe_load((CASES / case / "job.yaml").read_text()) | {"path": str(CASES / case / "path.csv")} | keys
    folder.mkdir(exist_ok=True)
    (folder / "job.yaml").write_text(yaml.safe_dump({key: value for key, value in job.items() if value is not None}))
    return folder / "job.yaml"


def sim(rmpcc, job, out, status=0):
    code, output = rmpcc("sim", job, "--out", out, "--no-report")
    assert code == status, output
    return read_run(out), output


@pytest.mark.parametrize(
    ("case", "most"), [("half_turn_lead_in", 11), ("lead_in_crawl", 15), ("fast_line", 2), ("noisy_normals_crawl", 4)]
)
def test_it_arrives_when_check_says(rmpcc, tmp_path, case, most):
    run, _ = sim(rmpcc, CASES / case / "job.yaml", tmp_path)
    code, output = rmpcc("check", CASES / case / "job.yaml")
    assert run.t[-1] < most and code == 0
    assert float(re.search(r"m, about ([\d.]+) s", output)[1]) == pytest.approx(run.t[-1], rel=0.1)


def test_a_half_turn_goes_the_way_that_the_wrist_has_room_for(rmpcc, tmp_path):
    run, output = sim(rmpcc, CASES / "half_turn_lead_in/job.yaml", tmp_path / "planned")
    assert run.q[:, 6].max() < 0.8 and "takes another posture" in output
    with np.load(tmp_path / "planned/plan.npz") as plan:
        assert plan["version"] == 1 and len(plan["approach"]) and len(plan["guide"])
    run, output = sim(rmpcc, changed(tmp_path, "half_turn_lead_in", plan=False, timeout=8), tmp_path / "direct", 3)
    assert run.q[:, 6].max() > 2.8 and "blocked" in output and not (tmp_path / "direct/plan.npz").exists()


def test_a_higher_speed_never_takes_longer(rmpcc, tmp_path):
    jobs = [changed(tmp_path / str(speed), "fast_line", speed=speed) for speed in (0.3, 0.5, 0.8, 1, 2, 5)]
    seconds = [sim(rmpcc, job, job.parent / "run")[0].t[-1] for job in jobs]
    assert seconds == sorted(seconds, reverse=True)


def test_a_frankas_own_capsules_are_found_by_check_and_kept_apart(rmpcc, tmp_path):
    code, output = rmpcc("check", CASES / "folded_franka/job.yaml")
    assert code == 2 and "own capsule link2 overlaps fingers by 3.0 mm" in output
    run, output = sim(rmpcc, CASES / "folded_franka/job.yaml", tmp_path, 3)
    assert "own capsules link2 and fingers are near" in output
    assert min(run.geometry.capsule_distances(q).min() for q in run.q[::10]) > 0


def test_with_no_start_it_starts_at_home(rmpcc, tmp_path):
    run, _ = sim(rmpcc, changed(tmp_path, "half_turn_lead_in", start=None), tmp_path / "run")
    assert run.q[0] == pytest.approx(Arm().home)


def test_an_exported_plan_gives_the_same_commands_in_c(rmpcc, tmp_path):
    job = changed(tmp_path, "half_turn_lead_in", obstacles=[{"radius": 0.1, "position": [0.1, 0.25, 0.7]}])
    run, _ = sim(rmpcc, job, tmp_path / "run")
    code, output = rmpcc("export", job, "--out", tmp_path / "c")
    assert code == 0 and "holds a plan" in output
    build = ["cc", "example.c", "-I.", "-L.", "-lrmpcc", "-Wl,-rpath,$ORIGIN", "-o", "example"]
    subprocess.run(build, cwd=tmp_path / "c", check=True)
    start = map(repr, yaml.safe_load(job.read_text())["start"])
    printed = subprocess.check_output(["./example", "job.bin", *start], cwd=tmp_path / "c", text=True)
    end = run.q[0] + 0.01 * np.loadtxt(printed.splitlines()).sum(axis=0)
    assert end == pytest.approx(run.q[-1], abs=2e-3)


def tip_speeds(run):
    from rmpcc_gen.robot.motion import Frames

    return np.linalg.norm(np.diff(Frames(run.geometry.robot, run.q).tool_positions(), axis=0), axis=1) / 0.01


def test_a_turn_that_slows_the_tip_is_named_and_turn_speed_mends_it(rmpcc, tmp_path):
    assert re.search(r"its tip slows to 5 mm/s.*`turn_speed: ", rmpcc("check", CASES / "pipe_weld_speed/job.yaml")[1])
    run, output = sim(rmpcc, changed(tmp_path, "pipe_weld_speed", turn_speed=1), tmp_path / "run")
    along = run.log["s"][1:] / run.log["s"][-1]
    assert tip_speeds(run)[(along > 0.02) & (along < 0.97)] == pytest.approx(0.01, rel=0.05)
    assert "tip slows" not in output and run.summary["metrics"]["contour_max_mm"] < 0.5


def test_the_pipe_is_welded_once_round_at_its_speeds_with_the_torch_2_mm_from_it(rmpcc, tmp_path):
    run, _ = sim(rmpcc, "pipe", tmp_path)
    along, speeds = run.log["s"][1:] / run.log["s"][-1], tip_speeds(run)
    assert speeds[(along > 0.01) & (along < 0.74)] == pytest.approx(0.01, rel=0.05)
    assert speeds[(along > 0.76) & (along < 0.98)] == pytest.approx(0.008, rel=0.05)
    assert (
        np.count_nonzero(np.diff(run.log["output"])) == 2 and not run.log["output"][run.log["mode"] == "joining"].any()
    )
    _, part, near = run.truth[0]
    assert min(run.geometry.clearance(q, [part]) for q in run.q[::20]) > 0.01
    assert 0.0015 < min(run.geometry.clearance(q, [near]) for q in run.q[::20]) < 0.003


def test_an_arm_that_cannot_join_a_path_that_starts_with_a_dwell_is_blocked(load):
    arm, controller = Arm(), load("panda")
    positions, turns = arm.tool(arm.home[None])
    ends = positions + [[0, 0.3, 0], [0, 0.35, 0]]
    controller.follow(ToolPath(ends, turns.as_quat()[[0, 0]], dwells=[0.5, 0]), 0.1)
    wall = Box(positions[0] + [0, 0.25, 0], (0.3, 0.02, 0.3))
    _, steps = drive(controller, arm.home, 8, lambda t: [wall])
    assert steps[-1].status == "blocked"


def test_check_plans_on_exact_geometry_where_there_is_no_solver(rmpcc, tmp_path, monkeypatch):
    def refuse(robot, config, any_tool=False):
        raise SetupError("there is no compiler")

    monkeypatch.setattr("rmpcc_gen.codegen.build.ensure", refuse)
    (tmp_path / "line.csv").write_text("x,y,z\n0,0,0\n0,0.1,0\n")
    (tmp_path / "job.yaml").write_text("{robot: panda, path: line.csv, relative: true, speed: 0.05}")
    code, output = rmpcc("check", tmp_path / "job.yaml")
    assert code == 0 and "planned on exact geometry" in output
    assert float(re.search(r"m, about ([\d.]+) s", output)[1]) == pytest.approx(2.5, rel=0.2)


def test_a_lead_in_that_goes_to_and_fro_at_a_joint_limit_is_blocked(load):
    controller = load("panda")
    controller.follow(
        ToolPath([[0.284, 0.317, 0.628], [0.284, 0.33, 0.628]], [[-0.0318, 0.8888, 0.3901, 0.2384]] * 2), 0.15
    )
    _, steps = drive(controller, Arm().home, 10)
    assert {step.status for step in steps[600:]} == {"blocked"}
