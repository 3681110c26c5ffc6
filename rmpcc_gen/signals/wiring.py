"""A scenario's `io`: where each named output and input is connected."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.config import Strict

PROCESS = "process"  # the output that carries `Step.output`
HEARTBEAT = "heartbeat"  # the output that toggles while the loop runs
AUTOMATIC = (PROCESS, HEARTBEAT)
WORD = 1 << 16  # how many values a register has

Address = Annotated[int, Field(ge=0, lt=WORD)]


class Modbus(Strict):
    """A Modbus TCP server, such as a PLC or an I/O block."""

    host: str = Field(min_length=1)
    port: int = Field(502, ge=1, lt=WORD)
    unit: int = Field(1, ge=0, le=255)


class Terminal(Strict):
    """One place that carries a signal."""

    PLACES: ClassVar[tuple[str, ...]]

    coil: Address | None = None
    holding_register: Address | None = Field(None, alias="register")
    topic: str | None = Field(None, min_length=1)
    scale: float = Field(1.0, gt=0)  # a register holds the value times this
    signed: bool = False  # a register holds a two's complement

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if len(self._places()) != 1:
            raise ValueError(f"needs exactly one of {', '.join(self.PLACES)}")
        if not self.kind.endswith("register") and (self.scale != 1 or self.signed):
            raise ValueError("`scale` and `signed` are for a register")
        return self

    def _places(self) -> list[tuple[str, int | str]]:
        given = self.model_dump(by_alias=True, exclude_none=True)
        return [(kind, given[kind]) for kind in self.PLACES if kind in given]

    @property
    def place(self) -> tuple[str, int | str]:
        """Its kind, and its address or topic."""
        return self._places()[0]

    @property
    def kind(self) -> str:
        return self.place[0]


class Output(Terminal):
    PLACES = ("coil", "register", "topic")

    safe: float | None = None  # its value once the run has ended; without one it keeps the last

    @model_validator(mode="after")
    def _can_be_made_safe(self) -> Self:
        if self.safe is not None and self.holding_register is not None:
            self.word(self.safe)
        return self

    def word(self, value: float) -> int:
        """What a register holds for this value."""
        lowest = -WORD // 2 if self.signed else 0
        highest = lowest + WORD - 1
        if not lowest - 0.5 < value * self.scale < highest + 0.5:
            span = f"{lowest / self.scale:g} to {highest / self.scale:g}"
            raise ValueError(f"{value:g} does not fit register {self.holding_register}, which holds {span}")
        return round(value * self.scale) % WORD


class Input(Terminal):
    PLACES = ("coil", "discrete_input", "register", "input_register", "topic")

    discrete_input: Address | None = None
    input_register: Address | None = None

    def value(self, word: int) -> float:
        """What a register's content means."""
        negative = self.signed and word >= WORD // 2
        return (word - WORD if negative else word) / self.scale


class Wiring(Strict):
    modbus: Modbus | None = None
    outputs: dict[str, Output] = Field(default_factory=dict)
    inputs: dict[str, Input] = Field(default_factory=dict)
    timeout: float = Field(default=0.5, ge=0.05, le=60)  # seconds that a device may take to answer

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for name, terminal in (*self.outputs.items(), *self.inputs.items()):
            if terminal.topic is None and self.modbus is None:
                raise ValueError(f"{name} is a Modbus {terminal.kind}, so give its server: `modbus: {{host: ADDRESS}}`")
        taken: dict[tuple[str, int | str], str] = {}
        for name, output in self.outputs.items():
            if (first := taken.setdefault(output.place, name)) != name:
                raise ValueError(f"the outputs {first} and {name} are both {output.kind} {output.place[1]}")
            if name in AUTOMATIC and output.safe:
                raise ValueError(f"the output {name} always ends at 0, so it takes no other `safe` value")
        return self

    def check(self, name: str, value: float) -> None:
        """Refuses a value that the output of this name could not carry."""
        if not math.isfinite(value):
            raise InputError(f"the output {name}: must be a finite number, not {value}")
        output = self.outputs.get(name)
        if output is not None and output.holding_register is not None:
            try:
                output.word(value)
            except ValueError as error:
                raise InputError(f"the output {name}: {error}") from None

    def part(self, topics: bool) -> Wiring:
        """The signals that are on topics, or those that are not."""
        outputs = {name: one for name, one in self.outputs.items() if (one.topic is not None) == topics}
        inputs = {name: one for name, one in self.inputs.items() if (one.topic is not None) == topics}
        return self.model_copy(update={"outputs": outputs, "inputs": inputs})
