import json
import re
from functools import partial

import numpy as np
import pytest
from command import rmpcc
from PIL import Image
from report.scripted import poses, swing, turning, write_run

from rmpcc_gen import ToolPath
from rmpcc_gen.evaluation.experiments.jobs import write_job
from rmpcc_gen.evaluation.experiments.runs import Score, result_of
from rmpcc_gen.evaluation.experiments.spreads import spreads
from rmpcc_gen.evaluation.experiments.tables import FIGURES, SAFETY, tables
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.scenario.scenario import load_scenario

experiments = partial(rmpcc, "experiments")


def test_an_episodes_figures_cover_its_own_rows(tmp_path):
    """The hand is turned by 30 mrad during the episode, which is a quarter of the run."""
    q = turning(swing())
    q[100:200, 6] += 0.03
    path = ToolPath(*poses(turning(np.linspace(0, 1, 100))))
    run = write_run(tmp_path, q, path, cause_at=lambda t: "obstacle: 1" if 1 <= t < 2 else "", name="paper")
    rows = [line.strip("| ").split(" | ") for line in tables([result_of(run)]).splitlines()]
    by_start = {tuple(row[:3]): row[3:] for row in rows}
    assert by_start["obstacle", "`paper`", "`default`"][::3] == ["1.0", "30 / 30"]
    assert by_start["singularity", "`paper`", "`default`"] == ["0", "–", "–", "–"]
    assert by_start["`paper`", "`default`", "arrived, 4.0 s"][2] == "30 / 7.48"


def test_jobs_differ_repeat_by_their_seed_and_begin_at_the_tool(tmp_path):
    shipped = load_scenario("paper")
    drawn = [(0, 0), (0, 1), (1, 0), (0, 0)]
    jobs = [load_scenario(write_job(shipped, *each, tmp_path / str(index))) for index, each in enumerate(drawn)]
    facts = [(job.speed, job.path.length, job.obstacles_at(25)[0].centre) for job in jobs]
    assert facts[0] == facts[3] and all(len(set(values)) == 3 for values in zip(*facts, strict=True))
    for job in jobs:
        frames = Frames(shipped.geometry.robot, job.start[None])
        assert frames.tool_positions()[0] == pytest.approx(job.path.positions[0], abs=1e-4)
        assert abs(frames.tool_quaternions()[0] @ job.path.quaternions[0]) == pytest.approx(1, abs=1e-7)


def test_the_spread_is_the_median_and_range_of_the_jobs_that_met_the_hazard():
    def score(job, value, outcome="arrived", met=True):
        figures = {most: value for most, _ in FIGURES.values()} | {mean: value / 2 for _, mean in FIGURES.values()}
        metrics = figures | dict.fromkeys(["seconds", *SAFETY.values()], value)
        return Score("obstacle", "paper", job, outcome, metrics, {"obstacle": figures} if met else {})

    text = spreads([score(0, 10), score(1, 2, "contact"), score(2, 4), score(3, 100, met=False)])
    assert "the median over 4 jobs" in text
    greatest, mean = re.findall(r"(?m)^\| obstacle \| `paper` \| (.*?) \| (.*?) \|", text)
    assert (greatest, mean) == (("3", "4 (2 to 10)"), ("3", "2 (1 to 5)"))
    assert "| `obstacle` | `paper` | 3 arrived, 1 contact | 7 (2 to 100) |" in text


@pytest.mark.slow
def test_time_tracking_strays_five_times_as_far_and_the_page_says_so(tmp_path):
    page, out = tmp_path / "results.md", tmp_path / "out"
    begin, end = "<!-- begin: rmpcc experiments -->", "<!-- end: rmpcc experiments -->"
    page.write_text(f"Before.\n{begin}\nstale\n{end}\nAfter.\n")
    controllers = ("--controller", "default", "--controller", "ttmpc")
    assert experiments("--scenario", "obstacle", *controllers, "--jobs", 1, "--out", out, "--refresh", page) == 0
    saved = json.loads((out / "results.json").read_text())
    runs = {run["controller"]: run for run in saved["runs"]}
    for run in runs.values():
        assert run["outcome"] == "arrived"
        assert run["metrics"]["clearance_min_mm"] > 0
        assert run["avoiding"]["obstacle"]["seconds"] > 1
    assert runs["ttmpc"]["metrics"]["contour_max_mm"] >= 5 * runs["default"]["metrics"]["contour_max_mm"]
    text = page.read_text()
    assert text.startswith(f"Before.\n{begin}\nEach cell ") and text.endswith(f" |\n{end}\nAfter.\n")
    assert [job["controller"] for job in saved["jobs"]] == list(runs)
    for job in saved["jobs"]:  # the page has the figures of the folder's fuller tables
        name = job["controller"]
        greatest, mean = re.findall(rf"(?m)^\| obstacle \| `{name}` \| 1 .*", text)
        outcome = "arrived" if name == "default" or job["metrics"]["clearance_min_mm"] > 0 else "contact"
        (whole,) = re.findall(rf"(?m)^\| `obstacle` \| `{name}` \| 1 {outcome} .*", text)
        assert all(row in (out / "results.md").read_text() for row in (greatest, mean, whole))
        assert f"| {job['metrics']['seconds']:.3g} (" in whole
        assert job["metrics"]["seconds"] != runs[name]["metrics"]["seconds"]
    assert (out / "jobs/obstacle/0/job.yaml").exists()
    assert (out / "obstacle.html").exists()
    pictures = sorted((tmp_path / "pictures").iterdir())
    assert [file.stem for file in pictures] == ["comparison", "path_parameter", "safety"]
    assert all(np.asarray(Image.open(file)).std() > 10 for file in pictures)


def test_bad_input_is_refused_before_any_run(tmp_path, capsys):
    assert experiments("--scenario", "wall", "--out", tmp_path / "out") == 2
    assert "self_collision, singularity" in capsys.readouterr().err
    (tmp_path / "page.md").write_text("No marks.")
    assert experiments("--refresh", tmp_path / "page.md", "--out", tmp_path / "out") == 2
    assert "no place for the tables" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
