"""Quick stand-ins for a part: a box that bounds it, and a few balls that resemble it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import ConvexHull, KDTree, QhullError

from rmpcc_gen.codegen.folders import cached_text

BALL = 0.058  # metres: a part is halved until its pieces fit in such balls
MOST_HALVINGS = 3
SAMPLES, PROBES = 2000, 1200
GAPS = (0.02, 0.12)  # metres from the part, where the balls' distance should be right


def bounding_box(points: np.ndarray) -> list[Any]:
    """The axes, centre and half sides of a box round the points, and the radius of a sphere about that centre."""
    centred = points - points.mean(axis=0)
    choices = np.eye(3), np.linalg.eigh(centred.T @ centred)[1].T
    axes = min(choices, key=lambda axes: np.ptp(points @ axes.T, axis=0).sum())
    local = points @ axes.T
    centre = (local.min(axis=0) + local.max(axis=0)) / 2 @ axes
    return [axes, centre, np.ptp(local, axis=0) / 2, np.linalg.norm(points - centre, axis=1).max()]


def fit_balls(hulls: Sequence[np.ndarray]) -> list[Any]:
    """Centres and radii, fitted to the part's distance. They rank refuges; no barrier rests on them."""
    fitted = cached_text("balls", lambda: json.dumps(_fitted(hulls).tolist()), *hulls, Path(__file__))
    return [[ball[:3], ball[3]] for ball in np.array(json.loads(fitted))]


def _fitted(hulls: Sequence[np.ndarray]) -> np.ndarray:
    surface = np.concatenate([_surface(points) for points in hulls])
    probes, gaps = _probes(hulls, surface)

    def errors(flat: np.ndarray) -> np.ndarray:
        balls = flat.reshape(-1, 4)
        return (np.linalg.norm(probes[:, None] - balls[:, :3], axis=2) - balls[:, 3]).min(axis=1) - gaps

    return least_squares(errors, np.concatenate(_halved(surface, MOST_HALVINGS)), max_nfev=15).x.reshape(-1, 4)


def _probes(hulls: Sequence[np.ndarray], surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points round the part, and their distances from it."""
    random = np.random.default_rng(0)
    points = random.choice(surface, PROBES) + random.normal(0, GAPS[1] / 2, (PROBES, 3))
    gaps = KDTree(np.vstack([surface, *hulls])).query(points)[0]
    keep = (GAPS[0] < gaps) & (gaps < GAPS[1])
    for vertices in hulls:
        with suppress(QhullError):  # a flat hull has no inside
            planes = ConvexHull(vertices).equations
            keep &= (points @ planes[:, :3].T + planes[:, 3]).max(axis=1) > 0
    return points[keep], gaps[keep]


def _surface(vertices: np.ndarray) -> np.ndarray:
    try:
        faces = vertices[ConvexHull(vertices).simplices]
    except QhullError:  # flat
        return vertices
    areas = np.linalg.norm(np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]), axis=1)
    random = np.random.default_rng(0)
    chosen = faces[random.choice(len(faces), SAMPLES, p=areas / areas.sum())]
    return np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), SAMPLES), chosen)


def _halved(points: np.ndarray, halvings: int) -> list[np.ndarray]:
    """A ball for each piece, as x, y, z and a radius."""
    axes, centre, half, _ = bounding_box(points)
    distances = np.linalg.norm(points - centre, axis=1)
    side = (points - centre) @ axes[half.argmax()] > 0
    if np.quantile(distances, 0.9) <= BALL or not halvings or min(side.sum(), (~side).sum()) < 4:
        return [np.append(centre, distances.mean())]
    return _halved(points[side], halvings - 1) + _halved(points[~side], halvings - 1)
