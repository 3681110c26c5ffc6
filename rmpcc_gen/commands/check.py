"""`rmpcc check`."""

import sys
from typing import Annotated

import typer

from rmpcc_gen.errors import RmpccError


def check(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a shipped one.")],
    controller: Annotated[str, typer.Option(help="The controller whose margins apply.")] = "default",
    robot: Annotated[str | None, typer.Option(help="A robot's name or file, in place of the scenario's.")] = None,
) -> None:
    """Say what is wrong with a job, and how long it takes, without moving an arm."""
    from rmpcc_gen.ocp.settings import load_controller
    from rmpcc_gen.run.job import Job, check_program
    from rmpcc_gen.run.outlook import outlook, outlook_without_solver
    from rmpcc_gen.runtime.controller import Controller
    from rmpcc_gen.scenario.program import load_program

    program, settings = load_program(scenario, robot), load_controller(controller)
    check_program(program)
    try:
        loaded = Controller.load(program.robot, settings)
    except RmpccError as error:
        print(f"note: {error}")
        loaded = None
    found = outlook(Job.prepare(program, loaded)) if loaded else outlook_without_solver(program, settings)
    for finding in found.findings:
        print(finding, file=sys.stderr if finding.fatal else sys.stdout, flush=True)
    print(*(f"note: {note}\n" for note in found.notes), sep="", end="")
    if found.fatal:
        print(f"{program.name}: cannot be done as it stands", file=sys.stderr)
        raise typer.Exit(2)
    print(f"{program.name}: {found.verdict}")
