"""The variables of the user's own terms, as a mapping that writes through to the solver."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.text import shown, suggestion
from rmpcc_gen.runtime.solver import Solver


class Variables(Mapping[str, Any]):
    """Each is a float, or a read-only array if its default is a list. A new value takes effect at the next step."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._shapes = {name: np.shape(default) for name, default in solver.manifest["variables"].items()}

    def __iter__(self) -> Iterator[str]:
        return iter(self._shapes)

    def __len__(self) -> int:
        return len(self._shapes)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __getitem__(self, name: str) -> Any:
        values = np.zeros(self._shapes[name])
        self._solver.call("get_variable", name.encode(), values.ctypes.data, values.size)
        values.flags.writeable = False  # writing to this copy would change nothing
        return values if values.ndim else float(values)

    def __setitem__(self, name: str, value: Any) -> None:
        self.update({name: value})

    def update(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        """Set several. If one is refused, none is changed."""
        checked = {name: self._checked(name, value) for name, value in {**(values or {}), **more}.items()}
        for name, numbers in checked.items():
            self._solver.call("set_variable", name.encode(), (ctypes.c_double * len(numbers))(*numbers), len(numbers))

    def _checked(self, name: str, value: Any) -> list[float]:
        if name not in self._shapes:
            known = f"the variables are {', '.join(self)}" if self else "this controller's terms have none"
            raise InputError(f"variables: there is no {shown(name)}{suggestion(str(name), self)}; {known}")
        (count,) = self._shapes[name] or (1,)
        try:
            numbers = np.asarray(value, dtype=float).ravel()
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        if len(numbers) != count or not np.isfinite(numbers).all():
            wanted = "a finite number" if count == 1 else f"{count} finite numbers"
            raise InputError(f"variables: {name} must be {wanted}, not {shown(value)}")
        return numbers.tolist()
