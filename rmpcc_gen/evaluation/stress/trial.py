"""One controller on one job: the motion of `rmpcc sim --plant mujoco`, with no log, and its score."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pinocchio as pin

from rmpcc_gen.evaluation.stress.jobs import Job
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.plants.mujoco import MujocoPlant
from rmpcc_gen.report.contacts import AT_REST, Contact, find_contacts
from rmpcc_gen.report.excursion import NEAR, NEAR_ANGLE, Reference, excursion
from rmpcc_gen.report.metrics import joint_limits
from rmpcc_gen.report.sampled_distance import arm_travel, below, least, track_travel
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.run.loop import Loop
from rmpcc_gen.run.memory import MemoryLog
from rmpcc_gen.run.runner import DWELL
from rmpcc_gen.runtime.step import Status, Step
from rmpcc_gen.scenario.scenario import Scenario

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller

WATCHED = 0.002  # metres beyond its margin up to which a distance is measured
RESTING_STRIDE = 8  # rows between the looks at an arm that is at rest; less than a contact's GAP
STILL, STILL_FOR = 0.002, 2.0  # radians and seconds: a blocked arm that moves less, with nothing else moving, is stuck
FAILURES = {
    "envelope": "Envelope breached",
    "joint_limit": "Joint limit broken",
    "self_contact": "Contact with itself",
    "fixed_contact": "Contact with a fixed obstacle",
    "contact": "Contact with any obstacle",
    "contact_moving": "  with the link moving",
    "contact_at_rest": "  only at rest",
    "obstacle_margin": "Inside the obstacle margin",
    "self_margin": "Inside the self-collision margin",
    "singularity_margin": "Below the least manipulability",
    "assumption": "An assumption was taken to fail",
    "solver": "Solver failed",
    "not_arrived": "Did not arrive on a free path",
}


class Drive(NamedTuple):
    t: np.ndarray
    q: np.ndarray  # true
    steps: list[Step]
    obstacles: list[Sequence[Obstacle]]  # true


class Score(NamedTuple):
    """Distances stop at `WATCHED` beyond their margin."""

    failures: dict[str, str]  # by a key of FAILURES, what happened and when
    arrived: bool
    left_tolerance: bool
    seconds: float
    steps: int
    clearance: float
    self_distance: float
    manipulability: float


def drive(
    job: Job,
    scenario: Scenario,
    controller: Controller,
    geometry: Geometry,
    view_at: Callable[[float], View],
) -> Drive:
    """`view_at` is the scenario's, which controllers may share through a cache."""
    period = controller.period
    plant = MujocoPlant(geometry.robot, scenario.start, period, job.delay, job.noise)
    controller.reset()
    controller.configure(delay=plant.delay, lag=plant.lag)
    controller.follow(scenario.path, *scenario.terms())
    log = MemoryLog()
    loop = Loop(controller, plant, view_at, log, geometry.robot.acceleration)
    travelling, window = 0.0, round(STILL_FOR / period)
    for row in range(round(scenario.timeout / period) + 1):
        status, t = loop.period().status, row * period
        if status != Status.ARRIVED:
            travelling = t
        if t - travelling > DWELL - period / 2:
            break
        settled = status == Status.BLOCKED and t > job.calm + STILL_FOR and row % 20 == 0
        if settled and np.ptp(log.q[-window:], axis=0).max() < STILL:
            break
    return Drive(np.array(log.t), np.array(log.q), log.steps, log.obstacles)


