"""The comparison over many jobs, in Markdown: the median of each figure, and its range."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from statistics import median

from rmpcc_gen.evaluation.experiments.runs import KINDS, Score
from rmpcc_gen.evaluation.experiments.tables import FIGURES, PUBLISHED, SAFETY, short, table

Groups = dict[tuple[str, str], list[Score]]  # by scenario and controller


def spreads(scores: Sequence[Score]) -> str:
    groups: Groups = {}
    for score in scores:
        groups.setdefault((score.scenario, score.controller), []).append(score)
    jobs = len({score.job for score in scores})
    lines = [f"Each cell has the median over {jobs} job{'s' * (jobs != 1)}, and in brackets the least and the most.\n"]
    for part, statistic in enumerate(("Greatest", "Mean")):
        if rows := _hazard_rows(groups, part):
            lines += [
                f"### {statistic} values while avoiding each hazard\n",
                table(["Hazard", "Controller", "Jobs that met it", *FIGURES], rows),
            ]
    lines += [
        "### Whole runs\n",
        table(
            ["Scenario", "Controller", "Outcomes", "Seconds", "Greatest contouring, mm", *SAFETY],
            [_whole_row(group) for group in groups.values()],
        ),
    ]
    return "\n".join(lines)


def _hazard_rows(groups: Groups, part: int) -> list[list[str]]:
    """Each hazard in the scenario that was built for it. `part` is 0 for a run's greatest value, and 1 for its mean."""
    rows = []
    for kind in KINDS:
        own = [group for (scenario, _), group in groups.items() if scenario == kind.replace("-", "_")]
        for name, pairs in PUBLISHED[kind].items() if own else ():
            rows.append([kind, f"*{name}*, published", "", *(pair.split(" / ")[part] for pair in pairs)])
        for group in own:
            met = [score.avoiding[kind] for score in group if kind in score.avoiding]
            cells = [_spread([figures[keys[part]] for figures in met]) for keys in FIGURES.values()]
            rows.append([kind, f"`{group[0].controller}`", str(len(met)), *cells])
    return rows


def _whole_row(group: list[Score]) -> list[str]:
    outcomes = Counter(score.outcome for score in group)
    counted = ", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items()))
    keys = ("seconds", "contour_max_mm", *SAFETY.values())
    cells = [_spread([score.metrics[key] for score in group]) for key in keys]
    return [f"`{group[0].scenario}`", f"`{group[0].controller}`", counted, *cells]


def _spread(values: list[float]) -> str:
    if not any(map(math.isfinite, values)):
        return "–"
    return f"{short(median(values))} ({short(min(values))} to {short(max(values))})"
