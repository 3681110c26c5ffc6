"""`rmpcc_cause` in words."""

from collections.abc import Mapping
from typing import Any

_OBSTACLE, _SELF_COLLISION, _BARRIER, _TOLERANCE, _CROWDED, _PAUSED = range(1, 7)
_BAD_JOINT, _BAD_OBSTACLE, _SOLVER, _BRAKE, _ESCAPE = range(7, 12)
_PLAIN = {
    0: "",
    _TOLERANCE: "tolerance: going on would take the tool out of its tunnel",
    _CROWDED: "crowded: more barriers bind than the solver has rows",
    _PAUSED: "paused: the speed override is zero",
    _SOLVER: "solver: the QP has no solution that can be trusted",
    _BRAKE: "brake: asked for",
    _ESCAPE: "obstacle: the arm has left the path to get out of its way",
}


def describe(manifest: Mapping[str, Any], cause: int, first: int, second: int) -> str:
    """Obstacles are counted from 1, in the order given."""
    parts = manifest["parts"]
    if cause == _OBSTACLE:
        return f"obstacle: number {first + 1} is near {parts[second]}"
    if cause == _SELF_COLLISION:
        return "self-collision: " + (f"{parts[second]} is near {parts[first]}" if first >= 0 else "two links are near")
    if cause == _BARRIER:
        return manifest["rows"][first]
    if cause == _BAD_JOINT:
        return f"measurement: {manifest['joints'][first]} is not finite, or is far outside its range"
    if cause == _BAD_OBSTACLE:
        return f"measurement: obstacle number {first + 1} has a value that is not finite, or is absurdly large"
    return _PLAIN[cause]
