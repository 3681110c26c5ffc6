"""Where a process cannot keep its speed, `check` and the summary say where, by how much, and what would help."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from command import rmpcc

from rmpcc_gen import ToolPath
from rmpcc_gen.planning.slowdowns import Asked, Motion, capped_speed, slowdowns

CASES = Path(__file__).parents[1] / "data/cases"
BEAD = ToolPath([(0, 0, 0), (0.1, 0, 0), (0.2, 0, 0)], interpolation="linear", speeds=0.05, outputs=[1, 0, 0])


def simulate(job, out):
    assert rmpcc("sim", job, "--out", out, "--no-report") == 0
    return json.loads((out / "summary.json").read_text())


def corner_job(folder, keys=""):
    (folder / "corner.nc").write_text("G21 G0 X0 Y0 Z0\nM3\nG1 X-60 F2400\nY60\nM5\n")
    (folder / "job.yaml").write_text(f"robot: panda\npath: corner.nc\nrelative: true\nspeed: 0.1\nplan: false\n{keys}")
    return folder / "job.yaml"


def test_a_corner_is_named_with_a_blend_that_does_keep_the_speed(tmp_path, capsys):
    (found,) = simulate(corner_job(tmp_path), tmp_path / "sharp")["slowdowns"]
    assert found["from_m"] < 0.06 < found["to_m"] and found["least"] < 0.3 * found["asked"]
    assert (found["asked"], found["cause"]) == (0.04, "a corner")
    said = "".join(capsys.readouterr())
    assert re.search(r"warning: .*corner.nc, line 3 .*slows to .* where 40 mm/s is asked.*`blend: ", said)
    assert re.search(r"\n  at [\d.]+ s, from 0.05\d to 0.06\d m: the tip slows", said)
    remedy = re.search("`(blend: .*?)`", found["remedy"])[1]
    assert simulate(corner_job(tmp_path, remedy), tmp_path / "blended")["slowdowns"] == []


def test_a_circle_of_chords_keeps_its_feed(tmp_path):
    summary = simulate(CASES / "facets_halve_feed/job.yaml", tmp_path)
    assert summary["slowdowns"] == []
    assert summary["speeds"][0]["tip"] == pytest.approx(0.05, rel=0.02)


def test_a_path_that_never_turns_is_not_told_of_turns(capsys):
    assert rmpcc("check", CASES / "false_turn_warning/job.yaml") == 0
    assert "turn" not in "".join(capsys.readouterr()).replace("false_turn_warning", "")


def found_in(path, speeds, causes=None, joint_speed=0.1):
    t = 0.05 * np.arange(len(speeds) + 1)
    motion = Motion(t, np.r_[0, np.cumsum(0.05 * speeds)], np.outer(t, [0, joint_speed]), causes or [""] * len(t))
    return slowdowns(Asked(path, path.spline(), 0.1, None, 0.3), motion, np.ones(2))


def test_a_stop_for_a_person_is_one_slowdown_and_a_slow_move_in_the_air_is_none():
    speeds = np.r_[np.full(20, 0.05), np.zeros(10), 0.05, np.zeros(10), np.full(19, 0.05), np.full(30, 0.02)]
    (found,) = found_in(BEAD, speeds, ["obstacle: operator"] * 91)
    assert (found.start, found.at, found.lost, found.least) == pytest.approx((0.05, 1, 1, 0))
    assert str(found).startswith("the tip stops where 50 mm/s is asked, and loses 1.00 s (obstacle: operator)")


def test_a_joint_or_a_turn_that_holds_the_tip_back_is_named():
    assert found_in(BEAD, np.full(40, 0.04), joint_speed=0.98)[0].cause == "the speed limit of joint 2"
    turning = ToolPath([(0, 0, 0), (0.05, 0, 0)], [(0, 0, 0, 1), (0, 0, np.sin(0.5), np.cos(0.5))], speeds=0.05)
    (found,) = found_in(turning, np.full(39, 0.05))
    assert found.least == pytest.approx(0.025) and re.match(r"`turn_speed: 1(.1)?`", found.remedy)


def test_a_corner_at_a_switch_is_not_offered_a_blend():
    path = ToolPath([(0, 0, 0), (0.05, 0, 0), (0.05, 0.05, 0)], interpolation="linear", speeds=0.05, outputs=[1, 0, 0])
    (found,) = found_in(path, np.r_[np.full(18, 0.05), 0.04, 0.03, 0.02, 0.01, np.full(18, 0.05)])
    assert found.cause == "a corner" and "run straight on" in found.remedy


def test_a_feed_above_the_jobs_speed_is_found():
    assert capped_speed(BEAD.spline(), 0.03) == (0, 0.05)
    assert capped_speed(BEAD.spline(), 0.05) is None
