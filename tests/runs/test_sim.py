"""`rmpcc sim`, its loop, and the folder that it writes."""

import csv
import errno
import json
import os
import resource
import shutil
import signal
import tomllib
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from closed_loop import simulated
from command import rmpcc

from rmpcc_gen import InputError
from rmpcc_gen.plants.kinematic import KinematicPlant
from rmpcc_gen.report.summary import describe
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.log import RunLog
from rmpcc_gen.run.reading import read_run
from rmpcc_gen.scenario.scenario import load_scenario

JOB = """robot: panda
path: line.csv
relative: true
start: [0, 0, 0, -1.57, 0, 1.57, 0.785]
speed: 0.1
"""
CELL = """obstacles:
- {radius: 0.05, track: ball.csv}
- {box: [0.1, 0.2, 0.3], position: [-1, 0, 0.5], rpy: [0.1, 0.2, 0.3], from: 0.5, until: 1}
- {capsule: [[1.5, 0, 0], [1.5, 0, 1]], radius: 0.1, uncertainty: 0.01}
- {plane: [0, 0, 1], position: [0, 0, -0.2]}
"""


def job(folder, more=""):
    (folder / "line.csv").write_text("x,y,z\n0,0,0\n0,0.2,0\n")
    (folder / "ball.csv").write_text("t,x,y,z\n0,1.2,-1,1\n1,1.2,-0.8,1\n")
    (folder / "job.yaml").write_text(JOB + more)
    return folder / "job.yaml"


sim = partial(rmpcc, "sim")


@pytest.fixture(scope="module")
def finished(load, tmp_path_factory):
    load("panda")
    folder = tmp_path_factory.mktemp("finished")
    assert sim(job(folder, CELL), "--out", folder / "run") == 0
    return folder / "run"


