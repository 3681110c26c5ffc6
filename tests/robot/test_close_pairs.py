"""The model encloses the arm: every pair of links that can meet is kept apart, or is named."""

import logging
import shutil
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import yaml
from closed_loop import Arm, drive
from command import rmpcc
from own_arm import urdf, write_arm
from triangles import Triangles

from rmpcc_gen import Controller, ToolPath
from rmpcc_gen.errors import InputError
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

CASES = Path(__file__).parents[1] / "data" / "cases"


def build(file):
    return Geometry(Robot(load_robot(file)))


def close_names(geometry):
    return {(geometry.parts[a].name, geometry.parts[b].name) for a, b, _ in geometry.close_pairs}


def test_the_pairs_that_the_shipped_srdfs_wrongly_leave_out_are_found():
    assert close_names(build("panda")) == {("panda_link5", "panda_link7")}
    wrist = {("forearm_link", "wrist_2_link"), ("forearm_link", "wrist_3_link")}
    assert close_names(build("ur5")) == {*wrist, ("base_link", "upper_arm_link")}


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_whenever_the_triangles_cross_the_model_overlaps(name):
    geometry = build(name)
    robot, met = geometry.robot, set()
    truth = Triangles(robot)
    part_of = {link: index for index, links in enumerate(geometry.links) for link in links}
    for q in np.random.default_rng(3).uniform(robot.lower, robot.upper, (1500, robot.n)):
        if touching := truth.touching(q):
            distances = geometry.self_distances(q)
            assert all(distances[part_of[a], part_of[b]] <= 1e-6 for a, b in touching)
            assert geometry.self_distance(q) == pytest.approx(min(distances.values()), abs=1e-5)
            met |= touching
    assert close_names(geometry) <= met


def test_the_pieces_of_a_ur5_leave_its_wrist_the_room_that_it_has():
    geometry = build("ur5")
    robot, truth = geometry.robot, Triangles(geometry.robot)
    wrist = [index for index, pair in enumerate(truth.pairs) if pair in close_names(geometry)]
    clear = 0
    for q in np.random.default_rng(4).uniform(-np.pi, np.pi, (100, robot.n)):
        pin.updateGeometryPlacements(truth.model, truth.data, truth.shapes, truth.placed, q)
        if min(pin.computeDistance(truth.shapes, truth.placed, index).min_distance for index in wrist) > 0.012:
            assert geometry.close_distances(q).min() > 0.008
            clear += 1
    assert clear > 50


@pytest.mark.parametrize(("first", "last"), [((0, 35, 0), (120, 35, 0)), ((0, 155, 168), (66, 155, 168))])
def test_a_ur5_that_is_told_to_turn_its_wrist_into_its_forearm_stops_and_says_why(load, first, last):
    arm, controller = Arm("ur5"), load("ur5")
    start, end = (np.array([0, -1.4, 1.6, *np.radians(wrist)]) for wrist in (first, last))
    positions, turns = arm.tool(np.linspace(start, end, 25))
    controller.follow(ToolPath(positions, turns.as_quat()), speed=0.1)
    rows, steps = drive(controller, start, 12, until="blocked")
    truth = Triangles(arm.robot)
    assert not any(truth.touching(q) for q in rows[::5])
    assert steps[-1].status == "blocked"
    assert "self-collision" in steps[-1].cause
    assert "forearm_link" in steps[-1].cause


def test_a_pair_that_can_meet_and_touches_at_home_is_named(tmp_path, caplog):
    ball = (
        '<link name="link1"><collision><origin xyz="0 0 0.36"/><geometry><sphere radius="0.06"/></geometry></collision>'
    )
    text = urdf().replace('<link name="link1">', ball).replace('xyz="0 0 0.36"', 'xyz="0 0 0.42"')
    (tmp_path / "arm.srdf").write_text('<robot name="a"><disable_collisions link1="link1" link2="link3"/></robot>')
    with caplog.at_level(logging.WARNING):
        build(write_arm(tmp_path, text, srdf="arm.srdf"))
    assert "link1 and link3 can meet, and are not kept apart" in caplog.text
    caplog.clear()
    build(write_arm(tmp_path / "told", text, srdf="../arm.srdf", pairs={"ignore": [["link1", "link3"]]}))
    assert "can meet" not in caplog.text


@pytest.mark.parametrize("locked", [{}, {"crank_joint": 0}])
def test_a_link_that_mimics_a_moving_joint_is_refused_locked_or_not(tmp_path, capsys, locked):
    job = shutil.copytree(CASES / "linkage_frozen", tmp_path / "job")
    robot = yaml.safe_load((job / "robot.yaml").read_text()) | {"locked": locked}
    (job / "robot.yaml").write_text(yaml.safe_dump(robot))
    assert rmpcc("check", job / "job.yaml") == 2
    said = " ".join("".join(capsys.readouterr()).split())
    assert "crank_joint: it mimics a3, which moves, so crank would not be where" in said
    assert "`locked" not in said

    cover = {
        "link": "upper",
        "cylinder": {"radius": 0.56, "length": 0.05},
        "position": [0, 0.2, 0],
        "rpy": [1.57, 0, 0],
    }
    (job / "robot.yaml").write_text(yaml.safe_dump(robot | {"without": ["crank"], "shapes": {"cover": cover}}))
    assert "cover" in [part.name for part in build(job / "robot.yaml").parts]


def test_a_load_that_the_arm_cannot_hold_is_refused(tmp_path, capsys):
    case, message = CASES / "heavy_payload", r"robot.yaml: payload: .* 45 kg .*joint \d \(\w+\) needs a torque of \d+"
    with pytest.raises(InputError, match=message):
        Controller.load(case / "robot.yaml")
    commands = [
        ("check", case / "job.yaml"),
        ("sim", case / "job.yaml", "--out", tmp_path / "run"),
        ("export", case / "job.yaml", "--out", tmp_path / "c"),
    ]
    for command in commands:
        assert rmpcc(*command) == 2
        assert "cannot hold 45 kg" in " ".join("".join(capsys.readouterr()).split())
