"""What a reader does with a notebook, wherever it is shown."""

import html

import nbformat
from playwright.sync_api import expect

from locnb._core import notebooks

WITH_SLIDERS = [name for name in notebooks.shipped() if name[:2] <= "06"]


def stored(path):
    """The data of each of a notebook's outputs."""
    cells = nbformat.read(path, 4).cells
    return [out.get("data", {}) for cell in cells for out in cell.get("outputs", ())]


def captions(path):
    figures = [data["text/plain"] for data in stored(path) if "image/png" in data]
    return [html.unescape(caption) for caption in figures]


def tagged(path, tag):
    return len(notebooks.sources(path, tag))


def move_each_slider(within):
    """With the keyboard through every stop, and then with the mouse."""
    within.locator(".locnb-slider").first.wait_for(state="attached", timeout=30_000)
    for box in within.locator(".locnb-slider").all():
        control, picture = box.locator("input"), box.locator("img:visible")
        figures = box.locator(".locnb-readout b:visible")
        expect(control).to_be_enabled(timeout=5000)
        assert "trust" not in box.inner_text()
        control.press("Home")
        first, seen = picture.screenshot(), []
        for _ in range(int(control.get_attribute("max")) + 1):
            setting, *costs = figures.all_inner_texts()
            assert control.get_attribute("aria-valuetext") == setting
            assert setting in picture.get_attribute("alt")
            seen.append((picture.get_attribute("src"), tuple(costs)))
            control.press("ArrowRight")
        other = next(at for at, (src, _) in enumerate(seen) if src != seen[0][0])
        assert seen[other][1] != seen[0][1], "the plan changed, and its figures did not"

        size = control.bounding_box()
        along = 8 + (size["width"] - 16) * other / (len(seen) - 1)  # a 16 px thumb
        control.press("Home")
        control.click(position={"x": along, "y": size["height"] / 2})
        assert tuple(figures.all_inner_texts()[1:]) == seen[other][1]
        assert picture.screenshot() != first


def open_each_hint(within, path):
    """Each is folded, and holds rendered Markdown."""
    cells = nbformat.read(path, 4).cells
    count = sum(cell.source.count("<summary>Hint") for cell in cells)
    hints = within.locator("details:has(> summary:text-matches('^Hint'))")
    expect(hints).to_have_count(count)
    for hint in hints.all():
        assert hint.inner_text().strip() == hint.locator("summary").inner_text()
        hint.locator("summary").click()
        expect(hint.locator("p, li").first).to_be_visible()
        assert "`" not in hint.inner_text()
