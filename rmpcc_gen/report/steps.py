"""How each step of a run went, against the margins that were its own. docs/programs.md defines the figures."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rmpcc_gen.path.process import START
from rmpcc_gen.path.quaternions import norm
from rmpcc_gen.report.passes import Pass, passes
from rmpcc_gen.report.process import FLAWS, asked_speeds, coverage_of
from rmpcc_gen.report.run_cache import once_per_run
from rmpcc_gen.report.trace import graver_contacts, guarded, trace
from rmpcc_gen.run.reading import Run
from rmpcc_gen.run.timeline import LoggedStep

SPEED_ERROR = 0.05  # the share by which a process's speed may differ from that asked
WINDOW = 0.05  # seconds over which that speed is measured, which takes out an encoder's noise
RAMP = 0.3  # seconds, at the speed asked, before and after each change that the path itself asks for
_MOST_LISTED = 5


@dataclass
class StepResult:
    """A figure that the step has not got is None."""

    number: int
    name: str
    kind: str
    state: str  # done, stopped, skipped or not reached
    passed: bool = False
    failures: list[str] = field(default_factory=list)
    start: float | None = None
    seconds: float = 0.0
    process_seconds: float = 0.0
    air_seconds: float = 0.0
    process_speed_min: float | None = None
    process_speed_max: float | None = None
    process_speed_error: float | None = None
    contour_max_mm: float | None = None
    contour_tolerance_mm: float | None = None
    orientation_max_mrad: float | None = None
    orientation_tolerance_mrad: float | None = None
    restrikes: int = 0
    clearance_min_mm: float | None = None
    clearance_margin_mm: float | None = None


def is_program(run: Run) -> bool:
    return "program" in run.settings["scenario"] or sum(step.number > 0 for step in run.steps) > 1


@once_per_run
def step_results(run: Run) -> list[StepResult]:
    """Of every step of the program, also of those that the run did not begin."""
    starts = [one.rows.start for one in passes(run)]
    results = []
    for step in run.steps:
        own = passes(run)[bisect_left(starts, step.rows.start) : bisect_left(starts, step.rows.stop)]
        results.append(_result(run, step, own))
    begun = {step.number for step in run.steps}
    first = run.settings["scenario"].get("from_step", 1)
    for number, words in enumerate(run.settings["scenario"].get("program", []), start=1):
        if number not in begun:
            state = "skipped" if number < first else "not reached"
            results.append(StepResult(number, words["name"], words["kind"], state))
    return sorted(results, key=lambda result: (result.state != "skipped", result.state == "not reached"))


def _result(run: Run, step: LoggedStep, own: list[Pass]) -> StepResult:
    rows = step.rows
    done = rows.stop < len(run.t) or run.summary.get("ended", run.outcome) == "arrived"
    result = StepResult(step.number, step.name, step.kind, "done" if done else "stopped", start=run.t[rows.start])
    periods = np.diff(run.t[rows.start : rows.stop + 1])
    result.seconds = periods.sum()
    result.process_seconds = periods[run.log["output"][rows][: len(periods)] != 0].sum()
    if step.kind in ("path", "move"):
        result.air_seconds = result.seconds - result.process_seconds
    if not done:
        result.failures.append(run.cause or run.outcome)
    began, ended = run.t[[rows.start, rows.stop - 1]]
    result.failures += [str(one) for one in graver_contacts(run) if began <= one.start <= ended]
    result.failures += _of_errors(run, rows, result)
    result.failures += _of_process(run, own, result)
    result.failures += _of_clearance(run, rows, result)
    result.failures += _of_envelope(run, rows)
    result.passed = not result.failures
    return result


def _of_errors(run: Run, rows: slice, result: StepResult) -> Iterator[str]:
    """Each of these fills in its figures, and yields what failed."""
    tool = trace(run).tool
    on_path = tool.on_path[rows] & (result.kind == "path")
    if not on_path.any():
        return
    kinds = (("contour", "mm", tool.contour), ("orientation", "mrad", tool.angle))
    for (name, unit, errors), tolerances in zip(kinds, tool.tolerances, strict=True):
        values, limits = 1e3 * errors[rows][on_path], 1e3 * tolerances[rows][on_path]
        worst = (values / limits).argmax()
        setattr(result, f"{name}_max_{unit}", values.max())
        setattr(result, f"{name}_tolerance_{unit}", limits[values.argmax()])
        if values[worst] > limits[worst]:
            yield f"{name} error of {values[worst]:.2f} {unit}, past its tolerance of {limits[worst]:.3g}"


def _of_process(run: Run, own: list[Pass], result: StepResult) -> Iterator[str]:
    for found in filter(None, (coverage_of(run, one) for one in own)):
        result.restrikes += found.restrikes
        for key, name in FLAWS.items():
            if found.flaws[key].places:
                yield f"{name} of {1e3 * found.flaws[key].longest:.1f} mm"
    if result.restrikes:
        yield f"{result.restrikes} restrike{'s' * (result.restrikes > 1)}"
    speeds, asked = np.hstack([np.zeros((2, 0)), *(_process_speeds(run, one) for one in own)])
    if len(speeds):
        worst = np.abs(speeds / asked - 1).argmax()
        result.process_speed_min, result.process_speed_max = speeds.min(), speeds.max()
        result.process_speed_error = error = abs(speeds[worst] / asked[worst] - 1)
        if error > SPEED_ERROR:
            yield f"process speed of {1e3 * speeds[worst]:.3g} mm/s, where {1e3 * asked[worst]:.3g} is asked"


def _process_speeds(run: Run, one: Pass) -> np.ndarray:
    """Two rows: the tip's speed and that asked, wherever the output is on and the path asks for a steady speed."""
    rows, spline = trace(run), one.spline
    if spline.process is None:
        return np.zeros((2, 0))
    span = max(round(WINDOW / run.settings["period"]), 1)
    first = np.arange(one.rows.start, one.rows.stop - span)
    off_before = np.r_[0, np.cumsum(run.log["output"][one.rows] == 0)]
    on = off_before[first - one.rows.start + span] == off_before[first - one.rows.start]
    asked = asked_speeds(run)[first]
    s = spline.on_lap(rows.tool.s[first] - one.offset)
    changes = np.unique(np.r_[spline.process[:, START], spline.on_lap(np.array(one.begin)), spline.lap])
    after = changes.searchsorted(s, side="right").clip(1, len(changes) - 1)
    steady = np.minimum(s - changes[after - 1], changes[after] - s) > RAMP * asked
    speeds = norm(rows.positions[first + span] - rows.positions[first]) / (run.t[first + span] - run.t[first])
    return np.array([speeds, asked])[:, on & steady]


