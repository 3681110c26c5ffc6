"""G-code against geometry worked out by hand."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from rmpcc_gen import InputError
from rmpcc_gen.scenario.scenario import load_scenario

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
START = "G21 G90\nG0 X0 Y0 Z0\nF600\n"
BEAD = """\
%
O0012 (bead)
N10 G21 G17 G90 G94 G40 G49 G80 G54
N20 G0 Z5.
N30 G0 X10 Y0
N40 G1 Z0 F300 ; down
N50 M3 S80
N60 G4 P0.5
N70 X30 F600
N80 S40 X40
N90 G4 P0.25
N100 M5
N110 G0 Z5
N120 M30
%
"""


def words(letters, values):
    return " ".join(f"{letter}{value:.6f}" for letter, value in zip(letters, values, strict=True))


@pytest.mark.parametrize("text", [BEAD, BEAD.lower(), BEAD.replace(" ", ""), BEAD.replace("G1 ", "G01 ")])
def test_a_program_gives_poses_speeds_outputs_and_dwells(read, text):
    path = read(text, ".txt")
    expected = [
        [0, 0.005, 0, 0],
        [0.005, 0.01, 80, 0.5],
        [0.025, 0.01, 40, 0],
        [0.035, np.inf, 40, 0.25],
        [0.035, np.inf, 0, 0],
    ]
    assert path.spline().process == pytest.approx(np.array(expected))
    assert 1e3 * path.positions[[0, -1]] == pytest.approx(np.array([[10, 0, 5], [40, 0, 5]]))
    assert Rotation.from_quat(path.poses(0.02)[1]).apply([0, 0, 1]) == pytest.approx([0, 0, -1])
    assert path.free_axis
    assert path.warnings == ()


@seeded
@given(seed=st.integers(0, 2**32), inches=st.booleans(), relative=st.booleans())
def test_random_points_and_feeds_come_back(read, seed, inches, relative):
    rng = np.random.default_rng(seed)
    points, speeds = rng.uniform(-1, 1, (8, 3)), rng.uniform(0.001, 0.5, 7)
    unit = 0.0254 if inches else 0.001
    targets = np.diff(points, axis=0) if relative else points[1:]
    lines = [f"G{20 if inches else 21} G0 {words('XYZ', points[0] / unit)}", f"G{91 if relative else 90} G1"]
    lines += [words("XYZF", row / unit) for row in np.c_[targets, 60 * speeds]]
    path = read("\n".join(lines))
    assert path.positions == pytest.approx(points, abs=1e-5)
    assert path.spline().process[:, 1] == pytest.approx(speeds)


@seeded
@given(
    seed=st.integers(0, 2**32),
    plane=st.sampled_from([(17, 2), (18, 1), (19, 0)]),
    form=st.sampled_from(["offset", "centre", "radius"]),
    sign=st.sampled_from([-1, 1]),
)
def test_a_random_helix_is_followed_to_a_hundredth_of_a_millimetre(read, seed, plane, form, sign):
    """G3 turns anticlockwise as seen from the positive end of the plane's normal."""
    rng = np.random.default_rng(seed)
    normal = np.eye(3)[plane[1]]
    centre = rng.uniform(-100, 100, 3)
    spoke = np.cross(normal, rng.normal(size=3))
    spoke *= rng.uniform(2, 40) / np.linalg.norm(spoke)
    sweep = rng.uniform(0.2, 6.1)
    shares = np.linspace(0, 1, 100_000)[:, None]
    helix = centre + Rotation.from_rotvec(sign * sweep * shares * normal).apply(spoke) + shares * normal * 3
    flat = normal == 0
    letters = np.array(list("IJK"))[flat]
    arc = {
        "offset": words(letters, -spoke[flat]),
        "centre": "G90.1 " + words(letters, centre[flat]),
        "radius": words("R", [np.copysign(np.linalg.norm(spoke), np.pi - sweep)]),
    }[form]
    path = read(f"G21 G0 {words('XYZ', helix[0])}\nG{plane[0]} G{2 + (sign > 0)} {words('XYZ', helix[-1])} {arc} F600")
    assert KDTree(helix).query(1e3 * path.poses(np.linspace(0, path.length, 500))[0])[0].max() < 0.01
    assert 1e3 * path.length == pytest.approx(np.hypot(sweep * np.linalg.norm(spoke), 3), rel=1e-3)


