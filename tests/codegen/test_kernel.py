"""The C kernel at each vector width, against torch and Coal."""

import functools
import subprocess
from pathlib import Path

import numpy as np
import pytest
import torch
from closed_loop import Arm
from probes import WIDTHS
from scipy.spatial.transform import Rotation

from rmpcc_gen import Box, Capsule, Plane, Sphere
from rmpcc_gen.codegen import compile
from rmpcc_gen.distance.module import torch_module
from rmpcc_gen.distance.store import load_networks
from rmpcc_gen.obstacles import pack


@pytest.fixture(scope="module")
def probe(load, tmp_path_factory):
    @functools.cache
    def built(robot, controller, flags):
        source, program = load(robot, controller)._solver.folder / "source", tmp_path_factory.mktemp("probe") / "probe"
        files = ["model.c", "geometry.c", *source.glob("distance/*.c"), *source.glob("encodings*.c")]
        files.append(Path(__file__).with_name("probe.c"))
        command = ["cc", "-O1", *compile.COMMON, *flags, "-Wno-psabi", "-I.", *files, "-lm", "-o", program]
        subprocess.run(command, cwd=source, check=True)
        return program

    def run(robot, controller, flags, postures, obstacles):
        given = b"".join(q.tobytes() + pack([one])[0] for q, one in zip(postures, obstacles, strict=True))
        done = subprocess.run([built(robot, controller, flags)], input=given, capture_output=True, check=True)
        return np.frombuffer(done.stdout, np.float32).reshape(len(postures), -1, 2 + len(postures[0]))

    return run


def by_torch(arm, networks, q, sphere):
    """Each pair's distance, then each moving part's, with Pinocchio's frames and in double precision."""
    frames, pairs, points = arm.geometry.placements(q), [], {}
    for network, module in networks:
        joints = [frames[arm.geometry.parts[part].joint] for part in network.parts]
        if network.kind == "pair":
            between = joints[0].actInv(joints[1])
            x = np.r_[between.rotation.ravel("F"), between.translation]
        elif network.kind == "point":
            x = joints[0].actInv(sphere)
        else:
            x = q if network.kind == "paper_self" else np.r_[q, sphere]
        values = module(torch.tensor(x)[None])[0].tolist()
        if network.kind in ("pair", "paper_self"):
            pairs += values
        else:
            points |= dict(zip(network.parts, values, strict=True))
    return np.array(pairs + [points[part] for part in sorted(points) if arm.geometry.parts[part].joint])


def with_rates(function, q, centre, velocity, step=1e-6):
    """The columns of the probe: the value, its rate as the obstacle moves, and its gradient."""
    moves = [(0 * q, step * velocity), *((step * row, 0) for row in np.eye(len(q)))]
    rates = [(function(q + dq, centre + dc) - function(q - dq, centre - dc)) / (2 * step) for dq, dc in moves]
    return np.column_stack([function(q, centre), *rates])


@pytest.mark.parametrize(
    ("robot", "controller", "build"),
    [
        ("ur5", "default", "AVX2"),
        pytest.param("ur5", "default", "neither", marks=pytest.mark.slow),
        pytest.param("ur5", "default", "AVX-512", marks=pytest.mark.slow),
        pytest.param("panda_on_base", "default", "AVX2", marks=pytest.mark.slow),
        ("panda_on_base", "paper", "AVX2"),
    ],
)
def test_the_networks_are_torchs(probe, robot, controller, build):
    arm, random = Arm(robot), np.random.default_rng(0)
    networks = [(one, torch_module(one).double()) for one in load_networks(arm.robot, arm.geometry, controller)]
    postures = random.uniform(arm.robot.lower, arm.robot.upper, (17, arm.robot.n))
    spheres = [Sphere(random.normal(0.2, 0.4, 3), 0.1, random.normal(0, 0.3, 3)) for _ in postures]
    found = probe(robot, controller, WIDTHS[build], postures, spheres)
    for q, sphere, rows in list(zip(postures, spheres, found, strict=True))[::4]:
        function = functools.partial(by_torch, arm, networks)
        expected = with_rates(function, q, np.array(sphere.centre), np.array(sphere.velocity))
        assert rows[:, 0] == pytest.approx(expected[:, 0], abs=2e-5)
        assert rows[:, 1:] == pytest.approx(expected[:, 1:], abs=2e-3)


@pytest.mark.parametrize("build", [pytest.param(one, marks=[pytest.mark.slow] * (one != "AVX2")) for one in WIDTHS])
@pytest.mark.parametrize("kind", ["box", "capsule", "plane"])
def test_boxes_capsules_and_planes_are_coals(probe, build, kind):
    arm, random = Arm("ur5"), np.random.default_rng(1)
    moving = [index for index, part in enumerate(arm.geometry.parts) if part.joint]
    compared = 0
    for q in random.uniform(-3, 3, (12, 6)):
        centre, velocity, size = random.normal(0, 0.5, 3), random.normal(0, 0.3, 3), random.uniform(0.02, 0.6, 3)
        turn = Rotation.random(random_state=random)

        def shape(centre, size=size, turn=turn, velocity=velocity):
            if kind == "box":
                return Box(centre, size, turn.as_quat(), velocity)
            if kind == "capsule":
                return Capsule(centre, centre + turn.apply(size), 0.0, velocity)
            return Plane(centre, turn.apply([0, 0, 1]), velocity)

        rows = probe("ur5", "default", WIDTHS[build], [q], [shape(centre)])[0, -len(moving) :]
        expected = with_rates(lambda q, c: arm.geometry.part_clearances(q, shape(c))[moving], q, centre, velocity, 1e-3)
        apart = expected[:, 0] > 0.003
        compared += apart.sum()
        assert (rows[~apart, 0] <= 0.003).all()
        assert (rows[apart, 0] <= expected[apart, 0] + 1e-5).all()
        assert rows[apart, 0] == pytest.approx(
            expected[apart, 0], abs=1e-3
        )  # a hull round a cylinder is that much wider
        assert rows[apart, 1:] == pytest.approx(expected[apart, 1:], abs=0.05)
    assert compared > 20
