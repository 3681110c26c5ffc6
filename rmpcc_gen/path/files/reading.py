"""A path's file, of any kind."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from rmpcc_gen.errors import InputError
from rmpcc_gen.inputs.naming import Naming
from rmpcc_gen.inputs.table import MAX_BYTES
from rmpcc_gen.inputs.text import read_text, shown, suggestion
from rmpcc_gen.path.files.formats import FORMAT_NAMES, FORMATS, GCODE_NAMES, PLAIN
from rmpcc_gen.path.files.gcode import read_gcode
from rmpcc_gen.path.files.gcode_words import is_gcode
from rmpcc_gen.path.files.poses import read_poses
from rmpcc_gen.path.source import Source
from rmpcc_gen.path.tool_path import MAKERS


def holds_gcode(file: Path, format: str | None) -> bool:
    return format in GCODE_NAMES or (format is None and file.is_file() and is_gcode(file, read_text(file, MAX_BYTES)))


def read_path(file: Path, format: Any, columns: Any, ignore: Any) -> tuple[dict[str, Any], Source]:
    """The arguments of `ToolPath` that the file gives."""
    naming = Naming.from_keys(file, columns, ignore)
    name = None if format is None else str(format).lower()
    if name is not None and name not in FORMAT_NAMES:
        raise InputError(
            f"{file}: format: {shown(format)} is not known{suggestion(name, FORMAT_NAMES)}; "
            f"the formats are {', '.join(FORMAT_NAMES)}"
        )
    text = read_text(file, MAX_BYTES)
    if name in GCODE_NAMES or (name is None and is_gcode(file, text)):
        if naming != Naming():
            raise InputError(f"{file}: is G-code, which has no columns for `columns` or `ignore`")
        arguments, source = read_gcode(file, text, name)
    else:
        arguments, source = read_poses(file, text, FORMATS[name] if name else PLAIN, naming)
        arguments["maker"] = name if name in MAKERS else None
    keys = {"format": name, "columns": list(naming.headings) or dict(naming.mapping), "ignore": list(naming.ignore)}
    return arguments, replace(source, keys={key: value for key, value in keys.items() if value})
