"""The figures of the free moves, as the rows of a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

HEADS = (
    "Robot",
    "Planner",
    "Done",
    "Plan, ms: median, most",
    "÷ ours",
    "Joints' way ÷ ours",
    "Tool's way ÷ ours",
    "Least clearance, mm",
)
_RATIOS = ("seconds", "radians", "metres")


def rows(robot: str, problems: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """A ratio is the median over the problems that both planners did."""
    found = []
    for name in problems[0]:
        done = [problem[name] for problem in problems if problem[name]]
        both = [problem for problem in problems if problem[name] and problem["rmpcc"]]
        figures = ["–"] * 5
        if both:
            times = [1e3 * one["seconds"] for one in done]
            ratios = [f"{median(one[name][key] / one['rmpcc'][key] for one in both):.2f}" for key in _RATIOS]
            figures = [
                f"{median(times):.1f}, {max(times):.0f}",
                *ratios,
                f"{1e3 * min(one['clearance'] for one in done):.1f}",
            ]
        found.append([robot, name, f"{len(done)} of {len(problems)}", *figures])
    return found


def time_shares(robot: str, problems: Sequence[Mapping[str, Any]]) -> str:
    shares = [problem["rmpcc"]["time_share"] for problem in problems if problem["rmpcc"]]
    return f"{median(shares):.2f} on the {robot} (at most {max(shares):.2f})" if shares else f"unknown on the {robot}"
