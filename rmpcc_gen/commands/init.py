"""`rmpcc init`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from rmpcc_gen.commands._arm import RosArgs
from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import command_line
from rmpcc_gen.writing import whole_folder, write_error


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write it. No file there is replaced.")],
    robot: Annotated[str | None, typer.Option(help="A robot's name or file.", show_default="panda")] = None,
    from_ros: Annotated[
        bool, typer.Option("--from-ros", help="Write the robot's files too, from ROS 2's robot_description.")
    ] = False,
    tool: Annotated[str | None, typer.Option(help="With --from-ros, the tool's link.", show_default="a flange")] = None,
    ros_args: RosArgs = None,
) -> None:
    """Write a small job to start from."""
    from rmpcc_gen.scenario.starter import starter_files

    if from_ros and robot is not None:
        raise InputError("give --robot or --from-ros, not both")
    if not from_ros and (tool is not None or ros_args):
        raise InputError("--tool and --ros-args need --from-ros")
    if from_ros:
        names = _init_from_ros(folder, tool, ros_args or [])
    else:
        files = starter_files("panda" if robot is None else robot, folder)
        with _writing(folder):
            names = _write(folder, files)
    job = command_line([str(folder / "job.yaml")])
    print(f"Wrote {', '.join(names)} in {folder}. Next:\n  rmpcc check {job}\n  rmpcc sim {job}")


def _init_from_ros(folder: Path, tool: str | None, ros_args: list[str]) -> list[str]:
    from rmpcc_gen.plants.ros2 import robot_file
    from rmpcc_gen.robot.config import load_robot
    from rmpcc_gen.robot.model import Robot
    from rmpcc_gen.scenario.starter import starter_files

    files = robot_file.from_ros(ros_args, tool)
    with _writing(folder):
        names = _write(folder, files)
        robot = folder.absolute() / robot_file.ROBOT
        robot_file.check_home(Robot(load_robot(robot)))
        return names + _write(folder, starter_files(str(robot), folder))


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        with whole_folder(folder):
            yield
    except OSError as error:
        raise write_error(error, f"{error.filename or folder}: cannot be written") from None


def _write(folder: Path, files: dict[str, str]) -> list[str]:
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(f"{folder}: already has {', '.join(taken)}; choose another folder")
    for name, text in files.items():
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(text)
    return list(files)
