"""The convex solids that a robot is made of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import coal
import numpy as np
import pinocchio as pin

from rmpcc_gen.robot import meshes

SIDES = 32  # of the prism round a cylinder, which stands out by 0.5% of the radius


@dataclass(frozen=True, eq=False)
class Solid:
    shape: coal.ShapeBase
    placement: pin.SE3  # of `shape` in its joint's frame
    hull: np.ndarray  # vertices in the joint's frame, which enclose `shape`
    source: np.ndarray  # points in the joint's frame that identify it, whatever version of Qhull picks the vertices
    mesh: tuple[Path, Sequence[float]] | None = None  # the file and the scale, if `shape` is the hull of a whole mesh
    opening: np.ndarray | None = None  # of a finger: how far it moves as the gripper opens by a metre


POINT = Solid(coal.Sphere(0.0), pin.SE3.Identity(), np.zeros((1, 3)), np.zeros((1, 3)))


def from_primitive(shape: coal.ShapeBase, placement: pin.SE3) -> Solid:
    """Of a box, a cylinder, a capsule or a sphere."""
    if isinstance(shape, coal.Box):
        points = 2 * meshes.CORNERS * shape.halfSide
    elif isinstance(shape, coal.Cylinder):
        points = _prism(shape.radius, shape.halfLength)
    elif isinstance(shape, coal.Capsule):
        points = _ball(shape.radius)
        ends = [points + np.array([0, 0, height]) for height in (-shape.halfLength, shape.halfLength)]
        points = np.array(meshes.convex_hull(np.concatenate(ends)).points())
    else:
        points = _ball(shape.radius)
    return Solid(shape, placement, _moved(placement, points), _moved(placement, points))


def from_mesh(file: Path, scale: Sequence[float], pieces: int, placement: pin.SE3) -> list[Solid]:
    solids, whole = [], (file, scale) if pieces == 1 else None
    for points in meshes.convex_pieces(file, scale, pieces):
        shape = meshes.convex_hull(points)
        solids.append(Solid(shape, placement, _moved(placement, shape.points()), _moved(placement, points), whole))
    return solids


def from_points(points: np.ndarray) -> Solid:
    """The hull of points in the joint's frame."""
    shape = meshes.convex_hull(points)
    return Solid(shape, pin.SE3.Identity(), np.array(shape.points()), points)


def shifted(solid: Solid, shift: np.ndarray) -> Solid:
    placement = pin.SE3(solid.placement.rotation, solid.placement.translation + shift)
    return replace(solid, placement=placement, hull=solid.hull + shift, source=solid.source + shift)


def _prism(radius: float, half_length: float) -> np.ndarray:
    angles = np.arange(SIDES) * 2 * np.pi / SIDES
    outer = radius / np.cos(np.pi / SIDES)
    heights = -half_length, half_length
    return np.array([(outer * np.cos(angle), outer * np.sin(angle), z) for angle in angles for z in heights])


def directions(count: int) -> np.ndarray:
    """Unit vectors that are spread evenly."""
    height = (np.arange(count) + 0.5) / (count / 2) - 1
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


def _ball(radius: float) -> np.ndarray:
    return 1.02 * radius * directions(200)  # 2% out puts every face clear of the sphere


def _moved(placement: pin.SE3, points: np.ndarray) -> np.ndarray:
    return points @ placement.rotation.T + placement.translation
