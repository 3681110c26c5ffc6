"""Each task is given to each contender, with the arm at home."""

from __future__ import annotations

import time
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from rmpcc_gen.codegen.toolchain import say
from rmpcc_gen.errors import NoPlan
from rmpcc_gen.evaluation.benchmark.planning.attempts import SPEED, by_mink, followed
from rmpcc_gen.evaluation.benchmark.planning.cycle import cycle
from rmpcc_gen.evaluation.benchmark.planning.tasks import Task, fault, make_task
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.scenario.scenario import load_scenario

ROBOTS = ("panda", "ur5")


def installed(name: str, packages: Mapping[str, str]) -> bool:
    """`packages` has the name by which pip knows each module."""
    if not all(map(find_spec, packages)):
        say(f"{name} is left out: pip install {' '.join(packages.values())}, if there are wheels for this machine")
    return all(map(find_spec, packages))


def _attempts(controller: Controller, geometry: Geometry, task: Task, mink: bool, toppra: bool) -> dict[str, Any]:
    """`faults` has an empty text for each contender that did the task."""
    home, path = geometry.robot.home, task.path()

    def ours(job: Any) -> str:
        controller.reset()
        controller.follow(job, SPEED)
        motion, arrived = followed(controller, home, task.obstacles)
        return fault(geometry, task, motion) or ("" if arrived else "does not arrive")

    began = time.thread_time()
    try:
        plan = controller.plan(path, home, task.obstacles)
    except NoPlan:
        plan = None
    seconds = time.thread_time() - began
    faults = {"planned": ours(plan) if plan else "has no plan", "unplanned": ours(path)}
    if mink:
        faults["mink"] = fault(geometry, task, by_mink(geometry, controller.config, task, home))
        start = plan.postures[0] if plan else task.hidden[0]
        faults["mink_placed"] = fault(geometry, task, by_mink(geometry, controller.config, task, start))
    times = cycle(controller, geometry.robot, plan) if plan and toppra else None
    return {"plan_seconds": seconds, "faults": faults, "cycle": times}


def planning(count: int, robots: tuple[str, ...] = ROBOTS) -> dict[str, Any]:
    """`count` tasks for each robot, with the default controller."""
    mink, toppra = installed("mink", {"mink": "mink", "daqp": "daqp"}), installed("TOPP-RA", {"toppra": "toppra"})
    results: dict[str, Any] = {"robots": {}, "free": None}
    for name in robots:
        controller = Controller.load(name)
        geometry = Geometry(Robot(controller.robot))
        tasks = (make_task(geometry, number) for number in range(count))
        results["robots"][name] = [_attempts(controller, geometry, task, mink, toppra) for task in tasks]
    if toppra:
        free = load_scenario("free")
        controller = Controller.load(free.robot)
        results["free"] = cycle(controller, Robot(free.robot), controller.plan(free.path, free.start))
    return results
