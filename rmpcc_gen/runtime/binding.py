"""From `rmpcc_result` to `Step`: by the extension in `core/python/`, or in Python where that cannot be compiled.

A field of `Step` is the member of `rmpcc_result` that has its name, as the type that it is annotated with.
"""

from __future__ import annotations

import ctypes
import functools
import struct
import typing
from collections.abc import Callable, Mapping
from enum import EnumType, StrEnum
from typing import Any, NamedTuple, Protocol

import numpy as np

from rmpcc_gen import header
from rmpcc_gen.codegen import extension
from rmpcc_gen.obstacles.packed import Packed
from rmpcc_gen.obstacles.shape import ID_OFFSET, MAX_OBSTACLES, RECORD_SIZE, Obstacle
from rmpcc_gen.runtime import causes
from rmpcc_gen.runtime.step import Step


class Kind(StrEnum):
    FLOAT = "d"
    INT = "i"
    BOOL = "b"
    ENUM = "e"
    JOINTS = "j"  # a number for each joint
    CAUSE = "c"
    POSE = "p"  # which is no member of the result


class Field(NamedTuple):
    kind: Kind
    offset: int
    members: tuple[StrEnum, ...] = ()  # of an enum, by their numbers


class Binding(Protocol):
    def step(self, q: Any, obstacles: Any) -> Step | None:
        """None, and no step, for arguments that need converting or checking."""

    def result(self, result: int, q: int | None, obstacles: list[Obstacle]) -> Step:
        """Of a call through ctypes, from the addresses that it was given."""


_KINDS = {float: Kind.FLOAT, int: Kind.INT, bool: Kind.BOOL, np.ndarray: Kind.JOINTS, str: Kind.CAUSE}
_CODES = {Kind.FLOAT: "d", Kind.JOINTS: "d"}  # the others are of an int


@functools.cache
def result_layout(joints: int) -> header.Layout:
    return header.Layout("rmpcc_result", RMPCC_JOINTS=joints)


def _field(name: str, annotation: Any, layout: header.Layout) -> Field:
    if name == "packed_pose":
        return Field(Kind.POSE, 0)
    is_enum = isinstance(annotation, EnumType)
    kind = Kind.ENUM if is_enum else _KINDS[annotation]
    assert layout[name].code == _CODES.get(kind, "i"), f"Step.{name} has another type in rmpcc_result"
    return Field(kind, layout[name].offset, tuple(map(annotation, header.enum(name))) if is_enum else ())


@functools.cache
def _fields(joints: int) -> tuple[Field, ...]:
    return tuple(_field(*each, result_layout(joints)) for each in typing.get_type_hints(Step).items())


class InPython:
    """What `core/python/` does, without its quick step."""

    def __init__(self, tool_pose: Callable[..., None], joints: int, describe: Callable[..., str]) -> None:
        self._tool_pose, self._joints, self._describe = tool_pose, joints, describe

    def step(self, q: Any, obstacles: Any) -> None:
        return None

    def result(self, result: int, q: int | None, obstacles: list[Obstacle]) -> Step:
        data = ctypes.string_at(result, result_layout(self._joints).size)
        return Step._make(self._value(field, data, q, obstacles) for field in _fields(self._joints))

    def _value(self, field: Field, data: bytes, q: int | None, obstacles: list[Obstacle]) -> Any:
        (value,) = struct.unpack_from(_CODES.get(field.kind, "i"), data, field.offset)
        match field.kind:
            case Kind.BOOL:
                return bool(value)
            case Kind.ENUM:
                return field.members[value]
            case Kind.JOINTS:
                return np.frombuffer(data, float, self._joints, field.offset).copy()
            case Kind.CAUSE:
                first, second = struct.unpack_from("2i", data, result_layout(self._joints)["detail"].offset)
                name = obstacles[first].name if 0 <= first < len(obstacles) else None
                return self._describe(value, first, second, name)
            case Kind.POSE:
                position, orientation = (ctypes.c_double * 3)(), (ctypes.c_double * 4)()
                self._tool_pose(q, position, orientation)
                return bytes(position) + bytes(orientation)
        return value


def bind(library: ctypes.PyDLL, handle: int, manifest: Mapping[str, Any]) -> Binding:
    joints = len(manifest["joints"])
    describe = functools.lru_cache(4096)(functools.partial(causes.describe, manifest))
    module = extension.load()
    if module is None:
        return InPython(functools.partial(library.rmpcc_tool_pose, handle), joints, describe)
    functions = (ctypes.cast(each, ctypes.c_void_p).value for each in (library.rmpcc_step, library.rmpcc_tool_pose))
    layout = result_layout(joints)
    sizes = joints, layout.size, layout["detail"].offset, RECORD_SIZE, ID_OFFSET, MAX_OBSTACLES
    slots = Packed, vars(Packed)["_record"], vars(Packed)["_touches_none"]
    return module.Binding(_fields(joints), (handle, *functions), sizes, slots, Step, describe)
