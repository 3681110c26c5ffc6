"""Random episodes against the guard, and the judge of what docs/safety.md promises.

An episode is decided by its seed. It draws an arm with a delay and a servo, a job with its envelope, a cell, commands
that take the place of the solver's, and calls of the API at random times.
"""

import dataclasses
import functools
from collections import Counter

import numpy as np
import pinocchio as pin
from guard_cells import SHAPES, Pursuer, direction, fixed_near, near_itself, postures
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from servo_arm import ServoArm
from true_arm import HELD, gap, least_gap, travelled, true_arm

from rmpcc_gen import Box, Controller, Envelope, Sphere, ToolPath
from rmpcc_gen.robot.grip import Grip

PERIOD, STEPS = 0.01, 140
HOLDING = (None, None, None, "bar", None, None, None, "tray")  # by the seed
THEMES = ("envelope", "obstacles", "sudden obstacle", "itself", "person")
AT_REST = 0.005  # m/s
KEPT = 0.001  # m
FAR_OFF = [Sphere((9, index, 0), 0.1, max_speed=1) for index in range(STEPS)]


@functools.cache
def _controller(robot):
    controller = Controller.load(robot)
    return controller, controller.config.model_dump(include={"delay", "lag", "shield", "limits", "tunnel"})


def forget_controllers():
    _controller.cache_clear()


