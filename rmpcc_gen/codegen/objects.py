"""Compiled objects, kept under a hash of all that decides them, so that a solver builds only what has changed."""

from __future__ import annotations

import functools
import os
import platform
import re
import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rmpcc_gen.codegen.folders import digest
from rmpcc_gen.codegen.toolchain import compiler, run
from rmpcc_gen.locations import generated

UNUSED_DAYS = 30  # after which an object is deleted

_STRING_OR_COMMENT = re.compile(r"""("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')|/\*.*?\*/|//[^\n]*""", re.DOTALL)
_MACRO = re.compile(r"(?m)^#define ([A-Z]\w*)\b(.*)(?<!\\)$")


def _folder() -> Path:
    return generated() / "objects"


@functools.cache
def _version(command: tuple[str, ...]) -> str:
    return subprocess.run([*command, "--version"], capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout


class _Text(NamedTuple):
    """A file of C, without its comments."""

    code: str  # without the one-line macros of a header
    macros: list[tuple[str, str]]  # those, each with its name
    words: frozenset[str]  # all but those names
    includes: tuple[str, ...]


@functools.lru_cache(256)
def _parsed(content: str, is_header: bool) -> _Text:
    code = _STRING_OR_COMMENT.sub(lambda found: found[1] or " ", content)
    macros = _MACRO.findall(code) if is_header else []
    lines = (_MACRO.sub("", code) if is_header else code).splitlines()
    code = "\n".join(filter(None, map(str.strip, lines)))
    words = frozenset(re.findall(r"[A-Za-z_]\w*", " ".join([code, *(rest for _, rest in macros)])))
    return _Text(code, macros, words, tuple(re.findall(r'#\s*include "(.+?)"', code)))


@functools.lru_cache(1024)
def _included(names: tuple[str, ...], folders: tuple[Path, ...]) -> list[Path]:
    """Where these headers are, if they are in these folders."""
    found = (next((folder / name for folder in folders if (folder / name).is_file()), None) for name in names)
    return [file.resolve() for file in found if file]


def _texts(file: Path, folders: Sequence[Path]) -> list[_Text]:
    """Of the file, and of all that it may include from these folders."""
    files, seen, texts = [file], {file}, []
    for each in files:
        texts.append(_parsed(each.read_text(encoding="utf-8"), each.suffix == ".h"))
        new = [header for header in _included(texts[-1].includes, (each.parent, *folders)) if header not in seen]
        files += new
        seen.update(new)
    return texts


def _key(file: Path, flags: Sequence[str], headers: Sequence[Path], source: Path) -> str:
    """Comments do not count, nor do the macros of a header that the file has no use for.

    Running the preprocessor on each file would take a third of the time of a solver that has little to compile.
    """
    texts = _texts(file, [folder for folder in headers if folder.is_relative_to(source)])
    words = frozenset().union(*(text.words for text in texts))
    used = [(text.code, [macro for macro in text.macros if macro[0] in words]) for text in texts]
    embedded = [source / name for text in texts for name in re.findall(r'\.incbin \\"([\w.]+)\\"', text.code)]
    toolchain = [str(folder) for folder in headers if not folder.is_relative_to(source)]  # its name is its hash
    return digest(used, *embedded, flags, toolchain, compiler(), _version(tuple(compiler())), platform.libc_ver())


def compiled(file: Path, flags: Sequence[str], headers: Sequence[Path], source: Path) -> Path:
    """The object of `file`, beside it. `source` is the folder that the compiler runs in."""
    includes = [f"-I{os.path.relpath(folder, source)}" for folder in headers]
    cached = _folder() / f"{file.stem}-{_key(file, flags, headers, source)}.o"
    target = Path(f"{file}.o")
    try:
        shutil.copyfile(cached, target)
        cached.touch()
    except OSError:
        name = str(file.relative_to(source))
        run([*compiler(), *flags, *includes, "-c", name, "-o", str(target)], f"compiling {file.name}", source)
        _store(target, cached)
    return target


def _store(made: Path, cached: Path) -> None:
    """An object appears whole or not at all, since other processes may be reading the folder."""
    cached.parent.mkdir(parents=True, exist_ok=True)
    partial = cached.with_suffix(f".{os.getpid()}.partial")
    shutil.copyfile(made, partial)
    partial.replace(cached)


def delete_unused() -> None:
    oldest = time.time() - UNUSED_DAYS * 86400
    for file in _folder().glob("*"):
        try:
            if file.stat().st_mtime < oldest:
                file.unlink()
        except FileNotFoundError:  # another process has renamed or deleted it
            continue
