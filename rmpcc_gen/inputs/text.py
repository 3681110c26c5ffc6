"""A text file as any editor or spreadsheet saves it."""

from __future__ import annotations

import codecs
import os
import re
import shlex
import stat
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path

from rmpcc_gen.errors import InputError

MAX_LINE = 20_000  # characters
_MOST_LISTED = 5
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a NumPy array",
    b"{\\rtf": "rich text",
}
_TYPOGRAPHY = {
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", ""),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\u0085\u2028\u2029", " "),
    "\u2212": "-",
    **{chr(0xFEE0 + code): chr(code) for code in b"0123456789+-.,"},  # full-width
}
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f]")


def read_text(file: Path, most_bytes: int) -> str:
    return plain_text(read_bytes(file, most_bytes), file)


def plain_text(data: bytes, file: Path, padded: bool = False) -> str:
    """With `\\n` for every line ending, and plain spaces and minus signs for typographic ones.

    Zeros at the end are `padded` by programs that write whole blocks. In other files they are what a crash left.
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{file}: this is {kind}; save it as plain text (CSV for a table)")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{file}: byte {error.start} is not {error.encoding}; save the file as UTF-8") from None
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\f", "").rstrip("\x1a\0" if padded else "\x1a")
    if not text.isascii():
        for fancy, plain in _TYPOGRAPHY.items():
            text = text.replace(fancy, plain)
    if "```" in text:  # pasted from Markdown
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{file}, line {line}: has the byte {ord(found[0]):#04x}, so it is damaged or is not text")
    return text


def check_size(file: Path, most_bytes: int, kind: str = "") -> None:
    size = file.stat().st_size
    if size > most_bytes:
        limit = f"{most_bytes // 10**6} MB" + (f" for {kind}" if kind else "")
        raise InputError(f"{file}: {size:,} bytes is over the limit of {limit}")


def split_lines(file: Path, text: str, most_lines: int) -> list[str]:
    count = text.count("\n") + (not text.endswith("\n"))
    if count > most_lines:
        raise InputError(f"{file}: {count:,} lines is over the limit of {most_lines:,}")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > MAX_LINE)
        raise InputError(f"{file}, line {number}: is longer than the limit of {MAX_LINE:,} characters")
    return lines


def read_bytes(file: Path, most_bytes: int) -> bytes:
    try:
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
            raise InputError(f"{file}: is {'a folder, ' if file.is_dir() else ''}not a regular file")
        check_size(file, most_bytes)
        return file.read_bytes()
    except FileNotFoundError:
        beside = (other.name for other in file.parent.glob("*"))
        raise InputError(f"{file}: no such file{suggestion(file.name, beside)}") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return data.decode("utf-16-le" if odd > even else "utf-16-be")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Keys, numbers and units are ASCII in every code page, so a wrong guess garbles only names and comments.
        text = data.decode(errors="surrogateescape")
        for byte in range(0x80, 0x100):
            text = text.replace(chr(0xDC00 + byte), bytes([byte]).decode("cp1252", errors="replace"))
        return text


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def command_line(words: Iterable[str]) -> str:
    """One line for Bash, whatever the words hold. A word with a line break or the like is spelled in `$'...'`."""
    return " ".join(shlex.quote(word) if word.isprintable() else _escaped(word) for word in words)


def _escaped(word: str) -> str:
    letters = (chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\x{byte:02x}" for byte in os.fsencode(word))
    return f"$'{''.join(letters)}'"


def line_numbers(numbers: Sequence[int]) -> str:
    """Such as `line 4` or `lines 4, 7, 9, 12, 13 and 20 more`."""
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_LISTED]))}{more}"


def suggestion(given: str, names: Iterable[str]) -> str:
    """` (did you mean NAME?)`, or nothing."""
    folded = {name.casefold(): name for name in names}
    close = get_close_matches(given.casefold()[:100], folded, 1, 0.7)
    return f" (did you mean {folded[close[0]]}?)" if close else ""
