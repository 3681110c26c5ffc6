"""`rmpcc node`."""

from pathlib import Path
from typing import Annotated

import typer

from rmpcc_gen.commands._arm import Delay, Lag, RosArgs, connection_of


def node(
    robot: Annotated[str, typer.Argument(help="A robot's name or file.")],
    controller: Annotated[str, typer.Option(help="A controller's name or file.")] = "default",
    out: Annotated[Path | None, typer.Option(help="The log's folder.", show_default="a new one in runs/")] = None,
    delay: Delay = None,
    lag: Lag = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run that the folder holds.")] = False,
    ros_args: RosArgs = None,
) -> None:
    """Be a ROS 2 node that follows the paths and avoids the obstacles on its topics."""
    connection = connection_of(None, delay, lag, ros_args)

    from rmpcc_gen.node.serve import MESSAGES, serve
    from rmpcc_gen.report.summary import EXIT_STATUS
    from rmpcc_gen.robot.config import load_robot
    from rmpcc_gen.robot.model import Robot
    from rmpcc_gen.ros import require_ros
    from rmpcc_gen.run.folder import check_folder, new_folder
    from rmpcc_gen.runtime.controller import Controller

    require_ros(*MESSAGES)
    arm = Robot(load_robot(robot))
    out = out or new_folder("node")
    check_folder(out, overwrite)
    ending = serve(arm, Controller.load(arm.config, controller), connection, out, overwrite)
    raise typer.Exit(EXIT_STATUS[ending.outcome])
