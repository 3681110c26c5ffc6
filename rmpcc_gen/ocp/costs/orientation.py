"""`w_o ‖e_o‖²`, with `e_o = Log(R_r(s)ᵀ R_ee(q))` in radians."""

import casadi as ca

from rmpcc_gen.ocp import so3
from rmpcc_gen.ocp.stage import Stage
from rmpcc_gen.robot.kinematics import quaternion_product


def error(stage: Stage) -> ca.SX:
    """`turn` is the path's angular velocity for each metre of `s`. `free_axis` is zero, or an axis left to spin."""
    wanted = quaternion_product(stage.parameter("quaternion", 4), so3.exp(stage.ds * stage.parameter("turn", 3)))
    whole = so3.log(quaternion_product(so3.inverse(wanted), stage.tool_quaternion))
    axis = stage.parameter("free_axis", 3)
    return whole - ca.dot(axis, whole) * axis


def residual(stage: Stage) -> ca.SX:
    return ca.sqrt(stage.parameter("w_orientation")) * error(stage)
