"""A run row by row on exact geometry, worked out from its joint positions and never from the controller's opinion."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.progress import progress
from rmpcc_gen.report.batches import batches
from rmpcc_gen.report.contacts import Contact, find_contacts
from rmpcc_gen.report.distances import Distances, believable
from rmpcc_gen.report.excursion import Excursion
from rmpcc_gen.report.held import held_scores
from rmpcc_gen.report.passes import whole_excursion
from rmpcc_gen.report.run_cache import once_per_run
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.run.folder import EVENTS
from rmpcc_gen.run.history import USUAL
from rmpcc_gen.run.reading import Run
from rmpcc_gen.runtime.step import Step

_STEP_COLUMNS = [name for name in Step._fields if name not in ("dq", "packed_pose")]
_COLUMNS = (*_STEP_COLUMNS, "time_step", "self_distance_estimate", "clearance_estimate", "late")
_MOVING_FINGERS = 5  # rows, for no more of which they keep a width
_SETTINGS = (
    "period",
    "plant.name",
    "scenario.start",
    "controller.name",
    "controller.margins",
    "controller.tunnel",
)


@dataclass(frozen=True)
class Trace:
    """Arrays with one entry a row, in metres, radians and seconds."""

    robot: Robot
    geometry: Geometry
    t: np.ndarray
    q: np.ndarray
    positions: np.ndarray  # of the tool
    quaternions: np.ndarray
    tool: Excursion
    manipulability: np.ndarray
    self_distance: np.ndarray
    clearance: np.ndarray  # infinite with no obstacle
    tightest: np.ndarray  # two rows: the clearance from the obstacle with the least to spare, and its margin
    contacts: list[Contact]


def held_postures(run: Run) -> np.ndarray:
    """The log's joint positions. A failed reading repeats the last good one."""
    good = np.isfinite(run.q).all(axis=1)
    if len(run.t) < 2 or not good.any():
        raise InputError(f"{run.folder}: the log holds no motion to show (outcome {run.outcome}: {run.cause})")
    if not (forward := np.diff(run.t) > 0).all():
        raise InputError(f"{run.folder}: log.csv, row {np.argmin(forward) + 2}: t does not increase")
    if good.all():
        return run.q
    return run.q[np.maximum.accumulate(np.where(good, np.arange(len(good)), np.argmax(good)))]


def _check_whole(run: Run) -> None:
    for name in _COLUMNS:
        if name not in run.log:
            raise InputError(f"{run.folder}: log.csv, line 1: the column `{name}` is missing")
    has_events = (run.folder / EVENTS).exists()  # which give each course its own speed
    for name in _SETTINGS if has_events else (*_SETTINGS, "scenario.speed"):
        values = run.settings
        for key in name.split("."):
            if not isinstance(values, dict) or key not in values:
                raise InputError(f"{run.folder}: run.json: `{name}` is missing")
            values = values[key]


@once_per_run
def trace(run: Run) -> Trace:
    _check_whole(run)
    q = held_postures(run)
    geometry = run.geometry
    robot = geometry.robot
    if q.shape[1] != robot.n:
        raise InputError(f"{run.folder}: the log has {q.shape[1]} joints, but its robot has {robot.n}")
    at_width = cache(lambda width: Distances(geometry.with_grip(Grip(width)), q))
    spans = [(range(len(q))[rows], at_width(_width(rows, grip))) for rows, grip in run.grips]
    positions, quaternions = np.empty((len(q), 3)), np.empty((len(q), 4))
    manipulability, self_distance = np.empty((2, len(q)))
    margins = run.truth.margins or [USUAL]
    clearances = np.empty((len(margins), len(q)))
    with progress("scoring the run") as advance:
        for batch, distances in ((batch, distances) for rows, distances in spans for batch in batches(rows)):
            frames = Frames(robot, q[batch])
            positions[batch] = frames.tool_positions()
            quaternions[batch] = frames.tool_quaternions()
            manipulability[batch] = frames.manipulability()
            self_distance[batch] = distances.self_distances(batch, frames)
            clearances[:, batch] = distances.clearances(run.truth, batch, frames, margins)
            advance(batch.stop / len(q))
        tool = whole_excursion(run, positions, quaternions)
        clearance = clearances.min(axis=0)
        touching = np.minimum(self_distance, clearance) <= 0
        held = held_scores(run, q)
        contacts = sorted([*_contacts(run, q, spans, touching), *held.contacts], key=lambda contact: contact.start)
    usual = run.settings["controller"]["margins"]["obstacle"]
    kept_margins = [np.full(len(q), usual if each == USUAL else each) for each in margins]
    tightest = _tightest(np.vstack([clearances, held.clearance]), np.vstack([*kept_margins, held.margin]))
    clearance, self_distance = np.minimum(clearance, held.clearance), np.minimum(self_distance, held.self_distance)
    return Trace(
        robot,
        geometry,
        run.t,
        q,
        positions,
        quaternions,
        tool,
        manipulability,
        self_distance,
        clearance,
        tightest,
        contacts,
    )


def _width(rows: slice, grip: Grip) -> float | None:
    """That of moving fingers is taken to the millimetre, so that few models are needed."""
    return grip.width if grip.width is None or rows.stop - rows.start > _MOVING_FINGERS else round(grip.width, 3)


def _contacts(run: Run, q: np.ndarray, spans: list[tuple[range, Distances]], touching: np.ndarray) -> Iterator[Contact]:
    for rows, distances in spans:
        if touching[rows].any():
            near = ((row, distances.near(run.truth, row)) for row in rows if touching[row])
            yield from find_contacts(distances.geometry, run.t, q, near, believable(run.truth[0]))


def _tightest(clearances: np.ndarray, margins: np.ndarray) -> np.ndarray:
    chosen = (clearances - margins).argmin(axis=0), np.arange(clearances.shape[1])
    return np.array([clearances[chosen], margins[chosen]])


def guarded(run: Run) -> bool:
    """Whether the run's controller had a guard, and so an envelope."""
    return bool(run.settings["controller"].get("guard", {}).get("enabled"))


def graver_contacts(run: Run) -> list[Contact]:
    """All but the touches that kept the promise."""
    contact_speed = run.settings["controller"].get("shield", {}).get("contact_speed", 0.0)
    return [contact for contact in trace(run).contacts if not contact.kept_promise(contact_speed)]
