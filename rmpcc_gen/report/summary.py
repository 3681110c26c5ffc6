"""A run's `summary.json`, and the same in a few lines for the terminal."""

from __future__ import annotations

import sys
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpcc_gen.errors import RmpccError
from rmpcc_gen.report.contacts import Contact
from rmpcc_gen.report.episodes import spans
from rmpcc_gen.report.metrics import measure
from rmpcc_gen.report.process import FLAWS, process_summary
from rmpcc_gen.report.slowdowns import slowdown_lines, slowdown_summary
from rmpcc_gen.report.steps import step_lines, step_results
from rmpcc_gen.report.streams import stream_summary
from rmpcc_gen.report.trace import graver_contacts, guarded, trace
from rmpcc_gen.report.verdict import ENVELOPE
from rmpcc_gen.run import folder as files
from rmpcc_gen.run.loop import Ending
from rmpcc_gen.run.reading import Run, read_run
from rmpcc_gen.writing import plain, write_error, write_json

if TYPE_CHECKING:
    from rmpcc_gen.robot.geometry import Geometry

EXIT_STATUS = {"arrived": 0, "blocked": 3, "timeout": 3, "contact": 4, "fault": 4, "interrupted": 130}
_MOST_LISTED = 3
_SIMULATED = ("kinematic", "mujoco")
_COLLISIONS = ("obstacle", "self-collision")


def conclude(
    out: Path, ending: Ending, report: bool, geometry: Geometry | None = None, *, announce: bool = True
) -> dict[str, Any]:
    """Write the summary and the report. The outcome is on the disk, and announced, before the slow part begins.

    If a file cannot be written, the result's outcome is `fault`, and `ended` says how the run itself ended.
    """
    summary: dict[str, Any] = {"version": files.VERSION, "outcome": ending.outcome, "cause": ending.cause}
    if ending.traceback:
        summary["traceback"] = ending.traceback
    if announce:
        with suppress(OSError):  # the signal that ended the run may have taken the terminal with it
            print(f"the run has ended ({ending.outcome}), and is in {out}; scoring it", file=sys.stderr, flush=True)
    try:
        _complete(summary, out, ending, report, geometry)
    except _Unwritten as error:
        cause = "; ".join(filter(None, [summary["cause"], str(error)]))
        summary |= {"outcome": "fault", "cause": cause, "ended": summary["outcome"]}
    return plain(summary)


class _Unwritten(Exception):
    """The summary or the report could not be written."""


def _complete(summary: dict[str, Any], out: Path, ending: Ending, report: bool, geometry: Geometry | None) -> None:
    """Add to `summary`, and write it after each part."""
    _write(summary, out)
    run = read_run(out, geometry)
    summary |= _tally(run) | dict(ending.facts) | {"metrics": {}, "settings": run.settings}
    _write(summary, out)
    if len(run.t) < 2:
        return
    summary |= _scores(run)
    run.summary.update(summary)
    _write(summary, out)
    if report:
        from rmpcc_gen.report.page import write_report

        try:
            write_report([run], out / files.REPORT)
        except RmpccError as error:
            raise _Unwritten(error) from None


def _write(summary: dict[str, Any], out: Path) -> None:
    try:
        write_json(out / files.SUMMARY, summary)
    except OSError as error:
        raise _Unwritten(write_error(error, f"{out / files.SUMMARY}: cannot write the summary")) from None


def _scores(run: Run) -> dict[str, Any]:
    """On a robot the obstacles are only where they were said to be, so a contact is listed and is not the outcome."""
    rows, graver = trace(run), graver_contacts(run)
    scores: dict[str, Any] = {
        "metrics": measure(run),
        "envelope": {
            name: {"most": use.value, "limit": use.limit if guarded(run) and run.legs else None, "at": run.t[use.row]}
            for name, use in rows.tool.uses.items()
        },
        "contacts": [vars(contact) | {"kept_promise": contact not in graver} for contact in rows.contacts],
        **process_summary(run),
        "slowdowns": slowdown_summary(run),
        "program": [asdict(step) for step in step_results(run)],
    }
    if streamed := stream_summary(run):
        scores["stream"] = streamed
    if graver and run.settings["plant"]["name"] in _SIMULATED and run.outcome != "fault":
        scores |= {"outcome": "contact", "cause": f"contact: {graver[0]}", "ended": run.outcome}
    return scores


def _tally(run: Run) -> dict[str, Any]:
    log = run.log
    stepped = ~log["late"]
    return {
        "steps": stepped.sum(),
        "overruns": log["late"].sum(),
        "qp_capped_steps": (log["qp_capped"] & stepped).sum(),
        "crowded_steps": (log["crowded"] & stepped).sum(),
        "outside_tolerance_steps": (log["outside_tolerance"] & stepped).sum(),
        "guarded_steps": (log["guarded"] & stepped).sum(),
        "mode_steps": dict(Counter(log["mode"][stepped])),
        "broken_assumptions": [
            {"from": run.t[rows][0], "until": run.t[rows][-1], "cause": log["cause"][rows][0]}
            for rows in spans(np.array([cause.startswith("assumption") for cause in log["cause"]], dtype=bool))
        ],
        "left_tolerance": [
            {
                "from": run.t[rows][0],
                "until": run.t[rows][-1],
                "contour_max_mm": 1e3 * log["contour_error"][rows].max(),
                "cause": _reason(log["cause"][rows].tolist()),
            }
            for rows in spans(log["outside_tolerance"])
        ],
    }


