"""`rmpcc benchmark`."""

import os
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from rmpcc_gen.errors import InputError, SetupError


class Section(StrEnum):
    PACED = "paced"
    STEPS = "steps"
    BASELINES = "baselines"
    HORIZON = "horizon"
    OBSTACLES = "obstacles"
    CROWDS = "crowds"
    CLOUDS = "clouds"
    PLANNING = "planning"
    MOVES = "moves"
    FOOTPRINT = "footprint"
    ENDURANCE = "endurance"
    ALL = "all"


def benchmark(
    sections: Annotated[list[Section] | None, typer.Argument(show_default="all but endurance")] = None,
    scenario: Annotated[str, typer.Option(help="Whose states are replayed: a shipped name or a file.")] = "paper",
    controller: Annotated[
        list[str] | None, typer.Option(help="A shipped name or a file; may be repeated.", show_default="default, paper")
    ] = None,
    steps: Annotated[int | None, typer.Option(min=1, help="Cut each run short, at this many steps.")] = None,
    tasks: Annotated[int, typer.Option(min=1, help="For each robot, in the sections planning and moves.")] = 20,
    json: Annotated[Path | None, typer.Option(help="Save every figure in this file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="A PNG, SVG or PDF.", show_default="a new file in runs/")] = None,
    refresh: Annotated[Path | None, typer.Option(help="A page to update, such as docs/performance.md.")] = None,
) -> None:
    """Time a step, by part, beside other solvers. Exit status 4 if they disagree, or something grows or drifts."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before anything loads a BLAS
    from rmpcc_gen.evaluation.benchmark import brief, page, suite, tables
    from rmpcc_gen.ocp.settings import load_controller
    from rmpcc_gen.run.folder import new_folder
    from rmpcc_gen.scenario.scenario import load_scenario
    from rmpcc_gen.writing import write_json

    every = [section.value for section in Section if section != Section.ALL]
    chosen = every if Section.ALL in (sections or ()) else [name for name in every if name in (sections or every[:-1])]
    job, configs = load_scenario(scenario), [load_controller(name) for name in controller or ("default", "paper")]
    can_plot = find_spec("matplotlib") is not None
    if (plot or refresh) and not can_plot:
        raise SetupError("the plot needs more: pip install matplotlib")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot: {plot} must end in .png, .svg or .pdf")
    if refresh:
        page.check(refresh, chosen)
    for file in filter(None, (json, plot, refresh)):
        _check_writable(file)

    results = suite.run(chosen, job, configs, steps, tasks)
    print("\n".join(tables.sections(results).values()))
    if json:
        write_json(json, results)
    if can_plot and {"steps", "horizon", "obstacles"} & set(results):
        from rmpcc_gen.evaluation.benchmark.plot import write_plot

        plot = plot or (page.picture(refresh) if refresh else Path(f"{new_folder('benchmark')}.png"))
        _check_writable(plot)
        write_plot(results, plot)
        print(f"plot: {plot}")
    elif not can_plot:
        print("for the plot: pip install matplotlib")
    if refresh:
        page.refresh(refresh, brief.sections(results))
    if faults := suite.faults(results):
        print("\n".join(f"failed: {fault}" for fault in faults))
        raise typer.Exit(4)


def _check_writable(file: Path) -> None:
    """Before minutes of measuring, not after."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        if file.is_dir():
            raise InputError(f"{file}: cannot write it: it is a folder")
    except OSError as error:
        raise InputError(f"{file}: cannot write it: {error.strerror}") from None
    if not os.access(file.parent, os.W_OK | os.X_OK):
        raise InputError(f"{file}: cannot write it: no permission to write in {file.parent}")
