"""`rmpcc train` on a user's arm, and what is done with networks that are missing, stale or damaged."""

import json
import re
import shlex
import shutil
from functools import partial

import numpy as np
import pytest
import torch
from command import rmpcc
from own_arm import write_arm

from rmpcc_gen.codegen.review import review
from rmpcc_gen.distance import fit, paper_fit, store
from rmpcc_gen.distance.train import AIMS
from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import Sphere
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

BRIEF = ("--effort", "0.03")


train = partial(rmpcc, "train")


def load(file, family="default"):
    robot = Robot(load_robot(file))
    geometry = Geometry(robot)
    return geometry, store.load_networks(robot, geometry, family)


def untrained(file):
    return [subject.name for subject in store.untrained(load(file)[0], "default")]


def contents(folder):
    return {file.name: file.read_bytes() for file in (folder / "networks").glob("*.*")}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    assert train(write_arm(folder), *BRIEF) == 0
    return folder


@pytest.fixture
def arm(original, tmp_path):
    """A trained arm that was moved to another folder."""
    return shutil.copytree(original, tmp_path / "my cell") / "arm.yaml"


def test_a_brief_training_gives_networks_whose_margins_hold(arm):
    geometry, networks = load(arm)
    assert {network.kind for network in networks} == {"point", "pair"}
    rng, robot = np.random.default_rng(0), geometry.robot
    for q in rng.uniform(robot.lower, robot.upper, (200, robot.n)):
        frames, ball = geometry.placements(q), Sphere(tuple(rng.normal(0.3, 0.3, 3)), 0.05)
        for network in networks:
            poses = [frames[geometry.parts[index].joint] for index in network.parts]
            if network.kind == "point":
                truth = geometry.part_clearances(q, ball)[network.parts[0]] + ball.radius
                x = poses[0].actInv(np.array(ball.centre))
            else:
                truth = geometry.pair_distances(q)[geometry.pairs.index(network.parts)]
                x = poses[0].actInv(poses[1]).homogeneous[:3].T.ravel()
            error = network(x[None]).item() - truth
            assert truth < 0 or abs(error) < 0.03 + 0.1 * truth
            assert not 0 <= truth <= 0.05 or error <= network.over_estimate[0]


def test_a_second_run_trains_nothing_and_lists_the_errors(arm, capsys):
    before = contents(arm.parent)
    assert train(arm, "--seed", 5) == 0
    assert contents(arm.parent) == before
    assert "link0 and link6" in capsys.readouterr().out


@pytest.mark.parametrize("damage", ["weights cut short", "no weights", "card cut short", "margin below zero"])
def test_a_damaged_network_is_refused_and_made_again(arm, damage):
    before = contents(arm.parent)
    card = min((arm.parent / "networks").glob("point-*.json"))
    weights = card.with_suffix(".safetensors")
    if damage == "no weights":
        weights.unlink()
    elif damage == "margin below zero":
        card.write_text(json.dumps(json.loads(card.read_text()) | {"over_estimate_mm": [-1]}))
    else:
        file = card if damage == "card cut short" else weights
        file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(InputError, match=f"{card.name}: damaged"):
        load(arm)
    assert train(arm, *BRIEF) == 0
    assert contents(arm.parent) == before  # the training is seeded


def test_a_network_that_misses_its_aim_is_tried_one_size_larger(arm, monkeypatch):
    monkeypatch.setitem(fit.SIZES, "point", (fit.Size((8,), 100, 4000), fit.Size((24, 24), 400, 8000)))
    monkeypatch.setitem(AIMS, "point", 0.0)
    (card := min((arm.parent / "networks").glob("point-*.json"))).unlink()
    assert train(arm) == 0
    assert json.loads(card.read_text())["widths"] == [7, 24, 24, 1]


def test_a_newer_format_is_refused_and_left_alone(arm, capsys):
    card = min((arm.parent / "networks").glob("point-*.json"))
    card.write_text(json.dumps({"format": store.FORMAT + 1}))
    assert train(arm, *BRIEF) == 2
    assert "upgrade rmpcc" in capsys.readouterr().err
    assert json.loads(card.read_text()) == {"format": store.FORMAT + 1}


