"""`rmpcc experiments`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from rmpcc_gen.errors import InputError, SetupError

VERSION = 1


def experiments(
    out: Annotated[Path | None, typer.Option(help="An empty folder.", show_default="a new one in runs/")] = None,
    scenario: Annotated[list[str] | None, typer.Option(help="Only this one of the four; may be repeated.")] = None,
    controller: Annotated[list[str] | None, typer.Option(help="Only this one of the four; may be repeated.")] = None,
    refresh: Annotated[Path | None, typer.Option(help="A page to update, such as docs/results.md.")] = None,
    workers: Annotated[int, typer.Option(min=0, max=256, help="Processes.", show_default="one a core")] = 0,
    jobs: Annotated[int, typer.Option(min=1, max=1000, help="How many varied jobs each scenario gives.")] = 20,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other jobs.")] = 0,
) -> None:
    """Run the paper's comparison on the MuJoCo plant over seeded jobs, and write its tables and figures."""
    if missing := [name for name in ("mujoco", "matplotlib") if find_spec(name) is None]:
        raise SetupError(f"the experiments need more: pip install {' '.join(missing)}")
    from rmpcc_gen.evaluation.experiments.figures import write_figures
    from rmpcc_gen.evaluation.experiments.page import check_page, refresh_page
    from rmpcc_gen.evaluation.experiments.runs import CONTROLLERS, SCENARIOS, run_all, run_jobs
    from rmpcc_gen.evaluation.experiments.spreads import spreads
    from rmpcc_gen.evaluation.experiments.tables import tables
    from rmpcc_gen.run.folder import check_empty, new_folder
    from rmpcc_gen.writing import write_json, write_whole

    scenarios = _chosen("--scenario", scenario, SCENARIOS)
    controllers = _chosen("--controller", controller, CONTROLLERS)
    if refresh:
        check_page(refresh)
    out = out or new_folder("experiments")
    check_empty(out)
    results = run_all(scenarios, controllers, out, workers)
    scores = run_jobs(scenarios, controllers, jobs, seed, out, workers)
    text = spreads(scores)
    write_whole(out / "results.md", f"## The varied jobs\n\n{text}\n## The shipped scenarios\n\n{tables(results)}")
    kept = ("scenario", "controller", "outcome", "metrics", "avoiding")
    runs = [{key: getattr(result, key) for key in kept} for result in results]
    varied = [score._asdict() for score in scores]
    write_json(out / "results.json", {"version": VERSION, "runs": runs, "seed": seed, "jobs": varied})
    figures = write_figures([result for result in results if result.scenario == scenarios[-1]], out)
    if refresh:
        refresh_page(refresh, text, figures)
    print(f"{text}\ntables, figures and reports: {out}")


def _chosen(option: str, names: list[str] | None, known: tuple[str, ...]) -> list[str]:
    for name in names or ():
        if name not in known:
            raise InputError(f"{option}: {name} is not one of the experiments' ({', '.join(known)})")
    return [name for name in known if not names or name in names]
