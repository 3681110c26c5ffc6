"""Each format against SciPy's rotations, and the keys that name a table's columns."""

import json

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from rmpcc_gen import InputError, ToolPath
from rmpcc_gen.path.files.formats import FORMAT_NAMES, FORMATS

seeded = settings(derandomize=True, deadline=None, max_examples=12, database=None)
pytestmark = pytest.mark.filterwarnings("ignore:Gimbal lock")


def euler(axes):
    return lambda turns: turns.as_euler(axes, degrees=True)


def fields(prefix, position="position", orientation="orientation"):
    names = [f"{position}.{axis}" for axis in "xyz"] + [f"{orientation}.{axis}" for axis in "xyzw"]
    return ",".join(prefix + name for name in names)


TF = fields("field.transforms0.transform.", "translation", "rotation")
TABLES = {  # format, header, the cells before the pose, metres in a unit, and the orientation's cells
    "ur": ("ur", "x,y,z,rx,ry,rz", "", 1, Rotation.as_rotvec),
    "kuka": ("kuka", "X,Y,Z,A,B,C", "", 1e-3, euler("ZYX")),
    "fanuc": ("fanuc", "X,Y,Z,W,P,R", "", 1e-3, euler("xyz")),
    "kawasaki": ("kawasaki", "X,Y,Z,O,A,T", "", 1e-3, euler("ZYZ")),
    "abb": ("abb", "x,y,z,q1,q2,q3,q4", "", 1e-3, lambda turns: turns.as_quat(scalar_first=True)),
    "tum": ("tum", "# timestamp,tx,ty,tz,qx,qy,qz,qw", "1305031098.6659,", 1, Rotation.as_quat),
    "robodk": ("robodk", "X,Y,Z,Rx,Ry,Rz", "", 1e-3, euler("xyz")),
    "robodk_targets": ("robodk_targets", "Name,X,Y,Z,Rx,Ry,Rz", "Target,", 1e-3, euler("XYZ")),
    "ros pose": ("ros", fields(""), "", 1, Rotation.as_quat),
    "ros stamped": ("ros", f"sec,nanosec,header.frame_id,{fields('pose.')}", "17,5,map,", 1, Rotation.as_quat),
    "ros tf": ("ros", f"%time,seq,frame,field.transforms0.child_frame_id,{TF}", "17,5,map,tool,", 1, Rotation.as_quat),
    "rostopic": (None, f"%time,{fields('field.pose.pose.')}", "17,", 1, Rotation.as_quat),
    "rostopic tf": (None, f"%time,{TF}", "17,", 1, Rotation.as_quat),
    "a bag": (None, f"time,{fields('.transform.', 'translation', 'rotation')}", "17,", 1, Rotation.as_quat),
    "a topic": (None, "__time," + fields("/arm/tip/pose/").replace(".", "/"), "17,", 1, Rotation.as_quat),
    "EuRoC": (
        None,
        "#timestamp,p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []",
        "17,",
        1,
        lambda turns: turns.as_quat(scalar_first=True),
    ),
    "a heading's unit": ("kuka", "X [m],Y [m],Z [m],A_rad,B_rad,C_rad", "", 1, lambda turns: turns.as_euler("ZYX")),
    "ur in degrees": ("ur", "x_mm,y_mm,z_mm,rx_deg,ry_deg,rz_deg", "", 1e-3, lambda turns: turns.as_rotvec(True)),
}
WITHOUT_HEADER = [name for name in TABLES if name.partition(" ")[0] in FORMATS and "degrees" not in name]


def poses(seed):
    """With the awkward orientations among them: none, straight down, and each kind of gimbal lock."""
    rng = np.random.default_rng(seed)
    awkward = Rotation.from_euler("xyz", [[0, 0, 0], [180, 0, 0], [20, 90, 0], [0, -90, 30]], degrees=True)
    return rng.uniform(-1.5, 1.5, (9, 3)), Rotation.concatenate([Rotation.from_quat(rng.normal(size=(5, 4))), awkward])


def table(header, before, values, separator=","):
    rows = [before + ",".join(f"{value:.6f}" for value in row) for row in values]
    return "\n".join([header, *rows, ""]).replace(",", separator)


def assert_same(path, positions, turns):
    assert np.linalg.norm(path.positions - positions, axis=1).max() < 1e-5
    assert (Rotation.from_quat(path.quaternions).inv() * turns).magnitude().max() < 1e-4
    assert not path.free_axis


def test_every_table_format_is_tested():
    assert (
        {entry[0] for entry in TABLES.values()} - {None}
        == set(FORMATS)
        == set(FORMAT_NAMES) - {"gcode", "linuxcnc", "marlin"}
    )


