"""Exact distances from the robot's solids to meshes and point clouds."""

from __future__ import annotations

import functools
import math
import threading
import weakref

import coal
import numpy as np

from rmpcc_gen.obstacles.tree import Tree
from rmpcc_gen.robot.exact import Solids, library
from rmpcc_gen.robot.solids import POINT, Solid

PRECISION = 1e-6  # metres, of a depth


class Surface:
    """`exact/` finds the nearest element. If any meet the solid, Coal measures how deep those are."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray | None) -> None:
        self._corners = 1 if triangles is None else 3
        count = len(points if triangles is None else triangles)
        corners = None if triangles is None else triangles.ctypes.data
        self.address = library().surface_create(points.ctypes.data, corners, count)
        if not self.address:
            raise MemoryError(f"no memory to measure {len(points)} points")
        weakref.finalize(self, library().surface_destroy, self.address).atexit = False
        self.lock = threading.Lock()  # a search splits the boxes that it enters

    def distance(self, solid: Solid, rotation: np.ndarray, origin: np.ndarray, below: float = math.inf) -> float:
        """With the surface's frame at this pose in that of the solid's joint. It is `below` if nothing is nearer."""
        record = _as_records(solid).records
        joint = np.array([*rotation, -origin @ rotation])  # its axes and its origin, in the surface's frame
        given = self.address, record.ctypes.data, joint.ctypes.data
        with self.lock:
            distance = library().surface_distance(*given, record["growth"][0], below)
            if not math.isnan(distance):
                return distance
            touching = np.empty((library().surface_touching(*given, np.empty(0).ctypes.data, 0), self._corners, 3), "f")
            library().surface_touching(*given, touching.ctypes.data, len(touching))
        corners = touching.reshape(-1, 3) @ rotation.T + origin
        return min(below, (_of_points if self._corners == 1 else _of_triangles)(solid, corners))


def _of_points(solid: Solid, points: np.ndarray) -> float:
    """The least distance of points in the joint's frame, which are inside the solid."""
    least, bounds = 0.0, np.full(len(points), -np.inf)
    while len(points):
        index = bounds.argmin()
        result = coal.DistanceResult()
        distance = _measure(solid, POINT.shape, coal.Transform3s(points[index]), result)
        least = min(least, distance)
        bounds = np.maximum(bounds, distance + (points - points[index]) @ result.normal)  # the distance is convex
        bounds[index] = np.inf
        open_still = bounds < least - PRECISION
        points, bounds = points[open_still], bounds[open_still]
    return least


def _of_triangles(solid: Solid, corners: np.ndarray) -> float:
    if not len(corners):
        return 0.0
    model = triangle_model(corners, np.arange(len(corners)).reshape(-1, 3))
    return min(_measure(solid, model, coal.Transform3s(), coal.DistanceResult()), 0.0)


def _measure(
    solid: Solid, shape: coal.CollisionGeometry, where: coal.Transform3s, result: coal.DistanceResult
) -> float:
    placed = coal.Transform3s(solid.placement.rotation, solid.placement.translation)
    return coal.distance(solid.shape, placed, shape, where, coal.DistanceRequest(), result)


def exact(tree: Tree) -> Surface:
    """Made once for a tree, in its own frame."""
    if tree.exact is None:
        tree.exact = Surface(tree.points, tree.triangles)
    return tree.exact


def triangle_model(vertices: np.ndarray, triangles: np.ndarray) -> coal.BVHModelOBBRSS:
    model = coal.BVHModelOBBRSS()
    model.beginModel(len(triangles), len(vertices))
    model.addVertices(vertices.astype(float))
    model.addTriangles(triangles.astype(np.int64))
    model.endModel()
    return model


@functools.lru_cache(maxsize=1024)
def _as_records(solid: Solid) -> Solids:
    return Solids([(solid, 0, 0, 0.0)])