def test_the_log_is_plain_csv_of_what_the_arm_did(finished):
    with (finished / "log.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    q, dq = (np.array([[float(row[f"{kind}{j}"]) for j in range(1, 8)] for row in rows]) for kind in ("q", "dq"))
    assert [float(row["t"]) for row in rows] == pytest.approx(0.01 * np.arange(len(rows)))
    assert np.diff(q, axis=0) == pytest.approx(0.01 * dq[:-1], abs=2e-9)
    assert q[0].tolist() == [0, 0, 0, -1.57, 0, 1.57, 0.785] and not dq[-1].any()
    assert (rows[0]["status"], rows[-1]["status"]) == ("following", "arrived")
    summary = json.loads((finished / "summary.json").read_text())
    assert (summary["version"], summary["outcome"], summary["steps"], summary["overruns"]) == (
        3,
        "arrived",
        len(rows),
        0,
    )
    assert summary["settings"]["scenario"]["speed"] == 0.1 and (finished / "report.html").exists()


def test_the_folder_holds_the_obstacles_and_the_path(finished):
    run, scenario = read_run(finished), load_scenario(finished.parent / "job.yaml")
    for row, logged in enumerate(run.obstacles):
        given = scenario.obstacles_at(row * 0.01)
        assert list(map(type, logged)) == list(map(type, given))
        records = [np.frombuffer(b"".join(shape._record for shape in shapes)) for shapes in (logged, given)]
        assert records[0] == pytest.approx(records[1])
    assert run.path.positions[-1] == pytest.approx(Robot(run.robot).tool_pose(run.q[-1]).translation, abs=2e-3)


def test_a_run_is_never_overwritten_unasked_and_repeats_exactly(finished, tmp_path, capsys):
    out, file = shutil.copytree(finished, tmp_path / "run"), finished.parent / "job.yaml"
    (out / "notes.txt").write_text("mine")
    assert sim(file, "--out", out) == 2 and "already holds a run" in capsys.readouterr().err
    assert (out / "log.csv").read_bytes() == (finished / "log.csv").read_bytes()
    assert sim(file, "--out", out / "notes.txt" / "run") == 2 and "is not a folder" in capsys.readouterr().err
    assert sim(file, "--out", out, "--overwrite", "--no-report") == 0
    assert (out / "notes.txt").exists() and not (out / "report.html").exists()
    assert np.array_equal(read_run(out).q, read_run(finished).q)


@contextmanager
def room_for(size):
    """The kernel refuses to make any file longer, as on a disk that has filled."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_no_room_for_the_report_is_a_fault_that_still_shows_the_outcome(finished, tmp_path, capsys):
    with room_for(1_000_000):
        assert sim(finished.parent / "job.yaml", "--out", tmp_path) == 4
        out, err = capsys.readouterr()
        assert rmpcc("report", tmp_path) == 4
    assert f"the run has ended (arrived), and is in {tmp_path}" in err
    assert out.startswith("fault after") and "report.html: cannot write the report: File too large" in out
    assert "ended before that: arrived" in out and "contouring error" in out
    assert "fault: disk: " in capsys.readouterr().err
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in finished.iterdir()} - {"report.html"}
    assert read_run(tmp_path).outcome == "arrived"


@pytest.mark.parametrize(("command", "size"), [("sim", 1000), ("export", 100_000)])
def test_no_room_to_begin_is_a_fault_that_leaves_no_file(finished, tmp_path, capsys, command, size):
    with room_for(size):
        assert rmpcc(command, finished.parent / "job.yaml", "--out", tmp_path) == 4
    assert "fault: disk: " in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_renamed_robot_shares_its_solver(finished, tmp_path, capsys, monkeypatch):
    (tmp_path / "left arm.yaml").write_text("extends: panda\nname: left arm\n")
    monkeypatch.setenv("PATH", "")  # so no compiler
    assert rmpcc("generate", "panda", tmp_path / "left arm.yaml") == 0
    first, second = capsys.readouterr().out.splitlines()
    assert first == second


def test_the_version_is_the_projects(capsys):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert rmpcc("--version") == 0
    assert capsys.readouterr().out == f"rmpcc {project['version']}\n"


def test_a_log_cut_short_reads_to_its_last_whole_row(finished, tmp_path):
    out = shutil.copytree(finished, tmp_path / "run")
    (out / "summary.json").unlink()
    for name in ("log.csv", "obstacles.jsonl"):
        os.truncate(out / name, (out / name).stat().st_size - 5)
    run = read_run(out)
    assert (run.outcome, run.cause.split(":")[0]) == ("fault", "killed")
    assert np.array_equal(run.q, read_run(finished).q[:-1])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("run.json", '"version": 3', '"version": 99', "format version 99"),
        ("log.csv", "\n0.010000000,", "\nsoon,", "line 3"),
        ("obstacles.jsonl", '"sphere"', '"blob"', "line 1"),
    ],
)
def test_a_damaged_folder_is_refused(finished, tmp_path, name, old, new, cause):
    file = shutil.copytree(finished, tmp_path / "run") / name
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_run(file.parent)


@pytest.mark.parametrize(
    ("more", "outcome", "cause"),
    [
        ("timeout: 1", "timeout", "timeout"),
        ("timeout: 8\nobstacles: [{radius: 0.05, position: [0.555, 0.23, 0.52]}]", "blocked", "obstacle"),
    ],
)
def test_a_run_that_does_not_arrive_says_why(load, tmp_path, more, outcome, cause):
    load("panda")
    assert sim(job(tmp_path, more), "--out", tmp_path / "run", "--no-report") == 3
    run = read_run(tmp_path / "run")
    assert run.outcome == outcome and run.cause.startswith(cause) and not run.dq[-1].any()


def test_the_summary_says_when_avoiding_outranked_the_tunnel(load, tmp_path):
    file = job(tmp_path, "tolerance: {position: 0.002}\nobstacles: [{radius: 0.05, track: ball.csv}]")
    (tmp_path / "ball.csv").write_text(
        "t,x,y,z\n0,0.555,0.05,0.3\n1,0.555,0.05,0.3\n3,0.555,0.05,0.5\n5,0.555,0.05,0\n"
    )
    file.write_text(file.read_text().replace("speed: 0.1", "speed: 0.02"))
    scenario = load_scenario(file)
    summary = simulated(scenario, load("panda"), KinematicPlant(scenario.start, 0.01), tmp_path / "run")
    worst = max(summary["left_tolerance"], key=lambda span: span["contour_max_mm"])
    assert 1 < worst["from"] < 3 < worst["until"] and worst["contour_max_mm"] > 10
    assert worst["cause"].startswith("obstacle")
    assert summary["outside_tolerance_steps"] == read_run(tmp_path / "run").log["outside_tolerance"].sum() > 0
    assert "left its tolerance to avoid a collision" in describe(summary, tmp_path / "run")


def broken(*_):
    raise ZeroDivisionError('a bug, "quoted"\nover two lines')


def full_disk(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("fault", "outcome", "cause"),
    [
        ("SIGINT", "interrupted", "interrupted: SIGINT"),
        ("SIGTERM", "interrupted", "interrupted: SIGTERM"),
        ("step", "fault", "exception: ZeroDivisionError"),
        ("step and brake", "fault", "exception: ZeroDivisionError"),
        ("disk", "fault", "log: cannot write"),
    ],
)
def test_a_fault_brakes_within_the_limits(load, tmp_path, monkeypatch, fault, outcome, cause):
    scenario, controller, commands = load_scenario(job(tmp_path)), load("panda"), []

    class Plant(KinematicPlant):
        def write(self, dq):
            super().write(dq)
            commands.append(np.array(dq))
            if len(commands) != 80:
                return
            if fault.startswith("SIG"):
                signal.raise_signal(signal.Signals[fault])
            elif fault == "disk":
                monkeypatch.setattr(RunLog, "_flush", full_disk)
            else:
                for method in fault.split(" and "):
                    monkeypatch.setattr(type(controller), method, broken)

    summary = simulated(scenario, controller, Plant(scenario.start, 0.01), tmp_path / "run")
    assert summary["outcome"] == outcome and summary["cause"].startswith(cause)
    assert np.abs(commands[79]).max() > 0.1 and not commands[-1].any()
    assert (np.abs(np.diff(commands, axis=0)) <= 0.01 * Robot(scenario.robot).acceleration).all()
    if fault != "disk":
        assert read_run(tmp_path / "run").dq == pytest.approx(np.array(commands), abs=1e-9)


@pytest.mark.parametrize(("marked", "status", "outcome"), [("", 4, "contact"), (", max_speed: 0.5", 0, "arrived")])
def test_a_contact_is_named_and_is_the_outcome_unless_the_promise_was_kept(tmp_path, capsys, marked, status, outcome):
    (tmp_path / "cart.csv").write_text("t,x,y,z\n0,0,0.6,0.2\n3,0,-0.6,0.2\n")
    file = job(tmp_path, f"obstacles: [{{name: cart, radius: 0.1, track: cart.csv{marked}}}]")
    assert sim(file, "--out", tmp_path / "run", "--no-report") == status
    summary = read_run(tmp_path / "run").summary
    first = summary["contacts"][0]
    assert summary["outcome"] == outcome
    assert (first["other"], first["part"][:10]) == ("cart", "panda_link")
    assert first["start"] == pytest.approx(1.0, abs=0.15)
    assert "cart touched panda_link" in capsys.readouterr().out


def test_no_room_for_a_plan_is_the_fault_disk(tmp_path, capsys):
    planned = Path(__file__).parents[1] / "data/cases/half_turn_lead_in/job.yaml"
    with room_for(12_000):
        assert sim(planned, "--out", tmp_path) == 4
    assert "fault: disk: " in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