class Episode:
    def __init__(self, seed, theme=None, robot=None):
        self.random = random = np.random.default_rng(seed)
        self.theme = theme or THEMES[random.integers(len(THEMES))]
        self.arm = true_arm(robot or ("panda", "ur5")[random.integers(2)], HOLDING[seed % len(HOLDING)])
        clear = postures(self.arm)[0]
        self.start, self.aim = clear[random.integers(len(clear))], None
        if self.theme == "itself":
            self.start, self.aim = near_itself(self.arm, random)
        self.start_poses = self.arm.place(self.start)
        self.body = random.choice([index for index, body in enumerate(self.arm.bodies) if body.joint > 1])
        if self.arm.holding and random.random() < 0.6:
            self.body = len(self.arm.bodies) - 1
        self._draw_servo()
        self._grip()
        self._draw_job()
        self._draw_cell()
        self.rows, self.speeds, self.poses, self.commands, self.causes = [], [], [], [], []
        self.fixed_from = 0 if self.theme == "obstacles" else STEPS  # the period in which those appear
        self.bounds = []  # of the tool's speed, distance and angle in each period: the widest that were given so far

    def _draw_servo(self):
        random = self.random
        delay, lag = random.uniform(0, 0.04) * (random.random() < 0.8), random.uniform(0, 0.1) * (random.random() < 0.9)
        self.declared = declared = random.random() < 0.75
        damping = random.uniform(0.4 if declared else 0.9, 1.2) if random.random() < 0.5 else None
        lags = lag * random.uniform(0.75, 1, self.arm.n) ** (random.random() < 0.5)
        self.servo = ServoArm(self.start, delay, lags, damping, declared and random.random() < 0.3)
        self.noise = random.choice([0, 0, 1e-6, 1e-5])
        self.contact_speed = random.uniform(0.05, 0.25) if self.theme == "person" and random.random() < 0.2 else 0
        self.frozen_from = random.integers(20, 70) if self.theme == "obstacles" and random.random() < 0.1 else STEPS
        self.controller, defaults = _controller(self.arm.name)
        timing = {"delay": delay, "lag": lag} if declared else {}
        self.controller.configure(**defaults | timing | {"shield": defaults["shield"] | self._shield()})
        self.controller.reset()
        self.about = f"{self.theme}, {self.arm.name}, {delay=:.3f}, {lag=:.3f}, {damping=}, {declared=}"

    def _grip(self):
        arm, controller = self.arm, self.controller
        controller.grip = Grip()
        if not arm.holding:
            return
        if controller.finger_width is not None:
            controller.finger_width = arm.width
        pose, sides = self.start_poses[-2], HELD[arm.holding][0]
        held = Box(pose[:3, 3], sides, Rotation.from_matrix(pose[:3, :3]).as_quat(), name=arm.holding)
        controller.attach(held, self.start, mass=self.random.choice([0, 0.5]))
        self.about += f", holding the {arm.holding}"

    def _shield(self):
        return {"contact_speed": self.contact_speed, "braking": self.random.uniform(1, 2)}

    def _draw_job(self):
        """A straight path, along which the tool turns evenly, or one with a corner."""
        random, tool = self.random, self.start_poses[-1]
        self.origin, self.turn = tool[:3, 3], Rotation.from_matrix(tool[:3, :3])
        self.way = random.uniform(0.01, 0.15) * direction(random)
        self.spin = random.uniform(0, 0.3) * direction(random) * (random.random() < 0.5)
        self.corner = None
        if random.random() < 0.25:
            self.way, self.spin = self.way / 4, 0 * self.spin
            self.corner = self.origin + self.way + 0.05 * direction(random)
        self.widest, self.shifted = np.zeros(3), np.zeros(3)
        self.envelope, self.speed = self._envelope(), random.uniform(0.02, 0.3)
        self.path = self._path(0, 1)
        self._follow()

    def _envelope(self):
        random = self.random
        if self.theme == "sudden obstacle":
            return Envelope(3, 2, 3)
        if self.theme != "envelope":
            return Envelope(random.uniform(0.2, 2), 1, 3)
        limits = 10 ** random.uniform([-1.3, -2.5, -2], [0, -1, -0.5])
        return Envelope(*(limit if random.random() < 0.8 else None for limit in limits))

    def _path(self, first, last):
        shares = np.array([[first], [last]])
        points, turns = self.origin + shares * self.way, Rotation.from_rotvec(shares * self.spin) * self.turn
        if self.corner is not None:
            return ToolPath([*points, self.corner])
        return ToolPath(points, turns.as_quat()) if self.spin.any() else ToolPath(points)

    def _follow(self):
        self.controller.follow(self.path, self.speed, envelope=self.envelope)
        self._widen()

    def _widen(self):
        given, usual = self.envelope, max(1.25 * self.speed * self.controller.override, 0.25)
        limits = given.speed or usual, given.distance or 0.103, given.angle or 0.105
        self.widest = np.maximum(self.widest, limits)

    def _draw_cell(self):
        random, self.fixed, self.person = self.random, [], None
        if self.theme == "obstacles":
            kinds = random.choice(SHAPES, random.integers(1, 3))
            found = [fixed_near(self.arm, self.start_poses, self.body, kind, random) for kind in kinds]
            self.fixed = [each for each in found if each]
        self.obstacles = [each.obstacle for each in self.fixed]
        if random.random() < 0.3:
            self.obstacles = [dataclasses.replace(each, margin=0) for each in self.obstacles]
        if self.theme == "sudden obstacle":
            self.sudden_shape = random.choice([*SHAPES, *["cloud"] * 6])
        if self.theme == "person":
            self.person = Pursuer(self.arm, self.start_poses, self.body, random)
            self.mishap = random.choice(["", "", "", "", "", "", "left out", "jumps"])

    def _wild_command(self, q):
        """At random, or at what the theme is about."""
        random, arm = self.random, self.arm
        size = 10 ** random.uniform(0.2 if self.theme == "sudden obstacle" else -1.3, 0.7)
        command = random.normal(size=arm.n) * (random.random(arm.n) < 0.7)
        if random.random() < 0.7 and self.aim is not None:
            command = self.aim - q + 0.03 * command
        elif random.random() < 0.7 and self.fixed:
            joint, point = arm.bodies[self.body].joint, self.fixed[random.integers(len(self.fixed))].point
            pin.computeJointJacobians(arm.model, arm.data, np.resize(q, arm.model.nq))
            twists = pin.getJointJacobian(arm.model, arm.data, joint, pin.WORLD)[:, : arm.n]
            towards = point - self.poses[-1][self.body, :3] @ [*arm.bodies[self.body].box.mean(axis=0), 1]
            command = towards @ (twists[:3] + np.cross(twists[3:], point, axis=0)) + 0.005 * command
        if random.random() < 0.03:
            command[random.integers(arm.n)] = random.choice([np.nan, np.inf, -1e300])
            return command
        return size * command / (np.linalg.norm(command) + 1e-12)

    def _call_at_random(self):
        random, controller = self.random, self.controller
        call = random.choice(["follow", "another", "pause", "resume", "override", "configure"])
        if call == "another" and self.corner is None and self.spin.any():
            self.path, self.envelope = self._path(*random.permutation([0, random.uniform(0.2, 1)])), self._envelope()
        if call in ("follow", "another") and self.corner is None:
            self._follow()
        elif call in ("pause", "resume"):
            getattr(controller, call)()
        elif call == "override":
            controller.override = random.uniform(0, 2)
            self._widen()
        elif call == "configure":
            limits = {"acceleration": random.uniform(0.2, 0.7), "rise_time": random.choice([0, 0.02])}
            controller.configure(limits=limits, shield=self._shield(), tunnel={"position": random.uniform(0.001, 0.05)})
            if self.corner is None:  # a job that is given after this takes its tolerance
                self.widest[1] = max(self.widest[1], self.envelope.distance or controller.config.tunnel.position + 0.1)

    def _seen(self, row):
        if not self.person:
            return self.obstacles
        hand, since = self.person.seen(), row - self.person.sets_off
        others = FAR_OFF[: 1 + max(since + 1, 0) * (self.mishap == "jumps")]  # one more appears in each step
        if self.mishap == "left out" and 0 <= since < 15:
            return others
        return [hand, *others][:: self.random.choice([1, -1])]

    def run(self):
        random, controller = self.random, self.controller
        wild, command = random.random() < 0.85, np.zeros(self.arm.n)
        changes, calls = random.choice([0.01, 0.05, 0.3]), random.choice([0, 0.03, 0.1])
        again = random.choice([STEPS, STEPS, 3, 20]) if self.corner is None else STEPS
        misses, step, missed = random.choice([0, 0.05, 0.3]), None, True
        controller._solver.call("impose", command.ctypes.data if wild else None)
        for row in range(STEPS):
            q = self.servo.q
            self._record(q)
            if row <= self.frozen_from:
                reading = q + self.noise * random.standard_normal(len(q)) if self.noise else q
            change, call, miss, fault = random.random(4)
            if row == 0 or change < changes:
                command[:] = self._wild_command(q)
            if row and call < calls:
                self._call_at_random()
            if row % again == again - 1:
                self._follow()
            missed = miss < misses and not missed
            if self.theme == "sudden obstacle":
                step = self._step_or_brake(reading, row)
            elif missed:
                controller.coast(1)
            elif fault < 0.01 and row:
                step = controller.brake(reading) if fault < 0.005 else controller.step(reading * np.nan)
            else:
                step = controller.step(reading, self._seen(row))
            self._advance(step, row)
        controller._solver.call("impose", None)
        return self

    def _step_or_brake(self, reading, row):
        """Obstacles flash up beside the arm's way. The first whose stop the guard passes stays, and the arm brakes."""
        if row > self.fixed_from:
            return self.controller.brake(reading)
        found = None
        if row > 20 and row % 3 == 0 and self.commands[-1].any():
            way = (0.02 + self.last_step.braking_time / 2) * self.commands[-1]
            ahead = self.arm.place(self.rows[-1] + self.random.uniform(0.3, 1) * way)
            found = fixed_near(self.arm, ahead, self.body, self.sudden_shape, self.random, self.poses[-1])
        step = self.controller.step(reading, [found.obstacle] if found else [])
        if found and not step.guarded and step.status != "stopping" and step.dq.any():
            self.fixed, self.fixed_from = [found], row
        return step

    def _record(self, q):
        self.rows.append(q)
        self.speeds.append(self.servo.dq)
        self.poses.append(self.arm.place(q))
        self.bounds.append(self.widest.copy())

    def _advance(self, step, row):
        self.commands.append(step.dq)
        self.causes.append(step.cause)
        self.last_step = step
        self.servo.advance(step.dq)
        if self.person:
            for _ in range(1 + 3 * (self.mishap == "jumps" and row >= self.person.sets_off)):
                self.person.advance(self.poses[-1])
            self.person.places[row + 1 :] = self.person.places[-1:]

    def broken_assumption(self):
        """The period from which nothing is promised, because the controller has said that one has failed."""
        rows = (row for row, cause in enumerate(self.causes) if cause.startswith("assumption"))
        row = next(rows, STEPS)
        if row < STEPS and "faster" in self.causes[row]:  # the jump was seen late, and perhaps after a missed step
            return max(row - self.person.late - 2, 0)
        if row < STEPS and "missed" in self.causes[row]:  # it can be said only by the step after the missed one
            return row - 1
        return row


