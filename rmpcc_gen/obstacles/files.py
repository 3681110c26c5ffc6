"""Meshes and scans from their files, in metres. Few of the formats state a unit, so the user always does."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs import geometry
from rmpcc_gen.inputs.units import LENGTH
from rmpcc_gen.obstacles.tree import FURTHEST

LEAST_SIZE = 0.002  # metres across; less is a file in metres that was read as millimetres


def read_mesh(file: Path, units: str) -> tuple[np.ndarray, np.ndarray]:
    """The vertices in metres, and the triangles."""
    _check_units(file, units)
    vertices, triangles = geometry.read_mesh(file)
    return _in_metres(file, vertices, units), triangles


def read_points(file: Path, units: str) -> np.ndarray:
    _check_units(file, units)
    return _in_metres(file, geometry.read_points(file), units)


def _check_units(file: Path, units: str) -> None:
    if not isinstance(units, str) or units.lower() not in LENGTH:
        given = f", not {units!r}" if units else ""
        raise InputError(f"{file}: needs its `units`: m, cm, mm, um, in or ft{given}")


def _in_metres(file: Path, points: np.ndarray, units: str) -> np.ndarray:
    points = points * LENGTH[units.lower()]
    finite = points[np.isfinite(points).all(axis=1)]
    size = np.ptp(finite, axis=0).max() if len(finite) else 0.0
    if size > FURTHEST or 0 < size < LEAST_SIZE:
        raise InputError(f"{file}: in {units} it is {size:.3g} m across; check its `units`")
    return points
