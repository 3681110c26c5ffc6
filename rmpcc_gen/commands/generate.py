"""`rmpcc generate`."""

from typing import Annotated

import typer


def generate(
    robots: Annotated[
        list[str] | None, typer.Argument(help="Shipped names or YAML files.", show_default="panda")
    ] = None,
    controller: Annotated[str, typer.Option(help="A shipped name or a YAML file.")] = "default",
) -> None:
    """Generate and compile each robot's solver, unless it is current, and print its folder."""
    from rmpcc_gen.codegen.build import ensure
    from rmpcc_gen.ocp.settings import load_controller
    from rmpcc_gen.robot.config import load_robot

    config = load_controller(controller)
    for robot in [load_robot(name) for name in robots or ["panda"]]:
        print(ensure(robot, config))
