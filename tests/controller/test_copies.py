"""A controller is never half copied."""

import copy
import pickle

import pytest

from rmpcc_gen import Controller, RmpccError


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_copy_is_refused_with_a_remedy_that_works(load, duplicate):
    controller = load("panda")
    controller.configure(margins={"obstacle": 0.05})
    with pytest.raises(RmpccError, match=r"cannot be copied or pickled.*Controller.load\(controller.robot"):
        duplicate(controller)
    other = Controller.load(*pickle.loads(pickle.dumps((controller.robot, controller.config))))
    assert other.config.margins.obstacle == 0.05
    assert other.step(other.robot.home).dq == pytest.approx(controller.step(controller.robot.home).dq)
