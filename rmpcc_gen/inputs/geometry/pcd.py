"""The Point Cloud Library's PCD, of any version. As in that library, VIEWPOINT does not move the points."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from rmpcc_gen.inputs.geometry.content import (
    MOST_POINTS,
    Content,
    Damage,
    Line,
    check_count,
    check_limit,
    check_padding,
    point_rows,
    text_header,
    whole_number,
)
from rmpcc_gen.inputs.text import shown

_TYPES = {f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8)} | {"f4", "f8"}
_MOST_UNPACKED = 1_000_000_000  # bytes
_SIZES = struct.Struct("<II")  # of the compressed data, and of what it unpacks to

Header = dict[str, tuple[int, list[str]]]  # by keyword, its line and its values


class Field(NamedTuple):
    name: str
    kind: np.dtype
    values: int  # in each point

    @property
    def size(self) -> int:
        return self.kind.itemsize * self.values


def read(content: Content) -> np.ndarray:
    binary = text_header(content.data, rb"DATA[ \t]+binary(?:_compressed)?")
    lines = iter(binary[0]) if binary else content.lines()
    header: Header = {}
    for line, text in lines:
        keyword, *words = text.lower().split()
        header["fields" if keyword == "columns" else keyword] = line, words
        if keyword == "data":
            break
    if "data" not in header or "fields" not in header:
        raise Damage("its header must have a line FIELDS, and end with a line DATA")
    fields, count = _fields(header), _count(header)
    line, form = header["data"]
    if binary:
        unpack = _from_binary if form == ["binary"] else _from_compressed
        return unpack(content.data[binary[1] :], fields, count)
    if form != ["ascii"]:
        raise Damage(f"DATA must be ascii, binary or binary_compressed, not {shown(' '.join(form))}", line)
    return _from_text(list(lines), fields, count)


def _fields(header: Header) -> list[Field]:
    """The oldest files give only the names, and each field is then one float."""
    line, names = header["fields"]
    if missing := [axis for axis in "xyz" if axis not in names]:
        raise Damage(f"it has no field {missing[0]}; its fields are {shown(' '.join(names))}", line)
    columns = []
    for keyword, default in (("type", "f"), ("size", "4"), ("count", "1")):
        line, words = header.get(keyword, (line, [default] * len(names)))
        if len(words) != len(names):
            raise Damage(f"{keyword.upper()} has {len(words)} values for {len(names)} fields", line)
        columns.append(words)
    fields = []
    for name, kind, size, count in zip(names, *columns, strict=True):
        if kind + size not in _TYPES:
            raise Damage(f"the field {shown(name)} has TYPE {shown(kind)} and SIZE {shown(size)}, which is no number")
        fields.append(Field(name, np.dtype(f"<{kind}{size}"), max(whole_number(count, line), 1)))
    check_limit(sum(each.values for each in fields), 100_000, "values in a point")
    return fields


def _count(header: Header) -> int:
    given = {
        keyword: whole_number(" ".join(words), line)
        for keyword, (line, words) in header.items()
        if keyword in ("points", "width", "height")
    }
    if not given.keys() & {"points", "width"}:
        raise Damage("its header has neither POINTS nor WIDTH")
    grid = given.get("width", 0) * given.get("height", 1)
    count = given.get("points", grid)
    if grid and grid != count:
        raise Damage(f"WIDTH × HEIGHT is {grid:,}, but POINTS is {count:,}", header["points"][0])
    check_limit(count, MOST_POINTS, "points")
    return count


def _axes(fields: list[Field]) -> list[int]:
    names = [each.name for each in fields]
    return [names.index(axis) for axis in "xyz"]


def _from_text(rows: list[Line], fields: list[Field], count: int) -> np.ndarray:
    check_count(count, len(rows), "points")
    starts = np.cumsum([0, *(each.values for each in fields)]).tolist()
    return point_rows(rows, [starts[axis] for axis in _axes(fields)], starts[-1])


def _from_binary(data: bytes, fields: list[Field], count: int) -> np.ndarray:
    *starts, size = np.cumsum([0, *(each.size for each in fields)]).tolist()
    check_count(count, min(len(data) // size, count), "points")
    check_padding(data[count * size :], size, f"{count:,} points")
    axes = _axes(fields)
    kinds, offsets = [fields[axis].kind for axis in axes], [starts[axis] for axis in axes]
    record = np.dtype({"names": list("xyz"), "formats": kinds, "offsets": offsets, "itemsize": size})
    records = np.frombuffer(data, record, count)
    return np.column_stack([records[axis] for axis in "xyz"]).astype(float)


def _from_compressed(data: bytes, fields: list[Field], count: int) -> np.ndarray:
    """LZF of each field for all the points, in turn. Fields called `_` are padding, and are not stored."""
    import lzf

    if not count:
        return np.zeros((0, 3))
    fields = [each for each in fields if each.name != "_"]
    *starts, size = (count * np.cumsum([0, *(each.size for each in fields)])).tolist()
    packed, unpacked = _SIZES.unpack_from(data.ljust(_SIZES.size, b"\xff"))
    if len(data) < _SIZES.size + packed:
        raise Damage("its compressed data is cut short")
    if unpacked != size:
        raise Damage(f"{count:,} points take {size:,} bytes, but its compressed data holds {unpacked:,}")
    check_limit(size, _MOST_UNPACKED, "bytes when it is unpacked")
    try:
        plain = lzf.decompress(data[_SIZES.size : _SIZES.size + packed], size)
    except ValueError:
        plain = None
    if plain is None or len(plain) != size:
        raise Damage("its compressed data is damaged")
    columns = [
        np.frombuffer(plain, fields[axis].kind, count * fields[axis].values, starts[axis])[:: fields[axis].values]
        for axis in _axes(fields)
    ]
    return np.column_stack(columns).astype(float)
