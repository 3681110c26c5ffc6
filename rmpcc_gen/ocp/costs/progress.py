"""`w_vs (v_des - v_s)² + w_v̇s (v̇_des - v̇_s)²`, where the runtime's speed profile gives `v_des` and its slope."""

import casadi as ca

from rmpcc_gen.ocp.stage import Stage


def residual(stage: Stage) -> ca.SX:
    """`progress_scale` makes the push on a held arm the same at any speed, or has `s` run from 0 to 1."""
    scale = stage.parameter("progress_scale")
    return ca.vertcat(
        ca.sqrt(scale * stage.settings["weights_progress"]) * (stage.parameter("v_des") - stage.v_s),
        ca.sqrt(scale * stage.settings["weights_path_acceleration"]) * (stage.parameter("a_des") - stage.a_s),
    )
