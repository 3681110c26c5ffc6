"""The depth filter. It drops invalid and flying pixels, what is too far away, what was recorded, and the arm."""

from __future__ import annotations

import ctypes
import functools
from ctypes import c_float, c_int, c_void_p
from typing import NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import native
from rmpcc_gen.sensing.depth.cells import HEADER, Cells
from rmpcc_gen.sensing.depth.self_filter import SelfFilter


class _Filter(ctypes.Structure):
    _fields_ = (
        ("recorded", c_void_p),
        ("solids", c_void_p),
        ("spans", c_void_p),
        ("solid_count", c_int),
        ("pose", c_float * 12),
        ("reach", c_float),
        ("least_step", c_float),
        ("valid", c_int),
        ("absurd", c_int),
        ("kept", c_int),
    )


class Frame(NamedTuple):
    """Depths in metres with a `lens`, or else rows of points in the sensor's frame. Both are contiguous float32."""

    values: np.ndarray
    pose: np.ndarray  # 3 × 4, from the sensor's frame to the base's
    lens: tuple[float, ...] | None = None  # fx, fy, cx, cy

    @property
    def pixels(self) -> int:
        return self.values.size if self.lens else len(self.values)


class Filtered(NamedTuple):
    points: np.ndarray  # in the base's frame
    valid: int  # pixels that had a depth


@functools.cache
def library() -> ctypes.CDLL:
    found = native.load(HEADER.with_name("depth_filter.c"), HEADER)
    found.filter_image.argtypes = c_void_p, c_void_p, c_int, c_int, c_void_p, c_void_p
    found.filter_points.argtypes = c_void_p, c_void_p, c_int, c_void_p
    found.filter_image.restype = found.filter_points.restype = None
    return found


def filtered(
    frame: Frame, arm: SelfFilter, q: np.ndarray, recorded: Cells | None, reach: float, least_step: float
) -> Filtered:
    solids = arm.at(q)
    known = None if recorded is None else recorded.address
    state = _Filter(known, solids.ctypes.data, arm.spans.ctypes.data, len(solids), (*frame.pose.ravel(),), reach)
    state.least_step = least_step
    kept = np.empty((frame.pixels, 3), np.float32)
    values = frame.values.ctypes.data
    if frame.lens:
        height, width = frame.values.shape
        library().filter_image(ctypes.byref(state), values, width, height, (c_float * 4)(*frame.lens), kept.ctypes.data)
    else:
        library().filter_points(ctypes.byref(state), values, frame.pixels, kept.ctypes.data)
    if state.absurd > state.valid / 2:
        raise InputError("most of its points are over 100 m away, which looks like millimetres")
    return Filtered(kept[: state.kept], state.valid)
