"""A walk along a job's path on exact geometry, to find what will hold the arm up and what will stop it.

The arm is moved from pose to pose, using its spare motion to keep clear. Where a margin is still broken, an optimiser
looks for the smallest departure from the path that keeps every margin. If that is inside the tunnel, the barriers only
have work to do.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pinocchio as pin
from scipy.optimize import minimize

from rmpcc_gen.job import reach
from rmpcc_gen.job.check import looks_like_millimetres
from rmpcc_gen.job.reach import Goal
from rmpcc_gen.job.route import Route
from rmpcc_gen.job.scenario import Scenario
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.ocp.settings import ControllerConfig
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

SPACING = 0.01  # metres between poses, unless that would make more than MOST_POSES
MOST_POSES = 1200
_MOST_LAPS = 3  # enough for a wrist that winds up to meet its limit
_MOST_STRETCHES = 4  # of each kind
_DOUBT = 1.25  # tunnels; the controller's posture is not quite the walk's
_JOINT, _SINGULAR, _SELF, _OBSTACLE, _REACH = range(5)
_COMFORT = np.array([0.3, 0.03, 0.05, 0.05])  # above each margin, from where spare motion is used
_NEAR = 0.1  # of the comfort: worth a warning


@dataclass(frozen=True)
class Finding:
    fatal: bool
    text: str

    def __str__(self) -> str:
        return f"{'error' if self.fatal else 'warning'}: {self.text}"


class Survey:
    """Of a scenario that has passed `check_input`."""

    def __init__(self, scenario: Scenario, controller: ControllerConfig) -> None:
        self._job, self._robot = scenario, Robot(scenario.robot)
        self._geometry, self._route = Geometry(self._robot), Route(scenario, self._robot, controller.tunnel)
        margins = controller.margins
        self._margins = np.array([margins.joint, margins.singularity, margins.self_collision, margins.obstacle])
        self._fixed = [placed.at(0) for placed in scenario.obstacles if placed.fixed]
        self._widths = margins.sigmas * np.array([obstacle.uncertainty for obstacle in self._fixed])
        length = self._route.spline.lap * min(self._route.spline.laps, _MOST_LAPS)
        self._s = np.linspace(0, length, min(math.ceil(length / SPACING) + 1, MOST_POSES))
        self.spacing = float(self._s[1])
        self._goals = self._route.goals(self._s)

    def findings(self) -> list[Finding]:
        postures = self._walk(self._goals, self._walk(self._lead_in(), self._job.start)[-1])
        return [*self._of_start(), *self._of_path(postures), *self._of_obstacles(postures), *self._of_time()]

    def _slack(self, q: np.ndarray, kinds: Sequence[int] | np.ndarray = range(4)) -> np.ndarray:
        """How far each of these measures is above its margin, as a share of its comfort."""
        robot = self._robot
        measures = (
            lambda: np.minimum(q - robot.lower, robot.upper - q).min(),
            lambda: robot.manipulability(q),
            lambda: self._geometry.self_distance(q),
            lambda: self._clearance(q),
        )
        return np.array([min((measures[kind]() - self._margins[kind]) / _COMFORT[kind], 100) for kind in kinds])

    def _clearance(self, q: np.ndarray) -> float:
        """Less what the controller adds to the margin for uncertainty, taken as that of the nearest obstacle."""
        clearance = self._geometry.clearance(q, self._fixed)
        if not self._widths.any() or clearance - self._widths.max() > 2 * _COMFORT[_OBSTACLE]:
            return clearance - self._widths.max(initial=0)
        groups = {width: [self._fixed[i] for i in np.flatnonzero(self._widths == width)] for width in set(self._widths)}
        return min(self._geometry.clearance(q, group) - width for width, group in groups.items())

    def _lead_in(self) -> list[Goal]:
        first, start = self._goals[0], self._route.start
        error = first.error(self._robot, self._job.start)
        return [
            replace(
                first,
                position=start.translation + share * error[:3],
                rotation=pin.exp3(share * error[3:]) @ start.rotation,
            )
            for share in np.linspace(0, 1, 2 + int(np.linalg.norm(error * np.repeat([50, 10], 3))))
        ]

    def _walk(self, goals: list[Goal], q: np.ndarray) -> list[np.ndarray]:
        postures = []
        for goal in goals:
            q = reach.approach(self._robot, goal, q + self._spare_move(goal, q), iterations=15)
            postures.append(q)
        return postures

    def _spare_move(self, goal: Goal, q: np.ndarray) -> np.ndarray:
        """A small move that leaves the tool where it is: away from what is near, or else back to the start."""
        spare = np.linalg.svd(goal.jacobian(self._robot, q))[2][5 if goal.free_axis else 6 :]
        move = 0.03 * spare @ (self._job.start - q)
        if len(spare) and len(near := np.flatnonzero((slack := self._slack(q)) < 1)):
            slopes = np.array([self._slack(q + 1e-3 * way, near) - slack[near] for way in spare]) / 1e-3
            short = 1 - slack[near]
            move += np.linalg.solve((slopes * short) @ slopes.T + 3 * np.eye(len(spare)), slopes @ short**2)
        return spare.T @ move / max(1, np.linalg.norm(move) / 0.06)

    def _way_round(self, goal: Goal, q: np.ndarray) -> np.ndarray | None:
        """The posture near `q` that keeps every margin and is least far from the goal."""
        robot, margin = self._robot, self._margins[_JOINT]
        scale = 1 / np.repeat([goal.metres, goal.radians], 3)
        unit = min(goal.metres, 0.01) / 0.05  # keeps the optimiser's numbers near 1

        def room(x: np.ndarray) -> np.ndarray:
            error = goal.error(robot, x[:-1]) * scale * unit
            spheres = [x[-1] - math.hypot(*part, 0.01 * unit) for part in (error[:3], error[3:])]
            return np.r_[spheres, self._slack(x[:-1], (_SINGULAR, _SELF, _OBSTACLE)).clip(max=3)]

        bounds = [*zip(np.maximum(robot.lower + margin, q - 1), np.minimum(robot.upper - margin, q + 1), strict=True)]
        found = []
        for nudge in np.random.default_rng(0).normal(0, [[0.01], [0.15], [0.15]], (3, robot.n)):
            x = minimize(
                lambda x: x[-1],
                np.r_[q + nudge, unit],
                jac=lambda x: np.eye(len(x))[-1],
                bounds=[*bounds, (0, None)],
                constraints={"type": "ineq", "fun": room},
                method="SLSQP",
                options={"maxiter": 40, "eps": 1e-5, "ftol": 1e-4},
            ).x
            if room(x)[2:].min() > -0.01:
                found.append(x[:-1])
                if goal.tunnels(robot, x[:-1]) <= 1:
                    break
        return min(found, key=lambda posture: goal.tunnels(robot, posture), default=None)

    def _of_path(self, postures: list[np.ndarray]) -> Iterator[Finding]:
        robot = self._robot
        slack = np.array([self._slack(q) for q in postures])
        tunnels = np.array([goal.tunnels(robot, q) for goal, q in zip(self._goals, postures, strict=True)])
        lost = tunnels > 1
        held = (slack[:, _JOINT] < 0) & lost
        slack[lost, :] = np.inf  # the arm is not where the path is
        slack[held, _JOINT] = -1 - tunnels[held]
        slack = np.column_stack([slack, np.where(lost & ~held, -tunnels, np.inf)])
        stretches = []
        for kind, column in enumerate(slack.T):
            edges = np.flatnonzero(np.diff(np.r_[False, column < _NEAR, False])).reshape(-1, 2)
            worst = [(int(a + column[a:b].argmin()), a, b - 1) for a, b in edges]
            stretches += [(a, b, at, kind) for at, a, b in sorted(worst, key=lambda w: column[w[0]])[:_MOST_STRETCHES]]
        for first, last, at, kind in sorted(stretches):
            goal, q = self._goals[at], postures[at]
            text = f"{self._route.place(self._s[first], self._s[last])}: {self._cause(kind, goal, q)}"
            if slack[at, kind] >= 0:
                yield Finding(False, f"{text}; the arm may slow")
            elif (around := self._way_round(goal, q)) is None:
                yield Finding(True, f"{text}; no posture nearby keeps the margins")
            else:
                needed, gap = goal.tunnels(robot, around), reach.describe_gap(*goal.gap(robot, around))
                allowed = reach.describe_gap(goal.metres, goal.radians)
                remedy = f"the tool must stray {gap} to pass, and may stray {allowed}"
                yield Finding(needed > _DOUBT, f"{text}; {remedy if needed > 0.05 else 'another posture passes'}")

    def _cause(self, kind: int, goal: Goal, q: np.ndarray) -> str:
        robot, geometry = self._robot, self._geometry
        if kind == _JOINT:
            joint = int(np.minimum(q - robot.lower, robot.upper - q).argmin())
            limit = min(robot.lower[joint], robot.upper[joint], key=lambda end: abs(end - q[joint]))
            how = "past" if goal.tunnels(robot, q) > 1 else "near"
            return f"{how} a joint limit: joint {joint + 1} ({robot.joint_names[joint]}) comes to {limit:.4g}"
        if kind == _SINGULAR:
            return f"singular: manipulability falls to {robot.manipulability(q):.4f}, and the margin is {self._margins[kind]:g}"
        if kind == _SELF:
            distances = geometry.pair_distances(q)
            a, b = (geometry.parts[part].name for part in geometry.pairs[distances.argmin()])
            return _contact("self-collision", a, b, distances.min())
        if kind == _OBSTACLE:
            return self._hit(q, {i: placed.at(0) for i, placed in enumerate(self._job.obstacles) if placed.fixed})
        return f"out of reach from this start, by {reach.describe_gap(*goal.gap(robot, q))}"

    def _hit(self, q: np.ndarray, obstacles: dict[int, Obstacle]) -> str:
        index = min(obstacles, key=lambda index: self._geometry.clearance(q, [obstacles[index]]))
        distances = self._geometry.part_clearances(q, obstacles[index])
        part = self._geometry.parts[distances.argmin()].name
        return _contact("collision", part, self._job.obstacles[index].label(index), distances.min())

    def _of_start(self) -> Iterator[Finding]:
        job, first = self._job, self._goals[0]
        where = f"{job.file}: start"
        for kind in np.flatnonzero(self._slack(job.start, (_JOINT, _SINGULAR, _SELF)) < 0):
            here = replace(first, position=self._route.start.translation, rotation=self._route.start.rotation)
            yield Finding(
                False, f"{where}: {self._cause(kind, here, job.start)}; the arm first moves out of the margin"
            )
        present = {i: placed.at(0) for i, placed in enumerate(job.obstacles) if placed.since <= 0 < placed.until}
        if (clearance := self._geometry.clearance(job.start, present.values())) < self._margins[_OBSTACLE]:
            yield Finding(clearance < 0, f"{where}: {self._hit(job.start, present)}")
        if first.tunnels(self._robot, job.start) > 1:
            text = f"{where}: the tool is {reach.describe_gap(*first.gap(self._robot, job.start))} from the path's first pose"
            goals = self._lead_in()
            postures = self._walk(goals, job.start)
            slack = np.array([self._slack(q) for q in postures])
            at, kind = np.unravel_index(slack.argmin(), slack.shape)
            trouble = slack[at, kind] < min(0, slack[0, kind])
            held = f", which may be held up: {self._cause(int(kind), goals[at], postures[at])}" if trouble else ""
            yield Finding(False, f"{text}, and gets a lead-in{held}")

    def _of_obstacles(self, postures: list[np.ndarray]) -> Iterator[Finding]:
        """Those that come and go are met at the times of a run that is never held up."""
        job, margin = self._job, self._margins[_OBSTACLE]
        for index, placed in enumerate(job.obstacles):
            points = np.array(placed.config.capsule or [placed.config.position or (0, 0, 0)])
            if not placed.config.plane and looks_like_millimetres(points, reach.span(self._robot)):
                yield Finding(
                    False, f"{job.file}: {placed.label(index)}: is so far away that it looks like millimetres"
                )
        moving = {index: placed for index, placed in enumerate(job.obstacles) if not placed.fixed}
        staying = {i: placed.at(1e9) for i, placed in moving.items() if placed.until == math.inf}
        every = 1 + len(postures) * len(moving) // 50_000
        met = rested = False
        for s, q in zip(self._s[::every], postures[::every], strict=True):
            t = s / job.speed
            now = {} if met else {i: placed.at(t) for i, placed in moving.items() if placed.since <= t < placed.until}
            if self._geometry.clearance(q, now.values()) < margin:
                met = True
                yield Finding(
                    False, f"{self._route.place(s)}: at about {t:.1f} s, {self._hit(q, now)}, unless the arm gives way"
                )
            if not rested and self._geometry.clearance(q, staying.values()) < margin:
                rested = True
                yield Finding(
                    False,
                    f"{self._route.place(s)}: {self._hit(q, staying)} where it stays for good; the arm must pass first",
                )

    def _of_time(self) -> Iterator[Finding]:
        job = self._job
        if (seconds := job.path.length / job.speed) > job.timeout:
            need = f"{job.path.length:.4g} m at {job.speed:g} m/s takes over {seconds:.4g} s"
            yield Finding(True, f"{job.file}: timeout: is {job.timeout:g} s, but {need}")


def _contact(kind: str, one: str, other: str, distance: float) -> str:
    if distance < 0:
        return f"in {kind}: {one} overlaps {other} by {-1e3 * distance:.1f} mm"
    return f"near {kind}: {one} is {1e3 * distance:.1f} mm from {other}"
