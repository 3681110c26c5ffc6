"""What a mask hides is never used, and a blind cloud stays blind."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from rmpcc_gen import DepthCamera, InputError, Mesh, PointCloud, ToolPath

POINTS = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1)])
ONE_HIDDEN = np.ma.masked_array(POINTS, [(0, 0, 0), (0, 1, 0), (0, 0, 0)])


@pytest.mark.parametrize("points", [ONE_HIDDEN, 1.0 * ONE_HIDDEN, list(ONE_HIDDEN), ONE_HIDDEN[None]])
def test_a_masked_point_is_left_out(points):
    assert PointCloud(points).points.tolist() == [[1, 0, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Mesh(ONE_HIDDEN, [(0, 1, 2)]),
        lambda: Mesh(POINTS, np.ma.masked_equal([(0, 1, 2)], 2)),
        lambda: ToolPath(ONE_HIDDEN),
        lambda: ToolPath(POINTS, np.ma.masked_array(np.eye(4)[:3], np.eye(4)[1:])),
        lambda: ToolPath(POINTS, outputs=ONE_HIDDEN[1]),
    ],
)
def test_a_mesh_or_a_path_with_a_masked_value_is_refused(make):
    with pytest.raises(InputError, match=r"masked|finite"):
        make()


@pytest.mark.parametrize("points", [np.full((2, 3), np.nan), np.ma.masked_array(POINTS, True)])
def test_a_blind_cloud_stays_blind(points):
    blind = PointCloud(points)
    for cloud in (blind, pickle.loads(pickle.dumps(blind)), dataclasses.replace(PointCloud(POINTS), radius=math.nan)):
        for changes in ({"radius": 0.01}, {"age": 0.1}, {"points": cloud.points[::2], "radius": 0}):
            assert math.isnan(dataclasses.replace(cloud, **changes).radius)
    assert dataclasses.replace(PointCloud([]), radius=0.01).radius == 0.01


def test_a_masked_joint_is_a_failed_measurement(load):
    controller = load("panda")
    assert controller.step(np.ma.masked_array(controller.robot.home, False)).status != "stopping"
    assert controller.step(np.ma.masked_array(controller.robot.home, np.arange(7) == 2)).status == "stopping"


def test_a_masked_pixel_has_no_depth(load):
    camera = DepthCamera("panda", position=(0, 1, 1), orientation=(1, 0, 0, 0), intrinsics=(200, 200, 31.5, 23.5))
    home, depth = load("panda").robot.home, np.full((48, 64), 1000, np.uint16)
    depth[10:30, 20:40] = 700
    camera.obstacles(0, home)
    camera.take(np.ma.masked_equal(depth, 700), 0)
    (cloud,) = camera.obstacles(0.01, home)
    assert len(cloud.points) and np.abs(cloud.points[:, 2]).max() < 0.01
    camera.take(np.ma.masked_array(depth, True), 0.01)
    assert math.isnan(camera.obstacles(0.02, home)[0].radius)
    with pytest.raises(TypeError, match="DepthCamera cannot be copied"):
        pickle.dumps(camera)
