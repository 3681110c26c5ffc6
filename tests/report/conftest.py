import pytest
from report.scripted import HOSTILE, cell, swing, turning, write_run

from rmpcc_gen.report.browser import chromium


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails its test on a script's error, a dialog, or a request for anything outside this machine."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 700}), []
    page.set_default_timeout(90_000)
    local = ("file:", "data:", "blob:", "http://127.0.0.1:")
    page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="package")
def run(tmp_path_factory):
    """A swing among all four shapes, held by an obstacle from 1 to 2 s. Its name and cause are markup."""
    folder = tmp_path_factory.mktemp("run")
    cause_at = {True: f"obstacle: {HOSTILE}", False: ""}
    return write_run(folder, turning(swing()), None, cell, lambda t: cause_at[1 <= t < 2], name=HOSTILE)
