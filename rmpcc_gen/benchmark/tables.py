"""The results as Markdown, padded so that it reads in a terminal too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

Row = dict[str, Any]
STATISTICS = ("min", "mean", "p99.9", "max")
HEADS = ("Min", "Mean", "99.9%", "Max")
PART_NAMES = {
    "self": "self distance",
    "obstacle": "obstacle distance",
    "linearisation": "linearisation",
    "qp": "QP",
    "other": "other",
}


def table(heads: Sequence[str], rows: Sequence[Sequence[Any]], texts: int = 1) -> str:
    """The first `texts` columns are set to the left."""
    cells = [[str(cell).replace("|", "\\|") for cell in row] for row in (heads, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * (width - 1) + ("-" if i < texts else ":") for i, width in enumerate(widths)])
    padded = ([(cell.ljust if i < texts else cell.rjust)(widths[i]) for i, cell in enumerate(row)] for row in cells)
    return "".join(f"| {' | '.join(row)} |\n" for row in padded)


def micro(seconds: float) -> str:
    return f"{1e6 * seconds:,.{int(0 < seconds < 1e-5)}f}"


def _spread(figures: Row) -> list[str]:
    return [micro(figures[name]) for name in STATISTICS]


def _where(results: Row, what: str) -> str:
    machine = results["machine"]
    return f"{what}, on one core of {machine['cpu']} with {machine['vectors']}.\n"


def _steps(results: Row) -> str:
    rows, first = results["steps"], results["steps"][0]
    totals = [
        [
            row["name"],
            row["problem"],
            *_spread(row["total"]),
            f"{row['total']['mean'] / first['total']['mean']:.1f}",
            f"{row['steps']:,}",
            *(f"{count:,}" for count in row["missed"].values()),
        ]
        for row in rows
    ]
    parts = [
        [row["name"] if part == "self" else "", label, *_spread(row["parts"][part])]
        for row in rows
        if not row["outside"]
        for part, label in PART_NAMES.items()
    ]
    heads = ("Solver", "Problem", *HEADS, f"÷ {first['name']}", "Steps", "Over the period", "Over 1 ms")
    intro = _where(results, f"µs of CPU time for a step of the scenario `{results['scenario']}`")
    return "\n".join([intro, table(heads, totals, 2), table(("Solver", "Part, µs", *HEADS), parts, 2)])


def sections(results: Row) -> dict[str, str]:
    """The text of each section that was measured."""
    return {name: write(results) for name, write in {"steps": _steps}.items() if name in results}
