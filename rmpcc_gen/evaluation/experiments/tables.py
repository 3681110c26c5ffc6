"""The paper's table in Markdown for the shipped scenarios, with our figures beside the published ones."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rmpcc_gen.evaluation.experiments.runs import KINDS, Result

FIGURES = {
    "Acceleration, m/s²": ("acceleration_max", "acceleration_mean"),
    "Contouring, mm": ("contour_max_mm", "contour_mean_mm"),
    "Orientation, mrad": ("orientation_max_mrad", "orientation_mean_mrad"),
}
SAFETY = {
    "Least manipulability": "manipulability_min",
    "Least self distance, mm": "self_distance_min_mm",
    "Least clearance, mm": "clearance_min_mm",
}
# The paper's table, from a real Panda, in the order and units of FIGURES.
PUBLISHED = {
    "self-collision": {
        "TT-MPC": ("2.83 / 0.423", "51.2 / 32.8", "124 / 36.8"),
        "RMPCC": ("0.644 / 0.0878", "1.05 / 0.672", "2.38 / 1.254"),
    },
    "singularity": {
        "TT-MPC": ("0.450 / 0.0906", "222.7 / 81.8", "10.8 / 1.35"),
        "RMPCC": ("0.865 / 0.0937", "3.70 / 1.58", "7.59 / 2.06"),
    },
    "obstacle": {
        "TT-MPC": ("4.18 / 0.760", "162 / 90.2", "416 / 138"),
        "RMPCC": ("1.06 / 0.138", "16.1 / 3.48", "22.6 / 5.72"),
    },
}


def tables(results: Sequence[Result]) -> str:
    return "\n".join(
        [
            "### Over each avoidance episode\n",
            "Maximum / mean. Our scenarios are of the same kind as the paper's runs, but are not the same runs.\n",
            table(["Avoiding", "Run", "Controller", "Seconds", *FIGURES], _episode_rows(results)),
            "### Over the whole run\n",
            "Maximum / mean. A figure in bold is past its threshold, and a distance below zero is a contact.\n",
            table(["Scenario", "Controller", "Outcome", *FIGURES, *SAFETY], [_whole_row(each) for each in results]),
        ]
    )


def _episode_rows(results: Sequence[Result]) -> list[list[str]]:
    """A run that was built to meet a hazard has a row even if it never did."""
    rows = []
    for kind in KINDS:
        rows += [[kind, "*published*", f"*{name}*", "", *figures] for name, figures in PUBLISHED[kind].items()]
        for each in results:
            names = [kind, f"`{each.scenario}`", f"`{each.controller}`"]
            if each.scenario in (kind.replace("-", "_"), "paper"):
                figures = each.avoiding.get(kind)
                rows.append(names + ([f"{figures['seconds']:.1f}", *_pairs(figures)] if figures else ["0", *"–––"]))
    return rows


def _whole_row(result: Result) -> list[str]:
    metrics, least = result.metrics, result.thresholds
    floors = (least["manipulability"], 1e3 * least["self_distance"], 1e3 * least["clearance"])
    safety = [
        f"**{short(metrics[key])}**" if metrics[key] < floor else short(metrics[key])
        for key, floor in zip(SAFETY.values(), floors, strict=True)
    ]
    outcome = f"{result.outcome}, {metrics['seconds']:.1f} s"
    return [f"`{result.scenario}`", f"`{result.controller}`", outcome, *_pairs(metrics), *safety]


def _pairs(figures: dict[str, float]) -> list[str]:
    return [f"{short(figures[most])} / {short(figures[mean])}" for most, mean in FIGURES.values()]


def short(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}" if math.isfinite(value) else "–"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))
