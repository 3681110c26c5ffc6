"""The balls that rank refuges, against Coal's distance to the part itself."""

import coal
import numpy as np
import pytest

from rmpcc_gen.codegen.outlines import fit_balls
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.meshes import convex_hull
from rmpcc_gen.robot.model import Robot


def exact(hulls, point):
    here, there, request = coal.Transform3s(), coal.Transform3s(np.eye(3), point), coal.DistanceRequest()
    return 0.001 + min(
        coal.distance(hull, here, coal.Sphere(0.001), there, request, coal.DistanceResult()) for hull in hulls
    )


@pytest.mark.parametrize("robot", ["panda", "ur5"])
def test_the_balls_give_each_parts_distance_within_a_centimetre(robot):
    random = np.random.default_rng(1)
    for part in Geometry(Robot(load_robot(robot))).parts[2:]:
        balls, hulls, vertices = fit_balls(part.hulls), list(map(convex_hull, part.hulls)), np.vstack(part.hulls)
        points = random.uniform(vertices.min(axis=0) - 0.1, vertices.max(axis=0) + 0.1, (300, 3))
        distances = np.array([exact(hulls, point) for point in points])
        guesses = np.min([np.linalg.norm(points - centre, axis=1) - radius for centre, radius in balls], axis=0)
        errors = (guesses - distances)[(distances > 0.03) & (distances < 0.12)]
        assert abs(errors.mean()) < 0.003, part.name
        assert errors.std() < 0.01, part.name


def test_a_flat_part_is_covered():
    plate = np.array([[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0], [0.1, 0.1, 0]])
    above = np.array([0.05, 0.05, 0.08])
    nearest = min(np.linalg.norm(above - centre) - radius for centre, radius in fit_balls([plate]))
    assert 0.04 < nearest < 0.08
