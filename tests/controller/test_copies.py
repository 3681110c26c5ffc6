"""A controller is never half copied, and an obstacle is copied whole."""

import copy
import pickle

import pytest

from rmpcc_gen import Controller, RmpccError, Sphere


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_copy_is_refused_with_a_remedy_that_works(load, duplicate):
    controller = load("panda")
    controller.configure(margins={"obstacle": 0.05})
    with pytest.raises(RmpccError, match=r"cannot be copied or pickled.*Controller.load\(controller.robot"):
        duplicate(controller)
    other = Controller.load(*pickle.loads(pickle.dumps((controller.robot, controller.config))))
    assert other.config.margins.obstacle == 0.05
    assert other.step(other.robot.home).dq == pytest.approx(controller.step(controller.robot.home).dq)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
@pytest.mark.parametrize("may_touch", [(), ("panda_hand",)])
def test_a_copied_obstacle_acts_as_its_original(load, duplicate, may_touch):
    controller, commands = load("panda"), []
    tool = controller.step(controller.robot.home).tool_position
    ball = Sphere(tool + (0.16, 0, 0.05), 0.05, (-0.5, 0, 0), may_touch=may_touch)
    for obstacles in [], [ball], [duplicate(ball)]:
        controller.reset()
        commands.append([controller.step(controller.robot.home, obstacles).dq.tolist() for _ in range(3)])
    assert commands[1] == commands[2]
    assert may_touch or commands[1] != commands[0]
