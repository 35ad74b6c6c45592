import re

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from locnb import InputError
from locnb.report import _display, slider

TABLE = pd.DataFrame(
    {"cost": [7, 7.5, 9], "sites": ["A", "A", "<b>B"]}, pd.Index([0, 0.5, 1], name="β")
)


def test_equal_plans_share_a_picture_and_each_stop_has_its_own_figures(monkeypatch):
    shown, drawn = {}, []
    monkeypatch.setattr(_display, "display", shown.update)

    def draw(plan):
        drawn.append(plan)
        return plt.figure(figsize=(1, 1))

    formats = {"β": ".0%", "cost": ".1f"}
    slider(TABLE, ["a", "a", "b"], draw, caption="Move it.", formats=formats, start=2)
    html = shown["text/html"]
    assert drawn == ["a", "b"] and not plt.get_fignums()
    pictures = r'<div data-stops="(.*?)".*?visibility: (\w+).*?alt="(.*?)"'
    assert re.findall(pictures, html) == [
        ("0 1", "hidden", "Move it. Shown for β = 0%, 50%."),
        ("2", "inherit", "Move it. Shown for β = 100%."),
    ]
    assert re.findall(r'inherit;">([^<]+)</b>', html) == ["100%", "9.0", "&lt;b&gt;B"]
    assert "<b>B" not in html and "http" not in html
    assert shown["text/plain"].splitlines()[1:3] == ["β|cost|sites", "0%|7.0|A"]


def test_each_row_needs_a_plan():
    with pytest.raises(InputError, match="2 plans for 3 rows"):
        slider(TABLE, ["a", "b"], plt.figure, caption="")
