"""Markdown pages whose tables, between two marks, are a command's to rewrite."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from rmpcc_gen.errors import InputError


def rewritten(page: Path, tables: Mapping[str, str]) -> str:
    """The page's text, with each of `tables` between the marks of its name. Changes nothing."""
    try:
        text = page.read_text(encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{page}: cannot read it: {getattr(error, 'strerror', 'not UTF-8 text')}") from None
    for name, content in tables.items():
        begin, end = (f"<!-- {mark}: {name} -->" for mark in ("begin", "end"))
        before, _, rest = text.partition(begin)
        _, ended, after = rest.partition(end)
        if not ended:
            raise InputError(f"{page}: no place for the tables: it needs the lines {begin} and {end}")
        text = f"{before}{begin}\n{content}{end}{after}"
    return text
