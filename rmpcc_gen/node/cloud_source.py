"""Obstacles from `sensor_msgs/PointCloud2`. A thread makes them, and takes only the newest message that is waiting."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.node.frames import Frames
from rmpcc_gen.node.parameters import CloudParameters
from rmpcc_gen.obstacles.tree import MOST_ELEMENTS
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.path.quaternions import rotate
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.ros import SECOND, nanoseconds
from rmpcc_gen.sensing.datagram import printable
from rmpcc_gen.sensing.depth.depth_filter import Frame
from rmpcc_gen.sensing.depth.empty_cell import read_empty_cell
from rmpcc_gen.sensing.depth.sensor import Sensor

FLOATS = {7: "f4", 8: "f8"}  # PointField's FLOAT32 and FLOAT64


def points_of(message: Any) -> np.ndarray:
    """Rows of x, y and z, whatever other fields and padding the message has."""
    fields = {field.name: field for field in message.fields}
    if not all(name in fields and fields[name].datatype in FLOATS for name in "xyz"):
        raise InputError("it needs the fields x, y and z, as FLOAT32 or FLOAT64")
    shape = message.height, message.width
    if message.height * message.width > MOST_ELEMENTS:
        raise InputError(f"{message.height * message.width:,} points are more than the limit of {MOST_ELEMENTS:,}")
    points = np.empty((*shape, 3), np.float32)
    for axis, name in enumerate("xyz" if points.size else ""):
        kind = (">" if message.is_bigendian else "<") + FLOATS[fields[name].datatype]
        try:
            values = np.ndarray(shape, kind, message.data, fields[name].offset, (message.row_step, message.point_step))
        except (TypeError, ValueError):
            raise InputError(f"its {len(message.data):,} bytes do not hold {shape[0]} × {shape[1]} points") from None
        with np.errstate(over="ignore"):
            points[..., axis] = values
    return points.reshape(-1, 3)


class CloudSource:
    """An ObstacleSource. While it records the empty cell, it gives no obstacles."""

    def __init__(
        self,
        topic: str,
        frames: Frames,
        geometry: Geometry,
        parameters: CloudParameters,
        posture: Callable[[], np.ndarray],
        decode: Callable[[Any], Any],
    ) -> None:
        self._frames = frames
        self._posture = posture
        self._decode = decode
        self._sensor = Sensor(geometry, parameters, topic)
        self._parameters = parameters
        self._recording = parameters.record
        self._file = Path(parameters.empty_cell or "", topic.strip("/").replace("/", "-") + ".npz")
        if self._recording:
            _check_free(self._file)
        elif parameters.empty_cell:
            self._sensor.use(read_empty_cell(self._file))
        self._worker = ThreadPoolExecutor(1, "clouds")
        self._work: Future[None] | None = None
        self._waiting: Any = None

    def take(self, data: Any) -> None:
        self._waiting = data

    def look(self, now: int) -> View:
        view = self._sensor.look(now / SECOND, self._posture())
        if self._work and self._work.done():
            self._work.result()  # an exception there is a fault of the loop
            self._work = None
        if self._waiting is not None and not self._work:
            self._work = self._worker.submit(self._read, self._waiting)
            self._waiting = None
        return View((), view.doubt) if self._recording else view

    def close(self) -> None:
        self._worker.shutdown()

    def save(self) -> None:
        """The empty cell, if that was being recorded."""
        self.close()
        if self._recording:
            self._sensor.recorded().save(self._file)

    def _read(self, data: Any) -> None:
        try:
            message = self._decode(data)
            stamp = nanoseconds(message.header.stamp)
            if not stamp:
                raise InputError("its stamp must be the time of its exposure")
            position, quaternion, _ = self._frames.placement(message.header.frame_id, stamp)
            pose = np.column_stack([*rotate(quaternion, np.eye(3)), position])
            self._sensor.take(Frame(self._pixels_of(message), pose), stamp / SECOND, self._recording)
        except InputError as error:
            self._sensor.refuse(printable(f"a cloud is refused: {str(error).removeprefix(f'{self._sensor.name}: ')}"))

    def _pixels_of(self, message: Any) -> np.ndarray:
        """An unorganised cloud leaves its invalid pixels out, so a camera that is nearly blind would seem to see."""
        points = points_of(message)
        if message.height > 1:
            return points
        if self._parameters.pixels:
            left_out = np.full((max(self._parameters.pixels - len(points), 0), 3), np.nan, np.float32)
            return np.vstack([points, left_out])
        if not self._parameters.empty_cell:  # with one, the sensor knows how many points are usual
            raise InputError(
                "it is unorganised, so a blind camera could not be told. Give cloud.pixels, or publish it organised"
            )
        return points


def _check_free(file: Path) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{file.parent}: cannot write the empty cell here: {error.strerror}") from None
    if file.exists():
        raise InputError(f"{file}: already holds an empty cell; delete it, or choose another cloud.empty_cell")
