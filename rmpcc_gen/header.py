"""What the package's C declares, read from its text, so that no layout, enum or number is typed again in Python.

This reads the plain declarations of our own files, and is no parser of C: `tests/test_header.py` checks it against the
compiler.
"""

from __future__ import annotations

import ctypes
import functools
import math
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rmpcc_gen.locations import PACKAGE

PUBLIC = PACKAGE / "core/rmpcc.h"
TUNING = PACKAGE / "core/tuning.h"

_SCALARS: dict[str, Any] = {
    "double": ctypes.c_double,
    "float": ctypes.c_float,
    "bool": ctypes.c_bool,
    "char": ctypes.c_char,
    "int": ctypes.c_int,
    "unsigned": ctypes.c_uint,
    "long long": ctypes.c_longlong,
    "unsigned long long": ctypes.c_ulonglong,
}
_DECLARATION = re.compile(r"(?:const )?(unsigned long long|long long|\w+) (.+)")


class Field(NamedTuple):
    """Numbers of one type that lie side by side in a struct."""

    offset: int  # in bytes
    code: str  # of their type, as the module `struct` has it
    length: int

    @property
    def format(self) -> str:
        return f"{self.length}{'s' if self.code == 'c' else self.code}"

    @property
    def end(self) -> int:
        return self.offset + struct.calcsize(self.format)


@functools.cache
def _text(file: Path) -> str:
    return re.sub(r"(?s)/\*.*?\*/", "", file.read_text(encoding="utf-8"))


def _body(kind: str, name: str, file: Path) -> str:
    found = re.search(rf"typedef {kind} \{{([^{{}}]*)\}} {name};", _text(file))
    if not found:
        raise LookupError(f"{file.name} has no {kind} {name}")
    return found[1]


def number(name: str, file: Path = PUBLIC) -> float:
    """Of a `#define` that is a plain number."""
    found = re.search(rf"(?m)^#define {name} +(-?[\d.]+(?:e-?\d+)?)f? *$", _text(file))
    if not found:
        raise LookupError(f"{file.name} defines no number {name}")
    return float(found[1])


def members(name: str, file: Path = PUBLIC) -> list[str]:
    """Of an enum that counts from 0."""
    return re.findall(r"\w+", _body("enum", name, file))


def enum(name: str) -> list[str]:
    """The members of the public enum `rmpcc_NAME`, in order, in lower case and without their prefix."""
    return [member.removeprefix("RMPCC_").lower() for member in members(f"rmpcc_{name}")]


def structure(name: str, file: Path = PUBLIC, **sizes: int) -> type[ctypes.Structure]:
    """The struct as ctypes has it. `sizes` are the macros that a build defines, such as `RMPCC_JOINTS`."""
    fields = []
    for declaration in _body("struct", name, file).split(";")[:-1]:
        found = _DECLARATION.fullmatch(" ".join(declaration.split()))
        assert found, f"{file.name}: cannot read `{declaration}`"
        fields += [_member(found[1], declarator, file, sizes) for declarator in found[2].split(",")]
    return type(name, (ctypes.Structure,), {"_fields_": fields})


def _member(kind: str, declarator: str, file: Path, sizes: dict[str, int]) -> tuple[str, Any]:
    name = re.findall(r"\w+", declarator)[0]
    if "*" in declarator:
        return name, ctypes.c_void_p
    member = _SCALARS.get(kind) or structure(kind, file if kind in _declared(file) else PUBLIC, **sizes)
    for size in reversed(re.findall(r"\[(.+?)\]", declarator)):
        member *= int(size) if size.isdigit() else sizes[size] if size in sizes else int(number(size, file))
    return name, member


def _declared(file: Path) -> list[str]:
    return re.findall(r"\} (\w+);", _text(file))


def _flat(kind: Any, offset: int) -> Iterator[Field]:
    lengths = []
    while issubclass(kind, ctypes.Array):
        lengths.append(kind._length_)
        kind = kind._type_
    if not issubclass(kind, ctypes.Structure):
        yield Field(offset, kind._type_, math.prod(lengths))
        return
    for index in range(math.prod(lengths)):
        for name, inner, *_ in kind._fields_:
            yield from _flat(inner, offset + index * ctypes.sizeof(kind) + getattr(kind, name).offset)


class Layout:
    """Where a struct has its members."""

    def __init__(self, name: str, file: Path = PUBLIC, **sizes: int) -> None:
        kind = structure(name, file, **sizes)
        self.size = ctypes.sizeof(kind)
        self._members = {each[0]: list(_flat(each[1], getattr(kind, each[0]).offset)) for each in kind._fields_}

    def __getitem__(self, member: str) -> Field:
        """Of a member that is a number or an array of numbers."""
        (field,) = self._members[member]
        return field

    def packer(self, *members: str) -> struct.Struct:
        """Packs the whole struct from the numbers of these members, which are in its order. The others are zero."""
        formats, end = [], 0
        for field in (field for member in members for field in self._members[member]):
            assert field.offset >= end, f"{members} are not in the order of the struct"
            formats += [f"{field.offset - end}x", field.format]
            end = field.end
        return struct.Struct("".join([*formats, f"{self.size - end}x"]))
