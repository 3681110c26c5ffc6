"""A Markdown page whose tables, between two marks, are the command's to rewrite."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path

from rmpcc_gen.errors import InputError

BEGIN, END = "<!-- begin: rmpcc experiments -->", "<!-- end: rmpcc experiments -->"
PICTURES = "pictures"


def around_tables(page: Path) -> tuple[str, str]:
    try:
        text = page.read_text(encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{page}: cannot read it: {getattr(error, 'strerror', 'not UTF-8 text')}") from None
    before, _, rest = text.partition(BEGIN)
    _, ended, after = rest.partition(END)
    if not ended:
        raise InputError(f"{page}: no place for the tables: it needs the lines {BEGIN} and {END}")
    return before, after


def refresh_page(page: Path, tables: str, figures: Sequence[Path]) -> None:
    before, after = around_tables(page)
    try:
        (page.parent / PICTURES).mkdir(exist_ok=True)
        for file in figures:
            shutil.copyfile(file, page.parent / PICTURES / file.name)
        partial = page.with_name(f".{page.name}.partial")
        partial.write_text(f"{before}{BEGIN}\n{tables}{END}{after}", encoding="utf-8")
        partial.replace(page)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write it: {error.strerror}") from None
