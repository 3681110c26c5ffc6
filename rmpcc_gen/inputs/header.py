"""Which of a table's columns holds what, and in which unit."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

LENGTH = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 1e-3),
    **dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 1e-2),
    **dict.fromkeys(("um", "μm", "micron", "microns"), 1e-6),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("ft", "feet"), 0.3048),
}
ANGLE = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), math.pi / 180),
    "mrad": 1e-3,
}
TIME = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs"), 1e-6),
    "ns": 1e-9,
    "min": 60.0,
}
NONE: dict[str, float] = {"1": 1.0}
UNITS = {*LENGTH, *ANGLE, *TIME}


@dataclass(frozen=True)
class Column:
    """`spellings` is a pattern for the heading's words, in lower case and joined without spaces."""

    name: str
    spellings: str
    units: Mapping[str, float]


_OWNER = r"(?:field)?(?:tool|tcp|ee|pose|transform)*"
POSITION = [
    Column(
        axis,
        rf"{_OWNER}(?:(?:p|pos|position|point|translation)?{axis}|{axis}(?:pos|position|coord|coordinate))",
        LENGTH,
    )
    for axis in "xyz"
]


def quaternion_part(axis: str) -> Column:
    bare = "|w" if axis == "w" else ""
    return Column(f"q{axis}", rf"{_OWNER}(?:q|quat|quaternion|orientation){axis}{bare}", NONE)


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+|°", heading[:200].casefold().replace("º", "°"))


def match(heading: str, columns: list[Column]) -> tuple[Column, str] | None:
    """The column that a heading names, and its unit: any in brackets, else only a known one, else ''."""
    name, bracket, inside = re.sub(r"[({]", "[", heading, count=1).partition("[")
    parts = words(name)
    readings = [("".join(parts), "".join(words(inside)))]
    if not bracket and len(parts) > 1 and parts[-1] in UNITS:
        readings += [("".join(parts[:-1]), parts[-1]), ("".join(parts[:-1]).removesuffix("in"), parts[-1])]
    if not bracket and (joined := re.fullmatch("(.+?)(mm|cm|deg|rad)", "".join(parts))):
        readings.append((joined[1], joined[2]))
    for spelling, unit in readings:
        for column in columns:
            if re.fullmatch(column.spellings, spelling):
                return column, unit
    return None
