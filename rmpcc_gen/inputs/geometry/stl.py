"""STL, binary or text."""

from __future__ import annotations

import re
from array import array

import numpy as np

from rmpcc_gen.inputs.geometry.content import Content, Damage, Surface, check_count, check_padding, point
from rmpcc_gen.inputs.geometry.polygons import Faces
from rmpcc_gen.inputs.text import shown

_HEADER = 84  # bytes, of which the last four count the triangles
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_TEXT = re.compile(rb"\bfacet\s+normal\b|\bouter\s+loop\b|[\r\n]\s*endsolid\b", re.IGNORECASE)
_NO_GEOMETRY = ("outer", "endloop", "color")


def read(content: Content) -> Surface:
    """A binary file's header may begin with `solid` too, so a text is known by its facets."""
    data = content.data
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    fits = len(data) == _HEADER + count * _TRIANGLE.itemsize
    if not fits and _TEXT.search(data[:100_000].replace(b"\0", b"")):  # without its zeros, UTF-16 is ASCII
        return _from_text(content)
    return _from_binary(data, count)


def _from_binary(data: bytes, count: int) -> Surface:
    if len(data) < _HEADER:
        raise Damage("it has no facets, and is shorter than the header of a binary file")
    held, spare = divmod(len(data) - _HEADER, _TRIANGLE.itemsize)
    if not count and not spare:  # a program that writes to a stream cannot go back to fill in the count
        count = held
    check_count(count, min(held, count), "triangles")
    check_padding(data[_HEADER + count * _TRIANGLE.itemsize :], _TRIANGLE.itemsize, f"{count:,} triangles")
    vertices = np.frombuffer(data, _TRIANGLE, count, _HEADER)["corners"].reshape(-1, 3)
    return Surface(vertices.astype(float), np.arange(len(vertices)).reshape(-1, 3))


def _from_text(content: Content) -> Surface:
    coordinates = array("d")
    faces = Faces()
    first = 0  # the first vertex that is in no face yet
    in_solid = False
    outside = []
    for line, text in content.lines():
        keyword, *words = text.lower().split()
        if keyword == "end" and words:
            keyword += words.pop(0)
        if keyword == "vertex":
            if len(words) > 3:
                raise Damage(f"a vertex needs three numbers, but this one has {len(words)}", line)
            coordinates.extend(point(words, line))
        elif keyword == "endfacet":
            faces.add(range(first, len(coordinates) // 3), line)
            first = len(coordinates) // 3
        elif keyword == "facet" or keyword.startswith(("solid", "endsolid")):
            if first < len(coordinates) // 3:
                raise Damage("the facet before this line has no `endfacet`", line)
            if keyword == "facet" and "vertex" in words:
                raise Damage("each vertex must be on a line of its own", line)
            in_solid = not keyword.startswith("endsolid")
        elif not in_solid:
            outside.append(line)
        elif keyword not in _NO_GEOMETRY or "vertex" in words:
            raise Damage(f"{shown(text)} is no part of a facet", line)
    if in_solid or first < len(coordinates) // 3:
        raise Damage("it does not end with `endsolid`, so it is cut short")
    if outside:
        content.warn("is outside any solid, and is not read", outside)
    return faces.surface(np.array(coordinates).reshape(-1, 3))