def _reason(causes: list[str]) -> str:
    """The first that names a collision, or else the first of all."""
    return min(filter(None, causes), key=lambda cause: not cause.startswith(_COLLISIONS), default="")


def describe(summary: dict[str, Any], out: Path) -> str:
    """The summary in a few lines, for the terminal."""
    metrics = summary.get("metrics", {})
    took = f" after {metrics['seconds']:.1f} s" if metrics else ""
    lines = [summary["outcome"] + took + (f" ({summary['cause']})" if summary["cause"] else "")]
    if summary["outcome"] == "fault" and summary.get("ended", "fault") != "fault":
        lines.append(f"  the run itself ended before that: {summary['ended']}")
    figures = (
        ("contouring error", "contour_max_mm", "at most {:.2f} mm"),
        ("orientation error", "orientation_max_mrad", "at most {:.2f} mrad"),
        ("self distance", "self_distance_min_mm", "at least {:.1f} mm"),
        ("clearance", "clearance_min_mm", "at least {:.1f} mm"),
    )
    lines += [f"  {name}: {form.format(metrics[key])}" for name, key, form in figures if metrics.get(key) is not None]
    lines += _of_envelope(summary.get("envelope", {})) + _of_process(summary)
    lines += slowdown_lines(summary.get("slowdowns", [])) + _of_contacts(summary)
    lines += step_lines(summary.get("program", []))
    counts = (
        ("guarded_steps", "steps in which the guard acted"),
        ("overruns", "overruns"),
        ("qp_capped_steps", "steps at the QP's cap"),
        ("crowded_steps", "crowded steps"),
    )
    lines += [f"  {name}: {summary[key]}" for key, name in counts if summary.get(key)]
    if left := summary.get("left_tolerance"):
        most = max(span["contour_max_mm"] or 0.0 for span in left)
        avoiding = any(span["cause"].startswith(_COLLISIONS) for span in left)
        lines.append(
            f"  the tool left its tolerance{' to avoid a collision' * avoiding}, first at {left[0]['from']:.2f} s,"
            f" and was up to {most:.1f} mm from the path"
        )
    if dropped := summary.get("feed", {}).get("dropped"):
        lines.append(f"  datagrams dropped: {dropped} (the last: {summary['feed']['last_dropped']})")
    lines.append(f"report: {out / files.REPORT}" if (out / files.REPORT).exists() else f"log: {out / files.LOG}")
    return "\n".join(lines)


def _of_envelope(uses: dict[str, dict[str, float]]) -> list[str]:
    lines = []
    for name, use in uses.items():
        title, scale, unit = ENVELOPE[name]
        if use["limit"]:
            place = "outside" if use["most"] > use["limit"] else "inside"
            most, limit = scale * use["most"], scale * use["limit"]
            lines.append(f"  {title.lower()}: at most {most:.3g} {unit}, {place} the envelope's {limit:.3g}")
    return lines


def _of_process(summary: dict[str, Any]) -> list[str]:
    lines = []
    if process := summary.get("process"):
        done, wanted = 1e3 * process["done_m"], 1e3 * process["wanted_m"]
        lines.append(f"  output: on for {process['seconds_on']:.1f} s, over {done:.1f} of the {wanted:.1f} mm wanted")
        if process["restrikes"]:
            lines.append(f"  restrikes: {process['restrikes']}")
        for key, name in FLAWS.items():
            places = [f"{1e3 * (end - start):.1f} mm at {start:.3f} m" for start, end in process[key]["places_m"]]
            more = f" and {len(places) - _MOST_LISTED} more" * (len(places) > _MOST_LISTED)
            lines.append(f"  {name}: {', '.join(places[:_MOST_LISTED]) or 'none'}{more}")
    speeds = summary.get("speeds", [])
    longest = sorted(speeds, key=lambda pace: pace["from_m"] - pace["to_m"])[:_MOST_LISTED]
    for pace in sorted(longest, key=lambda pace: pace["from_m"]):
        stretch = f"{pace['from_m']:.3f} to {pace['to_m']:.3f} m"
        lines.append(f"  from {stretch}: {pace['asked']:.3g} m/s asked, and the tip moved at {pace['tip']:.3g}")
    if len(speeds) > _MOST_LISTED:
        lines.append(f"  and {len(speeds) - _MOST_LISTED} more stretches, listed in {files.SUMMARY}")
    return lines


def _of_contacts(summary: dict[str, Any]) -> list[str]:
    lines = [
        f"  at {one['from']:.2f} s, {one['cause']}" for one in summary.get("broken_assumptions", [])[:_MOST_LISTED]
    ]
    contacts = summary.get("contacts", [])
    for one in contacts[:_MOST_LISTED]:
        words = Contact(**{key: value for key, value in one.items() if key != "kept_promise"})
        lines.append(f"  {words}{', which kept the promise' * one['kept_promise']}")
    if len(contacts) > _MOST_LISTED:
        lines.append(f"  and {len(contacts) - _MOST_LISTED} more contacts, listed in {files.SUMMARY}")
    return lines
