"""The exact self distance and clearance in every row of a run.

`robot/exact/` measures whatever is apart, and skips what bounds prove to be further than the nearest. The rows in which
something overlaps are left to Coal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from rmpcc_gen.obstacles import Box, Capsule, Obstacle, Plane, Sphere, pack
from rmpcc_gen.obstacles.shape import touching_parts
from rmpcc_gen.obstacles.tree import Indexed
from rmpcc_gen.robot import exact, surfaces
from rmpcc_gen.robot.chain import bounding_sphere
from rmpcc_gen.robot.close_pairs import CLOSE_MARGIN
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.robot.solids import Solid
from rmpcc_gen.run import history as columns
from rmpcc_gen.run.history import CENTRE, MARGIN, RADIUS, History

FEW_OBSTACLES = 8  # for no more, measuring them all is quicker than choosing
SLACK = 1e-4  # metres by which a bound is widened, which is far above the error of a distance
_KINDS = {columns.BOX: "box", columns.SEGMENT: "segment", columns.HALF_SPACE: "half_space"}


class Distances:
    """`q` holds a posture for each row of a run."""

    def __init__(self, geometry: Geometry, q: np.ndarray) -> None:
        self.geometry, self._q = geometry, q
        owned = [(index, solid) for index, part in enumerate(geometry.parts) for solid in part.solids]
        self._exposed = self._solids([each for each in owned if not geometry.parts[each[0]].mount])
        pairs = [
            ((a, one), (b, other), math.inf)
            for a, b in geometry.pairs
            for one, other in product(geometry.parts[a].solids, geometry.parts[b].solids)
        ]
        pairs += [
            ((a, couple.one), (b, couple.other), CLOSE_MARGIN)
            for a, b, couples in geometry.close_pairs
            for couple in couples
        ]
        paired = list(dict.fromkeys(each for pair in pairs for each in pair[:2]))
        self._paired = self._solids(paired)
        self._pairs = np.zeros(len(pairs), exact.record("pair"))
        for found, (one, other, most) in zip(self._pairs, pairs, strict=True):
            found["one"], found["other"], found["most"] = paired.index(one), paired.index(other), most
        self._pairs["plane"][:, 2] = 1  # any direction serves to start from
        balls = [(part, *bounding_sphere(solid)) for part in geometry.parts for solid in part.solids]
        self._joints = [part.joint for part, _, _ in balls]
        self._centres = np.array([(*centre, 1.0) for _, centre, _ in balls])
        self._radii = np.array([radius + part.padding for part, _, radius in balls])

    def _solids(self, owned: list[tuple[int, Solid]]) -> exact.Solids:
        parts = self.geometry.parts
        return exact.Solids((solid, parts[index].joint, index, parts[index].padding) for index, solid in owned)

    def self_distances(self, rows: range, frames: Frames) -> np.ndarray:
        """`frames` are those of these rows."""
        found, motion = np.empty(len(rows)), exact.motion(self._paired, frames)
        exact.library().self_distances(motion.ctypes.data, self._pairs.ctypes.data, len(self._pairs), found.ctypes.data)
        for row in np.flatnonzero(np.isnan(found)):
            found[row] = self.geometry.self_distance(self._q[rows[row]])
        return found

    def clearances(self, history: History, rows: range, frames: Frames, margins: Sequence[float]) -> np.ndarray:
        """For each margin, in ascending order, and each row: from the obstacles that have it. Infinite with none."""
        given = history.entries(rows)
        entries, built = self._entries(history, given, margins)
        entries["row"] = given.rows - rows.start
        found, counts = np.empty((len(rows), len(margins))), given.counts.astype(np.intc)
        motion = exact.motion(self._exposed, frames)
        with ExitStack() as locks:
            for surface in sorted({surfaces.exact(each._tree) for each in built if isinstance(each, Indexed)}, key=id):
                locks.enter_context(surface.lock)
            tables = motion.ctypes.data, entries.ctypes.data, len(entries), counts.ctypes.data
            if not exact.library().clearances(*tables, history.most, len(margins), found.ctypes.data):
                raise MemoryError(f"no memory to score {history.most} obstacles")
        for row, group in np.argwhere(np.isnan(found)).tolist():
            near = self.near(history, rows[row], margins[group]).values()
            found[row, group] = self.geometry.clearance(self._q[rows[row]], near)
        return found.T

    def _entries(
        self, history: History, given: columns.Entries, margins: Sequence[float]
    ) -> tuple[np.ndarray, list[Obstacle]]:
        """As the C has them, and the obstacles that had to be built, which hold what the entries point to."""
        outlines, entries = given.outlines, np.zeros(len(given.numbers), exact.record("entry"))
        entries["index"], entries["centre"] = given.indices, outlines[:, CENTRE]
        entries["half"], entries["radius"] = outlines[:, columns.HALF], outlines[:, columns.ROUNDING]
        entries["quaternion"] = outlines[:, columns.QUATERNION]
        entries["group"] = np.searchsorted(margins, outlines[:, MARGIN]).clip(max=len(margins) - 1)
        for form, kind in _KINDS.items():
            entries["kind"][outlines[:, columns.FORM] == form] = exact.kind(kind)
        others = np.flatnonzero(outlines[:, columns.FORM] == columns.OTHER)
        built = [history.entry(number) for number in given.numbers[others]]
        for place, obstacle in zip(others, built, strict=True):
            self._describe(obstacle, entries[place])
        return entries, built

    def _describe(self, obstacle: Obstacle, entry: np.void) -> None:
        if not _finite([obstacle]):
            entry["kind"] = exact.kind("absent")
            return
        _, entry["centre"], entry["quaternion"], entry["half"], entry["radius"] = obstacle._solid
        entry["may_touch"] = sum({1 << part for part in touching_parts(obstacle, self.geometry.links)})
        if isinstance(obstacle, Indexed):
            entry["kind"], entry["centre"] = exact.kind("surface"), obstacle.position
            entry["surface"] = surfaces.exact(obstacle._tree).address
        elif isinstance(obstacle, Plane):
            entry["kind"], entry["half"] = exact.kind("half_space"), obstacle.normal
        else:  # a shape that someone has added may be other than its `_solid`
            entry["kind"] = exact.kind("box" if type(obstacle) in (Sphere, Box, Capsule) else "unknown")

    def near(self, history: History, row: int, margin: float | None = None) -> dict[int, Obstacle]:
        """By index: at least the obstacles that touch the arm, and the nearest."""
        outlines = history.outlines(row)
        indices = np.arange(len(outlines))
        if margin is not None:
            indices = indices[outlines[:, MARGIN] == margin]
        if len(indices) > FEW_OBSTACLES:
            bounds = self.bounds(row, outlines[indices])
            likely = indices[np.argpartition(np.where(np.isfinite(bounds), bounds, np.inf), 2)[:2]]
            least = self.geometry.clearance(self._q[row], believable(history.pick(row, likely)))
            indices = indices[bounds <= max(least, 0.0)]
        picked = zip(indices.tolist(), history.pick(row, indices), strict=True)
        return {index: obstacle for index, obstacle in picked if _finite([obstacle])}

    def bounds(self, row: int, outlines: np.ndarray) -> np.ndarray:
        """Less than the clearance of each obstacle."""
        frames = np.array([pose.homogeneous for pose in self.geometry.placements(self._q[row])])
        centres = np.einsum("kij,kj->ki", frames[self._joints, :3], self._centres)
        with np.errstate(invalid="ignore"):
            bounds = (cdist(outlines[:, CENTRE], centres) - self._radii).min(axis=1) - outlines[:, RADIUS] - SLACK
        return np.where(np.isnan(bounds), -np.inf, bounds)


def believable(obstacles: Sequence[Obstacle]) -> list[Obstacle]:
    """Without the failed measurements, which have no place to measure from."""
    if _finite(obstacles):
        return list(obstacles)
    return [obstacle for obstacle in obstacles if _finite([obstacle])]


def _finite(obstacles: Sequence[Obstacle]) -> bool:
    return bool(np.isfinite(np.frombuffer(pack(obstacles)[0])).all())
