"""Random starts, obstacles and people for the guard's episodes."""

import functools
from typing import NamedTuple

import coal
import numpy as np
from scipy.spatial.transform import Rotation
from true_arm import Body, distance

from rmpcc_gen import Box, Capsule, Mesh, Plane, PointCloud, Sphere

SHAPES = ("sphere", "box", "capsule", "plane", "cloud", "mesh")


class Fixed(NamedTuple):
    obstacle: object
    bodies: list  # each with its pose
    point: np.ndarray  # on it, near the arm


def pose_of(position, turn=None):
    pose = np.eye(4)
    pose[:3, 3] = position
    if turn is not None:
        pose[:3, :3] = turn.as_matrix()
    return pose


def direction(random):
    way = random.normal(size=3)
    return way / np.linalg.norm(way)


@functools.cache
def postures(arm):
    """Some in which the arm is clear of itself, and some in which it is not."""
    random, clear, colliding = np.random.default_rng(0), [], []
    while len(clear) < 150 or len(colliding) < 40:
        q = random.uniform(np.maximum(arm.lower + 0.05, -np.pi), np.minimum(arm.upper - 0.05, np.pi))
        least = arm.self_gap(arm.place(q)[None], 0.004)[0]
        if least >= 0.004 or least <= 0:
            (clear if least > 0 else colliding).append(q)
    return clear, colliding


def near_itself(arm, random):
    """A clear posture, and one close to it in which the arm meets itself."""
    clear, colliding = postures(arm)
    inside, outside = colliding[random.integers(len(colliding))], clear[random.integers(len(clear))]
    for share in np.arange(0.05, 1, 0.05):
        q = inside + share * (outside - inside)
        if arm.self_gap(arm.place(q)[None], 0.004)[0] >= 0.004:
            return q, inside
    return outside, inside


def _shape(kind, point, away, random):
    """It has `point` on its surface, or near that, and lies mostly in the direction `away` from there."""
    size = 10 ** random.uniform(-2.3, -0.8)
    turn = Rotation.random(random_state=random)
    if kind == "sphere":
        return Sphere(point + size * away, size), [(Body(coal.Sphere(size)), pose_of(point + size * away))]
    if kind == "box":
        sides = 10 ** random.uniform(-2.5, -0.6, 3)
        centre = point + np.abs(turn.inv().apply(away)) @ sides / 2 * away
        return Box(centre, sides, turn.as_quat()), [(Body(coal.Box(*sides)), pose_of(centre, turn))]
    if kind == "capsule":
        half = turn.apply([0, 0, 0.1])
        centre = point + (abs(half @ away) + size / 3) * away
        body = Body(coal.Capsule(size / 3, 0.2))
        return Capsule(centre - half, centre + half, size / 3), [(body, pose_of(centre, turn))]
    if kind == "plane":
        return Plane(point, -away), [(Body(coal.Halfspace(-away, -away @ point)), np.eye(4))]
    points = point + 0.02 * away + random.normal(0, 0.025, (random.integers(2, 6), 3))
    points[0] = point
    if kind == "cloud":
        return PointCloud(points), [(Body(coal.Sphere(1e-9)), pose_of(each)) for each in points]
    corners = points[:, None] + random.normal(0, size / 4, (len(points), 3, 3))
    vertices, triangles = corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3)
    model = coal.BVHModelOBBRSS()
    model.beginModel(len(triangles), len(vertices))
    model.addVertices(vertices)
    model.addTriangles(triangles)
    model.endModel()
    return Mesh(vertices, triangles), [(Body(model), np.eye(4))]


def fixed_near(arm, poses, body, kind, random, now=None):
    """An obstacle near one body and clear of the arm, or None. With `now`, the body will touch it at `poses`."""
    for _ in range(5):
        away = direction(random)
        surface = arm.bodies[body].points @ poses[body, :3, :3].T + poses[body, :3, 3]
        offset = 10 ** random.uniform(-2.2, -0.9) if now is None else random.uniform(-0.005, 0)
        point = surface[np.argmax(surface @ away)] + offset * away
        obstacle, bodies = _shape(kind, point, away, random)
        moving = [
            (one.hull, pose) for one, pose in zip(arm.bodies, poses if now is None else now, strict=False) if one.joint
        ]
        if all(distance(*link, piece.exact, at)[0] >= 0.003 for link in moving for piece, at in bodies):
            return Fixed(obstacle, bodies, point)
    return None


class Pursuer:
    """A hand that waits, and then runs at the nearest point of one body at its top speed. It is seen late."""

    def __init__(self, arm, poses, body, random):
        self.arm, self.target = arm, body
        self.max_speed, self.radius = random.uniform(0.5, 2), random.uniform(0.02, 0.08)
        self.late, self.sets_off = random.integers(0, 6), random.integers(10, 90)
        self.name = "hand" if random.random() < 0.5 else None
        self.half = direction(random) * 0.1 * (random.random() < 0.3)
        self.turn = Rotation.align_vectors([self.half + 1e-12], [[0, 0, 1]])[0]
        self.body = Body(coal.Capsule(self.radius, 2 * np.linalg.norm(self.half)))
        away = poses[body, :3, 3] + 0.3 * direction(random)
        reach = 0.25 + self.max_speed * random.uniform(0.15, 0.7)
        self.places = [poses[body, :3, 3] + reach * away / np.linalg.norm(away)]
        self._pose = pose_of(self.places[0], self.turn)

    def pose(self, row):
        self._pose[:3, 3] = self.places[row]
        return self._pose

    def seen(self):
        place = self.places[max(len(self.places) - 1 - self.late, 0)]
        marks = {"age": 0.01 * self.late, "max_speed": self.max_speed, "name": self.name}
        if self.half.any():
            return Capsule(place - self.half, place + self.half, self.radius, **marks)
        return Sphere(place, self.radius, **marks)

    def advance(self, poses):
        place = self.places[-1]
        if len(self.places) >= self.sets_off:
            target = self.arm.bodies[self.target].hull
            found, point = distance(target, poses[self.target], self.body.hull, self.pose(-1))
            if found > -0.005:
                place = place + 0.00999 * self.max_speed * (point - place) / np.linalg.norm(point - place)
        self.places.append(place)
