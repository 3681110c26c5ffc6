"""The page of results, which has a marked place for the tables, and its figures beside it."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path

from rmpcc_gen.report import markdown_tables
from rmpcc_gen.writing import write_error, write_whole

MARK = "rmpcc experiments"
PICTURES = "pictures"


def check_page(page: Path) -> None:
    markdown_tables.rewritten(page, {MARK: ""})


def refresh_page(page: Path, tables: str, figures: Sequence[Path]) -> None:
    text = markdown_tables.rewritten(page, {MARK: tables})
    try:
        (page.parent / PICTURES).mkdir(exist_ok=True)
        for file in figures:
            shutil.copyfile(file, page.parent / PICTURES / file.name)
        write_whole(page, text)
    except OSError as error:
        raise write_error(error, f"{error.filename}: cannot write it") from None
