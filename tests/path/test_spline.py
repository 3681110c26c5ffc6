"""The spline against geometry worked out by hand, and against SciPy."""

import numpy as np
import pytest
from awkward_paths import CASES, DOWN, SQUARE, START, circle, noisy, worst_miss
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline, PPoly
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from rmpcc_gen import InputError, Tolerance, ToolPath
from rmpcc_gen.path import cubic
from rmpcc_gen.path.spline import POSITIONS, QUATERNIONS, RADIUS, TOLERANCES, S
from rmpcc_gen.path.tolerance import as_tolerance

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def trace(path, count=8001):
    positions, quaternions = path.poses(np.linspace(0, path.length, count))
    return positions, Rotation.from_quat(quaternions)


def polynomial(path, columns=POSITIONS, kind="smooth"):
    table = path.spline(kind).table
    return PPoly(table[:-1, columns].reshape(len(table) - 1, 4, -1).transpose(1, 0, 2)[::-1], table[:, S])


def seconds(path, speed=0.1, acceleration=0.3):
    s, radii = path.spline().table[:, [S, RADIUS]].T
    speeds = np.minimum(speed, np.sqrt(acceleration * radii))
    return np.sum(2 * np.diff(s) / (speeds[1:] + speeds[:-1]))


@pytest.mark.parametrize("name", CASES)
def test_an_awkward_path_passes_its_via_poses_in_order(name):
    case = CASES[name]
    path, (vias, via_turns) = case.path().anchored(START, DOWN.as_quat()), case.poses()
    positions, turns = trace(path)
    assert worst_miss(positions, turns, vias, via_turns, case.options.get("laps", 1)) < case.within + 2e-5
    assert positions[[0, -1]] == pytest.approx(vias[[0, -1]], abs=1e-4 if "laps" in case.options else 2e-5)
    assert (turns[-1].inv() * via_turns[-1]).magnitude() < 1e-6
    if case.length:
        assert path.length == pytest.approx(case.length, rel=0.015)
    assert np.isfinite(path.spline("paper").table).all()


@pytest.mark.parametrize("name", [name for name in CASES if "back" in name or "uneven" in name])
def test_the_curve_does_not_overshoot(name):
    positions, vias = trace(CASES[name].path())[0], CASES[name].poses()[0]
    assert np.all(positions > vias.min(axis=0) - 5e-4) and np.all(positions < vias.max(axis=0) + 5e-4)


def test_the_wrist_turns_the_way_that_the_poses_go():
    turns = trace(CASES["over half a turn of the wrist"].path())[1]
    assert (turns[:-1].inv() * turns[1:]).as_rotvec().sum(axis=0) == pytest.approx([0, 0, -3.5], abs=1e-4)


def test_a_periodic_fit_is_scipys():
    rng = np.random.default_rng(0)
    s, values = np.cumsum(rng.uniform(0.1, 1, 9)), rng.normal(size=(9, 3))
    values[-1] = values[0]
    expected = CubicSpline(s, values, bc_type="periodic").c[::-1].transpose(1, 0, 2)
    assert cubic.fit(s, values, np.ones(3))[:-1] == pytest.approx(expected, abs=1e-9)


def test_s_is_length_and_room_is_the_radius_whatever_the_spacing():
    u = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.15, 50))
    path = ToolPath(0.2 * np.column_stack([np.cos(u), np.sin(u), 0 * u]))
    assert path.length == pytest.approx(0.2 * np.ptp(u), rel=2e-4)
    assert np.linalg.norm(polynomial(path)(np.linspace(0, path.length, 999), 1), axis=1) == pytest.approx(1, abs=2e-3)
    assert path.spline().table[:, RADIUS] == pytest.approx(0.2, rel=0.1)


def test_the_turn_is_steady_through_via_poses_but_stops_at_each_in_the_papers_spline():
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 1, 5), [0, 0.6, 0.8]))
    path = ToolPath(np.outer(np.linspace(0, 0.4, 5), [1, 0, 0]), turns.as_quat())
    s = np.linspace(0, 0.4, 81)
    assert Rotation.from_quat(path.poses(s)[1]).magnitude() == pytest.approx(s / 0.4, abs=2e-4)
    u, piece = np.modf(s / 0.1)
    paper = Rotation.from_quat(path.spline("paper").poses(s)[1]).magnitude()
    assert paper == pytest.approx((piece + 3 * u**2 - 2 * u**3) / 4, abs=1e-5)


