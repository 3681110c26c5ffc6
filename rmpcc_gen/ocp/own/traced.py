"""The user's terms as plain data, which goes into a solver's hash and to the generator's process."""

from __future__ import annotations

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple


class Kind(StrEnum):
    BARRIER = "barrier"
    COST = "cost"


class TracedTerm(NamedTuple):
    name: str
    kind: Kind
    graph: str  # a serialised CasADi function, whose inputs have the names of `Stage.symbols`


class Traced(NamedTuple):
    terms: tuple[TracedTerm, ...]
    defaults: Mapping[str, Any]  # of the variables: a number, or a list of them

    @classmethod
    def from_json(cls, values: Any) -> Traced:
        terms, defaults = values
        return cls(tuple(TracedTerm(name, Kind(kind), graph) for name, kind, graph in terms), defaults)


NO_TERMS = Traced((), {})
