"""A user's own `AcadosOcpSolver`, on the problem and the parameters that a controller offers."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from closed_loop import Arm

from rmpcc_gen import InputError, Sphere
from rmpcc_gen.locations import PACKAGE

PROGRAM = """
import numpy as np
from rmpcc_gen import Controller
from rmpcc_gen.scenario.scenario import load_scenario

job = load_scenario("obstacle")
controller = Controller.load(job.robot)
ocp = controller.acados_ocp()

from acados_template import AcadosOcp, AcadosOcpSolver

assert isinstance(ocp, AcadosOcp)
solver = AcadosOcpSolver(ocp, verbose=False)
controller.follow(job.path, job.speed)
q, worst, bound, sent = np.array(job.start), 0.0, 0, 0
for index in range(1200):
    step = controller.step(q, job.obstacles_at(index * 0.01))
    q += 0.01 * step.dq
    if index % 4 == 0:
        given = controller.acados_step()
        given.write_to(solver)
        assert solver.solve() == 0
        worst = max(worst, np.abs(given.command(solver) - controller.horizon.dq[1]).max())
        sent += np.abs(given.command(solver) - step.dq).max() < 2e-4
        bound += step.cause.startswith("obstacle")
print("found", worst, bound, sent)
"""


def test_the_users_own_solver_gives_the_default_controllers_command(tmp_path):
    """In a process of its own, since acados changes the environment and builds in the working folder."""
    quick_build = os.environ | {"MAKEFLAGS": "CFLAGS=-O0\\ -fPIC"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=quick_build, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    worst, bound, sent = map(float, done.stdout.rpartition("found")[2].split())
    assert worst < 2e-4 and bound > 20 and sent > 280


def test_there_is_no_step_to_give_before_the_first(load):
    with pytest.raises(InputError, match="before the first step"):
        load("panda").acados_step()


@pytest.mark.parametrize("look_ahead", [True, False], ids=["waits ahead", "meets the barrier"])
def test_the_controller_acados_moves_as_the_default_does(load, look_ahead):
    arm, ours, theirs = Arm("panda"), load("panda"), load("panda", "acados")
    (tool,), _ = arm.tool(arm.home)
    q, worst, causes = arm.home, 0.0, []
    for controller in ours, theirs:
        controller.configure(motion={"look_ahead": look_ahead})
        controller.follow(arm.line([0, 0.3, 0]), 0.1)
    for index in range(250):
        ball = [Sphere(tool + [0, 0.35 - 0.0005 * index, 0], 0.06, (0, -0.05, 0), name="ball")]
        step, plain = ours.step(q, ball), theirs.step(q, ball)
        worst = max(worst, np.abs(step.dq - plain.dq).max())
        causes.append((step.cause, plain.cause))
        q = q + ours.period * step.dq
    assert worst < 2e-3
    assert causes[0] == ("", "")
    assert sum(one == other and "ball" in one for one, other in causes) > 50
    assert ours.acados_step().parameters.shape == theirs.acados_step().parameters.shape

    assert theirs.step(q * np.nan).status == "stopping"
    for _ in range(50):
        step = theirs.step(q)
        q = q + theirs.period * step.dq
    assert step.status != "stopping"


@pytest.mark.parametrize("name", ["rti.c", "plain.c"])
def test_the_controller_acados_uses_the_public_interface_alone(name):
    text = Path(PACKAGE / "core/solver" / name).read_text()
    assert set(re.findall(r'#include "((?:acados|blasfeo|hpipm).*)"', text)) == {
        "acados_c/ocp_nlp_interface.h",
        "acados_solver_ocp.h",
    }
    assert not re.search(r"\b(c|capsule)->", text)
