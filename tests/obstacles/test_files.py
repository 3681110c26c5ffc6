"""Files of meshes and clouds as people save them: read whole, or refused."""

import base64
import json
import struct
from pathlib import Path

import numpy as np
import pypcd4
import pytest
import trimesh
from command import rmpcc
from scipy.spatial.transform import Rotation

from rmpcc_gen import InputError, Mesh, PointCloud
from rmpcc_gen.robot.meshes import convex_pieces, read_triangles

CASES = Path(__file__).parents[1] / "data/cases"
CORNERS = np.array([(x, y, z) for z in (0, 50) for x, y in ((0, 0), (100, 0), (100, 80), (0, 80))], float)
QUADS = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
TRIANGLES = [(quad[0], quad[k], quad[k + 1]) for quad in QUADS for k in (1, 2)]
MIXED = QUADS[:3] + TRIANGLES[6:]
BOX = trimesh.Trimesh(CORNERS, TRIANGLES, process=False)


def rows(table, start=""):
    return "".join(start + " ".join(f"{value:g}" for value in row) + "\n" for row in table)


def ply_header(form, faces, more=""):
    axes = "".join(f"property float {axis}\n" for axis in "xyz")
    lists = f"element face {len(faces)}\n{more}property list uchar int vertex_indices\n"
    return f"ply\nformat {form} 1.0\ncomment Träger\nelement vertex 8\n{axes}{lists}end_header\n"


def binary_ply(order, faces):
    header = ply_header({"<": "binary_little_endian", ">": "binary_big_endian"}[order], faces, "property short id\n")
    body = b"".join(struct.pack(f"{order}hB{len(face)}i", 7, len(face), *face) for face in faces)
    return header.encode("cp1252") + CORNERS.astype(f"{order}f4").tobytes() + body


COUNTED = rows(CORNERS) + rows((len(face), *face) for face in MIXED)
PCD_HEADER = "# Träger\nVERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 8\nHEIGHT 1\nPOINTS 8\nDATA ascii\n"
TEXTS = {
    "obj": "# Träger\n" + rows(CORNERS, "v ") + rows((np.add(face, 1) for face in MIXED), "f "),
    "off": "OFF\n# Träger\n8 9 0\n" + COUNTED,
    "ply": ply_header("ascii", MIXED) + COUNTED,
    "stl": BOX.export(file_type="stl_ascii"),
    "pcd": PCD_HEADER + rows(CORNERS),
}
SAVINGS = {
    "plain": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "cp1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "indents": lambda text: text.replace("\n", " \n  ").encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "comments": lambda text: text.replace("\n", " # v 1 2 3\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "decimal commas": lambda text: text.replace("100.0", "100").replace("100", "100,0").encode(),
    "padding": lambda text: text.encode() + bytes(300),
    "no last newline": lambda text: text.rstrip().encode(),
}
BINARIES = {
    "box.stl": BOX.export(file_type="stl"),
    "solid.stl": b"solid box".ljust(80) + BOX.export(file_type="stl")[80:],
    "padded.stl": BOX.export(file_type="stl") + bytes(340),
    "uncounted.stl": bytes(84) + BOX.export(file_type="stl")[84:],
    "trimesh.ply": BOX.export(file_type="ply"),
    "little.ply": binary_ply("<", MIXED),
    "big.ply": binary_ply(">", QUADS) + b"\n",
}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def area(corners):
    return trimesh.triangles.area(corners).sum()


def triangles_of(file, units="mm"):
    mesh = Mesh.from_file(file, units)
    return mesh.vertices[mesh.triangles].astype(float)


def assert_is_the_box(file):
    for corners in (triangles_of(file), read_triangles(file, [0.001] * 3)):  # as an obstacle, and as a link
        assert len(corners) == 12
        assert area(corners) == pytest.approx(0.034)
        assert np.unique(corners.reshape(-1, 3), axis=0) == pytest.approx(np.unique(CORNERS, axis=0) / 1000)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("suffix", TEXTS)
def test_a_text_reads_the_same_however_it_is_saved(tmp_path, caplog, suffix, saving):
    file = saved(tmp_path, f"box.{suffix}", SAVINGS[saving](TEXTS[suffix]))
    if suffix == "pcd":
        assert PointCloud.from_file(file, "mm").points == pytest.approx(CORNERS / 1000)
    else:
        assert_is_the_box(file)
    assert not caplog.messages


@pytest.mark.parametrize("name", BINARIES)
def test_binary_meshes(tmp_path, name):
    assert_is_the_box(saved(tmp_path, name, BINARIES[name]))


