"""The figures of a run's summary. docs/runs.md defines each."""

from __future__ import annotations

import numpy as np

from rmpcc_gen.report.excursion import NEAR, NEAR_ANGLE, rate
from rmpcc_gen.report.passes import total_length
from rmpcc_gen.report.trace import Trace, trace
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.reading import Run
from rmpcc_gen.run.timeline import TO_START

LABELS = {  # each figure in words, and the unit in which a report shows it; the step times have a table of their own
    "arrived": ("The tool ended at the path's end", ""),
    "progress_m": ("Length of path done", "m"),
    "seconds": ("Duration", "s"),
    "lead_in_seconds": ("Time on no path, as on the way to one", "s"),
    "contour_max_mm": ("Greatest distance from the path", "mm"),
    "contour_mean_mm": ("Mean distance from the path", "mm"),
    "orientation_max_mrad": ("Greatest orientation error", "mrad"),
    "orientation_mean_mrad": ("Mean orientation error", "mrad"),
    "tool_speed_max": ("Highest speed of the tool", "m/s"),
    "acceleration_max": ("Highest acceleration of the tool", "m/s²"),
    "acceleration_mean": ("Mean acceleration of the tool", "m/s²"),
    "manipulability_min": ("Least manipulability", ""),
    "self_distance_min_mm": ("Least distance between parts of the arm", "mm"),
    "clearance_min_mm": ("Least distance to an obstacle", "mm"),
    "joint_range_excess_rad": ("Furthest that a joint left its range", "rad"),
    "joint_velocity_share": ("Highest share of a joint's speed limit", "%"),
    "joint_acceleration_share": ("Highest share of a joint's acceleration limit", "%"),
    "final_joint_speed": ("Speed of the fastest joint at the end", "rad/s"),
    "start_offset_rad": ("Offset of the first posture from the job's start", "rad"),
    "longest_gap_ms": ("Longest time between two rows of the log", "ms"),
}


def measure(run: Run) -> dict[str, float]:
    """A distance with nothing to measure to is infinite."""
    rows = trace(run)
    left = total_length(run) - rows.tool.s[-1]
    at_end = left < NEAR and rows.tool.contour[-1] < NEAR and rows.tool.angle[-1] < NEAR_ANGLE
    if "program" in run.settings["scenario"] or (run.legs and run.legs[-1].move):
        at_end = at_end and run.summary.get("ended", run.outcome) == "arrived"
    figures = {
        "arrived": at_end,
        "progress_m": rows.tool.s[-1],
        "seconds": rows.t[-1],
        "longest_gap_ms": 1e3 * max(abs(rows.t[0]), np.diff(rows.t).max()),
        "start_offset_rad": np.abs(rows.q[start_row(run)] - run.settings["scenario"]["start"]).max(),
        "lead_in_seconds": np.diff(rows.t)[~rows.tool.on_path[:-1]].sum(),
        **tracking(rows, np.ones(len(rows.t), dtype=bool)),
        "tool_speed_max": rows.tool.speed.max(),
        "manipulability_min": rows.manipulability.min(),
        "self_distance_min_mm": 1e3 * rows.self_distance.min(),
        "clearance_min_mm": 1e3 * rows.clearance.min(),
        **joint_limits(rows.robot, rows.t, rows.q),
    }
    if len(seconds := step_times(run)):
        figures |= {
            "step_mean_us": 1e6 * seconds.mean(),
            "step_p99.9_us": 1e6 * np.percentile(seconds, 99.9),
            "step_max_us": 1e6 * seconds.max(),
        }
    return {name: round(float(value), 6) for name, value in figures.items()}


def start_row(run: Run) -> int:
    """That at which the job itself begins, after a real arm's way to `start`."""
    return next((step.rows.start for step in run.steps if step.name != TO_START or step.number), 0)


def tracking(rows: Trace, chosen: np.ndarray) -> dict[str, float]:
    """The paper's six figures over the chosen rows. A lead-in is no error, so its rows count for acceleration alone."""
    on_path = chosen & rows.tool.on_path
    if not on_path.any():
        on_path = chosen
    contour, angle, acceleration = (
        1e3 * rows.tool.contour[on_path],
        1e3 * rows.tool.angle[on_path],
        rows.tool.acceleration[chosen],
    )
    return {
        "contour_max_mm": contour.max(),
        "contour_mean_mm": contour.mean(),
        "orientation_max_mrad": angle.max(),
        "orientation_mean_mrad": angle.mean(),
        "acceleration_max": acceleration.max(),
        "acceleration_mean": acceleration.mean(),
    }


def joint_limits(robot: Robot, t: np.ndarray, q: np.ndarray) -> dict[str, float]:
    """One joint at a time, which keeps the arrays of a long run small."""
    each = []
    for joint in range(robot.n):
        positions = q[:, joint]
        velocity = rate(positions[:, None], t)
        excess = np.maximum(robot.lower[joint] - positions.min(), positions.max() - robot.upper[joint]).clip(min=0)
        speed = np.abs(velocity).max() / robot.velocity[joint]
        acceleration = np.abs(rate(velocity, t)).max() / robot.acceleration[joint]
        each.append((excess, speed, acceleration, abs(velocity[-1, 0])))
    names = ("joint_range_excess_rad", "joint_velocity_share", "joint_acceleration_share", "final_joint_speed")
    return dict(zip(names, np.max(each, axis=0).tolist(), strict=True))


def step_times(run: Run) -> np.ndarray:
    """Wall-clock seconds of each step. A late row, or one of the final stop, only repeats the time before it."""
    seconds = run.log["time_step"]
    return seconds[~run.log["late"] & (np.diff(seconds, prepend=0.0) != 0)]
