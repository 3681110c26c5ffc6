"""The plans that a program chooses among, and going round from the middle of a path."""

import numpy as np
import pytest
from closed_loop import Arm, drive

from rmpcc_gen import Box, NoPlan, Sphere, Tolerance, ToolPath
from rmpcc_gen.runtime.planner import labelled, planner_of

ARMS = {name: Arm(name) for name in ("panda", "ur5")}
PANDA = ARMS["panda"]


@pytest.mark.parametrize("name", ARMS)
def test_each_option_is_another_posture_from_which_the_path_is_done(load, name):
    arm, controller = ARMS[name], load(name)
    path = arm.line([0, 0.1, 0], arm.home + 0.3)
    planner = planner_of(controller, arm.geometry, {})
    options = planner.options(planner.route(path, arm.home, None, False), arm.home)
    firsts = np.array([option.first for option in options])
    assert len(options) > 1 and np.abs(np.diff(firsts, axis=0)).max(axis=1).min() > 0.1
    for option in options:
        plan = option.plan()
        controller.reset()
        controller.follow(plan, 0.2)
        rows, steps = drive(controller, plan.postures[0], 5)
        assert not len(plan.approach) and steps[-1].status == "arrived"
        assert np.linalg.norm(arm.tool(rows[1:])[0] - path.poses([step.s for step in steps])[0], axis=1).max() < 1e-3


def blocked(controller, obstacles):
    """The arm at rest before them, and the rest of its path."""
    path = PANDA.line([0, 0.35, 0])
    controller.follow(path, 0.1)
    rows, steps = drive(controller, PANDA.home, 8, lambda t: obstacles)
    assert steps[-1].status == "blocked"
    return rows[-1], ToolPath(*path.poses(np.linspace(steps[-1].s, path.length, 10)))


@pytest.mark.parametrize("shape", ["ball", "box"])
def test_a_blocked_arm_goes_round_from_where_it_is_if_the_tolerance_allows(load, shape):
    controller, place = load("panda"), PANDA.tool(PANDA.home[None])[0][0] + [0, 0.18, -0.02]
    obstacles = [Sphere(place, 0.04) if shape == "ball" else Box(place, (0.2, 0.04, 0.08))]
    q, rest = blocked(controller, obstacles)
    planner = planner_of(controller, PANDA.geometry, labelled(obstacles))
    with pytest.raises(NoPlan, match="the tool must stray"):
        planner.options(planner.route(rest, q, Tolerance(0.005, 0.02), False), q, stay=True)[0].plan()
    plan = planner.options(planner.route(rest, q, Tolerance(0.06, 0.1), False), q, stay=True)[0].plan()
    assert plan.postures[0] == pytest.approx(q, abs=0.01)
    controller.follow(plan, 0.1)
    rows, steps = drive(controller, q, 15, lambda t: obstacles)
    assert steps[-1].status == "arrived" and PANDA.clearance(rows[::3], lambda t: obstacles) >= 0.01
    assert 0.02 < PANDA.from_line(rows, [0, 0.35, 0])[0] <= 0.06


def test_a_path_may_start_inside_a_margin_that_it_leaves(load):
    controller, tip = load("panda"), PANDA.tool(PANDA.home[None])[0][0]
    table = [Box(tip - [0, 0, 0.064], (0.3, 0.3, 0.1))]
    assert 0 < PANDA.geometry.clearance(PANDA.home, table) < 0.01
    planner = planner_of(controller, PANDA.geometry, labelled(table))
    route = planner.route(PANDA.line([0, 0, 0.1]), PANDA.home, None, False)
    plan = planner.options(route, PANDA.home, stay=True)[0].plan()
    assert plan.postures[0] == pytest.approx(PANDA.home, abs=1e-3)
    controller.follow(plan, 0.1)
    assert drive(controller, PANDA.home, 5, lambda t: table)[1][-1].status == "arrived"
