"""Obstacles that cross the path, on exact geometry."""

from pathlib import Path

import numpy as np
import pytest
from closed_loop import Arm, drive, simulated

from rmpcc_gen import Sphere
from rmpcc_gen.plants.kinematic import KinematicPlant
from rmpcc_gen.report.crossings import blocked_map, crossings
from rmpcc_gen.run.reading import read_run
from rmpcc_gen.scenario.scenario import load_scenario

CASES = Path(__file__).parents[1] / "data/cases"
ARM = Arm()
START = np.array([-0.6, 0, 0, -1.9, 0, 1.9, 0.2])
(TOOL,), _ = ARM.tool(START)
WAY = np.array([0, 0.6, 0])


def falling(speed, when):
    """A ball that passes down through the place where the tool is due at `when`."""
    place = TOOL + [0.05, 0.15 * when, 0]
    return lambda t: [Sphere(place + [0, 0, speed * (when - t)], 0.08, (0, 0, -speed), name="ball")]


def carried(load, cell, **settings):
    controller = load("panda")
    controller.configure(**settings)
    controller.follow(ARM.line(WAY, START), 0.15)
    return drive(controller, START, 15, cell)


@pytest.mark.parametrize(("speed", "when"), [(0.4, 2.6), pytest.param(0.5, 2.8, marks=pytest.mark.sanitised)])
def test_the_arm_lets_a_ball_pass_and_keeps_to_its_path(load, speed, when):
    cell = falling(speed, when)
    rows, steps = carried(load, cell)
    assert steps[-1].status == "arrived"
    assert ARM.clearance(rows[::3], cell, 0.03) > 0.03
    assert ARM.from_line(rows, WAY, START)[0] < 0.002
    assert ARM.tool_motion(rows)[1] < 1
    assert next(step.cause for step in steps if step.cause) == "obstacle: ball is set to cross the arm's way"
    blind, _ = carried(load, cell, motion={"look_ahead": False})
    assert ARM.clearance(blind[::3], cell, 0.03) < ARM.clearance(rows[::3], cell, 0.03)
    assert ARM.tool_motion(blind)[1] > 1.3 * ARM.tool_motion(rows)[1]


def test_what_moves_elsewhere_changes_nothing(load):
    alone, _ = carried(load, lambda t: [])
    rows, _ = carried(load, lambda t: [Sphere((1.3, 0.3 * t - 1, 0.4), 0.1, (0, 0.3, 0))])
    assert rows == pytest.approx(alone, abs=1e-6)


def test_a_ball_that_stays_is_waited_for_only_a_while(load):
    """It stops 4 cm from where the hand passes."""
    rest = TOOL + [0.3, 0.3, 0.05]
    alone, _ = carried(load, lambda t: [])
    radius = ARM.clearance(alone[::10], lambda t: [Sphere(rest, 0)]) - 0.04
    _, steps = carried(load, lambda t: [Sphere(rest + [0.2 * max(1 - t, 0), 0, 0], radius, (-0.2 * (t < 1), 0, 0))])
    assert steps[-1].status == "arrived" and len(steps) < len(alone) + 450


def test_the_elbow_swings_out_of_a_swipe_under_the_guard(load):
    job, controller = load_scenario(CASES / "elbow_swipe/job.yaml"), load("panda")
    controller.follow(job.path, job.speed)
    rows, steps = drive(controller, job.start, 20, job.obstacles_at)
    assert steps[-1].status == "arrived"
    assert ARM.clearance(rows[250:600:2], lambda t: job.obstacles_at(t + 2.5), 0.02) > 0.03
    assert max(step.contour_error for step in steps) < 0.01


def test_the_elbow_swings_out_of_swipes_of_other_timings_speeds_and_places(load):
    """Rounding can tip any one. Without the early dodge, half of them touch the arm."""
    job, controller, touched = load_scenario(CASES / "elbow_swipe/job.yaml"), load("panda"), 0
    track = np.loadtxt(CASES / "elbow_swipe/ball.csv", delimiter=",", skiprows=1)
    for seed in range(20):
        random = np.random.default_rng(seed)
        later, rate, aside = random.uniform(-0.8, 1.5), random.uniform(0.75, 1.2), random.uniform(-0.02, 0.02, 3)
        times = 2.5 + rate * (0.01 * np.arange(701) - 2.5 - later)
        centres = aside + np.column_stack([np.interp(times, track[:, 0], axis) for axis in track[:, 1:].T])
        velocities = np.gradient(centres, 0.01, axis=0)
        balls = [[Sphere(centre, 0.11, velocity)] for centre, velocity in zip(centres, velocities, strict=True)]
        controller.reset()
        controller.follow(job.path, job.speed)
        rows, _ = drive(controller, job.start, 7, lambda t, balls=balls: balls[round(100 * t)], until=None)
        touched += min(ARM.geometry.clearance(rows[row], balls[row]) for row in range(200, 700, 3)) <= 0
    assert touched <= 2


def test_the_report_maps_what_was_blocked_and_the_way_taken(load, tmp_path):
    job = load_scenario("obstacle")
    simulated(job, load("panda"), KinematicPlant(job.start, 0.01), tmp_path)
    run = read_run(tmp_path)
    times, lengths, clearances = blocked_map(run)
    taken = np.abs(lengths[:, None] - np.interp(times, run.t, run.log["s"])).argmin(axis=0)
    assert clearances.min() < -0.05
    assert clearances[taken, np.arange(len(times))].min() > 0
    assert crossings(run)["data"][0]["z"].shape == clearances.shape


@pytest.mark.parametrize(("amplitude", "rate"), [(0.001, 60), (0.015, 5)], ids=["trembles", "fidgets"])
def test_what_never_rests_beside_the_path_does_not_bar_it(load, amplitude, rate):
    rest, up = TOOL + [0.3, 0.3, 0.05], np.array([0, 0, amplitude])
    alone, _ = carried(load, lambda t: [])
    radius = ARM.clearance(alone[::10], lambda t: [Sphere(rest, 0)]) - 0.04
    controller = load("panda")
    controller.follow(ARM.line(WAY, START), 0.15)
    _, steps = drive(
        controller, START, 20, lambda t: [Sphere(rest + up * np.sin(rate * t), radius, rate * up * np.cos(rate * t))]
    )
    assert steps[-1].status == "arrived"
