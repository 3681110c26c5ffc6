"""Where the process's output went and how fast the tip moved, judged on the tool's true place along the path."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.path.process import OUTPUT, SPEED, START
from rmpcc_gen.path.spline import Spline
from rmpcc_gen.report.episodes import spans
from rmpcc_gen.report.passes import Pass, passes
from rmpcc_gen.report.run_cache import once_per_run
from rmpcc_gen.report.trace import trace
from rmpcc_gen.run.reading import Run

SHORTEST = 0.001  # metres; a shorter flaw counts in the totals, but is not listed
FLAWS = {  # their names in a summary, and in words
    "gaps": "gap",
    "overlaps": "overlap",
    "unwanted": "unwanted output",
}


class Flaws(NamedTuple):
    """Of one kind, in metres."""

    total: float
    longest: float
    places: list[tuple[float, float]]  # where each that is listed starts and ends along the path


class Coverage(NamedTuple):
    """In metres. A gap is behind the furthest point that the tool reached: what lies beyond is only not done yet."""

    wanted: float
    done: float
    seconds_on: float
    off_path: float  # the furthest that the tool was from the path with the output on
    restrikes: int  # the times that the output had to come on again
    flaws: dict[str, Flaws]


class Pace(NamedTuple):
    """A stretch of a lap that has one speed. The tip's speeds are over all laps."""

    start: float
    end: float
    asked: float
    tip: float  # the median over the distance that it travelled, so that a wait does not count
    tip_max: float


@once_per_run
def coverage(run: Run) -> Coverage | None:
    """Over all its paths. None if no output was wanted or sent."""
    found = [each for one in passes(run) if (each := coverage_of(run, one))]
    if not found:
        return None
    flaws = {name: [each.flaws[name] for each in found] for name in FLAWS}
    return Coverage(
        wanted=sum(each.wanted for each in found),
        done=sum(each.done for each in found),
        seconds_on=sum(each.seconds_on for each in found),
        off_path=max(each.off_path for each in found),
        restrikes=sum(each.restrikes for each in found),
        flaws={
            name: Flaws(
                sum(each.total for each in some),
                max(each.longest for each in some),
                [place for each in some for place in each.places],
            )
            for name, some in flaws.items()
        },
    )


