"""One depth sensor through time: frames go in on one thread, and the loop asks for obstacles on another."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.obstacles import PointCloud
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.scenario.cameras import Sensing
from rmpcc_gen.sensing.depth import cells, depth_filter, empty_cell
from rmpcc_gen.sensing.depth.cells import Cells
from rmpcc_gen.sensing.depth.depth_filter import Frame
from rmpcc_gen.sensing.depth.empty_cell import EmptyCell
from rmpcc_gen.sensing.depth.self_filter import SelfFilter

CELL = 0.01  # metres, to which a frame is thinned
LEAST_CELLS = 8  # of those; a smaller group is a speck
SIGMAS = 3
LEAST_TOLERANCE = 0.01  # metres from a recorded point within which a point is taken for it
LEAST_VALID = 0.1  # the share of a frame's pixels that must have a depth
LEAST_CLEAR = 0.5  # the share of the recorded view that must be unobstructed
AHEAD = 0.02  # seconds by which an exposure may be later than the newest joint positions
POSTURES = 2000  # that are remembered
REACTION = 0.2  # seconds allowed for an arm's delay and lag
_BLIND = f"blind: under {LEAST_VALID:.0%} of its pixels have a depth"


class _Sighting(NamedTuple):
    t: float
    cloud: PointCloud
    doubt: str = ""


class Sensor:
    """Times are seconds on any one clock."""

    def __init__(self, geometry: Geometry, settings: Sensing, name: str) -> None:
        self.name = name
        self._settings = settings
        self._self_filter = SelfFilter(geometry, settings.skin + SIGMAS * settings.noise)
        self._tolerance = max(SIGMAS * settings.noise, LEAST_TOLERANCE)
        self.reach = _reach(geometry, settings)
        self.hidden = max(self._self_filter.hidden, self._tolerance + cells.radius_of(empty_cell.CELL))
        self._postures: deque[tuple[float, np.ndarray]] = deque(maxlen=POSTURES)
        self._recording = Cells(empty_cell.CELL)
        self._recorded_valid: list[int] = []
        self._known: Cells | None = None
        self._fixed: tuple[PointCloud, ...] = ()
        self._usual_valid = 0.0
        self._refusal = ""
        self._last = _Sighting(-math.inf, self._cloud(np.zeros((0, 3))))
        depth_filter.library()  # compiled now, and not at the first frame

    def record(self, frame: Frame, q: np.ndarray) -> None:
        """Add a frame to the recording of the empty cell."""
        points, valid = self._filtered(frame, q, None)
        if valid <= LEAST_VALID * frame.pixels:
            raise InputError(f"{self.name}: {_BLIND}")
        self._recording.add(points[_thinned(points).hold(points)])
        self._recorded_valid.append(valid)

    def recorded(self) -> EmptyCell:
        if not self._recorded_valid:
            raise InputError(f"{self.name}: no frame of the empty cell has been recorded")
        return EmptyCell(self._recording.centres(), float(np.median(self._recorded_valid)))

    def use(self, cell: EmptyCell) -> None:
        """From now on, this is what is fixed."""
        known = Cells(empty_cell.CELL)
        known.add(cell.points, self._tolerance)
        name = f"{self.name}: the fixed cell"
        self._fixed = (PointCloud(cell.points, known.radius, uncertainty=self._settings.noise, name=name),)
        self._usual_valid = cell.valid
        self._known = known

    def take(self, frame: Frame, t: float, recording: bool = False) -> None:
        """`t` is the time of its exposure. A frame that cannot be placed in time is passed over."""
        q = self._posture(t)
        if q is None or t <= self._last.t:
            self.refuse("its frames' times are not those of the joints" if q is None else "its frames' times go back")
            return
        if recording:
            self.record(frame, q)
        self._last = self._last._replace(t=t) if recording else self._sighting(frame, t, q)
        self._refusal = ""

    def _sighting(self, frame: Frame, t: float, q: np.ndarray) -> _Sighting:
        points, valid = self._filtered(frame, q, self._known)
        doubt = ""
        if valid <= LEAST_VALID * frame.pixels:
            doubt = _BLIND
        elif self._known is not None and valid - len(points) < LEAST_CLEAR * self._usual_valid:
            doubt = f"blind: it sees under {LEAST_CLEAR:.0%} of the recorded cell, so it is covered or has been moved"
        return _Sighting(t, self._cloud(_thinned(points).centres()), doubt)

    def refuse(self, reason: str) -> None:
        """Why a frame was not taken. It is told if the silence lasts."""
        self._refusal = reason

    def _posture(self, t: float) -> np.ndarray | None:
        """Between those that `look` was given. None if `t` is outside them."""
        postures = self._postures.copy()
        if not postures or not postures[0][0] <= t <= postures[-1][0] + AHEAD:
            return None
        index = min(bisect_left(postures, t, key=itemgetter(0)), len(postures) - 1)
        later, after = postures[index]
        if later <= t:
            return after
        earlier, before = postures[index - 1]
        return before + (t - earlier) / (later - earlier) * (after - before)

    def look(self, t: float, q: np.ndarray) -> View:
        """Call it once a period, with the joints as they are at `t`."""
        if self._postures and t < self._postures[-1][0]:  # the clock has been set back, so no age is known
            self._postures.clear()
            self._last = self._last._replace(t=-math.inf)
        if np.isfinite(q).all():
            self._postures.append((t, q))
        seen, cloud, doubt = self._last
        if not -AHEAD <= t - seen <= self._settings.timeout:
            doubt = self._refusal or f"silent: no frame of the last {self._settings.timeout:g} s has come"
        if math.isfinite(t - seen):
            cloud = replace(cloud, age=max(t - seen, 0.0))
        return View([*self._fixed, cloud], doubt and f"camera: {self.name}: {doubt}")

    def _filtered(self, frame: Frame, q: np.ndarray, known: Cells | None) -> depth_filter.Filtered:
        try:
            return depth_filter.filtered(frame, self._self_filter, q, known, self.reach, self._settings.skin)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _cloud(self, points: np.ndarray) -> PointCloud:
        """What the filters hide of a thing is within `hidden` of what is left of it."""
        settings = self._settings
        radius = cells.radius_of(CELL) + self.hidden
        name = f"{self.name}: what has come in"
        return PointCloud(points, radius, uncertainty=settings.noise, max_speed=settings.max_speed, name=name)


def _thinned(points: np.ndarray) -> Cells:
    found = Cells(CELL)
    found.add(points)
    found.drop_specks(LEAST_CELLS)
    return found


def _reach(geometry: Geometry, settings: Sensing) -> float:
    """How far from the base a thing can be, and still meet the arm before the arm can stop for it."""
    robot = geometry.robot
    offsets = [np.linalg.norm(robot.model.jointPlacements[joint + 1].translation) for joint in range(robot.n)]
    slides = robot.prismatic * np.maximum(np.abs(robot.lower), np.abs(robot.upper))
    joints = np.cumsum([0, *(offsets + slides)])
    arm = max(joints[part.joint] + np.linalg.norm(np.vstack(part.hulls), axis=1).max() for part in geometry.parts)
    stop = 2 * float((robot.velocity / robot.acceleration).max()) + REACTION
    return min(float(arm) + (settings.max_speed or 1.0) * (settings.timeout + stop), 50.0)
