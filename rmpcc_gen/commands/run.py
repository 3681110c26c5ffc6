"""`rmpcc run`."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rmpcc_gen.commands._arm import Delay, Lag, RosArgs, connection_of
from rmpcc_gen.commands._entry import From, Holding, Overlap, Resume
from rmpcc_gen.errors import InputError

DEMO = "gentle"


def run(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a shipped one.")] = DEMO,
    host: Annotated[str | None, typer.Option(envvar="RMPCC_HOST", help="A Franka's address.")] = None,
    driver: Annotated[str | None, typer.Option(help="panda, fr3 or ros2.", show_default="the robot's")] = None,
    out: Annotated[Path | None, typer.Option(help="The run's folder.", show_default="a new one in runs/")] = None,
    robot: Annotated[str | None, typer.Option(help="A robot's name or file, in place of the scenario's.")] = None,
    controller: Annotated[str, typer.Option(help="A controller's name or file.")] = "default",
    obstacles: Annotated[str | None, typer.Option(help="Listen for obstacles, as on udp://127.0.0.1:5005.")] = None,
    delay: Delay = None,
    lag: Lag = None,
    from_step: From = None,
    resume: Resume = None,
    overlap: Overlap = None,
    holding: Holding = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Move without asking.")] = False,
    recover: Annotated[bool, typer.Option("--recover", help="Clear a reflex that the robot holds.")] = False,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run that the folder holds.")] = False,
    ros_args: RosArgs = None,
) -> None:
    """Run a scenario on a Franka Panda or FR3, or on any arm through ROS 2."""
    connection = connection_of(host, delay, lag, ros_args)

    from rmpcc_gen.plants import drivers
    from rmpcc_gen.report.summary import EXIT_STATUS, conclude, describe
    from rmpcc_gen.run.drive import check_wired, drive
    from rmpcc_gen.run.folder import check_folder, new_folder
    from rmpcc_gen.run.job import check_program
    from rmpcc_gen.run.resuming import entry_of
    from rmpcc_gen.runtime.controller import Controller
    from rmpcc_gen.scenario.program import load_program
    from rmpcc_gen.scenario.steps import FaultyStep
    from rmpcc_gen.sensing.datagram import address

    def confirm(briefing: str) -> None:
        print(briefing, flush=True)
        if yes:
            return
        try:
            answer = input("Is the cell clear, and the stop button in your hand? Move the arm? [y/N] ")
        except EOFError:
            raise InputError("nobody answered, so the arm has not moved; --yes moves it without asking") from None
        if answer.strip().lower() not in ("y", "yes"):
            print("The arm has not moved.", file=sys.stderr)
            raise typer.Exit(EXIT_STATUS["interrupted"])

    if obstacles is not None:
        address(obstacles, "--obstacles")
    program = load_program(scenario, robot)
    if program.cameras:
        raise InputError(f"{program.file}: cameras: these are simulated, and `rmpcc run` opens no depth camera")
    if driver is not None:
        program = replace(program, robot=program.robot.model_copy(update={"driver": driver}))
    drivers.find(program.robot).check(program.geometry.robot, connection)
    if program.start_given or any(isinstance(step, FaultyStep) for step in program.steps):
        check_program(program)
    check_wired(program, connection)
    program, entry = entry_of(program, from_step, resume, overlap, holding)
    out = out or new_folder(program.name)
    check_folder(out, overwrite)
    loaded = Controller.load(program.robot, controller)
    ending = drive(
        program,
        loaded,
        connection,
        out,
        confirm,
        entry=entry,
        obstacles=obstacles,
        recover=recover,
        overwrite=overwrite,
    )
    summary = conclude(out, ending, report, program.geometry)
    with suppress(OSError):  # the signal that ended the run may have taken the terminal with it
        os.write(1, os.fsencode(describe(summary, out) + "\n"))
    raise typer.Exit(EXIT_STATUS[summary["outcome"]])
