"""The `rmpcc` command. Exit status: 0 arrived, 2 bad input, 3 did not arrive, 4 fault, 130 interrupted."""

import io
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from typing import Annotated, NoReturn

import typer

from rmpcc_gen import commands
from rmpcc_gen.clashes import check_pinocchio
from rmpcc_gen.errors import RmpccError
from rmpcc_gen.progress import one_wait
from rmpcc_gen.writing import DiskFull, write_error


def main(arguments: Sequence[str] | None = None) -> None:
    """Each module of `commands` has a function of its own name, which is that command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # messages hold users' names, which a locale may lack
    app = typer.Typer(
        help="Reactive path following for robot arms.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    try:
        check_pinocchio()
    except RmpccError as error:
        _fail(error)
    for module in pkgutil.iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            app.command()(getattr(import_module(f"{commands.__name__}.{module.name}"), module.name))
    try:
        with one_wait():
            app(_with_ros_args_joined(sys.argv[1:] if arguments is None else arguments), prog_name="rmpcc")
    except OSError as error:
        fault = write_error(error, f"cannot write {error.filename or 'the results'}")
        if not isinstance(fault, DiskFull):
            raise
        _fail(fault)
    except RmpccError as error:
        _fail(error)


def _fail(error: RmpccError) -> NoReturn:
    word, status = ("fault", 4) if isinstance(error, DiskFull) else ("error", 2)
    print(f"{word}: {error}", file=sys.stderr)
    sys.exit(status)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rmpcc {metadata.version('rmpcc')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def _with_ros_args_joined(arguments: Sequence[str]) -> list[str]:
    """As in ROS, all from `--ros-args` to `--` or the end is ROS's. Each of those becomes a value of that option."""
    joined = []
    for_ros = False
    for argument in arguments:
        if argument == "--ros-args":
            for_ros = True
        elif for_ros and argument == "--":
            for_ros = False
        else:
            joined.append(f"--ros-args={argument}" if for_ros else argument)
    return joined
