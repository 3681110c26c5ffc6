"""The shipped networks against Coal, in postures of the whole arm that neither training nor calibration drew."""

import json
from functools import cache

import casadi as ca
import numpy as np
import pytest
import torch

from rmpcc_gen import locations
from rmpcc_gen.distance import store
from rmpcc_gen.distance.calibrate import ALLOWANCE, calibrate
from rmpcc_gen.distance.encodings import decode, encode
from rmpcc_gen.distance.module import torch_module
from rmpcc_gen.obstacles import Sphere
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

SHIPPED = [(name, "default") for name in ("panda", "panda_on_base", "fr3", "ur5", "ur5_torch")]
SHIPPED += [(name, "paper") for name in ("panda", "panda_on_base", "fr3")]
DISTINCT = pytest.mark.parametrize("name", ["panda_on_base", "ur5"])  # the others' networks are among these


@cache
def loaded(name, family="default"):
    robot = Robot(load_robot(name))
    geometry = Geometry(robot)
    return geometry, store.load_networks(robot, geometry, family)


def of_kind(name, kind):
    geometry, networks = loaded(name, "paper" if kind.startswith("paper") else "default")
    return geometry, [network for network in networks if network.kind == kind]


def postures(geometry, count, seed=0):
    return np.random.default_rng(seed).uniform(geometry.robot.lower, geometry.robot.upper, (count, geometry.robot.n))


def pair_inputs(geometry, network, frames):
    """From the joints' homogeneous poses (postures, joints, 4, 4)."""
    a, b = (geometry.parts[index].joint for index in network.parts)
    return (np.linalg.inv(frames[:, a]) @ frames[:, b])[:, :3].transpose(0, 2, 1).reshape(-1, 12)


def frames_at(geometry, qs):
    return np.array([[pose.homogeneous for pose in geometry.placements(q)] for q in qs])


def point_truth(geometry, network, points):
    q, (index,) = geometry.robot.home, network.parts
    pose = geometry.placements(q)[geometry.parts[index].joint]
    return np.array([geometry.part_clearances(q, Sphere(tuple(pose.act(p)), 1e-3))[index] + 1e-3 for p in points])