def test_changed_geometry_needs_only_its_own_networks_trained(arm, capsys):
    before = contents(arm.parent)
    write_arm(arm.parent, shapes={"post": {"link": "link0", "sphere": 0.1, "position": [0, 0.9, 0.3]}})
    assert untrained(arm) == ["post and link3", "post and link6"]
    review(load_robot(arm), ControllerConfig())
    command = shlex.split(re.search(r"no networks for 2 .*`(rmpcc train .*)`", capsys.readouterr().err)[1])
    assert rmpcc(*command[1:], *BRIEF) == 0
    assert not untrained(arm)
    assert before.items() < contents(arm.parent).items()
    assert "post and link6" in [network.name for network in load(arm)[1]]


def test_wider_joint_limits_need_new_networks_and_narrower_ones_do_not(arm):
    assert not untrained(write_arm(arm.parent, limits={"acceleration": 1, "upper": {"joint3": 1.0}}))
    assert untrained(write_arm(arm.parent, limits={"acceleration": 1, "upper": {"joint3": 2.9}}))


def test_a_new_tool_offset_needs_no_training(tmp_path):
    (file := tmp_path / "mine.yaml").write_text("extends: panda\ntool: {position: [0, 0, 0.05]}\n")
    assert len(load(file)[1]) == len(load("panda")[1])


@pytest.mark.slow
def test_the_papers_networks_train_for_any_arm(arm):
    with pytest.raises(InputError, match="--family paper"):
        load(arm, "paper")
    assert train(arm, "--family", "paper", "--effort", 0.01) == 0
    geometry, (own, obstacle) = load(arm, "paper")
    qs = np.random.default_rng(0).uniform(geometry.robot.lower, geometry.robot.upper, (300, 6))
    assert np.corrcoef(own(qs)[:, 0], [geometry.self_distance(q) for q in qs])[0, 1] > 0.8
    assert obstacle(np.zeros((1, 9))).shape == (1, len(geometry.parts))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"shapes": {"lid": {"link": "link0", "sphere": 1.5}}}, (), "ignore: [[lid, link3]]"),
        ({"networks": "arm.yaml/networks"}, (), "cannot write in"),
        ({}, ("--effort", "nan"), "--effort"),
        ({}, ("--effort", "0"), "--effort"),
        ({}, ("no_such_robot",), "no_such_robot: no such file"),
    ],
)
def test_what_cannot_work_is_refused_before_any_training(tmp_path, capsys, changes, options, message):
    assert train(write_arm(tmp_path, **changes), *options) == 2
    assert message in capsys.readouterr().err
    assert not contents(tmp_path)


def test_the_gradients_by_hand_are_autograds():
    generator = torch.Generator().manual_seed(0)

    def random(*shape):
        return (0.3 * torch.randn(*shape, generator=generator, dtype=torch.float64)).requires_grad_()

    matrices = [random(5, 8), random(9, 8), random(9, 1)]
    inputs, target, weight = random(30, 4).detach(), random(30, 1).detach(), random(30, 1).detach().abs()

    def errors(activation):
        value = inputs
        for index, matrix in enumerate(matrices):
            value = (activation(value) if index else value) @ matrix[:-1] + matrix[-1]
        return value - target

    plain = [matrix.detach() for matrix in matrices]
    expected = torch.autograd.grad((weight * errors(torch.relu) ** 2 / 2).sum(), matrices)
    assert all(map(torch.allclose, paper_fit.gradients(plain, inputs, target, weight), expected))

    error = errors(lambda x: torch.where(x.abs() < 0.5, (x + 0.5) ** 2 / 2, x.relu()))
    cube = torch.where(error > 0, 1, fit.UNDER) * error.abs() ** 3 * fit.OUTPUT / fit.LARGE / 3
    expected = torch.autograd.grad((weight * (error**2 / 2 + cube)).sum(), matrices)
    batch = torch.cat([inputs, torch.ones(30, 1), target, weight], dim=1)[None]
    found = fit.gradients([matrix[None] for matrix in plain], batch)
    assert all(torch.allclose(stack[0], true, atol=1e-6) for stack, true in zip(found, expected, strict=True))
