"""The rule for unavoidable obstacles. It reads the job alone, before any controller has run.

An obstacle is unavoidable if it moves, and its course comes within 10 mm of the arm's trunk: the links fixed to the
base, and the space that the first moving link sweeps as joint 1 turns. No joint can carry the trunk out of the way.
"""

from __future__ import annotations

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.report.sampled_distance import least, track_travel
from rmpcc_gen.robot.geometry import Geometry, coal_shape
from rmpcc_gen.robot.meshes import convex_hull
from rmpcc_gen.scenario.cell import Placed

MARGIN = 0.01
ANGLES = 48


class Trunk:
    def __init__(self, geometry: Geometry) -> None:
        robot = geometry.robot
        solids = [points for part in geometry.parts if part.joint == 0 and not part.mount for points in part.hulls]
        first = [points for part in geometry.parts if part.joint == 1 for points in part.hulls]
        if first and not robot.prismatic[0]:
            points = np.vstack(first)
            angles = np.linspace(robot.lower[0], min(robot.upper[0], robot.lower[0] + 2 * np.pi), ANGLES)
            frames: list[pin.SE3] = [geometry.placements(np.full(robot.n, angle))[1] for angle in angles]
            swept = np.vstack([points @ frame.rotation.T + frame.translation for frame in frames])
            solids.append(swept[ConvexHull(swept).vertices])
        self.centre = np.vstack(solids).mean(axis=0) if solids else np.zeros(3)
        self._shapes = [convex_hull(points) for points in solids]
        self._padding = max((part.padding for part in geometry.parts if part.joint <= 1), default=0.0)

    def distance(self, obstacle: Obstacle) -> float:
        shape, where, *_ = coal_shape(obstacle)
        here, request = coal.Transform3s(), coal.DistanceRequest()
        distances = (coal.distance(mine, here, shape, where, request, coal.DistanceResult()) for mine in self._shapes)
        return min(distances, default=np.inf) - self._padding

    def unavoidable(self, obstacle: Placed) -> bool:
        """Judged at the rows of its track."""
        if obstacle.track is None:
            return False
        points = obstacle.track.points
        return least(lambda row: self.distance(obstacle.shape(points[row])), track_travel(points), MARGIN)[0] < MARGIN
