"""A solver's folder, made of the C that was written for its problem and the controller's own in `core/`."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from rmpcc_gen import header
from rmpcc_gen.codegen import compile
from rmpcc_gen.errors import SetupError
from rmpcc_gen.locations import PACKAGE

FORMAT = 1
MANIFEST = "manifest.json"
CORE = PACKAGE / "core"
PUBLIC = ("rmpcc.h", "rmpcc_build.h", "example.c")
UNKNOWN_KEY = "@KEY@"  # stands in `rmpcc_build.h` until the solver's hash is known


def library_name(key: str) -> str:
    """A process keeps the first library that it loaded under a name, so the name has the build's hash."""
    return f"librmpcc-{key}.so"


def _check_parameters(names: Iterable[str]) -> None:
    """A parameter that no C writes would stay zero."""
    text = "".join(file.read_text() for file in CORE.rglob("*.c"))
    for name in names:
        if not name.startswith("module_") and not re.search(rf"\bstage->{name}\b", text):
            raise SetupError(f"ocp/ has the parameter {name}, but nothing in core/ writes `stage->{name}`")


def assemble(emitted: Path, folder: Path, key: str, toolchain: Path) -> None:
    """Fill `folder` with the solver. `emitted` is as `generator.py` leaves it."""
    manifest = json.loads((emitted / MANIFEST).read_text())
    _check_parameters(manifest["parameters"])
    source = folder / "source"
    shutil.copytree(emitted, folder, dirs_exist_ok=True)
    shutil.copytree(CORE, source, ignore=shutil.ignore_patterns("python"), dirs_exist_ok=True)
    sizes = source / "rmpcc_build.h"
    sizes.write_text(sizes.read_text().replace(UNKNOWN_KEY, key))
    for name in PUBLIC:
        shutil.copy(source / name, folder)
    (source / "example.c").unlink()
    compile.library(source, folder / library_name(key), toolchain, manifest.pop("libraries"))
    (folder / "librmpcc.so").symlink_to(library_name(key))
    enums = {f"{name}s": header.enum(name) for name in ("cause", "limit", "mode")}
    files = {file.name: file.stat().st_size for file in folder.iterdir() if file.suffix in (".so", ".pt")}
    manifest = {"format": FORMAT, "key": key, **manifest, **enums, "files": files}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")
