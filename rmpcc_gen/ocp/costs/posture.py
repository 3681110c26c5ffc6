"""`w_p ‖q - q_start‖²`, which keeps a spare joint from drifting. The runtime fades `w_p` out as the tool stops."""

import casadi as ca

from rmpcc_gen.ocp.stage import Stage


def residual(stage: Stage) -> ca.SX:
    return ca.sqrt(stage.parameter("w_posture")) * (stage.q - stage.parameter("posture", stage.robot.n))
