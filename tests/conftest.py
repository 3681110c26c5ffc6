import os
import signal

import pytest

from rmpcc_gen import Controller
from rmpcc_gen.codegen import toolchain
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.model import Robot

os.environ.setdefault("OMP_NUM_THREADS", "1")  # each of the two workers has one core

# A shell starts a background job with SIGINT ignored, and the commands that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A file's tests share a worker, for its fixtures. So do all that need the fake robot, which has one port."""
    if config.pluginmanager.hasplugin("xdist"):
        for item in items:
            folder = item.path.parent.name
            item.add_marker(pytest.mark.xdist_group(folder if folder == "hardware" else item.path.stem))


@pytest.fixture(scope="session")
def load():
    """`load(robot, controller="default")`: a new controller. Its solver is generated once and kept in `generated/`."""
    return Controller.load


@pytest.fixture(scope="session")
def problem():
    """The CasADi problem of the default controller on `panda_on_base`, as the generator states it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(toolchain.ensure())  # for l4casadi
        from rmpcc_gen.ocp.problem import Problem
        from rmpcc_gen.ocp.stage import Stage

        return Problem(Stage(Robot(load_robot("panda_on_base")), ControllerConfig()))