@pytest.mark.parametrize("name", ["bom_spare.obj", "bpad.stl", "indent_half.obj", "inlinecomment.obj", "latin.ply"])
def test_boxes_that_the_usual_libraries_misread(name):
    assert_is_the_box(CASES / "meshes" / name)


@pytest.mark.parametrize("name", ["aligned.pcd", "v6.pcd"])
def test_clouds_that_the_usual_libraries_refuse(name):
    assert PointCloud.from_file(CASES / "meshes" / name, "m").points == pytest.approx(0.5 + CORNERS / 1000)


def test_a_clamp_with_negative_indices_is_in_the_way(capsys):
    corners = triangles_of(CASES / "obj_relative/relative.obj")
    assert area(corners) == pytest.approx(0.036 + 0.085)
    assert rmpcc("check", CASES / "obj_relative/job.yaml") == 2
    assert "obstacles[0] (fixture)" in "".join(capsys.readouterr())


def pcd_file(folder, encoding):
    fields = np.column_stack([np.arange(8), CORNERS[:, ::-1]])
    cloud = pypcd4.PointCloud.from_points(
        fields, ("label", "z", "y", "x"), (np.uint8, np.float64, np.float32, np.int16)
    )
    cloud.save(folder / "scan.pcd", pypcd4.Encoding(encoding))
    return folder / "scan.pcd"


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
def test_a_pcds_fields_in_any_order_and_type(tmp_path, encoding):
    assert PointCloud.from_file(pcd_file(tmp_path, encoding), "mm").points == pytest.approx(CORNERS / 1000)


def test_the_oldest_pcd_with_windows_spelling_of_nan(tmp_path):
    text = "COLUMNS x y z\nPOINTS 9\nDATA ascii\n1.#QNAN -nan(ind) nan\n" + rows(CORNERS)
    assert PointCloud.from_file(saved(tmp_path, "old.pcd", text), "mm").points == pytest.approx(CORNERS / 1000)


