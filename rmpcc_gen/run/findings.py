"""What will hold the arm up, and what will stop it, read from a job's rehearsal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from rmpcc_gen.errors import NoPlan
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.path.knots import TURN
from rmpcc_gen.path.quaternions import norm
from rmpcc_gen.path.spline import RADIUS
from rmpcc_gen.planning import guide
from rmpcc_gen.planning.exact import exact_distances
from rmpcc_gen.planning.planner import Planner
from rmpcc_gen.planning.scores import Kind
from rmpcc_gen.planning.slowdowns import TURNING, Asked, Motion, capped_speed, slowdowns
from rmpcc_gen.planning.speeds import asked_times, pieces, ramp_time
from rmpcc_gen.planning.targets import solve
from rmpcc_gen.planning.words import Words, describe_gap
from rmpcc_gen.robot.motion import Frames
from rmpcc_gen.run.preparation import Preparation
from rmpcc_gen.run.rehearsal import Rehearsal
from rmpcc_gen.scenario.scenario import Scenario

# By the first words of a step's cause.
_KINDS = {
    "joint limit": Kind.JOINT,
    "singularity": Kind.SINGULAR,
    "self-collision": Kind.SELF,
    "obstacle": Kind.OBSTACLE,
}
_NEAR = 0.5  # the score below which a barrier that binds is worth a warning
_MOST_STRETCHES = 4  # of each kind
_MOST_CLEARANCES = 5000  # exact distances to moving obstacles
_SLOW_TIP = 0.8  # the share of the speed asked for below which a turn is said to slow the tip


@dataclass(frozen=True)
class Finding:
    fatal: bool
    text: str

    def __str__(self) -> str:
        return f"{'error' if self.fatal else 'warning'}: {self.text}"


def without_solver(scenario: Scenario, config: ControllerConfig) -> Preparation:
    """Where no solver can be generated, a plan on exact geometry stands in for the rehearsal."""
    fixed, geometry = scenario.fixed_obstacles(), scenario.geometry
    words = Words(geometry, config.margins, fixed)
    planner = Planner(words, exact_distances(words), config, **scenario.planning())
    route = planner.route(scenario.path, scenario.start, scenario.tolerance, scenario.free_axis)
    try:
        plan = planner.along(route, scenario.start)
    except NoPlan as refusal:
        zero = np.zeros(1)
        at_start = Rehearsal(zero, zero, scenario.start[None], np.zeros((1, 2)), zero == 0, [""], True, math.inf)
        return Preparation(planner, route, None, at_start, str(refusal))
    s, t = plan._guide[:, guide.S], guide.times(plan._guide, scenario.speed)
    lap = max(t[-1] * route.spline.lap / s[-1], asked_times(route.spline, scenario.speed, scenario.turn_speed)[-1])
    seconds = plan.approach_time + route.spline.laps * lap + 3 * ramp_time(scenario.speed, config.motion)
    rows = plan.approach_time + t, s, plan.postures, np.zeros((len(s), 2)), s < 0, [""] * len(s)
    return Preparation(planner, route, plan, Rehearsal(*rows, False, seconds))


class Findings:
    def __init__(self, scenario: Scenario, config: ControllerConfig, prepared: Preparation) -> None:
        self._job, self._config, self._prepared = scenario, config, prepared
        self._route, self._run, self._planner = prepared.route, prepared.rehearsal, prepared.planner
        self._words = prepared.planner.words

    def findings(self) -> list[Finding]:
        """`sim` and `run` attempt a job in spite of an error: the arm goes as far as it safely can."""
        warnings = [
            *self._job.warnings,
            *self._of_guard(),
            *self._of_speeds(),
            *self._of_barriers(),
            *self._of_moving(),
        ]
        return [*self._of_start(), *(Finding(False, text) for text in warnings), *self._of_end()]

    def _of_guard(self) -> Iterator[str]:
        job = self._job
        given = any(getattr(job.envelope, each.name) for each in fields(job.envelope))
        if not self._config.guard.enabled and (given or any(placed.at(0).max_speed for placed in job.obstacles)):
            yield f"{job.file}: {self._config.name} has no guard, so `envelope` and `max_speed` have no effect"

    def _of_start(self) -> Iterator[Finding]:
        job, plan = self._job, self._prepared.plan
        where = f"{job.file}: start"
        for kind in np.flatnonzero(self._planner.scores.least(job.start[None])[0, : Kind.OBSTACLE] < 0):
            yield Finding(
                False, f"{where}: {self._words.cause(int(kind), job.start)}; the arm starts inside that margin"
            )
        present = {each.label(i): each.at(0) for i, each in enumerate(job.obstacles) if each.since <= 0 < each.until}
        if self._words.gap(job.start, present.values()) < 0:
            touches = job.geometry.clearance(job.start, present.values()) < 0
            yield Finding(touches, f"{where}: {self._words.hit(job.start, present)}")
        first = self._route.targets(np.zeros(1))
        error = first.errors(Frames(self._planner.robot, job.start[None]))
        gap = f"the tool is {describe_gap(*norm(error.reshape(2, 3)))} from the path's first pose"
        if plan and len(plan.approach):
            yield Finding(
                False, f"{where}: {gap}, and the arm takes another posture for the path: {plan._approach_words()}"
            )
        elif first.shares(error)[0] > 1 and job.start_given:
            yield Finding(False, f"{where}: {gap}, and gets a lead-in")

    def _of_speeds(self) -> Iterator[str]:
        job, run, route = self._job, self._run, self._route
        if capped := capped_speed(route.spline, job.speed):
            place, own = route.place(capped[0]), 1e3 * capped[1]
            yield f"{place}: the path asks for {own:.3g} mm/s, but the job's `speed` caps it at {1e3 * job.speed:.3g}"
        turns = list(self._of_turns())
        yield from turns
        rows = np.flatnonzero(~run.joining & (not run.stuck))
        acceleration = job.speed / ramp_time(job.speed, self._config.motion)
        asked = Asked(route.path, route.spline, job.speed, job.turn_speed, acceleration)
        most = self._config.limits.velocity * self._planner.robot.velocity
        motion = Motion(run.t[rows], run.s[rows], run.q[rows], [run.causes[row] for row in rows])
        found = [one for one in slowdowns(asked, motion, most) if not (turns and one.cause == TURNING)]
        for one in sorted(sorted(found, key=lambda one: -one.lost)[:_MOST_STRETCHES]):
            yield f"{route.place(one.start, one.end)}: {one}"
        if len(found) > _MOST_STRETCHES:
            others = len(found) - _MOST_STRETCHES
            yield f"{route.source}: the process also loses its speed in {others:,} other place{'s' * (others > 1)}"

    def _of_turns(self) -> Iterator[str]:
        job, s = self._job, self._route.along
        travel, turn, asked = pieces(self._route.spline, job.speed)
        seconds = np.maximum(travel / asked, turn / job.turn_speed) if job.turn_speed else np.diff(s) / asked
        speeds = travel / seconds.clip(1e-12)
        slowed = (speeds < _SLOW_TIP * asked) & (speeds > 0.02 * asked)  # a turn on the spot is meant to be one
        slowed &= turn / (job.turn_speed or asked / TURN) > _SLOW_TIP * seconds  # by the turn, and not by a corner
        if travel[slowed].sum() > max(0.005, 0.1 * travel.sum()):
            slowest = int(np.where(slowed, speeds / asked, 1).argmin())
            yield (
                f"{self._route.place(*s[np.flatnonzero(slowed)[[0, -1]]])}: the tool turns so much that its tip slows "
                f"to {1e3 * speeds[slowest]:.2g} mm/s, where {1e3 * asked[slowest]:.3g} is asked; `turn_speed: "
                f"{1.05 * (asked * turn / travel.clip(1e-12))[slowed].max():.2g}` would keep its speed"
            )

    def _of_barriers(self) -> Iterator[str]:
        run = self._run
        kinds = np.array([_KINDS.get(cause.partition(":")[0], -1) for cause in run.causes])
        found = []
        for kind in _KINDS.values():
            rows = np.flatnonzero((kinds == kind) & ~run.joining)
            stretches = np.split(rows, np.flatnonzero(np.diff(run.t[rows]) > 0.5) + 1) if len(rows) else []
            for stretch in sorted(stretches, key=len)[-_MOST_STRETCHES:]:
                scores = self._planner.scores.least(run.q[stretch])[:, kind]
                if scores.min() < _NEAR and not (run.stuck and run.t[stretch[-1]] > run.t[-1] - 0.5):
                    found.append((stretch, kind, self._words.cause(kind, run.q[stretch[scores.argmin()]])))
        for stretch, kind, cause in sorted(found, key=lambda each: each[0][0]):
            strayed, allowed = run.errors[stretch].max(axis=0), self._route.targets(run.s[stretch]).tolerances[0]
            remedy = "the arm changes its posture, and may slow"
            if (strayed > np.minimum(allowed / 3, [0.001, 0.002])).any() and self._breaks_margin(stretch, kind):
                remedy = f"the tool must stray {describe_gap(*strayed)} to pass, and may stray {describe_gap(*allowed)}"
            yield f"{self._route.place(*run.s[stretch[[0, -1]]])}: {cause}; {remedy}"

    def _breaks_margin(self, rows: np.ndarray, kind: int) -> bool:
        """Whether the arm would, with its tool put back on the path. If not, the tool only tracked it loosely."""
        q = solve(self._planner.robot, self._route.targets(self._run.s[rows]), self._run.q[rows], 10)[0]
        return bool(self._planner.scores.least(q)[:, kind].min() < 0)

    def _of_moving(self) -> Iterator[str]:
        """Obstacles that move, come or go, against an arm that takes no notice of them."""
        job, run = self._job, self._run
        moving = {placed.label(index): placed for index, placed in enumerate(job.obstacles) if not placed.fixed}
        staying = {label: placed.at(1e9) for label, placed in moving.items() if placed.until == math.inf}
        every = 2 + len(run.t) * len(moving) // _MOST_CLEARANCES
        rows = list(zip(run.t[::every], run.s[::every], run.q[::every], strict=True)) if moving else []
        for t, s, q in rows:
            now = {label: placed.at(t) for label, placed in moving.items() if placed.since <= t < placed.until}
            if self._words.gap(q, now.values()) < 0:
                yield f"{self._route.place(s)}: at about {t:.1f} s, {self._words.hit(q, now)}, unless the arm gives way"
                break
        for _, s, q in rows:
            if self._words.gap(q, staying.values()) < 0:
                yield f"{self._route.place(s)}: {self._words.hit(q, staying)} for good, unless the arm passes first"
                break

    def _of_end(self) -> Iterator[Finding]:
        job, run, route = self._job, self._run, self._route
        if run.stuck:
            stopped = f"{route.place(run.s[-1])}: the arm stops here, for {run.causes[-1] or 'want of progress'}"
            yield Finding(True, self._prepared.obstruction or stopped)
            return
        asked = route.spline.laps * asked_times(route.spline, job.speed, job.turn_speed)[-1]
        radii = route.spline.table[:, RADIUS]
        speeds = np.minimum(job.speed, np.sqrt(job.speed / ramp_time(job.speed, self._config.motion) * radii))
        curves = route.spline.laps * np.sum(2 * np.diff(route.along) / (speeds[:-1] + speeds[1:]))
        if curves > max(1.2 * asked, min(job.timeout, 3 * asked + 3)):
            yield Finding(
                False,
                f"{route.place(route.along[radii.argmin()])}: tight curves, the tightest here, stretch the run from "
                f"{asked:.1f} s to about {run.seconds:.0f} s; `smoothing` or `blend` eases them",
            )
        if run.seconds > job.timeout:
            need = f"{job.path.length:.4g} m at {job.speed:g} m/s takes over {asked:.4g} s"
            if asked <= job.timeout:
                need = f"the job takes about {run.seconds:.4g} s"
                need = need if math.isfinite(run.seconds) else "the arm takes longer than that to reach the path"
            yield Finding(True, f"{job.file}: timeout: is {job.timeout:g} s, but {need}")
