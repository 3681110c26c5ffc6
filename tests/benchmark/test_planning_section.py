"""The benchmark of planning: its tasks can be done, its judge refuses what it should, and its figures add up."""

import numpy as np
import pytest

from rmpcc_gen import Sphere
from rmpcc_gen.evaluation.benchmark import tables
from rmpcc_gen.evaluation.benchmark.planning import cells, moves, section
from rmpcc_gen.evaluation.benchmark.planning.cycle import least_time
from rmpcc_gen.evaluation.benchmark.planning.tasks import fault, make_task
from rmpcc_gen.ocp.settings import Limits
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot


@pytest.mark.parametrize("robot", section.ROBOTS)
def test_the_hidden_motion_does_its_task_and_spoilt_ones_do_not(robot):
    geometry = Geometry(Robot(load_robot(robot)))
    task = make_task(geometry, 0)
    motion = task.hidden[np.linspace(0, len(task.hidden) - 1, 400).astype(int)]
    swerving = motion.copy()
    swerving[200, 1] += 0.03
    struck = task._replace(obstacles=[Sphere(geometry.placements(motion[200])[3].translation, 0.02)])
    assert fault(geometry, task, motion) == ""
    assert fault(geometry, task, motion[20:]) == "misses the first pose"
    assert fault(geometry, task, motion[:-20]) == "stops short"
    assert fault(geometry, task, swerving) == "leaves the path"
    assert fault(geometry, struck, motion) == "touches something"


def test_toppra_gives_one_joint_the_time_of_a_trapezoid():
    pytest.importorskip("toppra")
    robot, s = Robot(load_robot("panda")), np.linspace(0, 2, 50)
    speed, acceleration = 0.9 * robot.velocity[0], 0.5 * robot.acceleration[0]
    seconds = least_time(robot, Limits(), s, robot.home + np.outer(s, np.eye(7)[0]))
    assert seconds == pytest.approx(2 / speed + speed / acceleration, rel=0.01)


def test_a_task_is_given_to_each_contender():
    pytest.importorskip("toppra")
    pytest.importorskip("mink")
    results = section.planning(1, ("panda",))
    (task,) = results["robots"]["panda"]
    assert set(task["faults"]) == set(tables.CONTENDERS)
    assert task["faults"]["planned"] == task["faults"]["mink_placed"] == ""
    assert all(one["ours"] > one["toppra"] > 0.5 for one in (task["cycle"], results["free"]))
    assert f"TOPP-RA's {results['free']['toppra']:.2f} s" in tables.sections({"planning": results})["planning"]


def test_a_missing_package_is_left_out_with_a_reason(monkeypatch, capsys):
    monkeypatch.setattr(section, "find_spec", lambda name: None)
    text = tables.sections({"planning": section.planning(1, ("panda",))})["planning"]
    assert "1 of 1" in text and "mink" not in text and "TOPP-RA" not in text
    assert "TOPP-RA is left out: pip install toppra" in capsys.readouterr().err


@pytest.mark.parametrize("number", range(len(cells.KINDS)))
def test_a_problem_has_clear_ends_and_repeats_with_its_number(number):
    geometry = Geometry(Robot(load_robot("panda")))
    problem, again = (cells.make_problem(geometry, number) for _ in range(2))
    assert np.array_equal(problem.pose, again.pose) and problem.boxes == again.boxes
    assert min(geometry.clearance(q, problem.boxes) for q in (problem.start, problem.hidden)) >= cells.END_GAP
    assert geometry.robot.tool_pose(problem.hidden).translation == pytest.approx(problem.pose[:3])


def test_a_free_move_is_given_to_each_planner_and_none_goes_through_the_cell():
    pytest.importorskip("ompl")
    pytest.importorskip("roboplan")
    results = moves.moves(1, ("panda",))
    (found,) = results["panda"]
    assert set(found) == {"rmpcc", *moves.RIVALS} and all(one["clearance"] > 0 for one in found.values())
    assert found["rmpcc"]["clearance"] > 0.01 and found["rmpcc"]["time_share"] > 1
    assert tables.sections({"moves": results})["moves"].count("1 of 1") == 3


def test_a_straight_way_through_the_shelf_is_measured_as_a_collision():
    geometry = Geometry(Robot(load_robot("panda")))
    problem = cells.make_problem(geometry, 0)
    figures = moves.measured(geometry, problem, np.array([problem.start, problem.hidden]))
    assert figures["clearance"] < 0 and figures["radians"] == pytest.approx(
        np.linalg.norm(problem.hidden - problem.start)
    )
