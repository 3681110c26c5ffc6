"""More work than a step has room for ends in the verified stop, and never in an obstacle that is overlooked."""

import numpy as np
import pytest
from closed_loop import WIDE, Arm, drive, drive_plant, wild_commands

from rmpcc_gen import Sphere
from rmpcc_gen.evaluation.benchmark.crowds import cells, shell
from rmpcc_gen.plants.kinematic import KinematicPlant

ARM = Arm()
WAY = np.array([-0.1, 0.45, 0])


@pytest.fixture(scope="module")
def crowds():
    return dict(cells(*shell(ARM.geometry, ARM.home, (0.004, 0.03))))


@pytest.mark.parametrize("kind", ["spheres", "boxes", "capsules", "clouds"])
def test_random_commands_touch_none_of_a_full_crowd(load, crowds, kind):
    crowd = crowds[f"{kind} at rest"](0)
    controller = load("panda")
    controller.follow(ARM.line(WAY), 0.2, envelope=WIDE)
    wild = wild_commands(controller, np.random.default_rng(1))
    rows, steps = drive_plant(controller, KinematicPlant(ARM.home, 0.01), 1.5, lambda t, q: crowd, wild)
    assert any(step.crowded for step in steps)
    assert ARM.clearance(rows[::30], lambda t: crowd) >= min(ARM.geometry.clearance(ARM.home, crowd), 0.0005)


def test_a_crowd_that_appears_stops_the_arm_until_it_has_gone(load):
    controller = load("panda")
    controller.follow(ARM.line(WAY), 0.2)
    before, _ = drive(controller, ARM.home, 1)
    crowd = dict(cells(*shell(ARM.geometry, before[-1], (0.03, 0.05))))["boxes at rest"](0)
    during, steps = drive(controller, before[-1], 2.5, lambda t: crowd)
    assert steps[-1].cause.startswith("crowded")
    assert np.abs(steps[-1].dq).max() < 1e-3
    assert ARM.clearance(during[:60:10], lambda t: crowd) > 0
    after, steps = drive(controller, during[-1], 6)
    assert steps[-1].status == "arrived"
    assert max(step.v_s for step in steps) > 0.18
    assert ARM.within_limits(np.vstack([before, during[1:], after[1:]]))


def test_a_full_list_of_far_people_does_not_slow_the_arm(load):
    places = np.random.default_rng(0).uniform((3, -3, 0), (5, 3, 2), (1024, 3))
    people = [Sphere(place, 0.1, max_speed=1.0) for place in places]
    lengths = []
    for cell in (people[:1], people):
        controller = load("panda")
        controller.follow(ARM.line(WAY), 0.2)
        _, steps = drive(controller, ARM.home, 6, lambda t, cell=cell: cell)
        assert not any(step.crowded or step.guarded for step in steps)
        lengths.append(len(steps))
    assert lengths[0] == lengths[1] < 600
