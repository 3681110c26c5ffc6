"""The stop that is checked is the stop that happens."""

import types

import coal
import numpy as np
import pinocchio as pin
import pytest
from closed_loop import WIDE, Arm
from guard_cells import pose_of
from servo_arm import ServoArm
from true_arm import distance, true_arm

from rmpcc_gen import Mesh, Plane, PointCloud, Sphere, ToolPath
from rmpcc_gen.plants.franka.arms import ARMS
from rmpcc_gen.plants.franka.pacer import Pacer

TRUE = true_arm("panda")
START = np.array([0, 0, 0, -1.9, 0, 1.9, 0.785])
POINT = coal.Sphere(1e-9)


def relative(*way):
    return ToolPath([[0, 0, 0], way], relative=True)


def nearest(q, centre):
    """The distance from a point to the arm, the body that is nearest, and that body's nearest point."""
    poses = TRUE.place(q)
    found = [distance(body.hull, poses[index], POINT, pose_of(centre)) for index, body in enumerate(TRUE.bodies)]
    index = min(range(1, len(found)), key=lambda each: found[each][0])
    return found[index][0], index, found[index][1]


def lowest(q):
    return min(
        (body.points @ pose[2, :3] + pose[2, 3]).min()
        for body, pose in zip(TRUE.bodies[1:], TRUE.place(q)[1:-1], strict=True)
    )


@pytest.mark.parametrize(
    ("delay", "lag", "damping", "barrier", "margin"),
    [(0, 0, None, 1e-3, None), (0.03, 0.1, None, 1e-3, None), (0.02, 0.05, 0.5, 1e-3, None), (0, 0.015, None, 1e5, 0)],
)
def test_the_guard_alone_keeps_a_millimetre_from_a_floor(load, delay, lag, damping, barrier, margin):
    controller, servo, gaps = load("panda"), ServoArm(START, delay, lag, damping), []
    controller.configure(delay=delay, lag=lag, weights={"barrier": barrier})
    controller.follow(relative(0, 0, -0.4), 0.5, tolerance={"position": 0.02, "orientation": 0.05})
    for _ in range(500):
        servo.advance(controller.step(servo.q, [Plane((0, 0, 0.13), (0, 0, 1), margin=margin)]).dq)
        gaps.append(lowest(servo.q) - 0.13)
    assert 0.000999 < min(gaps) < 0.003


class Lunge:
    """A ball that waits, and then makes for the nearest point of the arm at its `max_speed`."""

    def __init__(self, y):
        self.centre, self.touched_at = np.array([0.46, y, 0.46]), None

    def seen(self):
        return [Sphere(self.centre, 0.06, max_speed=2)]

    def advance(self, q, dq, seconds):
        found, body, point = nearest(q, self.centre)
        if found <= 0.06:
            self.touched_at = TRUE.point_speeds(q, dq, body).max()
        self.centre = self.centre + 1.998 * seconds * (point - self.centre) / found


def touch(controller, servo, speed, sets_off, missed=(), left_out=()):
    """The speed of the link that is touched, and the causes up to then."""
    ball, causes = Lunge(0.45), set()
    controller.reset()
    controller.follow(relative(0, 0.75, 0), speed)
    for row in range(sets_off + 100):
        if row - sets_off in missed:
            controller.coast(1)
        else:
            step = controller.step(servo.q, [] if row - sets_off in left_out else ball.seen())
            causes.add(step.cause)
        if row >= sets_off:
            ball.advance(servo.q, servo.dq, 0.01)
        if ball.touched_at is not None:
            return ball.touched_at, causes
        servo.advance(step.dq)
    raise AssertionError("the ball never came")


ASIDE = START + [-0.6, 0, 0, 0, 0, 0, 0]
LUNGES = [(speed, sets_off) for speed in (0.1, 0.5) for sets_off in (40, 90, 140)]


@pytest.mark.parametrize(
    ("delay", "lag", "missed"), [(0.04, 0.015, ()), (0, 0.05, ()), (0.04, 0.1, ()), (0, 0.015, [5])]
)
def test_an_arm_that_is_slower_than_declared_or_misses_a_step_is_touched_at_rest(load, delay, lag, missed):
    controller = load("panda")
    for job in LUNGES:
        speed, causes = touch(controller, ServoArm(ASIDE, delay, lag), *job, missed)
        assert speed <= 0.005
        assert not any(cause.startswith("assumption") for cause in causes)


@pytest.mark.parametrize("mishap", [{"missed": range(2, 8)}, {"left_out": range(10)}], ids=["missed", "left out"])
def test_a_touch_while_moving_comes_only_after_a_failed_assumption(load, mishap):
    controller = load("panda")
    touches = [touch(controller, ServoArm(ASIDE, 0, 0.015), *job, **mishap) for job in LUNGES]
    failed = [any(cause.startswith("assumption") for cause in causes) for _, causes in touches]
    assert any(failed)
    assert all(speed <= 0.005 or said for (speed, _), said in zip(touches, failed, strict=True))