@pytest.mark.parametrize(("name", "headed"), [(n, True) for n in TABLES] + [(n, False) for n in WITHOUT_HEADER])
@seeded
@given(seed=st.integers(0, 2**32), separator=st.sampled_from([",", ", ", ";", "\t", " "]))
def test_random_poses_come_back_from_a_table(read, name, headed, seed, separator):
    form, header, before, unit, cells = TABLES[name]
    positions, turns = poses(seed)
    text = table(header if headed else "", before, np.column_stack([positions / unit, cells(turns)]), separator)
    assert_same(read(text, format=form), positions, turns)


@seeded
@given(seed=st.integers(0, 2**32))
def test_random_poses_come_back_from_json(read, seed):
    positions, turns = poses(seed)
    names = ["X", "Y", "Z", "quat_X", "quat_Y", "quat_Z", "quat_W"]
    path = read(json.dumps(dict(zip(names, np.c_[positions, turns.as_quat()].T.tolist(), strict=True))), ".json")
    assert_same(path, positions, turns)


@pytest.mark.parametrize("kind", ["stamped", "path", "tf"])
@seeded
@given(seed=st.integers(0, 2**32))
def test_random_poses_come_back_from_ros_messages(read, kind, seed):
    positions, turns = poses(seed)
    outer, first, second = (
        ("transform", "translation", "rotation") if kind == "tf" else ("pose", "position", "orientation")
    )
    messages = [
        {
            "header": {"stamp": {"sec": 17}, "frame_id": "map"},
            outer: {first: dict(zip("xyz", point, strict=True)), second: dict(zip("xyzw", parts, strict=True))},
        }
        for point, parts in zip(positions.tolist(), turns.as_quat().tolist(), strict=True)
    ]
    documents = {"stamped": messages, "path": [{"poses": messages}], "tf": [{"transforms": [one]} for one in messages]}
    assert_same(read(yaml.dump_all(documents[kind], sort_keys=False) + "---\n", ".txt"), positions, turns)


@pytest.mark.parametrize(
    ("names", "sign"),
    [("nx,ny,nz", -1), ("normal_x,normal_y,normal_z", -1), ("I,J,K", -1), ("tool_axis_x,tool_axis_y,tool_axis_z", 1)],
)
@seeded
@given(seed=st.integers(0, 2**32))
def test_random_axes_come_back(read, names, sign, seed):
    positions, turns = poses(seed)
    axes = turns.apply([0, 0, 1])
    path = read(table(f"x,y,z,{names}", "", np.c_[positions, sign * axes]))
    assert path.free_axis
    assert path.positions == pytest.approx(positions, abs=1e-5)
    assert Rotation.from_quat(path.quaternions).apply([0, 0, 1]) == pytest.approx(axes, abs=5e-5)


def test_a_separator_at_the_end_of_each_row_adds_no_column(read):
    path = read("17,5,map,0,0,0,1,0,0,0,\n18,5,map,1,0,0,1,0,0,0,\n", format="ros")
    assert path.positions[1] == pytest.approx([1, 0, 0])


def test_a_robodk_speed_is_that_of_the_move_to_its_point(read):
    path = read("0,0,0,100\n10,0,0,\n20,0,0,200\n30,0,0,\n", format="robodk")
    assert path.spline().process[:, :2] == pytest.approx(np.array([[0, 0.1], [0.01, 0.2]]))


ROWS = "7,500,0,400,180,0,0\n8,500,100,400,180,0,30\n"
OURS = ["x_mm", "y_mm", "z_mm", "roll_deg", "pitch_deg", "yaw_deg"]
THEIRS = "Nr,Ost,Nord,Hoch,W1,W2,W3\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (ROWS, {"columns": ["-", *OURS]}),
        (" Line 1,,,,,,\n Line 2,,,,,,\n" + ROWS, {"columns": [None, *OURS]}),
        (THEIRS + ROWS, {"columns": ["-", *OURS]}),
        (ROWS, {"columns": dict(zip(OURS, range(2, 8), strict=True)), "ignore": 1}),
        (
            THEIRS + ROWS,
            {"columns": dict(zip(OURS, ["ost", "Nord", 4, "W1", "W2", "W3"], strict=True)), "ignore": "Nr"},
        ),
        (
            "n,x,y,z,Rx,Ry,Rz\n" + ROWS,
            {"format": "FANUC", "columns": {"w": "Rx", "p": "Ry", "r": "Rz"}, "ignore": ["n"]},
        ),
        (ROWS, {"format": "fanuc", "columns": list("-xyzwpr")}),
        (
            "n,A [mm],B [mm],C [mm],D (°),E (°),F (°)\n" + ROWS,
            {"columns": ["-", "x", "y", "z", "roll", "pitch", "yaw"]},
        ),
        (THEIRS + ",mm,mm,mm,deg,deg,deg\n" + ROWS, {"columns": ["-", "x", "y", "z", "roll", "pitch", "yaw"]}),
        ("x,u,y,z,roll,pitch,yaw\n" + ROWS, {"columns": ["-", *OURS]}),
        ("x,u,y_mm,z_mm,roll_deg,pitch_deg,yaw_deg\n" + ROWS, {"columns": {"x_mm": "u"}, "ignore": ["x"]}),
    ],
)
def test_columns_maps_any_table(read, text, options):
    path = read(text, **options)
    assert_same(path, [[0.5, 0, 0.4], [0.5, 0.1, 0.4]], Rotation.from_euler("xz", [[180, 0], [180, 30]], degrees=True))
    assert path.warnings == ()