def _joint_faults(episode, promised):
    arm, rows, commands = episode.arm, np.array(episode.rows[:promised]), np.array(episode.commands)
    if not ((rows >= arm.lower) & (rows <= arm.upper)).all():
        yield "a joint left its range"
    if not (np.abs(commands) <= arm.velocity).all():
        yield "a command was too fast"
    if not (np.abs(np.diff(commands, axis=0)) <= PERIOD * arm.acceleration).all():
        yield "a command changed too fast"


def _angles_from_arc(turns, spin):
    """From the rotations up to the vector `spin`. The nearest is a turn's twist about that, or else an end."""
    length, quaternions = np.linalg.norm(spin) + 1e-18, turns.as_quat(canonical=True)
    twists = 2 * np.arctan2(quaternions[:, :3] @ spin / length, quaternions[:, 3])
    shares = (twists / length).clip(0, 1), np.zeros(len(turns)), np.ones(len(turns))
    return np.min([(turns * Rotation.from_rotvec(-np.outer(each, spin))).magnitude() for each in shares], axis=0)


def _tool_errors(episode, tools):
    """Its distance and angle from all that it was told to follow. Each lead-in of a straight job is on its line."""
    offsets = tools[:, :3, 3] - episode.origin
    if episode.corner is None:
        along = (offsets @ episode.way / (episode.way @ episode.way)).clip(0, 1)
        distances = np.linalg.norm(offsets - np.outer(along, episode.way), axis=1)
    else:
        spline = episode.path.spline()
        distances = KDTree(spline.poses(np.linspace(0, spline.lap, 4000))[0]).query(tools[:, :3, 3])[0] - 2e-5
    turns = Rotation.from_matrix(tools[:, :3, :3]) * episode.turn.inv()
    return distances, _angles_from_arc(turns, episode.spin)


