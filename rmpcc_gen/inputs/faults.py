"""Pydantic's findings, in the words of the file that the user wrote."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from rmpcc_gen.inputs.text import shown, suggestion

Keys = tuple[str | int, ...]
_KINDS = {
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float", "int_parsing_size"), "a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    **dict.fromkeys(("tuple_type", "list_type"), "a list"),
    **dict.fromkeys(("dict_type", "model_type"), "a mapping of `key: value`"),
    "finite_number": "a finite number",
    "string_type": "text",
    "path_type": "a file's name",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_POINT = "; write decimals with a point"


def explain(error: ValidationError, model: type[BaseModel], values: Any) -> list[tuple[Keys, str]]:
    """The keys that lead to each fault, and its cause."""
    causes: dict[Keys, list[str]] = {}
    for fault in error.errors(include_url=False)[:200]:
        keys, given = _trace(values, fault["loc"])
        if fault["type"] != "missing":
            cause = _cause(fault, model, keys)
        elif isinstance(given, Mapping):
            keys, cause = (*keys, fault["loc"][-1]), "is missing"
        else:
            cause = f"has too few values: {shown(given)}"
        causes.setdefault(keys, []).append(cause)
    # A value that may take several forms fails once for each. If one form got further, the rest are beside the point.
    outer = {keys[:size] for keys in causes for size in range(len(keys))}
    return [(keys, _either(found)) for keys, found in causes.items() if keys not in outer]


def misread(given: Any, made: Any, keys: Keys = ()) -> Iterator[tuple[Keys, str]]:
    """Where `true` or `false` was taken for a number, as pydantic does unless it also refuses a number in quotes."""
    if isinstance(given, bool) and not isinstance(made, bool):
        yield keys, f"must be a number, not {str(given).lower()}"
    elif isinstance(given, Mapping):
        if isinstance(made, BaseModel):
            made = {field.alias or name: getattr(made, name) for name, field in type(made).model_fields.items()}
        for key in given.keys() & made.keys():
            yield from misread(given[key], made[key], (*keys, key))
    elif isinstance(given, list | tuple) and isinstance(made, list | tuple):
        for index, pair in enumerate(zip(given, made, strict=False)):
            yield from misread(pair[0], pair[1], (*keys, index))


def dotted(keys: Keys) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key[:60]}" for key in keys).removeprefix(".")


def _trace(values: Any, location: Keys) -> tuple[Keys, Any]:
    """The part of `location` that is in `values`, without pydantic's names for a union's members, and what is there."""
    keys = []
    for key in location:
        listed = isinstance(values, list | tuple) and isinstance(key, int) and key < len(values)
        if listed or (isinstance(values, Mapping) and key in values):
            keys.append(key)
            values = values[key]
    return tuple(keys), values


def _cause(fault: Mapping[str, Any], model: type[BaseModel], keys: Keys) -> str:
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind in ("extra_forbidden", "invalid_key"):
        key, names = str(keys[-1]), _names(model, keys[:-1])
        if given is None and key.isdigit():  # {radius: 0,16}
            return f"unknown key{_POINT}"
        hint = " (put a space after the colon)" if ":" in key else suggestion(key, names)
        return f"unknown key{hint}; the keys here are {', '.join(names)}"
    if kind == "value_error":
        return str(context["error"])
    if given is None:
        return "has no value"
    if kind in ("too_long", "too_short"):
        side, bound = ("most", "max_length") if kind == "too_long" else ("least", "min_length")
        return f"takes at {side} {context[bound]:,} values, not {len(given):,}"
    if bounds := [f"{words} {context[name]:,.10g}" for name, words in _BOUNDS.items() if name in context]:
        return f"must be {bounds[0]}, not {shown(given)}"
    wanted = context["expected"] if kind == "literal_error" else _KINDS.get(kind)
    if wanted is None:
        return f"{fault['msg']}, not {shown(given)}"
    hint = ""
    if isinstance(given, str) and "number" in wanted:
        if re.fullmatch(r"[-+]?\d+,\d+", given):
            hint = _POINT
        elif re.fullmatch(r"[-+]?[\d.]+ ?[a-zA-Z°/]+", given):
            hint = "; leave the unit out, and use metres, radians and seconds"
    return f"must be {wanted}, not {shown(given)}{hint}"


def _either(causes: list[str]) -> str:
    causes = list(dict.fromkeys(causes))
    if len(causes) > 1 and all(cause.startswith("must be ") for cause in causes):
        forms = [cause.removeprefix("must be ").partition(", not ")[0] for cause in causes]
        return f"must be {' or '.join(forms)}, not {causes[0].partition(', not ')[2]}"
    return causes[0]


def _names(model: type[BaseModel], keys: Keys) -> list[str]:
    """The keys of the model that `keys` lead to. Those that are no field's name index a list or a mapping."""
    for key in keys:
        if (field := model.model_fields.get(str(key))) is not None:
            model = next(_models(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models(inner)
