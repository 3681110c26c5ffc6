"""Running the user's functions on a `Stage`, in the user's own process, and checking what they give.

What is kept is each function's CasADi graph. So a closure or a notebook's function serves like any other, and the
solver's hash follows what a term computes, and not its text.
"""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import casadi as ca
import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import shown
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.ocp.own.config import function_of, name_of
from rmpcc_gen.ocp.own.traced import Kind, Traced, TracedTerm
from rmpcc_gen.ocp.stage import Stage

MOST_VALUES = 64  # of all barriers together, and likewise of all costs
MOST_OPERATIONS = 100_000  # of one term
_NAN_HINT = (
    "Use CasADi's functions, since those of `math` turn a symbol into NaN, "
    "and keep roots and norms away from zero, as in sqrt(sumsqr(v) + 1e-9)"
)


def trace(stage: Stage) -> Traced:
    """The terms of the stage's config."""
    modules: dict[str, ModuleType] = {}
    terms: list[TracedTerm] = []
    for kind, given in ((Kind.BARRIER, stage.config.terms.barriers), (Kind.COST, stage.config.terms.costs)):
        count = 0
        for number, term in enumerate(given, start=1):
            name = _unused(name_of(term) or f"{kind} {number}", [earlier.name for earlier in terms])
            try:
                value = _column(function_of(term, modules)(stage))
                count += value.numel()
                if count > MOST_VALUES:
                    raise ValueError(f"it brings the values of all {kind}s to {count}, and the limit is {MOST_VALUES}")
                terms.append(TracedTerm(name, kind, _checked(stage, value).serialize()))
            except Exception as error:
                raise InputError(f"{kind} `{name}`: {_explained(error)}") from error
    return Traced(tuple(terms), {name: variable.default.tolist() for name, variable in stage.variables.items()})


def _unused(name: str, taken: list[str]) -> str:
    names = [name, *(f"{name} {number}" for number in range(2, len(taken) + 2))]
    return next(each for each in names if each not in taken)


def _explained(error: Exception) -> str:
    """With the line of the user's code that it came from, if it did."""
    words = " ".join(str(error).split())[-400:]
    frames = traceback.extract_tb(error.__traceback__)
    first = next((frame for frame in frames if not _is_library(frame.filename)), None)
    if first is None:
        return words
    last = [frame for frame in frames if frame.filename == first.filename][-1]
    if "truth value" in words:
        words = "a symbol has no truth value; use casadi.if_else, fmin and fmax in place of `if`, `min` and `max`"
    return f"{last.filename}, line {last.lineno}: {type(error).__name__}: {words}"


def _is_library(file: str) -> bool:
    folders = PACKAGE, Path(ca.__file__).parent
    return "importlib" in file or any(Path(file).is_relative_to(folder) for folder in folders)


def _column(given: Any) -> ca.SX:
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1):
        given = ca.vertcat(*map(_column, given))
    elif isinstance(given, np.ndarray) and given.dtype == object:
        given = ca.blockcat(np.atleast_2d(given).tolist())
    if not isinstance(given, ca.SX | ca.DM | np.ndarray | float | int):
        raise ValueError(f"it must return a CasADi SX expression, or a list of them, not {shown(given)}")
    value = ca.SX(given)
    if min(value.shape) != 1:
        raise ValueError(f"it must return one value or a vector, but its result has the shape {value.shape}")
    return ca.densify(ca.vec(value))


def _checked(stage: Stage, value: ca.SX) -> ca.Function:
    """`value` as a function of the symbols that it uses, by their names in `Stage.symbols`."""
    if ca.n_nodes(value) > MOST_OPERATIONS:
        raise ValueError(f"it has {ca.n_nodes(value):,} operations, and the limit is {MOST_OPERATIONS:,}")
    used = {name: symbol for name, symbol in stage.symbols().items() if ca.depends_on(value, symbol)}
    function = ca.Function("term", list(used.values()), [value], list(used), ["value"], {"allow_free": True})
    if function.has_free():
        names = ", ".join(function.get_free()[:5])
        raise ValueError(f"it uses symbols that are not the stage's: {names}. Make them with `stage.variable`")
    motion = ca.vertcat(stage.x, stage.u)
    with_slopes = ca.Function("with_slopes", list(used.values()), [value, ca.jacobian(value, motion)])
    for where, numbers in _samples(stage):
        for what, found in zip(("value", "slope"), with_slopes.call([numbers[name] for name in used]), strict=True):
            if not np.isfinite(found.full()).all():
                raise ValueError(f"its {what} is NaN or infinite {where}. {_NAN_HINT}")
    if not ca.depends_on(value, motion):
        raise ValueError("it does not depend on the arm's motion, so the solver could do nothing about it")
    return function


def _samples(stage: Stage) -> Iterator[tuple[str, dict[str, Any]]]:
    """States that any job may begin with. Elsewhere a term may be undefined, as a root of a height is."""
    yield "with the arm at rest at home", stage.numbers(stage.robot.home)
    for sign in (1, -1):
        slowly = sign * np.full(stage.robot.n, 0.01)
        yield "with the arm moving slowly at home", stage.numbers(stage.robot.home, slowly, slowly)
