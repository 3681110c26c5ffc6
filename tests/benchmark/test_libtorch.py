"""`embedding: libtorch`, against the kernel, NumPy and exact geometry."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch
from closed_loop import drive

from rmpcc_gen import Box, Controller, Sphere, ToolPath
from rmpcc_gen.codegen.stacks import Stack
from rmpcc_gen.distance import formulas
from rmpcc_gen.distance.store import load_networks
from rmpcc_gen.errors import InputError
from rmpcc_gen.ocp.modules import load_module
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.scenario import load_scenario

FENCE = 2.5  # rad: a wall in joint space, on each side of the first joint's zero


class Fence(torch.nn.Module):
    def forward(self, q):
        walls = torch.tanh(FENCE - q[:, 0]), 4 * torch.sin((FENCE + q[:, 0]) / 2)
        return torch.stack([*walls, 1 + torch.sqrt(2 + q[:, 6])], dim=1)  # the last is NaN at one end of its range


def save(module, file, joints=7):
    torch.export.save(torch.export.export(module, (torch.zeros(1, joints),)), file)
    return file


@pytest.fixture(scope="module")
def fenced(tmp_path_factory):
    """The config's file. Its module is named relative to it, in a folder that a shell would misread."""
    folder = tmp_path_factory.mktemp("modules") / "my $cell's"
    folder.mkdir()
    save(Fence(), folder / "fence.pt2")
    (folder / "fenced.yaml").write_text("extends: libtorch\nmodules: [fence.pt2]\n")
    return folder / "fenced.yaml"


@pytest.mark.slow
def test_it_dodges_as_the_kernel_does(load, fenced):
    start, runs = load_scenario("free").start, []
    geometry = Geometry(Robot(load_robot("panda")))

    def obstacles_at(t):
        return [Box((0.55, 0, 0.3), (0.3, 0.3, 0.3)), Sphere((0.8 - 0.1 * t, 0.03, 0.62), 0.1, velocity=(-0.1, 0, 0))]

    for controller in (load("panda"), load("panda", fenced)):
        runs.append(drive(controller, start, 0.8, obstacles_at, until=None))
    (kernel, _), (libtorch, steps) = runs
    assert geometry.clearance(libtorch[-1], obstacles_at(0.8)) > 0.01 and np.abs(libtorch[-1] - start).max() > 0.02
    assert any(step.cause.startswith("obstacle: number 2") for step in steps)
    assert np.abs(libtorch - kernel).max() < 1e-4


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.slow
def test_a_users_module_is_a_barrier(load, fenced, side):
    """The path is an arc about the base, which would take the first joint through the fence."""
    start, least = load_scenario("free").start + side * np.eye(7)[0] * (FENCE - 0.1), []
    angles = start[0] + side * np.linspace(0, 0.5, 11)
    path = ToolPath(0.55 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), relative=True)
    for controller in (load("panda"), load("panda", fenced)):
        controller.configure(margins={"obstacle": 0.04})
        controller.follow(path, 0.2)
        rows, steps = drive(controller, start, 2.5)
        least.append(float(Fence()(torch.tensor(rows)).min()))
    assert least[0] < 0 and 0.04 < least[1] < 0.06
    assert f"obstacle: distance {1 + (side < 0)} of fence.pt2 is at its margin" in {step.cause for step in steps}


@pytest.mark.slow
def test_a_module_that_gives_nan_stops_the_arm_until_it_does_not(load, fenced):
    controller, start = load("panda", fenced), load_scenario("free").start
    step = controller.step(np.r_[start[:6], -2.2])
    assert step.status == "stopping" and step.cause.startswith("solver") and not step.dq.any()
    controller.reset()
    assert controller.step(start).status != "stopping"


@pytest.mark.slow
def test_a_moved_solver_runs_without_importing_torch(load, fenced, tmp_path):
    shutil.copytree(load("panda", fenced)._solver.folder, tmp_path / "moved", symlinks=True)
    code = (
        "import sys, pathlib; from rmpcc_gen.runtime.solver import Solver\n"
        "solver = Solver(pathlib.Path(sys.argv[1])); solver.q[:] = 0, 0, 0, -1.57, 0, 1.57, 0.78\n"
        "assert solver.step([]).status != 'stopping' and 'torch' not in sys.modules\n"
        "maps = [line for line in open('/proc/self/maps') if 'libnetworks' in line]\n"
        "assert maps and all(sys.argv[1] in line for line in maps)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "moved"], check=True)


@pytest.mark.slow
def test_a_changed_module_makes_the_solver_stale(fenced, tmp_path):
    from rmpcc_gen.codegen.build import key
    from rmpcc_gen.ocp.settings import load_controller

    copy = shutil.copytree(fenced.parent, tmp_path / "copy") / fenced.name
    keys = [key(load_robot("panda"), load_controller(file)) for file in (fenced, copy)]
    save(torch.nn.Linear(7, 2), copy.with_name("fence.pt2"))
    assert keys[0] == keys[1] != key(load_robot("panda"), load_controller(copy))


@pytest.mark.parametrize(
    ("text", "words"),
    [("modules: [own.yaml]", "need `embedding: libtorch`"), ("extends: libtorch\nmodules: [no.pt2]", "no.pt2")],
)
def test_a_senseless_config_is_refused(tmp_path, text, words):
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"own\.yaml.*modules.*{words}"):
        Controller.load("panda", tmp_path / "own.yaml")


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda file: torch.save(torch.nn.Linear(7, 1).state_dict(), file), "torch.export.save"),
        (lambda file: save(torch.nn.Linear(6, 1), file, joints=6), r"take float32 of shape \(1, 7\)"),
        (lambda file: save(torch.nn.Linear(7, 33), file), r"shape \(1, 33\)"),
        (lambda file: save(torch.nn.Flatten(0), file), r"shape \(7,\)"),
    ],
)
def test_a_module_that_does_not_fit_is_refused(tmp_path, write, words):
    write(tmp_path / "own.pt2")
    with pytest.raises(InputError, match=rf"own\.pt2: .*{words}"):
        load_module(tmp_path / "own.pt2", 7)


@pytest.mark.parametrize("count", [1, 3])
def test_a_stack_gives_each_networks_value_and_gradient(count):
    robot, random = Robot(load_robot("panda")), np.random.default_rng(0)
    every = [network for network in load_networks(robot, Geometry(robot)) if len(network.layers) == 3]
    networks = [every[0], every[-1], every[-2]][:count]  # of a point and of pairs, whose widths differ
    width = max(network.layers[0][0].shape[1] for network in every)
    stack = Stack(networks, width)
    for index, network in enumerate(networks):
        x = random.normal(0, 0.3, (1, network.inputs))
        features, base = formulas.in_numpy(network.kind, network.constants, x)
        row = np.r_[index, 0, features[0], np.zeros(width - features.shape[1])]
        rows = torch.tensor(np.tile(row, (width + 1, 1)), dtype=torch.float32)
        rows[1:, 2:] += 1e-3 * torch.eye(width)
        found = stack(rows).numpy()
        assert found[0, 0] + base[0] == pytest.approx(network(x)[0, 0], abs=1e-6)
        assert (found[1:, 0] - found[0, 0]) / 1e-3 == pytest.approx(found[0, 1:], abs=1e-3)
