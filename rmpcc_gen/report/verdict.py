"""What a reader of a run wants first: how it ended, whether it was safe, and what cost it time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rmpcc_gen.report.episodes import Episode, episodes
from rmpcc_gen.report.metrics import measure
from rmpcc_gen.report.passes import total_length
from rmpcc_gen.report.process import FLAWS, asked_speeds, coverage
from rmpcc_gen.report.separation import promised, separations
from rmpcc_gen.report.steps import is_program, step_results
from rmpcc_gen.report.streams import stream_summary
from rmpcc_gen.report.trace import graver_contacts, guarded, trace
from rmpcc_gen.run.reading import Run

REST = 0.02  # the share of the speed asked below which the arm counts as waiting
WITHIN_REACH = " could reach "  # in the cause of an episode that an obstacle with a `max_speed` brings about
ENVELOPE = {  # how each of its limits is shown
    "speed": ("Tool speed", 1.0, "m/s"),
    "distance": ("Distance from the path", 1e3, "mm"),
    "angle": ("Angle from the path", 180 / math.pi, "degrees"),
}


class Check(NamedTuple):
    name: str
    value: str
    against: str
    state: str  # good, warning, bad, or plain where there is no limit


class Delay(NamedTuple):
    episode: Episode
    lost: float  # seconds more than the same stretch of path takes at the speed asked
    response: str
    nearest: str
    strayed: float  # metres


class Verdict(NamedTuple):
    headline: str
    state: str
    checks: list[Check]
    delays: list[Delay]
    metrics: dict[str, float]


def thresholds(run: Run) -> dict[str, float]:
    """The margins that the run's controller was to keep, by the name of the trace that each bounds."""
    margins = run.settings["controller"]["margins"]
    names = {"manipulability": "singularity", "self_distance": "self_collision", "clearance": "obstacle"}
    return {name: float(margins[key]) for name, key in names.items()}


