"""`0 ≤ s ≤ length`, as `-k s ≤ v_s ≤ k (length - s)` in m/s."""

import casadi as ca

from rmpcc_gen.ocp.stage import Rows, Stage

GAIN = 10.0


def rows(stage: Stage) -> Rows:
    speed = stage.v_s + stage.dt * stage.a_s
    return Rows(ca.vertcat(speed + GAIN * stage.s, GAIN * (stage.parameter("length") - stage.s) - speed), ["", ""])
