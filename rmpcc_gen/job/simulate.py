"""One closed-loop run of a scenario on a simulated plant."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmpcc_gen.job.record import begin, conclude, open_log
from rmpcc_gen.job.scenario import Scenario
from rmpcc_gen.plants.base import Plant
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.runtime.loop import Loop, View, caught_signals

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller


def simulate(
    scenario: Scenario,
    controller: Controller,
    plant: Plant,
    out: Path,
    *,
    report: bool = True,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write the run to `out` and return its summary. `plant` is at rest at the scenario's start.

    Ctrl-C or an exception in the loop stops the arm, and is returned as the outcome rather than raised.
    """
    robot = Robot(scenario.robot)
    begin(scenario, controller, plant.delay)
    settings = {"name": plant.name, "delay": plant.delay, **getattr(plant, "settings", {})}
    with caught_signals() as signals:
        log = open_log(Path(out), scenario, robot, controller, settings, overwrite)
        loop = Loop(controller, plant, lambda t: View(scenario.obstacles_at(t)), log, robot.acceleration)
        ending = loop.run(scenario.timeout, signals)
    return conclude(log.folder, ending, report)
