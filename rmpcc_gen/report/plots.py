"""The report's two flat figures, as Plotly's JSON: the linked plots against time, and the spread of step times."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.report.episodes import MODE_COLOURS, episodes, spans
from rmpcc_gen.report.metrics import step_times
from rmpcc_gen.report.passes import passes
from rmpcc_gen.report.process import asked_speeds, coverage, has_speeds, wanted_outputs
from rmpcc_gen.report.separation import separations
from rmpcc_gen.report.streams import asked as asked_poses
from rmpcc_gen.report.trace import guarded, trace
from rmpcc_gen.report.verdict import thresholds, tolerances
from rmpcc_gen.run.reading import Run

Figure = dict[str, Any]
RUN_COLOURS = ("#1f2937", "#e8590c", "#0c8599", "#ae3ec9", "#5c940d", "#c2255c", "#1864ab", "#a67c00")
LIMIT, ESTIMATE, GRID = "#c92a2a", "#e8590c", "#e9ecef"
MOST_POINTS = 4000  # of a line; a longer one keeps each stretch's lowest and highest point
MOST_SHADED = 200  # episodes; the strip above the plots shows them all
PLOT, TITLE, LANE = 92, 26, 26  # pixels
STYLE = {"font": {"family": "system-ui, sans-serif", "size": 12, "color": "#343a40"}, "plot_bgcolor": "#fff"}


class Panel(NamedTuple):
    title: str
    values: np.ndarray
    limit: np.ndarray | float = np.nan
    estimate: np.ndarray | None = None
    far: float = np.inf  # the axis stops here, so that what happens near the limit can be seen


class Bar(NamedTuple):
    start: float
    end: float
    label: str
    colour: str


def colour(index: int) -> str:
    return RUN_COLOURS[index % len(RUN_COLOURS)]


def text(words: str) -> str:
    """Plotly reads some HTML in its labels."""
    return html.escape(words, quote=False)


def timeline(runs: Sequence[Run], labels: Sequence[str]) -> Figure:
    """One time axis under all plots. Each run has a lane of episodes, and the first run's are shaded."""
    panels = [_panels(run) for run in runs]
    shown = [row for row in zip(*panels, strict=True) if any(np.isfinite(panel.values).any() for panel in row)]
    lanes = [(f"run {index + 1}" if len(runs) > 1 else "held by", _causes(run)) for index, run in enumerate(runs)]
    lanes += [(name, bars) for name, bars in (("mode", _modes(runs[0])), ("guard", _refusals(runs[0]))) if bars]
    height = LANE * len(lanes) + len(shown) * (PLOT + TITLE)
    top = 1 - LANE * len(lanes) / height
    data = [_lane(bars, index) for index, (_, bars) in enumerate(lanes)]
    layout: Figure = {
        **STYLE,
        "height": height + 80,
        "margin": {"l": 52, "r": 12, "t": 36, "b": 44},
        "hovermode": "x",
        "hoversubplots": "axis",
        "barmode": "overlay",
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": {
            "title": {"text": "time, s"},
            "anchor": f"y{len(shown) + 1}",
            "range": [0, max(run.t[-1] for run in runs)],
            "gridcolor": GRID,
            "hoverformat": ".2f",
            "showspikes": True,
            "spikemode": "across",
            "spikethickness": 1,
            "spikedash": "solid",
        },
        "yaxis": {
            "domain": [top, 1],
            "range": [len(lanes) - 0.5, -0.5],
            "tickvals": list(range(len(lanes))),
            "ticktext": [name for name, _ in lanes],
            "fixedrange": True,
            "showgrid": False,
            "zeroline": False,
        },
        "annotations": [],
        "shapes": [
            {"type": "rect", "yref": "paper", "x0": episode.start, "x1": episode.end, "y0": 0, "y1": top}
            | {"fillcolor": episode.colour, "opacity": 0.13, "line": {"width": 0}, "layer": "below"}
            for episode in sorted(episodes(runs[0].log), key=lambda episode: episode.start - episode.end)[:MOST_SHADED]
        ],
    }
    for number, row in enumerate(shown):
        axis, upper = f"y{number + 2}", top - (number * (PLOT + TITLE) + TITLE) / height
        layout[f"yaxis{number + 2}"] = {
            "domain": [max(upper - PLOT / height, 0), upper],
            "range": _range(row),
            "gridcolor": GRID,
            "zerolinecolor": "#ced4da",
            "hoverformat": ".4~g",
            "nticks": 5,
        }
        layout["annotations"].append(
            {"text": f"<b>{row[0].title}</b>", "xref": "paper", "yref": "paper", "x": 0, "y": upper}
            | {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        )
        for index, (run, panel) in enumerate(zip(runs, row, strict=True)):
            lines = [(panel.values, text(labels[index]) if len(runs) > 1 else "exact", colour(index), "solid")]
            if panel.estimate is not None:
                lines.append((panel.estimate, "networks' estimate", colour(index) if runs[1:] else ESTIMATE, "dot"))
            lines.append((np.broadcast_to(panel.limit, run.t.shape), "limit, or what was asked", LIMIT, "dash"))
            data += [_line(run.t, *line) | {"yaxis": axis} for line in lines if np.isfinite(line[0]).any()]
    named = set()
    for line in data[len(lanes) :]:
        line["showlegend"] = line["name"] not in named
        named.add(line["name"])
    return {"data": data, "layout": layout}


def spread(runs: Sequence[Run], labels: Sequence[str]) -> Figure:
    """A histogram on logarithmic axes, so that one slow step in a million shows."""
    times = [1e6 * step_times(run) for run in runs]
    periods = sorted({1e6 * run.settings["period"] for run in runs})
    everything = np.concatenate([*times, periods]).clip(min=1.0)
    edges = np.geomspace(everything.min() / 1.3, everything.max() * 1.3, 90)
    data: list[Figure] = [
        {"x": np.sqrt(edges[1:] * edges[:-1]), "y": np.histogram(values, edges)[0].clip(min=0.1), "name": text(label)}
        | {"mode": "lines", "fill": "tozeroy", "line": {"shape": "hvh", "width": 1.2, "color": colour(index)}}
        | {"hovertemplate": "%{y:.0f} steps near %{x:.0f} µs<extra></extra>"}
        for index, (values, label) in enumerate(zip(times, labels, strict=True))
    ]
    most = np.log10(max(line["y"].max() for line in data) * 2 + 1)
    layout = {
        **STYLE,
        "height": 250,
        "margin": {"l": 52, "r": 12, "t": 10, "b": 44},
        "showlegend": False,
        "xaxis": {"type": "log", "title": {"text": "wall-clock time of a step, µs"}, "gridcolor": GRID}
        | {"tickvals": [step * 10**power for power in range(8) for step in (1, 2, 5)], "tickformat": "d"},
        "yaxis": {"type": "log", "title": {"text": "steps"}, "gridcolor": GRID, "range": [-0.3, most], "dtick": 1},
        "shapes": [
            {"type": "line", "yref": "paper", "x0": period, "x1": period, "y0": 0, "y1": 1}
            | {"line": {"color": LIMIT, "dash": "dash", "width": 1}, "label": {"text": "period"}}
            for period in periods
        ],
    }
    return {"data": data, "layout": layout}


def extremes(values: np.ndarray, most: int = MOST_POINTS) -> np.ndarray:
    """The indices of about `most` points that draw the same line, peaks included."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    stretches = np.pad(np.nan_to_num(values), (0, -len(values) % width), mode="edge").reshape(-1, width)
    firsts = width * np.arange(len(stretches))
    chosen = np.r_[0, firsts + stretches.argmin(axis=1), firsts + stretches.argmax(axis=1), len(values) - 1]
    return np.unique(chosen)


def _stream_panels(run: Run) -> list[Panel]:
    absent = np.broadcast_to(np.nan, run.t.shape)
    found = asked_poses(run)
    in_chunk = np.where(found.in_chunk, 1, np.nan) if found else absent
    tool = trace(run).positions.T if found else [absent] * 3
    wanted = found.positions.T if found else [absent] * 3
    return [
        *(
            Panel(f"The tool's {axis} and its target's, m", own, target)
            for axis, own, target in zip("xyz", tool, wanted, strict=True)
        ),
        Panel("Distance from the target, mm", 1e3 * found.distance if found else absent),
        Panel("Angle from the target, mrad", 1e3 * found.angle if found else absent),
        Panel("Behind the schedule, s", in_chunk * run.log["behind"]),
        Panel("Gripper", in_chunk * run.log["gripper"]),
    ]


def _panels(run: Run) -> list[Panel]:
    rows, least, log = trace(run), thresholds(run), run.log
    position, orientation = tolerances(run)
    had, needed = separations(run)
    on_path = np.where(rows.tool.on_path, 1e3, np.nan)
    distances = [
        Panel(title, 1e3 * values, 1e3 * margin, 1e3 * log[f"{name}_estimate"], far=150)
        for title, name, values, margin in (
            ("Obstacle clearance, mm", "clearance", rows.tightest[0], rows.tightest[1]),
            ("Self distance, mm", "self_distance", rows.self_distance, least["self_distance"]),
        )
    ]
    absent = np.broadcast_to(np.nan, rows.t.shape)
    own_speeds = any(has_speeds(one.spline) for one in passes(run))
    asked = np.where(np.isnan(on_path), np.nan, asked_speeds(run))
    output = log["output"] if coverage(run) else absent
    return [
        *_stream_panels(run),
        Panel("Speed along the path, m/s", log["v_s"], asked),
        Panel("Tool speed, m/s", rows.tool.speed, rows.tool.top_speed if guarded(run) else np.nan),
        Panel("Speed of the tip, and that asked, m/s", rows.tool.speed if own_speeds else absent, asked),
        Panel("Process output, and that wanted there", output, on_path / 1e3 * wanted_outputs(run)),
        Panel("Separation from people, and that needed to stop, mm", 1e3 * had, 1e3 * needed, far=1000),
        *distances,
        Panel("Manipulability", rows.manipulability, least["manipulability"]),
        Panel("Contouring error, mm", on_path * rows.tool.contour, 1e3 * position),
        Panel("Orientation error, mrad", on_path * rows.tool.angle, 1e3 * orientation),
        Panel("Tool acceleration, m/s²", rows.tool.acceleration),
        Panel("Path done, m", rows.tool.s),
    ]


def _range(row: Sequence[Panel]) -> list[float]:
    estimates = [panel.estimate for panel in row if panel.estimate is not None]
    values = np.concatenate([*(panel.values for panel in row), *estimates])
    limits = np.concatenate([np.ravel(panel.limit) for panel in row])
    values, limits = values[np.isfinite(values)], limits[np.isfinite(limits)]
    low = min(values.min(), limits.min(initial=0.0))
    high = max(min(values.max(), max(row[0].far, 2 * values.min())), limits.max(initial=0.0), 1e-6)
    return [low - 0.04 * (high - low), high + 0.1 * (high - low)]


def _line(t: np.ndarray, values: np.ndarray, name: str, shade: str, dash: str) -> Figure:
    kept = extremes(values) if (values != values[0]).any() else np.array([0, len(t) - 1])
    line = {"color": shade, "dash": dash, "width": 1 if dash == "dash" else 1.5}
    hover = {"hoverinfo": "skip"} if dash == "dash" else {"hovertemplate": "%{y}<extra></extra>"}
    return {"x": t[kept], "y": values[kept], "name": name, "legendgroup": name, "mode": "lines", "line": line, **hover}


def _causes(run: Run) -> list[Bar]:
    return [Bar(episode.start, episode.end, episode.kind, episode.colour) for episode in episodes(run.log)]


def _bars(run: Run, flags: np.ndarray, label: str, shade: str) -> list[Bar]:
    """Stretches too close to be told apart are joined."""
    period = run.settings["period"]
    found = spans(flags, len(flags) // MOST_POINTS)
    return [Bar(run.t[rows.start], run.t[rows.stop - 1] + period, label, shade) for rows in found]


def _modes(run: Run) -> list[Bar]:
    return [bar for mode, shade in MODE_COLOURS.items() for bar in _bars(run, run.log["mode"] == mode, mode, shade)]


def _refusals(run: Run) -> list[Bar]:
    return _bars(run, run.log["guarded"], "acted", LIMIT)


def _lane(bars: list[Bar], index: int) -> Figure:
    return {
        "type": "bar",
        "orientation": "h",
        "base": [bar.start for bar in bars],
        "x": [bar.end - bar.start for bar in bars],
        "y": [index] * len(bars),
        "width": 0.85,
        "marker": {"color": [bar.colour for bar in bars], "line": {"width": 0}},
        "text": [text(bar.label) for bar in bars],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"color": "#fff"},
        "hoverinfo": "skip",
        "showlegend": False,
    }
