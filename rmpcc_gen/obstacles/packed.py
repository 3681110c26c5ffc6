"""Where an obstacle keeps what a step needs of it."""

from collections.abc import Mapping
from typing import Any


class Packed:
    """These are slots, so that `core/python/arguments.c` reads them in place, with no search for an attribute."""

    __slots__ = ("_record", "_touches_none")

    _record: bytes  # an `rmpcc_obstacle`, which no part of the arm may touch
    _touches_none: bool  # and so it is whole

    def _keep(self, record: bytes, touches_none: bool) -> None:
        object.__setattr__(self, "_record", record)
        object.__setattr__(self, "_touches_none", touches_none)

    def __getstate__(self) -> dict[str, Any]:
        """With the next, for `copy` and `pickle`, which could not fill the slots of a frozen class."""
        return vars(self) | {"_record": self._record}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        values = dict(state)
        self._keep(values.pop("_record"), not values.get("may_touch"))
        vars(self).update(values)
