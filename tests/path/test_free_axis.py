"""With a free axis, a spin about the tool's z axis costs no length."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rmpcc_gen import ToolPath
from rmpcc_gen.path.spline import RADIUS, WIDTH

DOWN = Rotation.from_quat([1, 0, 0, 0])
Z = [0, 0, 1]
ROUND = np.linspace(0, 2 * np.pi, 37)
PIPE = 0.025 * np.c_[np.cos(ROUND), np.sin(ROUND), 0 * ROUND]
TORCH = Rotation.from_euler("yz", np.c_[np.full(37, np.radians(30)), ROUND]) * DOWN  # tilted 30° towards the pipe


def spun(angles):
    return Rotation.from_rotvec(np.outer(angles, Z))


@pytest.mark.parametrize("kind", ["smooth", "paper"])
@pytest.mark.parametrize("name", ["free_axis_spin_dwell", "free_axis_false_summary"])
def test_the_length_is_that_of_the_travel(case, name, kind):
    path = case(name).path
    travel = np.linalg.norm(np.diff(path.positions, axis=0), axis=1).sum()
    spline = path.spline(kind, free_axis=True)
    assert path.length == pytest.approx(travel, rel=1e-3)
    assert spline.lap == pytest.approx(travel, rel=1e-3)
    assert spline.table.shape[1] == WIDTH == 32
    assert spline.table[:, RADIUS].min() > 1 or kind == "paper"


def test_the_spline_is_the_same_whatever_the_spin():
    spins = spun(np.r_[0, np.random.default_rng(0).uniform(-3, 3, 36)])
    plain, spinning = (ToolPath(PIPE, turns.as_quat()).spline(free_axis=True) for turns in (TORCH, TORCH * spins))
    assert spinning.table == pytest.approx(plain.table, abs=1e-6)
    assert plain.lap == pytest.approx(0.1 * 2 * np.pi * np.sin(np.radians(30)), rel=2e-3)
    axes = Rotation.from_quat(plain.poses(np.linspace(0, plain.lap, 37))[1]).apply(Z)
    assert axes == pytest.approx(TORCH.apply(Z), abs=1e-3)


def test_normals_give_smooth_quaternions_with_no_twist(read):
    rows = "\n".join(",".join(map(str, row)) for row in np.c_[PIPE, -TORCH.apply(Z)])
    path = read(f"x,y,z,nx,ny,nz\n{rows}")
    turns = Rotation.from_quat(path.poses(np.linspace(0, path.length, 500))[1])
    steps = (turns[:-1].inv() * turns[1:]).as_rotvec()
    assert np.abs(steps[:, 2]).sum() < 0.01 * np.linalg.norm(steps, axis=1).sum()
    assert path.spline(free_axis=True) is path.spline()


@pytest.mark.parametrize("own", [False, True])
def test_laps_join_though_the_tool_comes_back_spun(own):
    spline = ToolPath(PIPE, TORCH.as_quat(), laps=3, free_axis=own).spline(free_axis=True)
    before, after = Rotation.from_quat(spline.poses(spline.lap + np.array([-1e-6, 1e-6]))[1])
    assert (before.inv() * after).magnitude() < 1e-4
    axes = Rotation.from_quat(spline.poses(np.linspace(spline.lap, 2 * spline.lap, 37))[1]).apply(Z)
    assert axes == pytest.approx(TORCH.apply(Z), abs=1e-3)


@pytest.mark.parametrize("options", [{}, {"laps": 2}, {"interpolation": "linear"}, {"free_axis": True}])
@pytest.mark.parametrize("kind", ["smooth", "paper"])
def test_a_path_that_is_only_a_spin_stands_still(kind, options):
    quaternions = (DOWN * spun(ROUND)).as_quat().round(6)
    spline = ToolPath([[0.5, 0, 0.4]] * 37, quaternions, dwells=0.5, **options).spline(kind, free_axis=True)
    assert 0 < spline.lap <= 1e-5
    positions, quaternions = spline.poses(np.array([0, spline.lap]))
    assert positions == pytest.approx(np.array([[0.5, 0, 0.4]] * 2))
    assert Rotation.from_quat(quaternions).apply(Z) == pytest.approx(np.array([[0, 0, -1]] * 2))
    assert spline.process[:, 3].sum() == pytest.approx(18.5)


def test_a_relative_path_keeps_its_spin_until_it_is_anchored():
    """Its turn about the vertical is a spin for a tool that starts upright, and a tilt for one that starts level."""
    path = ToolPath([[0, 0, 0], [0.01, 0, 0]], spun([0, 1]).as_quat(), relative=True)
    assert path.spline(free_axis=True).lap == pytest.approx(0.1)
    for start, length in ((DOWN, 0.01), (Rotation.from_euler("y", np.pi / 2), 0.1)):
        assert path.anchored([0, 0, 0], start.as_quat()).spline(free_axis=True).lap == pytest.approx(length)
