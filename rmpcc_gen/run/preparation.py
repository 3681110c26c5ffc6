"""Deciding how a job is attempted: directly from its start, or by a plan."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rmpcc_gen.errors import NoPlan
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.path.knots import TURN
from rmpcc_gen.path.quaternions import norm
from rmpcc_gen.planning.plan import Plan
from rmpcc_gen.planning.planner import Planner
from rmpcc_gen.planning.route import Route
from rmpcc_gen.planning.speeds import asked_times, ramp_time
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.run.rehearsal import Rehearsal, rehearse
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.job import LEAD_IN_SPEED
from rmpcc_gen.runtime.planner import planner_of
from rmpcc_gen.scenario.scenario import Scenario

SLOW = 1.05  # times what the job's speeds would take, from which a plan is sought
# A plan is taken if it needs less than this share of the direct attempt's time. One that changes the posture must
# save more, since nobody expects that of an arm that could do without.
WORTH_A_PLAN, WORTH_AN_APPROACH = 0.97, 0.75
_SAME_POSTURE = 0.3  # radians from where a lead-in ends, within which an approach only takes its place
_BEFORE_END = 0.95  # the share of the path over which the time is compared
_SPEED_ERROR, _UNSTEADY = 0.04, 0.02  # a process's speed may be out by more than the first for the second of its time


class Preparation(NamedTuple):
    planner: Planner
    route: Route
    plan: Plan | None
    rehearsal: Rehearsal  # of what will be attempted, among the fixed obstacles
    obstruction: str = ""  # why there is no plan, if one was sought


def prepare(scenario: Scenario, controller: Controller) -> Preparation:
    """For a scenario that has passed `check_input`. Obstacles that move, come or go play no part."""
    fixed = scenario.fixed_obstacles()
    obstacles = list(fixed.values())
    planner = planner_of(controller, scenario.geometry, fixed, **scenario.planning())
    route = planner.route(scenario.path, scenario.start, scenario.tolerance, scenario.free_axis)
    direct = rehearse(scenario, controller, None, lambda t: obstacles)
    unplanned = Preparation(planner, route, None, direct)
    if not (scenario.plan and can_plan(controller.config)) or _will_do(scenario, unplanned, controller.config):
        return unplanned
    try:
        plan = planner.along(route, scenario.start)
    except NoPlan as refusal:
        return unplanned._replace(obstruction=str(refusal))
    planned = rehearse(scenario, controller, plan, lambda t: obstacles)
    worth = WORTH_AN_APPROACH if _changes_posture(plan, direct) else WORTH_A_PLAN
    only_a_plan_keeps_the_torques = scenario.robot.payload and not len(plan.approach) and not planned.stuck
    steadier = (
        not planned.stuck and _unsteady(scenario, route, direct) - _unsteady(scenario, route, planned) > _UNSTEADY
    )
    if planned.seconds < worth * direct.seconds or only_a_plan_keeps_the_torques or steadier:
        return Preparation(planner, route, plan, planned)
    return unplanned


def can_plan(config: ControllerConfig) -> bool:
    """The paper's controllers stay as the paper has them."""
    return config.guard.enabled and config.motion.spline == "smooth" and not config.motion.timed


def _changes_posture(plan: Plan, direct: Rehearsal) -> bool:
    joined = int(direct.joining.argmin())  # the first row on the path, and 0 if there is no lead-in or it never ends
    as_lead_in = joined > 0 and np.abs(plan.postures[0] - direct.q[joined]).max() < _SAME_POSTURE
    return len(plan.approach) > 0 and not as_lead_in


def _will_do(scenario: Scenario, direct: Preparation, config: ControllerConfig) -> bool:
    route, run = direct.route, direct.rehearsal
    if math.isinf(run.seconds) or scenario.robot.payload or _unsteady(scenario, route, run) > _UNSTEADY:
        return False
    error = route.targets(np.zeros(1)).errors(Frames(direct.planner.robot, scenario.start[None]))
    lead_in = float((norm(error.reshape(2, 3)) * [1, TURN]).max()) / min(scenario.speed, LEAD_IN_SPEED)
    row = int(np.argmax(run.s >= _BEFORE_END * run.s[-1]))
    asked = _asked_at(scenario, route, run.s[row])
    ramp = ramp_time(scenario.speed, config.motion)
    return bool(run.t[row] < SLOW * (asked + ramp) + (lead_in + 3 * ramp) * run.joining.any())


def _unsteady(scenario: Scenario, route: Route, run: Rehearsal) -> float:
    """The share of a process's time in which the tool is not at the speed asked for. Other jobs have none."""
    if route.spline.process is None and not scenario.turn_speed:
        return 0.0
    shares = np.diff(_asked_at(scenario, route, run.s[~run.joining])) / np.diff(run.t[~run.joining])
    return float(np.mean(np.abs(shares - 1) > _SPEED_ERROR)) if len(shares) else 0.0


def _asked_at(scenario: Scenario, route: Route, s: np.ndarray) -> np.ndarray:
    """The time at which the job's own speeds reach `s`, on any lap."""
    times = asked_times(route.spline, scenario.speed, scenario.turn_speed)
    laps, rest = np.divmod(s, route.spline.lap)
    return laps * times[-1] + np.interp(rest, route.along, times)
