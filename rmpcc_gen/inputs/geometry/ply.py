"""Stanford's PLY, binary or text, as a mesh or as a cloud."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from rmpcc_gen.inputs.geometry.content import (
    MOST_POINTS,
    MOST_TRIANGLES,
    Content,
    Damage,
    Line,
    Surface,
    check_count,
    check_limit,
    check_padding,
    number,
    point_rows,
    text_header,
    whole_number,
)
from rmpcc_gen.inputs.geometry.polygons import strip, triangulated
from rmpcc_gen.inputs.text import shown

_TYPES = {  # as `struct` and NumPy both spell them
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"), "bBhHiIqQ", strict=True)),
    "float32": "f",
    "float64": "d",
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNERS = ("vertex_indices", "vertex_index")


class Property(NamedTuple):
    name: str
    kind: str
    length_kind: str = ""  # of the count that comes before a list


class Element(NamedTuple):
    name: str
    rows: int
    properties: list[Property]

    @property
    def wanted(self) -> list[int]:
        """Those properties that hold geometry: a vertex's x, y and z, or a face's corners."""
        if self.name == "vertex":
            names = [each.name if not each.length_kind else "" for each in self.properties]
            if not set(names) >= set("xyz"):
                raise Damage("its vertices must have the properties x, y and z")
            return [names.index(axis) for axis in "xyz"]
        if self.name not in ("face", "tristrips"):
            return []
        lists = [index for index, each in enumerate(self.properties) if each.length_kind and each.name in _CORNERS]
        if not lists:
            raise Damage("its faces must have a list called vertex_indices")
        return lists[:1]

    @property
    def things(self) -> str:
        return {"vertex": "vertices", "face": "faces"}.get(self.name, f"rows of {shown(self.name)}")


class Values(NamedTuple):
    """The wanted properties of an element."""

    numbers: np.ndarray  # of all rows, in turn
    sizes: np.ndarray  # how many each row has
    lines: Sequence[int] = ()  # of the rows, in a text


def read_points(content: Content) -> np.ndarray:
    elements = _elements(content)
    if "face" in elements or "tristrips" in elements:
        content.warn("has faces, but as a `cloud` only its vertices count; give it as a `mesh` for its whole surface")
    return _vertices(elements)


def read_mesh(content: Content) -> Surface:
    elements = _elements(content)
    vertices = _vertices(elements)
    triangles = [np.zeros((0, 3), np.int64)]
    if "face" in elements:
        triangles.append(triangulated(vertices, *elements["face"]).triangles)
    if "tristrips" in elements:
        corners = _of_strips(elements["tristrips"])
        triangles.append(triangulated(vertices, corners.ravel(), np.full(len(corners), 3)).triangles)
    if "edge" in elements:
        content.warn("its edges have no surface, and are left out")
    return Surface(vertices, np.concatenate(triangles))


def _vertices(elements: dict[str, Values]) -> np.ndarray:
    return elements["vertex"].numbers.reshape(-1, 3).astype(float) if "vertex" in elements else np.zeros((0, 3))


def _of_strips(strips: Values) -> np.ndarray:
    """A strip ends with its row, or at an index of -1."""
    triangles = strip(np.insert(strips.numbers.astype(np.int64), np.cumsum(strips.sizes), -1))
    return triangles[(triangles != -1).all(axis=1)]


def _elements(content: Content) -> dict[str, Values]:
    """By name, those that have rows."""
    header = text_header(content.data, b"end_header")
    order, elements = _header(iter(header[0])) if header else ("", [])
    if header and order:
        return _from_binary(content.data, header[1], order, elements)
    lines = content.lines()
    return _from_text(lines, _header(lines)[1])


def _header(lines: Iterator[Line]) -> tuple[str, list[Element]]:
    """The byte order, which a text has not, and the elements. Any line that is not known is taken for a comment."""
    if next(lines, (1, ""))[1].lower() != "ply":
        raise Damage("it does not begin with `ply`")
    order = ""
    elements: list[Element] = []
    for line, text in lines:
        match text.lower().split():
            case ["end_header"]:
                return order, [element for element in elements if element.rows]
            case ["format", form, *_] if form in _BYTE_ORDERS:
                order = _BYTE_ORDERS[form]
            case ["element", name, rows] if name not in (element.name for element in elements):
                elements.append(Element(name, whole_number(rows, line), []))
                check_limit(elements[-1].rows, MOST_TRIANGLES if name == "face" else MOST_POINTS, elements[-1].things)
            case ["property", "list", length, kind, name] if elements and _TYPES.get(length, "f") not in "fd":
                elements[-1].properties.append(Property(name, _type(kind, line), _TYPES[length]))
            case ["property", kind, name, *_] if elements and kind != "list":
                elements[-1].properties.append(Property(name, _type(kind, line)))
            case ["format" | "element" | "property", *_]:
                raise Damage(f"{shown(text)} is not understood", line)
    raise Damage("it has no line `end_header`")


def _type(name: str, line: int) -> str:
    if name not in _TYPES:
        raise Damage(f"{shown(name)} is not a type of number", line)
    return _TYPES[name]


def _from_text(lines: Iterator[Line], elements: list[Element]) -> dict[str, Values]:
    found = {}
    for element in elements:
        rows = list(lines if element is elements[-1] else islice(lines, element.rows))
        check_count(element.rows, len(rows), element.things)
        found[element.name] = _text_rows(rows, element)
    return found


def _text_rows(rows: list[Line], element: Element) -> Values:
    wanted = element.wanted
    if not wanted:
        return Values(np.zeros(0), np.zeros(0))
    first_list = next((at for at, each in enumerate(element.properties) if each.length_kind), len(element.properties))
    if max(wanted) < first_list:
        return Values(point_rows(rows, wanted, first_list), np.full(len(rows), 3))
    numbers: list[float] = []
    sizes = []
    for line, text in rows:
        values = _split_row(text.split(), element.properties[: max(wanted) + 1], line)
        words = [word for index in wanted for word in values[index]]
        numbers += [number(word, line) for word in words]
        sizes.append(len(words))
    if element.name != "vertex" and (np.array(numbers) % 1 != 0).any():
        raise Damage("a face's corners must be whole numbers")
    return Values(np.array(numbers), np.array(sizes), [line for line, _ in rows])


def _split_row(words: list[str], properties: list[Property], line: int) -> list[list[str]]:
    """The words of each property."""
    values, at = [], 0
    for each in properties:
        length = 1
        if each.length_kind and at < len(words):
            length = whole_number(words[at], line)
            at += 1
        if at + length > len(words):
            raise Damage(f"it ends before all of its {shown(each.name)}", line)
        values.append(words[at : at + length])
        at += length
    return values


def _from_binary(data: bytes, at: int, order: str, elements: list[Element]) -> dict[str, Values]:
    found = {}
    for element in elements:
        start = at
        found[element.name], at = _alike_rows(data, at, order, element) or _unlike_rows(data, at, order, element)
    if elements:
        check_padding(data[at:], (at - start) // element.rows, f"{element.rows:,} {element.things}")
    return found


def _binary_row(data: bytes, at: int, order: str, properties: list[Property]) -> tuple[list[tuple[float, ...]], int]:
    """The values of each property, and where the next row starts. Raises struct.error at the end of the data."""
    values = []
    for each in properties:
        length = 1
        if each.length_kind:
            (length,) = struct.unpack_from(order + each.length_kind, data, at)
            at += struct.calcsize(order + each.length_kind)
        layout = f"{order}{length}{each.kind}"
        values.append(struct.unpack_from(layout, data, at))
        at += struct.calcsize(layout)
    return values, at


def _alike_rows(data: bytes, at: int, order: str, element: Element) -> tuple[Values, int] | None:
    """All at once, if each list is as long in every row as in the first."""
    try:
        first, after = _binary_row(data, at, order, element.properties)
    except struct.error:
        return None
    end = at + element.rows * (after - at)
    if not at < end <= len(data):
        return None
    fields: list[tuple[str, str, tuple[int]]] = []
    for index, (each, values) in enumerate(zip(element.properties, first, strict=True)):
        if each.length_kind:
            fields.append((f"length {index}", order + each.length_kind, (1,)))
        fields.append((str(index), order + each.kind, (len(values),)))
    rows = np.frombuffer(data, np.dtype(fields), element.rows, at)
    if any((rows[name] != rows[name][0]).any() for name, _, _ in fields if name.startswith("length")):
        return None
    numbers = np.hstack([np.zeros((element.rows, 0)), *(rows[str(index)] for index in element.wanted)])
    return Values(numbers.ravel(), np.full(element.rows, numbers.shape[1])), end


def _unlike_rows(data: bytes, at: int, order: str, element: Element) -> tuple[Values, int]:
    wanted = element.wanted
    numbers: list[float] = []
    sizes = []
    for _ in range(element.rows):
        try:
            values, at = _binary_row(data, at, order, element.properties)
        except struct.error:
            break
        row = [value for index in wanted for value in values[index]]
        numbers += row
        sizes.append(len(row))
    check_count(element.rows, len(sizes), element.things)
    return Values(np.array(numbers), np.array(sizes)), at