def score(job: Job, scenario: Scenario, controller: Controller, geometry: Geometry, run: Drive) -> Score:
    robot, config, (t, q, steps, obstacles) = geometry.robot, controller.config, run
    margins, frames = config.margins, Frames(robot, q)
    failures = {}

    def when(row: int) -> str:
        return f"at {t[row]:.2f} s ({steps[row].mode}{', ' if steps[row].cause else ''}{steps[row].cause})"

    @cache
    def clearance_at(row: int) -> float:
        return geometry.clearance(q[row], obstacles[row])

    @cache
    def self_distance_at(row: int) -> float:
        return geometry.self_distance(q[row])

    travel = arm_travel(geometry, frames)
    closing = travel + _obstacle_travel(scenario, t)
    clearance = least(clearance_at, closing, margins.obstacle + WATCHED)
    self_distance = least(self_distance_at, 2 * travel, margins.self_collision + WATCHED)
    touching: set[int] = set()
    for (value, row), margin, breach, distance_at, way in (
        (clearance, margins.obstacle, "obstacle_margin", clearance_at, closing),
        (self_distance, margins.self_collision, "self_margin", self_distance_at, 2 * travel),
    ):
        if value <= 0:
            touching |= {row, *_touching_rows(distance_at, way, np.diff(travel) / np.diff(t))}
        elif value < margin:
            failures[breach] = f"{1e3 * value:.1f} mm {when(row)}"
    near = ((row, dict(enumerate(obstacles[row]))) for row in sorted(touching))
    failures |= _of_contacts(find_contacts(geometry, t, q, near, obstacles[0]), config.shield.contact_speed)

    s = np.array([step.s for step in steps])
    tool = excursion(_reference(scenario, config), t, frames.tool_positions(), frames.tool_quaternions(), s)
    for name, use in tool.uses.items():
        if use.value > use.limit:
            failures["envelope"] = f"{name} {use.value:.4f}, against {use.limit:.4f}, {when(use.row)}"
    manipulability = frames.manipulability()
    if manipulability.min() < margins.singularity:
        failures["singularity_margin"] = f"{manipulability.min():.4f} {when(int(manipulability.argmin()))}"
    if broken := _broken_limits(robot, run, controller.period):
        failures["joint_limit"] = broken
    for kind in ("solver", "assumption"):
        if failed := [row for row, step in enumerate(steps) if step.cause.startswith(kind)]:
            failures[kind] = f"{len(failed)} steps, the first {when(failed[0])}"
    arrived = steps[-1].status == Status.ARRIVED and _at_end(scenario, robot.tool_pose(q[-1]))
    if job.free and not arrived:
        failures["not_arrived"] = f"{steps[-1].s / scenario.path.length:.0%} of the way {when(-1)}"
    distances = clearance[0], self_distance[0], float(manipulability.min())
    return Score(failures, arrived, tool.left_tolerance(), float(t[-1]), len(t), *distances)


def _touching_rows(distance_at: Callable[[int], float], closing: np.ndarray, speeds: np.ndarray) -> list[int]:
    """`speeds` bound the links' on the way to each row after the first. While all are at rest, few rows are tried."""
    moving = np.r_[False, speeds > AT_REST]
    rows = np.flatnonzero(moving | np.roll(moving, -1) | (np.arange(len(moving)) % RESTING_STRIDE == 0)).tolist()
    return [rows[index] for _, index in below(lambda index: distance_at(rows[index]), closing[rows], 0)]


def _obstacle_travel(scenario: Scenario, t: np.ndarray) -> np.ndarray:
    moved = np.zeros(len(t) - 1)
    for track in (track for placed in scenario.obstacles for track in placed.tracks):
        moved = np.maximum(moved, np.diff(np.interp(t, track.times, track_travel(track.points))))
    return np.r_[0.0, moved.cumsum()]


def _reference(scenario: Scenario, config: ControllerConfig) -> Reference:
    given, plain = scenario.tolerance or Tolerance(), (config.tunnel.position, config.tunnel.orientation)
    tolerance = given.position, given.orientation
    return Reference(scenario.path.spline(), scenario.speed, tolerance, plain, scenario.free_axis, scenario.envelope)


def _of_contacts(contacts: list[Contact], contact_speed: float) -> dict[str, str]:
    """Under the promise a link must be slow throughout. Otherwise it may draw back from what has come to rest on it."""
    failures = {f"{one.kind}_contact": str(one) for one in contacts[::-1] if one.kind in ("self", "fixed")}
    if others := [one for one in contacts if one.kind != "self"]:
        moving = [
            one
            for one in others
            if (not one.kept_promise(contact_speed) if one.kind == "marked" else one.first_speed > AT_REST)
        ]
        failures["contact"] = failures["contact_moving" if moving else "contact_at_rest"] = str((moving or others)[0])
    return failures


def _broken_limits(robot: Robot, run: Drive, period: float) -> str:
    commands = np.array([np.zeros(robot.n), *(step.dq for step in run.steps)])
    limits = joint_limits(robot, run.t, run.q)
    shares = {
        "speed": limits["joint_velocity_share"],
        "acceleration": limits["joint_acceleration_share"],
        "commanded speed": np.abs(commands / robot.velocity).max(),
        "commanded acceleration": np.abs(np.diff(commands, axis=0) / period / robot.acceleration).max(),
    }
    broken = [f"{name} at {share:.0%}" for name, share in shares.items() if not share <= 1]
    if excess := limits["joint_range_excess_rad"]:
        broken.append(f"{1e3 * excess:.1f} mrad out of range")
    return ", ".join(broken)


def _at_end(scenario: Scenario, tool: pin.SE3) -> bool:
    """The controller's word is not enough."""
    positions, quaternions = scenario.path.poses(np.array([scenario.path.length]))
    turn = pin.Quaternion(quaternions[0]).matrix().T @ tool.rotation
    angle = np.arccos(min(turn[2, 2], 1.0)) if scenario.free_axis else np.linalg.norm(pin.log3(turn))
    given = scenario.tolerance
    near, near_angle = (given and given.position) or 0.0, (given and given.orientation) or 0.0
    distance = np.linalg.norm(tool.translation - positions[0])
    return bool(distance < max(NEAR, near) and angle < max(NEAR_ANGLE, near_angle))
