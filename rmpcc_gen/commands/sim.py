"""`rmpcc sim`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rmpcc_gen.commands._entry import From, Holding, Overlap, Resume
from rmpcc_gen.errors import InputError

MOST_DELAY, MOST_NOISE = 0.1, 0.01


class PlantName(StrEnum):
    KINEMATIC = "kinematic"
    MUJOCO = "mujoco"


def sim(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a shipped one.")],
    out: Annotated[Path | None, typer.Option(help="The run's folder.", show_default="a new one in runs/")] = None,
    controller: Annotated[str, typer.Option(help="A controller's name or file.")] = "default",
    robot: Annotated[str | None, typer.Option(help="A robot's name or file, in place of the scenario's.")] = None,
    plant: Annotated[PlantName, typer.Option(help="An ideal arm, or one with inertia.")] = PlantName.KINEMATIC,
    delay: Annotated[float | None, typer.Option(help="MuJoCo's command delay, s.", show_default="one period")] = None,
    noise: Annotated[float | None, typer.Option(help="MuJoCo's encoder noise, rad.", show_default="1e-5")] = None,
    from_step: From = None,
    resume: Resume = None,
    overlap: Overlap = None,
    holding: Holding = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run that the folder holds.")] = False,
) -> None:
    """Run a scenario in simulation."""
    from rmpcc_gen.report.summary import EXIT_STATUS, conclude, describe
    from rmpcc_gen.run.folder import check_folder, new_folder
    from rmpcc_gen.run.job import Job, check_program
    from rmpcc_gen.run.resuming import entry_of
    from rmpcc_gen.run.simulate import simulate_job, simulated_plant
    from rmpcc_gen.runtime.controller import Controller
    from rmpcc_gen.scenario.program import load_program

    options = {}
    for name, value, most, unit in (("delay", delay, MOST_DELAY, "s"), ("noise", noise, MOST_NOISE, "rad")):
        if value is None:
            continue
        if plant != PlantName.MUJOCO:
            raise InputError(f"--{name} needs --plant mujoco: the kinematic plant has none")
        if not 0 <= value <= most:
            raise InputError(f"--{name} must be from 0 to {most:g} {unit}, not {value:g}")
        options[name] = value
    program = load_program(scenario, robot)
    check_program(program)
    program, entry = entry_of(program, from_step, resume, overlap, holding)
    out = out or new_folder(program.name)
    check_folder(out, overwrite)
    job = Job.prepare(program, Controller.load(program.robot, controller), entry)
    for warning in job.warnings:
        print(warning, file=sys.stderr, flush=True)
    arm = simulated_plant(plant, program.geometry.robot, job.q, job.controller.period, **options)
    summary = conclude(out, simulate_job(job, arm, out, overwrite), report, program.geometry)
    print(describe(summary, out))
    raise typer.Exit(EXIT_STATUS[summary["outcome"]])