def test_a_scenario_has_the_same_keys_and_a_run_records_them(case):
    job = case("silent_tcp_rx", "format: UR\ncolumns: {rx: 4}\nignore: tcp_t")
    in_urs_base = Rotation.from_euler("z", np.pi) * Rotation.from_quat(job.path.quaternions[3])
    assert in_urs_base.as_rotvec() == pytest.approx([-1.926874, 1.926463, 0.517839])
    settings = json.loads(json.dumps(job.settings()))
    assert (settings["format"], settings["columns"], settings["ignore"]) == ("ur", {"rx": 4}, ["tcp_t"])
    assert "`ignore` lists 'tcp_t', which is no column" in job.path.warnings[0]


def test_a_scenario_lists_columns_and_is_told_of_a_bad_key(case):
    assert case("hash_label", "columns: [-, x, y, z]").path.positions[1] == pytest.approx([0.45, 0.15, 0.5211])
    for keys in ("columns: xyz", "columns: {x: [1]}", "format: yaskawa", "ignore: {a: 1}"):
        with pytest.raises(InputError, match=f"job.yaml, line 2: {keys.partition(':')[0]}.*must be"):
            case("hash_label", keys)


SIX = "500,0,400,0,0,180\n500,100,400,10,0,180\n"
POINT = "position:\n  x: 1\n  y: 2\n  z: 3\n"
REFUSED = [
    (SIX, {}, "line 1: 6 columns .* `format: ur` or `format: kuka` or `format: fanuc` or `format: kawasaki`"),
    ("x,y,z,a,b,c\n" + SIX, {}, "line 1: a, b, c may be .* give `format: kuka`, or"),
    ("x,y,z,o,a,t\n" + SIX, {}, "give `format: kawasaki`, or"),
    ("x,y,z,w,p,r\n" + SIX, {}, "give `format: fanuc`"),
    ("x,y,z,q1,q2,q3,q4\n0,0,0,1,0,0,0\n", {}, "give `format: abb`, or"),
    (ROWS, {"format": "kuka"}, "line 1: 7 columns with no header"),
    ("x,y,z,w,p,r\n" + SIX, {"format": "kuka"}, "line 1: .* has no column a, b, c"),
    ("500,0,400,0,oops,180\n" + SIX, {"format": "kuka"}, "line 1: b: 'oops'"),
    ("P1,500,0\nP2,500,0,400,0,0,180\nP3,500,9,400,0,0,180\n", {"format": "kuka"}, "line 1: 3 columns"),
    (SIX + "500,0,400,0,0\n", {"format": "kuka"}, "line 3: expected 6 cells"),
    (SIX, {"format": "ur"}, "line 2: rx: 10 looks like degrees"),
    ("X [m],Y,Z,A,B,C\n" + SIX, {"format": "kuka"}, "only some of x, y, z"),
    ("0,0,0,0,0,1\n9,0,0,0,0.6,0.8\n", {"format": "robodk"}, "look like a normal"),
    ("Name,X,Y,Z,Rx,Ry,Rz\n" + ROWS, {"format": "robodk"}, "give `format: robodk_targets`"),
    (SIX, {"format": "kuca"}, "did you mean kuka"),
    (SIX, {"columns": OURS[:5]}, "has 6 columns, but `columns` lists 5"),
    (SIX, {"columns": "xyz"}, "columns: must be a list"),
    (SIX, {"columns": {"x": 0}}, "column numbers from 1"),
    (SIX, {"columns": {"x": 1, "y": 2, "z": 9}}, "z: the file has no columns 9"),
    (SIX, {"columns": {"x": 1, "y": 2, "z": 2}}, "mapped twice"),
    (SIX, {"columns": {"x": 1, "y": 2, "z": 3, "rx": 4}}, "rx: is not one of x, y, z, qx"),
    (THEIRS + ROWS, {"columns": {"x": "Ost", "y": "Nord", "z": "Hock"}}, "did you mean Hoch"),
    ("A [m],B [m],C [m]\n0,0,0\n1,0,0\n", {"columns": OURS[:3]}, "x: is given both in mm and in m"),
    (SIX, {"ignore": 1.5}, "ignore: must be a list"),
    ("x,y,z,nx,ny,nz\n0,0,0,0,0,1\n1,0,0,0,0,0\n", {}, "line 3: nx, ny, nz must be a direction"),
    (f"field.child_frame_id,{TF}\na,0,0,0,0,0,0,1\nb,1,0,0,0,0,0,1\n", {}, "line 3: .* changes from 'a' to 'b'"),
    ('{"X": [0, 1], "Y": [0, 1], "Z": [0]}', {}, "'Z' has 1 entries, not 2"),
    ('{"X": [0, 1], "Y": [0, 1], "Z": [0, null]}', {}, "entry 2: z: is empty"),
    ('{"X": [0, 1], "Y": [0, NaN], "Z": [0, 0]}', {}, "entry 2: y: 'NaN' is not a finite number"),
    ('{"X": [0, 1], "Y": [0, true], "Z": [0, 0]}', {}, "entry 2: y: 'True'"),
    ('{"X": [0, 1], "Y": [0, 1], "Z": [0, 0], "quat_X": [0, 0]}', {}, "has qx but no column qy"),
    ('{"X": [0, 1], "X": [0, 1]}', {}, "'X' is given twice"),
    ('{"X": [0, 1],\n"Y": [0, 1', {}, "line 2, column 11: is not valid JSON"),
    ('{"X": ' + "[" * 100_000, {}, "nested too deeply"),
    ("[[0, 0, 0], [1, 0, 0]]", {}, "expected a JSON object"),
    (f"{POINT}---\n{POINT[:-7]}", {}, "line 6: 'position.z' is missing"),
    (POINT + POINT, {}, "given twice; put `---` between"),
    ("poses:\n- position:\n    x: 1\n- '...'\n", {}, "line 4: the list of poses is cut short"),
    ("poses:\n- position:\n    x: 1\n---\n" * 2, {}, "line 5: a second list of poses"),
    (POINT + "a: " + "[" * 17 + "]" * 17, {}, "limit of 16 levels"),
    (POINT + "".join(f"a{i}: 0\n" for i in range(98)), {}, "limit of 100 fields"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED, ids=[message for *_, message in REFUSED])
def test_a_bad_file_is_refused_with_its_place_and_cause(read, text, options, message):
    with pytest.raises(InputError, match=f"seam.csv.*{message}"):
        read(text, **options)


def test_json_names_what_it_does_not_read_and_applies_its_units(read):
    path = read('{"X": [0, 10], "Y": [0, 0], "Z": [0, 0], "t": [0, 1], "name": "a", "units": "mm"}')
    assert path.length == pytest.approx(0.01)
    assert "'t', 'name' are not read" in path.warnings[0]


@pytest.mark.parametrize(
    ("start", "megabytes", "kind"), [('{"X": [0]}', 100, "JSON"), ("G0 X1\n", 100, "G-code"), (POINT, 50, "ROS")]
)
def test_a_file_over_its_kinds_size_is_refused(tmp_path, start, megabytes, kind):
    file = tmp_path / "seam"
    file.write_text(start.ljust(megabytes * 10**6 + 1))
    with pytest.raises(InputError, match=f"limit of {megabytes} MB for {kind}"):
        ToolPath.from_file(file)
    file.unlink()


SAMPLES = [
    (SIX, {"format": "kuka"}),
    (THEIRS + ROWS, {"columns": ["-", *OURS]}),
    ("Units: mm, mm/s\nx,y,z,nx,ny,nz,speed,output,dwell\n0,0,0,0,0,1,5,on,1\n9,0,0,0,1,1,,0,\n", {}),
    ('{"X": [0, 1], "Y": [0, 1], "Z": [0, 0], "u": [1, 1], "v": [0, 0]}', {}),
    (f"{POINT}---\n{POINT.replace('1', '4')}", {}),
    ("G21 G0 X0 Y0 Z0\nM3 S5\nG1 X10 F60 (a)\nG4 P1\nG2 X20 I5\nG3 X30 R5\nM5\n", {}),
]


@settings(seeded, max_examples=600)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.integers(0, 80), st.sampled_from([*'\n",;.#-e \t09[{:*&(X', "1e308"]), st.integers(0, 3)),
        max_size=3,
    ),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, sample, edits):
    text, options = sample
    for at, piece, width in edits:
        text = text[:at] + piece + text[at + width :]
    try:
        assert np.isfinite(read(text, **options).spline().table).all()
    except InputError as error:
        assert "seam.csv" in str(error)