@pytest.mark.parametrize("stall", [0, 6, 12, 18])
def test_the_franka_servos_own_stop_keeps_the_promise(load, stall):
    """The control process stalls so many periods after the ball sets off."""
    controller, servo, ball, inbox = load("panda"), ServoArm(ASIDE, 0.005, 0.04, period=0.001), Lunge(0.45), []
    link = types.SimpleNamespace(closed=False, send=lambda **_: None, receive=lambda: [inbox.pop() for _ in inbox[:]])
    pacer, dq, ddq = Pacer(link, 10, ARMS["panda"].limits), np.zeros(7), np.zeros(7)
    controller.configure(delay=0.011, lag=0.04)
    controller.follow(relative(0, 0.75, 0), 1.0)
    for now in range(1500):
        if now >= 600 and now % 2 == 0:
            ball.advance(servo.q, servo.dq, 0.002)
        if ball.touched_at is not None:
            break
        pacer.tick(now, servo.q, servo.dq, dq)
        if now % 10 == 0 and now < 600 + 10 * stall:
            step = controller.step(servo.q, ball.seen())
            inbox.append({"reading": now // 10, "dq": list(step.dq), "braking_time": step.braking_time})
        commanded = np.array(pacer.velocity(dq, ddq))
        dq, ddq = commanded, 1e3 * (commanded - dq)
        servo.advance(dq)
    assert ball.touched_at <= 0.005


def refused(controller, dq, obstacles):
    controller.reset()
    controller.follow(relative(0, 0.1, 0), 0.1, envelope={"speed": 5, "distance": 3, "angle": 3})
    controller.reset(dq)
    return controller.step(START, obstacles).guarded


def test_no_point_of_a_cloud_or_a_mesh_hides_another_from_the_guard(load):
    controller, random, dq, hits = load("panda"), np.random.default_rng(0), np.zeros(7), 0
    controller.configure(lag=0, weights={"barrier": 1e-6})
    controller._solver.call("impose", dq.ctypes.data)
    for _ in range(1500):
        dq[:] = random.uniform(-1.5, 1.5, 7)
        body = random.integers(4, 9)
        pose = TRUE.place(START + random.uniform(0.02, 0.15) * dq)[body]
        first = pose[:3] @ [*random.choice(TRUE.bodies[body].points), 1]
        points = np.vstack([first, first + random.normal(0, 0.03, (random.integers(1, 4), 3))])  # some are in the arm
        if nearest(START, first)[0] > 0.005 and refused(controller, dq, [Sphere(first, 0)]):
            corners = (points[:, None] + 1e-5 * np.eye(3)).reshape(-1, 3)
            hits += 1
            assert refused(controller, dq, [PointCloud(points)])
            assert refused(controller, dq, [Mesh(corners, np.arange(len(corners)).reshape(-1, 3))])
    assert hits > 300


def test_a_stop_with_a_payload_stays_within_the_torques(load, tmp_path):
    (tmp_path / "loaded.yaml").write_text("extends: ur5\npayload: {mass: 9, centre: [0, 0, 0.1]}\n")
    arm, shares = Arm(tmp_path / "loaded.yaml"), {}
    model, data = arm.robot.model, arm.robot.model.createData()
    for name, robot in ("loaded", tmp_path / "loaded.yaml"), ("told of none", "ur5"):
        controller, q, dq = load(robot), np.array([0, -1.5, 0.6, -1.2, -1.57, 0]), np.array([0, 1.2, 0.3, 0, 0, 0])
        controller.follow(relative(0, 0.1, 0), 0.1, envelope=WIDE)
        controller._solver.call("impose", dq.ctypes.data)
        for _ in range(45):
            step = controller.step(q, [Sphere((9, 0, 0), 0.1, max_speed=1)])
            q = q + 0.01 * step.dq
        assert step.dq[1] > 0.5
        shares[name] = 0
        while step.dq.any():
            before, step = step.dq, controller.brake(q)
            torques = pin.rnea(model, data, q, before, (step.dq - before) / 0.01)
            shares[name] = max(shares[name], (np.abs(torques) / arm.robot.effort).max())
            q = q + 0.01 * step.dq
    assert 0.6 < shares["loaded"] < 1
    assert shares["told of none"] > 1


@pytest.mark.parametrize(("payload", "share"), [(0, 0.75), (1, 0.5)])
def test_a_stop_that_missed_steps_have_made_unsafe_is_harder_unless_there_is_a_load(load, tmp_path, payload, share):
    (tmp_path / "arm.yaml").write_text(
        f"extends: panda\npayload: {{mass: {payload}}}\n" if payload else "extends: panda"
    )
    controller, q, dq = load(tmp_path / "arm.yaml"), START, np.array([1.0, 0, 0, 0, 0, 0, 0])
    controller.follow(relative(0, 0.01, 0), 0.1, envelope={"speed": 3, "distance": 0.25, "angle": 3})
    controller._solver.call("impose", dq.ctypes.data)
    while not (step := controller.step(q)).guarded:
        q = q + 0.01 * step.dq
    controller.coast(5)
    braked = controller.step(q + 0.06 * step.dq)
    controller._solver.call("impose", None)
    assert "steps were missed" in braked.cause
    slowing = (step.dq[0] - braked.dq[0]) / 0.01 / Arm().robot.acceleration[0]
    assert slowing == pytest.approx(share) if not payload else slowing <= share + 1e-9
