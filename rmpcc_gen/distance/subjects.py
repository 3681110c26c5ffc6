"""What a robot's networks must learn: for each, its geometry, where to sample it, and its exact labels."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rmpcc_gen.distance.network import Kind
from rmpcc_gen.robot.chain import Chain, distances, point_distances
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.parts import STEADY, Part

NEAR = 0.05  # metres from contact within which accuracy is judged
FAR_ENOUGH = 0.06  # a pair that is never nearer has no network
FURTHEST = 50.0  # metres from a part to which points are drawn


class Subject(ABC):
    """A *state* is what is sampled, and `inputs` turns states into the network's input."""

    kind: Kind
    name: str
    parts: tuple[int, ...]
    key: str  # a hash of the geometry, and of nothing else: robots that share it share the network
    near: tuple[float, float]  # the true distances over which errors count as near contact

    @cached_property
    def constants(self) -> dict[str, np.ndarray]:
        """Of the network's formulas."""
        return {}

    @abstractmethod
    def described(self) -> dict[str, Any]:
        """The geometry, for the card."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """States, many of them near contact, and their labels."""

    @abstractmethod
    def nudged(self, rng: np.random.Generator, states: np.ndarray, size: float | np.ndarray) -> np.ndarray:
        """Each state moved at random, by about `size` metres."""

    @abstractmethod
    def labels(self, states: np.ndarray) -> np.ndarray:
        """The exact distances (rows, outputs)."""

    def inputs(self, states: np.ndarray) -> np.ndarray:
        return states

    def needless(self) -> str | None:
        """Why no network is needed, if none is."""
        return None


class PointSubject(Subject):
    """A part against a point. A sphere of any radius may be in contact, so every distance counts as near."""

    kind: Kind = "point"
    near = (0.0, np.inf)

    def __init__(self, geometry: Geometry, index: int) -> None:
        self.part = geometry.parts[index]
        self.name, self.parts, self.key = self.part.name, (index,), key(self.kind, [self.part])

    @cached_property
    def constants(self) -> dict[str, np.ndarray]:
        return {"core": _cores(self.part, most=1)[0][0]}

    def described(self) -> dict[str, Any]:
        return {"parts": [describe(self.part)]}

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Far away, few points lie straight out from a face or an edge of the core, so some are moved there."""
        states = points_round(self.part, rng, np.exp(rng.normal(np.log(0.08), 1.6, count)).clip(max=FURTHEST))
        axes, (centre, half) = self.constants["core"][:3], self.constants["core"][3:]
        local = (states - centre) @ axes.T
        moved = (np.linalg.norm(local, axis=1, keepdims=True) > 0.5) & (rng.random((count, 3)) < 0.25)
        states = np.where(moved, rng.uniform(-1, 1, (count, 3)) * (half + NEAR), local) @ axes + centre
        return states, self.labels(states)

    def nudged(self, rng: np.random.Generator, states: np.ndarray, size: float | np.ndarray) -> np.ndarray:
        """Along each axis of the core, steps grow with the range, as the features change ever more slowly."""
        axes, centre = self.constants["core"][:3], self.constants["core"][3]
        scale = np.abs((states - centre) @ axes.T).clip(0.3, FURTHEST) / 0.3
        return states + (size * scale * rng.normal(size=states.shape) / np.sqrt(3)) @ axes

    def labels(self, states: np.ndarray) -> np.ndarray:
        return point_distances(self.part.solids, states)[:, None]


