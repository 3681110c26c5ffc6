"""One run of a job on a real arm: connect, prepare, show and ask, and hand over to the loop."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing
from ipaddress import ip_address
from pathlib import Path

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.plants import drivers
from rmpcc_gen.plants.base import Connection
from rmpcc_gen.plants.gripper import GripperState
from rmpcc_gen.run.briefing import briefing
from rmpcc_gen.run.hand import real_gripper
from rmpcc_gen.run.job import Job, check_program
from rmpcc_gen.run.live_line import LiveLine
from rmpcc_gen.run.loop import Ending, Loop, caught_signals, ending_of
from rmpcc_gen.run.real_time import undisturbed, warm
from rmpcc_gen.run.resuming import Entry
from rmpcc_gen.run.review import refusal
from rmpcc_gen.run.surroundings import LiveFeed, Surroundings
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.scenario.program import Program
from rmpcc_gen.scenario.steps import SetStep, WaitStep
from rmpcc_gen.sensing.feed import Feed
from rmpcc_gen.signals import Signals

MOVED = 0.01  # radians by which the arm may have moved while the user was asked


def drive(
    program: Program,
    controller: Controller,
    connection: Connection,
    out: Path,
    confirm: Callable[[str], None],
    *,
    entry: Entry | None = None,
    obstacles: str | None = None,
    recover: bool = False,
    overwrite: bool = False,
) -> Ending:
    """`confirm` is shown what is about to happen, and raises to call it off."""
    robot = program.geometry.robot
    with ExitStack() as stack:
        feed = stack.enter_context(closing(Feed(obstacles))) if obstacles else None
        plant = stack.enter_context(closing(drivers.find(robot.config).connect(robot, controller.period, connection)))
        live = LiveFeed(feed, plant) if feed else None
        q = plant.posture(recover)
        if not program.start_given and not (entry and entry.resumes):
            program = program.starting_at(q)
            check_program(program)
        gripper = real_gripper(program.geometry, connection, needed=program.moves_fingers)
        fingers = stack.enter_context(closing(gripper)).read(0.0) if gripper else None
        job = Job.prepare(program, controller, entry and entry._replace(q=q), fingers and fingers.width)
        if fingers and program.moves_fingers:
            _check_hand(job, fingers)
        signals = stack.enter_context(closing(_signals(program, connection)))
        seen = live.before_moving().obstacles if live else ()
        job = job.coming_from(q, [*program.obstacles_at(0.0), *seen])
        confirm(briefing(job, plant, feed.url if feed else None, seen, out))
        if np.abs(plant.posture() - q).max() > MOVED:
            raise InputError("the arm has moved since its way was planned: run the command again")
        job.ready(plant)
        warm(
            controller,
            next((task.courses[0] for task in job.tasks if task.courses), None),
            job.q,
            program.obstacles_at(0.0),
        )
        if live:
            live.before_moving()

        stack.enter_context(undisturbed())
        interrupts = stack.enter_context(caught_signals())
        log = stack.enter_context(closing(job.open_log(out, plant, overwrite, obstacles=obstacles)))
        line = stack.enter_context(closing(LiveLine(program.scenario.path.length if job.whole_path else None)))
        surroundings = Surroundings(program.view_at, live.look if live else None)
        loop = Loop(
            controller,
            plant,
            surroundings.look,
            log,
            robot.acceleration,
            line.show,
            interrupts=interrupts,
            signals=signals,
            gripper=gripper if program.moves_fingers else None,
        )
        run = job.runner(loop, surroundings, in_real_time=True)
        try:
            plant.start(out.absolute())
        except Exception as error:
            ending = ending_of(error)
        else:
            ending = run()
    return ending._replace(facts={**ending.facts, **plant.facts(), **({"feed": feed.summary()} if feed else {})})


def _check_hand(job: Job, fingers: GripperState) -> None:
    """The hand knows whether it presses on something. A program that took that amiss would drop it, or miss it."""
    if fingers.holding != bool(job.cell.held):
        found = "holds something" if fingers.holding else "holds nothing"
        raise InputError(
            f"{job.program.file}: the hand {found}, but the program begins with {job.cell.held or 'nothing'} in it. "
            "Put that right, or start at another step with --from"
        )


def check_wired(program: Program, connection: Connection) -> None:
    """Only the fake robot may wait on a simulated input: a real door does not open by the clock."""
    named = [step for step in program.steps if isinstance(step, SetStep | WaitStep) and step.values]
    if named and not (program.io.outputs or program.io.inputs or _is_this_machine(connection.host)):
        cause = "on a real arm a signal must be in `io`, and there is none"
        raise refusal([f"{step.place}: {step.KIND}: {', '.join(step.values)}: {cause}" for step in named])


def _is_this_machine(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _signals(program: Program, connection: Connection) -> Signals:
    if program.io.outputs or program.io.inputs:
        return Signals.open(program.io, ros_args=connection.ros_args)
    return Signals.simulated(program.signals)
