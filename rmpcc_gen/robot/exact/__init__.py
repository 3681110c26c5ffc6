"""`exact.c` from Python: the distances that scoring needs in bulk, and those to meshes and point clouds."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Iterable
from ctypes import c_bool, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

import coal
import numpy as np

from rmpcc_gen import header
from rmpcc_gen.obstacles import native
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.robot.solids import Solid

SOURCE = Path(__file__).with_name("exact.c")
_CONVEX, _SURFACE = SOURCE.with_name("convex.h"), SOURCE.with_name("surface.h")
_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the type of the result, and then those of the arguments
    "surface_create": (c_void_p, c_void_p, c_void_p, c_int),
    "surface_destroy": (None, c_void_p),
    "surface_distance": (c_double, c_void_p, c_void_p, c_void_p, c_double, c_double),
    "surface_touching": (c_int, c_void_p, c_void_p, c_void_p, c_void_p, c_int),
    "self_distances": (None, c_void_p, c_void_p, c_int, c_void_p),
    "clearances": (c_bool, c_void_p, c_void_p, c_int, c_void_p, c_int, c_int, c_void_p),
}


@functools.cache
def library() -> ctypes.CDLL:
    found = native.load(SOURCE, _CONVEX, _SURFACE)
    for name, (result, *arguments) in _FUNCTIONS.items():
        function = getattr(found, name)
        function.restype, function.argtypes = result, arguments
    return found


@functools.cache
def record(name: str) -> np.dtype:
    """Of one of the C's structs."""
    return np.dtype(header.structure(name, _CONVEX if name == "solid" else SOURCE))


@functools.cache
def kind(name: str) -> int:
    """Of an obstacle."""
    return header.members("obstacle_kind", SOURCE).index(name.upper())


class Solids:
    """An array of the C's `solid`, each from a solid, its joint, its part's number and its padding."""

    def __init__(self, solids: Iterable[tuple[Solid, int, int, float]]) -> None:
        given = list(solids)
        self.records = np.zeros(len(given), record("solid"))
        self._vertices = []
        for found, (solid, joint, part, padding) in zip(self.records, given, strict=True):
            vertices, disc, radius = _core(solid)
            vertices = np.pad(vertices, ((0, -len(vertices) % 4), (0, 0)), mode="edge")
            self._vertices.append(np.ascontiguousarray(vertices.T, dtype=float))
            centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
            found["vertices"], found["count"] = self._vertices[-1].ctypes.data, len(vertices)
            found["joint"], found["part"], found["growth"] = joint, part, radius + padding
            found["axis"], found["disc"] = solid.placement.rotation[:, 2], disc
            found["centre"], found["radius"] = centre, np.linalg.norm(vertices - centre, axis=1).max() + disc


def motion(solids: Solids, frames: Frames) -> np.ndarray:
    """The C's `motion`, which points into both."""
    found = np.zeros((), record("motion"))
    found["solids"], found["solid_count"] = solids.records.ctypes.data, len(solids.records)
    found["rotations"], found["origins"] = frames.rotations.ctypes.data, frames.origins.ctypes.data
    found["joints"], found["rows"] = frames.origins.shape[:2]
    return found


def _core(solid: Solid) -> tuple[np.ndarray, float, float]:
    """Its vertices, and the radii of the disc that sweeps them and of the ball that grows them."""
    shape, middle, axis = solid.shape, solid.placement.translation, solid.placement.rotation[:, 2]
    if isinstance(shape, coal.Sphere):
        return middle[None], 0.0, shape.radius
    if isinstance(shape, coal.Cylinder | coal.Capsule):
        ends = middle + np.outer((-shape.halfLength, shape.halfLength), axis)
        return (ends, shape.radius, 0.0) if isinstance(shape, coal.Cylinder) else (ends, 0.0, shape.radius)
    return solid.hull, 0.0, 0.0