def tolerances(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """How far the tool might stray at each row, in position and in orientation; NaN where nothing bounds it."""
    position, orientation = (limits.copy() for limits in trace(run).tool.tolerances)
    for leg in () if run.settings["controller"]["tunnel"]["enabled"] else run.legs:
        for name, limits in (("position", position), ("orientation", orientation)):
            if not (leg.terms.get("tolerance") or {}).get(name):
                limits[leg.rows] = np.nan
    return position, orientation


def share_done(run: Run) -> float:
    """Of a program's steps, or else of the length of the paths."""
    if is_program(run):
        return float(np.mean([step.state in ("done", "skipped") for step in step_results(run)]))
    length = total_length(run)
    return float(trace(run).tool.s[-1] / length) if length else 0.0


def verdict(run: Run) -> Verdict:
    metrics = measure(run)
    checks = _step_checks(run) + _checks(run, metrics) + _process_checks(run) + _stream_checks(run)
    seconds, share = metrics["seconds"], share_done(run)
    words = {"timeout": "Timed out", "blocked": "Blocked"}.get(run.outcome, run.outcome.capitalize())
    has_end = run.targets is None
    headline = f"Arrived after {seconds:.1f} s"
    if run.outcome != "arrived":
        headline = f"{words} after {seconds:.1f} s" + f", {share:.0%} of the way" * has_end
    if run.outcome == "contact":
        headline = f"Contact, in a run of {seconds:.1f} s" + f" that went {share:.0%} of the way" * has_end
    elif graver_contacts(run):
        headline += ", with a contact"
    faults = [check.name.lower() for check in checks if check.state == "bad"]
    if faults and not graver_contacts(run):
        headline += f", past its limit on {' and '.join(faults)}"
    clean = run.outcome == "arrived" and all(check.state != "warning" for check in checks)
    state = "bad" if faults or run.outcome in ("fault", "contact") else "good" if clean else "warning"
    return Verdict(headline, state, checks, [_delay(run, episode) for episode in episodes(run.log)], metrics)


def _checks(run: Run, metrics: dict[str, float]) -> list[Check]:
    rows, least = trace(run), thresholds(run)
    checks = []
    for name, key in (("Obstacle clearance", "clearance"), ("Self distance", "self_distance")):
        value, margin = metrics[f"{key}_min_mm"], 1e3 * least[key]
        if key == "clearance":
            value, margin = 1e3 * rows.tightest[:, np.subtract(*rows.tightest).argmin()]
        if math.isinf(value):
            checks.append(Check(name, "none", "nothing to come near", "plain"))
        else:
            state = "good" if value >= margin and value > 0 else "bad"
            if state == "bad" and key == "clearance" and promised(run) and not graver_contacts(run):
                state = "warning"  # a person may come as near as they like
            checks.append(Check(name, f"{value:.1f} mm", f"least; margin {margin:g} mm", state))
    value, floor = metrics["manipulability_min"], least["manipulability"]
    checks.append(
        Check("Manipulability", f"{value:.4f}", f"least; floor {floor:g}", "good" if value >= floor else "bad")
    )
    share = max(metrics["joint_velocity_share"], metrics["joint_acceleration_share"])
    if (excess := metrics["joint_range_excess_rad"]) > 0:
        checks.append(Check("Joint motion", f"{1e3 * excess:.1f} mrad", "outside a joint's range", "bad"))
    else:
        state = "good" if share <= 1 else "bad"
        checks.append(Check("Joint motion", f"{share:.0%}", "of a speed or acceleration limit", state))
    errors = (("Contouring error", "mm", rows.tool.contour), ("Orientation error", "mrad", rows.tool.angle))
    for (name, unit, values), limits in zip(errors, tolerances(run), strict=True):
        values, limits = 1e3 * values[rows.tool.on_path], 1e3 * limits[rows.tool.on_path]
        if not len(values):
            continue
        worst = int(np.argmax(values if np.isnan(limits).all() else np.nan_to_num(values / limits)))
        against, state = "most", "plain"
        if not np.isnan(limits[worst]):
            against = f"{'most' if values[worst] == values.max() else 'tightest'}; tolerance {limits[worst]:.3g} {unit}"
            state = "good" if values[worst] <= limits[worst] else "warning"
        checks.append(Check(name, f"{values[worst]:.2f} {unit}", against, state))
    for name, use in rows.tool.uses.items() if guarded(run) and run.legs else ():
        title, scale, unit = ENVELOPE[name]
        against = f"most; envelope {scale * use.limit:.3g} {unit}"
        checks.append(
            Check(title, f"{scale * use.value:.3g} {unit}", against, "good" if use.value <= use.limit else "bad")
        )
    return checks


def _stream_checks(run: Run) -> list[Check]:
    figures, checks = stream_summary(run), []
    for title, name, key, unit in (("Distance", "distance", "mm", " mm"), ("Angle", "angle", "deg", "°")):
        if f"{name}_rms_{key}" in figures:
            usual, most = figures[f"{name}_rms_{key}"], figures[f"{name}_max_{key}"]
            checks.append(
                Check(f"{title} from the target", f"{usual:.1f}{unit}", f"RMS; most {most:.1f}{unit}", "plain")
            )
    if "behind_max_s" in figures:
        checks.append(Check("Behind the schedule", f"{figures['behind_max_s']:.2f} s", "most", "plain"))
    return checks


def _step_checks(run: Run) -> list[Check]:
    if not is_program(run):
        return []
    steps = [step for step in step_results(run) if step.state != "skipped"]
    passed = sum(step.passed for step in steps)
    return [Check("Steps passed", str(passed), f"of {len(steps)}", "good" if passed == len(steps) else "warning")]


def _process_checks(run: Run) -> list[Check]:
    found = coverage(run)
    if not found:
        return []
    checks = [Check("Output done", f"{1e3 * found.done:.1f} mm", f"of {1e3 * found.wanted:.1f} mm wanted", "plain")]
    if found.restrikes:
        checks.append(Check("Restrikes", str(found.restrikes), "times that the output came on again", "plain"))
    for key, name in FLAWS.items():
        flaws = found.flaws[key]
        against = f"longest; {1e3 * flaws.total:.1f} mm in all"
        state = "warning" if flaws.places else "good"
        checks.append(Check(name.capitalize(), f"{1e3 * flaws.longest:.1f} mm", against, state))
    return checks


def _delay(run: Run, episode: Episode) -> Delay:
    rows, span = trace(run), episode.rows
    s, t = rows.tool.s[span], rows.t[span]
    asked = np.nan_to_num(asked_speeds(run)[span], nan=np.inf)
    lost = max(t[-1] - t[0] - (np.diff(s) / asked[1:]).sum(), 0.0)
    retreat = (np.maximum.accumulate(s) - s).max()
    slowest = (rows.tool.speed[span] / asked).min()
    modes = set(run.log["mode"][span])
    if episode.status == "stopping":
        response = "braked"
    elif modes & {"escaping", "evading"}:
        response = "left the path"
    elif retreat > 0.005:
        response = f"backed off {1e3 * retreat:.0f} mm along the path"
    elif slowest < REST:
        response = "waited"
    else:
        response = f"slowed to {slowest:.0%}" if slowest < 0.9 else "kept its speed"
    if episode.status == "blocked":
        response += ", blocked"
    distances = {"obstacle": rows.clearance, "crowded": rows.clearance, "self-collision": rows.self_distance}
    if WITHIN_REACH in episode.detail:  # the arm's base may be nearer to its table than the arm is to the person
        distances["obstacle"] = separations(run)[0]
    nearest = ""
    if episode.kind == "singularity":
        nearest = f"μ = {rows.manipulability[span].min():.4f}"
    elif episode.kind in distances and np.isfinite(least := distances[episode.kind][span].min()):
        nearest = f"{1e3 * least:.1f} mm"
    return Delay(episode, float(lost), response, nearest, float(rows.tool.contour[span].max()))
