"""The user's terms as residuals and rows of the problem. `core/solver/own_terms.c` writes their parameters.

A barrier's `h` may be in any unit, so it is divided by its slope in the joints, and taken to first order about the
nominal trajectory. If it depends on the posture alone, its row is `ḣ + gain · h ≥ 0`. If it depends on a velocity or an
acceleration, which the command sets directly, its row is `h ≥ 0`. Either way the row is in rad/s.
"""

from __future__ import annotations

import casadi as ca

from rmpcc_gen.ocp.own.traced import Kind, Traced
from rmpcc_gen.ocp.stage import Rows, Stage

RADIANS_PER_METRE = 2.0  # turns `barriers.recovery_speed` into a speed of the joints
RECOVERY_RAMP = 0.3  # seconds in which the way out of a broken barrier gains that speed
ACCELERATION_TIME = 0.1  # seconds: an acceleration counts as the speed that it gains in this time
TINY = 1e-24  # under a root, for an `h` that is zero and has no slope


class OwnTerms:
    def __init__(self, stage: Stage, traced: Traced) -> None:
        self._stage, self.traced = stage, traced
        for name, default in traced.defaults.items():
            stage.variable(name, default)
        self.values = [self._expression(ca.Function.deserialize(term.graph)) for term in traced.terms]

    def _expression(self, term: ca.Function) -> ca.SX:
        """On the stage's symbols, with the variables as parts of the parameter `variables`."""
        stage = self._stage
        for name in term.name_in():
            if name.startswith("parameter_"):
                stage.parameter(name.removeprefix("parameter_"), term.numel_in(name))
        symbols = stage.symbols()
        (value,) = term.call([symbols[name] for name in term.name_in()])
        if not stage.variables:
            return value
        variables = ca.vertcat(*(variable.symbol for variable in stage.variables.values()))
        return ca.substitute(value, variables, stage.parameter("variables", variables.numel()))

    def _of_kind(self, kind: Kind) -> list[tuple[str, ca.SX]]:
        pairs = zip(self.traced.terms, self.values, strict=True)
        return [(term.name, value) for term, value in pairs if term.kind == kind]

    def residuals(self) -> list[ca.SX]:
        return [value for _, value in self._of_kind(Kind.COST)]

    def rows(self) -> Rows:
        named = [(name, h) for name, value in self._of_kind(Kind.BARRIER) for h in ca.vertsplit(value)]
        return Rows(ca.vertcat(ca.SX(0, 1), *(_row(self._stage, h) for _, h in named)), [name for name, _ in named])


def _row(stage: Stage, h: ca.SX) -> ca.SX:
    motion = ca.vertcat(stage.x, stage.u)
    nominal = stage.parameter("nominal", motion.numel())

    def at_nominal(value: ca.SX) -> ca.SX:
        return ca.substitute(value, motion, nominal)

    def slope(*symbols: ca.SX) -> ca.SX:
        return at_nominal(ca.gradient(h, ca.vertcat(*symbols)))

    closing = at_nominal(_closing(stage, h))
    h_bar = at_nominal(h) + closing * stage.parameter("lead_time")
    linear = h_bar + ca.dot(slope(motion), motion - nominal)
    if ca.depends_on(h, ca.vertcat(stage.dq, stage.v_s, stage.u)):
        return linear / _scale(h_bar, ca.vertcat(slope(stage.dq, stage.v_s), slope(stage.u) / ACCELERATION_TIME))
    gradient, gain = slope(stage.q, stage.s), stage.settings["barriers_gain"]
    scale = _scale(h_bar, gradient)
    rate = ca.dot(gradient, ca.vertcat(stage.command, stage.v_s + stage.dt * stage.a_s)) + closing
    most = RADIANS_PER_METRE * stage.settings["barriers_recovery_speed"] * ca.norm_2(gradient)
    opening = ca.dot(gradient, at_nominal(ca.vertcat(stage.dq, stage.v_s))) + closing
    recovery = ca.fmin(most, ca.fmax(opening, 0) + most * stage.dt / RECOVERY_RAMP)
    forgiven = ca.fmax(0, -gain * h_bar - recovery)
    return (rate + gain * linear + forgiven) / scale


def _scale(h_bar: ca.SX, gradient: ca.SX) -> ca.SX:
    """With `h` in it, a row stays finite where the barrier has no slope."""
    return ca.sqrt(ca.sumsqr(gradient) + h_bar**2 + TINY)


def _closing(stage: Stage, h: ca.SX) -> ca.SX:
    """`∂h/∂t` as the variables move. One that moves away may stop at any time, so it does not count."""
    if "variables" not in stage.parameters:
        return ca.SX(0)
    variables = stage.parameters["variables"]
    return ca.fmin(ca.jtimes(h, variables, stage.parameter("variable_rates", variables.numel())), 0)
