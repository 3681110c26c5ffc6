"""One closed-loop run of a job on a simulated plant."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rmpcc_gen.obstacles.view import View
from rmpcc_gen.plants.base import Plant
from rmpcc_gen.plants.kinematic import KinematicPlant
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.hand import simulated_gripper
from rmpcc_gen.run.job import Job
from rmpcc_gen.run.loop import Ending, Loop, Row, caught_signals
from rmpcc_gen.run.surroundings import Surroundings
from rmpcc_gen.scenario.scenario import Scenario
from rmpcc_gen.scenario.setup import Setup
from rmpcc_gen.signals import Signals

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller

PLANTS = ("kinematic", "mujoco")


def simulated_plant(name: str, robot: Robot, start: np.ndarray, period: float, **options: float) -> Plant:
    """`options` are MuJoCo's `delay` and `noise`."""
    if name == "mujoco":
        from rmpcc_gen.plants.mujoco import MujocoPlant

        return MujocoPlant(robot, start, period, **options)
    return KinematicPlant(start, period)


def simulate_job(job: Job, plant: Plant, out: Path, overwrite: bool = False, *, estimates: bool = True) -> Ending:
    """Log the run in `out`, with the networks' distances if `estimates`. `plant` is at rest where the job begins.

    Ctrl-C or an exception in the loop stops the arm, and is returned as the outcome rather than raised.
    """
    program, controller = job.program, job.controller
    job.ready(plant)
    surroundings = Surroundings(_looking(program, plant, controller.period))
    length = program.scenario.path.length if job.whole_path else math.inf
    shares = {task.step.name: index / len(job.tasks) for index, task in enumerate(job.tasks)}
    with caught_signals() as interrupts, progress("simulating") as advance:

        def watch(row: Row) -> None:
            advance(max(row.t / program.timeout, row.step.s / length, shares.get(row.name, 0)))

        log = job.open_log(out, plant, overwrite)
        log.estimates = estimates
        loop = Loop(
            controller,
            plant,
            surroundings.look,
            log,
            program.geometry.robot.acceleration,
            watch,
            interrupts=interrupts,
            signals=Signals.simulated(program.signals),
            gripper=simulated_gripper(program.geometry, job.grip),
        )
        return job.runner(loop, surroundings)()


def simulate(scenario: Scenario, controller: Controller, plant: Plant, out: Path, *, estimates: bool = True) -> Ending:
    """The same for one path, with no check and no plan."""
    return simulate_job(Job.unchecked(scenario, controller), plant, out, estimates=estimates)


def _looking(setup: Setup, plant: Plant, period: float) -> Callable[[float], View]:
    if not setup.cameras:
        return setup.view_at
    from rmpcc_gen.sensing.depth.simulated import SimulatedCameras

    cameras = SimulatedCameras(setup, period)
    return lambda _: cameras.look(plant.read())
