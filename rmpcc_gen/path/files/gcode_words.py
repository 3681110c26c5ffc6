"""A line of G-code as its words, such as `G1` and `X10.5`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from rmpcc_gen.inputs.text import shown

_NUMBER = r"[-+]?[ \t]*+(?:\d++(?:\.\d*+)?|\.\d++)"
_WORD = re.compile(rf"([A-Z])[ \t]*+({_NUMBER})")
_WORDS = re.compile(rf"(?:[A-Z][ \t]*+{_NUMBER}[ \t]*+)*+")
_COMMENT = re.compile(r"\([^()]*(?:\([^()]*\)[^()]*)*+\)|;.*")
_EXPONENT = re.compile(r"[\d.]E[-+]?\d")
_SUFFIXES = (".nc", ".ngc", ".gcode", ".gc", ".gco", ".tap", ".cnc")
_CODE_FIRST = re.compile(r"^[ \t]*(?:N\d+[ \t]*)?[GM]\d+[ \t]*(?:[A-Z(;]|$)", re.IGNORECASE | re.MULTILINE)
_COMMAND = re.compile(r"(?:N\d+[ \t]*)?(?:([GM])[ \t]*(\d{1,9}(?:\.\d{1,9})?)|([A-Z]{2,}\w*)(?:\s|$))")
_LONGEST_WORD = 30
_START = 200_000  # characters in which a program shows itself


class Refusal(Exception):
    """Why a line cannot be carried out. The reader adds the file and the line."""


class Block(NamedTuple):
    g: list[float]
    m: list[float]
    words: dict[str, float]  # the others, by letter
    text: str


def is_gcode(file: Path, text: str) -> bool:
    """Whether some lines are nothing but words, with a G code and a coordinate. A usual suffix needs less."""
    if file.suffix.lower() in _SUFFIXES and _CODE_FIRST.search(text[:_START]):
        return True
    letters: set[str] = set()
    for line in text[:_START].split("\n")[:5000]:
        code = code_of(line)
        if _WORDS.fullmatch(code):
            letters.update(letter for letter, _ in _WORD.findall(code))
        if "G" in letters and not letters.isdisjoint("XYZ"):
            return True
    return False


def command(code: str) -> str:
    """What a line begins with, such as `G1`, `M117` or a macro's name. A printer takes one command a line."""
    found = _COMMAND.match(code)
    if not found:
        return ""
    return found[3] or f"{found[1]}{float(found[2]):g}"


def parse_block(code: str, has_extruder: bool) -> Block:
    pairs = _WORD.findall(code) if _WORDS.fullmatch(code) else None
    if pairs is None:
        raise Refusal(f"{shown(code)} is not a letter and a number in each word{_hint(code)}")
    is_packed = has_extruder and " " not in code  # as in G1X10E2
    if "E" in code and not is_packed and _EXPONENT.search(code):
        raise Refusal(f"{shown(code)} may have an exponent, which G-code reads as the word E; write it out")
    block = Block([], [], {}, code)
    for letter, number in pairs:
        if len(number) > _LONGEST_WORD:
            raise Refusal(f"the number after {letter} is longer than the limit of {_LONGEST_WORD} characters")
        value = float("".join(number.split()))
        if letter == "G":
            block.g.append(value)
        elif letter == "M":
            block.m.append(value)
        elif letter in block.words:
            raise Refusal(f"{letter} is given twice")
        else:
            block.words[letter] = value
    return block


def code_of(line: str) -> str:
    """In capitals, without comments, the marks % and / at its start, or a checksum at its end."""
    if "(" in line or ";" in line:
        line = _COMMENT.sub(" ", line)
    line = line.strip().upper()
    if line.startswith("%"):
        return ""
    before, star, checksum = line.rpartition("*")
    return (before if star and checksum.isdigit() else line).removeprefix("/").strip()


def _hint(code: str) -> str:
    if "(" in code or ")" in code:
        return "; a comment must open and close on one line"
    if re.search(r"\d,\d", code):
        return "; write decimals with a point"
    if re.search(r"[#\[]|^(?:N\d+ *)?O", code):
        return "; variables, expressions and subroutines are not supported"
    return "; put a comment in parentheses or after a semicolon"
