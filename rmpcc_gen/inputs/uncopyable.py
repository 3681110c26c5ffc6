"""For objects whose state is in memory that C owns."""

from __future__ import annotations

from typing import ClassVar, NoReturn

from rmpcc_gen.errors import RmpccError


class CopyError(RmpccError, TypeError):
    """A TypeError too, as Python's own refusals to copy or pickle are."""


class Uncopyable:
    """A copy would share that memory or outlive it, so `copy.copy`, `copy.deepcopy` and `pickle` are all refused."""

    _INSTEAD: ClassVar[str]

    def __reduce__(self) -> NoReturn:
        raise CopyError(
            f"a {type(self).__name__} cannot be copied or pickled, because its state is in C; {self._INSTEAD}"
        )
