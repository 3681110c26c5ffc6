"""A cost of your own: the tool tilts a cup with its acceleration, as a waiter does, so that it does not spill.

The cup's axis is the tool's z axis. The slosh angle is that between this axis and the gravity that the liquid feels.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from rmpcc_gen import Controller, ToolPath


def slosh(stage):
    """The felt gravity across the cup, as a share of g: the slosh angle in radians, while it is small."""
    felt = stage.tool_rotation.T @ (stage.gravity - stage.tool_acceleration)
    return 30 * felt[:2] / 9.81


def gentle_tilt(stage):
    """Without this the wrist would be asked to tilt the cup in a single period."""
    return 0.03 * stage.rate(stage.tool_angular_velocity)


def carry(controller, **options):
    """How the move ended, its duration, and its greatest slosh angle in degrees, from the poses that the tool had."""
    controller.follow(ToolPath([[0, 0, 0], [-0.25, 0.45, 0]], relative=True), speed=0.25, **options)
    q, steps = np.array(controller.robot.home), []
    while not steps or steps[-1].status == "following":
        steps.append(controller.step(q))
        q += controller.period * steps[-1].dq
    positions = [step.tool_position for step in [steps[0], *steps]]
    felt = np.array([0, 0, -9.81]) - np.diff(positions, 2, axis=0) / controller.period**2
    axes = Rotation.from_quat([step.tool_orientation for step in steps[:-1]]).apply([0, 0, 1])
    sines = np.linalg.norm(np.cross(axes, felt), axis=1) / np.linalg.norm(felt, axis=1)
    return steps[-1].status, len(steps) * controller.period, np.degrees(np.arcsin(sines.max()))


waiter = Controller.load("panda", costs=[slosh, gentle_tilt])
waiter.configure(
    weights={"orientation": 5, "path_acceleration": 0.15},  # being level matters less, and a smooth speed more
    motion={"ramp_time": 0.6},  # the cup needs time to tilt
)

results = {"level": carry(Controller.load("panda")), "tilted": carry(waiter, tolerance={"orientation": 0.3})}
for name, (status, seconds, angle) in results.items():
    print(f"{name}: {status} after {seconds:.2f} s, with a slosh angle of up to {angle:.2f} degrees")
