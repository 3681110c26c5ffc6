"""The node's folder. It has a run's log, paths and obstacles. Only `rmpcc report` scores it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.plants.base import Driver
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run import folder as files
from rmpcc_gen.run.log import RunLog
from rmpcc_gen.run.loop import Ending
from rmpcc_gen.run.record import run_settings
from rmpcc_gen.writing import write_json

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller


def open_log(
    out: Path,
    robot: Robot,
    q: np.ndarray,
    controller: Controller,
    plant: Driver,
    parameters: NodeParameters,
    overwrite: bool,
) -> RunLog:
    settings = run_settings("node", {"start": q}, robot, controller, plant)
    return RunLog(out, robot.n, None, settings | {"node": parameters.model_dump(mode="json")}, overwrite)


def write_summary(out: Path, ending: Ending, facts: Mapping[str, Any]) -> None:
    summary = {"version": files.VERSION, "outcome": ending.outcome, "cause": ending.cause, **facts}
    if ending.traceback:
        summary["traceback"] = ending.traceback
    with suppress(OSError):  # a full disk has already ended the run, and is its cause
        write_json(out / files.SUMMARY, summary)
