"""Exact distances, against Pinocchio's own loader of meshes and SRDF, and against sums done by hand."""

import math

import coal
import numpy as np
import pinocchio as pin
import pytest
from own_arm import FORK, write_arm

from rmpcc_gen.obstacles import Box, Capsule, Plane, Sphere
from rmpcc_gen.robot.chain import Chain, distances
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot


def geometry_of(robot):
    return Geometry(Robot(load_robot(robot)))


def names(geometry):
    return {(geometry.parts[a].name, geometry.parts[b].name) for a, b in geometry.pairs}


def pinocchios(name, robot):
    model = pin.buildModelFromUrdf(str(robot.urdf))
    shapes = pin.buildGeomFromUrdf(model, str(robot.urdf), pin.COLLISION, package_dirs=[str(robot.urdf.parents[4])])
    for item in shapes.geometryObjects:
        if isinstance(item.geometry, coal.BVHModelBase):
            item.geometry.buildConvexHull(True, "Qt")
            item.geometry = item.geometry.convex
    shapes.addAllCollisionPairs()
    pin.removeCollisionPairs(model, shapes, str(robot.config.file(robot.config.srdf, "srdf")))
    links = list(range(shapes.ngeoms))
    if name != "ur5":
        shapes.addCollisionPair(pin.CollisionPair(*map(shapes.getGeometryId, ("panda_link5_0", "panda_hand_0"))))
    for label, shape in robot.config.shapes.items():
        where = pin.SE3(np.eye(3), np.array(shape.position))
        mount = shapes.addGeometryObject(pin.GeometryObject(label, 0, where, coal.Box(*shape.box)))
        for link in links:
            if shapes.geometryObjects[link].parentJoint >= 3:
                shapes.addCollisionPair(pin.CollisionPair(link, mount))
    return model, shapes, links


@pytest.mark.parametrize("name", ["panda", "panda_on_base", "ur5"])
def test_distances_are_those_of_pinocchios_own_model(name):
    geometry, rng = geometry_of(name), np.random.default_rng(2)
    robot = geometry.robot
    model, shapes, links = pinocchios(name, robot)
    data, placed = model.createData(), shapes.createData()
    for q in rng.uniform(robot.lower, robot.upper, (150, robot.n)):
        nearest = pin.computeDistances(model, data, shapes, placed, np.r_[q, np.zeros(model.nq - robot.n)])
        expected = placed.distanceResults[nearest].min_distance
        assert geometry.pair_distances(q).min() == pytest.approx(expected, abs=1e-5)
        close = [distance for distance in geometry.close_distances(q) if distance < 0.003]
        assert geometry.self_distance(q) == pytest.approx(min([expected, *close]), abs=1e-5)

        balls = [Sphere(tuple(rng.uniform(-0.7, 0.7, 3)), 0.1) for _ in range(2)]
        expected = min(
            coal.distance(
                shapes.geometryObjects[link].geometry,
                coal.Transform3s(placed.oMg[link].rotation, placed.oMg[link].translation),
                coal.Sphere(ball.radius),
                coal.Transform3s(np.array(ball.centre)),
                coal.DistanceRequest(),
                coal.DistanceResult(),
            )
            for link in links
            for ball in balls
        )
        assert geometry.clearance(q, balls) == pytest.approx(expected, abs=1e-5)
        assert min(geometry.part_clearances(q, ball).min() for ball in balls) == pytest.approx(expected, abs=1e-5)


def test_the_pandas_hand_is_kept_from_link_5():
    assert ("panda_link5", "panda_hand") in names(geometry_of("panda"))


@pytest.mark.parametrize(
    ("obstacle", "expected"),
    [
        (Sphere((0, 0, -0.5), 0.1), 0.35),
        (Box((0, 0, -0.5), (0.2, 0.2, 0.4)), 0.25),
        (Box((0, 0, -0.5), (0.2, 0.2, 0.2), (math.sin(math.pi / 8), 0, 0, math.cos(math.pi / 8))), 0.45 - 0.02**0.5),
        (Capsule((0, -1, -0.3), (0, 1, -0.3), 0.05), 0.2),
        (Plane((0, 0, -0.2), (0, 0, 1)), 0.15),
        (Plane((0, 0, -0.04), (0, 0, 1)), -0.01),
    ],
)
def test_clearance_below_the_rail(tmp_path, obstacle, expected):
    geometry = geometry_of(write_arm(tmp_path))
    assert geometry.clearance(geometry.robot.home, [obstacle]) == pytest.approx(expected, abs=1e-6)


