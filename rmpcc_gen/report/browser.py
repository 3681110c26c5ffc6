"""The system's Chromium, headless, for the README's picture and for the tests of the page and the viewer."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rmpcc_gen.errors import SetupError

NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextmanager
def chromium() -> Iterator[Any]:
    """A Playwright browser that draws WebGL with no GPU, and resolves no host's name."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise SetupError("this needs Playwright: pip install playwright") from None
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        raise SetupError("this needs Chromium: apt-get install chromium")
    flags = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)
