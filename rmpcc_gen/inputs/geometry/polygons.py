"""Faces of any number of corners, as triangles."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from rmpcc_gen.inputs.geometry.content import MOST_TRIANGLES, Damage, Surface, check_limit


class Faces:
    """Gathered one by one from the lines of a file."""

    def __init__(self) -> None:
        self._corners = array("q")
        self._sizes = array("q")
        self._lines = array("q")

    def add(self, corners: Sequence[int], line: int) -> None:
        if len(corners) < 3:
            raise Damage(f"a face needs three corners, but this one has {len(corners)}", line)
        self._corners.extend(corners)
        self._sizes.append(len(corners))
        self._lines.append(line)
        check_limit(len(self._sizes), MOST_TRIANGLES, "triangles")

    def surface(self, vertices: np.ndarray) -> Surface:
        return triangulated(vertices, np.array(self._corners), np.array(self._sizes), self._lines)


def triangulated(vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray, lines: Sequence[int] = ()) -> Surface:
    """`corners` holds each face's indices in turn, and `sizes` how many each face has."""
    corners = corners.astype(np.int64)
    ends = np.cumsum(sizes, dtype=np.int64)
    wrong = (corners < 0) | (corners >= len(vertices))
    if wrong.any():
        face = int(np.searchsorted(ends, wrong.argmax(), side="right"))
        cause = f"face {face + 1:,} has a corner that is none of the file's {len(vertices):,} vertices"
        raise Damage(cause, lines[face] if lines else 0)
    if (sizes < 3).any():
        face = int((sizes < 3).argmax())
        raise Damage(f"a face needs three corners, but face {face + 1:,} has {sizes[face]}")
    check_limit(len(corners) - 2 * len(sizes), MOST_TRIANGLES, "triangles")
    triangles = [np.zeros((0, 3), np.int64)]
    for size in np.unique(sizes):
        faces = corners[ends[sizes == size, None] + np.arange(-size, 0)]
        triangles += [faces] if size == 3 else _cut_up(vertices, faces)
    return Surface(vertices, np.concatenate(triangles))


def strip(corners: np.ndarray) -> np.ndarray:
    """The triangles of a strip, in which each corner makes one with the two before it."""
    return np.column_stack([corners[:-2], corners[1:-1], corners[2:]])


def fans(faces: np.ndarray) -> np.ndarray:
    """The triangles from the first corner of each row to its other sides."""
    firsts = np.broadcast_to(faces[:, :1], faces[:, 2:].shape)
    return np.stack([firsts, faces[:, 1:-1], faces[:, 2:]], axis=2).reshape(-1, 3)


def _cut_up(vertices: np.ndarray, faces: np.ndarray) -> Iterable[np.ndarray]:
    """A fan covers a face just if none of its triangles is turned over. Otherwise it would cover a notch as well."""
    spokes = vertices[faces[:, 1:]] - vertices[faces[:, :1]]
    areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = areas.sum(axis=1)
    notched = (np.einsum("fti,fi->ft", areas, normals) < 0).any(axis=1) & np.isfinite(normals).all(axis=1)
    yield fans(faces[~notched])
    if faces.shape[1] == 4:
        yield fans(np.roll(faces[notched], 1, axis=1))  # by the other diagonal
        return
    for face, normal in zip(faces[notched], normals[notched], strict=True):
        import mapbox_earcut

        flat = np.delete(vertices[face], np.abs(normal).argmax(), axis=1).astype(float, order="C")
        ears = mapbox_earcut.triangulate_float64(flat, np.array([len(face)], np.uint32))
        yield face[ears].reshape(-1, 3) if len(ears) else fans(face[None])