@pytest.mark.parametrize("between", [1, 50])
def test_lines_are_straight_outside_the_blend_however_many_points_give_them(between):
    points = np.column_stack([np.interp(np.linspace(0, 4, 4 * between + 1), range(5), axis) for axis in SQUARE.T])
    positions = trace(ToolPath(points, interpolation="linear", blend=0.02))[0]
    corner = np.linalg.norm(positions[:, None] - SQUARE[1:4], axis=2).min(axis=1)
    off = np.minimum(np.abs(positions[:, :2]), np.abs(np.abs(positions[:, :2]) - 0.1)).min(axis=1)
    assert off[corner > 0.02].max() < 1e-9
    assert corner.min() == pytest.approx(2**0.5 * 0.02 / 6, rel=1e-3)


@pytest.mark.parametrize("spin", [0, 1])
def test_laps_join_smoothly(spin):
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 2 * np.pi * spin, 13), [0, 0, 1]))
    path = ToolPath(circle(13) * [1, 2, 1], turns.as_quat(), laps=1000)
    lap = path.spline().lap
    for columns, sign in ((POSITIONS, 1), (QUATERNIONS, (-1) ** spin)):
        for order in range(3):
            curve = polynomial(path, columns)
            assert curve(lap, order) == pytest.approx(sign * curve(0, order), abs=1e-6)
    assert path.poses(777.25 * lap)[0] == pytest.approx(path.poses(0.25 * lap)[0])


def test_a_relative_path_hangs_from_the_tool():
    turns, tool = Rotation.from_euler("xz", [[0.3, 0], [0.3, 0.5]]), Rotation.from_euler("y", 1)
    path = ToolPath([[5, 5, 5], [5.1, 5, 5]], turns.as_quat(), relative=True).anchored([0.4, 0, 0.3], tool.as_quat())
    assert path.positions == pytest.approx(np.array([[0.4, 0, 0.3], [0.5, 0, 0.3]]))
    assert Rotation.from_quat(path.quaternions[1]).approx_equal(Rotation.from_euler("z", 0.5) * tool)


@pytest.mark.parametrize("count", [300, 3000, 30_000])
@pytest.mark.parametrize("flaw", ["noise", 4, 6])
def test_noise_and_rounding_in_a_recording_barely_slow_the_arm(count, flaw):
    points = circle(count, 0.1)
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 0.6, count), [0, 0, 1])).as_quat()
    given = (noisy(points), noisy(turns, 5e-4)) if flaw == "noise" else (points.round(flaw), turns.round(flaw))
    path = ToolPath(*given)
    assert seconds(path) < (2 if count > 10_000 and flaw == "noise" else 1.1) * 2 * np.pi
    assert KDTree(trace(path, 100_000)[0]).query(given[0])[0].max() < {"noise": 1e-3, 4: 3e-4, 6: 2e-5}[flaw]


@pytest.mark.parametrize(("options", "within"), [({"smoothing": 0}, 3e-5), ({"interpolation": "linear"}, 1e-4)])
def test_smoothing_can_be_refused(options, within):
    points = noisy(circle(200))
    assert KDTree(trace(ToolPath(points, **options), 100_000)[0]).query(points)[0].max() < within


def test_a_fine_weave_is_not_taken_for_noise():
    steps = np.arange(200)
    points = np.column_stack([0.001 * steps, 0.0003 * (-1) ** steps, 0 * steps])
    assert KDTree(trace(ToolPath(points), 100_000)[0]).query(points)[0].max() < 2e-5


def test_a_million_points_make_a_small_table():
    path = ToolPath(circle(1_000_000, 0.2))
    assert path.length == pytest.approx(0.4 * np.pi, rel=1e-5)
    assert len(path.spline().table) < 1000


def test_tolerances_follow_their_via_points_even_those_that_are_not_knots():
    x = np.r_[np.linspace(0, 0.01, 101), 0.1, 0.2]
    tolerances = np.where(np.arange(103) == 55, 0.001, 0.01)
    tolerances[-1] = 0.03
    table = ToolPath(np.outer(x, [1, 0, 0]), interpolation="linear", position_tolerance=tolerances).spline().table
    found = np.interp([0.0055, 0.05, 0.15, 0.2], table[:, S], table[:, TOLERANCES.start])
    assert found == pytest.approx([0.001, 0.01, 0.02, 0.03])
    assert not table[:, TOLERANCES.start + 1].any()


