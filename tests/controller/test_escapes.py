"""Obstacles that set off suddenly or would corner the arm, on exact geometry."""

import numpy as np
import pytest
from closed_loop import WIDE, Arm, drive

from rmpcc_gen import Sphere
from rmpcc_gen.evaluation.stress import trial
from rmpcc_gen.evaluation.stress.jobs import Kind, draw_job
from rmpcc_gen.evaluation.stress.rule import Trunk
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.scenario import load_scenario

ARM = Arm()
(TOOL,), _ = ARM.tool(ARM.home)


def holding(load):
    controller = load("panda")
    controller.follow(ARM.line([0, 0.01, 0]), 0.001, envelope=WIDE)
    return controller


def stress_job(controller, seed, number, kind, folder):
    """Its run, and the names of its failures."""
    geometry = Geometry(Robot(load_robot("panda_on_base")))
    job = draw_job(geometry, Trunk(geometry), seed, number, kind)
    scenario = load_scenario(job.write(folder, "panda_on_base"))
    run = trial.drive(job, scenario, controller, geometry, scenario.view_at)
    return run, trial.score(job, scenario, controller, geometry, run).failures.keys()


@pytest.mark.parametrize("number", [455, 591, 873])
def test_the_arm_escapes_where_barriers_alone_are_cornered(load, tmp_path, number):
    def failures(**settings):
        controller = load("panda_on_base")
        controller.configure(**settings)
        return stress_job(controller, 0, number, Kind(wide=True), tmp_path)[1]

    assert "contact" in failures(escape={"tries": 0})
    assert not failures() & {"contact", "self_contact", "joint_limit"}


def test_the_margin_holds_when_a_near_obstacle_sets_off_and_its_velocity_lags(load):
    def travel(t):
        return np.clip(t - 0.5, 0, 0.3) ** 2 / 2 + 0.3 * np.clip(t - 0.8, 0, 0.3)

    def cell(t, start=0.0):
        speed = (travel(t) - travel(t - 0.1)) / 0.1
        return [Sphere(TOOL + np.array([0.4 - start - travel(t), 0, 0.05]), 0.1, (-speed, 0, 0))]

    start = ARM.geometry.clearance(ARM.home, cell(0)) - 0.017
    rows, _ = drive(holding(load), ARM.home, 1.1, lambda t: cell(t, start), until=None)
    assert ARM.clearance(rows, lambda t: cell(t, start)) >= 0.01


@pytest.mark.parametrize(("rise_time", "eased"), [(0.02, True), (0.04, True), (0, False)])
def test_an_acceleration_changes_no_faster_than_its_rise_time(load, rise_time, eased):
    def cell(t):
        return [Sphere(TOOL + np.array([0.35 - 0.7 * t, 0, 0.05]), 0.1, (-0.7, 0, 0))] * (t > 0.2)

    controller = holding(load)
    controller.configure(limits={"rise_time": rise_time}, guard={"enabled": False})  # a stop is never eased
    rows, _ = drive(controller, ARM.home, 0.4, cell, until=None)
    jerk = np.abs(np.diff(rows, 3, axis=0) / 0.01**3 / (0.5 * ARM.robot.acceleration)).max()
    assert jerk == pytest.approx(1 / rise_time) if eased else jerk > 1 / 0.02


def test_joints_that_lag_unevenly_keep_a_dodging_tool_under_its_top_speed(load, tmp_path):
    _, failures = stress_job(load("panda_on_base"), 7, 301, Kind("fast"), tmp_path)
    assert "envelope" not in failures


def test_a_dodge_that_rests_on_a_noisy_sighting_is_given_up_in_time_to_stop(load, tmp_path):
    """Rounding can tip any one job. Of these, 2 are touched while moving, and 9 if the uncertainty is ignored."""
    controller, touched = load("panda_on_base"), 0
    for number in range(20, 40):
        _, failures = stress_job(controller, 83, number, Kind("fast"), tmp_path / str(number))
        touched += "contact_moving" in failures
    assert touched <= 4


def test_an_obstacle_that_has_gone_away_and_stopped_is_not_waited_for_until_the_arm_is_blocked(load, tmp_path):
    run, _ = stress_job(load("panda_on_base"), 8, 747, Kind(wide=True), tmp_path)
    assert run.steps[-1].status == "arrived"
    assert not any(step.status == "blocked" for step in run.steps)
