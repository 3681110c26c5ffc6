"""Markers for RViz: the path, the obstacles as the controller is given them, and the status."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpcc_gen.node.marker_shapes import CUBE, CYLINDER, LINE_STRIP, SPHERE
from rmpcc_gen.node.marker_source import DELETE, DELETEALL
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.shape import UPRIGHT, Kind
from rmpcc_gen.path.tool_path import ToolPath

if TYPE_CHECKING:
    from rmpcc_gen.ros import Graph

INTERVAL = 0.1  # seconds from one picture to the next
BATCH = 6  # markers made in one period; a larger picture takes several
PATH_POINTS = 150
TEXT = 9
GREEN, ORANGE, RED, WHITE = (0.1, 0.8, 0.3, 1.0), (1.0, 0.6, 0.1, 0.5), (0.9, 0.1, 0.1, 0.5), (1.0, 1.0, 1.0, 1.0)


class Display:
    """Sends only what has changed, and all of it again to a new subscriber."""

    def __init__(self, graph: Graph, frame: str) -> None:
        from geometry_msgs.msg import Point
        from visualization_msgs.msg import Marker, MarkerArray

        self._graph, self._frame = graph, frame
        self._point, self._marker, self._array = Point, Marker, MarkerArray
        self._publisher = graph.node.create_publisher(MarkerArray, "~/markers", 100)
        self._picture: Iterator[Any] = iter(())
        self._begun = -math.inf
        self._watchers = 0
        self._path: ToolPath | None = None
        self._obstacles: Sequence[Obstacle] = ()

    def show(self, path: ToolPath | None, obstacles: Sequence[Obstacle], status: str) -> None:
        if markers := list(islice(self._picture, BATCH)):
            self._publisher.publish(self._array(markers=markers))
        elif self._graph.wall() - self._begun >= INTERVAL:
            self._begun = self._graph.wall()
            watchers, self._watchers = self._watchers, self._publisher.get_subscription_count()
            if self._watchers:
                self._picture = self._changes(path, obstacles, status, self._watchers != watchers)

    def _changes(self, path: ToolPath | None, obstacles: Sequence[Obstacle], status: str, anew: bool) -> Iterator[Any]:
        if anew:
            self._path, self._obstacles = None, ()
            yield self._marker(action=DELETEALL)
        label = self._shape("status", 0, TEXT, (0, 0, -0.1), UPRIGHT, (0.05,) * 3, WHITE)
        label.text = status
        yield label
        if path is not self._path:
            yield self._deletion("path", 0) if path is None else self._line(path)
        obstacles = [each for each in obstacles if each._solid.kind != Kind.TREE]  # RViz shows a cloud's own topic
        for index, obstacle in enumerate(obstacles):
            if index >= len(self._obstacles) or obstacle is not self._obstacles[index]:
                yield self._obstacle(index, obstacle)
        for index in range(len(obstacles), len(self._obstacles)):
            yield self._deletion("obstacles", index)
        self._path, self._obstacles = path, obstacles

    def _line(self, path: ToolPath) -> Any:
        line = self._shape("path", 0, LINE_STRIP, (0, 0, 0), UPRIGHT, (0.004, 0, 0), GREEN)
        positions, _ = path.poses(np.linspace(0, path.length, PATH_POINTS))
        line.points = [self._point(x=x, y=y, z=z) for x, y, z in positions.tolist()]
        return line

    def _obstacle(self, index: int, obstacle: Obstacle) -> Any:
        """A capsule is drawn as a cylinder of its whole length."""
        solid = obstacle._solid
        kind = SPHERE if solid.kind == Kind.SPHERE else CYLINDER if solid.radius else CUBE
        size = [2 * (half + solid.radius) for half in solid.half]
        colour = RED if obstacle.max_speed else ORANGE
        return self._shape("obstacles", index, kind, solid.centre, solid.quaternion, size, colour)

    def _shape(self, namespace: str, number: int, kind: int, *values: Sequence[float]) -> Any:
        """The `values` are its position, orientation, scale and colour."""
        marker = self._marker(ns=namespace, id=number, type=kind, frame_locked=True)
        marker.header.frame_id = self._frame
        fields = marker.pose.position, marker.pose.orientation, marker.scale, marker.color
        for field, names, numbers in zip(fields, ("xyz", "xyzw", "xyz", "rgba"), values, strict=True):
            for name, value in zip(names, numbers, strict=True):
                setattr(field, name, float(value))
        return marker

    def _deletion(self, namespace: str, number: int) -> Any:
        marker = self._marker(ns=namespace, id=number, action=DELETE)
        marker.header.frame_id = self._frame
        return marker
