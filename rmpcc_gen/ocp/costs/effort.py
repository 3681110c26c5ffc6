"""`w_q̇ ‖q̇‖² + w_q̈ ‖q̈‖²`. The paper's `w_Δq̇` is `w_q̈ / (10 ms)²`."""

import casadi as ca

from rmpcc_gen.ocp.stage import Stage


def residual(stage: Stage) -> ca.SX:
    """The runtime raises `w_q̇` while the arm is blocked, so that it stands still."""
    return ca.vertcat(
        ca.sqrt(stage.parameter("w_velocity")) * stage.command,
        ca.sqrt(stage.parameter("w_acceleration")) * stage.ddq,
    )
