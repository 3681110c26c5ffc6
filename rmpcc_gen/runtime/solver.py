"""The compiled solver, through ctypes. It mirrors `core/rmpcc.h`."""

from __future__ import annotations

import ctypes
import json
import struct
import weakref
from collections.abc import Mapping
from ctypes import c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmpcc_gen import header
from rmpcc_gen.codegen.assembly import MANIFEST, library_name
from rmpcc_gen.errors import SetupError
from rmpcc_gen.obstacles import Obstacle, pack
from rmpcc_gen.runtime.binding import bind, result_layout
from rmpcc_gen.runtime.step import Horizon, Step

_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "destroy": (),
    "configure": (c_char_p,),
    "set_variable": (c_char_p, c_void_p, c_int),
    "get_variable": (c_char_p, c_void_p, c_int),
    "follow": (c_char_p,),
    "queue": (c_char_p,),
    "queued": (),
    "track": (c_char_p, c_char_p, c_double, c_char_p),
    "stream": (c_char_p, c_char_p),
    "step": (c_void_p, c_char_p, c_int, c_void_p),
    "brake": (c_void_p, c_void_p),
    "coast": (c_int,),
    "reset": (c_void_p,),
    "set_override": (c_double,),
    "estimate": (c_void_p, c_char_p, c_int, c_void_p),
    "tool_pose": (c_void_p, c_void_p, c_void_p),
    "horizon": (c_void_p, c_int),
    "set_tool": (c_void_p,),
    "set_finger_width": (c_double,),
    "attach": (c_char_p, c_void_p, c_double),
    "attach_hull": (c_char_p, c_void_p, c_double, c_void_p, c_int, c_double),
    "detach": (c_int,),
    "impose": (c_void_p,),
    "inspect": (c_void_p,) * 5,
    "inspect_limits": (c_void_p,) * 3,
}
_GIVE_AN_INT = ("attach", "attach_hull", "follow", "queue", "queued", "horizon")


class Iterate(NamedTuple):
    """A row a stage, in the order of `ocp/stage.py`."""

    x: np.ndarray
    u: np.ndarray


class Inspection(NamedTuple):
    """The last step's problem and its solution, for tests and the benchmark."""

    nominal: Iterate  # about which it was linearised
    solution: Iterate
    parameters: np.ndarray
    slots: np.ndarray  # for each collision row: its obstacle and part, or -1 and its pair; the second is -1 if unused
    factors: np.ndarray  # on the weights of those rows


class Solver:
    """Owns the buffers that the C code reads `q` from and writes its result to."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = json.loads((folder / MANIFEST).read_text())
        # PyDLL keeps the GIL. A step then never waits to get it back, and no other thread's call lands inside one.
        try:
            self.library = ctypes.PyDLL(str(folder / library_name(self.manifest["key"])), ctypes.RTLD_LOCAL)
        except OSError as error:
            raise SetupError(
                f"{folder}: cannot load the solver: {error}. Delete the folder to generate it anew"
            ) from None
        for name, arguments in _FUNCTIONS.items():
            function = getattr(self.library, f"rmpcc_{name}")
            function.argtypes, function.restype = (c_void_p, *arguments), c_int if name in _GIVE_AN_INT else None
        self.library.rmpcc_track.restype = self.library.rmpcc_stream.restype = c_char_p
        self.library.rmpcc_create.restype = c_void_p
        self.handle = self.library.rmpcc_create()
        if not self.handle:
            raise SetupError(f"{folder}: the solver was built for a CPU with instructions that this one lacks")
        weakref.finalize(self, self.library.rmpcc_destroy, self.handle).atexit = False

        n = len(self.manifest["joints"])
        self.q, self._result = np.zeros(n), np.zeros(result_layout(n).size // 8)
        self._q_at, self._result_at = self.q.ctypes.data, self._result.ctypes.data
        self._bind()
        self._prediction = np.dtype(header.structure("rmpcc_prediction", RMPCC_JOINTS=n))
        self._settings = 0

    def call(self, name: str, *arguments: object) -> Any:
        return getattr(self.library, f"rmpcc_{name}")(self.handle, *arguments)

    def name_part(self, index: int, name: str) -> None:
        """For causes and `may_touch`. A spare place with nothing in it has an empty name."""
        self.manifest["parts"][index], self.manifest["links"][index] = name, [name] if name else []
        self._bind()

    def _bind(self) -> None:
        """A binding keeps the words of the causes that it has given, so new names need a new one."""
        self._binding = bind(self.library, self.handle, self.manifest)
        self.quick_step = self._binding.step

    def configure(self, settings: Mapping[str, float]) -> None:
        self._settings = len(settings)
        self.call("configure", struct.pack(f"{len(settings)}d", *settings.values()))

    def step(self, obstacles: list[Obstacle]) -> Step:
        self.call("step", self._q_at, *pack(obstacles, self.manifest["links"]), self._result_at)
        return self._binding.result(self._result_at, self._q_at, obstacles)

    def brake(self, measured: bool) -> Step:
        q_at = self._q_at if measured else None
        self.call("brake", q_at, self._result_at)
        return self._binding.result(self._result_at, q_at, [])

    def horizon(self) -> Horizon:
        rows = np.zeros(self.call("horizon", None, 0), self._prediction)
        self.call("horizon", rows.ctypes.data, len(rows))
        return Horizon(*(rows[name].copy() for name in ("time", "q", "dq", "tool_position", "tool_orientation")))

    def estimate(self, obstacles: list[Obstacle]) -> tuple[float, float]:
        distances = (c_double * 2)()
        self.call("estimate", self._q_at, *pack(obstacles, self.manifest["links"]), distances)
        return distances[0], distances[1]

    def inspect(self) -> Inspection:
        shape, axes = self.manifest["shape"], len(self.q) + 1
        stages = shape["horizon"]["stages"]
        both = np.zeros((2, (3 * stages + 2) * axes))
        parameters = np.zeros((stages + 1, sum(self.manifest["parameters"].values()) + self._settings))
        slots = np.zeros((shape["rows"], 2), dtype=np.intc)
        factors = np.zeros(shape["rows"])
        self.call("inspect", *(array.ctypes.data for array in (both[0], both[1], parameters, slots, factors)))
        split = (stages + 1) * 2 * axes
        nominal, solution = (Iterate(row[:split].reshape(-1, 2 * axes), row[split:].reshape(-1, axes)) for row in both)
        return Inspection(nominal, solution, parameters, slots, factors)
