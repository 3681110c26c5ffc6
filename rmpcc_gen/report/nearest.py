"""How far the tool is from its path, found from poses alone and not from the controller's own `s`."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial.transform import Rotation

if TYPE_CHECKING:
    from rmpcc_gen.path.tool_path import ToolPath

SPACING = 2.5e-4  # metres between samples; a chord strays under 1 µm from a curve of radius 1 cm
SAMPLES = (400, 1_000_000)  # the fewest and the most, whatever the path's length
WINDOW = 0.02  # metres that the nearest point may move along the path in one row
LEVER = 0.1  # metres that a radian counts for, where the path turns more than it travels
BACKWARD, FORWARD = 0.02, 0.005  # small tolls per metre, which settle ties where a path doubles back on itself


class PathErrors(NamedTuple):
    s: np.ndarray  # of the nearest point
    contour: np.ndarray  # metres from it
    angle: np.ndarray  # radians from its orientation


def path_errors(
    path: ToolPath, positions: np.ndarray, quaternions: np.ndarray, lead_in: int = 0, free_axis: bool = False
) -> PathErrors:
    """The errors of each pose against an anchored path. The first `lead_in` rows are on their way to its start.

    With `free_axis` the angle is the tilt of the tool's z axis, whatever the spin about it.
    """
    s = _follow(path, positions, quaternions, lead_in)
    points, orientations = path.poses(s)
    turn = Rotation.from_quat(orientations).inv() * Rotation.from_quat(quaternions)
    x, y, z, w = turn.as_quat().T
    angle = 2 * np.arctan2(np.hypot(x, y), np.hypot(z, w)) if free_axis else turn.magnitude()
    return PathErrors(s, np.linalg.norm(positions - points, axis=1), angle)


def _follow(path: ToolPath, positions: np.ndarray, quaternions: np.ndarray, lead_in: int) -> np.ndarray:
    """The nearest point is sought close to the last one, so that it stays on its branch where the path crosses itself.

    Nearness is by position, except about a turn on the spot, where only the orientation can tell.
    """
    along, spacing = np.linspace(0.0, path.length, int(np.clip(path.length / SPACING, *SAMPLES)), retstep=True)
    points, orientations = path.poses(along)
    flips = np.sum(orientations[1:] * orientations[:-1], axis=1) < 0
    orientations = orientations * np.cumprod(np.r_[1, np.where(flips, -1, 1)])[:, None]
    curve = np.hstack([points, 2 * LEVER * orientations])  # a quaternion moves by half the angle
    chords = np.diff(curve, axis=0)
    travel, turn = np.sum(chords[:, :3] ** 2, axis=1), np.sum(chords[:, 3:] ** 2, axis=1)
    reach = max(round(WINDOW / spacing), 2)
    turning = maximum_filter1d(turn > travel, 2 * reach + 1)
    squares = {3: travel + 1e-30, 7: travel + turn + 1e-30}

    found, at, furthest = np.empty(len(positions)), 0, 0.0
    for row, pose in enumerate(np.hstack([positions, 2 * LEVER * quaternions])):
        if row <= lead_in:
            at, furthest = 0, 0.0
        near = slice(max(at - reach, 0), min(at + reach, len(chords)))
        width = 7 if turning[at] else 3
        if width == 7 and pose[3:] @ curve[at, 3:] < 0:
            pose[3:] *= -1
        offsets, steps = pose[:width] - curve[near, :width], chords[near, :width]
        shares = (np.einsum("ij,ij->i", offsets, steps) / squares[width][near]).clip(0.0, 1.0)
        offsets -= shares[:, None] * steps
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        ahead = along[near] + shares * spacing - furthest
        best = _downhill(distances, int(np.argmin(distances + np.maximum(FORWARD * ahead, -BACKWARD * ahead))))
        at, found[row] = near.start + best, furthest + ahead[best]
        furthest = min(max(furthest, found[row]), found[row] + WINDOW)
    return found.clip(0.0, path.length)


def _downhill(values: np.ndarray, index: int) -> int:
    """The local minimum that `index` leads down to."""
    for step in (1, -1):
        while 0 <= index + step < len(values) and values[index + step] < values[index] - 1e-12:
            index += step
    return index
