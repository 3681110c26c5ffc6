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
    has_units: bool = False  # the file says what its lengths are in

    def __str__(self) -> str:
        return str(self.file or "ToolPath")

    def place(self, via: int, last: int | None = None) -> str:
        """Of one via-pose, or of those up to `last`."""
        word, numbers = ("line", self.lines) if self.file else ("row", range(max(via, last or 0) + 1))
        if last is None or last == via:
            return f"{self}, {word} {numbers[via]}"
        return f"{self}, {word}s {numbers[via]} to {numbers[last]}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")
