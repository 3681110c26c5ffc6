"""The plane across which the guard lets two overlapping hulls part, against Qhull's faces of their difference."""

from pathlib import Path

import numpy as np
import pytest
from probes import compiled_probe
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

VERTICES = 32


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    file = Path(__file__).with_name("parting_probe.c")
    return compiled_probe(file, ["distance/convex"], tmp_path_factory.mktemp("probe"))


def link(random):
    """Points on a cylinder, which may be long or flat, in any orientation."""
    angles = random.uniform(0, 2 * np.pi, VERTICES)
    radius, half_length = random.uniform(0.03, 0.08), random.uniform(0.01, 0.2)
    heights = half_length * random.choice([-1, 1], VERTICES)
    points = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), heights])
    return Rotation.random(random_state=random).apply(points)


def faces(one, other):
    return ConvexHull((one[:, None] - other).reshape(-1, 3))


@pytest.mark.parametrize("depth", [1e-5, 0.001, 0.005])
def test_it_is_the_one_across_which_they_overlap_least(probe, depth):
    random, excesses = np.random.default_rng(0), []
    for _ in range(150):
        one, other = link(random), link(random)
        difference = faces(one, other)
        face = random.integers(len(difference.simplices))
        point = random.dirichlet(np.ones(3)) @ difference.points[difference.simplices[face]]
        other = other + point - depth * difference.equations[face, :3]
        points, normal = np.array([one.T, other.T], dtype=np.float32, order="C"), np.zeros(3)
        probe.parting_normal(points.ctypes, normal.ctypes)
        least = -faces(one, other).equations[:, 3].max()
        excesses.append((other @ normal).max() - (one @ normal).min() - least)
    assert np.quantile(excesses, 0.9) < 2e-4
    assert max(excesses) < 0.005  # a descent can end at a face beside the best one
