"""Camera frames of a sphere with ArUco markers, by ray casting. It shares no projection code with the tracker."""

from functools import cache

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

WIDTH, HEIGHT, FOCAL, BARREL = 1280, 720, 900.0, -0.1
RADIUS, MARKER = 0.16, 0.08
POSITION = np.array([1.7, 0.3, 0.9])
ORIENTATION = Rotation.from_euler("ZYX", [100, 0, -110], degrees=True)  # looks back at the arm, and down
_GOLDEN = (1 + 5**0.5) / 2
NORMALS = np.array([np.roll([0, a, b * _GOLDEN], k) for k in range(3) for a in (-1, 1) for b in (-1, 1)])
NORMALS /= np.linalg.norm(NORMALS, axis=1, keepdims=True)  # twelve, evenly spread
FINE = 2  # rays across a pixel

CALIBRATION = f"""%YAML:1.0
---
image_width: {WIDTH}
image_height: {HEIGHT}
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ {FOCAL}, 0., {WIDTH / 2}, 0., {FOCAL}, {HEIGHT / 2}, 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 5
   cols: 1
   dt: d
   data: [ {BARREL}, 0., 0., 0., 0. ]
"""
RIG = f"""calibration: camera.yaml
position: {POSITION.tolist()}
orientation: {ORIENTATION.as_quat().tolist()}
spheres:
- {{id: ball, radius: {RADIUS}, markers: {list(range(12))}, marker_size: {MARKER}}}
"""


@cache
def _rays():
    u, v = ((np.arange(FINE * size) + 0.5) / FINE - 0.5 - size / 2 for size in (WIDTH, HEIGHT))
    bent = np.stack(np.meshgrid(u, v), axis=-1).astype(np.float32) / FOCAL
    straight = bent
    for _ in range(6):
        straight = bent / (1 + BARREL * (straight**2).sum(axis=-1, keepdims=True))
    rays = np.dstack([straight, np.ones_like(bent[..., 0])])
    return rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def in_base(point):
    return ORIENTATION.apply(point) + POSITION


def frame(centre, spin, rng, markers=range(12)):
    """`centre` and `spin` are in the camera's frame. The picture is blurred and noisy."""
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    distance = np.linalg.norm(centre)
    near = _rays() @ np.float32(centre / distance) > np.sqrt(1 - (1.2 * RADIUS / distance) ** 2)
    rays = _rays()[near].astype(float)
    along = rays @ centre
    inside = RADIUS**2 - distance**2 + along**2
    depth = np.where(inside > 0, along - np.sqrt(np.abs(inside)), np.inf)
    shade = np.where(inside > 0, 170.0, 110.0)
    for number in markers:
        normal = spin.apply(NORMALS[number])
        middle = centre + RADIUS * normal
        if normal @ middle >= 0:
            continue
        right = spin.apply(np.cross(NORMALS[number], [0.3, 0.5, 0.8]))
        right /= np.linalg.norm(right)
        reach = (middle @ normal) / (rays @ normal)
        offset = reach[:, None] * rays - middle
        cells = np.floor(4 + 6 / MARKER * offset @ np.array([np.cross(right, normal), right]).T)
        hit = ((cells >= 0) & (cells < 8)).all(axis=1) & (reach < depth + 1e-9)
        card = np.pad(cv2.aruco.generateImageMarker(dictionary, number, 6), 1, constant_values=255)
        depth[hit], shade[hit] = reach[hit], 25 + 0.8 * card[tuple(cells[hit].astype(int).T)]
    picture = np.full(near.shape, 110, np.float32)
    picture[near] = shade
    picture = cv2.GaussianBlur(cv2.resize(picture, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA), (0, 0), 0.7)
    return (picture + 2 * rng.standard_normal(picture.shape, np.float32)).clip(0, 255).astype(np.uint8)
