"""A path as the arm will meet it: in the base's frame, with its tolerance, and traced back to the file."""

from __future__ import annotations

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from rmpcc_gen.ocp.settings import Tunnel
from rmpcc_gen.path.spline import TOLERANCES, S
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.planning.targets import Targets


class Route:
    """`start` is the tool's pose from which a relative path hangs, and whose orientation a path with none keeps."""

    def __init__(
        self, path: ToolPath, start: pin.SE3, tolerance: Tolerance | None, free_axis: bool, tunnel: Tunnel
    ) -> None:
        pose = pin.SE3ToXYZQUAT(start)
        self.path = path.anchored(pose[:3], pose[3:])
        self.tolerance, self.free_axis = tolerance, bool(free_axis) or path.free_axis
        self.source, self.spline = path._source, self.path.spline("smooth", self.free_axis)
        self.along = np.ascontiguousarray(self.spline.table[:, S])
        given = tolerance or Tolerance()
        own = self.spline.table[:, TOLERANCES]
        job = np.array([given.position or np.inf, given.orientation or np.inf])
        tightest = np.minimum(np.where(own > 0, own, np.inf), job)
        self._tolerances = np.where(np.isinf(tightest), [tunnel.position, tunnel.orientation], tightest)

    def targets(self, s: np.ndarray) -> Targets:
        positions, quaternions = self.spline.poses(s)
        on_lap = self.spline.on_lap(s)
        tolerances = np.column_stack([np.interp(on_lap, self.along, column) for column in self._tolerances.T])
        return Targets(positions, Rotation.from_quat(quaternions).as_matrix(), tolerances, self.free_axis)

    def place(self, first: float, last: float | None = None) -> str:
        """Such as `seam.csv, lines 12 to 40 (0.21 to 0.5 m along the path)`."""
        ends = np.array([first, first if last is None else last])
        a, b = (int(via) for via in np.rint(np.interp(self.spline.on_lap(ends), self.along, self.spline.vias)))
        along = " to ".join(dict.fromkeys(f"{s:.3f}" for s in ends))
        laps = np.clip(np.ceil(ends / self.spline.lap), 1, self.spline.laps).astype(int)
        lap = ", on " + " to ".join(f"lap {each}" for each in dict.fromkeys(laps)) if laps.max() > 1 else ""
        return f"{self.source.place(a, b)} ({along} m along the path{lap})"
