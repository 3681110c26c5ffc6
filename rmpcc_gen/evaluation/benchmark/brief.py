"""The page's shorter form of the longest sections. The terminal gets them whole, from `tables.py`."""

from __future__ import annotations

import textwrap

from rmpcc_gen.evaluation.benchmark import tables
from rmpcc_gen.evaluation.benchmark.tables import PART_NAMES, Row, micro, table, where

_WORDS = {"min": "at least", "mean": "in the mean", "p99.9": "at the 99.9th percentile", "max": "at most"}


def _paced(results: Row) -> str:
    rows = results["paced"]
    first = rows[0]
    cells: dict[str, list[str]] = {row["name"]: [] for row in rows}
    for row in rows:
        cells[row["name"]] += [micro(row["median"]), micro(row["p99"])]
    heads = [head for rate in dict.fromkeys(row["rate"] for row in rows) for head in (f"{rate:,} Hz: median", "99%")]
    intro = where(results, f"Wall-clock µs for {first['steps']:,} steps of `{results['scenario']}`")
    return "\n".join([intro, table(["Solver", *heads], [[name, *times] for name, times in cells.items()])])


def _steps(results: Row) -> str:
    first = results["steps"][0]
    times = [f"{micro(first['total'][name])} µs {words}" for name, words in _WORDS.items()]
    parts = [f"{words} {micro(first['parts'][name]['mean'])} µs" for name, words in PART_NAMES.items()]
    text = (
        f"A step of `{first['name']}` takes {', '.join(times)}. "
        f"In the mean, its parts take these times: {', '.join(parts)}."
    )
    return textwrap.fill(text, 120) + "\n"


def _baselines(results: Row) -> str:
    first, *others = results["steps"]
    rows = [
        [
            row["name"] + f" (`{row['problem']}`)" * (row["problem"] not in (first["problem"], row["name"])),
            micro(row["total"]["mean"]),
            f"{row['total']['mean'] / first['total']['mean']:.1f}",
        ]
        for row in others
    ]
    return table(("Solver", "Mean, µs", f"÷ {first['name']}"), rows)


def _curves(curves: dict[str, list[Row]], key: str) -> str:
    """A row of means for each curve. All have the same sizes."""
    sizes = [row[key] for row in next(iter(curves.values()))]
    cells = [[name, *(micro(row["total"]["mean"]) for row in rows)] for name, rows in curves.items()]
    return table([key.capitalize(), *sizes], cells)


def _obstacles(results: Row) -> str:
    curves = {f"{kind.capitalize()}: mean, µs": rows for kind, rows in tables.obstacle_curves(results).items()}
    return _curves(curves, "obstacles")


def sections(results: Row) -> dict[str, str]:
    writers = {
        "paced": _paced,
        "steps": _steps,
        "baselines": _baselines,
        "horizon": lambda results: _curves({"Mean, µs": results["horizon"]}, "stages"),
        "obstacles": _obstacles,
    }
    return {
        name: writers[name](results) if name in writers else text for name, text in tables.sections(results).items()
    }
