"""What a printer's G-code has that a machine tool's has not. Words mean what they do in Marlin."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

# Commands, whose words need not be numbers.
HOMING = ("G27", "G28", "G29", "G30", "G32", "G34", "G80")  # with parking and levelling
WAITS = ("M0", "M1", "M25", "M125", "M226", "M600", "M601", "PAUSE")
RETRACTS = ("G10", "G11")
OFFSETS = ("M206", "M428")
AS_ON_ANY_MACHINE = {f"M{code}" for code in (2, 3, 4, 5, 30, 62, 63, 64, 65, 82, 83, 97, 98, 99)}

_LINE = r"(?im)^[ \t]*+(?:N\d++[ \t]*+)?"
_EXTRUSION = re.compile(_LINE + r"G0?[0-3](?!\d)[^;(\nME]*+(?<![\d.])E[-+.\d]")
_PACKED_EXTRUSION = re.compile(_LINE + r"G0?[0-3][XYZF][-+.\dXYZIJF]*+E[-+.\d]")  # elsewhere it may be an exponent
_SETTING = re.compile(_LINE + r"M(?:8[234]|20[1-5])(?!\d)")
_G_WORD = re.compile(r"(?<![^\s\d.])G\d")
_FLAVOUR = re.compile(r"(?im)^; *(?:FLAVOR:|gcode_flavor *=)")


class Dialect(NamedTuple):
    is_printer: bool
    extrudes: bool
    dwell_unit: float | None  # the seconds that 1 after the P of G4 stands for, if that is known


def dialect_of(text: str, format: str | None) -> Dialect:
    """A printer's settings alone do not settle the unit, since some machine tools use their numbers too."""
    if format == "linuxcnc":
        return Dialect(False, False, 1.0)
    extrudes = bool(_EXTRUSION.search(text))
    is_sure = format == "marlin" or extrudes or bool(_FLAVOUR.search(text))
    is_printer = is_sure or bool(_SETTING.search(text))
    extrudes = extrudes or (is_printer and bool(_PACKED_EXTRUSION.search(text)))
    return Dialect(is_printer, extrudes, 0.001 if is_sure else None)


def has_more_commands(name: str, code: str) -> bool:
    """Whether a line that begins with the command `name` has a G word after it, as a machine tool's line may."""
    takes_text = name in ("M117", "M118") or not name[1:2].isdigit()
    return not takes_text and len(_G_WORD.findall(code)) > name.startswith("G")


@dataclass
class Extruder:
    count: float = 0.0  # the filament fed so far, or since G92 set it
    is_relative: bool = False  # by M83, whatever G90 says
    number: float = 0  # of a printer that has several

    def changes_to(self, number: float | None) -> bool:
        """Takes the word T, if there is one. Slicers repeat it for the extruder that is in use."""
        before = self.number
        self.number = before if number is None else number
        return self.number != before

    def feed(self, word: float | None, relative: bool) -> float:
        """The length that an E feeds, which is negative for a retraction. `relative` says that G91 is in force."""
        if word is None:
            return 0.0
        length = word if relative or self.is_relative else word - self.count
        self.count = self.count + length if relative or self.is_relative else word
        return length