def coverage_of(run: Run, one: Pass) -> Coverage | None:
    """A row's output holds until the next row."""
    spline, tool = one.spline, trace(run).tool
    rows = np.arange(one.rows.start, min(one.rows.stop, len(run.t) - 1))
    on = rows[run.log["output"][rows] != 0]
    stretches = np.zeros((1, 4)) if spline.process is None else spline.process
    if not (len(on) or stretches[:, OUTPUT].any()):
        return None
    lows, highs = np.sort([tool.s[on], tool.s[np.minimum(on + 1, one.rows.stop - 1)]], axis=0) - one.offset
    reached = tool.s[one.rows].max() - one.offset
    laps = spline.lap * np.arange(int(reached // spline.lap) + 1)
    starts = np.add.outer(laps, stretches[:, START]).ravel()
    edges = np.unique(np.r_[lows, highs, starts, reached].clip(one.begin, max(reached, one.begin)))
    middles = (edges[:-1] + edges[1:]) / 2
    times = np.sort(lows).searchsorted(middles) - np.sort(highs).searchsorted(middles)
    wanted = wanted_output(spline, middles) != 0
    kinds = (wanted & (times == 0), times > 1, ~wanted & (times > 0))
    return Coverage(
        wanted=_wanted_before(spline, spline.lap * spline.laps) - _wanted_before(spline, one.begin),
        done=float(np.diff(edges)[wanted & (times > 0)].sum()),
        seconds_on=float((run.t[on + 1] - run.t[on]).sum()),
        off_path=float(tool.contour[on].max(initial=0.0)),
        restrikes=_restrikes(spline, run.log["output"][rows] != 0, tool.s[rows] - one.offset),
        flaws={name: _flaws(one.offset + edges, flags) for name, flags in zip(FLAWS, kinds, strict=True)},
    )


def _wanted_before(spline: Spline, s: float) -> float:
    """The length that should have output, up to `s`."""
    if spline.process is None:
        return 0.0
    laps, rest = divmod(s, spline.lap)
    edges, on = np.r_[spline.process[:, START], spline.lap], spline.process[:, OUTPUT] != 0
    return float(laps * np.diff(edges)[on].sum() + np.diff(edges.clip(max=rest))[on].sum())


def _restrikes(spline: Spline, on: np.ndarray, s: np.ndarray) -> int:
    """How often the output came on again, with no stretch between in which it should have been off."""
    bursts = spans(on)
    if spline.process is None or len(bursts) < 2:
        return 0
    edges = np.r_[spline.process[:, START], spline.lap]
    off = spline.process[:, OUTPUT] == 0
    pauses = ((edges[:-1] + edges[1:]) / 2)[off]
    laps, rest = np.divmod([np.median(s[burst]) for burst in bursts], spline.lap)
    pauses_before = laps * len(pauses) + pauses.searchsorted(rest)
    return int((np.diff(pauses_before) == 0).sum())


def paces(run: Run) -> list[Pace]:
    """One for each stretch in which the tip moved, of each path that has speeds of its own."""
    return [pace for one in passes(run) if has_speeds(one.spline) for pace in _paces_of(run, one)]


def _paces_of(run: Run, one: Pass) -> list[Pace]:
    spline, tool = one.spline, trace(run).tool
    assert spline.process is not None
    asked = spline.process[:, SPEED].clip(max=one.speed)
    changes = np.r_[True, np.diff(asked) != 0]
    starts, asked = spline.process[changes, START], asked[changes]
    ends = np.r_[starts[1:], spline.lap]
    rows = np.arange(one.rows.start + 1, one.rows.stop)
    rows = rows[(tool.speed[rows] > 0) & tool.on_path[rows - 1]]
    numbers = starts.searchsorted(spline.on_lap((tool.s[rows - 1] + tool.s[rows]) / 2 - one.offset), side="right") - 1
    order = np.lexsort((tool.speed[rows], numbers))
    passed, firsts = np.unique(numbers[order], return_index=True)
    found = []
    for number, speeds in zip(passed, np.split(tool.speed[rows][order], firsts)[1:], strict=True):
        travelled = speeds.cumsum()
        median = speeds[travelled.searchsorted(travelled[-1] / 2)]
        stretch = one.offset + starts[number], one.offset + ends[number]
        found.append(Pace(*map(float, (*stretch, asked[number], median, speeds[-1]))))
    return found


def has_speeds(spline: Spline) -> bool:
    return spline.process is not None and bool(np.isfinite(spline.process[:, SPEED]).any())


@once_per_run
def asked_speeds(run: Run) -> np.ndarray:
    """In each row: the job's speed, or the path's own where that is less. NaN before there is a job."""
    asked, s = np.full(len(run.t), np.nan), trace(run).tool.s
    for leg in run.legs:
        asked[leg.rows] = leg.terms["speed"]
    for one in passes(run):
        asked[one.rows] = np.minimum(asked[one.rows], _column(one.spline, SPEED, s[one.rows] - one.offset, np.inf))
    return asked


def wanted_outputs(run: Run) -> np.ndarray:
    """In each row."""
    wanted, s = np.zeros(len(run.t)), trace(run).tool.s
    for one in passes(run):
        wanted[one.rows] = wanted_output(one.spline, s[one.rows] - one.offset)
    return wanted


def wanted_output(spline: Spline, s: np.ndarray) -> np.ndarray:
    return _column(spline, OUTPUT, s, 0.0)


def process_summary(run: Run) -> dict[str, Any]:
    """The keys `process` and `speeds` of a summary, each only for a run that has it."""
    summary: dict[str, Any] = {}
    if found := coverage(run):
        summary["process"] = {
            "wanted_m": found.wanted,
            "done_m": found.done,
            "seconds_on": found.seconds_on,
            "off_path_max_mm": 1e3 * found.off_path,
            "restrikes": found.restrikes,
            **{
                name: {"total_mm": 1e3 * flaws.total, "longest_mm": 1e3 * flaws.longest, "places_m": flaws.places}
                for name, flaws in found.flaws.items()
            },
        }
    if stretches := paces(run):
        keys = ("from_m", "to_m", "asked", "tip", "tip_max")
        summary["speeds"] = [dict(zip(keys, pace, strict=True)) for pace in stretches]
    return summary


def _column(spline: Spline, column: int, s: np.ndarray, default: float) -> np.ndarray:
    if spline.process is None:
        return np.full(len(s), default)
    return spline.process[spline.process[:, START].searchsorted(spline.on_lap(s), side="right") - 1, column]


def _flaws(edges: np.ndarray, flags: np.ndarray) -> Flaws:
    places = [(float(edges[span.start]), float(edges[span.stop])) for span in spans(flags)]
    lengths = [end - start for start, end in places]
    listed = [(start, end) for start, end in places if end - start > SHORTEST]
    return Flaws(sum(lengths, 0.0), max(lengths, default=0.0), listed)
