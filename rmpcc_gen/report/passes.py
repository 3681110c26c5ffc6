"""A run's paths laid end to end, and the tool against the course that was in force in each row."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rmpcc_gen.path.spline import Spline
from rmpcc_gen.report.excursion import Excursion, Reference, excursion, tool_motion
from rmpcc_gen.report.run_cache import once_per_run
from rmpcc_gen.run.reading import Run
from rmpcc_gen.run.timeline import Leg
from rmpcc_gen.scenario.envelope import Envelope


class Pass(NamedTuple):
    """One time along a path. It has several legs if the path was planned again on the way."""

    rows: slice
    spline: Spline  # of the whole path
    begin: float  # the length of it that a resumed run skipped
    offset: float  # the length of the paths before it
    speed: float

    @property
    def length(self) -> float:
        return self.spline.lap * self.spline.laps


@once_per_run
def passes(run: Run) -> list[Pass]:
    found: list[Pass] = []
    for leg in (leg for leg in run.legs if not leg.move):
        spline = leg.path.spline()
        if found and leg.begin and math.isclose(found[-1].spline.lap, spline.lap):
            found[-1] = found[-1]._replace(rows=slice(found[-1].rows.start, leg.rows.stop))
        else:
            offset = found[-1].offset + found[-1].length if found else 0.0
            found.append(Pass(leg.rows, spline, leg.begin, offset, leg.terms["speed"]))
    return found


def total_length(run: Run) -> float:
    """Of the paths that it began."""
    return sum(one.length for one in passes(run))


def whole_excursion(run: Run, positions: np.ndarray, quaternions: np.ndarray) -> Excursion:
    """Its `s` counts along all the paths, and stands still during a move. With no course there are no limits."""
    count = len(run.t)
    speed, acceleration = tool_motion(positions, run.t)
    on_path = np.zeros(count, dtype=bool)
    s, contour, angle = np.zeros((3, count))
    top_speed, *tolerances = np.full((3, count), np.inf)
    deviations = np.repeat([[0], [0], [np.inf], [np.inf]], count, axis=1)
    starts = [one.rows.start for one in passes(run)]
    for leg in run.legs:
        rows = leg.rows
        found = excursion(_reference(run, leg), run.t[rows], positions[rows], quaternions[rows], run.log["s"][rows])
        on_path[rows], contour[rows], angle[rows] = found.on_path, found.contour, found.angle
        tolerances[0][rows], tolerances[1][rows] = found.tolerances
        deviations[:, rows] = found.deviations
        top_speed[rows] = found.top_speed
        if leg.move:
            s[rows] = s[max(rows.start - 1, 0)]
        else:
            one = passes(run)[int(np.searchsorted(starts, rows.start, side="right")) - 1]
            s[rows] = one.offset + leg.begin + found.s
        if rows.start:
            _allow_for_slowing(top_speed[rows], speed[rows], top_speed[rows.start - 1])
    return Excursion(
        on_path, s, contour, angle, (tolerances[0], tolerances[1]), speed, top_speed, acceleration, deviations
    )


def _allow_for_slowing(top_speed: np.ndarray, speed: np.ndarray, before: float) -> None:
    """A tool that is given a slower course on the move is held to the old limit until it has slowed."""
    too_fast = np.logical_and.accumulate(speed > top_speed)
    top_speed[too_fast] = np.maximum(top_speed[too_fast], before)


def _reference(run: Run, leg: Leg) -> Reference:
    terms, tunnel = leg.terms, run.settings["controller"]["tunnel"]
    given = terms.get("tolerance") or {}
    return Reference(
        leg.spline,
        terms["speed"],
        (given.get("position"), given.get("orientation")),
        (tunnel["position"], tunnel["orientation"]),
        bool(terms.get("free_axis")),
        Envelope(**terms.get("envelope", {})),
        leg.approach,
        leg.move,
    )
