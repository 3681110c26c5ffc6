"""`w_c ‖e_c‖² + w_l ‖e_l‖²`: the tool's distance across the path and along it, in metres."""

import casadi as ca

from rmpcc_gen.ocp.stage import Stage


def errors(stage: Stage) -> tuple[ca.SX, ca.SX]:
    """With `e = p_r(s) - p_ee(q)` and the unit tangent `t`: `e_c = e - (tᵀe) t`, and `tᵀe`.

    The runtime gives `p_r` and two derivatives at the nominal `s`, so the path changes without regenerating.
    """
    point, slope, bend = (stage.parameter(name, 3) for name in ("point", "slope", "bend"))
    error = point + stage.ds * slope + stage.ds**2 / 2 * bend - stage.tool_position
    direction = slope + stage.ds * bend
    tangent = direction / ca.sqrt(ca.sumsqr(direction) + 1e-6)  # it fades away in a turn on the spot
    lag = ca.dot(tangent, error)
    return error - lag * tangent, lag


def residual(stage: Stage) -> ca.SX:
    """The runtime sets the two weights for each stage: it raises them at the wall of the tolerance tunnel."""
    contour, lag = errors(stage)
    return ca.vertcat(ca.sqrt(stage.parameter("w_contour")) * contour, ca.sqrt(stage.parameter("w_lag")) * lag)
