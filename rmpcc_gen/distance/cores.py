"""A part's cores: the boxes that, with a layer of even thickness round each, are most like the part."""

from __future__ import annotations

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

THINNEST = 0.002  # metres of a core's half side
LAYER = 0.04  # metres: the first guess, and twice the least. Cores must stay apart when their parts touch
POOR, BETTER = 0.007, 0.7  # a part that one core misses by this RMS, in metres, gets two if they leave this share


def cores(vertices: np.ndarray, points: np.ndarray, distances: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """One or two cores that fit the part's distances to `points`, and the thickness of their layers.

    A core is five rows: its three axes, its centre, and its half sides.
    """
    outside = points[distances > 0], distances[distances > 0]
    misfit, boxes, layers = _fit([vertices], *outside)
    if most > 1 and misfit > POOR:
        body = np.vstack([vertices, points[distances <= 0]])
        below = body < (body.min(axis=0) + body.max(axis=0)) / 2
        split = min((_fit([body[side], body[~side]], *outside) for side in below.T), key=lambda found: found[0])
        if split[0] < BETTER * misfit:
            _, boxes, layers = split
    return boxes.astype(np.float32), layers.astype(np.float32)


def _fit(pieces: list[np.ndarray], points: np.ndarray, distances: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """From each piece's bounding box. A core's ten numbers are a turn, the centre, half sides and the layer."""
    frames, guesses = zip(*map(_guess, pieces), strict=True)

    def boxes(values: np.ndarray) -> list[np.ndarray]:
        return [
            np.vstack([Rotation.from_rotvec(own[:3]).as_matrix() @ axes, own[3:6], own[6:9]])
            for own, axes in zip(values.reshape(-1, 10), frames, strict=True)
        ]

    def misfit(values: np.ndarray) -> np.ndarray:
        gaps = []
        for box, layer in zip(boxes(values), values[9::10], strict=True):
            local = (points - box[3]) @ box[:3].T
            gaps.append(np.linalg.norm(local - local.clip(-box[4], box[4]), axis=1) - layer)
        return np.min(gaps, axis=0) - distances

    least = np.concatenate([np.r_[np.full(6, -np.inf), np.full(3, THINNEST), guess[9] / 2] for guess in guesses])
    found = least_squares(misfit, np.concatenate(guesses), bounds=(least, np.inf), max_nfev=60)
    return float(np.sqrt(np.mean(found.fun**2))), np.array(boxes(found.x)), found.x[9::10]


def _guess(vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centred = vertices - vertices.mean(axis=0)
    principal = np.linalg.eigh(centred.T @ centred)[1].T
    plain_volume, turned_volume = (np.prod(np.ptp(vertices @ axes.T, axis=0)) for axes in (np.eye(3), principal))
    axes = principal if turned_volume < 0.85 * plain_volume else np.eye(3)
    lowest, highest = (vertices @ axes.T).min(axis=0), (vertices @ axes.T).max(axis=0)
    layer = np.clip(0.3 * (highest - lowest).min(), 1e-5, LAYER)
    half = np.maximum((highest - lowest) / 2 - layer, 2 * THINNEST)
    return axes, np.r_[0, 0, 0, (lowest + highest) / 2 @ axes, half, layer]
