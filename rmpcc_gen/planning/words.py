"""What is wrong with a posture, in words, from exact geometry."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.ocp.settings import Margins
from rmpcc_gen.planning.scores import Kind
from rmpcc_gen.robot.geometry import Geometry


@dataclass(frozen=True)
class Words:
    geometry: Geometry
    margins: Margins
    fixed: Mapping[str, Obstacle]  # by their labels

    def cause(self, kind: int, q: np.ndarray, past: bool = False) -> str:
        """`past` says that the path asks more of a joint than its limit."""
        if kind == Kind.JOINT:
            return self.of_joints(q, past)
        if kind == Kind.SINGULAR:
            value, margin = self.geometry.robot.manipulability(q), self.margins.singularity
            return f"singular: manipulability falls to {value:.4f}, and the margin is {margin:g}"
        return self.hit(q, self.fixed) if kind == Kind.OBSTACLE else self.of_itself(q)

    def of_joints(self, q: np.ndarray, past: bool) -> str:
        robot = self.geometry.robot
        joint = int(np.minimum(q - robot.lower, robot.upper - q).argmin())
        limit = min(robot.lower[joint], robot.upper[joint], key=lambda end: abs(end - q[joint]))
        how = "past" if past else "near"
        return f"{how} a joint limit: joint {joint + 1} ({robot.joint_names[joint]}) comes to {limit:.4g}"

    def of_itself(self, q: np.ndarray) -> str:
        geometry = self.geometry
        one, other, distance = geometry.nearest_pair(q)
        capsules = geometry.capsule_distances(q)
        if capsules.min(initial=np.inf) < distance - self.margins.self_collision:
            a, b = (geometry.capsules[index].name for index in geometry.capsule_pairs[capsules.argmin()])
            return _contact("self-collision", f"the robot's own capsule {a}", b, capsules.min())
        return _contact("self-collision", one.name, other.name, distance)

    def gap(self, q: np.ndarray, obstacles: Iterable[Obstacle]) -> float:
        """The least distance beyond an obstacle's margin."""
        by_margin: dict[float, list[Obstacle]] = {}
        for obstacle in obstacles:
            by_margin.setdefault(self._margin(obstacle), []).append(obstacle)
        return min((self.geometry.clearance(q, some) - margin for margin, some in by_margin.items()), default=np.inf)

    def hit(self, q: np.ndarray, obstacles: Mapping[str, Obstacle]) -> str:
        """Of the part that is furthest inside a margin. A part that cannot move counts only if it overlaps."""
        still = np.array([not part.joint for part in self.geometry.parts])
        found = []
        for label, obstacle in obstacles.items():
            distances = self.geometry.part_clearances(q, obstacle)
            distances[still & (distances > 0)] = np.inf
            part = int(distances.argmin())
            found.append((distances[part] - self._margin(obstacle), distances[part], part, label))
        _, distance, part, label = min(found)
        return _contact("collision", self.geometry.parts[part].name, label, distance)

    def _margin(self, obstacle: Obstacle) -> float:
        margin = self.margins.obstacle if obstacle.margin is None else obstacle.margin
        return margin + self.margins.sigmas * obstacle.uncertainty


def _contact(kind: str, one: str, other: str, distance: float) -> str:
    if distance < 0:
        return f"in {kind}: {one} overlaps {other} by {-1e3 * distance:.1f} mm"
    return f"near {kind}: {one} is {1e3 * distance:.1f} mm from {other}"


def describe_gap(metres: float, radians: float) -> str:
    return f"{1e3 * metres:,.1f} mm" + (f" and {np.degrees(radians):.1f}°" if radians > 9e-4 else "")
