"""The options that the commands which drive a real arm share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rmpcc_gen.plants.base import Connection

Delay = Annotated[float | None, typer.Option(help="From a command to its effect, s.", show_default="the driver's")]
Lag = Annotated[float | None, typer.Option(help="The servos' time constant, s.", show_default="the driver's")]
RosArgs = Annotated[list[str] | None, typer.Option(metavar="...", help="What follows, up to a --, is for ROS 2.")]


def connection_of(host: str | None, delay: float | None, lag: float | None, ros_args: list[str] | None) -> "Connection":
    from rmpcc_gen.run import connection

    return connection.connection_of(host, delay, lag, ros_args, "--")
