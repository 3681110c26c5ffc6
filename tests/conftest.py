import pytest

from rmpcc_gen import Controller


@pytest.fixture(scope="session")
def load():
    """`load(robot, controller="default")`: a new controller. Its solver is generated once and kept in `generated/`."""
    return Controller.load
