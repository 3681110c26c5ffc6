"""The benchmark's picture: each solver's step, its parts, and the curves."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rmpcc_gen.evaluation.benchmark.tables import PART_NAMES, obstacle_curves

OURS, THEIRS = "#1f6fb2", "#8a8a8a"
PART_COLOURS = ("#e69f00", "#d55e00", "#56b4e9", "#009e73", "#cccccc")
MARKS = (("min", "|", "minimum"), ("mean", "o", "mean"), ("p99.9", "d", "99.9%"), ("max", "x", "maximum"))


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _totals(axes: Any, rows: list[Any]) -> None:
    places = np.arange(len(rows))
    colours = [THEIRS if row["outside"] else OURS for row in rows]
    times = {name: np.array([1e6 * row["total"][name] for row in rows]) for name, _, _ in MARKS}
    axes.hlines(places, times["min"], times["max"], colors=colours, linewidth=1)
    for name, marker, label in MARKS:
        axes.scatter(times[name], places, c=colours, marker=marker, label=label, s=28, zorder=3)
    for deadline, label in ((1e3, "1 kHz"), (1e4, "100 Hz")):
        axes.axvline(deadline, color="#c0392b", linestyle=":", linewidth=1)
        axes.text(deadline, 1.01, label, transform=axes.get_xaxis_transform(), ha="center", color="#c0392b")
    names = [row["name"] + f" ({row['problem']})" * row["outside"] for row in rows]
    axes.set_yticks(places, [_plain(name) for name in names])
    axes.set(xscale="log", xlabel="step, µs", ylim=(len(rows) - 0.5, -0.5))


def _parts(axes: Any, rows: list[Any]) -> None:
    left = np.zeros(len(rows))
    for (part, label), colour in zip(PART_NAMES.items(), PART_COLOURS, strict=True):
        shares = np.array([100 * row["parts"][part]["mean"] / row["total"]["mean"] for row in rows])
        axes.barh(np.arange(len(rows)), shares, left=left, color=colour, label=label, height=0.6)
        left += shares
    axes.set(xlabel="share of the mean, %", xlim=(0, 100), yticks=[], ylim=(len(rows) - 0.5, -0.5))


def _horizon(axes: Any, results: dict[str, Any]) -> None:
    rows = results["horizon"]
    sizes = [row["stages"] for row in rows]
    for name, marker, label in MARKS[1:3]:
        times = [1e6 * row["total"][name] for row in rows]
        axes.plot(sizes, times, marker=marker, label=label, color=OURS, linestyle="-" if name == "mean" else "--")
    axes.set(xlabel="stages", ylabel="step, µs", ylim=(0, None))
    axes.legend(frameon=False)


def _obstacles(axes: Any, results: dict[str, Any]) -> None:
    for kind, rows in obstacle_curves(results).items():
        axes.plot([row["obstacles"] for row in rows], [1e6 * row["total"]["mean"] for row in rows], "o-", label=kind)
    axes.set(xlabel="obstacles", ylabel="mean step, µs", ylim=(0, None))
    axes.legend(frameon=False)


def write_plot(results: dict[str, Any], file: Path) -> None:
    curves = [draw for name, draw in (("horizon", _horizon), ("obstacles", _obstacles)) if name in results]
    heights = [1.3 + 0.3 * len(results["steps"])] if "steps" in results else []
    heights += [2.8] * bool(curves)
    figure = Figure(figsize=(10, sum(heights) + 0.3), layout="constrained")
    figure.suptitle(_plain(f"{results['scenario']}, on {results['machine']['cpu']}"))
    strips = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if "steps" in results:
        left, right = strips[0].subplots(1, 2, width_ratios=(3, 2))
        _totals(left, results["steps"])
        _parts(right, results["steps"])
        strips[0].legend(loc="outside lower center", ncols=9, frameon=False, columnspacing=1, handletextpad=0.3)
    if curves:
        for axes, draw in zip(strips[-1].subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
            draw(axes, results)
    figure.savefig(file, dpi=110)
