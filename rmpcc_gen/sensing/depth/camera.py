"""A depth camera, for a user's own loop."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.arrays import masked_as_nan
from rmpcc_gen.inputs.config import validate
from rmpcc_gen.inputs.uncopyable import Uncopyable
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.tree import MOST_ELEMENTS
from rmpcc_gen.robot.config import RobotConfig, load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.scenario.cameras import Calibration
from rmpcc_gen.sensing.depth.depth_filter import Frame
from rmpcc_gen.sensing.depth.empty_cell import read_empty_cell
from rmpcc_gen.sensing.depth.sensor import Sensor


class DepthCamera(Uncopyable):
    """A fixed camera whose images become obstacles. docs/clouds.md has the `settings`.

    `take` may run on a thread of its own while the loop calls `obstacles`. Their times are seconds on one clock.
    """

    _INSTEAD = "make another with the same settings, and `load` the empty cell that this one has saved"

    def __init__(self, robot: str | Path | RobotConfig, **settings: Any) -> None:
        self._calibration = validate(Calibration, settings, "DepthCamera")
        self._pose = self._calibration.pose()
        geometry = Geometry(Robot(load_robot(robot)))
        self._joints = geometry.robot.n
        self._sensor = Sensor(geometry, self._calibration, self._calibration.name)

    def record(self, depth: ArrayLike, q: ArrayLike) -> None:
        """Add an image of the empty cell, taken with the arm at `q`."""
        posture = self._posture(q)
        if not np.isfinite(posture).all():
            raise InputError(f"{self._sensor.name}: q is not finite")
        self._sensor.record(self._frame(depth), posture)

    def save(self, file: str | Path) -> None:
        """Write the empty cell that has been recorded."""
        self._sensor.recorded().save(Path(file))

    def load(self, file: str | Path) -> None:
        """Take what `save` wrote as fixed. Until then, all that the camera sees counts as having come in."""
        self._sensor.use(read_empty_cell(Path(file)))

    def take(self, depth: ArrayLike, t: float) -> None:
        """An image that was exposed at `t`."""
        self._sensor.take(self._frame(depth), self._time(t))

    def obstacles(self, t: float, q: ArrayLike) -> list[Obstacle]:
        """Call it once a period, with the joints at `t`. If the camera is silent or blind, these stop the arm."""
        view = self._sensor.look(self._time(t), self._posture(q))
        *fixed, cloud = view.obstacles
        if view.doubt:
            failed: dict[str, Any] = {"radius": math.nan, "name": view.doubt.removeprefix("camera: ")}
            cloud = replace(cloud, **failed)
        return [*fixed, cloud]

    def _time(self, t: float) -> float:
        try:
            return float(t)
        except (TypeError, ValueError):
            raise InputError(f"{self._sensor.name}: t must be a number of seconds, not {t!r}") from None

    def _posture(self, q: ArrayLike) -> np.ndarray:
        try:
            return np.array(masked_as_nan(q), dtype=float).reshape(self._joints)
        except (TypeError, ValueError):
            raise InputError(f"{self._sensor.name}: q must be {self._joints} numbers, not {q!r}") from None

    def _frame(self, depth: ArrayLike) -> Frame:
        name = self._sensor.name
        image = np.asarray(depth)
        if image.dtype.kind not in "fiu" or image.ndim != 2:
            raise InputError(f"{name}: depth must be one number a pixel, not {image.dtype} of shape {image.shape}")
        if image.size > MOST_ELEMENTS:
            raise InputError(f"{name}: {image.size:,} pixels are more than the limit of {MOST_ELEMENTS:,}")
        lens = self._calibration.intrinsics
        height, width = image.shape
        if not (0.3 * width < lens[2] + 0.5 < 0.7 * width and 0.3 * height < lens[3] + 0.5 < 0.7 * height):
            raise InputError(
                f"{name}: the intrinsics, with their centre at ({lens[2]:g}, {lens[3]:g}), "
                f"are not those of an image of {width} × {height}"
            )
        unit = 1.0 if image.dtype.kind == "f" else self._calibration.depth_unit
        return Frame(np.multiply(masked_as_nan(depth), unit, dtype=np.float32, order="C"), self._pose, lens)
