"""A mesh as its convex hull, or as several hulls that follow its hollows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path

import coal
import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.geometry import LINK_READERS, read_mesh
from rmpcc_gen.inputs.geometry.content import Surface
from rmpcc_gen.robot.files import LONGEST, read_bytes
from rmpcc_gen.robot.warning import warn

THINNEST = 1e-4  # metres
ROUNDED_BY_COAL = (".stl", ".obj", ".dae", ".ply")  # it leaves glTF on its side, and hangs on some comments in OFF
ROUNDING = 1e-5  # the share of a mesh's largest coordinate by which two readers of it may differ
USUAL_SIZES = (0.02, 2.0)  # metres across a link
CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
CELLS = (0.0, 1e-4, 4e-4, 1.6e-3, 6.4e-3)  # metres, tried in turn
CUTS = np.linspace(0, 1, 13)[1:-1]  # where a piece may be cut, along each axis


def convex_hull(points: np.ndarray) -> coal.ConvexBase:
    """Coal refuses a vertex with over 255 neighbours, as on a fine cone. Then it is the hull of the points' cells."""
    for cell in CELLS:
        cornered = (np.round(points / cell)[:, None] + CORNERS).reshape(-1, 3) * cell if cell else points
        with suppress(RuntimeError):
            return _hull(cornered)
    raise InputError("a mesh is too fine for a convex hull; simplify it")


def _hull(points: np.ndarray) -> coal.ConvexBase:
    vertices = coal.StdVec_Vec3s()
    vertices.extend(list(points))
    return coal.Convex.convexHull(vertices, True, "Qt")


def convex_pieces(file: Path, scale: Sequence[float], count: int) -> list[np.ndarray]:
    """At most `count` sets of points, whose hulls together enclose every triangle of the mesh."""
    if count == 1:
        return [thickened(_read(file, scale)[0])]
    return [corners_of(piece) for piece in _split(read_triangles(file, scale), count)]


def read_triangles(file: Path, scale: Sequence[float]) -> np.ndarray:
    """By triangle and corner, in metres."""
    vertices, triangles = _read(file, scale)
    return vertices[triangles]


def corners_of(triangles: np.ndarray) -> np.ndarray:
    """Points that have a hull, which encloses the triangles."""
    return thickened(np.unique(triangles.reshape(-1, 3), axis=0))


def _read(file: Path, scale: Sequence[float]) -> Surface:
    """In metres."""
    unit = _collada_unit(file)
    vertices, triangles = _read_unscaled(file)
    vertices = vertices * scale
    if len(vertices) < 3 or not np.isfinite(vertices).all():
        raise InputError(f"{file}: the mesh is empty, or has vertices that are not numbers")
    if unit != 1 and not _converted_already(file, unit, scale, np.ptp(vertices, axis=0).max()):
        vertices *= unit
    size = np.ptp(vertices, axis=0).max()
    if size > LONGEST:
        raise InputError(f"{file}: the mesh is {size:.0f} m across; if it is in millimetres, give it a scale of 0.001")
    if size < 10 * THINNEST:
        raise InputError(f"{file}: the mesh is only {1e3 * size:.2g} mm across; check its scale")
    return Surface(vertices, triangles)


def _read_unscaled(file: Path) -> Surface:
    """Stored networks are found by the vertices as Coal's loader rounds them, so those stay wherever it has them right.

    It cannot be trusted alone: it drops an indented face, and mixes up the corners of a mesh of several materials.
    """
    if file.suffix.lower() not in LINK_READERS:
        return _read_unchecked(file)
    from scipy.spatial import KDTree

    vertices, triangles = read_mesh(file, LINK_READERS)
    corners = vertices[triangles]
    triangles = triangles[(corners != np.roll(corners, 1, axis=1)).any(axis=2).all(axis=1)]  # not lines or points
    used = np.unique(triangles)
    if not len(used):
        raise InputError(f"{file}: none of its triangles has three different corners")
    if file.suffix.lower() in ROUNDED_BY_COAL and (model := _load_with_coal(file)) is not None:
        rounded = np.array(model.vertices()).reshape(-1, 3)
        if len(rounded) and np.isfinite(rounded).all():
            gaps, nearest = KDTree(rounded).query(vertices)
            apart = max(gaps[used].max(), KDTree(vertices).query(rounded)[0].max())
            if apart <= ROUNDING * np.abs(vertices).max():
                return Surface(rounded, nearest[triangles])
    return Surface(vertices[used], np.searchsorted(used, triangles))


