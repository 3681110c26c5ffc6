"""report.html: one file, with Plotly inside it, that opens with no network."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from rmpcc_gen.progress import progress
from rmpcc_gen.report import plots
from rmpcc_gen.report.crossings import crossings
from rmpcc_gen.report.metrics import LABELS
from rmpcc_gen.report.passes import passes, total_length
from rmpcc_gen.report.process import FLAWS, coverage, paces
from rmpcc_gen.report.replay import replay
from rmpcc_gen.report.steps import is_program, step_results
from rmpcc_gen.report.verdict import verdict
from rmpcc_gen.run.reading import Run
from rmpcc_gen.writing import write_error, write_whole

MOST_ROWS = 12  # in a table of a run's episodes, flaws or stretches
_QUANTITY = re.compile(r"-?\d[\d.,]* (?:m/s²?|rad/s|[mµ]?s|m?m|m?rad)(?!\w)")
PARTS = {
    "time_self": "self distances",
    "time_obstacle": "obstacle distances",
    "time_linearisation": "linearisation",
    "time_qp": "QP",
    "time_guard": "guard",
}


def write_report(runs: Sequence[Run], file: Path) -> None:
    """Several runs are overlaid. The file is written whole or not at all."""
    with progress("writing the report"):
        page = _page(runs)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, page)
    except OSError as error:
        raise write_error(error, f"{file}: cannot write the report") from None


def _page(runs: Sequence[Run]) -> str:
    labels = _labels(runs)
    entries = [_entry(run, label, index) for index, (run, label) in enumerate(zip(runs, labels, strict=True))]
    figures = {"timeline": plots.timeline(runs, labels), "spread": plots.spread(runs, labels), "replay": replay(runs)}
    if crossed := crossings(runs[0]):
        figures["crossings"] = crossed
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["unbroken"] = _unbroken
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": _listed}
    template = environment.get_template("report.html")
    return template.render(runs=entries, figures=figures, labels=LABELS, plotly=get_plotlyjs())


def _unbroken(text: str) -> Markup:
    """So that no line ends between a number and its unit."""
    return Markup(_QUANTITY.sub(r'<span class="quantity">\g<0></span>', str(escape(text))))


def _labels(runs: Sequence[Run]) -> list[str]:
    """As short as tells the runs apart."""
    labels = [f"{run.name}, {run.settings['controller']['name']}" for run in runs]
    if len(set(labels)) < len(labels):
        labels = [f"{label} ({run.folder.resolve().name})" for label, run in zip(labels, runs, strict=True)]
    return [f"{index + 1}. {label}" for index, label in enumerate(labels)] if runs[1:] else [runs[0].name]


def _entry(run: Run, label: str, index: int) -> dict[str, Any]:
    found = verdict(run)
    costliest = sorted(found.delays, key=lambda delay: (delay.episode.status != "stopping", -delay.lost))[:MOST_ROWS]
    stepped = ~run.log["late"]
    return {
        "label": label,
        "colour": plots.colour(index),
        "cause": run.cause,
        "robot": run.robot.name,
        "controller": run.settings["controller"]["name"],
        "plant": run.settings["plant"]["name"],
        "length": total_length(run),
        "speed": max((one.speed for one in passes(run)), default=0.0),
        "streamed": run.targets is not None,
        "planned": any(leg.move or leg.approach for leg in run.legs),
        "steps": step_results(run) if is_program(run) else [],
        "verdict": found,
        "figures": {key: _figure(key, found.metrics[key]) for key in LABELS},
        "flaws": _longest(_flaws(run)),
        "paces": _longest(paces(run)),
        "delays": sorted(costliest, key=lambda delay: delay.episode.start),
        "parts": {name: 1e6 * run.log[key][stepped].sum() / max(stepped.sum(), 1) for key, name in PARTS.items()},
        "overruns": int(run.log["late"].sum()),
        "settings": json.dumps(run.settings, indent=1, ensure_ascii=False),
    }


def _flaws(run: Run) -> list[tuple[float, float, str]]:
    found = coverage(run)
    return [(*place, name) for key, name in FLAWS.items() for place in found.flaws[key].places] if found else []


def _longest(stretches: Sequence[tuple[Any, ...]]) -> dict[str, Any] | None:
    """Those that a table shows, in order along the path. Each begins with its start and its end."""
    shown = sorted(sorted(stretches, key=lambda stretch: stretch[0] - stretch[1])[:MOST_ROWS])
    return {"shown": shown, "more": len(stretches) - len(shown)} if shown else None


def _listed(values: np.ndarray) -> Any:
    """Six digits are more than a plot shows. What is not finite becomes a gap."""
    if values.ndim > 1 or values.dtype.kind != "f":
        return values.tolist()
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()]


def _figure(key: str, value: float) -> str:
    if key == "arrived":
        return "yes" if value else "no"
    return f"{100 * value if LABELS[key][1] == '%' else value:.5g}" if math.isfinite(value) else "–"
