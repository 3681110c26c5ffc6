"""The path that the tool is to follow."""

from __future__ import annotations

from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.path import knots, smoothing, thinning
from rmpcc_gen.path.knots import METRIC, POSE, POSITION, QUATERNION, RESOLUTION, TURN, VIA
from rmpcc_gen.path.quaternions import IDENTITY, angle, continuous, inverse, multiply, norm, unit
from rmpcc_gen.path.source import Source
from rmpcc_gen.path.spline import S, Spline, paper_pieces, smooth_pieces, tabulate
from rmpcc_gen.path.tolerance import MOST

MAX_POINTS = 2_000_000
MAX_LAPS = 1_000_000
MAX_COORDINATE = 1e6
_UNIT_SLACK = 0.1  # how far a quaternion's length may be from 1
_CLOSED = 1e-4  # metres between the ends of a path that counts as closed


class ToolPath:
    """A smooth curve through via-poses: `positions` (n, 3) in metres and `quaternions` (n, 4) as x, y, z, w.

    With no quaternions the tool keeps the orientation that it starts with. docs/paths.md explains the options.
    """

    def __init__(
        self,
        positions: Any,
        quaternions: Any = None,
        *,
        interpolation: Literal["spline", "linear"] = "spline",
        blend: float = 0.0,
        smoothing: float | None = None,
        laps: int = 1,
        relative: bool = False,
        position_tolerance: Any = None,
        orientation_tolerance: Any = None,
        _source: Source | None = None,
    ) -> None:
        self._source = _source or Source()
        self.positions = self._positions(positions)
        self.quaternions = None if quaternions is None else self._quaternions(quaternions)
        if interpolation not in ("spline", "linear"):
            raise self._source.error(f"interpolation must be spline or linear, not {interpolation!r}")
        if isinstance(laps, bool) or not isinstance(laps, Integral) or not 1 <= laps <= MAX_LAPS:
            raise self._source.error(f"laps must be a whole number from 1 to {MAX_LAPS:,}, not {laps!r}")
        if not isinstance(relative, bool | np.bool_):
            raise self._source.error(f"relative must be true or false, not {relative!r}")
        self._options: dict[str, Any] = {
            "interpolation": interpolation,
            "blend": self._distance("blend", blend, 1.0),
            "smoothing": None if smoothing is None else self._distance("smoothing", smoothing, 0.1),
            "laps": int(laps),
            "relative": bool(relative),
            "position_tolerance": self._tolerance("position", position_tolerance),
            "orientation_tolerance": self._tolerance("orientation", orientation_tolerance),
        }
        if blend and interpolation != "linear":
            raise self._source.error("blend rounds the corners of straight lines: it needs `interpolation: linear`")
        vias, smoothed = self._smoothed_vias()
        self._smoothed: tuple[float, float] = smoothed  # the most that a pose was moved, in metres and radians
        self._numbers: tuple[np.ndarray, np.ndarray] = knots.lengths(vias), vias[:, VIA].copy()
        vias[:, VIA] = self._numbers[0]
        slack = max(RESOLUTION, smoothed[0] / 8), max(RESOLUTION, TURN * smoothed[1] / 8)
        self._vias: np.ndarray = thinning.simplified(vias, slack, interpolation == "linear")
        pieces = smooth_pieces(self._vias, float(blend) if interpolation == "linear" else None, laps > 1)
        self._splines: dict[str, Spline] = {"smooth": self._tabulated(*pieces)}

    @classmethod
    def from_file(cls, file: str | Path, **options: Any) -> ToolPath:
        """Read a table whose header names x, y, z and perhaps an orientation and tolerances."""
        from rmpcc_gen.path.reading import read_path

        columns, source = read_path(Path(file).expanduser())
        return cls(**(columns | options), _source=source)

    @property
    def options(self) -> dict[str, Any]:
        """`ToolPath(path.positions, path.quaternions, **path.options)` is the same path."""
        return dict(self._options)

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

    def spline(self, kind: Literal["smooth", "paper"] = "smooth") -> Spline:
        if kind == "paper" and kind not in self._splines:
            smooth, vias = self.spline(), self._vias
            if self._options["interpolation"] == "linear":  # the paper has no lines: give it via-poses along them
                s = np.linspace(0, smooth.lap, int(np.clip(smooth.lap / 0.005, 8, 100_000)))
                poses = Spline(smooth.table, 1, False, True, smooth.vias).poses(s)
                vias = np.column_stack(
                    [*poses, np.interp(np.interp(s, smooth.table[:, S], smooth.vias), *self._numbers[::-1])]
                )
            self._splines[kind] = self._tabulated(*paper_pieces(vias, smooth.lap, smooth.laps > 1))
        return self._splines[kind]

    def __repr__(self) -> str:
        return f"<ToolPath of {len(self.positions)} poses, {self.length:.4g} m>"

    def _tabulated(self, s: np.ndarray, cubics: np.ndarray, vias: np.ndarray) -> Spline:
        options = self._options
        tolerances = [options["position_tolerance"], options["orientation_tolerance"]]
        table, vias = tabulate(s, cubics, vias, self._numbers, tolerances, options["laps"] > 1)
        return Spline(table, options["laps"], options["relative"], self.quaternions is not None, vias)

    def _smoothed_vias(self) -> tuple[np.ndarray, tuple[float, float]]:
        """The via-poses, smoothed and without repeats, and the bounds of the smoothing in metres and radians."""
        count, asked = len(self.positions), self._options["smoothing"]
        vias = np.empty((count, 8))
        vias[:, POSITION], vias[:, VIA] = self.positions, np.arange(count)
        vias[:, QUATERNION] = IDENTITY if self.quaternions is None else continuous(unit(self.quaternions))
        if self._options["laps"] > 1:
            self._close(vias, max(_CLOSED, asked or 0))
        steps = knots.steps(vias)
        if np.ptp(vias[:, POSE] * METRIC, axis=0).max() < RESOLUTION:
            raise self._source.error("a path needs two different poses, but these are all the same")
        vias = vias[np.r_[True, steps > 0]]
        poses, bounds = vias[:, POSE] * METRIC, []
        for part, tolerance, scale in ((POSITION, "position", 1), (QUATERNION, "orientation", TURN)):
            bound = asked
            if bound is None:
                spacing = float(np.median(steps[steps > 0]))
                exact = self._options["interpolation"] == "linear"
                bound = 0.0 if exact else smoothing.unasked_bound(poses, part, spacing)
                if (tunnel := self._options[f"{tolerance}_tolerance"]) is not None:
                    bound = min(bound, scale * tunnel.min() / 2)
            if bound:
                vias[:, part] = smoothing.smooth(poses[:, part], 0.8 * bound, poses) / METRIC[part]
            bounds.append(bound / scale)
        vias[:, QUATERNION] = unit(vias[:, QUATERNION])
        return vias, (bounds[0], bounds[1])

    def _close(self, vias: np.ndarray, slack: float) -> None:
        first, last = vias[0], vias[-1]
        gap, turn = norm(last[POSITION] - first[POSITION]), angle(first[QUATERNION], last[QUATERNION])
        if max(gap, TURN * turn) > slack:
            raise self._source.error(
                f"laps needs a closed path, but this one ends {1e3 * gap:.3g} mm and {np.degrees(turn):.3g}° from "
                "its first pose; repeat the first pose at the end"
            )
        last[POSE] = first[POSE] * knots.seam(vias, True)

    def _array(self, name: str, given: Any, width: int) -> np.ndarray:
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            hint = "; ToolPath.from_file reads a file" if isinstance(given, str | Path) else ""
            raise self._source.error(f"{name} must be rows of {width} numbers{hint}") from None
        if values.ndim != 2 or values.shape[1] != width:
            raise self._source.error(f"{name} must be rows of {width} numbers, not of shape {values.shape}")
        self._refuse(~np.isfinite(values).all(axis=1), f"{name} must be finite numbers")
        values.flags.writeable = False
        return values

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

    def _tolerance(self, name: str, given: Any) -> np.ndarray | None:
        if given is None:
            return None
        try:
            values = np.broadcast_to(np.array(given, dtype=float), len(self.positions))
        except (TypeError, ValueError):
            raise self._source.error(f"{name}_tolerance must be a number, or one for each pose") from None
        most, measure = MOST[name]
        self._refuse(
            ~((values > 0) & (values <= most)), f"{name}_tolerance must be above 0 and at most {most:.3g} {measure}"
        )
        return values

    def _refuse(self, faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            raise InputError(f"{self._source.place(int(faulty.argmax()))}: {cause}")
