"""The results as Markdown, padded so that it reads in a terminal too."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any

from rmpcc_gen.evaluation.benchmark.curves import AT_REST
from rmpcc_gen.evaluation.benchmark.endurance import SETTLED
from rmpcc_gen.evaluation.benchmark.planning import move_figures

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
CONTENDERS = {
    "planned": "with a plan",
    "unplanned": "without a plan",
    "mink": "by mink",
    "mink_placed": "by mink, put in the plan's first posture",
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


def where(results: Row, what: str) -> str:
    machine = results["machine"]
    return f"{what}, on one core of {machine['cpu']} with {machine['vectors']}.\n"


def _paced(results: Row) -> str:
    rates: dict[int, list[Row]] = {}
    for row in results["paced"]:
        rates.setdefault(row["rate"], []).append(row)
    first, heads = results["paced"][0], ["Solver"]
    rows = [[row["name"]] for row in rates[first["rate"]]]
    for rate, group in rates.items():
        heads += [f"{rate:,} Hz: median", "99%", f"÷ {first['name']}", "Late"]
        for cells, row in zip(rows, group, strict=True):
            ratio = row["median"] / group[0]["median"]
            cells += [micro(row["median"]), micro(row["p99"]), f"{ratio:.1f}", f"{row['missed']:,}"]
    for index, cells in enumerate(rows):
        cells.append(f"{sum(group[index]['failed'] for group in rates.values()):,}")
    what = f"µs by the wall clock for {first['steps']:,} steps of the scenario `{results['scenario']}`"
    return "\n".join([where(results, what), table([*heads, "Failed"], rows)])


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
        [row["name"], *(" / ".join(_spread(row["parts"][part])) for part in PART_NAMES)]
        for row in rows
        if not row["outside"]
    ]
    heads = ("Solver", "Problem", *HEADS, f"÷ {first['name']}", "Steps", "Over the period", "Over 1 ms")
    intro = where(results, f"µs of CPU time for a step of the scenario `{results['scenario']}`")
    return "\n".join([intro, table(heads, totals, 2), table((" / ".join(HEADS), *PART_NAMES.values()), parts)])


def _baselines(results: Row) -> str:
    rows = results["steps"]
    own = {row["problem"]: row for row in reversed(rows) if not row["outside"]}
    others = [row for row in rows if row is not own[row["problem"]]]
    cells = [
        [
            row["name"],
            row["problem"],
            *(micro(part["mean"]) if part["max"] else "–" for part in row["parts"].values()),
            *(f"{row['difference'][name]:.1e}" for name in ("mean", "max")),
            ", ".join(f"{most:.0e}" for most in row["tolerance"].values()),
            f"{row['iterations']['mean']:.1f}" if row["iterations"]["max"] else "–",
            f"{row['failed']:,}",
        ]
        for row in others
    ]
    verdicts = ""
    for problem, ours in reversed(own.items()):
        if rivals := [row for row in rows if row["outside"] and row["problem"] == problem]:
            best = min(rivals, key=lambda row: row["total"]["mean"])
            whole, bare = (_mean(best, python) / _mean(ours, python) for python in (True, False))
            verdicts += (
                f"- `{problem}` is **{whole:.1f} times** as fast in the mean as its fastest outside baseline, "
                f'{best["name"]}; {bare:.1f} times with "other" left out of both.\n'
            )
    agreement = "Mean difference, rad/s", "Most", "Tolerances", "Iterations", "Failed"
    return "\n".join([verdicts, table(("Mean, µs", "Problem", *PART_NAMES.values(), *agreement), cells, 2)])


def _mean(row: Row, python: bool = True) -> float:
    return row["total"]["mean"] - (0 if python else row["parts"]["other"]["mean"])


def _curve(results: Row, curve: list[Row], key: str, among: str = "") -> str:
    rows = [
        [row[key], *_spread(row["total"]), *(micro(part["mean"]) for part in row["parts"].values()), row["status"]]
        for row in curve
    ]
    intro = where(results, f"µs for a step of `{curve[0]['problem']}`{among}, and the mean of each part")
    return "\n".join([intro, table((key.capitalize(), *HEADS, *PART_NAMES.values(), "Last status"), rows, 0)])


def obstacle_curves(results: Row) -> dict[str, list[Row]]:
    """By what the added spheres do."""
    return {AT_REST: results["obstacles"], **results["moving_obstacles"]}


def _obstacles(results: Row) -> str:
    texts = []
    for kind, curve in obstacle_curves(results).items():
        means = {row["obstacles"]: _mean(row) for row in curve}
        some, many = means[24] / means[1], means[100] / means[1]
        texts += [
            _curve(results, curve, "obstacles", f" (spheres {kind})"),
            f"A step with 24 obstacles costs {some:.2f} times a step with one, and with 100 **{many:.2f} times**.\n",
        ]
    return "\n".join(texts)


def _crowds(results: Row) -> str:
    crowds, feed = results["crowds"]["crowds"], results["crowds"]["feed"]
    rows = []
    for count in sorted({row["obstacles"] for row in crowds}):
        slowest = max((row for row in crowds if row["obstacles"] == count), key=lambda row: row["seconds"])
        rows.append([slowest["crowd"], f"{count:,}", micro(slowest["seconds"]), f"{slowest['times_mean']:.1f}"])
    worst = max(crowds, key=lambda row: row["seconds"])
    text = (
        f"The slowest step in all {len(crowds)} crowds takes **{worst['times_mean']:.1f} times** the mean step of "
        f"`{results['scenario']}`, and has {worst['obstacles']:,} obstacles. "
        f"With {feed['obstacles']} moving obstacles on the UDP feed, a paced period of {1e3 * feed['period']:g} ms "
        f"takes {1e3 * feed['mean']:.1f} ms of CPU time in the mean, with the sender and the log's thread. "
        f"The loop's own work takes {1e3 * feed['max']:.1f} ms at most."
    )
    heads = "Slowest crowd", "Obstacles", "Its slowest step, µs", "÷ the mean step"
    return f"{table(heads, rows)}\n{textwrap.fill(text, 120)}\n"


def _clouds(results: Row) -> str:
    it = results["clouds"]
    rows = [
        [
            f"{row['points']:,}",
            f"{1e3 * row['build']:.2f}",
            f"{row['build'] / row['kd_tree']:.2f}",
            micro(row["step"]["mean"]),
            f"{row['step']['mean'] / it['box']['mean']:.2f}",
        ]
        for row in it["sizes"]
    ]
    known, unknown = (it["frames"][name] for name in ("recorded", "unrecorded"))
    frames = (
        f"A 640 × 480 image becomes obstacles in **{1e3 * known['mean']:.1f} ms** (at most {1e3 * known['max']:.1f}), "
        f"or {1e3 * unknown['mean']:.1f} ms with no recorded cell.\n"
    )
    heads = "Points", "Build, ms", "÷ SciPy's `KDTree`", "Mean step, µs", "÷ one box"
    return "\n".join([where(results, "Scans of the box in `wall`"), table(heads, rows, 0), frames])


def _planned(tasks: list[Row]) -> dict[str, str]:
    """One robot's column."""
    cells = {
        f"Done {words}": f"{sum(not task['faults'][name] for task in tasks)} of {len(tasks)}"
        for name, words in CONTENDERS.items()
        if name in tasks[0]["faults"]
    }
    seconds = [task["plan_seconds"] for task in tasks]
    cells["Seconds to plan: median, most"] = f"{median(seconds):.2f}, {max(seconds):.2f}"
    cycles = [task["cycle"] for task in tasks if task["cycle"]]
    if ratios := [one["ours"] / one["toppra"] if one["ours"] else float("inf") for one in cycles]:
        cells["Cycle time ÷ TOPP-RA's: median, most"] = f"{median(ratios):.2f}, {max(ratios):.2f}"
        strayed = [1e3 * one["strayed"] for one in cycles]
        cells["Off the path at that speed, mm: median, most"] = f"{median(strayed):.1f}, {max(strayed):.1f}"
    return cells


