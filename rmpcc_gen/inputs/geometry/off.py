"""Geomview's OFF."""

from __future__ import annotations

import re

from rmpcc_gen.inputs.geometry.content import (
    MOST_POINTS,
    Content,
    Damage,
    Surface,
    check_count,
    check_limit,
    point_rows,
    whole_number,
)
from rmpcc_gen.inputs.geometry.polygons import Faces

_KEYWORD = re.compile(r"(?:ST)?C?N?(4?n?)OFF\s*", re.IGNORECASE)  # the letters name what follows x, y and z


def read(content: Content) -> Surface:
    if re.search(rb"OFF\s+BINARY", content.data[:200]):
        raise Damage("its binary form is not supported; save it as text")
    lines = content.lines()
    line, text = next(lines, (1, ""))
    if keyword := _KEYWORD.match(text):  # it is optional, and the counts may follow it on its line
        if keyword[1]:
            raise Damage("its vertices must have three dimensions", line)
        text = text[keyword.end() :]
    if not text:
        line, text = next(lines, (line, ""))
    if len(text.split()) not in (2, 3):
        raise Damage("expected `OFF`, and then the numbers of vertices, faces and edges", line)
    vertex_count, face_count = (whole_number(word, line) for word in text.split()[:2])
    check_limit(vertex_count, MOST_POINTS, "vertices")
    rows = list(lines)
    check_count(vertex_count, min(len(rows), vertex_count), "vertices")
    check_count(face_count, len(rows) - vertex_count, "faces")
    faces = Faces()
    for line, text in rows[vertex_count:]:
        faces.add(_corners(text.split(), line), line)
    return faces.surface(point_rows(rows[:vertex_count], (0, 1, 2), 3))


def _corners(words: list[str], line: int) -> list[int]:
    """A count, and that many indices. What follows them, such as a colour, is left."""
    count = whole_number(words[0], line)
    if len(words) <= count:
        raise Damage(f"the face has {len(words) - 1} of its {count} corners", line)
    return [whole_number(word, line) for word in words[1 : count + 1]]
