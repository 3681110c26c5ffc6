"""A point cloud, from a scan or a depth camera."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.config import RelativePath
from rmpcc_gen.obstacles import files
from rmpcc_gen.obstacles.keys import Point, Quaternion, Radius, orientation_of
from rmpcc_gen.obstacles.shape import UPRIGHT, ZERO, Vector
from rmpcc_gen.obstacles.tree import Indexed, Tree, check_metres, coordinates, furthest


@dataclass(frozen=True)
class PointCloud(Indexed):
    """Everything within `radius` of any of `points`, which are copied and indexed here, while other threads run on.

    A row that is not finite, or is masked, is a sensor's way to say that it saw nothing there, and is left out. If all
    rows are so, the sensor is blind: `radius` becomes NaN, which is a failed measurement. Every cloud that is made
    from a blind one by `dataclasses.replace` is blind too. With no rows at all, nothing is there.
    """

    NAME = "cloud"
    SCENARIO_KEYS: ClassVar = {
        "cloud": RelativePath,
        "units": str,
        "radius": Radius,
        "orientation": Quaternion,
        "rpy": Point,
    }

    points: Any = field(compare=False, repr=False)
    radius: float = 0.0
    position: Vector = ZERO
    orientation: Vector = UPRIGHT
    velocity: Vector = ZERO
    _blind: bool = field(default=False, repr=False, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        tree = self._tree
        blind = self._blind or math.isnan(self._size("radius"))
        if not (tree and tree.points is self.points):
            tree = _index(self.points, "PointCloud")
            blind = blind or (not len(tree.points) and np.size(self.points) > 0)
        if blind:
            object.__setattr__(self, "_blind", True)
            object.__setattr__(self, "radius", math.nan)
        object.__setattr__(self, "points", tree.points)
        self._pack_tree(tree, self._size("radius"))

    @classmethod
    def from_file(cls, file: str | Path, units: str, **fields: Any) -> Self:
        """From PLY, PCD or NPY, whose coordinates are in `units`, such as "mm"."""
        tree = _index(files.read_points(Path(file), units), str(file))
        if not len(tree.points):
            raise InputError(f"{file}: has no point whose coordinates are finite")
        return cls(tree.points, _tree=tree, **fields)

    @classmethod
    def _from_scenario(cls, keys: Mapping[str, Any]) -> Self:
        units = keys.get("units", "")
        return cls.from_file(keys["cloud"], units, radius=keys.get("radius", 0.0), orientation=orientation_of(keys))


def _index(given: Any, where: str) -> Tree:
    points = coordinates(given, f"{where}: points")
    if not math.isfinite(largest := furthest(points)):
        points = points[np.isfinite(points).all(axis=1)]
        largest = furthest(points)
    check_metres(largest, where)
    return Tree(points)
