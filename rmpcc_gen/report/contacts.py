"""What touched the arm, when, and how fast the link was moving. All of it is on exact geometry."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.robot.geometry import Geometry, Part

AT_REST = 0.005  # m/s, of a link's fastest point
GAP = 0.1  # seconds; the same two that touch again sooner continue their contact


@dataclass
class Contact:
    part: str
    other: str  # an obstacle's name or number, or another part
    kind: str  # self, fixed, moving, or marked: an obstacle with a `max_speed`
    start: float
    end: float
    depth: float
    first_speed: float  # of the part's fastest point, as it is touched
    top_speed: float  # and at most while it is

    def kept_promise(self, contact_speed: float) -> bool:
        return self.kind == "marked" and self.top_speed <= max(contact_speed, AT_REST)

    def __str__(self) -> str:
        motion = f"moving at {self.top_speed:.2f} m/s" if self.top_speed > AT_REST else "at rest"
        depth = f"up to {1e3 * self.depth:.0f} mm deep"
        return f"{self.other} touched {self.part} at {self.start:.2f} s, {depth}, with it {motion}"


def find_contacts(
    geometry: Geometry,
    t: np.ndarray,
    q: np.ndarray,
    near: Iterable[tuple[int, Mapping[int, Obstacle]]],
    at_start: Sequence[Obstacle],
) -> list[Contact]:
    """In order of their start. `near` has, in order, each row in which something touches and its obstacles by index."""
    found: list[Contact] = []
    latest: dict[tuple[str, str], Contact] = {}
    for row, obstacles in near:
        for part, other, kind, depth in _touching(geometry, q[row], obstacles, at_start):
            speed = _speed(geometry, part, q[max(row - 1, 0)], q[row]) / (t[row] - t[row - 1])
            contact = latest.get((part.name, other))
            if not contact or t[row] - contact.end > GAP:
                contact = latest[part.name, other] = Contact(part.name, other, kind, t[row], t[row], 0.0, speed, 0.0)
                found.append(contact)
            contact.end, contact.depth = t[row], max(contact.depth, depth)
            contact.top_speed = max(contact.top_speed, speed)
    return found


def _touching(
    geometry: Geometry, q: np.ndarray, obstacles: Mapping[int, Obstacle], at_start: Sequence[Obstacle]
) -> Iterator[tuple[Part, str, str, float]]:
    """What the base stands on, such as a table, is no contact."""
    parts = geometry.parts
    for (a, b), distance in geometry.self_distances(q).items():
        if distance <= 0:
            yield parts[b], parts[a].name, "self", -distance
    for number, obstacle in obstacles.items():
        if not geometry.clearance(q, [obstacle]) <= 0:
            continue
        fixed = not any(obstacle.velocity) and any(obstacle._solid == other._solid for other in at_start)
        kind = "marked" if obstacle.max_speed else "fixed" if fixed else "moving"
        for part, distance in zip(parts, geometry.part_clearances(q, obstacle), strict=True):
            if distance <= 0 and (part.joint or not fixed):
                yield part, obstacle.name or f"obstacle number {number + 1}", kind, -distance


def _speed(geometry: Geometry, part: Part, before: np.ndarray, after: np.ndarray) -> float:
    """How far the part's fastest point has moved."""
    moved = (geometry.placements(after)[part.joint].homogeneous - geometry.placements(before)[part.joint].homogeneous)[
        :3
    ]
    return float(np.linalg.norm(np.vstack(part.hulls) @ moved[:, :3].T + moved[:, 3], axis=1).max())
