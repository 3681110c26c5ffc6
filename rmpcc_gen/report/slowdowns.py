"""The places at which a run's process lost its speed, for its summary."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rmpcc_gen.ocp.settings import Motion as MotionSettings
from rmpcc_gen.planning.slowdowns import Asked, Motion, Slowdown, slowdowns
from rmpcc_gen.planning.speeds import ramp_time
from rmpcc_gen.report.passes import Pass, passes
from rmpcc_gen.report.trace import trace
from rmpcc_gen.run.reading import Run
from rmpcc_gen.run.rehearsal import SPACING

_KEYS = ("from_m", "to_m", "at", "asked", "least", "seconds_lost", "cause", "remedy")  # for the fields of Slowdown
_MOST_LISTED = 3


def slowdown_summary(run: Run) -> list[dict[str, Any]]:
    return [dict(zip(_KEYS, found, strict=True)) for one in passes(run) for found in _of_pass(run, one)]


def slowdown_lines(listed: Sequence[Mapping[str, Any]]) -> list[str]:
    """For the terminal: those that lost the most time."""
    found = [Slowdown(*(one[key] for key in _KEYS)) for one in listed]
    worst = sorted(sorted(found, key=lambda one: -one.lost)[:_MOST_LISTED])
    lines = [f"  at {one.at:.1f} s, from {one.start:.3f} to {one.end:.3f} m: {one}" for one in worst]
    if len(found) > _MOST_LISTED:
        lines.append(f"  and {len(found) - _MOST_LISTED} more slowdowns, listed in the summary")
    return lines


def _of_pass(run: Run, one: Pass) -> Iterator[Slowdown]:
    tool, controller = trace(run).tool, run.settings["controller"]
    leg = next(leg for leg in run.legs if leg.rows.start == one.rows.start)
    rows = np.arange(one.rows.start, one.rows.stop, max(round(SPACING / run.settings["period"]), 1))
    rows = rows[tool.on_path[rows]]
    acceleration = one.speed / ramp_time(one.speed, MotionSettings(**controller["motion"]))
    job = Asked(leg.path, one.spline, one.speed, leg.terms.get("turn_speed"), acceleration)
    motion = Motion(run.t[rows], tool.s[rows] - one.offset, run.q[rows], run.log["cause"][rows].tolist())
    for found in slowdowns(job, motion, controller["limits"]["velocity"] * run.geometry.robot.velocity):
        yield found._replace(start=one.offset + found.start, end=one.offset + found.end)
