"""The book, the pages of `locnb run --html` and the planner's report, offline."""

import inspect
import os
import re
import shutil
from collections import Counter
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pandas as pd
import pytest
import reading
from playwright.sync_api import expect

from book import _reference
from locnb import planner, read
from locnb._core import notebooks
from locnb.cli import _pages

SITE = Path(__file__).parents[2] / "site"
AUDITS = {f"{name}_audit": path for name, path in notebooks.shipped("audits").items()}
NOTEBOOKS = notebooks.shipped() | AUDITS
REFERENCE = ["api", "locnb.freight_center", "locnb.report"]
#: For each displayed equation, how far its symbols pass the left and the right edge.
OVERHANGS = """() => [...document.querySelectorAll('div.math')].map(box => {
    const edges = box.getBoundingClientRect();
    const symbols = [...box.querySelectorAll('mjx-c')].map(
        symbol => symbol.getBoundingClientRect());
    return [box.textContent.slice(0, 60),
        edges.left - Math.min(...symbols.map(symbol => symbol.left)),
        Math.max(...symbols.map(symbol => symbol.right)) - edges.right];
})"""
TIGHT = """cells => cells.filter(cell => {
    const style = getComputedStyle(cell);
    return parseFloat(style.paddingLeft) < 4 || parseFloat(style.paddingRight) < 4;
}).length"""
ALTS = "images => images.map(image => image.alt)"


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize(
    "name", [*NOTEBOOKS, "index", "methods", "05_hub_median_full", *REFERENCE]
)
def test_a_page_of_the_book_reads_and_plays_at_any_width(page, name, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto((SITE / f"{name}.html").as_uri())
    article = page.locator("article")
    expect(page.locator(".math:not(:has(mjx-container))")).to_have_count(0)
    if name in NOTEBOOKS:
        reading.open_each_hint(article, NOTEBOOKS[name])
        figures = article.locator(".cell_output img:not(.locnb-slider img)")
        assert figures.evaluate_all(ALTS) == reading.captions(NOTEBOOKS[name])
    assert not page.locator("mjx-merror").count()
    assert not article.locator("p:visible", has_text="$").all_inner_texts()
    assert not page.locator("pre:visible", has_text="def solution_").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for equation, left, right in page.evaluate(OVERHANGS):
        assert left < 1, f"its start is hidden: {equation}"
        assert right < 1 or width == 390, f"too wide by {right:.0f} px: {equation}"
    assert not article.locator("th, td").evaluate_all(TIGHT)
    if name in reading.WITH_SLIDERS:
        reading.move_each_slider(article)
    assert not page.outside


def test_each_page_of_the_book_has_its_own_title_and_no_broken_link():
    pages = {path: path.read_text("utf-8") for path in SITE.glob("*.html")}
    titles = Counter(re.search("<title>(.*?)</", text)[1] for text in pages.values())
    assert len(pages) > 40 and [title for title in titles if titles[title] > 1] == []
    for doc in (SITE.parent / "docs").glob("*.md"):
        assert f'href="{doc.stem}.html"' in pages[SITE / "index.html"]
    for path, text in pages.items():
        for address in re.findall(r'<(?:a|img) [^>]*?(?:href|src)="([^":]+)"', text):
            file, anchor = urldefrag(unquote(unescape(address)))
            target = Path(os.path.normpath(SITE / file)) if file else path
            assert target.exists(), f"{path.name} links to {address}"
            assert not anchor or f'id="{anchor}"' in pages[target], (path.name, address)
        for image in re.findall("<img [^>]*>", text):
            assert re.search(r'alt="(?![^"]*\.png")[^"]', image), path.name


@pytest.mark.parametrize("module", _reference.MODULES)
def test_the_reference_shows_each_public_name_and_no_private_module(module):
    page = (SITE / f"{module}.html").read_text("utf-8")
    for name, thing in _reference.public(module).items():
        assert f'id="{name}"' in page, name
        if inspect.isfunction(thing):
            entry = page.partition(f'id="{name}"')[2].partition('<dl class="py ')[0]
            assert "sig-return-typehint" in entry and "Examples</p>" in entry, name
    words = unescape(re.sub("<[^>]*>", "", page))
    assert not re.findall(
        r"locnb[\w.]*\._\w+|\b_\w+\.[A-Z]\w+|numpy\._| at 0x|:py:", words
    )
    assert f'href="{module}.html"' in (SITE / "interface.html").read_text("utf-8")


def test_the_book_can_be_searched_offline(page):
    page.goto((SITE / "search.html").as_uri() + "?q=zigzag")
    expect(page.locator("#search-results a", has_text="expert").first).to_be_visible()
    assert not page.outside


@pytest.mark.parametrize("name", ["00_start_here", "02_p_median"])
def test_a_runs_page_has_its_slider_hints_and_captions(page, tmp_path, name):
    path = notebooks.find(name)
    (tmp_path / name).mkdir()
    shutil.copy(path, tmp_path / name)
    page.goto(_pages.write(tmp_path).as_uri())
    title = page.locator("a").inner_text()
    page.locator("a").click()
    expect(page).to_have_title(title)
    figures = page.locator(".jp-RenderedImage img")
    assert figures.evaluate_all(ALTS) == reading.captions(path)
    reading.open_each_hint(page, path)
    reading.move_each_slider(page)


def test_the_planners_report_needs_no_network_and_fits_a_phone(page, tmp_path):
    template = read.shipped("07_your_own_data/firm.xlsx")
    sites = pd.read_excel(template, "Sites", engine="calamine")
    sites.iloc[:, 0] = "<img src=x onerror=alert(1)> " + sites.iloc[:, 0]
    firm = planner.load(template, sites=sites)
    planner.save(planner.decide(firm, p=None, unit_cost=0.2), tmp_path)
    page.set_viewport_size({"width": 390, "height": 800})
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(address := (tmp_path / "report.html").as_uri())
    assert [url for url in fetched if not url.startswith("data:")] == [address]
    expect(page.locator("h1")).to_contain_text("<img src=x onerror=alert(1)> Leeds")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.pdf().startswith(b"%PDF")
