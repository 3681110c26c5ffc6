"""`rmpcc_cause` in words."""

from collections.abc import Mapping
from typing import Any

_WORDS = {
    "no_cause": "",
    "obstacle": "obstacle: {obstacle} is near {part}",
    "self_collision": "self-collision: {parts}",
    "barrier": "{row}",
    "tolerance": "tolerance: going on would take the tool out of its tolerance",
    "crowded": "crowded: more barriers bind than the solver has rows, or than it has time for",
    "paused": "paused: the speed override is zero",
    "bad_joint": "measurement: {joint} is not finite, or is far outside its range",
    "bad_obstacle": "measurement: obstacle {obstacle} has a value that is not finite, or is absurdly large",
    "solver": "solver: the QP has no solution that can be trusted",
    "brake": "brake: asked for",
    "escape": "obstacle: the arm has left the path to get out of its way",
    "envelope": "envelope: the tool is at its limit of {limit}",
    "reach": "obstacle: {obstacle} could reach {part} before the arm stops",
    "too_fast": "assumption: obstacle {obstacle} moved faster than its max_speed",
    "capsules": "self-collision: the robot's own capsules {capsules} are near",
    "astray": "assumption: {joint} strays from its commands",
    "dead_reading": "measurement: the reading of {joint} stands still although it is told to move; reset to go on",
    "stale_reading": "measurement: the reading of {joint} is late",
    "vanished": "assumption: an obstacle with a max_speed vanished within reach of the arm",
    "missed_steps": "assumption: steps were missed for longer than shield.hold",
    "torque": "joint limit: {joint} has not the torque to stop the payload",
    "crossing": "obstacle: {obstacle} is set to cross the arm's way",
    "off_plan": "plan: {joint} is not where the plan starts",
    "bad_term": "solver: the {term} is NaN or infinite",
}


def describe(manifest: Mapping[str, Any], cause: int, first: int, second: int, name: str | None = None) -> str:
    """`name` is that of the obstacle `first`. Those with none are counted from 1, in the order given."""

    def item(key: str, index: int) -> str:
        return manifest[key][index] if 0 <= index < len(manifest[key]) else ""

    return _WORDS[manifest["causes"][cause]].format(
        obstacle=name or f"number {first + 1}",
        part=item("parts", second),
        parts=f"{item('parts', second)} is near {item('parts', first)}" if first >= 0 else "two links are near",
        capsules=f"{item('capsules', first)} and {item('capsules', second)}",
        row=item("rows", first),
        term=item("terms", first),
        joint=item("joints", first),
        limit=item("limits", first),
    )
