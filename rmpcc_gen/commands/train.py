"""`rmpcc train`."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from rmpcc_gen.errors import InputError

LEAST_EFFORT, MOST_EFFORT = 0.01, 20.0
COARSE_MM = 20.0  # an over-estimate that costs noticeable room


class Family(StrEnum):
    DEFAULT = "default"
    PAPER = "paper"


def train(
    robots: Annotated[list[str], typer.Argument(help="Robot files, or names of shipped robots.")],
    family: Annotated[Family, typer.Option(help="The networks of which controllers.")] = Family.DEFAULT,
    effort: Annotated[float, typer.Option(help="Scales the training time. Less leaves wider margins.")] = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="Of the samples and the first weights.")] = 0,
    again: Annotated[bool, typer.Option("--again", help="Also replace the networks that exist.")] = False,
) -> None:
    """Train the distance networks that a robot lacks, and list their errors."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    from rmpcc_gen.distance import store
    from rmpcc_gen.robot.config import load_robot
    from rmpcc_gen.robot.geometry import Geometry
    from rmpcc_gen.robot.model import Robot

    if not LEAST_EFFORT <= effort <= MOST_EFFORT:
        raise InputError(f"--effort: must be from {LEAST_EFFORT:g} to {MOST_EFFORT:g}, not {effort:g}")
    geometries = [Geometry(Robot(load_robot(robot))) for robot in robots]

    from rmpcc_gen.distance.train import train as train_networks

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("{task.description}", markup=False)
    done: set[str] = set()
    for geometry in geometries:
        robot, hidden = geometry.robot, not console.is_terminal
        with Progress(*columns, console=console, transient=True, disable=hidden, speed_estimate_period=120) as bar:
            bar.add_task("reading the geometry", total=1.0)

            def advance(name: str, share: float) -> None:
                (task,) = bar.tasks
                if bar.disable and int(10 * (task.completed + share)) > int(10 * task.completed):
                    console.print(f"training: {task.completed + share:.0%}")
                bar.update(task.id, description=name, advance=share)

            cards = train_networks(geometry, family.value, effort, seed, again, advance, done)
        print(f"robot {robot.config.name}: its networks are ready; new ones go in {store.folders(robot.config)[0]}")
        _list(cards)
        print(
            f"at home: self distance {1e3 * geometry.self_distance(robot.home):.1f} mm, "
            f"manipulability {robot.manipulability(robot.home):.3f}"
        )


def _list(cards: list[dict[str, Any]]) -> None:
    width = max(len(card["name"]) for card in cards)
    print(f"{'':{width}}  RMSE within 5 cm  added to the margin")
    for card in cards:
        if "needless" in card:
            print(f"{card['name']:{width}}  needs no network: {card['needless']}")
            continue
        rmse, over = card["held_out"]["rmse_within_5_cm_mm"], max(card["over_estimate_mm"])
        default = not card["kind"].startswith("paper")
        remark = "  coarse: try --again with more --effort" if over > COARSE_MM and default else ""
        print(f"{card['name']:{width}}  {rmse:13.2f} mm  {over:16.2f} mm{remark}")