@pytest.mark.parametrize(("arc", "turns"), [("G2 I20", 1), ("G3 X0 Y0 J20 K0", 1), ("G2 X40 I20 P2", 1.5)])
def test_whole_turns(read, arc, turns):
    assert read(START + arc).length == pytest.approx(turns * 2 * np.pi * 0.02, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "process"),
    [
        ("M4\nG1 X10\nM5 X20", [[0, 0.01, 1, 0], [0.01, 0.01, 0, 0]]),
        ("M62 P1\nG1 X10\nM63 P1\nX20", [[0, 0.01, 1, 0], [0.01, 0.01, 0, 0]]),
        ("M64 P2\nM3 S7\nG1 X10\nM65 P2\nX20", [[0, 0.01, 7, 0]]),
        ("M3 S0\nG1 X10\nM104 S200\nX20 S3", [[0, 0.01, 0, 0], [0.01, 0.01, 3, 0]]),
        ("M3\nG0 X10\nG1 X20", [[0, np.inf, 0, 0], [0.01, 0.01, 1, 0]]),
        ("G1 X10\nG4 S2\nG4 X1.5\nG4 P100.", [[0, 0.01, 0, 0], [0.01, 0.01, 0, 103.5]]),
    ],
)
def test_outputs_and_dwells(read, text, process):
    assert read(START + text).spline().process == pytest.approx(np.array(process))


@pytest.mark.parametrize(
    ("text", "first", "message"),
    [
        ("G0 X1 Y2\nG1 X9 F60", [1, 2, 0], "line 1: no G20 or G21"),
        ("G21 G0 X1 Y2\nG1 Z-1 F60", [1, 2, 0], "line 2: Z has not been given before"),
        ("G21 M3\nG1 X1 Y2 Z3 F60\nX9", [1, 2, 3], "line 2: the program does not say where this move starts"),
        ("G21 G91\nG1 X9", [0, 0, 0], "line 2: no feed F"),
        ("G21\nG4 P2\nG0 X1 Y2 Z3\nX9", [1, 2, 3], "line 2: the dwell is not made"),
        (START + "M8\nG1 X9", [0, 0, 0], "line 4: M8 is not carried out"),
        (START + "T1 M6\nG1 X9", [0, 0, 0], "line 4: M6 is not carried out"),
        (START + "G1 X9 D1\nX19 D2", [0, 0, 0], "lines 4, 5: the word D is not read"),
        (START + "M3\nG0 X9", [0, 0, 0], "line 5: .* off during a rapid move"),
        (START + "G1 X9 M2\nX19", [0, 0, 0], "line 5: comes after the program's end"),
    ],
)
def test_what_is_assumed_or_left_out_gets_a_warning(read, text, first, message):
    path = read(text, ".nc")
    (warning,) = path.warnings
    assert re.search(f"seam.nc, {message}", warning), warning
    assert 1e3 * path.positions[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"G{code} X1", f"G{code} is not supported") for code in (5, 10, 33, 38.2, 41, 68, 81, 92, 93, 95)),
        ("G1 X1 A90", "the axis A"),
        ("G1 X1 R2", "R has no meaning"),
        ("G1 X1,5", "write decimals with a point"),
        ("G1 X1 5", "not a letter and a number"),
        ("G1 X1e-3", "exponent"),
        ("G1 X#1", "variables"),
        ("G1 X1 (open", "a comment must open and close"),
        ("G1 X1 X2", "X is given twice"),
        ("G0 G1 X1", "contradict"),
        ("G1 X1 F0", "feed F must be above 0"),
        ("G1 X" + "1" * 31, "limit of 30 characters"),
        ("G80 X1", "no G0, G1, G2 or G3 is in force"),
        ("G55", "changes the origin"),
        ("M98 P1", "subprogram"),
        ("M77 X500", "may or may not be a move"),
        ("G4 P500", "milliseconds"),
        ("G4 P10", "milliseconds"),
        ("G64 P-1", "must not be negative"),
        ("G4", "needs its seconds"),
        ("G2 X10", "needs either its centre, I and J, or R"),
        ("G2 X10 I4", "starts 4 mm from its centre, but ends 6 mm"),
        ("G2 X10 R4", "cannot span"),
        ("G2 R4", "cannot end where it starts"),
        ("G2 X10 I5 K1", "K has no meaning"),
        ("G2 I5 P1.5", "whole number"),
        ("G2 I5 P99999999", "limit of 2,000,000 poses"),
    ],
)
def test_what_cannot_be_followed_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"seam.nc, line 4: .*{message}"):
        read(START + text, ".nc")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (START + "G1 X9\nT2 M6\nG1 X19", {}, "line 6: the program goes on after M6 on line 5"),
        (START, {}, "has no moves"),
        (START + "\n" * 1_999_998, {}, "2,000,001 lines is over the limit"),
        (START + "X9", {"ignore": ["F"]}, "has no columns"),
        ("x,y,z\n0,0,0\n", {"format": "gcode"}, "line 1"),
    ],
    ids=["a second tool", "no moves", "too long", "columns", "a table"],
)
def test_a_senseless_program_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, ".nc", **options)


def test_a_scenario_follows_straight_lines_unless_it_says_otherwise(tmp_path):
    (tmp_path / "bead.nc").write_text(BEAD)
    for keys, interpolation in (("", "linear"), ("interpolation: spline", "spline")):
        (tmp_path / "job.yaml").write_text(f"extends: free\npath: bead.nc\n{keys}")
        assert load_scenario(tmp_path / "job.yaml").path.options["interpolation"] == interpolation
