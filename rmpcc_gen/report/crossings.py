"""The path against time: where and when a moving obstacle blocked it, and the way that the arm took."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.report.distances import believable
from rmpcc_gen.report.plots import GRID, LIMIT, STYLE, Figure, colour, extremes
from rmpcc_gen.report.trace import trace
from rmpcc_gen.run.reading import Run

PLACES, TIMES = 50, 120  # of the map
MOST_OBSTACLES = 8  # at one time: those nearest to the tool
NEAR = 0.06  # metres of clearance below which a place is shaded
MOVING = 0.02  # m/s


def blocked_map(run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Times, lengths of path, and the exact clearance that the arm would have had at each length and time.

    At each length the arm has the posture in which it first got there. Only obstacles that move at some time count.
    It is None if there are none, or if the tool got nowhere.
    """
    rows = trace(run)
    s = np.maximum.accumulate(np.where(rows.tool.on_path, rows.tool.s, -np.inf))
    if s[-1] <= 0:
        return None
    moments = np.unique(np.linspace(0, len(run.t) - 1, TIMES).astype(int))
    seen = [believable(run.truth[row]) for row in moments]
    movers = {number for each in seen for number, one in enumerate(each) if np.linalg.norm(one.velocity) > MOVING}
    if not movers:
        return None
    lengths = np.linspace(s[np.isfinite(s)][0], s[-1], PLACES)
    postures = rows.q[np.searchsorted(s, lengths).clip(max=len(s) - 1)]
    clearances = np.full((PLACES, len(moments)), np.inf)
    for column, (row, obstacles) in enumerate(zip(moments, seen, strict=True)):
        nearest = _nearest(run, rows.q[row], [one for number, one in enumerate(obstacles) if number in movers])
        clearances[:, column] = _clearances(run, postures, nearest)
    return run.t[moments], lengths, clearances


def _nearest(run: Run, q: np.ndarray, obstacles: list[Obstacle]) -> list[Obstacle]:
    if len(obstacles) <= MOST_OBSTACLES:
        return obstacles
    return sorted(obstacles, key=lambda one: run.geometry.clearance(q, [one]))[:MOST_OBSTACLES]


def _clearances(run: Run, postures: np.ndarray, obstacles: list[Obstacle]) -> np.ndarray:
    return np.array([run.geometry.clearance(q, obstacles) for q in postures])


def crossings(run: Run) -> Figure | None:
    """The figure, for a run in which something that moves came near the path."""
    found = blocked_map(run)
    if found is None or found[2].min() >= NEAR:
        return None
    times, lengths, clearances = found
    s = trace(run).tool.s
    shown = extremes(s)
    blocked = {
        "type": "contour",
        "x": times,
        "y": lengths,
        "z": (1e3 * clearances.clip(-NEAR, 2 * NEAR)).round(),
        "contours": {"start": 0, "end": 1e3 * NEAR, "size": 1e3 * NEAR, "showlines": False},
        "colorscale": [[0, LIMIT], [0.5, "#ffd8d8"], [1, "#fff"]],
        "showscale": False,
        "hovertemplate": "%{z} mm at %{y:.2f} m and %{x:.1f} s<extra></extra>",
    }
    taken = {"x": run.t[shown], "y": s[shown], "mode": "lines", "line": {"color": colour(0)}, "hoverinfo": "skip"}
    layout = {
        **STYLE,
        "height": 300,
        "margin": {"l": 52, "r": 12, "t": 10, "b": 44},
        "showlegend": False,
        "xaxis": {"title": {"text": "time, s"}, "gridcolor": GRID},
        "yaxis": {"title": {"text": "path done, m"}, "gridcolor": GRID},
    }
    return {"data": [blocked, taken], "layout": layout}
