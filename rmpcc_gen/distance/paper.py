"""What the paper's two networks must learn: the whole arm's self distance, and each link's distance to a point."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from rmpcc_gen.distance.network import Kind
from rmpcc_gen.distance.subjects import NEAR, Subject, describe, key, points_round
from rmpcc_gen.robot.chain import Chain, point_distances
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

MIX = (0.4, 0.1, 0.5)  # of the paper's samples: in collision, within 5 cm, and free
MOST_DRAWS = 40  # times the samples wanted, for an arm that seldom collides


class SelfSubject(Subject):
    kind: Kind = "paper_self"
    name = "self-collision"
    parts = ()
    near = (0.0, NEAR)

    def __init__(self, geometry: Geometry) -> None:
        self.geometry, self.chain = geometry, _whole_arm(geometry)
        self.key = key(self.kind, geometry.parts, self.chain, geometry.pairs, [part.joint for part in geometry.parts])

    def described(self) -> dict[str, Any]:
        parts = self.geometry.parts
        return {
            "parts": [*map(describe, parts)],
            "pairs": [(parts[a].name, parts[b].name) for a, b in self.geometry.pairs],
        }

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Uniform postures, kept until each class has its share."""
        wanted, kept = np.round(np.multiply(MIX, count)).astype(int), []
        for _ in range(10 * MOST_DRAWS):
            states = self.chain.sample(rng, count // 10 + 1)
            labels = self.labels(states)
            classes = np.digitize(labels[:, 0], [0.0, NEAR])
            for index in range(len(MIX)):
                rows = np.flatnonzero(classes == index)[: wanted[index]]
                wanted[index] -= len(rows)
                kept.append((states[rows], labels[rows]))
            if not wanted.any():
                break
        return np.concatenate([states for states, _ in kept]), np.concatenate([labels for _, labels in kept])

    def nudged(self, rng: np.random.Generator, states: np.ndarray, size: float | np.ndarray) -> np.ndarray:
        return self.chain.within(states + size * rng.normal(size=states.shape))

    def labels(self, states: np.ndarray) -> np.ndarray:
        return np.array([self._bare.pair_distances(q).min() for q in states]).reshape(-1, 1)

    def needless(self) -> str | None:
        return None if self.geometry.pairs else "no parts are kept apart"

    @cached_property
    def _bare(self) -> Geometry:
        """Robots that differ in their padding alone share the network."""
        return Geometry(Robot(self.geometry.robot.config.model_copy(update={"padding": {}})))


class ObstacleSubject(Subject):
    """Neural-JSDF. Near contact is for spheres of up to 0.3 m in radius."""

    kind: Kind = "paper_obstacle"
    name = "obstacle"
    near = (0.0, 0.3 + NEAR)

    def __init__(self, geometry: Geometry) -> None:
        self.robot, self.chain = geometry.robot, _whole_arm(geometry)
        self.parts = tuple(index for index, part in enumerate(geometry.parts) if not part.mount)
        self.links = [geometry.parts[index] for index in self.parts]
        self.key = key(self.kind, self.links, self.chain, [part.joint for part in self.links])

    @cached_property
    def constants(self) -> dict[str, np.ndarray]:
        """The box of points that it is trained on: all that the tool reaches, and a sphere's radius beyond."""
        reached = self.chain.poses(self.chain.sample(np.random.default_rng(0), 5000))[1]
        return {"box": np.array([reached.min(axis=0) - 0.5, reached.max(axis=0) + 0.5]).round(1).astype(np.float32)}

    def described(self) -> dict[str, Any]:
        return {"parts": [*map(describe, self.links)]}

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Half of the points are anywhere in the box. The others are round one link: in it, or close by."""
        q = self.chain.sample(rng, count)
        lowest, highest = self.constants["box"]
        points = rng.uniform(lowest, highest, (count, 3))
        for part, rows in zip(self.links, np.array_split(np.arange(count // 2), len(self.links)), strict=True):
            local = points_round(part, rng, rng.uniform(0, 1, len(rows)) ** 2 * self.near[1])
            rotations, positions = self._poses(part.joint, q[rows])
            points[rows] = np.einsum("kij,kj->ki", rotations, local) + positions
        states = np.hstack([q, points])
        return states, self.labels(states)

    def nudged(self, rng: np.random.Generator, states: np.ndarray, size: float | np.ndarray) -> np.ndarray:
        moved = states + size * rng.normal(size=states.shape)
        return np.hstack([self.chain.within(moved[:, :-3]), moved[:, -3:]])

    def labels(self, states: np.ndarray) -> np.ndarray:
        columns = []
        for part in self.links:
            rotations, positions = self._poses(part.joint, states[:, :-3])
            local = np.einsum("kji,kj->ki", rotations, states[:, -3:] - positions)
            columns.append(point_distances(part.solids, local))
        return np.column_stack(columns)

    def _poses(self, joint: int, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return Chain(self.robot, 0, joint).poses(q[:, :joint])


def subjects(geometry: Geometry) -> list[Subject]:
    return [SelfSubject(geometry), ObstacleSubject(geometry)]


def _whole_arm(geometry: Geometry) -> Chain:
    """These networks read the angles themselves, so a second turn is not the same as the first."""
    return Chain(geometry.robot, 0, geometry.robot.n, one_turn=False)
