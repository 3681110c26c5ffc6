"""The robot as rigid parts, and its exact distances from Coal. Distances are signed: negative is a depth."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import coal
import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles.shape import Kind, Obstacle, touching_parts
from rmpcc_gen.obstacles.tree import Indexed
from rmpcc_gen.robot import surfaces
from rmpcc_gen.robot.bodies import bodies
from rmpcc_gen.robot.capsules import capsules_of
from rmpcc_gen.robot.chain import bounding_sphere, transform
from rmpcc_gen.robot.close_pairs import CLOSE_MARGIN
from rmpcc_gen.robot.fingers import find_fingers
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.pairs import kept_apart
from rmpcc_gen.robot.parts import Part, close_pairs, held_part, ignoring, parts_and_pairs

__all__ = ["Geometry", "Part", "coal_shape"]


class Geometry:
    """One instance serves one thread. `pairs` keep the controller's margin, and `close_pairs` a small one."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.fingers, found = find_fingers(robot, bodies(robot))
        self.parts, pairs = parts_and_pairs(robot, found, kept_apart(robot, found))
        self.close_pairs = close_pairs(robot, self.parts, pairs, self.fingers)
        self.pairs = [pair for pair in pairs if pair not in [(a, b) for a, b, _ in self.close_pairs]]
        self.close_pairs = [pair for pair in self.close_pairs if pair.couples]
        self.capsules, self.capsule_pairs = capsules_of(robot)
        self._bare = self
        self._build_models()

    def with_grip(self, grip: Grip) -> Geometry:
        """The same robot with its fingers at the grip's width, and with the held parts, and their mass, as its last."""
        bare, fingers = self._bare, self.fingers
        if grip == Grip():
            return bare
        gripping = copy.copy(bare)
        gripping.parts, gripping.pairs = list(bare.parts), list(bare.pairs)
        if fingers and grip.width is not None:
            gripping.parts = [
                part.with_solids([fingers.at(solid, grip.width) for solid in part.solids]) for part in bare.parts
            ]
        for held in grip.held:
            part, inertia = held_part(bare.robot, held)
            gripping.pairs += [
                (a, len(gripping.parts)) for a, other in enumerate(bare.parts) if other.joint < part.joint
            ]
            gripping.parts.append(part)
            gripping.robot = gripping.robot.carrying(inertia) if held.mass else gripping.robot
        gripping._build_models()
        return gripping

    def _build_models(self) -> None:
        robot = self.robot
        self.links = [part.links for part in self.parts]
        self._solids = [solid for part in self.parts for solid in part.solids]
        self._owners = np.array([index for index, part in enumerate(self.parts) for _ in part.solids])
        self._paddings = np.array([self.parts[owner].padding for owner in self._owners])
        self._pair_paddings = np.array([self.parts[a].padding + self.parts[b].padding for a, b in self.pairs])
        self._model = pin.GeometryModel()
        for index, (solid, owner) in enumerate(zip(self._solids, self._owners, strict=True)):
            joint = self.parts[owner].joint
            self._model.addGeometryObject(pin.GeometryObject(str(index), joint, solid.placement, solid.shape))
        pair_owners = []
        for index, (a, b) in enumerate(self.pairs):
            for one, other in product(np.flatnonzero(self._owners == a), np.flatnonzero(self._owners == b)):
                self._model.addCollisionPair(pin.CollisionPair(int(one), int(other)))
                pair_owners.append(index)
        self._pair_owners = np.array(pair_owners, dtype=int)
        self._data, self._placed = robot.model.createData(), self._model.createData()
        self._exposed = np.flatnonzero([not self.parts[owner].mount for owner in self._owners])
        spheres = [bounding_sphere(self._solids[index]) for index in self._exposed]
        self._centres = np.array([(*centre, 1.0) for centre, _ in spheres])
        self._radii = np.array([radius for _, radius in spheres]) + self._paddings[self._exposed]
        self._joints = [self.parts[self._owners[index]].joint for index in self._exposed]
        self._request = coal.DistanceRequest()

        self._close_model = pin.GeometryModel()
        for a, b, couples in self.close_pairs:
            for first, second, _ in couples:
                both = [
                    self._close_model.addGeometryObject(pin.GeometryObject("", joint, solid.placement, solid.shape))
                    for joint, solid in ((self.parts[a].joint, first), (self.parts[b].joint, second))
                ]
                self._close_model.addCollisionPair(pin.CollisionPair(*both))
        self._close_placed = self._close_model.createData()

        self._capsule_model = pin.GeometryModel()
        for capsule in self.capsules:
            shape, placement = capsule.exact()
            self._capsule_model.addGeometryObject(pin.GeometryObject(capsule.name, capsule.joint, placement, shape))
        for pair in self.capsule_pairs:
            self._capsule_model.addCollisionPair(pin.CollisionPair(*pair))
        self._capsules_placed = self._capsule_model.createData()

    def placements(self, q: ArrayLike) -> list[pin.SE3]:
        """The poses of joints 0 to n."""
        self._place(q)
        return [pose.copy() for pose in self._data.oMi]

    def self_distance(self, q: ArrayLike) -> float:
        """The least of `self_distances`; infinite if there are none."""
        if not self._place(q):
            return math.nan
        if not self.pairs or self._pair_paddings.any() or self.may_be_close(q):
            return min(self.self_distances(q).values(), default=math.inf)
        return float(self._placed.distanceResults[pin.computeDistances(self._model, self._placed)].min_distance)

    def self_distances(self, q: ArrayLike) -> dict[tuple[int, int], float]:
        """By pair of parts: the distance of each of `pairs`, and of each close pair that is inside its own margin."""
        found = dict(zip(self.pairs, self.pair_distances(q).tolist(), strict=True))
        close = zip(self.close_pairs, self.close_distances(q).tolist(), strict=True)
        return found | {(a, b): distance for (a, b, _), distance in close if distance < CLOSE_MARGIN}

    def nearest_pair(self, q: ArrayLike) -> tuple[Part, Part, float]:
        """Of `self_distances`, which must have one."""
        (a, b), distance = min(self.self_distances(q).items(), key=lambda item: item[1])
        return self.parts[a], self.parts[b], distance

    def may_be_close(self, q: ArrayLike) -> bool:
        """A quick test of one posture or of many. If it is false, no close pair is inside its margin in any."""
        q = np.asarray(q, dtype=float)
        return any(
            (np.cos(q[..., self.parts[a].joint + band.joint] - band.middle) >= math.cos(band.half)).any()
            for a, _, couples in self.close_pairs
            for _, _, band in couples
        )

    def close_distances(self, q: ArrayLike) -> np.ndarray:
        """The distance of each of `close_pairs`. It is meant for the last centimetre, and is rough beyond."""
        q = np.asarray(q, dtype=float)
        if not self.close_pairs or not np.isfinite(q).all():
            return np.full(len(self.close_pairs), np.nan)
        pin.computeDistances(self.robot.model, self._data, self._close_model, self._close_placed, q)
        results = iter(self._close_placed.distanceResults)
        return np.array(
            [
                min(next(results).min_distance for _ in couples) - self.parts[a].padding - self.parts[b].padding
                for a, b, couples in self.close_pairs
            ]
        )

    def check_home(self) -> None:
        """Refuse parts that overlap by design, since they would hold the arm for good."""
        if self.self_distance(self.robot.home) <= 0:
            one, other, _ = self.nearest_pair(self.robot.home)
            raise InputError(
                f"{self.robot.config.where}: home: {one.name} and {other.name} overlap there. "
                "Choose another posture, split a hollow mesh with `pieces`, "
                f"or if they cannot harm each other say {ignoring(one, other)}"
            )

    def pair_distances(self, q: ArrayLike) -> np.ndarray:
        least = np.full(len(self.pairs), np.inf)
        if not self._place(q):
            return least * np.nan
        pin.computeDistances(self._model, self._placed)
        np.minimum.at(least, self._pair_owners, [result.min_distance for result in self._placed.distanceResults])
        return least - self._pair_paddings

    def capsule_distances(self, q: ArrayLike) -> np.ndarray:
        """The gap of each of `capsule_pairs`. The robot stops itself if one is negative."""
        q = np.asarray(q, dtype=float)
        if not self.capsule_pairs or not np.isfinite(q).all():
            return np.full(len(self.capsule_pairs), np.nan)
        pin.computeDistances(self.robot.model, self._data, self._capsule_model, self._capsules_placed, q)
        return np.array([result.min_distance for result in self._capsules_placed.distanceResults])

    def clearance(self, q: ArrayLike, obstacles: Iterable[Obstacle]) -> float:
        """The least distance from the robot to an obstacle; infinite if there are none. Parts that may touch one do not
        count against it."""
        obstacles = list(obstacles)
        shapes = [coal_shape(obstacle) for obstacle in obstacles]
        if not shapes:
            return math.inf
        centres, radii = np.array([shape[2] for shape in shapes]), np.array([shape[3] for shape in shapes])
        if not self._place(q) or np.isnan(radii).any():
            return math.nan
        frames = np.array([pose.homogeneous for pose in self._data.oMi])[self._joints, :3]
        mine = np.einsum("kij,kj->ki", frames, self._centres)
        bounds = np.linalg.norm(centres[:, None] - mine, axis=2) - radii[:, None] - self._radii
        for number, obstacle in enumerate(obstacles):
            if obstacle.may_touch:
                bounds[number, ~self._kept_from(obstacle)] = np.inf
        bounds = bounds.ravel()
        least = math.inf
        for index in np.argsort(bounds).tolist():
            if bounds[index] >= least:
                break
            number, solid = divmod(index, len(mine))
            shape, where, *_ = shapes[number]
            least = min(least, self._distance(self._exposed[solid], obstacles[number], shape, where, least))
        return least

    def part_clearances(self, q: ArrayLike, obstacle: Obstacle) -> np.ndarray:
        """Each part's distance to one obstacle; infinite for a mount, and for a part that may touch it."""
        shape, where, _, radius = coal_shape(obstacle)
        least = np.full(len(self.parts), np.inf)
        if not self._place(q) or math.isnan(radius):
            return least * np.nan
        solids = self._exposed[self._kept_from(obstacle)]
        np.minimum.at(least, self._owners[solids], [self._distance(i, obstacle, shape, where) for i in solids])
        return least

    def _kept_from(self, obstacle: Obstacle) -> np.ndarray:
        """Whether each exposed solid is."""
        kept = np.ones(len(self.parts), dtype=bool)
        kept[touching_parts(obstacle, self.links)] = False
        return kept[self._owners[self._exposed]]

    def _place(self, q: ArrayLike) -> bool:
        """Put the robot at `q`, and say whether that is a posture at all."""
        q = np.asarray(q, dtype=float)
        pin.updateGeometryPlacements(self.robot.model, self._data, self._model, self._placed, q)
        return bool(np.isfinite(q).all())

    def _distance(
        self, solid: int | np.integer, obstacle: Obstacle, shape: Any, where: coal.Transform3s, below: float = math.inf
    ) -> float:
        """A distance over `below` may be given as that."""
        padding = float(self._paddings[solid])
        if isinstance(shape, surfaces.Surface):
            joint = self._data.oMi[self.parts[self._owners[solid]].joint]
            pose = joint.actInv(pin.SE3(where.getRotation(), where.getTranslation()))
            padding += obstacle._solid.radius
            return shape.distance(self._solids[solid], pose.rotation, pose.translation, below + padding) - padding
        placed = transform(self._placed.oMg[int(solid)])
        bare = coal.distance(self._solids[solid].shape, placed, shape, where, self._request, coal.DistanceResult())
        return bare - padding


def coal_shape(obstacle: Obstacle) -> tuple[Any, coal.Transform3s, np.ndarray, float]:
    """The shape, its pose, and the centre and radius of a sphere round it. The radius is NaN if it was not measured."""
    solid = obstacle._solid
    centre, rotation = np.array(solid.centre), pin.Quaternion(np.array(solid.quaternion)).matrix()
    radius = 1e9 if solid.kind == Kind.PLANE else math.hypot(*solid.half) + solid.radius
    measured = math.isfinite(radius + centre.sum() + rotation.sum())
    if isinstance(obstacle, Indexed):
        where = coal.Transform3s(rotation, np.array(obstacle.position))
        return surfaces.exact(obstacle._tree), where, centre, radius if measured else math.nan
    return obstacle._exact(), coal.Transform3s(rotation, centre), centre, radius if measured else math.nan
