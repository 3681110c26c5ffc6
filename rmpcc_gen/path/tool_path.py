"""The path that the tool is to follow."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.arrays import masked_as_nan
from rmpcc_gen.path.curve import Curve
from rmpcc_gen.path.quaternions import IDENTITY, inverse, multiply, norm, rotate, unit
from rmpcc_gen.path.source import Source
from rmpcc_gen.path.spin import without_spin
from rmpcc_gen.path.spline import Spline
from rmpcc_gen.path.straying import straying
from rmpcc_gen.path.tolerance import MOST
from rmpcc_gen.progress import progress

MAX_POINTS = 2_000_000
MAX_LAPS = 1_000_000
MAX_COORDINATE = 1e6
MAX_DWELL = 1e6  # seconds
MAKERS = ("ur", "kuka", "fanuc", "kawasaki", "abb")
_UNIT_SLACK = 0.1  # how far a quaternion's length may be from 1


class ToolPath:
    """A smooth curve through via-poses: `positions` (n, 3) in metres and `quaternions` (n, 4) as x, y, z, w.

    With no quaternions the tool keeps the orientation that it starts with. `speeds`, `outputs`, `dwells`,
    `corner_cuts` and the tolerances are a number, or one for each pose. The attributes `positions` and `quaternions`
    are those after `frame` and `free_axis` have been applied. docs/paths.md explains the options.
    """

    def __init__(
        self,
        positions: Any,
        quaternions: Any = None,
        *,
        interpolation: Literal["spline", "linear"] = "spline",
        blend: float | None = None,
        corner_cuts: Any = None,
        smoothing: float | None = None,
        laps: int = 1,
        relative: bool = False,
        position_tolerance: Any = None,
        orientation_tolerance: Any = None,
        speeds: Any = None,
        outputs: Any = None,
        dwells: Any = None,
        free_axis: bool = False,
        frame: Mapping[str, Any] | None = None,
        maker: str | None = None,
        _source: Source | None = None,
    ) -> None:
        self._source = _source or Source()
        self.positions = self._positions(positions)
        self.quaternions = None if quaternions is None else self._quaternions(quaternions)
        if interpolation not in ("spline", "linear"):
            raise self._source.error(f"interpolation must be spline or linear, not {interpolation!r}")
        if isinstance(laps, bool) or not isinstance(laps, Integral) or not 1 <= laps <= MAX_LAPS:
            raise self._source.error(f"laps must be a whole number from 1 to {MAX_LAPS:,}, not {laps!r}")
        self._options: dict[str, Any] = {
            "interpolation": interpolation,
            "blend": None if blend is None else self._distance("blend", blend, 1.0),
            "corner_cuts": self._corner_cuts(corner_cuts),
            "smoothing": None if smoothing is None else self._distance("smoothing", smoothing, 0.1),
            "laps": int(laps),
            "relative": self._flag("relative", relative),
            "position_tolerance": self._tolerance("position", position_tolerance),
            "orientation_tolerance": self._tolerance("orientation", orientation_tolerance),
            **self._process(speeds, outputs, dwells),
            "free_axis": self._flag("free_axis", free_axis),
            "maker": maker,
        }
        if maker not in (None, *MAKERS):
            raise self._source.error(f"maker must be one of {', '.join(MAKERS)}, not {maker!r}")
        if blend and interpolation != "linear":
            raise self._source.error("blend rounds the corners of straight lines: it needs `interpolation: linear`")
        if frame is not None:
            self._place(frame)
        if free_axis and self.quaternions is not None:
            self.quaternions = _frozen(without_spin(self.positions, self.quaternions, laps > 1))
        self._curve: Curve = Curve(self.positions, self.quaternions, self._options, self._source)
        if self._curve.is_still and not free_axis:
            raise self._source.error("a path needs two different poses, but these are all the same")
        self._smoothed: tuple[float, float] = self._curve.smoothed

    @classmethod
    def from_file(
        cls,
        file: str | Path,
        *,
        format: str | None = None,
        columns: Sequence[str | None] | Mapping[str, str | int] | None = None,
        ignore: Sequence[str | int] = (),
        **options: Any,
    ) -> ToolPath:
        """Read a table, a JSON track, ROS messages or G-code. Its `warnings` are also issued as UserWarnings."""
        from rmpcc_gen.path.files.reading import read_path

        with progress("reading the path"):
            arguments, source = read_path(Path(file).expanduser(), format, columns, ignore)
            path = cls(**(arguments | options), _source=source)
        for warning in path.warnings:
            warnings.warn(warning, stacklevel=2)
        return path

    @property
    def options(self) -> dict[str, Any]:
        """`ToolPath(path.positions, path.quaternions, **path.options)` is the same path."""
        return dict(self._options)

    @property
    def free_axis(self) -> bool:
        """Whether the path gives only the direction of the tool's z axis, and not the spin about it."""
        return bool(self._options["free_axis"])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what was not read, and on what may not be as the user means it. Each names its place."""
        return (*self._source.warnings, *straying(self._curve, self._source))

    @cached_property
    def strokes(self) -> tuple[ToolPath, ...]:
        """A path for each stroke of a raster planner's file. Any other path is its own one stroke."""
        firsts = self._source.strokes
        if len(firsts) < 2 or self._options["relative"] or self._options["laps"] > 1:
            return (self,)
        return tuple(self._part(slice(*ends)) for ends in pairwise([*firsts, len(self.positions)]))

    @property
    def length(self) -> float:
        """Of all laps, in metres. Where the tool turns more than it travels, a radian counts as 0.1 m."""
        return self.spline().lap * self.spline().laps

    def poses(self, s: Any) -> tuple[np.ndarray, np.ndarray]:
        """The positions and quaternions at distances `s` along the path."""
        return self.spline().poses(s)

    def anchored(self, position: Any, quaternion: Any) -> ToolPath:
        """The path in the base's frame, with an orientation, as a tool that starts at this pose follows it."""
        relative = self._options["relative"]
        if self.quaternions is not None and not relative:
            return self
        given = np.tile(IDENTITY, (len(self.positions), 1)) if self.quaternions is None else self.quaternions
        turned = multiply(given, multiply(inverse(given[0]), unit(np.asarray(quaternion, dtype=float))))
        shift = np.asarray(position, dtype=float) - self.positions[0] if relative else 0
        options: dict[str, Any] = {**self._options, "relative": False}
        return ToolPath(self.positions + shift, turned, **options, _source=self._source)

    def spline(self, kind: Literal["smooth", "paper"] = "smooth", free_axis: bool = False) -> Spline:
        """With `free_axis`, a spin about the tool's z axis is left out, so that `s` counts only travel and tilt.

        A relative path keeps its spin until it is `anchored`, since the tool's axis depends on the start.
        """
        return (self._free_curve if free_axis else self._curve).spline(kind)

    def __repr__(self) -> str:
        return f"<ToolPath of {len(self.positions)} poses, {self.length:.4g} m>"

    @cached_property
    def _free_curve(self) -> Curve:
        if self.quaternions is None or self.free_axis or self._options["relative"]:
            return self._curve
        quaternions = without_spin(self.positions, self.quaternions, self._options["laps"] > 1)
        return Curve(self.positions, quaternions, self._options, self._source)

    def _part(self, rows: slice) -> ToolPath:
        """The first part takes over the file's warnings, so that they are given once."""
        options = self.options
        options.update({key: value[rows] for key, value in options.items() if isinstance(value, np.ndarray)})
        warned = () if rows.start else self._source.warnings
        source = replace(self._source, lines=self._source.lines[rows], strokes=(), warnings=warned)
        quaternions = None if self.quaternions is None else self.quaternions[rows]
        return ToolPath(self.positions[rows], quaternions, **options, _source=source)

    def _in_parent_frame(self, position: np.ndarray, quaternion: np.ndarray) -> ToolPath:
        """The path in a frame in which its own has this pose."""
        turned = None if self.quaternions is None else multiply(quaternion, self.quaternions)
        options: dict[str, Any] = {**self._options, "maker": None}
        return ToolPath(position + rotate(quaternion, self.positions), turned, **options, _source=self._source)

    def _place(self, given: Mapping[str, Any]) -> None:
        from rmpcc_gen.path.frame import as_frame

        frame = as_frame(given, self._source)
        doubts = frame.doubts(self.quaternions is not None, self._options["relative"])
        self._source = replace(
            self._source,
            warnings=(*self._source.warnings, *(f"{self._source}: frame: {doubt}" for doubt in doubts)),
            keys={**self._source.keys, "frame": frame.model_dump(mode="json", exclude_defaults=True)},
        )
        if frame.has_pose:
            self._options["maker"] = None
        positions, quaternions = frame.place(self.positions, self.quaternions)
        self.positions = _frozen(positions)
        self.quaternions = None if quaternions is None else _frozen(quaternions)

    def _array(self, name: str, given: Any, width: int) -> np.ndarray:
        try:
            values = np.array(masked_as_nan(given), dtype=float)
        except (TypeError, ValueError):
            hint = "; ToolPath.from_file reads a file" if isinstance(given, str | Path) else ""
            raise self._source.error(f"{name} must be rows of {width} numbers{hint}") from None
        if values.ndim != 2 or values.shape[1] != width:
            raise self._source.error(f"{name} must be rows of {width} numbers, not of shape {values.shape}")
        self._refuse(~np.isfinite(values).all(axis=1), f"{name} must be finite numbers, with none masked")
        return _frozen(values)

    def _positions(self, given: Any) -> np.ndarray:
        positions = self._array("positions", given, 3)
        if not 2 <= len(positions) <= MAX_POINTS:
            raise self._source.error(f"a path needs from 2 to {MAX_POINTS:,} poses, not {len(positions):,}")
        self._refuse((np.abs(positions) > MAX_COORDINATE).any(axis=1), "the position is over 1,000 km away")
        return positions

    def _quaternions(self, given: Any) -> np.ndarray:
        quaternions = self._array("quaternions", given, 4)
        if len(quaternions) != len(self.positions):
            raise self._source.error(f"{len(self.positions)} positions, but {len(quaternions)} quaternions")
        lengths = norm(quaternions.clip(-1e100, 1e100))
        off = np.abs(lengths - 1) > _UNIT_SLACK
        self._refuse(off, f"a quaternion must have length 1, but this one has {lengths[off.argmax()]:.3g}")
        return quaternions

    def _distance(self, name: str, given: Any, most: float) -> float:
        if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= most:
            raise self._source.error(f"{name} must be from 0 to {most:g} m, not {given!r}")
        return float(given)

    def _flag(self, name: str, given: Any) -> bool:
        if not isinstance(given, bool | np.bool_):
            raise self._source.error(f"{name} must be true or false, not {given!r}")
        return bool(given)

    def _for_each_pose(self, name: str, given: Any) -> np.ndarray | None:
        if given is None:
            return None
        try:
            return np.broadcast_to(np.array(masked_as_nan(given), dtype=float), len(self.positions))
        except (TypeError, ValueError):
            raise self._source.error(f"{name} must be a number, or one for each pose") from None

    def _process(self, speeds: Any, outputs: Any, dwells: Any) -> dict[str, np.ndarray | None]:
        if (speeds := self._for_each_pose("speeds", speeds)) is not None:
            allowed = np.r_[speeds[:-1] > 0, speeds[-1] >= 0]  # the last pose's holds over no distance
            self._refuse(~allowed, "a speed must be above 0")
        if (outputs := self._for_each_pose("outputs", outputs)) is not None:
            self._refuse(~np.isfinite(outputs), "an output must be a finite number")
        if (dwells := self._for_each_pose("dwells", dwells)) is not None:
            self._refuse(~((dwells >= 0) & (dwells <= MAX_DWELL)), f"a dwell must be from 0 to {MAX_DWELL:,.0f} s")
        return {"speeds": speeds, "outputs": outputs, "dwells": dwells}

    def _corner_cuts(self, given: Any) -> np.ndarray | None:
        if (values := self._for_each_pose("corner_cuts", given)) is not None:
            self._refuse((values < 0) | (values > 1), "a corner's cut must be from 0 to 1 m")
        return values

    def _tolerance(self, name: str, given: Any) -> np.ndarray | None:
        values = self._for_each_pose(f"{name}_tolerance", given)
        if values is None:
            return None
        most, measure = MOST[name]
        self._refuse(
            ~((values > 0) & (values <= most)), f"{name}_tolerance must be above 0 and at most {most:.3g} {measure}"
        )
        return values

    def _refuse(self, faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            raise InputError(f"{self._source.place(int(faulty.argmax()))}: {cause}")


def _frozen(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
