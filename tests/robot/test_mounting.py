"""A robot's `mounting` is the same as a fixed joint above its URDF's root."""

import numpy as np
import pinocchio as pin
import pytest
from own_arm import urdf, write_arm

from rmpcc_gen import Sphere
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

WALL = (
    '<link name="cell"/><joint name="bolts" type="fixed"><parent link="cell"/><child link="link0"/>'
    '<origin xyz="0.2 0 1.5" rpy="0.1 1.57 0"/></joint></robot>'
)


def test_frames_distances_and_gravity_are_those_of_an_edited_urdf(tmp_path):
    keys = {"payload": {"mass": 2}, "shapes": {"plate": {"link": "link0", "sphere": 0.1, "position": [0.9, 0, 0]}}}
    mounting = {"position": [0.2, 0, 1.5], "rpy": [0.1, 1.57, 0]}
    mounted = Geometry(Robot(load_robot(write_arm(tmp_path / "key", mounting=mounting, **keys))))
    edited = Geometry(Robot(load_robot(write_arm(tmp_path / "urdf", urdf().replace("</robot>", WALL), **keys))))
    rng = np.random.default_rng(0)

    def figures(geometry, q, ball):
        robot = geometry.robot
        gravity = pin.computeGeneralizedGravity(robot.model, robot.data, q)
        return [*robot.tool_pose(q).np.ravel(), *gravity, *geometry.pair_distances(q), geometry.clearance(q, [ball])]

    for q in rng.uniform(-0.5, 0.5, (10, 6)):
        ball = Sphere(rng.uniform(0, 1.5, 3), 0.1)
        assert figures(mounted, q, ball) == pytest.approx(figures(edited, q, ball), abs=1e-5)
    assert mounted.robot.config.fingerprint() != load_robot(write_arm(tmp_path / "floor", **keys)).fingerprint()
