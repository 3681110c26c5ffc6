"""Points or triangles in the solver's tree of boxes, and what the obstacles that are made of one share."""

from __future__ import annotations

import ctypes
import functools
import weakref
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.arrays import masked_as_nan
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.obstacles import native
from rmpcc_gen.obstacles.shape import Kind, Obstacle, Solid, Vector
from rmpcc_gen.path.quaternions import rotate

MOST_ELEMENTS = 4_000_000  # as in core/distance/tree.h
FURTHEST = 100.0  # metres from the origin; more is taken for millimetres


@functools.cache
def library() -> ctypes.CDLL:
    source = PACKAGE / "core/distance/tree.c"
    found = native.load(source, source.with_suffix(".h"))
    for function in (found.rmpcc_tree_of_points, found.rmpcc_tree_of_triangles):
        function.argtypes = ctypes.c_void_p, ctypes.c_int
        function.restype = ctypes.c_void_p
    found.rmpcc_tree_destroy.argtypes = (ctypes.c_void_p,)
    found.rmpcc_tree_destroy.restype = None
    return found


class Tree:
    """It takes over its arrays, and never changes. Without `triangles`, its elements are the points."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray | None = None) -> None:
        self.points = points
        self.triangles = triangles
        points.flags.writeable = False
        if triangles is None:
            self.address = library().rmpcc_tree_of_points(points.ctypes.data, len(points))
        else:
            triangles.flags.writeable = False
            corners = points[triangles]
            self.address = library().rmpcc_tree_of_triangles(corners.ctypes.data, len(corners))
        if not self.address:
            raise MemoryError(f"no memory to index {len(points)} points")
        weakref.finalize(self, library().rmpcc_tree_destroy, self.address).atexit = False
        box = tuple((ctypes.c_float * 6).from_address(self.address))
        self.centre, self.half = box[:3], box[3:]
        self.exact: Any = None  # what robot/geometry.py measures to, once it has been asked for


def coordinates(given: Any, what: str) -> np.ndarray:
    """A copy, as rows of x, y and z. An image of points is taken row by row, and what is masked is NaN."""
    try:
        values = np.asarray(masked_as_nan(given))
    except ValueError:
        values = np.array(None)
    if values.size == 0:
        return np.zeros((0, 3), np.float32)
    if values.dtype.kind not in "fiu" or values.ndim < 2 or values.shape[-1] != 3:
        raise InputError(f"{what} must be rows of three numbers, not {values.dtype} of shape {values.shape}")
    if values.size > 3 * MOST_ELEMENTS:
        raise InputError(f"{what}: {values.size // 3:,} are more than the limit of {MOST_ELEMENTS:,}")
    with np.errstate(over="ignore"):
        return np.array(values, np.float32, order="C").reshape(-1, 3)


def furthest(points: np.ndarray) -> float:
    """The largest coordinate. It is not finite if any is not."""
    return float(np.maximum(points.max(initial=0), -points.min(initial=0)))


def check_metres(largest: float, what: str) -> None:
    if largest > FURTHEST:
        raise InputError(f"{what}: a coordinate of {largest:g} looks like millimetres; the limit is {FURTHEST:g} m")


@dataclass(frozen=True)
class Indexed(Obstacle):
    """Its coordinates are those of a frame at `position` and `orientation`.

    `dataclasses.replace` gives one with another pose, age or margin, and does not index it again.
    """

    POINTS = ("position",)

    _: KW_ONLY
    _tree: Tree = field(default=None, repr=False)  # type: ignore[assignment]

    if TYPE_CHECKING:

        @property
        def position(self) -> Vector: ...

        @property
        def orientation(self) -> Vector: ...

    def _pack_tree(self, tree: Tree, radius: float = 0.0) -> None:
        object.__setattr__(self, "_tree", tree)
        origin = self._vector("position")
        turn = self._direction("orientation", 4)
        centre = tuple((origin + rotate(np.array(turn), np.array(tree.centre))).tolist())
        self._pack(Solid(Kind.TREE, centre, turn, tree.half, radius), origin=origin, tree=tree.address)

    def placed(self, points: np.ndarray) -> np.ndarray:
        """Points of its own frame, in that of the base."""
        return points @ rotate(np.array(self.orientation), np.eye(3)) + self.position

    def __reduce__(self) -> tuple[Any, ...]:
        """The record holds an address, which means nothing in another process."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.init and each.name != "_tree"}
        return functools.partial(type(self), **values), ()
