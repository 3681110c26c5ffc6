"""The key `terms` of a controller's config, and the functions that it names."""

from __future__ import annotations

import functools
import importlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, ValidationInfo

from rmpcc_gen.inputs.config import Strict, beside, validate
from rmpcc_gen.inputs.text import shown, suggestion

MOST_TERMS = 32  # of each kind


def _checked(given: Any, info: ValidationInfo) -> Any:
    """A function as it is, or the text that names one, with its file made absolute."""
    if callable(given):
        return given
    source, _, name = given.strip().rpartition(":") if isinstance(given, str) else ("", "", "")
    is_file = source.lower().endswith(".py")
    if not name.isidentifier() or not (is_file or all(part.isidentifier() for part in source.split("."))):
        raise ValueError(f"must be a function, or name one as FILE.py:FUNCTION or MODULE:FUNCTION, not {shown(given)}")
    if is_file:
        source = str(beside((info.context or {}).get("folder", Path()), source))
        if not (os.access(source, os.R_OK) and Path(source).is_file()):
            raise ValueError(f"{source} is not a file that can be read")
    return f"{source}:{name}"


def _listed(given: Any) -> Any:
    return () if given is None else (given,) if isinstance(given, str) or callable(given) else given


def name_of(term: Any) -> str:
    """Empty for a lambda."""
    if isinstance(term, str):
        return term.rpartition(":")[2]
    while isinstance(term, functools.partial):
        term = term.func
    name = str(getattr(term, "__name__", type(term).__name__))
    return "" if name == "<lambda>" else name


def _in_words(term: Any) -> str:
    return term if isinstance(term, str) else f"{getattr(term, '__module__', '')}:{name_of(term) or '<lambda>'}"


Term = Annotated[Any, AfterValidator(_checked), PlainSerializer(_in_words, when_used="json")]
TermList = Annotated[tuple[Term, ...], BeforeValidator(_listed), Field(max_length=MOST_TERMS)]


class Terms(Strict):
    """Each is a function of a `Stage`."""

    barriers: TermList = ()
    costs: TermList = ()
    variables: dict[str, float | tuple[float, ...]] = Field(default_factory=dict)  # their first values

    @property
    def given(self) -> bool:
        return bool(self.barriers or self.costs)

    def extended(self, barriers: Any, costs: Any) -> Terms:
        more = validate(Terms, {"barriers": barriers, "costs": costs}, "Controller.load")
        return self.model_copy(update={"barriers": self.barriers + more.barriers, "costs": self.costs + more.costs})


def run_file(file: Path) -> ModuleType:
    """As an import would, but always from the file's present text. It may import the files beside it."""
    module = ModuleType(f"rmpcc_terms_{file.stem}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(file.parent))
    try:
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(str(file.parent))
    return module


def function_of(term: Any, modules: dict[str, ModuleType]) -> Callable[..., Any]:
    """`modules` are those that have been run for other terms. This runs the user's code, which may raise anything."""
    if callable(term):
        return term
    source, _, name = term.rpartition(":")
    if source not in modules:
        modules[source] = run_file(Path(source)) if source.lower().endswith(".py") else importlib.import_module(source)
    found = getattr(modules[source], name, None)
    if not callable(found):
        raise ValueError(f"{source} has no function {name}{suggestion(name, vars(modules[source]))}")
    return found
