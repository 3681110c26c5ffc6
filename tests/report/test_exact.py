"""The distances of `robot/exact/`, against Coal measuring every pair and every element."""

import coal
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rmpcc_gen import Box, Capsule, Mesh, Plane, PointCloud, Sphere
from rmpcc_gen.report.distances import Distances
from rmpcc_gen.robot import surfaces
from rmpcc_gen.robot.chain import transform
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.run.folder import SURFACES
from rmpcc_gen.run.history import USUAL, History
from rmpcc_gen.run.log import Changes
from rmpcc_gen.run.surfaces import SurfaceWriter

ROUND_TOOL = """
extends: panda
shapes:
  cup: {link: panda_hand, cylinder: {radius: 0.04, length: 0.1}, position: [0, 0, 0.18], rpy: [0.3, 0, 0]}
  knob: {link: panda_link4, sphere: 0.04, position: [0, 0, 0.12]}
padding: {panda_link5: 0.004}
"""


@pytest.fixture(scope="module")
def geometry(tmp_path_factory):
    file = tmp_path_factory.mktemp("robot") / "round.yaml"
    file.write_text(ROUND_TOOL)
    return Geometry(Robot(load_robot(file)))


def wandering(robot, rows, seed):
    """Smooth stretches between random postures, with a jump from each to the next."""
    random = np.random.default_rng(seed)
    starts = random.uniform(robot.lower, robot.upper, (rows // 10, 1, robot.n))
    return (starts + np.arange(10)[:, None] * random.normal(0, 0.01, starts.shape)).reshape(-1, robot.n)


def logged(folder, cells):
    changes = Changes(folder / "obstacles.jsonl", SurfaceWriter(folder / SURFACES))
    for row, obstacles in enumerate(cells):
        changes.add(row, obstacles)
    changes.flush()
    return History(folder / "obstacles.jsonl", len(cells))


def clearances(geometry, q, history, batch=37):
    distances, found = Distances(geometry, q), []
    for start in range(0, len(q), batch):
        rows = range(len(q))[start : start + batch]
        found.append(distances.clearances(history, rows, Frames(geometry.robot, q[rows]), history.margins))
    return np.hstack(found)


def test_the_self_distance_in_any_posture(geometry):
    q = wandering(geometry.robot, 600, 0)
    found = Distances(geometry, q).self_distances(range(len(q)), Frames(geometry.robot, q))
    assert found == pytest.approx([geometry.self_distance(row) for row in q], abs=3e-6)
    assert found.min() < 0 and np.median(found) > 0


def test_the_clearance_from_every_convex_shape_by_its_margin(geometry, tmp_path):
    random, q = np.random.default_rng(1), wandering(geometry.robot, 400, 2)

    def any_shape():
        place, size, turn = random.uniform(-1, 1.2, 3), random.uniform(0, 0.3, 3), random.normal(size=4)
        marks = random.choice([{}, {}, {"margin": 0.05}, {"may_touch": ("cup", "panda_link7")}])
        shapes = [
            Sphere(place, size[0], **marks),
            Box(place, size, turn, **marks),
            Box(3 * place, (20, 0, 20), turn, **marks),
            Capsule(place, place + size, 0.03, **marks),
            Plane(-turn[:3] / np.linalg.norm(turn[:3]), turn[:3], **marks),
            Sphere(place, 0.1, velocity=(np.nan, 0, 0), **marks),
        ]
        return shapes[random.integers(len(shapes))]

    cells = [[any_shape() for _ in range(3)]]
    while len(cells) < len(q):
        kept = [each if random.random() < 0.9 else any_shape() for each in cells[-1]]
        cells.append([*kept, any_shape()][: len(kept) + random.choice([-1, 0, 0, 0, 1 if len(kept) < 5 else 0])])
    history = logged(tmp_path, cells)
    assert history.margins == [USUAL, 0.05]
    for margin, found in zip((None, 0.05), clearances(geometry, q, history), strict=True):
        chosen = [[each for each in cell if each.margin == margin and np.isfinite(each.velocity[0])] for cell in cells]
        assert found == pytest.approx(list(map(geometry.clearance, q, chosen)), abs=3e-6)
        assert (found < 0).sum() > 10 and (np.isfinite(found) & (found > 0)).sum() > 50


def by_coal(geometry, q, shapes, where):
    poses, request = geometry.placements(q), coal.DistanceRequest()
    return min(
        coal.distance(solid.shape, transform(poses[part.joint] * solid.placement), shape, place, request, result)
        - part.padding
        for part in geometry.parts
        for solid in part.solids
        for shape, place, result in zip(shapes, where, iter(coal.DistanceResult, None), strict=False)
    )


def test_the_clearance_from_a_mesh(geometry, tmp_path):
    """Small triangles among slivers, with some that are specks and many that are the same."""
    random, q = np.random.default_rng(3), wandering(geometry.robot, 60, 4)
    sizes = random.choice([1e-5, 0.01, 0.01, 0.05], (1500, 1, 1))
    corners = random.uniform(-0.3, 0.3, (1500, 1, 3)) + sizes * random.normal(size=(1500, 3, 3))
    corners[:200], corners[200:210, 0] = corners[0], -corners[200:210, 1]
    turn, place = Rotation.random(random_state=5), np.array([0.6, 0.3, 0.7])
    mesh = Mesh(corners.reshape(-1, 3), np.arange(4500).reshape(-1, 3), place, turn.as_quat())
    model, where = surfaces.triangle_model(mesh.vertices, mesh.triangles), coal.Transform3s(turn.as_matrix(), place)
    wanted = np.array([by_coal(geometry, row, [model], [where]) for row in q])
    apart = wanted > 0
    for found in (
        clearances(geometry, q, logged(tmp_path, [[mesh]] * len(q)))[0],
        [geometry.clearance(row, [mesh]) for row in q],
    ):
        assert np.array(found)[apart] == pytest.approx(wanted[apart], abs=3e-6)
        assert (np.array(found)[~apart] <= 0).all()
    assert 5 < apart.sum() < len(q) - 5


def test_the_clearance_and_the_depth_in_a_cloud(geometry, tmp_path):
    random, q = np.random.default_rng(6), wandering(geometry.robot, 100, 7)[::5]
    cloud = PointCloud(np.repeat(random.uniform(-0.3, 0.3, (150, 3)), 9, axis=0), 0.005, (0.5, 0.3, 0.7), (0, 1, 0, 1))
    places = [coal.Transform3s(point) for point in cloud.placed(cloud.points[::9].astype(float))]
    wanted = np.array([by_coal(geometry, row, [coal.Sphere(0.005)] * len(places), places) for row in q])
    assert clearances(geometry, q, logged(tmp_path, [[cloud]] * len(q)))[0] == pytest.approx(wanted, abs=1e-5)
    assert wanted.min() < -0.01 and wanted.max() > 0.01
