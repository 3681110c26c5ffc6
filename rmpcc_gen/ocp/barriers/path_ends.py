"""`0 ≤ s ≤ length`, as `-k s ≤ v_s ≤ k (length - s)` in m/s."""

import casadi as ca

from rmpcc_gen.ocp.stage import Rows, Stage

GAIN = 10.0  # k
QUICKEST = 0.02  # seconds. With a speed plan, which ends at rest by itself, k at the end is one over a stage or this


def rows(stage: Stage) -> Rows:
    """While nothing holds the arm, `crawl` is a floor on `v_s`, or the solver would put a corner off for ever."""
    crawl = stage.parameter("crawl")
    least = ca.if_else(crawl > 0, crawl, -GAIN * stage.s)
    end_gain = ca.if_else(stage.settings["motion_profile"], 1 / ca.fmax(stage.dt, QUICKEST), GAIN)
    speed = stage.v_s + stage.dt * stage.a_s
    return Rows(ca.vertcat(speed - least, end_gain * (stage.parameter("length") - stage.s) - speed), ["", ""])
