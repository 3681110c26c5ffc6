"""The robot's parts as the C code has them: exact hulls, a bounding box, and a few balls."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from rmpcc_gen.ocp.stage import Stage

BALL = 0.062  # metres: a part is halved until its pieces fit in such balls
MOST_HALVINGS = 3
SAMPLES = 2000


def _box(points: np.ndarray) -> list[Any]:
    """The axes, centre and half sides of a box round the points, and the radius of a sphere about that centre."""
    centred = points - points.mean(axis=0)
    choices = np.eye(3), np.linalg.eigh(centred.T @ centred)[1].T
    axes = min(choices, key=lambda axes: np.ptp(points @ axes.T, axis=0).sum())
    local = points @ axes.T
    centre = (local.min(axis=0) + local.max(axis=0)) / 2 @ axes
    return [axes, centre, np.ptp(local, axis=0) / 2, np.linalg.norm(points - centre, axis=1).max()]


def _surface(vertices: np.ndarray) -> np.ndarray:
    try:
        faces = vertices[ConvexHull(vertices).simplices]
    except QhullError:  # flat
        return vertices
    areas = np.linalg.norm(np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]), axis=1)
    random = np.random.default_rng(0)
    chosen = faces[random.choice(len(faces), SAMPLES, p=areas / areas.sum())]
    return np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), SAMPLES), chosen)


def _balls(points: np.ndarray, halvings: int = MOST_HALVINGS) -> list[Any]:
    """They hold nine tenths of the surface. They rank refuges; no barrier rests on them."""
    axes, centre, half, _ = _box(points)
    radius = np.quantile(np.linalg.norm(points - centre, axis=1), 0.9)
    side = (points - centre) @ axes[half.argmax()] > 0
    if radius <= BALL or not halvings or min(side.sum(), (~side).sum()) < 4:
        return [[centre, radius]]
    return _balls(points[side], halvings - 1) + _balls(points[~side], halvings - 1)


def tables(stage: Stage) -> tuple[list[Any], list[Any], list[Any], bytes]:
    """The rows of `model_parts`, `model_hulls` and `model_balls`, and the hulls' vertices."""
    against_points = {
        part: (index, output, network.over_estimate[output])
        for index, network in enumerate(stage.networks)
        if network.kind in ("point", "paper_obstacle")
        for output, part in enumerate(network.parts)
    }
    parts, hulls, balls, vertices = [], list[Any](), list[Any](), np.zeros(0, dtype=np.float32)
    for index, part in enumerate(stage.geometry.parts):
        network = against_points.get(index, (-1, 0, 0)) if part.joint else (-1, 0, 0)
        cover = _balls(np.concatenate([_surface(points) for points in part.hulls])) if part.joint else []
        places = len(hulls), len(part.hulls), len(balls), len(cover)
        parts.append([part.joint, *_box(np.concatenate(part.hulls)), *places, *network])
        balls += cover
        for points in part.hulls:
            filled = np.pad(points, ((0, -len(points) % 16), (0, 0)), mode="edge")
            hulls.append([len(vertices), len(filled)])
            vertices = np.append(vertices, filled.T.astype(np.float32))
    return parts, hulls, balls, vertices.tobytes()