def _read_unchecked(file: Path) -> Surface:
    """Any other format that Coal's loader knows."""
    if (model := _load_with_coal(file)) is None:
        raise InputError(f"{file}: cannot be read as a mesh; STL, OBJ, DAE, PLY, OFF and glTF can")
    warn(f"{file}: nothing checks that a file of this kind is read whole; convert it to STL, OBJ, DAE or PLY")
    faces = [model.tri_indices(index) for index in range(model.num_tris)]
    triangles = np.array([(face[0], face[1], face[2]) for face in faces])
    return Surface(np.array(model.vertices()).reshape(-1, 3), triangles)


def _load_with_coal(file: Path) -> coal.BVHModelBase | None:
    try:
        return coal.MeshLoader().load(str(file), np.ones(3))
    except (ValueError, RuntimeError, MemoryError):
        return None


def _collada_unit(file: Path) -> float:
    """The metres in a COLLADA file's unit, which the readers leave out. Other formats have none."""
    content = read_bytes(file)
    if file.suffix.lower() != ".dae":
        return 1.0
    asset = content.replace(b"\0", b"").partition(b"</asset>")[0]  # without its zeros, UTF-16 is ASCII
    found = re.search(rb"""<unit\s[^>]*?meter\s*=\s*["']([^"']*)""", asset)
    try:
        unit = float(found[1].replace(b",", b".")) if found else 1.0
    except ValueError:
        unit = np.nan
    if not 0 < unit < np.inf:
        raise InputError(f"{file}: <unit>: meter must be a number above zero")
    return unit


def _converted_already(file: Path, unit: float, scale: Sequence[float], size: float) -> bool:
    """A description that was made for Pinocchio, which drops the unit too, must not shrink to almost nothing."""
    if np.allclose(np.abs(scale), unit, rtol=0.01):
        return True
    if size * unit < USUAL_SIZES[0] <= size <= USUAL_SIZES[1]:
        warn(
            f"{file}: in its <unit> the mesh would be only {1e3 * size * unit:.2g} mm across, so it is read in metres, "
            f"as {size:.2g} m. Correct the unit, or convert the mesh to metres"
        )
        return True
    return False


def thickened(points: np.ndarray) -> np.ndarray:
    """A sheet has no hull, so it is given a thickness."""
    centred = points - points.mean(axis=0)
    thinnest = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    if np.ptp(centred @ thinnest) >= THINNEST:
        return points
    return (points[:, None] + THINNEST * CORNERS).reshape(-1, 3)


def _split(triangles: np.ndarray, count: int) -> list[np.ndarray]:
    """Cut again and again where that takes the most empty space out of the hulls."""
    pieces = [(triangles, *_best_cut(triangles))]
    while len(pieces) < count:
        best = max(range(len(pieces)), key=lambda index: pieces[index][1])
        if not pieces[best][2]:
            break
        pieces += [(half, *_best_cut(half)) for half in pieces.pop(best)[2]]
    return [piece[0] for piece in pieces]


def _best_cut(triangles: np.ndarray) -> tuple[float, list[np.ndarray]]:
    """The volume that the best cut saves, and its two halves; none if the piece is as good as convex."""
    whole = _volume(triangles)
    best: tuple[float, list[np.ndarray]] = 0.02 * whole, []
    lowest, highest = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    for axis, share in product(np.flatnonzero(highest - lowest > 10 * THINNEST), CUTS):
        heights = triangles[..., axis] - (lowest[axis] + share * (highest[axis] - lowest[axis]))
        halves = [below(triangles, heights), below(triangles, -heights)]
        saved = whole - sum(map(_volume, halves))
        if saved > best[0] * (1 + 1e-6):
            best = saved, halves
    return best if best[1] else (0.0, [])


def below(triangles: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The parts of the triangles where `heights`, given at their corners, are negative."""
    order = np.argsort(heights, axis=1, kind="stable")
    corners, heights = np.take_along_axis(triangles, order[..., None], 1), np.take_along_axis(heights, order, 1)
    under = np.sum(heights < -1e-9, axis=1)

    def crossing(count: int, inside: int, outside: int) -> np.ndarray:
        points, levels = corners[under == count], heights[under == count]
        share = np.minimum(levels[:, inside] / (levels[:, inside] - levels[:, outside]), 1.0)
        return points[:, inside] + share[:, None] * (points[:, outside] - points[:, inside])

    one, two = corners[under == 1], corners[under == 2]
    return np.concatenate(
        [
            corners[under == 3],
            np.stack([one[:, 0], crossing(1, 0, 1), crossing(1, 0, 2)], axis=1),
            np.stack([two[:, 0], two[:, 1], crossing(2, 1, 2)], axis=1),
            np.stack([two[:, 0], crossing(2, 1, 2), crossing(2, 0, 2)], axis=1),
        ]
    )


def _volume(triangles: np.ndarray) -> float:
    from scipy.spatial import ConvexHull

    return float(ConvexHull(thickened(triangles.reshape(-1, 3))).volume)
