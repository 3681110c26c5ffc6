"""Speeds, dwells and the output along a path, judged on the tool's true position."""

import numpy as np
import pytest
from closed_loop import Arm, drive

from rmpcc_gen import Sphere, ToolPath

START = [-0.45, 0, 0, -2, 0, 2, 0.4]
ARM = Arm()
FIRST = ARM.tool(START)[0][0]


def seam(poses, length=0.3, **options):
    return ToolPath(FIRST + np.outer(np.linspace(0, length, poses), [0, 1, 0]), **options)


def travel(rows):
    """The tool's distance along the seam at each row, and its speed after it."""
    positions = ARM.tool(rows)[0]
    return positions[:, 1] - FIRST[1], np.linalg.norm(np.diff(positions, axis=0), axis=1) / 0.01


@pytest.mark.parametrize("speed", [0.005, 0.01, 0.05, 0.25])
def test_the_start_does_not_overshoot(load, speed):
    controller = load("panda")
    controller.follow(seam(2), speed)
    assert 0.97 < travel(drive(controller, START, 1.5)[0])[1].max() / speed < 1.025


def test_each_stretch_has_its_speed_output_and_dwell(load):
    controller = load("panda")
    controller.follow(
        seam(5, 0.4, speeds=[0.05, 0.02, 1, 0.03, 0.03], outputs=[0, 1, 1, 2, 0], dwells=[0, 0.5, 0, 1, 0]), 0.08
    )
    rows, steps = drive(controller, START, 30)
    along, speeds = travel(rows)
    outputs = np.array([step.output for step in steps])
    assert steps[-1].status == "arrived" and outputs[-1] == 0
    for number, (speed, output) in enumerate([(0.05, 0), (0.02, 1), (0.08, 1), (0.03, 2)]):
        inside = np.abs(along[1:] - 0.1 * number - 0.05) < 0.025
        assert speeds[inside] == pytest.approx(speed, rel=0.05)
        assert set(outputs[np.abs(along[1:] - 0.1 * number - 0.05) < 0.049]) == {output}
    assert np.count_nonzero(np.diff(outputs)) == 3
    dwelling = np.array([step.mode == "holding" and step.status == "following" for step in steps])
    assert [np.sum(dwelling & (np.abs(along[1:] - at) < 5e-4)) for at in (0.1, 0.3)] == [50, 100]


def passing(centre, direction, when):
    """A sphere that comes to `centre` along `direction`, rests for a second round `when`, and leaves."""

    def at(t):
        away = max(abs(t - when) - 0.5, 0)
        velocity = np.sign(t - when) * 0.15 * (away > 0) * np.array(direction)
        return [Sphere(FIRST + centre + 0.15 * away * np.array(direction), 0.05, velocity=velocity)]

    return at


@pytest.mark.parametrize("speed", [0.02, 0.05, 0.1])
@pytest.mark.parametrize("kind", ["in the way", "from the side", "head on", "pause", "fault"])
def test_an_interrupted_seam_has_its_output_once_over_each_millimetre(load, speed, kind):
    controller = load("panda")
    controller.follow(seam(2, outputs=1), speed)
    when = 0.1 / speed + 1.2

    def obstacles_at(t):
        if kind == "in the way":
            return [Sphere(FIRST + [0, 0.33, 0.01], 0.05)] if t < 0.25 / speed + 3 else []
        if kind == "from the side":
            return passing([0.04, 0.16, 0.01], [1, 0, 0], when)(t)
        if kind == "head on":
            return passing([0, 0.22, 0.01], [0, 1, 0], when)(t)
        if kind == "pause":
            controller.override = float(abs(t - when) > 1)
        return [Sphere((np.nan, 0, 0), 0.1)] if kind == "fault" and abs(t - when) < 0.5 else []

    rows, steps = drive(controller, START, 40, obstacles_at)
    along = travel(rows)[0]
    on = np.array([step.output for step in steps]) != 0
    ends = np.sort([along[:-1][on], along[1:][on]], axis=0)
    spacing = 1e-5
    marks = np.arange(0.0005, 0.2995, spacing)
    passes = np.searchsorted(np.sort(ends[0]), marks, "right") - np.searchsorted(np.sort(ends[1]), marks, "right")
    assert steps[-1].status == "arrived"
    assert np.count_nonzero(passes != 1) * spacing < 2e-4, "the length without output, or with it twice"
    assert 3 <= np.count_nonzero(np.diff(on)) <= 5
    assert not any(
        step.output and (step.outside_tolerance or step.v_s < -1e-3 or step.status != "following") for step in steps
    )