def _planning(results: Row) -> str:
    columns = {robot: _planned(tasks) for robot, tasks in results["planning"]["robots"].items()}
    names = dict.fromkeys(name for column in columns.values() for name in column)
    text = table(["Tasks", *columns], [[name, *(one.get(name, "–") for one in columns.values())] for name in names])
    if free := results["planning"]["free"]:
        ours = f"takes **{free['ours']:.2f} s**" if free["ours"] else "is not finished"
        text += f"\nFlat out, the path of `free` {ours} within {1e3 * free['strayed']:.1f} mm, "
        text += f"against TOPP-RA's {free['toppra']:.2f} s.\n"
    return text


def _moves(results: Row) -> str:
    robots = results["moves"].items()
    rows = [row for robot, problems in robots for row in move_figures.rows(robot, problems)]
    shares = " and ".join(move_figures.time_shares(robot, problems) for robot, problems in robots)
    text = f"Followed flat out, a move's median time over that of a straight one through empty space is {shares}."
    return f"{table(move_figures.HEADS, rows, texts=2)}\n{textwrap.fill(text, 120)}\n"


def _footprint(results: Row) -> str:
    rows = [
        [
            row["name"],
            *(f"{row[name]:.0f}" for name in ("generate", "generate_cpu")),
            f"{row['load']:.2f}",
            *(f"{row[name] / 1e6:.0f}" for name in ("memory", "disk")),
        ]
        for row in results["footprint"]
    ]
    generate = f"Generate on {results['machine']['cores']} cores, s"
    return table(("Controller", generate, "Its CPU time, s", "Import and load, s", "Peak memory, MB", "Disk, MB"), rows)


def _endurance(results: Row) -> str:
    it = results["endurance"]
    text = (
        f"In {it['steps']:,} steps and {it['laps']:,} laps of `{it['name']}`, {it['not_following']:,} steps were not "
        f"`following`, and memory changed by {it['growth'] / 1e3:,.0f} kB after the first tenth. A step then took "
        f"{micro(it['old_step'])} µs, against {micro(it['new_step'])} µs for a new controller in turns with it."
    )
    if it["drift"] is not None:
        text += (
            f" After lap {SETTLED}, no joint was more than {it['settling']:.3f} rad from its start. "
            f"Every later lap ended within {1e6 * it['drift']:,.1f} µrad of that posture."
        )
    return textwrap.fill(text, 120) + "\n"


def sections(results: Row) -> dict[str, str]:
    """The text of each section that was measured."""
    writers: dict[str, Callable[[Row], str]] = {
        "paced": _paced,
        "steps": _steps,
        "baselines": _baselines,
        "horizon": lambda results: _curve(results, results["horizon"], "stages"),
        "obstacles": _obstacles,
        "crowds": _crowds,
        "clouds": _clouds,
        "planning": _planning,
        "moves": _moves,
        "footprint": _footprint,
        "endurance": _endurance,
    }
    measured = {*results, *(["baselines"] if any(row["outside"] for row in results.get("steps", ())) else [])}
    return {name: write(results) for name, write in writers.items() if name in measured}
