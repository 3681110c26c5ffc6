"""A file of C that needs nothing of a robot, compiled on first use. Its calls let other threads run."""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from rmpcc_gen.errors import SetupError
from rmpcc_gen.locations import PACKAGE, generated
from rmpcc_gen.writing import whole_file

FLAGS = ("-std=gnu11", "-O3", "-fPIC", "-shared", "-fno-math-errno", "-fno-trapping-math")


def load(source: Path, *headers: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(compiled(source, *headers)))
    except OSError as error:
        raise SetupError(f"cannot compile {source.name}: {error}. Meshes and clouds need a C compiler") from None


def compiled(source: Path, *others: Path, flags: Sequence[str] = (), key: object = None) -> Path:
    """The library of `source`, and of the `others`, which are headers or more files of C.

    `key` stands for `flags` in its hash, since they may name folders that can move.
    """
    command = [*shlex.split(os.environ.get("CC") or "cc"), *FLAGS]
    inputs = repr((command, key, platform.machine(), platform.libc_ver())).encode()
    digest = hashlib.sha256(b"".join([inputs, *(file.read_bytes() for file in (source, *others))])).hexdigest()[:16]
    library = generated() / "libraries" / f"lib{source.stem}-{digest}.so"
    if not library.exists():
        sources = [str(file) for file in (source, *others) if file.suffix == ".c"]
        _compile([*command, *flags, f"-I{PACKAGE / 'core'}", *sources, "-lm"], library)
    return library


def _compile(command: list[str], library: Path) -> None:
    """The library appears whole or not at all, so several processes may do this at once."""
    library.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(library) as made:
        done = subprocess.run([*command, "-o", str(made)], capture_output=True, text=True, stdin=subprocess.DEVNULL)
        if done.returncode:
            raise SetupError(f"compiling {library.name} failed:\n{done.stderr[-2000:]}")
