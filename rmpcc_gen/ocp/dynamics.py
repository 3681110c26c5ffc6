"""Exact discrete dynamics: `s` is a double integrator, and the arm holds each velocity command for one period."""

import casadi as ca

from rmpcc_gen.ocp.stage import Stage


def next_state(stage: Stage) -> ca.SX:
    """Over a stage of several periods the command rises by `q̈ · period` in each, hence `dt (dt + period) / 2`."""
    dt = stage.dt
    return ca.vertcat(
        stage.q + dt * stage.dq + dt * (dt + stage.settings["period"]) / 2 * stage.ddq,
        stage.s + dt * stage.v_s + dt * dt / 2 * stage.a_s,
        stage.command,
        stage.v_s + dt * stage.a_s,
    )
