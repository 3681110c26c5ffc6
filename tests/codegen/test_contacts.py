"""Distances that start from the last pose's simplex, against SciPy's nearest point of the two solids' difference."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from probes import compiled_probe
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

HULLS, VERTICES, POSES = 3, 32, 10
SIGNS = np.array(list(itertools.product((-1, 1), repeat=3)))


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    sources = ["distance/convex", "distance/elements", "distance/walk"]
    return compiled_probe(Path(__file__).with_name("contact_probe.c"), sources, tmp_path_factory.mktemp("probe"))


def shortest_way(one, other):
    """Shares of the differences that add up to 1 are those of any sum, scaled."""
    differences = (one[:, None] - other).reshape(-1, 3)
    shares, _ = nnls(np.vstack([differences.T, np.ones(len(differences))]), np.array([0, 0, 0, 1.0]), maxiter=10_000)
    return shares @ differences / shares.sum()


def passing_box(random, sides):
    """It turns, and shrinks or grows as a capsule does that swings."""
    times = np.linspace(0, 1, POSES)[:, None]
    centres = random.normal(0, 0.15, 3) + times * random.normal(0, 0.1, 3)
    turns = Rotation.from_rotvec(times * random.normal(0, 0.3, 3)) * Rotation.random(random_state=random)
    halves = sides * random.uniform(0.02, 0.15, 3) * (1 + times * random.uniform(-0.9, 0.9))
    return np.column_stack([centres, turns.inv().as_matrix().reshape(-1, 9), halves])


def followed(probe, hulls, boxes):
    centres = hulls.mean(axis=1, dtype=float)
    spheres = np.column_stack([centres, np.linalg.norm(hulls - centres[:, None], axis=2).max(axis=1) + 1e-6])
    points, found = np.ascontiguousarray(hulls.transpose(0, 2, 1)), np.zeros((len(boxes), 5))
    probe.follow_box(points.ctypes, spheres.ctypes, boxes.ctypes, len(boxes), found.ctypes)
    return found


@pytest.mark.parametrize("sides", [(1, 1, 1), (0, 0, 1)], ids=["box", "segment"])
def test_each_pose_has_its_true_distance_for_less_work(probe, sides):
    random, warm_work, cold_work = np.random.default_rng(0), 0, 0
    for _ in range(40):
        hulls = (random.normal(0, 0.04, (HULLS, 1, 3)) + random.normal(0, 0.02, (HULLS, VERTICES, 3))).astype("f4")
        boxes = passing_box(random, np.array(sides))
        for box, found in zip(boxes, followed(probe, hulls, boxes), strict=True):
            corners = box[:3] + (SIGNS * box[12:]) @ box[3:12].reshape(3, 3)
            way = min((shortest_way(hull, corners) for hull in hulls), key=np.linalg.norm)
            distance = np.linalg.norm(way)
            assert max(found[0], 0) == pytest.approx(distance, abs=1e-5)
            if distance > 0.005:
                assert found[1:4] == pytest.approx(way / distance, abs=0.03)
                warm_work += found[4]
                cold_work += followed(probe, hulls, box[None])[0, 4]
    assert warm_work < 0.7 * cold_work