def round_part(geometry, network, reaches, seed=1):
    rng, vertices = np.random.default_rng(seed), np.concatenate(geometry.parts[network.parts[0]].hulls)
    directions = rng.normal(size=(len(reaches), 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return rng.choice(vertices, len(reaches)) + directions * reaches[:, None]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_every_file_belongs_to_a_shipped_robot_and_is_listed():
    listed = set()
    for name, family in SHIPPED:
        geometry, networks = loaded(name, family)
        files = store.network_files(geometry.robot.config, family)
        assert sum(file.suffix == ".safetensors" for file in files) == len(networks) > 0
        listed |= set(files)
    assert listed == {file for file in locations.NETWORKS.iterdir() if file.is_file()}


def test_the_cards_meet_the_targets():
    for kind, most in (("point", 2.0), ("pair", 5.0)):
        for file in locations.NETWORKS.glob(f"{kind}-*.json"):
            card = json.loads(file.read_text())
            assert "needless" in card or card["held_out"]["rmse_within_5_cm_mm"] <= most, card["name"]


@DISTINCT
def test_distance_to_a_sphere_of_any_size(name):
    geometry, networks = of_kind(name, "point")
    assert len(networks) == sum(part.joint > 0 for part in geometry.parts)
    for network in networks:
        points = round_part(geometry, network, np.geomspace(0.01, 100, 900))
        truth = point_truth(geometry, network, points)
        errors = network(points)[:, 0] - truth
        for nearest, furthest in ((0, 0.05), (0.05, 0.3), (0.3, 1), (1, 100)):
            assert rms(errors[(nearest < truth) & (truth < furthest)]) < 0.002, network.name
        assert errors[truth > 0].max() <= network.over_estimate[0] < 0.006, network.name


@DISTINCT
def test_a_point_inside_a_link_reads_as_inside(name):
    geometry, networks = of_kind(name, "point")
    for network in networks:
        hull = geometry.parts[network.parts[0]].hulls[0]
        points = np.random.default_rng(2).dirichlet(np.full(len(hull), 3 / len(hull)), 200) @ hull
        truth, found = point_truth(geometry, network, points), network(points)[:, 0]
        assert np.abs(found - truth).max() < 0.015, network.name
        assert np.all(found[truth < -0.005] < 0), network.name


@DISTINCT
def test_a_points_gradient_is_the_true_normal(name):
    geometry, networks = of_kind(name, "point")
    for network in networks:
        points = round_part(geometry, network, np.linspace(0.1, 0.5, 60))
        points = points[point_truth(geometry, network, points) > 0.02]
        x = torch.tensor(points, dtype=torch.float32, requires_grad=True)
        torch_module(network)(x).sum().backward()
        ends = [[point_truth(geometry, network, points + s * d) for d in 1e-3 * np.eye(3)] for s in (1, -1)]
        normals = np.subtract(*ends).T / 2e-3
        assert rms(np.linalg.norm(x.grad.numpy() - normals, axis=1)) < 0.1, network.name


@DISTINCT
def test_self_distance_of_each_pair(name):
    geometry, networks = of_kind(name, "pair")
    qs = postures(geometry, 12_000)
    frames, truths = frames_at(geometry, qs), np.array([geometry.pair_distances(q) for q in qs])
    for network in networks:
        truth = truths[:, geometry.pairs.index(network.parts)]
        found = network(pair_inputs(geometry, network, frames))[:, 0]
        errors, near = found - truth, (truth >= 0) & (truth <= 0.05)
        assert rms(errors[near]) < 0.005, network.name
        assert errors[near].max() <= network.over_estimate[0] < 0.015, network.name
        assert np.all(found[truth < 0] < network.over_estimate[0]), network.name
        assert np.all(np.abs(errors[truth > 0.05]) < 0.02 + 0.1 * truth[truth > 0.05]), network.name
    for index, pair in enumerate(geometry.pairs):
        if pair not in [network.parts for network in networks]:
            assert truths[:, index].min() > 0.06 or np.ptp(truths[:, index]) < 0.003


@pytest.mark.parametrize("name", ["panda", "panda_on_base"])
def test_the_papers_self_network_is_as_good_as_the_papers(name):
    geometry, (network,) = of_kind(name, "paper_self")
    assert [weights.shape for weights, _ in network.layers] == [(256, 21), (64, 256), (1, 64)]
    qs = postures(geometry, 2000)
    truth = np.array([geometry.self_distance(q) for q in qs])
    errors = network(qs)[:, 0] - truth
    assert rms(errors) < 0.0309
    assert rms(errors[(truth >= 0) & (truth <= 0.05)]) < 0.0124


def test_the_papers_obstacle_network_gives_each_links_distance():
    geometry, (network,) = of_kind("panda_on_base", "paper_obstacle")
    assert [weights.shape for weights, _ in network.layers] == [(256, 30), *[(256, 256)] * 3, (9, 256)]
    qs, points = postures(geometry, 500), np.random.default_rng(3).uniform((-0.8, -0.8, 0), (0.8, 0.8, 1), (500, 3))
    truth = np.array([geometry.part_clearances(q, Sphere(tuple(p), 0.1)) for q, p in zip(qs, points, strict=True)])
    assert rms(network(np.hstack([qs, points])) - 0.1 - truth[:, network.parts]) < 0.015
    assert network(np.hstack([qs, points + np.array([10, 0, 0])])).min() > 7


@pytest.mark.parametrize("kind", ["point", "pair", "paper_self", "paper_obstacle"])
def test_numpy_torch_and_casadi_agree_in_value_and_gradient(kind):
    geometry, (network, *_) = of_kind("panda_on_base", kind)
    qs, points = postures(geometry, 8), np.random.default_rng(4).normal(0, 0.4, (8, 3))
    inputs = {"point": points, "paper_self": qs, "paper_obstacle": np.hstack([qs, 3 * points])}.get(kind)
    inputs = pair_inputs(geometry, network, frames_at(geometry, qs)) if inputs is None else inputs
    module = torch_module(network).double()

    x, y = ca.SX.sym("x", network.inputs), ca.SX.sym("y", len(network.over_estimate))
    features, decoded = ca.Function("e", [x], [encode(network, x)]), ca.Function("d", [x, y], [decode(network, x, y)])
    for row in inputs:
        value = np.ravel(features(row))
        for weights, biases in network.layers[:-1]:
            value = weights @ value + biases
            knee = np.abs(value) < 0.5 * (network.activation == "smooth_relu")
            value = np.where(knee, (value + 0.5) ** 2 / 2, np.maximum(value, 0))
        expected = np.ravel(decoded(row, network.layers[-1][0] @ value + network.layers[-1][1]))
        assert network(row[None])[0] == pytest.approx(expected, abs=1e-9)
        assert module(torch.tensor(row)).numpy() == pytest.approx(expected, abs=1e-9)

        steps = 1e-7 * np.eye(len(row))
        slopes = (network(row + steps) - network(row - steps)).T / 2e-7
        assert torch.autograd.functional.jacobian(module, torch.tensor(row)).numpy() == pytest.approx(slopes, abs=1e-4)


@pytest.mark.slow
def test_a_second_search_finds_little_more_than_the_margin():
    excesses = {"pair": [], "point": []}
    for name in ("panda_on_base", "ur5"):
        geometry, _ = loaded(name)
        for subject in store.subjects_of(geometry, "default"):
            _, network = store.read(geometry.robot.config, subject)
            if network:
                found = calibrate(subject, network, np.random.default_rng(2027))[0] / ALLOWANCE
                excesses[subject.kind].append(1e3 * (found - network.over_estimate).max())
    for kind, each in excesses.items():
        print(
            f"{kind}: {np.count_nonzero(np.greater(each, 0))} of {len(each)} exceed it, by {max(each):.2f} mm at most"
        )
    assert max(excesses["pair"]) < 5 and max(excesses["point"]) < 1  # of margins of 13 mm, with the reserve
