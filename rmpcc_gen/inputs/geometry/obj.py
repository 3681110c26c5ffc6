"""Wavefront OBJ."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

import numpy as np

from rmpcc_gen.inputs.geometry.content import MOST_POINTS, Content, Damage, Surface, check_limit, number, point
from rmpcc_gen.inputs.geometry.polygons import Faces
from rmpcc_gen.inputs.text import shown

_NO_SURFACE = ("l", "p", "curv", "curv2")
_NO_GEOMETRY = {
    *("vt", "vn", "vp", "vc", "g", "o", "s", "mg", "usemtl", "mtllib", "usemap", "maplib", "lod", "bevel"),
    *("c_interp", "d_interp", "shadow_obj", "trace_obj", "ctech", "stech", "cstype", "deg", "parm", "end"),
}


def read(content: Content) -> Surface:
    coordinates = array("d")
    faces = Faces()
    unreadable: dict[int, Damage] = {}  # by vertex; it matters only if a face uses that
    without_surface, unknown = [], []
    for line, (keyword, *words) in _statements(content):
        keyword = keyword.lower()
        if keyword == "v":
            try:
                coordinates.extend(_vertex(words, line))
            except Damage as damage:
                unreadable[len(coordinates) // 3] = damage
                coordinates.extend([np.nan] * 3)
            check_limit(len(coordinates) // 3, MOST_POINTS, "vertices")
        elif keyword in ("f", "fo"):
            faces.add(_corners(words, len(coordinates) // 3, line), line)
        elif keyword in _NO_SURFACE:
            without_surface.append(line)
        elif keyword in ("surf", "call"):
            what = "a free-form surface" if keyword == "surf" else "a call of another file"
            raise Damage(f"{what} is not supported; export the model as polygons", line)
        elif keyword not in _NO_GEOMETRY:
            if keyword[0] in "vf" and keyword[1:2] in "+-.0123456789":
                raise Damage(f"{shown(keyword)} needs a space after its {keyword[0]}", line)
            unknown.append(line)
    surface = faces.surface(np.array(coordinates).reshape(-1, 3))
    for vertex in np.intersect1d(list(unreadable), surface.triangles) if unreadable else ():
        raise unreadable[vertex]
    if without_surface:
        content.warn("lines and points have no surface, and are left out", without_surface)
    if unknown:
        content.warn("is not a statement of OBJ, and is not read", unknown)
    return surface


def _statements(content: Content) -> Iterator[tuple[int, list[str]]]:
    """The words of each. A backslash at the end of a line of numbers continues it on the next."""
    begun: list[str] = []
    for line, text in content.lines():
        words = begun + text.removesuffix("\\").split()
        continued = text[-1] == "\\" and (not words or words[0].lower() not in ("o", "g", "usemtl", "mtllib"))
        begun = words if continued else []
        if not continued:
            yield line, words
    if begun:
        raise Damage("its last line ends with a backslash, so it is cut short")


def _vertex(words: list[str], line: int) -> tuple[float, float, float]:
    """A fourth number is a homogeneous weight. More than four are a colour."""
    x, y, z = point(words, line)
    if len(words) != 4:
        return x, y, z
    weight = number(words[3], line)
    if not weight:
        raise Damage("a vertex's fourth number divides the others, so it must not be 0", line)
    return x / weight, y / weight, z / weight


def _corners(words: list[str], vertices: int, line: int) -> list[int]:
    """Indices count from 1, or if negative back from the last vertex so far."""
    try:
        indices = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        raise Damage(f"a face's corners must be whole numbers, not {shown(' '.join(words))}", line) from None
    if 0 in indices or max(map(abs, indices), default=0) > MOST_POINTS:
        raise Damage(f"a face's corners count the vertices from 1, but these are {shown(' '.join(words))}", line)
    return [index - 1 if index > 0 else vertices + index for index in indices]
