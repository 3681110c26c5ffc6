"""The marker tracker, on frames rendered from known poses."""

import json
import socket
import subprocess
import sys

import cv2
import numpy as np
import pytest
import rendering
from scipy.spatial.transform import Rotation

from rmpcc_gen.errors import InputError
from rmpcc_gen.sensing.camera import datagrams
from rmpcc_gen.sensing.datagram import parse
from rmpcc_gen.sensing.markers import Tracker
from rmpcc_gen.sensing.rig import load_rig, read_calibration

ROS = """image_width: 1280
image_height: 720
camera_name: wall
camera_matrix: {rows: 3, cols: 3, data: [900, 0, 640, 0, 900, 360, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {rows: 1, cols: 5, data: [-1e-1, 0, 0, 0, 0]}
"""


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "camera.yaml").write_text(rendering.CALIBRATION)
    (tmp_path / "rig.yaml").write_text(rendering.RIG)
    return tmp_path / "rig.yaml"


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    """The sphere moves for six frames, and is then hidden for two."""
    file, rng = tmp_path_factory.mktemp("video") / "ball.avi", np.random.default_rng(1)
    centres = np.linspace([-0.1, 0, 1.2], [0, 0.02, 1.15], 6)
    writer = cv2.VideoWriter(str(file), cv2.VideoWriter.fourcc(*"MJPG"), 30, (rendering.WIDTH, rendering.HEIGHT))
    for index, centre in enumerate([*centres, centres[-1], centres[-1]]):
        picture = rendering.frame(centre, Rotation.identity(), rng, range(12) if index < 6 else ())
        writer.write(cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR))
    writer.release()
    return file, rendering.in_base(centres)


def errors(rig, frames, one_marker):
    """Each frame's error, and the uncertainty that the tracker gave."""
    loaded, rng, found = load_rig(rig), np.random.default_rng(0), []
    tracker = Tracker(loaded, read_calibration(loaded.calibration), rig)
    for _ in range(frames):
        centre = rng.uniform(0.8, 2) * np.array([rng.uniform(-0.4, 0.4), rng.uniform(-0.18, 0.18), 1])
        spin = Rotation.random(rng=rng)
        markers = [(spin.apply(rendering.NORMALS) @ centre).argmin()] if one_marker else range(12)
        (seen,) = tracker.find(rendering.frame(centre, spin, rng, markers))
        found.append((np.linalg.norm(seen["centre"] - rendering.in_base(centre)), seen["uncertainty"]))
    return np.array(found).T


@pytest.mark.parametrize("frames", [15, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("one_marker", "mean"), [(False, 0.003), (True, 0.008)])
def test_the_centre_is_found_within_its_stated_uncertainty(rig, frames, one_marker, mean):
    error, uncertainty = errors(rig, frames, one_marker)
    print(f"mean {1e3 * error.mean():.1f} mm, worst {1e3 * error.max():.1f}, stated {1e3 * uncertainty.mean():.1f}")
    assert error.mean() < mean
    assert (error < 3 * uncertainty).all()


def test_a_video_is_sent_as_the_feeds_datagrams(rig, video):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(5)
        to = f"udp://127.0.0.1:{listener.getsockname()[1]}"
        command = [sys.executable, "-m", "rmpcc_gen", "track", rig, video[0], "--to", to]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        received = [parse(listener.recv(9000)) for _ in range(8)]
    assert "6 of 8 frames" in done.stderr
    assert np.abs([datagram.obstacles[0].centre for datagram in received[:6]] - video[1]).max() < 0.004
    assert [(datagram.obstacles, datagram.remove) for datagram in received[6:]] == [((), ())] * 2


def test_a_calibration_from_ros_reads_like_one_from_opencv(rig, video):
    first = json.loads(next(datagrams(rig, str(video[0]), paced=False))[0])
    (rig.parent / "camera.yaml").write_bytes(ROS.replace("\n", "\r\n").encode("utf-8-sig"))
    assert json.loads(next(datagrams(rig, str(video[0]), paced=False))[0])["obstacles"] == first["obstacles"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_calibration_that_opencv_wrote_reads_in_any_encoding(tmp_path, encoding):
    file = tmp_path / "camera.yaml"
    matrix, distortion = np.array([[901.5, 0, 640], [0, 899.25, 360], [0, 0, 1]]), np.array([-0.1, 2e-5, 0, 0, 1e-12])
    storage = cv2.FileStorage(str(file), cv2.FILE_STORAGE_WRITE)
    storage.write("calibration_time", "Mon 12:30:00")
    storage.write("image_width", 1280)
    storage.write("image_height", 720)
    storage.writeComment("flags: +fix_k4")
    storage.write("camera_matrix", matrix)
    storage.write("distortion_coefficients", distortion)
    storage.write("image_points", np.full((300, 300, 2), 640 / 3, np.float32))  # past the limits of a config
    storage.release()
    file.write_text(f"# Kamera über der Zelle\n{file.read_text()}", encoding=encoding, newline="\r\n")
    found = read_calibration(file)
    assert (found.matrix == matrix).all()
    assert (found.distortion == distortion).all()
    assert found.size == (1280, 720)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("camera.yaml", "image_width: 1280", "image_width: 0", "image_width and image_height must be from 1"),
        ("camera.yaml", "image_width: 1280", "image_width: " + "[" * 99, "line 3: is nested deeper than the limit"),
        ("camera.yaml", "image_width: 1280", "image_width: 640", "frames are 1280×720, but .* is for 640×720"),
        ("camera.yaml", "camera_matrix", "matrix", "`camera_matrix` is missing"),
        ("camera.yaml", "[ 900.0,", "[ .nan,", "camera_matrix: must hold 9 numbers"),
        ("camera.yaml", "---", "---\ndistortion_model: equidistant", "distortion_model"),
        ("rig.yaml", "camera.yaml", "lost.yaml", "lost.yaml"),
        ("rig.yaml", "spheres:", "dictionary: 4x4\nspheres:", "dictionary: 4x4 is not one of .*DICT_4X4_50"),
        ("rig.yaml", "[0, 1,", "[77, 1,", "has no marker 77"),
        ("rig.yaml", "[0, 1,", "[1, 1,", "marker 1 is listed twice"),
        ("rig.yaml", "radius: 0.16", "radius: 160", "radius"),
    ],
)
def test_a_bad_rig_is_refused(rig, video, file, old, new, cause):
    (rig.parent / file).write_text((rig.parent / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        next(datagrams(rig, str(video[0]), paced=False))


def test_a_source_that_is_no_video_is_refused(rig):
    with pytest.raises(InputError, match="no such video"):
        next(datagrams(rig, str(rig.parent / "lost.avi"), paced=False))
    with pytest.raises(InputError, match="can read no frame"):
        next(datagrams(rig, str(rig), paced=False))
