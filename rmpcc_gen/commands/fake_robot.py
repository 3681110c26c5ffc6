"""`rmpcc fake-robot`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from rmpcc_gen.errors import InputError


def fake_robot(
    robot: Annotated[str, typer.Option(help="A robot's name or file: a Panda or an FR3.")] = "panda",
    strict: Annotated[bool, typer.Option("--strict", help="Keep real time: a late packet is a lost one.")] = False,
    trace: Annotated[Path | None, typer.Option(help="A new CSV file for the arm's every millisecond.")] = None,
    part: Annotated[
        float | None,
        typer.Option(help="The width in metres of what a grasp finds; 0 is nothing.", show_default="as asked for"),
    ] = None,
) -> None:
    """Serve a simulated Franka over its own protocol on 127.0.0.1."""
    from rmpcc_gen.plants import fake
    from rmpcc_gen.plants.franka import DRIVES
    from rmpcc_gen.plants.gripper import STROKE
    from rmpcc_gen.robot.config import load_robot

    config = load_robot(robot)
    if config.driver not in DRIVES:
        raise InputError(f"--robot {robot}: the fake robot is a panda or an fr3")
    if trace and trace.exists():
        raise InputError(f"--trace {trace}: the file exists already")
    if part is not None and not 0 <= part <= STROKE:
        raise InputError(f"--part must be from 0 to {STROKE:g} m, not {part:g}")
    command = fake.command(config.driver, strict, trace, hand=fake.HAND not in config.without, part=part)
    os.execv(command[0], command)
