"""A surface of triangles, such as a workpiece. It may be concave, and need not be closed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.arrays import masked_as_nan
from rmpcc_gen.inputs.config import RelativePath
from rmpcc_gen.obstacles import files
from rmpcc_gen.obstacles.keys import Point, Quaternion, orientation_of
from rmpcc_gen.obstacles.shape import UPRIGHT, ZERO, Vector
from rmpcc_gen.obstacles.tree import Indexed, Tree, check_metres, coordinates, furthest

MOST_TRIANGLES = 1_000_000


@dataclass(frozen=True)
class Mesh(Indexed):
    """Each row of `triangles` counts three rows of `vertices`, from 0. Distances are to the surface."""

    NAME = "mesh"
    SCENARIO_KEYS: ClassVar = {"mesh": RelativePath, "units": str, "orientation": Quaternion, "rpy": Point}

    vertices: Any = field(compare=False, repr=False)
    triangles: Any = field(compare=False, repr=False)
    position: Vector = ZERO
    orientation: Vector = UPRIGHT
    velocity: Vector = ZERO

    def __post_init__(self) -> None:
        tree = self._tree
        if not (tree and tree.points is self.vertices and tree.triangles is self.triangles):
            tree = _index(self.vertices, self.triangles, "Mesh")
        object.__setattr__(self, "vertices", tree.points)
        object.__setattr__(self, "triangles", tree.triangles)
        self._pack_tree(tree)

    @classmethod
    def from_file(cls, file: str | Path, units: str, **fields: Any) -> Self:
        """From STL, OBJ, PLY, OFF or glTF, whose coordinates are in `units`, such as "mm"."""
        tree = _index(*files.read_mesh(Path(file), units), str(file))
        return cls(tree.points, tree.triangles, _tree=tree, **fields)

    @classmethod
    def _from_scenario(cls, keys: Mapping[str, Any]) -> Self:
        return cls.from_file(keys["mesh"], keys.get("units", ""), orientation=orientation_of(keys))


def _index(vertices: Any, triangles: Any, where: str) -> Tree:
    points = coordinates(vertices, f"{where}: vertices")
    if not math.isfinite(largest := furthest(points)):
        raise InputError(f"{where}: vertex {np.isfinite(points).all(axis=1).argmin()} is not finite, or is masked")
    check_metres(largest, where)
    try:
        corners = np.asarray(masked_as_nan(triangles))
    except ValueError:
        corners = np.array(None)
    if corners.size == 0:
        raise InputError(f"{where}: has no triangles")
    if corners.dtype.kind not in "iu" or corners.shape[1:] != (3,):
        raise InputError(f"{where}: triangles must be rows of three whole numbers, with none masked")
    if len(corners) > MOST_TRIANGLES:
        raise InputError(f"{where}: {len(corners):,} triangles are more than the limit of {MOST_TRIANGLES:,}")
    if (wrong := ((corners < 0) | (corners >= len(points))).any(axis=1)).any():
        raise InputError(f"{where}: triangle {wrong.argmax()} has a corner that is none of the {len(points)} vertices")
    return Tree(points, np.array(corners, np.int32, order="C"))
