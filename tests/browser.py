"""JupyterLab and our own pages, in Chromium. Only `make test-browser` runs it."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from locnb import planner, read
from locnb._core import notebooks
from locnb.cli import main


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "install Chromium, for example with `apt-get install chromium`"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def visit(chromium, tmp_path_factory):
    home = tmp_path_factory.mktemp("lab")
    main(["copy", str(home)])
    settings = (
        home / "settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    )
    settings.parent.mkdir(parents=True)
    # Draw every cell, not only those in view.
    settings.write_text('{"windowingMode": "none"}')
    folders = {
        "JUPYTER_RUNTIME_DIR": "run",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "spaces",
    }
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
    ]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    environment = os.environ | {
        name: str(home / folder) for name, folder in folders.items()
    }
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=home, env=environment
    )
    try:
        while not list(home.glob("run/jpserver-*-open.html")):
            assert server.poll() is None
            time.sleep(0.2)
        info = json.loads(next(home.glob("run/jpserver-*.json")).read_text())

        def open_notebook(name):
            page = chromium.new_page(viewport={"width": 1280, "height": 900})
            where = f"lab/workspaces/{name}/tree/notebooks/{name}.ipynb"
            page.goto(f"{info['url']}{where}?token={info['token']}")
            expect(page.locator(".jp-Notebook h1")).to_be_visible(timeout=90_000)
            return page

        yield open_notebook
    finally:
        server.terminate()
        server.wait()


@pytest.mark.parametrize("name", notebooks.shipped())
def test_maths_renders_solutions_are_folded_and_tables_fit(visit, name):
    page = visit(name)
    expect(
        page.locator(".jp-Notebook .jp-MarkdownOutput:visible", has_text="$")
    ).to_have_count(0, timeout=60_000)
    assert (
        page.locator("mjx-container").count() and not page.locator("mjx-merror").count()
    )
    solutions = 4 if "01" <= name[:2] <= "06" else 0
    expect(page.locator(".jp-InputPlaceholder", has_text="# Solution")).to_have_count(
        solutions
    )
    expect(page.locator(".cm-content:visible", has_text="def solution_")).to_have_count(
        0
    )
    too_wide = (
        "tables => tables.filter(t => t.offsetWidth > t.parentElement.offsetWidth)"
        ".map(t => t.innerText)"
    )
    assert page.eval_on_selector_all(".jp-Notebook table", too_wide) == []
    page.close()


def test_a_notebook_runs_and_its_slider_moves(visit):
    page = visit("06_price_of_robustness")
    expect(
        page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]")
    ).to_be_attached(timeout=90_000)
    page.evaluate("jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
    expect(
        page.locator(".jp-OutputArea-output", has_text="Not attempted yet.")
    ).to_have_count(4, timeout=400_000)
    assert not page.locator(
        "[data-mime-type='application/vnd.jupyter.stderr']:not(:empty)",
        has_text="Error",
    ).count()
    picture = page.locator("img.widget-image:visible")
    before = picture.screenshot()
    page.locator(".noUi-handle").press("ArrowRight")
    expect(page.locator(".widget-readout")).to_have_text("1")
    page.wait_for_timeout(500)
    assert picture.screenshot() != before


def test_the_planners_report_needs_no_network_and_fits_a_phone(chromium, tmp_path):
    template = read.shipped("07_your_own_data/firm.xlsx")
    sites = pd.read_excel(template, "Sites", engine="calamine")
    sites.iloc[:, 0] = "<img src=x onerror=alert(1)> " + sites.iloc[:, 0]
    firm = planner.load(template, sites=sites)
    planner.save(planner.decide(firm, p=None, unit_cost=0.2), tmp_path)
    page, fetched = chromium.new_page(viewport={"width": 390, "height": 800}), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(address := (tmp_path / "report.html").as_uri())
    assert [url for url in fetched if not url.startswith("data:")] == [address]
    expect(page.locator("h1")).to_contain_text("<img src=x onerror=alert(1)> Leeds")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.parametrize("width", [390, 1280])
def test_the_book_works_offline_at_any_width(chromium, width):
    site, outside = Path(__file__).parents[1] / "site", []
    page = chromium.new_page(viewport={"width": width, "height": 900})
    page.route(
        re.compile("^http"), lambda r: (outside.append(r.request.url), r.abort())
    )
    audits = [f"{name}_audit" for name in notebooks.shipped("audits")]
    pages = ["index", "methods", "verdicts", "05_hub_median_full"]
    for name in [*pages, *notebooks.shipped(), *audits]:
        page.goto((site / f"{name}.html").as_uri())
        expect(page.locator(".math:not(:has(mjx-container))")).to_have_count(0)
        assert not page.locator("mjx-merror").count()
        assert not page.locator("article p:visible", has_text="$").count(), name
        assert not page.locator("pre:visible", has_text="def solution_").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
    page.goto((site / "search.html").as_uri() + "?q=zigzag")
    expect(page.locator("#search-results a", has_text="expert").first).to_be_visible()
    assert not outside
