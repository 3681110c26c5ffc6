"""Results that are worked out once for a run, since its summary, its report and its viewer all need them."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from rmpcc_gen.run.reading import Run

Result = TypeVar("Result")


def once_per_run(work: Callable[[Run], Result]) -> Callable[[Run], Result]:
    """A result is kept for as long as its run is, so it must not refer to the run."""
    known: dict[int, Result] = {}

    @wraps(work)
    def remembering(run: Run) -> Result:
        if id(run) not in known:
            known[id(run)] = work(run)
            weakref.finalize(run, known.pop, id(run))
        return known[id(run)]

    return remembering
