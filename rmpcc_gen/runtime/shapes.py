"""Obstacles as JSON, in the words that a run's log and the UDP feed share."""

from __future__ import annotations

from typing import Any

from rmpcc_gen.obstacles import Box, Capsule, Obstacle, Plane, Sphere

SHAPES: dict[str, type[Obstacle]] = {"sphere": Sphere, "box": Box, "capsule": Capsule, "plane": Plane}
_NAMES = {shape: name for name, shape in SHAPES.items()}
_GEOMETRY = {
    "sphere": ("centre", "radius"),
    "box": ("centre", "size", "orientation"),
    "capsule": ("start", "end", "radius"),
    "plane": ("point", "normal"),
}


def to_json(obstacle: Obstacle) -> dict[str, Any]:
    """A velocity, uncertainty or age of zero is left out."""
    name = _NAMES[type(obstacle)]
    values = {"shape": name} | {key: getattr(obstacle, key) for key in _GEOMETRY[name]}
    if any(obstacle.velocity):
        values["velocity"] = obstacle.velocity
    return values | {key: value for key in ("uncertainty", "age") if (value := getattr(obstacle, key))}


def from_json(values: dict[str, Any]) -> Obstacle:
    return SHAPES[values["shape"]](**{key: value for key, value in values.items() if key != "shape"})
