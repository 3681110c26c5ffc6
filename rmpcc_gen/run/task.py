"""A step of a program, ready to be run."""

from __future__ import annotations

from typing import NamedTuple

from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.planning.planner import Planner
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.scenario.steps import ProgramStep


class Task(NamedTuple):
    step: ProgramStep
    courses: tuple[Course, ...] = ()  # followed in turn: a move, or a path after any way to it
    near: frozenset[str] = frozenset()  # the parts that the hand may come near
    planner: Planner | None = None  # that planned them


class ToStart(NamedTuple):
    """A real arm's way to the scenario's `start`. The job's own time begins after it."""

    course: Course
    config: ControllerConfig  # the settings for the way, which has a guard even if the job has none
    timeout: float


def retune(controller: Controller, config: ControllerConfig) -> None:
    """Give it the settings of `config`, other than those of its solver and of its plant."""
    kept = {"name", "period", "delay", "lag", "shield", "terms", *config.shape()} - {"horizon"}
    controller.configure(**config.model_dump(exclude=kept))
