"""Reading a run back from its folder, in any format that was ever written."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.run import folder as files
from rmpcc_gen.run.history import History
from rmpcc_gen.run.table import read_table
from rmpcc_gen.run.targets import Targets, read_targets
from rmpcc_gen.run.timeline import Leg, LoggedStep, Timeline, load_path
from rmpcc_gen.runtime.step import Step

if TYPE_CHECKING:
    from rmpcc_gen.path.tool_path import ToolPath
    from rmpcc_gen.robot.config import RobotConfig
    from rmpcc_gen.robot.geometry import Geometry
    from rmpcc_gen.robot.grip import Grip


@dataclass(frozen=True)
class Run:
    folder: Path
    settings: dict[str, Any]  # run.json: name, period, scenario, robot, controller, plant
    summary: dict[str, Any]  # summary.json; of a killed run, only `outcome` and `cause`
    log: dict[str, np.ndarray]  # the columns of log.csv by name
    obstacles: History  # those that the controller was given in each row
    truth: History  # where they really were, if that is known, and else the same
    known_geometry: Geometry | None = None

    @property
    def name(self) -> str:
        return self.settings["name"]

    @property
    def outcome(self) -> str:
        return self.summary["outcome"]

    @property
    def cause(self) -> str:
        return self.summary["cause"]

    @property
    def t(self) -> np.ndarray:
        return self.log["t"]

    @cached_property
    def q(self) -> np.ndarray:
        return self._joints("q")

    @cached_property
    def dq(self) -> np.ndarray:
        """As commanded."""
        return self._joints("dq")

    @cached_property
    def robot(self) -> RobotConfig:
        from rmpcc_gen.robot.config import RobotConfig

        return RobotConfig.model_validate_json(json.dumps(self.settings["robot"]))

    @cached_property
    def geometry(self) -> Geometry:
        from rmpcc_gen.robot.geometry import Geometry
        from rmpcc_gen.robot.model import Robot

        return self.known_geometry or Geometry(Robot(self.robot))

    @cached_property
    def steps(self) -> list[LoggedStep]:
        """Those that it began, in order."""
        return self._timeline.steps()

    @cached_property
    def legs(self) -> list[Leg]:
        return self._timeline.legs()

    @cached_property
    def targets(self) -> Targets | None:
        """What a stream sent, if there was one."""
        return read_targets(self.folder / files.TARGETS, *self.q.shape)

    @cached_property
    def grips(self) -> list[tuple[slice, Grip]]:
        """The fingers' width and the held parts, each with its rows."""
        return self._timeline.grips()

    @cached_property
    def path(self) -> ToolPath:
        """Of a job that has one: in the base's frame, and with an orientation, as the controller followed it."""
        pose = self.settings["tool_start"]
        return load_path(self.folder / files.PATH).anchored(np.array(pose[:3]), np.array(pose[3:]))

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self.folder, self.settings, len(self.t), partial(_tool_pose, self.geometry, self.q))

    def _joints(self, kind: str) -> np.ndarray:
        """The log's columns become views of the result, so that a long run holds them once."""
        names = [name for name in self.log if name.removeprefix(kind).isdigit()]
        joints = np.column_stack([self.log[name] for name in names])
        self.log.update(zip(names, joints.T, strict=True))
        return joints


def read_run(folder: str | Path, geometry: Geometry | None = None) -> Run:
    """A run that was killed, or is still going, reads as far as its last whole row."""
    folder = Path(folder)
    if not (folder / files.SETTINGS).is_file():
        raise InputError(f"{folder}: not a run's folder: it has no {files.SETTINGS}")
    settings = _read_json(folder / files.SETTINGS, "name", "robot", "tool_start")
    if (folder / files.SUMMARY).exists():
        summary = _read_json(folder / files.SUMMARY, "outcome", "cause")
    else:
        servo = _read_json(folder / files.SERVO, "cause") if (folder / files.SERVO).exists() else {}
        summary = {"outcome": "fault", "cause": servo.get("cause") or "killed: the run left no summary"}
    log = read_table(folder / files.LOG)
    seen = truth = History(folder / files.OBSTACLES, len(log["t"]))
    if (folder / files.TRUTH).exists():
        truth = History(folder / files.TRUTH, len(log["t"]))
    return Run(folder, settings, summary, _with_all_columns(log, settings["version"]), seen, truth, geometry)


def _with_all_columns(log: dict[str, np.ndarray], version: int) -> dict[str, np.ndarray]:
    """Format 1 had no modes, no guard and no output, and format 2 had no steps. Any may lack later fields."""
    nothing = np.zeros(len(log["t"]))
    later = [name for name in Step._fields[Step._fields.index("output") + 1 :] if name != "packed_pose"]
    log = log | {name: nothing for name in later if name not in log}
    if version < 3:
        log = {"step": np.full(len(nothing), "path", dtype=object)} | log
    if version > 1:
        return log
    return {
        "mode": np.full(len(nothing), ""),
        "guarded": nothing > 0,
        "time_guard": nothing,
        "stop_time": nothing,
        "braking_time": nothing,
        "output": nothing,
    } | log


def _text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None


def _read_json(file: Path, *keys: str) -> dict[str, Any]:
    try:
        values = json.loads(_text(file))
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: not JSON: {error.msg}") from None
    version = values.get("version") if isinstance(values, dict) else None
    if version not in range(1, files.VERSION + 1):
        raise InputError(f"{file}: format version {version}, but this rmpcc reads 1 to {files.VERSION}")
    for key in keys:
        if key not in values:
            raise InputError(f"{file}: `{key}` is missing")
    return values


def _tool_pose(geometry: Geometry, q: np.ndarray, row: int) -> np.ndarray:
    """From the first reading since `row` that did not fail."""
    import pinocchio as pin

    posture = next((each for each in q[row:] if np.isfinite(each).all()), geometry.robot.home)
    return pin.SE3ToXYZQUAT(geometry.robot.tool_pose(posture))
