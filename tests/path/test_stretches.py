"""Speeds, outputs and dwells stand at the right distances along a path."""

import numpy as np
import pytest
from awkward_paths import CASES, SQUARE, circle, noisy
from scipy.spatial.transform import Rotation

from rmpcc_gen import InputError, ToolPath
from rmpcc_gen.run.log import _save_path
from rmpcc_gen.run.timeline import load_path

INF = np.inf


def line(x, **options):
    return ToolPath(np.outer(x, [1, 0, 0]), **options)


def test_a_path_with_no_process_has_none():
    assert line([0, 1]).spline().process is None


@pytest.mark.parametrize(
    ("x", "options", "rows"),
    [
        ([0, 1], {"speeds": 0.1}, [[0, 0.1, 0, 0]]),
        ([0, 1, 2, 3], {"speeds": [0.1, 0.1, INF, 0]}, [[0, 0.1, 0, 0], [2, INF, 0, 0]]),
        ([0, 1, 2], {"outputs": [0, 2.5, 0]}, [[0, INF, 0, 0], [1, INF, 2.5, 0]]),
        ([0, 1, 2], {"dwells": [1, 2, 3]}, [[0, INF, 0, 1], [1, INF, 0, 2], [2, INF, 0, 3]]),
        ([0, 1], {"speeds": [0.1, 0], "outputs": [1, 0], "dwells": [0, 3]}, [[0, 0.1, 1, 0], [1, 0.1, 0, 3]]),
        ([0, 0, 1, 1, 1, 2], {"speeds": [9, 1, 7, 8, 1, 5]}, [[0, 1, 0, 0]]),
        ([0, 1, 1, 2], {"speeds": [1, 2, 3, 3], "dwells": [0, 1, 2, 0]}, [[0, 1, 0, 0], [1, 3, 0, 3]]),
        ([0, 1, 1, 1], {"outputs": [1, 0, 1, 0]}, [[0, INF, 1, 0]]),
        (
            [0, 1, 1, 2],
            {"outputs": [0, 1, 0, 0], "dwells": [0, 2, 0, 0]},
            [[0, INF, 0, 0], [1, INF, 1, 2], [1, INF, 0, 0]],
        ),
    ],
)
def test_the_rows(x, options, rows):
    process = line(x, **options).spline().process
    assert process.dtype == np.float64
    assert process == pytest.approx(np.array(rows))


@pytest.mark.parametrize(("kind", "free_axis"), [("smooth", False), ("smooth", True), ("paper", False)])
@pytest.mark.parametrize("name", CASES)
def test_each_stretch_starts_at_its_pose(name, kind, free_axis):
    case = CASES[name]
    plain = case.path()
    numbers = np.arange(len(plain.positions))
    spline = ToolPath(plain.positions, plain.quaternions, **plain.options | {"outputs": numbers}).spline(
        kind, free_axis
    )
    s, poses = spline.process[:, 0], spline.process[:, 2].astype(int)
    assert s[0] == 0
    assert (np.diff(np.r_[s, spline.lap]) > 0).all()
    positions, quaternions = spline.poses(s)
    missed = 3e-5
    if kind == "paper":  # it passes a dropped pose less closely, and rounds corners between poses 5 mm apart
        missed = 0.002 if "interpolation" in case.options else 1e-4
    assert np.linalg.norm(positions - plain.positions[poses], axis=1).max() < case.within + missed
    if plain.quaternions is not None and not free_axis:
        assert Rotation.from_quat(quaternions).approx_equal(Rotation.from_quat(plain.quaternions[poses]), 1e-3).all()


@pytest.mark.parametrize("interpolation", ["spline", "linear"])
def test_a_pose_that_is_thinned_out_keeps_its_place(interpolation):
    x = np.cumsum(np.random.default_rng(0).uniform(0, 0.01, 5000) ** 2)
    path = line(x, outputs=np.arange(5000) // 700, interpolation=interpolation)
    assert len(path.spline().table) < 200
    assert path.spline().process[:, 0] == pytest.approx(x[::700] - x[0], abs=1e-6)


def test_a_smoothed_recording_switches_abreast_of_its_pose():
    points = noisy(circle(3000, 0.1))
    spline = ToolPath(points, outputs=np.arange(3000) // 250, smoothing=0.002).spline()
    found = spline.poses(spline.process[:, 0])[0]
    bearings = [np.unwrap(np.arctan2(each[:, 1], each[:, 0] + 0.1)) for each in (found, points[::250])]
    assert 0.1 * np.abs(bearings[0] - bearings[1]).max() < 5e-5


def test_a_blended_corner_switches_at_its_middle():
    process = ToolPath(SQUARE, speeds=[1, 2, 3, 4, 5], interpolation="linear", blend=0.02, laps=3).spline().process
    assert process[:, :2] == pytest.approx(np.array([[0, 1], [0.1, 2], [0.2, 3], [0.3, 4]]))


@pytest.mark.parametrize("heading", ["speed [mm/s]", "speed_mm_s", "Speed (mm/sec)", "speed mm per s", "speed_mmps"])
def test_the_columns(read, heading):
    path = read(f"x,y,z,{heading},output,dwell_ms\n0,0,0,,off,\n1,0,0,20,ON,500\n2,0,0,,1,\n3,0,0,inf,0.5\n4,0,0,,0\n")
    assert path.spline().process == pytest.approx(np.array([[0, INF, 0, 0], [1, 0.02, 1, 0.5], [3, INF, 0.5, 0]]))


def test_all_survives_options_anchoring_and_a_runs_file(read, tmp_path):
    text = "x,y,z,nx,ny,nz,speed,output,dwell\n0,0,0,0,0,1,inf,0,0\n0.1,0,0,0,1,2,0.02,1,1\n0.1,0.1,0,1,0,2,0.02,0,2\n"
    path = read(text, relative=True)
    _save_path(tmp_path / "path.npz", path)
    copies = [
        ToolPath(path.positions, path.quaternions, **path.options),
        path.anchored([0.4, 0, 0.3], [0.6, 0.8, 0, 0]),
        load_path(tmp_path / "path.npz"),
    ]
    for copy in copies:
        assert copy.free_axis
        assert copy.spline().process == pytest.approx(path.spline().process)
        assert len(copy.spline().process) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speeds": [0.1, 0, 0.1]}, "row 1: a speed must be above 0"),
        ({"speeds": [0.1, 0.1, np.nan]}, "row 2: a speed"),
        ({"speeds": [0.1, 0.1]}, "speeds must be a number, or one for each pose"),
        ({"outputs": [0, INF, 0]}, "row 1: an output must be a finite number"),
        ({"dwells": [-1, 0, 0]}, "row 0: a dwell must be from 0"),
        ({"free_axis": "yes"}, "free_axis must be true or false"),
    ],
)
def test_senseless_values_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        line([0, 1, 2], **options)
