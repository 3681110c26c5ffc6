"""What a controller does to the process that it lives in."""

import subprocess
import sys

import numpy as np
import pytest
from closed_loop import Arm, drive

RUN = """
from rmpcc_gen import Controller, Sphere, ToolPath
controller = Controller.load("panda")
controller.follow(ToolPath([[0, 0, 0], [0, 0.1, 0]], relative=True), 0.1)
controller.configure(qp={"iterations": 0})  # HPIPM, of which CasADi has one too
assert controller.step([0, 0, 0, -1.57, 0, 1.57, 0.785], [Sphere((0.5, 0.3, 0.4), 0.1)]).dq.any()
"""
OWN = """
import casadi, torch
assert (torch.eye(200) @ torch.ones(200, 200)).sum() == 40000
assert torch.linalg.cholesky(4 * torch.eye(50, dtype=torch.double)).trace() == 100
x = casadi.SX.sym("x", 2)
solver = casadi.nlpsol("s", "fatrop", {"x": x, "f": casadi.sumsqr(x - 1)}, {"fatrop": {"print_level": 0}})
assert abs(float(solver()["x"][0]) - 1) < 1e-6
"""


def python(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_running_imports_no_heavy_library(load):
    load("panda")
    names = python(RUN + "import sys; print(*sys.modules)").split()
    assert not {"torch", "casadi", "acados_template", "l4casadi", "pinocchio"} & set(names)


@pytest.mark.parametrize("program", [OWN + RUN + OWN, RUN + OWN + RUN], ids=["theirs first", "ours first"])
def test_it_lives_beside_the_users_torch_and_casadi(load, program):
    load("panda")
    assert python(program + "print('done')").endswith("done\n")


def test_controllers_in_one_process_do_not_meet(load):
    jobs = [("panda", 0.1), ("ur5", 0.2), ("panda", 0.3)]
    arms, controllers = [Arm(name) for name, _ in jobs], [load(name) for name, _ in jobs]
    alone = []
    for arm, controller, (_, speed) in zip(arms, controllers, jobs, strict=True):
        controller.follow(arm.line([0, 0.2, 0]), speed)
        alone.append(drive(controller, arm.home, 0.5)[0][-1])
        controller.reset()
    postures = [arm.home.copy() for arm in arms]
    for _ in range(50):
        for q, controller in zip(postures, controllers, strict=True):
            q += 0.01 * controller.step(q).dq
    assert all(np.array_equal(*pair) for pair in zip(alone, postures, strict=True))
