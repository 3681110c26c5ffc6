"""A user's program, written against the second release. It must keep working as it stands."""

import dataclasses
import sys
from pathlib import Path

import numpy as np

from rmpcc_gen import (
    Capsule,
    Controller,
    DepthCamera,
    Envelope,
    Mesh,
    Mode,
    NoPlan,
    Plan,
    Plane,
    PointCloud,
    RmpccError,
    Tolerance,
    ToolPath,
)
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

FIELDS = """dq status cause s v_s a_s contour_error lag_error orientation_error outside_tolerance crowded qp_iterations
qp_capped time_self time_obstacle time_linearisation time_qp""".split()  # noqa: SIM905
MORE_FIELDS = ["mode", "guarded", "stop_time", "time_guard", "braking_time", "output"]
MODES = "holding joining tracking yielding evading escaping returning waiting braking".split()  # noqa: SIM905

here, scratch = Path(__file__).parent, Path(sys.argv[1])
controller = Controller.load("panda", here / "controller.yaml")
robot = Robot(load_robot("panda"))
home = np.array(controller.robot.home)
q = home.copy()
assert (controller.config.lag, controller.config.shield.braking, controller.config.guard.enabled) == (0.01, 1.4, True)

part = Mesh.from_file(here / "part.obj", "mm", position=(0.5, 0.3, 0), name="part", margin=0.005)
scan = PointCloud.from_file(here / "scan.pcd", "m", radius=0.01, position=(-0.5, -0.4, 0.1))
table = Plane((0, 0, -0.05), (0, 0, 1), may_touch=["panda_link0"])
cell = [table, part, dataclasses.replace(scan, position=(-0.5, -0.4, 0.2)), Mesh(part.vertices - 1, part.triangles)]
assert (part.vertices.shape, part.triangles.shape, scan.points.shape) == ((4, 3), (4, 3), (3, 3))
assert Geometry(robot).clearance(q, cell[1:]) > 0.1
far = Capsule(start=(3, 0, 0), end=(3, 0, 1), radius=0.05, end_velocity=(0, 0, 0), age=0.05, max_speed=1.0)


def go(obstacles, periods=2000):
    global q
    steps = []
    while len(steps) < periods and (not steps or steps[-1].status == "following"):
        steps.append(controller.step(q, obstacles))
        q = q + controller.period * steps[-1].dq
    return steps


frame = {"position": [0.5545, 0.02, 0.51], "stand_off": 0.005}
path = ToolPath.from_file(
    here / "path.csv", format="fanuc", columns={"x": "PX"}, ignore=["Nr"], frame=frame, interpolation="linear"
)
assert (path.warnings, path.free_axis) == ((), False)
assert np.allclose(path.positions[-1], (0.5345, 0.07, 0.515))
assert ToolPath(path.positions, path.quaternions, **path.options).length == path.length

plan = controller.plan(path, q, cell, tolerance=Tolerance(0.005, 0.02), free_axis=False, seed=1, time_limit=120)
assert isinstance(plan, Plan)
assert (plan.tolerance, plan.free_axis, plan.path.length) == (Tolerance(0.005, 0.02), False, path.length)
assert plan.postures.shape[1] == plan.approach.shape[1] == 7 and plan.approach_time > 0
controller.configure(shield={"contact_speed": 0.0})
controller.follow(plan, 0.2, None, False, Envelope(speed=0.4, distance=0.08, angle=0.2, arm_speed=1.0), 1.0)
steps = go([*cell, far, PointCloud(np.zeros((0, 3)), uncertainty=0.002, age=0.04)])
assert steps[-1].status == "arrived"
assert np.linalg.norm(robot.tool_pose(q).translation - path.positions[-1]) < 0.002
assert {step.output for step in steps} == {0, 1}
assert {step.mode for step in steps} >= {Mode.JOINING, Mode.TRACKING, "holding"}
assert list(steps[0]._fields[: len(FIELDS) + len(MORE_FIELDS)]) == FIELDS + MORE_FIELDS
assert [mode.value for mode in Mode][: len(MODES)] == MODES

line = ToolPath([[0, 0, 0], [0, 0.02, 0], [0, 0.04, 0]], relative=True, speeds=0.05, outputs=[2, 0, 0], dwells=0)
controller.follow(line, speed=0.1, envelope={"acceleration": 2.0}, turn_speed=1.0)
steps = go(cell)
assert steps[-1].status == "arrived" and {step.output for step in steps} == {0, 2}
assert controller.step(q, [PointCloud([[np.nan] * 3])]).status == "stopping"
try:
    controller.plan(ToolPath([[3, 0, 0], [3, 0.1, 0]]), home, time_limit=5)
except NoPlan as refusal:
    assert isinstance(refusal, RmpccError)
else:
    sys.exit("a path out of reach was planned")

# A camera looks down at the floor from 1 m, beside the arm. Then a box of 0.3 m stands there.
camera = DepthCamera(
    "panda", position=(0, 1, 1), orientation=(1, 0, 0, 0), intrinsics=(200, 200, 31.5, 23.5), skin=0.012, name="top"
)
floor = np.full((48, 64), 1000, np.uint16)
camera.record(floor, home)
camera.save(scratch / "empty.npz")
camera.load(here / "empty.npz")
camera.obstacles(0.0, home)
floor[10:30, 20:40] = 700
camera.take(floor, 0.0)
fixed, new = camera.obstacles(0.05, home)
assert np.abs(fixed.points[:, 2]).max() < 0.01 and np.abs(new.points[:, 2] - 0.3).max() < 0.01
assert (new.age, new.max_speed) == (0.05, 2.0)
print("done")
