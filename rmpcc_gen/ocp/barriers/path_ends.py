"""`0 ≤ s ≤ length`, as `-k s ≤ v_s ≤ k (length - s)` in m/s."""

import casadi as ca

from rmpcc_gen.ocp.stage import Rows, Stage

GAIN = 10.0


def rows(stage: Stage) -> Rows:
    """While nothing holds the arm, `crawl` is a floor on `v_s`: a plan would else put a sharp corner off for ever."""
    crawl = stage.parameter("crawl")
    least = ca.if_else(crawl > 0, crawl, -GAIN * stage.s)
    speed = stage.v_s + stage.dt * stage.a_s
    return Rows(ca.vertcat(speed - least, GAIN * (stage.parameter("length") - stage.s) - speed), ["", ""])
