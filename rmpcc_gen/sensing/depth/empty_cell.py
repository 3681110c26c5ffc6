"""What one sensor sees when nothing is in the cell but what is fixed."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.geometry import MOST_BYTES
from rmpcc_gen.obstacles.tree import check_metres, coordinates, furthest
from rmpcc_gen.writing import write_error

VERSION = 1
CELL = 0.005  # metres


class EmptyCell(NamedTuple):
    points: np.ndarray  # the centres of cells, in the base's frame
    valid: float  # pixels that had a depth, in a usual frame

    def save(self, file: Path) -> None:
        try:
            with file.open("wb") as stream:
                np.savez_compressed(stream, version=VERSION, points=self.points, valid=self.valid)
        except OSError as error:
            raise write_error(error, f"{file}: cannot write the empty cell") from None


def read_empty_cell(file: Path) -> EmptyCell:
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise ValueError(f"it holds more than {MOST_BYTES // 10**6} MB")
        with np.load(file) as saved:
            if saved["version"] != VERSION:
                raise ValueError(f"its format is version {saved['version']}, but this rmpcc reads {VERSION}")
            found = EmptyCell(coordinates(saved["points"], "its points"), float(saved["valid"]))
        if not np.isfinite(furthest(found.points) + found.valid):
            raise ValueError("it has a value that is not finite")
    except OSError as error:
        raise InputError(f"{file}: cannot read it: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{file}: not a recorded empty cell: {error}") from None
    check_metres(furthest(found.points), str(file))
    return found
