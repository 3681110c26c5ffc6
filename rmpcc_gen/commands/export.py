"""`rmpcc export`."""

from pathlib import Path
from typing import Annotated

import typer


def export(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a shipped one.")],
    out: Annotated[Path, typer.Option(help="A new folder.")],
    controller: Annotated[str, typer.Option(help="A controller's name or file.")] = "default",
    robot: Annotated[str | None, typer.Option(help="A robot's name or file, in place of the scenario's.")] = None,
) -> None:
    """Write a folder for a C or C++ host: the solver, its header, an example, and the scenario's motions."""
    from rmpcc_gen.run.export import export_job
    from rmpcc_gen.run.folder import check_empty
    from rmpcc_gen.run.job import Job, check_program
    from rmpcc_gen.runtime.controller import Controller
    from rmpcc_gen.scenario.program import load_program

    program = load_program(scenario, robot)
    check_program(program)
    check_empty(out)
    notes = export_job(Job.prepare(program, Controller.load(program.robot, controller)), out)
    print("\n".join([f"exported: {out}", *notes]))
