"""The planner's part in C, through ctypes. `core/planning/planner.h` describes each call."""

from __future__ import annotations

import ctypes
import weakref
from collections.abc import Iterable, Mapping
from ctypes import CFUNCTYPE, PYFUNCTYPE, c_char_p, c_double, c_int, c_ulonglong, c_void_p
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import Obstacle, pack

_MOST_KNOTS = 1024
# The first keeps the GIL, so that no step of another thread changes the controller while it is copied.
_PROTOTYPES: dict[str, Any] = {
    "create": PYFUNCTYPE(c_void_p, c_void_p, c_void_p, c_char_p, c_int),
    "destroy": PYFUNCTYPE(None, c_void_p),
    "limits": PYFUNCTYPE(None, c_void_p, c_void_p),
    "tool": PYFUNCTYPE(None, c_void_p, c_void_p, c_void_p),
    "gaps": CFUNCTYPE(c_int, c_void_p, c_void_p, c_int, c_int, c_double, c_void_p, c_int),
    "goals": CFUNCTYPE(c_int, c_void_p, c_void_p, c_int, c_void_p, c_int, c_ulonglong, c_void_p, c_int),
    "move": CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_int, c_ulonglong, c_int, c_double, c_void_p, c_int),
}


class Gaps(NamedTuple):
    """Collision barriers, a row each."""

    postures: np.ndarray
    own: np.ndarray  # between two parts of the arm, and not to an obstacle
    gaps: np.ndarray  # metres beyond the margin
    gradients: np.ndarray


class Knots(NamedTuple):
    """Points along a free move, a row each."""

    q: np.ndarray
    poses: np.ndarray  # the tool's position and quaternion
    arm_travel: np.ndarray  # metres that the arm's fastest point goes from one knot to the next
    closing_time: np.ndarray  # seconds that the collision barriers ask for that step


class NativePlanner:
    """It copies what it needs of the solver at `handle`, and afterwards shares nothing with it.

    Its calls let go of the GIL, so a loop in another thread keeps its time. It serves one thread at a time.
    """

    def __init__(
        self,
        library: ctypes.PyDLL,
        handle: int,
        manifest: Mapping[str, Any],
        base: np.ndarray,
        obstacles: Iterable[Obstacle],
    ) -> None:
        """`base` is the origin of the arm's base, and then its z axis."""
        self.n = n = len(manifest["joints"])
        self._obstacles = list(obstacles)  # the C code reads a mesh or a cloud in place
        self._functions = _functions(library)
        self._handle = self._functions["create"](handle, base.ctypes.data, *pack(self._obstacles, manifest["links"]))
        if not self._handle:
            raise InputError("plan: an obstacle has a value that is not finite, or is absurdly large")
        weakref.finalize(self, self._functions["destroy"], self._handle).atexit = False
        limits = np.zeros((4, n))
        self._call("limits", limits)
        self.lower, self.upper, self.velocity, self.acceleration = limits
        fields = [("posture", "i4"), ("own", "i4"), ("gap", "f4"), ("gradient", "f4", n)]
        self._findings = np.empty(4096, dtype=fields)

    def tool(self, q: np.ndarray) -> np.ndarray:
        pose = np.zeros(7)
        self._call("tool", _doubles(q), pose)
        return pose

    def gaps(self, q: np.ndarray, within: float, slopes: bool = True, on_path: bool = True) -> Gaps:
        """The gradients cost next to nothing here, so they are always given."""
        q = _doubles(q)
        count = self._call("gaps", q, len(q), on_path, within, self._findings, len(self._findings))
        if count > len(self._findings):
            self._findings = np.empty(2 * count, dtype=self._findings.dtype)
            return self.gaps(q, within, slopes, on_path)
        found = self._findings[:count]
        gaps, gradients = found["gap"].astype(float), found["gradient"].astype(float)
        return Gaps(found["posture"].astype(int), found["own"] > 0, gaps, gradients)

    def goals(
        self, pose: np.ndarray, free_axis: bool, near: np.ndarray, seed: int, most: int, clear: bool = True
    ) -> np.ndarray:
        """Each row is a posture and then its penalty."""
        found = np.zeros((most, self.n + 1))
        return found[: self._call("goals", _doubles(pose), free_axis, _doubles(near), clear, seed, found, most)]

    def move(self, start: np.ndarray, goals: np.ndarray, seed: int, effort: int, seconds: float) -> Knots | None:
        rows = np.empty((_MOST_KNOTS, self.n + 9))
        count = self._call("move", _doubles(start), _doubles(goals), len(goals), seed, effort, seconds, rows, len(rows))
        rows = rows[:count].copy()
        return Knots(rows[:, : self.n], rows[:, self.n : -2], *rows[:, -2:].T) if count else None

    def _call(self, name: str, *arguments: Any) -> Any:
        values = (each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments)
        return self._functions[name](self._handle, *values)


def _functions(library: ctypes.PyDLL) -> dict[str, Any]:
    return {name: prototype((f"rmpcc_planner_{name}", library)) for name, prototype in _PROTOTYPES.items()}


def _doubles(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, dtype=float)
