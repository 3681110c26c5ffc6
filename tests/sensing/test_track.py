"""The marker tracker, on frames rendered from known poses."""

import json
import socket
import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest
import rendering
from scipy.spatial.transform import Rotation

from rmpcc_gen import Box, Capsule, Plane, Sphere
from rmpcc_gen.cli import main
from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles.words import to_json
from rmpcc_gen.sensing.camera import datagrams
from rmpcc_gen.sensing.datagram import Sighting, parse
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


@pytest.mark.parametrize("mark", ["fisheye_model: 1", "distortion_model: equidistant"])
def test_a_fisheye_lens(rig, monkeypatch, mark):
    focal, coefficients = 600.0, [-0.04, 0.01, -0.003, 0.0005]
    # The rays of the equidistant model, from a table of each angle's distance from the centre of the picture.
    angles = np.linspace(0, 1.5, 3000)
    radii = angles * np.polyval([*coefficients[::-1], 1], angles**2)
    u, v = np.meshgrid(*((np.arange(2 * size) + 0.5) / 2 - 0.5 - size / 2 for size in (1280, 720)))
    radius = np.hypot(u, v)
    angle = np.interp(radius / focal, radii, angles)
    rays = np.dstack([np.sin(angle) * u / radius, np.sin(angle) * v / radius, np.cos(angle)]).astype(np.float32)
    monkeypatch.setattr(rendering, "_rays", lambda: rays)

    text = ROS.replace("900", str(focal)).replace("distortion_model: plumb_bob", mark)
    (rig.parent / "camera.yaml").write_text(text.replace("5, data: [-1e-1, 0, 0, 0, 0]", f"4, data: {coefficients}"))
    tracker, rng = Tracker(load_rig(rig), read_calibration(rig.parent / "camera.yaml"), rig), np.random.default_rng(0)
    for degrees in (0, 15, 30, -45):
        centre = Rotation.from_euler("xy", [5, degrees], degrees=True).apply([0, 0, 1.1])
        (seen,) = tracker.find(rendering.frame(centre, Rotation.random(rng=rng), rng))
        assert np.linalg.norm(seen["centre"] - rendering.in_base(centre)) < min(0.005, 3 * seen["uncertainty"])


class Webcam:
    """Stands in for a camera on USB 2, whose rate depends on the format and the size that were set before it."""

    def __init__(self, formats):
        self.formats = {cv2.VideoWriter.fourcc(*name): fastest for name, fastest in formats.items()}
        self.values = {cv2.CAP_PROP_FOURCC: next(iter(self.formats))}
        self.frames = [np.zeros((720, 1280), np.uint8)]

    def set(self, key, value):
        if key != cv2.CAP_PROP_FOURCC or value in self.formats:
            self.values[key] = value
        if key != cv2.CAP_PROP_BUFFERSIZE:
            fastest = self.formats[self.values[cv2.CAP_PROP_FOURCC]]
            self.values[cv2.CAP_PROP_FPS] = min(value, fastest) if key == cv2.CAP_PROP_FPS else 5

    def get(self, key):
        return float(self.values[key])

    def read(self):
        return (True, self.frames.pop()) if self.frames else (False, None)

    def isOpened(self):
        return True

    def release(self):
        self.frames = []


@pytest.mark.parametrize(
    ("keys", "formats", "said"),
    [
        ("", {"YUYV": 10, "MJPG": 60}, "MJPG at 30 frames a second"),
        ("format: Y16\nrate: 60", {"YUYV": 10, "Y16 ": 60}, "Y16 at 60 frames a second"),
        (
            "",
            {"YUYV": 10},
            "YUYV at 10 frames a second, though it was asked for 1280×720 in MJPG at 30 frames a second",
        ),
    ],
)
def test_a_camera_is_asked_for_a_format_and_a_rate(rig, monkeypatch, capsys, keys, formats, said):
    rig.write_text(rig.read_text() + keys)
    monkeypatch.setattr(cv2, "VideoCapture", lambda number: Webcam(formats))
    with pytest.raises(SystemExit, match="4"):
        main(["track", str(rig), "0"])
    assert f"camera 0: 1280×720 in {said}\n" in capsys.readouterr().err


def test_a_spheres_max_speed_is_sent_if_it_has_one(rig, video):
    def sent():
        return json.loads(next(datagrams(rig, str(video[0]), paced=False))[0])["obstacles"]

    (plain,) = sent()
    rig.write_text(rig.read_text().replace("id: ball", "id: ball, max_speed: 1.6"))
    assert "max_speed" not in plain
    assert sent() == [plain | {"max_speed": 1.6}]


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
        ("camera.yaml", "---", "---\ndistortion_model: omni", "distortion_model: must be one of"),
        ("camera.yaml", "---", "---\nfisheye_model: 1", "distortion_coefficients: must hold 4 numbers"),
        ("camera.yaml", "---", "---\nfisheye_model: 2", "fisheye_model: must be 0 or 1"),
        ("camera.yaml", "---", "---\nfisheye_model: 1\ndistortion_model: plumb_bob", "is 1, but distortion_model"),
        ("rig.yaml", "spheres:", "format: motion-jpeg\nspheres:", "`format` must be a FOURCC"),
        ("rig.yaml", "spheres:", "rate: 0\nspheres:", "rate: must be at least 1"),
        ("rig.yaml", "id: ball", "id: ball, max_speed: 0", "max_speed: must be above 0"),
        ("rig.yaml", "id: ball", "id: ball, max_speed: 21", "max_speed: must be at most 20"),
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


@pytest.mark.parametrize(
    "shape",
    [
        Sphere((0.1, 0.2, 0.3), 0.05),
        Box((0.1, 0.2, 0.3), (0.1, 0.2, 0.3), (0, 0, 0.6, 0.8)),
        Capsule((0.25, 0.5, 0.75), (0.5, 0.5, 1), 0.05),
        Plane((0.1, 0.2, 0.3), (0, 0, 1)),
    ],
)
def test_a_sighting_gives_the_solver_what_the_shapes_own_constructor_does(shape):
    seen = Sighting.model_validate(to_json(shape) | {"id": "thing", "max_speed": 2.0})
    motion = {"velocity": (0.1, -0.2, 0.3), "uncertainty": 0.004, "age": 0.03}
    placed, built = seen.placed(seen.position, **motion), replace(shape, **motion, max_speed=2.0, name="thing")
    assert (placed, placed._solid, placed._record) == (built, built._solid, built._record)