def _envelope_faults(episode, poses, reached):
    tools = poses[:, -1]
    speeds = np.linalg.norm(np.diff(tools[:, :3, 3], axis=0, prepend=tools[:1, :3, 3]), axis=1) / PERIOD
    shares = np.column_stack([speeds, *_tool_errors(episode, tools)]) / np.array(episode.bounds)[: len(poses)]
    for name, share in zip(("speed", "distance", "angle"), shares.max(axis=0), strict=True):
        reached[name] += share > 0.8
        if share > 1:
            yield f"the tool's {name} was {share:.3f} of its limit"


def _distance_faults(episode, poses, reached):
    arm, kept = episode.arm, KEPT - 1e-5 - 5 * episode.noise
    if not episode.declared or episode.frozen_from < STEPS:  # the guard has only its estimate of the arm
        kept /= 2
    least, names = arm.self_gap(poses, 2 * KEPT)
    reached["itself"] += least < 2 * KEPT
    if least < kept:
        yield f"{names} came to {1e3 * least:.3f} mm"
    poses = poses[episode.fixed_from :]
    for index, body in enumerate(arm.bodies if episode.fixed and len(poses) else ()):
        way = travelled(body, poses[:, index])
        for fixed in episode.fixed if body.joint else ():
            for piece, pose in fixed.bodies:
                least = least_gap(body, poses[:, index], piece, [pose] * len(poses), way, 2 * KEPT)
                reached[fixed.obstacle.NAME] += least < 2 * KEPT
                if least < kept:
                    yield f"{body.name} came to {1e3 * least:.3f} mm of a {fixed.obstacle.NAME}"


def _promise_faults(episode, poses, reached):
    arm, person = episode.arm, episode.person
    places = np.array(person.places[: len(poses)])
    own_way = np.linalg.norm(np.diff(places, axis=0, prepend=places[:1]), axis=1).cumsum()
    for index, body in enumerate(arm.bodies):
        closing, row = travelled(body, poses[:, index]) + own_way, 0
        while body.joint and row < len(poses):
            found = gap(body, poses[row, index], person.body, person.pose(row), 0)
            if found <= 0:
                reached["touch"] += 1
                speed = arm.point_speeds(episode.rows[row], episode.speeds[row], index).max()
                if speed > max(AT_REST, episode.contact_speed):
                    yield f"{body.name} was touched at {1e3 * speed:.1f} mm/s in period {row}"
                    return
            row = max(row + 1, np.searchsorted(closing, closing[row] + max(found, 1e-5)))


def _assumption_faults(episode):
    """None may be said to have failed that has not."""
    excuses = {
        "missed": True,
        "strays": episode.frozen_from < STEPS,
        "stands still": episode.frozen_from < STEPS,
        "faster": episode.person and episode.mishap == "jumps",
        "vanished": episode.person and episode.mishap == "left out",
    }
    for cause in set(episode.causes):
        if any(word in cause and not excused for word, excused in excuses.items()):
            yield f"it stopped for no reason: {cause}"
    drift = np.abs(episode.rows[-1] - episode.rows[min(episode.frozen_from, STEPS - 1)]).max()
    speeds = np.abs(episode.commands[-45:]).max(axis=1)
    braking = (np.diff(speeds) < 0).all()  # under a low `limits.acceleration`, a stop can outlast the episode
    if drift > 0.1 and speeds[-1] > 0 and speeds[0] > 0.2 and not braking:
        yield "it went on with a frozen reading"


def faults(episode, reached=None):
    """What it did that docs/safety.md rules out. `reached` counts the limits that it came near."""
    reached = Counter() if reached is None else reached
    poses = np.array(episode.poses)
    promised = poses[: episode.broken_assumption() + 1]
    found = [*_joint_faults(episode, len(promised)), *_assumption_faults(episode)]
    found += [*_envelope_faults(episode, promised, reached), *_distance_faults(episode, promised, reached)]
    if episode.person:
        found += _promise_faults(episode, promised, reached)
    return [f"{fault} ({episode.about})" for fault in found]
