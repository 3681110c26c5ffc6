"""What CAM systems, slicers and raster planners really write."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from rmpcc_gen import InputError

CASES = Path(__file__).parents[1] / "data/cases"
SLICED = """\
;FLAVOR:Marlin
M140 S60
M862.3 P "MK3S" ; printer's model
M117 Heating... (1/2)
M82
G28 W
G1 Z2.0 F3000
G29
SET_FAN_SPEED FAN=part SPEED=0.5
G92 E0
G1 Z0.3
G1 X10 Y20 F6000
G1 X50 E1.5 F1200
G10
T0
G4 P500
G0 Y30
G11
G92 E0
G1 X10 E1.5
G1 X15 E1.2 ; a wipe
G91
G1 Z5 E-2
G90
G28 X Y
G1 Y200
M84
"""
RASTER = (CASES / "raster_yaml/path.yaml").read_text()


def text_of(name):
    return (CASES / name).read_text()


def length_with_output(path):
    process = path.spline().process
    return np.diff(process[:, 0], append=path.length)[process[:, 2] != 0].sum()


@pytest.mark.parametrize(("name", "line"), [("g28.nc", "line 4: G28"), ("g53.nc", "line 6: G53")])
def test_a_machine_move_outside_the_work_is_skipped(read, name, line):
    path = read(text_of(f"cam_gcode/{name}"), ".nc")
    assert 1e3 * path.positions == pytest.approx(np.array([(0, 0, 5), (0, 0, -1), (10, 0, -1)]))
    (warning,) = path.warnings
    assert line in warning and "skipped" in warning


def test_a_retraction_before_the_work_leaves_the_other_axes_where_they_are(read):
    path = read("G21 G0 X10 Y20 Z30\nG53 G0 Z0\nG0 Z5\nG1 Z-1 F60", ".nc")
    assert 1e3 * path.positions == pytest.approx(np.array([(10, 20, 5), (10, 20, -1)]))


def test_no_rapid_move_drags_the_tool_through_the_work_for_want_of_a_skipped_retraction(read):
    path = read("G21 G0 X90 Y90 Z9\nX80\nG28\nG0 X0 Y0 Z5\nG1 Z-1 F60\nX10\nG28 G91 Z0\nG90 G0 X0 Y50\nG4 P1.", ".nc")
    assert 1e3 * path.positions == pytest.approx(np.array([(0, 0, 5), (0, 0, -1), (10, 0, -1)]))
    assert "line 3: the moves before G28" in path.warnings[1] and "lines 8, 9: comes after" in path.warnings[2]


@pytest.mark.parametrize(
    ("between", "words"),
    [("G28", ""), ("G53 G0 Z0", ""), ("G30", ""), ("G28 X Y", " E1"), ("M600", " E1"), ("PAUSE", " E1"), ("T1", " E1")],
)
def test_a_machine_move_or_a_wait_inside_the_work_is_refused(read, between, words):
    with pytest.raises(InputError, match=r"line 4: the program goes on after .* on line 3"):
        read(f"G21 G0 X0 Y0 Z0\nG1 X10 F60{words}\n{between}\nG1 X20{words and ' E2'}", ".nc")


def test_a_printers_command_does_not_swallow_a_move_on_its_line(read):
    path = read("M84\nG80 G20 G0 X0 Y0 Z0\nM117 G1 X9\nM8 G1 X1 F60", ".nc")
    assert path.length == pytest.approx(0.0254)


def test_extrusion_is_the_output(case):
    path = case("slicer_gcode").path
    assert length_with_output(path) == pytest.approx(0.16)
    assert path.length == pytest.approx(0.16 + np.hypot(0.02, 0.04) + 0.0096)


def test_a_slicers_opening_and_closing_are_no_part_of_the_path(read):
    path = read(SLICED, ".gcode")
    assert 1e3 * path.positions[[0, -1]] == pytest.approx(np.array([(10, 20, 0.3), (15, 30, 5.3)]))
    expected = [(0, 0.02, 1, 0), (0.04, np.inf, 0, 0.5), (0.05, 0.02, 1, 0), (0.09, 0.02, 0, 0)]
    assert path.spline().process == pytest.approx(np.array(expected))
    for name in ("M140", "M862.3", "M117", "G28", "G29", "SET_FAN_SPEED", "M84"):
        assert any(f": {name} " in warning for warning in path.warnings)


@pytest.mark.parametrize(
    ("dwell", "format", "seconds"),
    [
        ("G4 P50", "marlin", 0.05),
        ("G4 P50", "linuxcnc", 50),
        ("G4 P2", None, 2),
        ("G4 P2", "marlin", 0.002),
        ("G4 S2", "marlin", 2),
        ("G4 P50\nG1 X5 E1", None, 0.05),
        ("G4 P50", None, None),
        ("G4 P50\nM83", None, None),
        ("G4 P0.5\nG1 X5 E1", None, None),
    ],
)
def test_a_dwell_is_never_off_by_a_thousand(read, dwell, format, seconds):
    text = text_of("cam_gcode/marlin.nc").replace("G4 P50", dwell) + "\nG28"
    if seconds is None:
        with pytest.raises(InputError, match=r"line 4: .*milliseconds"):
            read(text, ".nc", format=format)
    else:
        assert read(text, ".nc", format=format).options["dwells"].sum() == pytest.approx(seconds)


def nested_lists():
    strokes = [stroke["poses"] for stroke in yaml.safe_load(RASTER)[0]["paths"]]
    flat = [[pose["position"] | {f"q{k}": v for k, v in pose["orientation"].items()} for pose in s] for s in strokes]
    return yaml.safe_dump([flat], sort_keys=False)


@pytest.mark.parametrize(
    "text",
    [
        RASTER,
        yaml.safe_dump(yaml.safe_load(RASTER)[0], default_flow_style=None),
        json.dumps(yaml.safe_load(RASTER)),
        nested_lists(),
    ],
    ids=["messages", "flow style", "JSON", "bare lists"],
)
def test_a_raster_planners_strokes(read, text):
    path = read(text, ".yaml", interpolation="linear", frame={"position": [0, 0, 0.1]})
    assert path.options["outputs"].tolist() == [1, 1, 0, 1, 1, 0]
    assert path.warnings == ()
    there, back = path.strokes
    assert there.positions == pytest.approx(np.array([(0.45, y, 0.4) for y in (-0.1, 0, 0.1)]))
    assert back.positions == pytest.approx(np.array([(0.5, y, 0.4) for y in (0.1, 0, -0.1)]))
    assert length_with_output(back) == pytest.approx(0.2)
    assert back.strokes == (back,)


def test_senseless_strokes_are_refused_or_warned_of(read):
    with pytest.raises(InputError, match="frame changes from 'table' to 'part'"):
        read(RASTER.replace("part", "table", 1), ".yaml")
    with pytest.raises(InputError, match="line 35: this stroke has one pose"):
        read("\n".join(RASTER.split("\n")[:43]), ".yaml")
    normals = read(RASTER.replace("x: 1.0", "x: 0.0").replace("w: 0.0", "w: 1.0"), ".yaml")
    assert "points up at every pose" in normals.warnings[0]
