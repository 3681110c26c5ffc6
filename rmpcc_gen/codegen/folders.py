"""Folders and files named by a hash of their inputs, which appear whole or not at all."""

from __future__ import annotations

import hashlib
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rmpcc_gen.errors import SetupError
from rmpcc_gen.locations import generated
from rmpcc_gen.writing import whole_file


def _content(part: object) -> bytes:
    if isinstance(part, np.ndarray):
        return repr((part.dtype, part.shape)).encode() + part.tobytes()
    return part.read_bytes() if isinstance(part, Path) else repr(part).encode()


def digest(*parts: object) -> str:
    """A short hash of files' and arrays' contents, and of other values' text."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(_content(part)).digest())
    return total.hexdigest()[:16]


def cached_text(name: str, make: Callable[[], str], *inputs: object) -> str:
    """What `make` gives. `inputs` must include the files of the code that makes it."""
    file = generated() / "functions" / f"{name}-{digest(*inputs)}.txt"
    try:
        return file.read_text(encoding="utf-8")
    except OSError:
        text = make()
    file.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(file) as made:
        made.write_text(text, encoding="utf-8")
    return text


def made_once(folder: Path, make: Callable[[Path], None], whole: Callable[[Path], bool] = Path.is_dir) -> Path:
    """Unless `folder` is `whole`, have `make` fill a scratch folder, and rename that. Other processes wait."""
    if whole(folder):
        return folder
    from filelock import FileLock

    try:
        (folder.parent / ".locks").mkdir(parents=True, exist_ok=True)
        with FileLock(folder.parent / ".locks" / folder.name):
            if whole(folder):
                return folder
            prefix = f".partial-{folder.name}-"
            for leftover in [folder, *(path for path in folder.parent.iterdir() if path.name.startswith(prefix))]:
                shutil.rmtree(leftover, ignore_errors=True)
            scratch = Path(tempfile.mkdtemp(prefix=prefix, dir=folder.parent))
            try:
                make(scratch)
                scratch.chmod(0o755)
                scratch.rename(folder)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise SetupError(f"cannot build in {folder.parent}: {error}. RMPCC_GENERATED names another folder") from None
    return folder
