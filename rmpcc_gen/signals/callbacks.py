"""Signals as a user's own Python functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from rmpcc_gen.errors import InputError
from rmpcc_gen.signals.device import DeviceError
from rmpcc_gen.signals.wiring import AUTOMATIC


@dataclass(frozen=True)
class Callbacks:
    """An output's function is called with each new value, and an input's is asked for its value about every 10 ms.

    `safe` has the values that outputs take when the run ends. The others keep their last.
    """

    outputs: Mapping[str, Callable[[float], object]] = field(default_factory=dict)
    inputs: Mapping[str, Callable[[], float]] = field(default_factory=dict)
    safe: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, function in (*self.outputs.items(), *self.inputs.items()):
            if not callable(function):
                raise InputError(f"Callbacks: {name}: must be a function, not {function!r}")
        for name, value in self.safe.items():
            if name not in self.outputs:
                raise InputError(f"Callbacks: safe: there is no output {name!r}")
            if not isinstance(value, int | float) or not math.isfinite(value):
                raise InputError(f"Callbacks: safe: {name}: must be a finite number, not {value!r}")
            if name in AUTOMATIC and value:
                raise InputError(f"Callbacks: safe: the output {name} always ends at 0")


class CallbackDevice:
    def __init__(self, callbacks: Callbacks) -> None:
        self._callbacks = callbacks

    def write(self, name: str, value: float) -> None:
        try:
            self._callbacks.outputs[name](value)
        except Exception as error:
            raise DeviceError(f"the output {name}: {type(error).__name__}: {error}") from error

    def read(self) -> dict[str, float]:
        values = {}
        for name, function in self._callbacks.inputs.items():
            try:
                values[name] = float(function())
            except Exception as error:
                raise DeviceError(f"the input {name}: {type(error).__name__}: {error}") from error
        return values

    def close(self) -> None:
        pass
