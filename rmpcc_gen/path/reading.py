from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.path.source import Source


def read_path(file: Path, most: int) -> tuple[dict[str, Any], Source]:
    rows = np.genfromtxt(file, delimiter=",", names=True)
    columns = {"positions": np.column_stack([rows[name] for name in "xyz"])}
    if "qw" in (rows.dtype.names or ()):
        columns["quaternions"] = np.column_stack([rows["q" + name] for name in "xyzw"])
    return columns, Source(file, range(2, len(rows) + 2))