def test_what_was_not_measured_has_no_distance():
    geometry = geometry_of("ur5")
    assert math.isnan(geometry.self_distance([math.nan] * 6))
    assert math.isnan(geometry.clearance([math.nan] * 6, [Sphere((1, 1, 1), 0.1)]))
    assert geometry.clearance(geometry.robot.home, []) == math.inf


def test_obstacles_may_touch_a_mount():
    ball = [Sphere((-0.55, 0, 0.35), 0.05)]
    panda, on_base = geometry_of("panda"), geometry_of("panda_on_base")
    assert on_base.clearance(panda.robot.home, ball) == panda.clearance(panda.robot.home, ball) > 0.3


def test_pieces_follow_a_hollow_and_still_enclose_the_mesh(tmp_path):
    def clearances(geometry, millimetres):
        pose = geometry.placements(geometry.robot.home)[6]
        return [geometry.clearance(geometry.robot.home, [Sphere(tuple(pose.act(p / 1e3)), 1e-3)]) for p in millimetres]

    between = np.array([[0.0, 0, 120]])
    assert clearances(geometry_of(write_arm(tmp_path)), between)[0] < 0
    split = geometry_of(write_arm(tmp_path, pieces={"link6": 4}))
    assert 0.06 < clearances(split, between)[0] <= 0.079 + 1e-6
    signs = np.sign(np.random.default_rng(3).normal(size=(30, 3))) * np.random.default_rng(4).uniform(0, 1, (30, 3))
    for centre, size in FORK:
        assert max(clearances(split, centre + signs * size / 2)) <= -1e-3 + 1e-6


def test_a_locked_joint_holds_its_link_where_it_was_told(tmp_path):
    joint, placement = geometry_of(write_arm(tmp_path)).robot.link("finger")
    assert (joint, *placement.translation) == pytest.approx((6, 0, 0.02, 0))


def test_a_torch_in_place_of_the_hand(tmp_path):
    (file := tmp_path / "torch.yaml").write_text(
        "extends: panda\n"
        "without: [panda_hand, panda_leftfinger, panda_rightfinger]\n"
        "tool: {frame: panda_link8, position: [0, 0, 0.3]}\n"
        "shapes: {torch: {link: panda_link8, cylinder: {radius: 0.02, length: 0.3}, position: [0, 0, 0.15]}}\n"
    )
    geometry = geometry_of(file)
    assert {("panda_link0", "torch"), ("panda_link1", "torch")} <= names(geometry)
    assert not any("panda_hand" in pair for pair in names(geometry))
    tip = geometry.robot.tool_pose(geometry.robot.home).translation
    assert geometry.clearance(geometry.robot.home, [Plane((0, 0, 0), (0, 0, 1)), Sphere(tuple(tip), 0.01)]) < 0
    below = Sphere(tuple(tip - (0, 0, 0.1)), 0.01)
    assert geometry.clearance(geometry.robot.home, [below]) == pytest.approx(0.09, abs=1e-5)


def test_pairs_are_added_and_ignored(tmp_path):
    assert ("link0", "link3") in names(geometry_of(write_arm(tmp_path)))
    assert ("link0", "link3") not in names(geometry_of(write_arm(tmp_path, pairs={"ignore": [["link3", "link0"]]})))


def test_the_proof_that_parts_stay_apart_agrees_with_sampling():
    geometry = geometry_of("panda_on_base")
    parts = {part.name: part.solids for part in geometry.parts}
    chain, a, b = Chain(geometry.robot, 0, 3), parts["deck"], parts["panda_link3"]
    least = distances(a, b, *chain.poses(chain.sample(np.random.default_rng(5), 20_000))).min()
    assert chain.stays_apart(a, b, least - 0.03)
    assert not chain.stays_apart(a, b, least + 0.001)
