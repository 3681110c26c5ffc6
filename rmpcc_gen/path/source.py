"""Where a path came from, so that a message can point into the user's file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rmpcc_gen.errors import InputError


@dataclass(frozen=True)
class Source:
    file: Path | None = None
    lines: Sequence[int] | np.ndarray = ()  # of each via-pose

    def __str__(self) -> str:
        return str(self.file or "ToolPath")

    def row(self, via: int) -> str:
        return f"line {self.lines[via]}" if self.file else f"row {via}"

    def place(self, via: int) -> str:
        return f"{self}, {self.row(via)}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")