@pytest.mark.parametrize("name", ["a.off", "a.ply", "a.stl", "box.stl", "solid.stl", "little.ply", "a.glb", "a.pcd"])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, name):
    """But for inside the last number of a text, which nothing can show."""
    others = {"a.glb": BOX.export(file_type="glb"), "a.pcd": pcd_file(tmp_path, "binary_compressed").read_bytes()}
    whole = (BINARIES | others).get(name) or TEXTS[name[2:]].encode().rstrip()
    read = PointCloud.from_file if name == "a.pcd" else Mesh.from_file
    for length in range(1, len(whole) - 1, 3):
        with pytest.raises(InputError, match=name):
            read(saved(tmp_path, name, whole[:length]), "mm")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.obj", TEXTS["obj"] + "f 1 2 9\n", "line 19: .*none of the file's 8 vertices"),
        ("a.obj", TEXTS["obj"] + "f 1 2 -9\n", "line 19: .*none of the file's 8 vertices"),
        ("a.obj", TEXTS["obj"] + "f 0 1 2\n", "line 19: .*from 1"),
        ("a.obj", TEXTS["obj"] + "f 1 2", "line 19: .*three corners"),
        ("a.obj", TEXTS["obj"] + "f1 2 3", "line 19: .*needs a space"),
        ("a.obj", TEXTS["obj"] + "surf 0 1 0 1 1 2 3 4", "line 19: .*free-form"),
        ("a.obj", TEXTS["obj"].replace("v 100 80 0", "v 100 8O 0"), "line 4: .*'8O' is not a number"),
        ("a.obj", TEXTS["obj"].replace("v 100 80 0", "v 100 nan 0"), "vertex 3 of 8 is not finite"),
        ("a.off", (CASES / "meshes/cut.off").read_text(), "promises 12 faces, but it has 5"),
        ("a.off", TEXTS["off"] + "3 0 1 2\n", "promises 9 faces, but it has 10"),
        ("a.ply", TEXTS["ply"].replace("vertex 8", "vertex 9999999999"), "limit of 4,000,000 vertices"),
        ("a.ply", BINARIES["little.ply"].replace(b"face 9", b"face 5"), "bytes follow the 5 faces"),
        ("a.stl", BINARIES["box.stl"] + BINARIES["box.stl"][84:], "bytes follow the 12 triangles"),
        ("a.stl", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.pcd", TEXTS["pcd"] + "1 2 3\n", "promises 8 points, but it has 9"),
        ("a.pcd", TEXTS["pcd"].replace("100 80 0", "100 80"), "line 12: .*2 of the 3 values"),
        ("a.pcd", TEXTS["pcd"].replace("x y z", "u v z"), "line 3: .*no field x"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_damage_is_named_with_its_place(tmp_path, name, content, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        (PointCloud if name == "a.pcd" else Mesh).from_file(saved(tmp_path, name, content), "mm")


def test_what_has_no_surface_is_named(tmp_path, caplog):
    assert_is_the_box(saved(tmp_path, "a.obj", TEXTS["obj"] + "l 1 \\\n 7\nmade by hand\n"))
    assert "a.obj, line 20: lines and points" in caplog.text and "line 21: is not a statement" in caplog.text


@pytest.mark.parametrize("shift", range(8))
def test_a_notch_in_a_face_stays_open(tmp_path, shift):
    outline = np.array([(0, 0), (30, 0), (30, 30), (20, 30), (20, 10), (10, 10), (10, 30), (0, 30)])
    dart = np.array([(0, 0), (20, 10), (0, 20), (10, 10)])
    for flat, wanted in ((outline, 700), (dart, 100)):
        points = Rotation.random(random_state=shift).apply(np.insert(np.roll(flat, shift, axis=0), 2, 0, axis=1))
        file = saved(tmp_path, "a.obj", rows(points, "v ") + rows([range(-len(flat), 0)], "f "))
        assert 1e6 * area(triangles_of(file)) == pytest.approx(wanted, rel=1e-4)


def test_a_gltf_post_stands():
    file = CASES / "meshes/post.glb"
    assert np.ptp(Mesh.from_file(file, "m").vertices, axis=0) == pytest.approx((0.1, 0.1, 1))
    assert np.ptp(convex_pieces(file, [1] * 3, 1)[0], axis=0) == pytest.approx((0.1, 0.1, 1))


def test_a_gltfs_nodes_place_each_use_of_a_mesh(tmp_path):
    square = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)], "<f4")
    turn = Rotation.from_rotvec((0.3, 0.5, -0.2))
    model = {
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"mesh": 0, "children": [1], "translation": [1, 2, 3]},
            {"mesh": 0, "rotation": turn.as_quat().tolist(), "scale": [2, 1, 1]},
        ],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "mode": 5}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 48}],
        "buffers": [{"uri": "data:;base64," + base64.b64encode(square.tobytes()).decode()}],
    }
    mesh = Mesh.from_file(saved(tmp_path, "a.gltf", json.dumps(model)), "m")
    x, y, z = (np.vstack([square, turn.apply(square * (2, 1, 1))]) + (1, 2, 3)).T
    assert mesh.vertices == pytest.approx(np.column_stack([x, -z, y]), abs=1e-6)
    assert area(mesh.vertices[mesh.triangles]) == pytest.approx(3)
    for change, words in [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "without compression"),
        ({"nodes": [{"children": [0]}]}, "inside itself"),
        ({"meshes": []}, "refers to something that it lacks"),
    ]:
        with pytest.raises(InputError, match=words):
            Mesh.from_file(saved(tmp_path, "a.gltf", json.dumps(model | change)), "m")


def test_a_collada_mesh_of_two_materials_keeps_its_faces(tmp_path):
    inputs = '<input semantic="VERTEX" source="#v" offset="0"/>'
    text = f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
    <asset><unit meter="0.001"/></asset><library_geometries><geometry id="g"><mesh>
    <source id="s"><float_array id="a" count="24">{rows(CORNERS)}</float_array>
    <technique_common><accessor source="#a" count="8" stride="3"/></technique_common></source>
    <vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
    <polylist material="a" count="3">{inputs}<vcount>4 4 4</vcount><p>{rows(QUADS[:3])}</p></polylist>
    <triangles material="b" count="6">{inputs}<p>{rows(TRIANGLES[6:])}</p></triangles>
    </mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="scene">
    <node><translate>0 0 100</translate><rotate>0 0 1 90</rotate><instance_geometry url="#g"/></node>
    </visual_scene></library_visual_scenes><scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""
    corners = read_triangles(saved(tmp_path, "a.dae", text.encode("utf-16")), [1] * 3)
    assert (len(corners), area(corners)) == pytest.approx((12, 0.034))
    assert corners.min(axis=(0, 1)) == pytest.approx((-0.08, 0, 0.1), abs=1e-7)
    for damaged in (text[:-200], text.replace('count="6"', 'count="7"')):
        with pytest.raises(InputError, match="cannot be read as DAE"):
            read_triangles(saved(tmp_path, "a.dae", damaged), [1] * 3)
