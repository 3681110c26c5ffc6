"""The tool's true motion against its path, its tolerance and its envelope, row by row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rmpcc_gen.path.quaternions import norm
from rmpcc_gen.path.spline import TOLERANCES, S, Spline
from rmpcc_gen.report.nearest import lead_in_errors, path_errors, places_on, turns
from rmpcc_gen.scenario.envelope import Envelope

NEAR, NEAR_ANGLE = 0.002, 0.01  # metres and radians from a pose that count as being at it
AROUND = np.linspace(-0.6, 0.6, 1201)  # metres from the controller's `s`, in which a point of the path is sought
MOST_SOUGHT = 2000  # rows
APPROACH_SPEED = 0.25  # m/s: the most on a planned approach


class Reference(NamedTuple):
    """What the tool was to follow."""

    spline: Spline  # in the base's frame, with an orientation
    speed: float
    tolerance: tuple[float | None, float | None]  # the job's own
    plain: tuple[float, float]  # that of a job which gives none
    free_axis: bool
    envelope: Envelope
    approach: Spline | None = None  # the planned way to the path's start; without one, that way is straight
    move: bool = False  # the spline is a free move's, and the controller's `s` does not count along it


class Use(NamedTuple):
    """The row that comes nearest one limit of the envelope."""

    value: float
    limit: float
    row: int


class Excursion(NamedTuple):
    on_path: np.ndarray  # False on a move and on the way to the path's start, where the errors are from that way
    s: np.ndarray  # of the nearest point of the path
    contour: np.ndarray
    angle: np.ndarray
    tolerances: tuple[np.ndarray, np.ndarray]
    speed: np.ndarray
    top_speed: np.ndarray  # that the envelope allows
    acceleration: np.ndarray
    deviations: np.ndarray  # four rows: the distance and the angle that the envelope bounds, and its limits on them

    @property
    def uses(self) -> dict[str, Use]:
        """By the envelope's keys."""
        distance, angle, most_distance, most_angle = self.deviations
        return {
            "speed": _use(self.speed, self.top_speed),
            "distance": _use(distance, most_distance),
            "angle": _use(angle, most_angle),
        }

    def left_tolerance(self) -> bool:
        outside = (self.contour > self.tolerances[0]) | (self.angle > self.tolerances[1])
        return bool(outside[self.on_path].any())


def rate(values: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Backward differences of an arm that starts at rest, so that a jump in the first command counts."""
    rates = np.zeros(values.shape)
    np.subtract(values[1:], values[:-1], out=rates[1:])
    rates[1:] /= np.diff(t)[:, None]
    return rates


def excursion(
    reference: Reference, t: np.ndarray, positions: np.ndarray, quaternions: np.ndarray, s: np.ndarray
) -> Excursion:
    """`s` is the controller's."""
    first = reference.spline.poses(np.zeros(()))
    if reference.move and not reference.approach and reference.spline.lap > 0:
        s = places_on(reference.spline, positions, quaternions, reference.free_axis)
    lead_in = _lead_in(reference, first, positions, quaternions, s)
    nearest, errors, measures = np.zeros(len(s)), np.empty((2, len(s))), np.empty((4, len(s)))
    before, after = slice(lead_in), slice(lead_in, None)
    nearest[after], errors[:, after], measures[:, after] = _along(
        reference, positions[after], quaternions[after], s[after]
    )
    top_speed = np.full(len(s), reference.envelope._top_speed(reference.speed))
    if lead_in and reference.approach:
        places = places_on(reference.approach, positions[before], quaternions[before], reference.free_axis)
        _, errors[:, before], measures[:, before] = _along(
            reference._replace(spline=reference.approach), positions[before], quaternions[before], places
        )
        top_speed[before] = min(reference.envelope.speed or np.inf, APPROACH_SPEED)
    elif lead_in:
        errors[:, before] = lead_in_errors(first, positions[before], quaternions[before], reference.free_axis)
        measures[:, before] = [*errors[:, before], *_limits(reference, nearest[before])]
    tolerances = _tolerance(reference, nearest, 0), _tolerance(reference, nearest, 1)
    speed, acceleration = tool_motion(positions, t)
    on_path = (np.arange(len(s)) >= lead_in) & (not reference.move)
    return Excursion(on_path, nearest, errors[0], errors[1], tolerances, speed, top_speed, acceleration, measures)


def _along(
    reference: Reference, positions: np.ndarray, quaternions: np.ndarray, s: np.ndarray
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The nearest points of the reference's spline, the two errors from them, and the rows of `_enclosing`."""
    nearest, contour, angle = path_errors(reference.spline, positions, quaternions, s, reference.free_axis)
    measures = np.array([contour, angle, *_limits(reference, nearest)])
    for row in np.flatnonzero((measures[:2] > measures[2:]).any(axis=0))[:MOST_SOUGHT]:
        measures[:, row] = _enclosing(reference, positions[row], quaternions[row], s[row], measures[:, row])
    return nearest, (contour, angle), measures


def tool_motion(positions: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its speed and its acceleration."""
    velocity = rate(positions, t)
    return norm(velocity), norm(rate(velocity, t))


def _limits(reference: Reference, s: np.ndarray) -> list[np.ndarray]:
    limits = reference.envelope._deviations(_tolerance(reference, s, 0), _tolerance(reference, s, 1))
    return [np.broadcast_to(limit, s.shape) for limit in limits]


def _enclosing(
    reference: Reference, position: np.ndarray, quaternion: np.ndarray, s: float, nearest: np.ndarray
) -> np.ndarray:
    """The distance, the angle and their limits at a point of the path whose envelope has the tool, or else `nearest`.

    Where the path curls, its nearest point can jump to a stretch with quite another orientation.
    """
    points, orientations = reference.spline.poses(s + AROUND)
    angles = norm(turns(orientations, np.broadcast_to(quaternion, orientations.shape), reference.free_axis))
    measures = np.array([norm(points - position), angles, *_limits(reference, s + AROUND)])
    shares = (measures[:2] / measures[2:]).max(axis=0)
    return measures[:, shares.argmin()] if shares.min() <= 1 else nearest


def _use(values: np.ndarray, limits: np.ndarray) -> Use:
    row = int((values / limits).argmax())
    return Use(float(values[row]), float(limits[row]), row)


def _tolerance(reference: Reference, s: np.ndarray, kind: int) -> np.ndarray:
    own, job = reference.spline.table[:, TOLERANCES.start + kind], reference.tolerance[kind]
    if not own.any():
        return np.full(len(s), job or reference.plain[kind])
    return np.interp(reference.spline.on_lap(s), reference.spline.table[:, S], own).clip(max=job or np.inf)


def _lead_in(
    reference: Reference,
    first: tuple[np.ndarray, np.ndarray],
    positions: np.ndarray,
    quaternions: np.ndarray,
    s: np.ndarray,
) -> int:
    """A tool that starts away from the path is held to it from the row at which the controller sets off along it."""
    if reference.move:
        return len(s) if reference.approach else 0
    turn = norm(turns(first[1][None], quaternions[:1], reference.free_axis))[0]
    if not reference.approach and norm(positions[0] - first[0]) < NEAR and turn < NEAR_ANGLE:
        return 0
    under_way = s > min(1e-4, reference.spline.lap / 10)
    return int(np.argmax(under_way)) if under_way.any() else len(s) - 1
