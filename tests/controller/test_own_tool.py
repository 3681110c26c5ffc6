"""Another tool on the same arm needs no compiler, and an arm of any size needs no training."""

import re
import shutil
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import yaml
from closed_loop import Arm, drive
from command import rmpcc
from triangles import distance

from rmpcc_gen import Box, Controller, Sphere
from rmpcc_gen.codegen import toolchain
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.size import singularity_scale

CASES = Path(__file__).parents[1] / "data" / "cases"
BENT = {
    "extends": "ur5",
    "tool": {"frame": "tool0", "position": [0.05, 0, 0.25], "rpy": [0, 0.4, 0]},
    "payload": {"mass": 2, "centre": [0, 0, -0.1]},
    "shapes": {
        "neck": {"link": "tool0", "cylinder": {"radius": 0.01, "length": 0.2}, "position": [0, 0, 0.1]},
        "feeder": {"link": "tool0", "box": [0.05, 0.2, 0.05], "position": [0, 0.12, 0.05]},
    },
}


@pytest.fixture
def no_compiler(load, monkeypatch):
    load("ur5")
    monkeypatch.setattr(toolchain, "compiler", lambda: pytest.fail("a compiler was asked for"))


def written(folder, keys):
    (folder / "robot.yaml").write_text(yaml.safe_dump(keys))
    return folder / "robot.yaml"


def test_a_new_tool_follows_its_own_point_and_is_kept_from_obstacles(tmp_path, no_compiler):
    file = written(tmp_path, BENT)
    arm, controller = Arm(file), Controller.load(file)
    controller.follow(arm.line((0, 0, -0.1)), speed=0.1)
    rows, steps = drive(controller, arm.home, 5)
    assert steps[-1].status == "arrived"
    assert max(arm.from_line(rows, np.array([0, 0, -0.1]))) < 5e-4
    assert steps[-1].tool_position == pytest.approx(arm.tool(rows[-2])[0][0], abs=1e-7)

    def feeder(q):
        flange = arm.robot.tool_pose(q) * arm.robot.tool_placement.inverse() * arm.robot.link("tool0")[1]
        return flange * pin.SE3(np.eye(3), np.array([0, 0.12, 0.05]))

    ball = Sphere(feeder(arm.home).act(np.array([0, 0.08, 0.12])), 0.03, name="ball")
    controller.reset()
    rows, steps = drive(controller, arm.home, 8, lambda t: [ball], until="blocked")
    box, where = Box((0, 0, 0), (0.05, 0.2, 0.05))._exact(), pin.SE3(np.eye(3), np.array(ball.centre))
    assert steps[-1].cause == "obstacle: ball is near feeder"
    assert 0.01 < min(distance(box, feeder(q), ball._exact(), where) for q in rows) < 0.02


def test_an_export_for_c_never_has_the_solver_of_another_tool(tmp_path, load, monkeypatch, capsys):
    load("ur5")
    monkeypatch.setenv("PATH", "")
    robot = written(tmp_path, BENT)
    (tmp_path / "path.csv").write_text("x,y,z\n0,0,0\n0,0,0.02\n")
    (tmp_path / "job.yaml").write_text(f"{{robot: {robot.name}, path: path.csv, relative: true, speed: 0.1}}")
    assert rmpcc("check", tmp_path / "job.yaml") == 0
    assert rmpcc("export", tmp_path / "job.yaml", "--out", tmp_path / "c") != 0
    assert "no compiler" in capsys.readouterr().err


def test_a_longer_torch_runs_as_it_is(tmp_path, no_compiler, capsys):
    assert rmpcc("sim", CASES / "train_hint" / "job.yaml", "--out", tmp_path / "run", "--no-report") == 0
    assert "train" not in capsys.readouterr().err.replace(str(CASES / "train_hint"), "")


def scaled_arm(folder, factor):
    """The small arm of the case, with all its lengths multiplied."""
    job = shutil.copytree(CASES / "small_arm_singular", folder)

    def scaled(found):
        return f'{found[1]}="{" ".join(str(factor * float(word)) for word in found[2].split())}"'

    text = (job / "arm.urdf").read_text()
    (job / "arm.urdf").write_text(re.sub(r'(origin xyz|size|radius|length)="([^"]*)"', scaled, text))
    return job / "robot.yaml"


def test_the_singularity_margin_follows_the_cube_of_the_size_and_shipped_arms_keep_theirs(tmp_path):
    scales = [singularity_scale(Robot(load_robot(scaled_arm(tmp_path / str(size), size)))) for size in (0.5, 1, 3, 6)]
    assert [scales[1] / scales[0], scales[3] / scales[2]] == pytest.approx([8, 8], rel=0.05)
    assert [singularity_scale(Robot(load_robot(name))) for name in ("panda", "fr3", "panda_on_base", "ur5")] == [1] * 4


@pytest.mark.slow
def test_a_small_arm_with_no_networks_is_checked_and_runs(tmp_path, capsys):
    job = CASES / "small_arm_singular"
    assert rmpcc("check", job / "job.yaml") == 0
    assert "nothing found" in capsys.readouterr().out
    assert rmpcc("sim", job / "job.yaml", "--out", tmp_path / "run", "--no-report") == 0
    controller = Controller.load(job / "robot.yaml")
    assert controller.config.margins.singularity < 0.006
    (tmp_path / "mine.yaml").write_text("margins: {singularity: 0.018}")
    assert Controller.load(job / "robot.yaml", tmp_path / "mine.yaml").config.margins.singularity == 0.018