class PairSubject(Subject):
    """Two parts, over every posture of the joints between them."""

    kind: Kind = "pair"
    near = (0.0, NEAR)

    def __init__(self, geometry: Geometry, pair: tuple[int, int]) -> None:
        self.a, self.b = (geometry.parts[index] for index in pair)
        self.chain = Chain(geometry.robot, self.a.joint, self.b.joint)
        self.name, self.parts = f"{self.a.name} and {self.b.name}", pair
        self.key = key(self.kind, [self.a, self.b], self.chain)

    @cached_property
    def constants(self) -> dict[str, np.ndarray]:
        (a, layers_a), (b, layers_b) = _cores(self.a, most=2), _cores(self.b, most=2)
        found = {"core_a": a.reshape(-1, 3), "core_b": b.reshape(-1, 3)}
        layers = np.add.outer(layers_a, layers_b).ravel()
        return found | {"layers": layers} if len(layers) > 1 else found

    def described(self) -> dict[str, Any]:
        ranges = np.column_stack([self.chain.lower, self.chain.upper]).round(4).tolist()
        return {"parts": [describe(self.a), describe(self.b)], "joint_ranges": ranges}

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """A quarter are uniform. The rest come from random walks that stay near contact, which few postures are."""
        uniform = self.chain.sample(rng, count // 4)
        found = [(uniform, self.labels(uniform))]
        walkers, values = (array[np.argsort(np.abs(found[0][1][:, 0] - NEAR / 2))[: count // 40]] for array in found[0])
        for _ in range(30):
            tried = self.nudged(rng, walkers, rng.choice([0.03, 0.1, 0.3], (len(walkers), 1)))
            labels = self.labels(tried)
            found.append((tried, labels))
            taken = np.abs(labels - NEAR / 2) < np.maximum(np.abs(values - NEAR / 2), 0.8 * NEAR)
            walkers, values = np.where(taken, tried, walkers), np.where(taken, labels, values)
        return np.concatenate([states for states, _ in found]), np.concatenate([labels for _, labels in found])

    def nudged(self, rng: np.random.Generator, states: np.ndarray, size: float | np.ndarray) -> np.ndarray:
        return self.chain.within(states + size * self._steps * rng.normal(size=states.shape))

    def labels(self, states: np.ndarray) -> np.ndarray:
        return distances(self.a.solids, self.b.solids, *self.chain.poses(states))[:, None]

    def inputs(self, states: np.ndarray) -> np.ndarray:
        rotations, positions = self.chain.poses(states)
        return np.hstack([rotations.transpose(0, 2, 1).reshape(-1, 9), positions])

    def needless(self) -> str | None:
        found = self.labels(self.chain.sample(np.random.default_rng(0), 4000))
        if np.ptp(found) < STEADY:
            return f"always {1e3 * found.min():.1f} to {1e3 * found.max():.1f} mm apart"
        if found.min() > FAR_ENOUGH and self.chain.stays_apart(self.a.solids, self.b.solids, FAR_ENOUGH):
            return f"never within {1e3 * FAR_ENOUGH:.0f} mm"
        return None

    @cached_property
    def _steps(self) -> np.ndarray:
        levers = self.chain.levers(self.b.solids)
        return np.where(self.chain.prismatic, 1.0, 1 / levers.clip(0.1, 0.5)) / np.sqrt(len(levers))


def subjects(geometry: Geometry) -> list[Subject]:
    """The tool's own solids have none, since they may change at run time."""
    parts = geometry.parts
    points = [PointSubject(geometry, index) for index, part in enumerate(parts) if part.joint and not part.on_tool]
    return [*points, *(PairSubject(geometry, (a, b)) for a, b in geometry.pairs if not parts[b].on_tool)]


def points_round(part: Part, rng: np.random.Generator, reaches: np.ndarray) -> np.ndarray:
    """For each reach, a point that far in any direction from a vertex of the part, or from a chord between two."""
    vertices = np.concatenate(part.hulls)
    one, other = vertices[rng.integers(len(vertices), size=(2, len(reaches)))]
    directions = rng.normal(size=(len(reaches), 3))
    directions *= (reaches / np.linalg.norm(directions, axis=1))[:, None]
    return one + rng.uniform(-0.2, 1, (len(reaches), 1)).clip(0) * (other - one) + directions


def _cores(part: Part, most: int) -> tuple[np.ndarray, np.ndarray]:
    from rmpcc_gen.distance.cores import cores  # SciPy is slow to import, and loading a network does not need it

    rng = np.random.default_rng(0)
    points = points_round(part, rng, rng.uniform(0, 0.2, 4000))
    return cores(np.concatenate(part.hulls), points, point_distances(part.solids, points), most)


def describe(part: Part) -> dict[str, Any]:
    vertices = np.concatenate(part.hulls)
    bounds = (np.array([vertices.min(axis=0), vertices.max(axis=0)]).round(4) + 0.0).tolist()
    return {"name": part.name, "solids": len(part.solids), "vertices": len(vertices), "bounds": bounds}


def key(kind: str, parts: Sequence[Part], chain: Chain | None = None, *more: object) -> str:
    """Lengths are rounded to 0.01 mm, at odd places, so that a machine's last digits make no difference."""

    def rounded(values: Any) -> np.ndarray:
        return np.floor(np.asarray(values, dtype=float) * 1e5 + 1 / np.pi).astype("<i8")

    total = hashlib.sha256(repr((kind, [len(part.solids) for part in parts], *more)).encode())
    for solid in (solid for part in parts for solid in part.solids):
        total.update(hashlib.sha256(np.unique(rounded(solid.source), axis=0).tobytes()).digest())
    for values in (chain.placements, chain.axes, chain.prismatic, chain.lower, chain.upper) if chain else ():
        total.update(rounded(values).tobytes())
    return total.hexdigest()[:16]
