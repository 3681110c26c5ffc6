"""The shipped weld cell, whole and resumed, measured from the joints against its seams' files."""

from pathlib import Path

import numpy as np
import pytest
from jobs import interrupted, sim, steps_of, tool_positions

from rmpcc_gen.locations import CONFIGS

BRACKET = np.array([0.55, 0, 0.05])
SPEED = 0.008
OPERATOR = Path(__file__).parents[1] / "data/cases/weld_cell/operator.yaml"


def bead(run, number):
    """While the output is on: how far along the seam the tool is, how far from it, and the seam's length."""
    rows = np.loadtxt(CONFIGS / f"scenarios/paths/weld_cell_{number}.csv", delimiter=",", skiprows=1)
    start, end = BRACKET + rows[1:3, :3] / 1e3
    length = np.linalg.norm(end - start)
    offsets = tool_positions(run, (run.log["step"] == f"seam {number}") & (run.log["output"] != 0)) - start
    along = offsets @ (end - start) / length
    return along, np.linalg.norm(offsets - np.outer(along, end - start) / length, axis=1), length


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    with interrupted(lambda name, step: name == "seam 4" and step.output and step.s > 0.07):
        return sim("weld_cell", tmp_path_factory.mktemp("weld") / "stopped", status=130)


def test_it_ends_at_home_in_time_with_each_seam_true(tmp_path):
    run = sim("weld_cell", tmp_path)
    assert run.t[-1] <= 108
    assert run.q[-1] == pytest.approx(run.geometry.robot.home, abs=2e-3)
    assert list(dict.fromkeys(run.log["step"])) == [*(f"seam {number}" for number in range(1, 7)), "home"]
    assert (run.log["status"][run.t < run.t[-1] - 0.5] == "following").all()
    for number in range(1, 7):
        (along, off, length), step = bead(run, number), steps_of(run)[f"seam {number}"]
        speeds = np.diff(along[(along > 0.002) & (along < length - 0.002)]) / 0.01
        assert off.max() < 3e-4 and np.abs(speeds / SPEED - 1).max() < 0.02
        assert step["passed"] and step["restrikes"] == 0
        assert step["process_seconds"] == pytest.approx(0.01 * len(along))
        assert [step["process_speed_min"], step["process_speed_max"]] == pytest.approx([SPEED] * 2, rel=0.02)
        assert (step["contour_tolerance_mm"], step["clearance_margin_mm"]) == pytest.approx((0.5, 1))


@pytest.mark.slow
def test_resumed_in_a_seam_it_leaves_no_gap(stopped, tmp_path):
    states = [step["state"] for step in stopped.summary["program"]]
    assert states == [*["done"] * 3, "stopped", *["not reached"] * 3] and stopped.log["output"][-1] == 0
    with interrupted(lambda name, step: name == "seam 5"):
        resumed = sim("weld_cell", tmp_path, "--resume", stopped.folder, status=130)
    (before, _, length), (after, off, _) = bead(stopped, 4), bead(resumed, 4)
    assert resumed.q[0] == pytest.approx(stopped.q[-1])
    assert before.max() - after.min() == pytest.approx(0.002, abs=4e-4)
    assert after.max() == pytest.approx(length, abs=3e-4) and off.max() < 3e-4
    assert steps_of(resumed)["seam 4"]["passed"] and steps_of(resumed)["seam 3"]["state"] == "skipped"


@pytest.mark.slow
def test_beside_an_operator_it_keeps_the_promise(tmp_path):
    run = sim(OPERATOR, tmp_path)
    assert run.log["status"][-1] == "arrived"
    assert run.t[-1] < 185  # it takes over 200 s if a wait for the operator is damped as a stall
    assert all(contact["kept_promise"] for contact in run.summary["contacts"])
    assert run.summary["process"]["gaps"]["places_m"] == []
