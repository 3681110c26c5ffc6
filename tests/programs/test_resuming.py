"""`--from` and `--resume`."""

import numpy as np
import pytest
from command import rmpcc
from jobs import interrupted, sim, steps_of, tool_positions, write_job, write_path

from rmpcc_gen import ToolPath
from rmpcc_gen.path.remainder import Remainder
from rmpcc_gen.run.resuming import place_to_go_on

DASHES = ToolPath([[x, 0, 0] for x in (0, 0.1, 0.2, 0.3, 0.4, 0.5)], outputs=[0, 1, 0, 1, 0, 0], interpolation="linear")


def test_a_remainder_is_the_same_curve_with_the_same_process():
    random = np.random.default_rng(0)
    points = random.uniform(0, 0.3, (6, 3))
    outputs, dwells = [1, 0, 2, 2, 0, 1, 0], [0, 0, 0.5, 0, 0, 0, 0]
    whole = ToolPath([*points, points[0]], [[0, 0, 0, 1]] * 7, laps=3, outputs=outputs, dwells=dwells)
    process, lap = whole.spline().process, whole.spline().lap
    for begin in [*random.uniform(0, whole.length, 20), lap, process[2, 0]]:
        rest = Remainder(whole, begin)
        s = np.linspace(0, rest.length, 50)
        assert rest.poses(s)[0] == pytest.approx(whole.poses(rest.begin + s)[0], abs=1e-9)
        assert rest.begin + rest.length + (rest.after.length if rest.after else 0) == pytest.approx(whole.length)
        row = process[process[:, 0] <= begin % lap + 1e-9][-1]
        assert rest.spline().process[0, 2:].tolist() == [row[2], row[3] * (abs(row[0] - begin % lap) < 1e-9)]


@pytest.mark.parametrize(
    ("reached", "off_at", "place"),
    [
        (0.05, 1, 0.05),  # before the first bead
        (0.15, 1, 0.147),  # in it
        (0.101, 1, 0.1),  # the overlap stays inside it
        (0.16, 0.15, 0.147),  # the tool coasted on with the output off
        (0.25, 1, 0.25),  # between the two
        (0.31, 0.25, 0.3),  # it coasted into the second
        (0.45, 1, 0.45),
    ],
)
def test_where_a_path_is_taken_up(reached, off_at, place):
    s = np.arange(0, reached + 1e-6, 1e-4)
    output = (((s >= 0.1) & (s < 0.2)) | ((s >= 0.3) & (s < 0.4))) & (s <= off_at)
    assert place_to_go_on(DASHES.spline(), s, output, 0.003) == pytest.approx(place, abs=2e-4)


@pytest.fixture
def job(tmp_path):
    write_path(tmp_path, "a.csv", (0.4, -0.1, 0.4, 1), (0.4, 0.1, 0.4, 0), more=",output")
    (tmp_path / "b.csv").write_text("x,y,z\n0,0,0\n0.1,0,0\n")
    return write_job(
        tmp_path, [{"name": "a", "path": "a.csv", "speed": 0.1}, {"name": "b", "path": "b.csv", "relative": True}]
    )


def test_from_a_step_a_relative_path_is_where_it_would_have_been(job, tmp_path):
    run = sim(job, tmp_path / "run", "--from", "b")
    assert set(run.log["step"]) == {"b"} and steps_of(run)["a"]["state"] == "skipped"
    assert tool_positions(run, [-1])[0] == pytest.approx([0.5, 0.1, 0.4], abs=1e-3)


def test_a_resumed_run_is_resumed_again(job, tmp_path):
    options, welded = [], []
    for number, status in enumerate([130, 130, 0]):
        with interrupted(lambda name, step, status=status: status and step.output and step.s > 0.05):
            run = sim(job, tmp_path / str(number), *options, status=status)
        options = ["--resume", run.folder, "--overlap", 0.01]
        welded.append(tool_positions(run, run.log["output"] != 0)[[0, -1], 1])
    assert np.array(welded) == pytest.approx(np.array([[-0.1, -0.05], [-0.06, -0.01], [-0.02, 0.1]]), abs=0.003)
    assert run.summary["process"]["gaps"]["places_m"] == []


def test_what_cannot_be_resumed_is_refused(job, tmp_path, capsys):
    def refused(*options):
        assert rmpcc("sim", job, "--out", tmp_path / "none", *options) == 2 and not (tmp_path / "none").exists()
        return capsys.readouterr().err

    with interrupted(lambda name, step: True):
        stopped = sim(job, tmp_path / "stopped", status=130).folder
    assert "has no step c" in refused("--from", "c")
    assert "not both" in refused("--from", "a", "--resume", stopped)
    assert "the robot has changed" in refused("--resume", stopped, "--robot", "fr3")
    assert "nothing is left" in refused("--resume", sim(job, tmp_path / "done", "--from", 2).folder)
    (tmp_path / "b.csv").write_text("x,y,z\n0,0,0\n0.11,0,0\n")
    assert "files have changed since that run: b.csv" in refused("--resume", stopped)
