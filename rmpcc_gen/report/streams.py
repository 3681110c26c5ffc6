"""A stream's targets against the tool."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.report.run_cache import once_per_run
from rmpcc_gen.report.trace import trace
from rmpcc_gen.run.reading import Run
from rmpcc_gen.run.targets import Targets


class Asked(NamedTuple):
    """For each row: the newest target, or the pose that a chunk's schedule has then. NaN where there is none."""

    positions: np.ndarray
    distance: np.ndarray  # of the tool from there
    angle: np.ndarray
    in_chunk: np.ndarray


def _poses(run: Run, targets: Targets) -> np.ndarray:
    """A position and a unit quaternion for each line, also of a chunk of joint positions."""
    poses = np.hstack([targets.positions, targets.orientations])
    for line in np.flatnonzero(np.isfinite(targets.joints).all(axis=1)):
        poses[line] = pin.SE3ToXYZQUAT(run.geometry.robot.tool_pose(targets.joints[line]))
    poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    return poses


def _along_chunk(seconds: np.ndarray, times: np.ndarray, poses: np.ndarray, before: np.ndarray) -> np.ndarray:
    """A chunk whose first pose is still to come starts from the pose that was asked `before` it."""
    if times[0] > 0:
        times, poses = np.r_[0, times], np.vstack([np.where(np.isnan(before), poses[0], before), poses])
    flips = np.cumprod(np.where((poses[1:, 3:] * poses[:-1, 3:]).sum(axis=1) < 0, -1, 1))
    poses = np.hstack([poses[:, :3], poses[:, 3:] * np.r_[1, flips][:, None]])
    return np.column_stack([np.interp(seconds, times, column) for column in poses.T])


@once_per_run
def asked(run: Run) -> Asked | None:
    targets = run.targets
    if targets is None:
        return None
    poses, wanted = _poses(run, targets), np.full((len(run.t), 7), np.nan)
    in_chunk = np.zeros(len(run.t), dtype=bool)
    starts, first_lines = np.unique(targets.rows, return_index=True)
    calls = zip(starts, [*starts[1:], len(run.t)], first_lines, [*first_lines[1:], len(poses)], strict=True)
    for start, end, first, last in calls:
        in_chunk[start:end] = targets.in_chunk[first]
        if targets.in_chunk[first]:
            seconds, before = run.t[start:end] - run.t[start], wanted[max(start - 1, 0)]
            wanted[start:end] = _along_chunk(seconds, targets.times[first:last], poses[first:last], before)
        else:
            wanted[start:end] = poses[first]
    for leg in run.legs:
        wanted[leg.rows], in_chunk[leg.rows] = np.nan, False
    rows = trace(run)
    cosine = np.abs((wanted[:, 3:] * rows.quaternions).sum(axis=1)) / np.linalg.norm(wanted[:, 3:], axis=1)
    distance = np.linalg.norm(wanted[:, :3] - rows.positions, axis=1)
    return Asked(wanted[:, :3], distance, 2 * np.arccos(cosine.clip(max=1)), in_chunk)


def stream_summary(run: Run) -> dict[str, float]:
    """Empty for a run with no stream."""
    found = asked(run)
    if found is None:
        return {}
    figures: dict[str, float] = {}
    for name, unit, values in (("distance", "mm", 1e3 * found.distance), ("angle", "deg", np.degrees(found.angle))):
        if len(known := values[np.isfinite(values)]):
            figures |= {f"{name}_rms_{unit}": np.sqrt(np.mean(known**2)), f"{name}_max_{unit}": known.max()}
    if found.in_chunk.any():
        figures["behind_max_s"] = run.log["behind"].max()
    return figures
