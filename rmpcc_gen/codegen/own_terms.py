"""What `core/solver/own_terms.h` declares, from the user's own terms."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca

from rmpcc_gen.codegen import emit
from rmpcc_gen.errors import InputError
from rmpcc_gen.ocp.problem import Problem


class OwnTerms(NamedTuple):
    variables: list[tuple[str, int, int]]  # each name, which `Stage.variable` has checked, its first number and count
    defaults: list[float]
    code: str


def own_terms(problem: Problem) -> OwnTerms:
    stage, variables, defaults = problem.stage, [], list[float]()
    for name, variable in stage.variables.items():
        variables.append((name, len(defaults), variable.default.size))
        defaults += variable.default.ravel().tolist()
    inputs, motion = {"x": stage.x, "u": stage.u, "parameters": stage.p}, ca.vertcat(stage.x, stage.u)
    sums = [ca.sum1(value) + ca.sum1(ca.gradient(ca.sum1(value), motion)) for value in problem.own.values]
    for term, total in zip(problem.own.traced.terms, sums, strict=True):
        try:
            emit.function("term", inputs, {"sum": total}, "doubles")
        except emit.Unsupported as error:
            raise InputError(f"{term.kind} `{term.name}`: {error}") from None
    code = emit.function("model_own_terms", inputs, {"sums": ca.vertcat(*sums, ca.SX(0))}, "doubles")
    return OwnTerms(variables, defaults, code)
