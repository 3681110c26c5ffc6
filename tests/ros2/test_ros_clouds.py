"""The node's point clouds, with no ROS."""

import math
from contextlib import closing
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from closed_loop import Arm
from ros2.messages import SECOND, header
from scipy.spatial import KDTree

from rmpcc_gen import InputError
from rmpcc_gen.node.cloud_source import CloudSource, points_of
from rmpcc_gen.node.frames import Placement
from rmpcc_gen.node.parameters import CloudParameters

ARM = Arm()
NOW = 1_800_000_000 * SECOND
FRAMES = Fields(placement=lambda *_: Placement(np.array([0, 0, 2.0]), np.array([0, 0, math.sqrt(0.5), math.sqrt(0.5)])))
TABLE = np.indices((40, 40, 1)).reshape(3, -1).T / 100 + (0.3, 0, -0.05)
HAND = np.indices((5, 5, 5)).reshape(3, -1).T / 100 + (0.5, 0.4, 0.3)


def message(points, stamp=NOW, kind="<f4", **changes):
    """Of two rows, with a colour first and padding after each point and each row."""
    size = np.dtype(kind).itemsize
    rows = np.zeros((2, len(points) // 2 + 1, 5), kind)
    rows[:, :-1, 1:4] = points.reshape(2, -1, 3)
    names = ("rgb", "x", "y", "z")
    fields = [Fields(name=name, offset=i * size, datatype=6 + size // 4) for i, name in enumerate(names)]
    layout = {"height": 2, "width": len(points) // 2, "point_step": 5 * size, "row_step": rows[0].nbytes}
    values = {"header": header("camera", stamp), "fields": fields, "is_bigendian": kind[0] == ">", **layout}
    return Fields(**values | {"data": rows.tobytes()} | changes)


def in_camera(*groups):
    x, y, z = np.vstack(groups).T
    return np.column_stack([y, -x, z - 2])[: len(x) // 2 * 2]


def source_of(**parameters):
    settings = CloudParameters(topics=["points"], **parameters)
    return closing(CloudSource("/left/points", FRAMES, ARM.geometry, settings, lambda: ARM.home, lambda data: data))


def view_after(source, cloud):
    source.take(cloud)
    source.look(NOW)
    source.close()  # which waits for its thread
    return source.look(NOW + SECOND // 20)


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
def test_any_layout_is_read(kind):
    assert points_of(message(TABLE, kind=kind)) == pytest.approx(TABLE, abs=1e-6)


def test_the_recorded_cell_and_the_arm_are_taken_out(tmp_path):
    with source_of(empty_cell=str(tmp_path), record=True) as source:
        assert not view_after(source, message(in_camera(TABLE))).obstacles
        source.save()
    wrist = ARM.geometry.parts[-2]
    arm = [ARM.geometry.placements(ARM.home)[wrist.joint].act(vertex) for vertex in wrist.hulls[0]]
    with source_of(empty_cell=str(tmp_path)) as source:
        (fixed, come), doubt, _ = view_after(source, message(in_camera(HAND, TABLE, arm)))
    assert not doubt and come.age == pytest.approx(0.05, abs=1e-5) and come.max_speed == 2
    assert KDTree(TABLE).query(fixed.points)[0].max() < fixed.radius
    assert KDTree(HAND).query(come.points)[0].max() < 0.01
    assert KDTree(come.points).query(HAND)[0].max() < 0.01
    with pytest.raises(InputError, match=r"left-points\.npz: already holds"):
        source_of(empty_cell=str(tmp_path), record=True)


@pytest.mark.parametrize(
    ("cloud", "words"),
    [
        (message(TABLE[:0]), "blind"),
        (message(np.nan * TABLE), "blind"),
        (message(1000 * TABLE), "millimetres"),
        (message(TABLE, height=10_000), "more than the limit"),
        (message(TABLE, data=b"cut"), "do not hold"),
        (message(TABLE, fields=[]), "needs the fields"),
        (message(TABLE, stamp=0), "time of its exposure"),
        (message(TABLE, stamp=NOW + SECOND), "not those of the joints"),
    ],
)
def test_a_bad_cloud_holds_the_arm_and_says_why(cloud, words):
    with source_of() as source:
        doubt = view_after(source, cloud).doubt
    assert doubt.startswith("camera: /left/points: ") and words in doubt


@pytest.mark.parametrize(("pixels", "words"), [(None, "unorganised"), (20 * len(TABLE), "blind"), (2 * len(TABLE), "")])
def test_an_unorganised_cloud_is_not_taken_for_a_wholly_valid_one(pixels, words):
    cloud = message(in_camera(TABLE, TABLE), height=1)
    with source_of(pixels=pixels) as source:
        doubt = view_after(source, cloud).doubt
    assert words in doubt and bool(doubt) == bool(words)
