"""A path or a plan with its speed and limits, as `rmpcc_path` holds them."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rmpcc_gen import header
from rmpcc_gen.errors import InputError
from rmpcc_gen.ocp.settings import ControllerConfig, Motion
from rmpcc_gen.path.tolerance import Tolerance, as_tolerance
from rmpcc_gen.planning.guide import CRUISING, RISING
from rmpcc_gen.planning.move import Move
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.scenario.envelope import Envelope, as_envelope

if TYPE_CHECKING:
    from rmpcc_gen.path.tool_path import ToolPath

MOST_SPEED = 10.0  # m/s
MOST_TURN_SPEED = 20.0  # rad/s
LEAD_IN_SPEED = 0.25  # m/s, as in core/tuning.h
_PATH = header.Layout("rmpcc_path").packer(
    *("table", "rows", "laps", "relative", "oriented", "free_axis", "speed", "tolerance", "envelope", "turn_speed"),
    *("process", "guide", "approach", "approach_guide", "joint_move"),
)
_NO_ROWS = np.zeros((0, 1))


class Job(NamedTuple):
    """The C code reads the tables in place."""

    table: np.ndarray
    fields: tuple[Any, ...]  # from `rows` to `turn_speed`
    more: tuple[np.ndarray, ...]  # process, guide, approach and approach_guide
    joint_move: bool = False

    def check_joints(self, n: int) -> None:
        guide = self.more[1]
        if len(guide) and guide.shape[1] != 4 + 4 * (n + 6):  # RMPCC_GUIDE_COLUMNS
            raise InputError("the plan is for a robot with another number of joints")

    def packed(self) -> bytes:
        more = [value for table in self.more for value in (table.ctypes.data, len(table))]
        return _PATH.pack(self.table.ctypes.data, *self.fields, *more, self.joint_move)


def number(name: str, value: Any, most: float, unit: str, zero: bool) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most or not (value or zero):
        raise InputError(
            f"{name} must be {'from 0 to' if zero else 'above 0 and at most'} {most:g}{unit}, not {value!r}"
        )
    return float(value)


def _useful_speed(guide: np.ndarray, motion: Motion) -> float:
    """Above it neither the plan's speeds nor its ramps gain, so a higher speed gives the very same motion."""
    rising = guide[:, RISING].max()
    for_ramps = rising * motion.ramp_time if rising > motion.acceleration else 0
    return float(max(np.sqrt(guide[:, CRUISING].max()), for_ramps, LEAD_IN_SPEED))


def _move_job(move: Move, speed: float, turn_speed: float, envelope: Envelope) -> Job:
    """The move's timing holds the turn speed, so the job has none."""
    table, guide, speed = move._timed(speed, turn_speed, envelope)
    fields = len(table), 1, False, True, False, speed, 0.0, 0.0, *envelope._numbers(), 0.0
    return Job(table, fields, (_NO_ROWS, guide, _NO_ROWS, _NO_ROWS), joint_move=True)


def make_job(
    config: ControllerConfig,
    path: ToolPath | Plan,
    speed: float,
    tolerance: Any = None,
    free_axis: bool = False,
    envelope: Any = None,
    turn_speed: float | None = None,
) -> Job:
    speed = number("speed", speed, MOST_SPEED, " m/s", zero=False)
    turning = 0.0 if turn_speed is None else number("turn_speed", turn_speed, MOST_TURN_SPEED, " rad/s", zero=False)
    tolerance = as_tolerance(tolerance)
    if isinstance(path, Move):
        if tolerance or free_axis:
            raise InputError("a free move takes no tolerance, and its free_axis is given to `plan_move`")
        return _move_job(path, speed, turning, as_envelope(envelope))
    planned: tuple[np.ndarray, ...] = (_NO_ROWS,) * 3
    if isinstance(path, Plan):
        if (tolerance or path.tolerance) != path.tolerance or (free_axis and not path.free_axis):
            raise InputError("a plan has its own tolerance and free_axis: give them to `plan`")
        planned = path._guide, path._approach, path._approach_guide
        speed = min(speed, _useful_speed(path._guide, config.motion))
        tolerance, free_axis, path = path.tolerance, path.free_axis, path.path
    if not hasattr(path, "spline"):
        raise InputError(f"the path must be a ToolPath, not {type(path).__name__}; ToolPath.from_file reads one")
    free_axis = bool(free_axis) or path.free_axis
    spline = path.spline(config.motion.spline, free_axis)
    process = _NO_ROWS if spline.process is None else spline.process
    table, *more = (np.ascontiguousarray(each, dtype=float) for each in (spline.table, process, *planned))
    flags = spline.relative, spline.oriented, free_axis
    tunnel = tolerance or Tolerance()
    limits = tunnel.position or 0.0, tunnel.orientation or 0.0, *as_envelope(envelope)._numbers()
    return Job(table, (len(table), spline.laps, *flags, speed, *limits, turning), tuple(more))
