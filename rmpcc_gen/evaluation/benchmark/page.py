"""The page of figures, which has a marked place for each section's tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

from rmpcc_gen.report import markdown_tables
from rmpcc_gen.writing import write_whole

BESIDE = {"clouds": "clouds.md"}  # sections whose figures are on another page of the same folder


def picture(page: Path) -> Path:
    return page.parent / "pictures" / "benchmark.png"


def _rewritten(page: Path, texts: Mapping[str, str]) -> dict[Path, str]:
    pages: dict[Path, dict[str, str]] = {page: {}}  # a fault of the page that was named is found first
    for section, tables in texts.items():
        file = page.with_name(BESIDE.get(section, page.name))
        pages.setdefault(file, {})[f"rmpcc benchmark {section}"] = tables
    return {file: markdown_tables.rewritten(file, tables) for file, tables in pages.items()}


def check(page: Path, sections: Iterable[str]) -> None:
    _rewritten(page, dict.fromkeys({*sections, "steps"} if "baselines" in sections else sections, ""))


def refresh(page: Path, texts: Mapping[str, str]) -> None:
    """The sections that were not measured stay as they are."""
    for file, text in _rewritten(page, texts).items():
        write_whole(file, text)
