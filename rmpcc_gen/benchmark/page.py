"""A Markdown page with a place for each section's tables, between two marks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

from rmpcc_gen.errors import InputError


def picture(page: Path) -> Path:
    return page.parent / "pictures" / "benchmark.png"


def _rewritten(page: Path, texts: Mapping[str, str]) -> str:
    try:
        text = page.read_text(encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{page}: cannot read it: {getattr(error, 'strerror', 'not UTF-8 text')}") from None
    for section, tables in texts.items():
        begin, end = (f"<!-- {mark}: rmpcc benchmark {section} -->" for mark in ("begin", "end"))
        before, _, rest = text.partition(begin)
        _, ended, after = rest.partition(end)
        if not ended:
            raise InputError(f"{page}: no place for the tables: it needs the lines {begin} and {end}")
        text = f"{before}{begin}\n{tables}{end}{after}"
    return text


def check(page: Path, sections: Iterable[str]) -> None:
    _rewritten(page, dict.fromkeys({*sections, "steps"} if "baselines" in sections else sections, ""))


def refresh(page: Path, texts: Mapping[str, str]) -> None:
    """The sections that were not measured stay as they are."""
    partial = page.with_name(f".{page.name}.partial")
    partial.write_text(_rewritten(page, texts), encoding="utf-8")
    partial.replace(page)
