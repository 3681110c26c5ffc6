"""`w_q̇ ‖q̇‖² + w_q̈ ‖q̈‖²`. The paper's `w_Δq̇` is `w_q̈ / (10 ms)²`. The motion along the path is free."""

import casadi as ca
import numpy as np

from rmpcc_gen.ocp.stage import Stage


def residual(stage: Stage) -> ca.SX:
    """The runtime raises `w_q̇` and `w_q̈` with the barriers' force, so that the joints do not thrash.

    `guide_slope` is `dq/ds`, of a plan or else the least that follows the path, and `guide_change` its rate of change.
    """
    change = stage.parameter("guide_change", stage.robot.n)
    slope = stage.parameter("guide_slope", stage.robot.n) + stage.dt * change
    return ca.DM(np.tile(1 / stage.robot.units, 2)) * ca.vertcat(
        ca.sqrt(stage.parameter("w_velocity")) * (stage.command - slope * (stage.v_s + stage.dt * stage.a_s)),
        ca.sqrt(stage.parameter("w_acceleration")) * (stage.ddq - slope * stage.a_s - change * stage.v_s),
    )