@st.composite
def paths(draw):
    """Steps from a micron to 30 cm, with repeats, reversals, turns on the spot and either sign."""
    rng, count = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, 12))
    steps = rng.normal(size=(count, 3)) * 10 ** rng.uniform(-6, -0.7, (count, 1)) * (rng.random((count, 1)) > 0.2)
    steps[1] += 0.01
    positions = np.cumsum(steps, axis=0)
    turns = Rotation.from_rotvec(np.cumsum(rng.normal(0, 0.5, (count, 3)) * (rng.random((count, 1)) > 0.5), axis=0))
    order = np.arange(count)
    if laps := draw(st.integers(0, 2)):
        order = np.r_[order, order[-2::-1] if draw(st.booleans()) else 0]
    options = {"interpolation": draw(st.sampled_from(["spline", "linear"])), "laps": laps or 1}
    return positions[order], turns.as_quat()[order] * rng.choice([-1, 1.02], (len(order), 1)), options


@seeded
@given(paths())
def test_any_path_is_smooth_and_passes_every_via_pose(drawn):
    positions, quaternions, options = drawn
    path = ToolPath(positions, quaternions, **options)
    miss = worst_miss(*trace(path, 20_000), positions, Rotation.from_quat(quaternions), options["laps"])
    assert miss < (1.5e-4 if options["interpolation"] == "linear" else 5e-5) + path.length / 20_000
    table = path.spline().table
    s, radii = table[:, S], table[:, RADIUS]
    assert np.isfinite(table).all() and np.diff(s).min() > 0
    assert np.all(np.abs(np.diff(radii)) <= np.diff(s) + 1e-9)
    for columns in (POSITIONS, QUATERNIONS):
        curve = polynomial(path, columns)
        for order in (0, 1):
            assert curve(s[1:-1] - 1e-13, order) == pytest.approx(curve(s[1:-1], order), abs=1e-5)
    inside = np.linspace(0, s[-1], 5000)
    assert np.all(np.linalg.norm(polynomial(path)(inside, 2), axis=1) * np.interp(inside, s, radii) < 1 + 1e-6)
    assert np.linalg.norm(polynomial(path)(inside, 1), axis=1).max() < 2


@seeded
@given(paths())
def test_moving_the_poses_moves_the_curve_with_them(drawn):
    positions, quaternions, options = drawn
    turn, shift = Rotation.from_rotvec([0.3, -1, 2]), np.array([0.2, -0.4, 0.1])
    moved = ToolPath(turn.apply(positions) + shift, (turn * Rotation.from_quat(quaternions)).as_quat(), **options)
    expected = turn.apply(trace(ToolPath(positions, quaternions, **options), 50)[0]) + shift
    assert trace(moved, 50)[0] == pytest.approx(expected, abs=1e-4)


LINE = [[0, 0, 0], [0.1, 0, 0]]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([[[0, 0, 0]]], {}, "from 2 to 2,000,000 poses, not 1"),
        ([np.zeros((2_000_001, 3))], {}, "not 2,000,001"),
        ([[[1, 2, 3]] * 3], {}, "all the same"),
        ([np.zeros((3, 5))], {}, r"rows of 3 numbers, not of shape \(3, 5\)"),
        (["seam.csv"], {}, "from_file"),
        ([[[0, 0, 0], [np.nan, 0, 0]]], {}, "row 1: positions must be finite"),
        ([LINE, [[0, 0, 0, 1], [0, 0, 0, 0]]], {}, "row 1: a quaternion must have length 1"),
        ([LINE, [[0, 0, 0, 1]]], {}, "2 positions, but 1 quaternions"),
        ([LINE], {"laps": 2}, "closed path, but this one ends 100 mm"),
        ([LINE], {"laps": 1.5}, "whole number"),
        ([LINE], {"blend": 0.01}, "interpolation: linear"),
        ([LINE], {"interpolation": "cubic"}, "spline or linear"),
        ([LINE], {"smoothing": 2}, "from 0 to 0.1 m"),
        ([LINE], {"position_tolerance": [0.01, -1]}, "row 1: position_tolerance must be above 0"),
    ],
)
def test_a_senseless_path_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        ToolPath(*arguments, **options)


def test_a_tolerance_is_checked():
    assert as_tolerance({"position": 0.005}) == Tolerance(0.005, None)
    for bad in ({"position": 5}, {"orientation": float("nan")}, {"pos": 0.005}, 0.005):
        with pytest.raises(InputError, match="tolerance"):
            as_tolerance(bad)
