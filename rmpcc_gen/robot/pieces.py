"""Cutting two parts into convex pieces, where their hulls would touch and their own triangles do not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import coal
import numpy as np

from rmpcc_gen.robot import meshes, surfaces
from rmpcc_gen.robot.chain import Poses, distances, transform
from rmpcc_gen.robot.solids import Solid, from_points

MOST_CUTS = 12  # for one pair of parts
TOLERANCE = 0.002  # metres by which the pieces may be nearer to each other than the triangles are
MISJUDGED = 0.02  # the share of the postures in which they may be nearer still


@dataclass(frozen=True, eq=False)
class _Piece:
    solid: Solid
    triangles: np.ndarray | None  # in the joint's frame. A primitive has none, and is exact as it is


def true_surfaces(solids: Sequence[Solid]) -> list[Solid]:
    """The same solids, with each mesh as its own triangles in place of its hull."""

    def surface(solid: Solid) -> Solid:
        if not solid.mesh:
            return solid
        corners = meshes.read_triangles(*solid.mesh).reshape(-1, 3)
        return replace(solid, shape=surfaces.triangle_model(corners, np.arange(len(corners)).reshape(-1, 3)))

    return [surface(solid) for solid in solids]


def cut_apart(
    a: Sequence[Solid], b: Sequence[Solid], poses: Poses, wanted: np.ndarray, weights: np.ndarray
) -> tuple[list[Solid], list[Solid]]:
    """Pieces that enclose the triangles of `a` and of `b`, and are about as far apart as `wanted` at each pose of `b`.

    Each cut is the one that takes most of the nearest points, where they are too near, out of a piece's hull.
    """
    sides = [[_whole(solid) for solid in solids] for solids in (a, b)]
    for _ in range(MOST_CUTS):
        found = distances([piece.solid for piece in sides[0]], [piece.solid for piece in sides[1]], *poses)
        rows = np.flatnonzero(found < wanted - TOLERANCE)
        if weights[rows].sum() <= MISJUDGED * weights.sum():
            break
        strays = _stray_points(sides, poses, rows, wanted, weights)
        cuts = [(*_best_cut(piece, np.array(points)), piece) for piece, points in strays.items()]
        gain, halves, piece = max(cuts, key=lambda cut: cut[0])
        if gain <= 0:
            break
        side = sides[0] if piece in sides[0] else sides[1]
        side.remove(piece)
        side += [_Piece(from_points(meshes.corners_of(half)), half) for half in halves]
    return [piece.solid for piece in sides[0]], [piece.solid for piece in sides[1]]


def _whole(solid: Solid) -> _Piece:
    if not solid.mesh:
        return _Piece(solid, None)
    return _Piece(solid, meshes.read_triangles(*solid.mesh) @ solid.placement.rotation.T + solid.placement.translation)


def _stray_points(
    sides: list[list[_Piece]], poses: Poses, rows: np.ndarray, wanted: np.ndarray, weights: np.ndarray
) -> dict[_Piece, list[tuple[float, ...]]]:
    """For each piece, its nearest points in its joint's frame, each with how much too near it is, and its weight."""
    found: dict[_Piece, list[tuple[float, ...]]] = {}
    request = coal.DistanceRequest()
    for row, one, other in product(rows, *sides):
        rotation, position = poses[0][row], poses[1][row]
        placement, result = other.solid.placement, coal.DistanceResult()
        moved = coal.Transform3s(rotation @ placement.rotation, rotation @ placement.translation + position)
        gap = coal.distance(one.solid.shape, transform(one.solid.placement), other.solid.shape, moved, request, result)
        if gap < wanted[row] - TOLERANCE:
            facts = wanted[row] - gap, weights[row]
            found.setdefault(one, []).append((*result.getNearestPoint1(), *facts))
            found.setdefault(other, []).append((*(result.getNearestPoint2() - position) @ rotation, *facts))
    return found


def _best_cut(piece: _Piece, strays: np.ndarray) -> tuple[float, list[np.ndarray]]:
    """How far the best cut across an axis leaves the stray points outside its halves, in all, and those halves."""
    best: tuple[float, list[np.ndarray]] = 0.0, []
    if piece.triangles is None:
        return best
    points, excesses, weights = strays[:, :3], strays[:, 3], strays[:, 4]
    lowest, highest = piece.triangles.min(axis=(0, 1)), piece.triangles.max(axis=(0, 1))
    for axis in np.flatnonzero(highest - lowest > 10 * meshes.THINNEST):
        evenly = lowest[axis] + meshes.CUTS * (highest[axis] - lowest[axis])
        for level in (*evenly, *np.quantile(points[:, axis], (0.1, 0.5, 0.9))):
            halves = _halves(piece.triangles, piece.triangles[..., axis] - level)
            if all(map(len, halves)):
                outside = np.min([_outside(half, points) for half in halves], axis=0)
                gain = float(weights @ outside.clip(0, excesses))
                best = (gain, halves) if gain > best[0] + meshes.THINNEST else best
    return best


def _halves(triangles: np.ndarray, heights: np.ndarray) -> list[np.ndarray]:
    """A triangle that lies in the cut is on neither side of it, so it is given to the first."""
    in_the_cut = triangles[np.abs(heights).max(axis=1) <= 1e-9]
    return [np.concatenate([meshes.below(triangles, heights), in_the_cut]), meshes.below(triangles, -heights)]


def _outside(triangles: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How far each point is beyond the faces of the triangles' hull."""
    from scipy.spatial import ConvexHull

    planes = ConvexHull(meshes.thickened(triangles.reshape(-1, 3))).equations
    return (points @ planes[:, :3].T + planes[:, 3]).max(axis=1)
