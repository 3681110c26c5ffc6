"""Paths that wait behind the one in force."""

import numpy as np
import pytest
from closed_loop import Arm, drive

from rmpcc_gen import InputError, ToolPath

ARM = Arm()
START = np.array([-0.45, 0, 0, -2, 0, 2, 0.4])
(TOOL,), TURN = ARM.tool(START)


def line(start, end, **options):
    return ToolPath(TOOL + np.array([start, end]), np.repeat(TURN.as_quat(), 2, axis=0), **options)


def speeds(rows):
    return np.linalg.norm(np.diff(ARM.tool(rows)[0], axis=0), axis=1) / 0.01


@pytest.mark.sanitised
@pytest.mark.parametrize("planned", [False, True])
def test_the_tool_keeps_its_speed_and_its_output_from_one_path_into_the_next(load, planned):
    controller, q = load("panda"), START
    for start in (0, 0.1, 0.2):
        path = line([0, start, 0], [0, start + 0.1, 0], outputs=1)
        if planned:
            path = controller.plan(path, q)
            q = path.postures[-1]
        controller.queue(path, 0.1)
    rows, steps = drive(controller, START, 5)
    assert steps[-1].status == "arrived" and {step.status for step in steps[:-1]} == {"following"}
    assert speeds(rows)[45:285] == pytest.approx(0.1, rel=0.02)
    assert all(step.output for step in steps[5:320]) and not steps[-1].output
    assert np.flatnonzero(np.diff([step.queued for step in steps])) == pytest.approx([116, 216], abs=3)
    assert steps[-1].s == pytest.approx(0.1, abs=1e-4)


def test_it_slows_in_time_for_a_slower_path(load):
    controller = load("panda")
    controller.follow(line([0, 0, 0], [0, 0.2, 0]), 0.2)
    controller.queue(line([0, 0.2, 0], [0, 0.25, 0]), 0.05)
    rows, steps = drive(controller, START, 5)
    assert steps[-1].status == "arrived"
    assert speeds(rows)[[not step.queued for step in steps]].max() < 0.053
    assert ARM.tool_motion(rows)[1] < 0.8


@pytest.mark.parametrize("gap", [0, 0.05])
def test_a_corner_or_a_gap_is_met_and_the_tool_goes_on(load, gap):
    controller, last = load("panda"), line([0, 0.1, gap], [-0.1, 0.1, gap])
    controller.follow(line([0, 0, 0], [0, 0.1, 0]), 0.1)
    controller.queue(last, 0.1)
    rows, steps = drive(controller, START, 8)
    for point in (TOOL + [0, 0.1, 0], *last.positions):
        assert np.linalg.norm(ARM.tool(rows)[0] - point, axis=1).min() < 3e-4
    assert steps[-1].status == "arrived" and not any(step.guarded for step in steps)
    assert ARM.tool_motion(rows)[1] < 1


def test_an_arm_that_has_arrived_takes_up_what_is_queued(load):
    controller = load("panda")
    controller.follow(line([0, 0, 0], [0, 0.05, 0]), 0.1)
    rows, _ = drive(controller, START, 3)
    controller.queue(line([0, 0.05, 0], [0, 0.1, 0]), 0.1)
    rows, steps = drive(controller, rows[-1], 3)
    assert steps[-1].status == "arrived"
    assert ARM.tool(rows[-1])[0][0] == pytest.approx(TOOL + [0, 0.1, 0], abs=2e-4)


def test_a_full_queue_refuses_and_follow_empties_it(load):
    controller, path = load("panda"), line([0, 0, 0], [0, 0.05, 0])
    for _ in range(3):
        controller.queue(path, 0.1)
    with pytest.raises(InputError, match="two paths wait already"):
        controller.queue(path, 0.1)
    assert controller.step(START).queued == 2
    controller.follow(path, 0.1)
    _, steps = drive(controller, START, 1.5)
    assert steps[-1].status == "arrived" and not steps[0].queued


@pytest.mark.parametrize("every", [3, 40])
def test_a_path_that_is_given_again_and_again_is_still_blocked(load, every):
    """The tool cannot be tilted so far."""
    controller, q = load("panda"), np.array([0, -0.2, 0, -2.1, 0, 1.9, 0.7853982])
    (here,), turn = ARM.tool(q)
    path = ToolPath([here, here + [0, 0, 1e-3]], np.repeat((turn.from_rotvec([0, -1.5, 0]) * turn).as_quat(), 2, 0))
    for index in range(1500):
        if index % every == 0:
            controller.follow(path, 0.1, envelope={"distance": 0.05})
        step = controller.step(q)
        q += 0.01 * step.dq
        if step.status == "blocked":
            break
    assert step.status == "blocked"
