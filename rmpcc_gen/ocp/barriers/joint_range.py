"""`h` is a joint's distance from the nearer end of its range, less the margin: `ḣ + k h ≥ 0`, in rad/s."""

import casadi as ca
import numpy as np

from rmpcc_gen.ocp.rbf import forgiven
from rmpcc_gen.ocp.stage import Rows, Stage


def rows(stage: Stage) -> Rows:
    robot = stage.robot
    middle, half = (robot.upper + robot.lower) / 2, (robot.upper - robot.lower) / 2
    gain = ca.DM(np.minimum(4.0, 0.5 * robot.acceleration / robot.velocity))  # brakes at half the limit, at most
    inward = ca.if_else(stage.q_bar < middle, 1, -1)
    h = inward * (stage.q - middle) + half - ca.fmin(stage.settings["margins_joint"], half / 2)
    h += forgiven(stage, ca.substitute(h, stage.q, stage.q_bar), gain, per_metre=3)
    return Rows(inward * stage.command + gain * h, [f"joint limit: {name}" for name in robot.joint_names])
