"""JupyterLab and our own pages, in Chromium. Only `make test-browser` runs these."""

import faulthandler
import re
import shutil
import sys

import pytest


@pytest.fixture(autouse=True)
def watchdog():
    """Every wait has a limit, but Playwright has none for a page that has frozen."""
    faulthandler.dump_traceback_later(1200, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import expect, sync_playwright  # `make test` lacks it

    expect.set_options(timeout=60_000)
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "install Chromium, for example with `apt-get install chromium`"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(chromium):
    """A page with no network. `page.outside` lists what it asked for all the same."""
    page = chromium.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(90_000)
    page.outside = []
    page.route(
        re.compile(r"^https?://(?!127\.0\.0\.1:)"),
        lambda route: (page.outside.append(route.request.url), route.abort()),
    )
    yield page
    page.context.close()
