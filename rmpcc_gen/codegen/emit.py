"""CasADi expressions as straight-line C, on doubles or on vectors of floats or of doubles."""

from __future__ import annotations

from collections.abc import Mapping

import casadi as ca

_ARITHMETIC = {
    ca.OP_ASSIGN: "{0}",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "{0} + {0}",
    ca.OP_INV: "1 / {0}",
}
_DOUBLE = _ARITHMETIC | {ca.OP_CONST: "{0!r}"}
_LIBM = ("tan", "asin", "acos", "atan", "exp", "expm1", "log", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf")


def _vector(kind: str, prefix: str) -> dict[int, str]:
    """What `core/base/lanes.h` and `doubles.h` both have."""
    truth, splat = f"{prefix}truth", f"{prefix}splat"
    return _ARITHMETIC | {
        ca.OP_SIN: kind + "_sin({0})",
        ca.OP_COS: kind + "_cos({0})",
        ca.OP_SQRT: kind + "_sqrt({0})",
        ca.OP_FABS: kind + "_abs({0})",
        ca.OP_FMIN: kind + "_min({0}, {1})",
        ca.OP_FMAX: kind + "_max({0}, {1})",
        ca.OP_SIGN: truth + "({0} > 0) - " + truth + "({0} < 0)",
        ca.OP_LT: truth + "({0} < {1})",
        ca.OP_LE: truth + "({0} <= {1})",
        ca.OP_EQ: truth + "({0} == {1})",
        ca.OP_NE: truth + "({0} != {1})",
        ca.OP_NOT: truth + "({0} == 0)",
        ca.OP_AND: truth + "(({0} != 0) & ({1} != 0))",
        ca.OP_OR: truth + "(({0} != 0) | ({1} != 0))",
        ca.OP_IF_ELSE_ZERO: prefix + "pick({0} != 0, {1}, " + splat + "(0))",
    }


_LANES = _vector("lanes", "") | {ca.OP_CONST: "splat({0:.9e}f)"}
_DOUBLES = _vector("doubles", "doubles_") | {
    ca.OP_CONST: "doubles_splat({0!r})",
    ca.OP_LOG1P: "doubles_log1p({0})",
    ca.OP_ATAN2: "doubles_atan2({0}, {1})",
    ca.OP_CONSTPOW: "doubles_each_pair(pow, {0}, {1})",
    **{getattr(ca, f"OP_{name.upper()}"): f"doubles_each({name}, {{0}})" for name in (*_LIBM, "floor", "ceil")},
    **{
        getattr(ca, f"OP_{name.upper()}"): f"doubles_each_pair({name}, {{0}}, {{1}})"
        for name in ("pow", "hypot", "fmod", "remainder", "copysign")
    },
}
_COMPARISONS = (ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE)
_OPERATIONS = {"double": _DOUBLE, "lanes": _LANES, "doubles": _DOUBLES}


class Unsupported(NotImplementedError):
    """An operation of CasADi's that has no form here."""


def function(name: str, inputs: Mapping[str, ca.SX], outputs: Mapping[str, ca.SX], kind: str = "lanes") -> str:
    """`void name(const kind *input..., kind *output...)`, where `kind` is `lanes`, `doubles` or `double`."""
    operations = _OPERATIONS[kind]
    graph = ca.Function(name, list(inputs.values()), ca.cse([ca.densify(value) for value in outputs.values()]))
    arguments = [f"const {kind} *restrict {key}" for key in inputs] + [f"{kind} *restrict {key}" for key in outputs]
    lines, held = [f"void {name}({', '.join(arguments)}) {{"], dict[int, str]()
    masks: dict[str, str] = {}  # of the values that are truths: choosing by a mask is a single instruction
    for index in range(graph.n_instructions()):
        operation, given, made = (
            read(index) for read in (graph.instruction_id, graph.instruction_input, graph.instruction_output)
        )
        if operation == ca.OP_OUTPUT:
            lines.append(f"    {list(outputs)[made[0]]}[{made[1]}] = {held[given[0]]};")
            continue
        if operation == ca.OP_INPUT:
            value = f"{list(inputs)[given[0]]}[{given[1]}]"
        elif operation == ca.OP_CONST:
            value = operations[operation].format(graph.instruction_constant(index))
            value = value.replace("inf", "INFINITY").replace("nan", "NAN")
        elif operation == ca.OP_IF_ELSE_ZERO and held[given[0]] in masks:
            value = f"({kind})({masks[held[given[0]]]} & (__typeof__({masks[held[given[0]]]})){held[given[1]]})"
        elif operation in operations:
            value = operations[operation].format(*(held[slot] for slot in given))
        else:
            named = next(key for key in vars(ca) if key.startswith("OP_") and getattr(ca, key) == operation)
            raise Unsupported(f"CasADi's operation `{named.removeprefix('OP_').lower()}` cannot be compiled")
        if operation in _COMPARISONS:
            masks[f"w{index}"] = f"m{index}"
            lines.append(f"    const __auto_type m{index} = {value[value.index('(') :]};")
        elif operation == ca.OP_NOT and held[given[0]] in masks:
            masks[f"w{index}"] = f"~{masks[held[given[0]]]}"
        held[made[0]] = f"w{index}"
        lines.append(f"    const {kind} w{index} = {value};")
    return "\n".join([*lines, "}", ""])
