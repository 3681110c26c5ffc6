"""`w_p ‖q - q_r(s)‖²`, which keeps a spare joint from drifting. `q_r` is a plan's guide, or else the first posture."""

import casadi as ca

from rmpcc_gen.ocp.stage import Stage


def residual(stage: Stage) -> ca.SX:
    """Without a guide, the runtime fades `w_p` out as the tool stops."""
    posture = stage.parameter("posture", stage.robot.n) + stage.ds * stage.parameter("guide_slope", stage.robot.n)
    return ca.sqrt(stage.parameter("w_posture")) * (stage.q - posture) / stage.robot.units
