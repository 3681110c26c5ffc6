"""The exact geometry of an arm with open fingers and held parts, against Pinocchio's and Coal's own."""

import coal
import numpy as np
import pinocchio as pin
import pytest
from triangles import Triangles, distance

from rmpcc_gen import Box, Capsule, Mesh, PointCloud, Sphere
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.grip import Grip, Held
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.solids import directions
from rmpcc_gen.robot.surfaces import triangle_model


@pytest.fixture(scope="module")
def panda():
    return Geometry(Robot(load_robot("panda")))


def test_a_parallel_gripper_is_found_in_the_description(panda):
    assert panda.fingers == (("panda_leftfinger", "panda_rightfinger"), 0, 0.08)
    assert Geometry(Robot(load_robot("ur5"))).fingers is None


@pytest.mark.parametrize("width", [0.03, 0.08])
def test_open_fingers_are_where_the_urdf_puts_them(panda, width):
    robot, rng = panda.robot, np.random.default_rng(0)
    opened, truth = panda.with_grip(Grip(width)), Triangles(robot, width)
    for centre in robot.tool_pose(robot.home).translation + rng.uniform(-0.08, 0.08, (60, 3)) * (1, 1, 0.1):
        expected = truth.distance(robot.home, coal.Sphere(0.002), pin.SE3(np.eye(3), centre))
        assert expected - 5e-4 < opened.clearance(robot.home, [Sphere(centre, 0.002)]) < expected + 1e-5


def test_a_held_box_moves_with_the_tool_and_adds_its_mass(panda):
    robot, rng = panda.robot, np.random.default_rng(1)
    pose = robot.tool_pose(robot.home) * pin.SE3(pin.rpy.rpyToMatrix(0.2, 0.1, 0.5), np.array([0.01, 0.05, 0.03]))
    held = Held(Box(pose.translation, (0.5, 0.02, 0.04), pin.SE3ToXYZQUAT(pose)[3:], name="bar"), robot.home, 0.8)
    holding, truth, bar = panda.with_grip(Grip(held=(held,))), Triangles(robot), coal.Box(0.5, 0.02, 0.04)
    index = len(holding.parts) - 1
    for q in rng.uniform(robot.lower, robot.upper, (20, robot.n)):
        now, centre = robot.tool_pose(q) * robot.tool_pose(robot.home).actInv(pose), rng.uniform(-1, 1, 3)
        expected = distance(bar, now, coal.Sphere(0.05), pin.SE3(np.eye(3), centre))
        assert holding.part_clearances(q, Sphere(centre, 0.05))[index] == pytest.approx(expected, abs=1e-5)
        to_arm = min(gap for (_, b), gap in holding.self_distances(q).items() if b == index)
        assert to_arm <= truth.distance(q, bar, now, last_joint=6) + 1e-5
        moved = held.at(robot, q)
        assert pin.XYZQUATToSE3([*moved.centre, *moved.orientation]).isApprox(now, 1e-9)
    assert pin.computeTotalMass(holding.robot.model) == pytest.approx(pin.computeTotalMass(robot.model) + 0.8)
    assert holding.with_grip(Grip()) is panda


def shapes_at(centre):
    ball = 0.05 * directions(3000) * (1, 2, 0.5)
    sheet = [(0, 0, 0), (0.1, 0, 0), (0, 0.1, 0)]
    return [
        Sphere(centre, 0.04, name="ball"),
        Capsule(centre, centre + 0.1, 0.01, name="rod"),
        PointCloud(ball, 0.002, centre, (0.6, 0, 0, 0.8), name="scan"),
        Mesh(sheet, [(0, 1, 2)], centre, (0, 0.6, 0, 0.8), name="sheet"),
    ]


@pytest.mark.parametrize("number", range(4))
def test_any_held_shape_is_enclosed_within_two_millimetres(panda, number):
    robot, rng = panda.robot, np.random.default_rng(2)
    held = Held(shapes_at(robot.tool_pose(robot.home).translation)[number], robot.home)
    holding, q = panda.with_grip(Grip(held=(held,))), robot.home + 0.3
    there = held.at(robot, q)
    for point in robot.tool_pose(q).translation + 0.25 * directions(12) + rng.normal(0, 0.01, (12, 3)):
        if isinstance(there, PointCloud):
            expected = np.linalg.norm(there.placed(there.points) - point, axis=1).min() - there.radius
        elif isinstance(there, Mesh):
            triangle = triangle_model(there.placed(there.vertices), there.triangles)
            expected = distance(triangle, pin.SE3.Identity(), coal.Sphere(1e-6), pin.SE3(np.eye(3), point))
        else:
            pose = pin.XYZQUATToSE3([*there._solid.centre, *there._solid.quaternion])
            expected = distance(there._exact(), pose, coal.Sphere(0), pin.SE3(np.eye(3), point))
        assert expected - 0.002 < holding.part_clearances(q, Sphere(point, 0))[-1] < expected + 1e-5