def _of_clearance(run: Run, rows: slice, result: StepResult) -> Iterator[str]:
    clearances, margins = 1e3 * trace(run).tightest[:, rows]
    worst = (clearances - margins).argmin()
    if np.isfinite(clearances[worst]):
        result.clearance_min_mm, result.clearance_margin_mm = clearances[worst], margins[worst]
        if clearances[worst] < margins[worst]:
            yield f"clearance of {clearances[worst]:.1f} mm, inside its margin of {margins[worst]:g}"


def _of_envelope(run: Run, rows: slice) -> list[str]:
    tool = trace(run).tool
    distance, angle, most_distance, most_angle = tool.deviations[:, rows]
    breaches = {
        "speed": tool.speed[rows] > tool.top_speed[rows],
        "distance": distance > most_distance,
        "angle": angle > most_angle,
    }
    return [f"outside the envelope's {name}" for name, outside in breaches.items() if guarded(run) and outside.any()]


def step_lines(steps: Sequence[Mapping[str, Any]]) -> list[str]:
    """For the terminal, from a summary's `program`."""
    steps = [step for step in steps if step["state"] != "skipped"]
    if sum(step["number"] > 0 for step in steps) < 2:
        return []
    process, air = (sum(step[key] for step in steps) for key in ("process_seconds", "air_seconds"))
    passed = sum(step["passed"] for step in steps)
    lines = [f"  steps: {passed} of {len(steps)} passed, with {process:.1f} s in process and {air:.1f} s in the air"]
    failed = [step for step in steps if step["failures"]]
    lines += [f"    {step['name']}: {'; '.join(step['failures'])}" for step in failed[:_MOST_LISTED]]
    if len(failed) > _MOST_LISTED:
        lines.append(f"    and {len(failed) - _MOST_LISTED} more")
    return lines
