"""Where a path came from, so that a message can point into the user's file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.errors import InputError


@dataclass(frozen=True)
class Source:
    file: Path | None = None
    lines: Sequence[int] | np.ndarray = ()  # of each via-pose
    has_units: bool = False  # the file says what its lengths are in
    place_word: str = "line"  # what `lines` count
    warnings: tuple[str, ...] = ()  # from reading the file and placing the path
    strokes: Sequence[int] = ()  # the first via-pose of each, in a file that lists several
    meets_poses: bool = True  # false for a run of the first two releases, which rounded switches and dwells too
    keys: Mapping[str, Any] = field(default_factory=dict)  # those of a scenario that said how to do so

    def __str__(self) -> str:
        return str(self.file or "ToolPath")

    def place(self, via: int, last: int | None = None) -> str:
        """Of one via-pose, or of those up to `last`."""
        word, numbers = (self.place_word, self.lines) if self.file else ("row", range(max(via, last or 0) + 1))
        if last is None or numbers[last] == numbers[via]:
            return f"{self}, {word} {numbers[via]}"
        plural = "entries" if word == "entry" else f"{word}s"
        return f"{self}, {plural} {numbers[via]} to {numbers[last]}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")
