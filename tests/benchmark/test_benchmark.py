"""The benchmark's bookkeeping, and its command. No test here judges a speed."""

import json
import mmap
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rmpcc_gen import Controller, Sphere
from rmpcc_gen.cli import main
from rmpcc_gen.evaluation.benchmark import brief, clouds, curves, endurance, page, suite, tables
from rmpcc_gen.evaluation.benchmark import race as racing
from rmpcc_gen.evaluation.benchmark.crowds import crowds
from rmpcc_gen.evaluation.benchmark.feeding import feeding
from rmpcc_gen.evaluation.benchmark.race import Contender, Details, Ours, race
from rmpcc_gen.evaluation.benchmark.recording import record
from rmpcc_gen.evaluation.benchmark.streaming import Streaming, record_stream
from rmpcc_gen.ocp.settings import load_controller
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.scenario.scenario import load_scenario
from rmpcc_gen.sensing.feed import MAX_TRACKS

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def recording():
    return record(load_scenario("obstacle"), load_controller("default"), 250)


def benchmark(*arguments, folder):
    command = [sys.executable, ROOT / "scripts/benchmark.py", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


class Scripted(Contender):
    """Step i takes (i + 1) × 10 µs on a clock of its own, and answers with the command of `late` steps before."""

    now = 0.0

    def __init__(self, name, recording, calls, late=0):
        super().__init__(name, recording)
        self.calls, self.late = calls, late

    def step(self, index):
        self.calls.append((self.name, index))
        self.seconds = 1e-5 * (index + 1) + 1e-9
        Scripted.now += self.seconds
        return self.recording.states[max(0, index - self.late)].step.dq

    def details(self):
        return Details(True, 1, tuple(self.seconds * share for share in (0.1, 0.2, 0.3, 0.15)))


def test_contenders_take_turns_and_the_figures_are_right(recording, monkeypatch):
    for clock in ("thread_time", "perf_counter"):
        monkeypatch.setattr(racing, clock, lambda: Scripted.now)
    calls = []
    figures = race([Scripted(name, recording, calls) for name in "ab"])[1]
    turns = [(name, index) for first in (0, 100, 200) for name in "ab" for index in range(250)[first:][:100]]
    assert calls[-500:] == turns
    assert figures["total"] == pytest.approx({"min": 1e-5, "mean": 1.255e-3, "p99.9": 2.4975e-3, "max": 2.5e-3}, 1e-3)
    means = [part["mean"] / figures["total"]["mean"] for part in figures["parts"].values()]
    assert means == pytest.approx([0.1, 0.2, 0.3, 0.15, 0.25])
    assert figures["missed"] == {"period": 0, "1ms": 151}


def test_a_replay_repeats_the_run_and_a_stale_command_does_not_agree(recording):
    results = {"steps": race([Ours("ours", recording), Scripted("late", recording, [], late=1)])}
    assert results["steps"][0]["difference"]["max"] == 0
    assert suite.faults(results) == ["the commands of late are not within the tolerance of those of default"]


def test_added_spheres_are_near_the_arm_and_clear_of_it(recording):
    geometry = Geometry(Robot(recording.scenario.robot))
    for sphere in curves.scatter(recording, 10):
        assert 0.04 < min(geometry.clearance(state.q, [sphere]) for state in recording.states) <= 0.5


def test_moving_spheres_have_the_velocity_that_they_state_and_keep_their_max_speed():
    frames = curves.orbiting([Sphere((1, 0, 0), 0.05), Sphere((0, 1, 0), 0.05)], 0.01, curves.MAX_SPEED)
    centres = np.array([[sphere.centre for sphere in frame] for frame in frames])
    velocities = np.array([[sphere.velocity for sphere in frame] for frame in frames])
    differences = (np.roll(centres, -1, axis=0) - np.roll(centres, 1, axis=0)) / 0.02
    assert velocities == pytest.approx(differences, abs=2e-4)
    speeds = np.linalg.norm(differences, axis=2)
    assert speeds.min() > 0.1 and speeds.max() < frames[0][0].max_speed


def test_the_tool_follows_the_streams_target_and_the_replay_repeats_it(recording):
    scenario = recording.scenario
    streamed = record_stream(scenario, recording.config, 150, [[]])
    tool = Frames(scenario.geometry.robot, streamed.states[-1].q[None]).tool_positions()
    assert tool == pytest.approx(scenario.path.poses([1.5 * scenario.speed])[0], abs=0.02)
    assert race([Streaming("stream", streamed)])[0]["difference"]["max"] == 0


def test_the_slowest_step_is_found_at_any_count_of_obstacles(recording):
    found = crowds(recording, counts=(1, 3), repeats=1)
    assert sorted(row["obstacles"] for row in found["crowds"]) == [1] * 120 + [3] * 120
    slow = next(row for row in reversed(found["crowds"]) if row["obstacles"] == 1)
    slow.update(seconds=2.0, times_mean=1234.5)
    feed = {"obstacles": 1, "period": 0.01, "mean": 0.001, "max": 0.002}
    text = " ".join(tables.sections({"scenario": "obstacle", "crowds": found | {"feed": feed}})["crowds"].split())
    assert f"| {slow['crowd']} | 1 | 2,000,000 | 1234.5 |" in text and "| 3 |" in text
    assert "240 crowds takes **1234.5 times**" in text


def test_the_posture_repeats_from_lap_to_lap():
    result = endurance.endurance(load_controller("default"), 20_000)
    assert result["laps"] > endurance.SETTLED and not endurance.faults(result)


def test_endurance_reports_a_leak(monkeypatch):
    kept, step = [], Controller.step

    def leaking(*arguments):
        kept.append(mmap.mmap(-1, 16_384))
        kept[-1].write(bytes(16_384))
        return step(*arguments)

    monkeypatch.setattr(Controller, "step", leaking)
    assert "memory grew" in endurance.faults(endurance.endurance(load_controller("default"), 500))[0]


def test_the_script_prints_saves_plots_and_refreshes(tmp_path):
    before = (ROOT / "docs/performance.md").read_text()
    (tmp_path / "page.md").write_text(before)
    (tmp_path / "a|$b$.yaml").write_text("extends: default\nweights: {contour: 400}\n")
    controllers = "--controller", "default", "--controller", "a|$b$.yaml"
    files = "--json", "new/all.json", "--refresh", "page.md"
    done = benchmark("steps", "obstacles", "--steps", 30, *controllers, *files, folder=tmp_path)
    assert done.returncode == 0, done.stderr
    results, after = json.loads((tmp_path / "new/all.json").read_text()), (tmp_path / "page.md").read_text()
    assert results["version"] == 1 and [row["steps"] for row in results["steps"]] == [30, 30]
    assert len(tables.obstacle_curves(results)) == 4
    for curve in tables.obstacle_curves(results).values():
        assert [row["obstacles"] for row in curve] == list(curves.OBSTACLES)
        assert all(row["agrees"] for row in curve)
    for text in tables.sections(results).values():
        assert text in done.stdout and results["machine"]["cpu"] in text
    assert all(text in after for text in brief.sections(results).values())
    assert f"{1e6 * results['steps'][0]['total']['mean']:,.0f} µs in the mean" in after.replace("\n", " ")
    assert r"| a\|$b$ " in done.stdout
    mark = "<!-- end: rmpcc benchmark obstacles -->"
    assert after.partition(mark)[2] == before.partition(mark)[2]
    assert (tmp_path / "pictures/benchmark.png").read_bytes().startswith(b"\x89PNG")
    page.check(tmp_path / "page.md", ["baselines", "horizon", "paced", "crowds", "planning", "footprint", "endurance"])


def test_the_figures_of_clouds_go_to_their_own_page(tmp_path):
    for name in ("performance.md", "clouds.md"):
        (tmp_path / name).write_text((ROOT / "docs" / name).read_text())
    figures = clouds.growth(load_controller("default"), 30, (1000, 2000)) | {"frames": clouds.frames(2)}
    texts = tables.sections({"machine": suite.machine(), "clouds": figures})
    page.refresh(tmp_path / "performance.md", texts)
    assert "2,000 |" in texts["clouds"] and texts["clouds"] in (tmp_path / "clouds.md").read_text()
    assert (tmp_path / "performance.md").read_text() == (ROOT / "docs/performance.md").read_text()


def test_the_feed_is_measured_with_all_that_it_accepts(recording):
    assert feeding(recording, 10)["obstacles"] == MAX_TRACKS


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--refresh", "notes.md"], "no place for the tables"),
        (["--refresh", "absent.md"], "absent.md: cannot read"),
        (["--json", "notes.md/all.json"], "cannot write"),
        (["--json", "."], "is a folder"),
        (["--plot", "plot.doc"], "must end in"),
        (["--scenario", "papre"], "paper"),
        (["--controller", "quick"], "no such file"),
    ],
)
def test_bad_input_is_refused_before_anything_is_measured(tmp_path, monkeypatch, capsys, arguments, words):
    (tmp_path / "notes.md").write_text("mine")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(suite, "run", None)
    with pytest.raises(SystemExit, match="2"):
        main(["benchmark", *arguments])
    assert words in capsys.readouterr().err and (tmp_path / "notes.md").read_text() == "mine"


@pytest.mark.slow
def test_every_baseline_returns_the_controllers_command(tmp_path):
    """On the whole of the paper's experiment, in which each kind of barrier binds."""
    done = benchmark("baselines", "--json", "all.json", folder=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    rows = json.loads((tmp_path / "all.json").read_text())["steps"]
    assert sum(row["outside"] for row in rows) == 7 and all(row["agrees"] for row in rows)
