"""How the corners of straight lines are rounded, judged by the distance from the lines as given."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

from rmpcc_gen import ToolPath
from rmpcc_gen.path.spline import RADIUS, TOLERANCES

CASES = Path(__file__).parents[1] / "data/cases"
CORNER = "G21 G0 X0 Y0 Z0\n{}\nG1 X40 F600\nY40"


def curve(path):
    return path.poses(np.linspace(0, path.length, 40_001))[0]


def misses(path):
    """Each pose's distance from the curve."""
    return KDTree(curve(path)).query(path.positions)[0]


def polygon(sides, radius=0.04):
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def test_the_chords_of_a_circle_bend_no_more_than_twice_as_sharply_as_the_circle(case):
    path = case("facets_halve_feed").path
    assert path.spline().table[:, RADIUS].min() > 0.45 * 0.04
    assert misses(path).max() < 1e-4


@pytest.mark.parametrize(("tolerance", "cut"), [(None, 9e-5), (1e-4, 5e-5), (1e-3, 5e-4), (0.05, 1e-3)])
def test_chords_are_cut_by_half_the_tolerance_and_the_tool_gets_the_rest(tolerance, cut):
    path = ToolPath(polygon(12, 0.06), interpolation="linear", position_tolerance=tolerance)
    assert misses(path)[1:-1] == pytest.approx(cut, rel=0.02)
    if tolerance:
        table = path.spline().table
        lines = curve(ToolPath(polygon(12, 0.06), interpolation="linear", blend=0))
        strays = KDTree(lines).query(path.poses(table[:, 0])[0])[0]
        assert (strays + table[:, TOLERANCES.start]).max() < tolerance + 3e-5


def test_a_sharp_corner_and_a_blend_of_0_are_left_as_they_are():
    assert misses(ToolPath(polygon(4), interpolation="linear", position_tolerance=0.005)).max() < 1e-4
    assert misses(ToolPath(polygon(12), interpolation="linear", position_tolerance=0.005, blend=0)).max() < 3e-5


@pytest.mark.parametrize(
    ("mode", "options", "cut"),
    [
        ("G64 P0.5", {}, 5e-4),
        ("G64 P0.5 Q0.1", {"position_tolerance": 4e-4}, 2e-4),
        ("G20 G64 P0.04\nG21", {}, 0.04 * 0.0254),
        ("G64 P0.5\nG61", {}, 7e-5),
        ("G61", {"blend": 0.01}, 0.01 * 2**0.5 / 6),
    ],
)
def test_g64_says_how_far_a_corner_is_cut(read, mode, options, cut):
    path = read(CORNER.format(mode), ".nc", **options)
    assert misses(path)[1] == pytest.approx(cut, rel=0.02)
    assert path.warnings == ()


def test_a_corner_between_a_line_and_an_arc_is_blended_too(read):
    path = read("G21 G0 X0 Y0 Z0\nG64 P1\nG1 X40 F600\nG2 X80 I20", ".nc")
    gaps = misses(path)
    assert gaps[1] == pytest.approx(0.001, rel=0.1)
    assert gaps[np.linalg.norm(path.positions - (0.04, 0, 0), axis=1) > 0.005].max() < 2e-5


def test_a_dwell_is_at_its_pose_whatever_the_blend(case):
    path = case("blend_moves_dwell").path
    (s,) = path.spline().process[path.spline().process[:, 3] > 0, 0]
    assert path.poses(s)[0] == pytest.approx((0, 0.06, -0.05), abs=1.1e-4)
    assert misses(path)[1] > 0.004


def test_a_blend_ends_before_a_switch():
    points = [(0, 0, 0), (0.1, 0, 0), (0.1, 0.005, 0), (0.1, 0.1, 0)]
    path = ToolPath(points, interpolation="linear", blend=0.02, outputs=[0, 0, 1, 0])
    assert path.poses(path.spline().process[1, 0])[0] == pytest.approx(points[2], abs=1e-6)
    assert misses(path)[1] == pytest.approx(0.005 * 2**0.5 / 6, rel=0.02)


def test_smoothing_leaves_a_switch_where_it_was_taught():
    points = np.linspace((0, 0, 0), (0.2, 0, 0), 200) + np.random.default_rng(0).normal(0, 3e-4, (200, 3))
    points[120, 1] = 7e-4
    path = ToolPath(points, smoothing=0.001, outputs=np.arange(200) >= 120)
    assert np.linalg.norm(path.poses(path.spline().process[1, 0])[0] - points[120]) < 1.3e-4
    assert np.median(misses(path)) > 2e-4
