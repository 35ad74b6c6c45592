"""A slider over pictures that are drawn beforehand, so that it needs no kernel.

It is plain HTML with one handler. JupyterLab strips handlers and style sheets from a
notebook that it does not trust. A line that the style sheet hid then says what to do.
"""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from locnb._core.checks import InputError
from locnb.report._display import Formats, formatted

_DPI, _SCREEN_DPI = 120, 90
_MOVE = """
const box = this.closest('.locnb-slider');
const stops = [...box.querySelectorAll('[data-stop]')], stop = stops[this.value];
stops.forEach(one => one.style.display = one === stop ? 'block' : 'none');
box.querySelectorAll('img').forEach((one, at) =>
  one.style.display = at == stop.dataset.picture ? 'block' : 'none');
this.setAttribute('aria-valuetext', stop.dataset.stop);
"""
_HTML = """
<div class="locnb-slider tex2jax_ignore mathjax_ignore" style="max-width: {{ width }}px;">
<style>.locnb-slider .locnb-asleep { display: none; }</style>
<p><b>{{ caption }}</b></p>
<p class="locnb-asleep"><i>The slider works once you run this cell, or trust the notebook.</i></p>
<div style="display: flex; align-items: center; gap: 0.6em;">
  <span style="white-space: nowrap;">{{ name }}: {{ values[0] }}</span>
  <input type="range" min="0" max="{{ values | length - 1 }}" step="1" value="{{ start }}"
  {{ " " }}aria-label="{{ name }}" aria-valuetext="{{ values[start] }}" autocomplete="off"
  {{ " " }}data-lm-suppress-shortcuts="true" oninput="{{ move }}"
  {{ " " }}style="flex: 1; min-width: 0; accent-color: #0072B2; cursor: pointer;">
  <span style="white-space: nowrap;">{{ values[-1] }}</span>
</div>
<div style="min-height: 3.2em; margin-top: 0.4em;" aria-live="polite">
  {% for row in rows %}{% set at = loop.index0 %}
  <div data-stop="{{ values[at] }}" data-picture="{{ picture_at[at] }}"
  {{ " " }}style="display: {{ 'block' if at == start else 'none' }};">
    <b>{{ name }} = {{ values[at] }}</b>
    {% for column, cell in row.items() %}
    {{ " · " }}<span style="display: inline-block;">{{ column }}: <b>{{ cell }}</b></span>
    {% endfor %}
  </div>
  {% endfor %}
</div>
{% for picture in pictures %}{% set at = loop.index0 %}
<img src="data:image/png;base64,{{ picture }}" alt="{{ alts[at] }}" width="{{ width }}"
{{ " " }}style="display: {{ 'block' if at == picture_at[start] else 'none' }}; max-width: 100%;">
{% endfor %}
</div>
"""  # noqa: E501
_TEMPLATE = jinja2.Template(
    "".join(map(str.strip, _HTML.splitlines())), autoescape=True
)


def _png(figure: Figure) -> str:
    """With 128 colours, a picture takes a third of the room."""
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=_DPI, pil_kwargs={"compress_level": 0})
    plt.close(figure)
    image = Image.open(drawn).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return base64.b64encode(small.getvalue()).decode()


def slider(
    table: pd.DataFrame,
    plans: Sequence[Any],
    draw: Callable[[Any], Figure],
    *,
    caption: str,
    formats: Formats | None = None,
    start: int = 0,
) -> None:
    """Show a slider that moves through a table's rows, with a picture for each.

    It works in JupyterLab and on a static page, with no kernel and no network.

    Args:
        table: a row for each stop. The index holds the setting, under its name, and the
            columns are shown beside the picture.
        plans: what to draw at each stop. Equal ones are drawn once.
        draw: makes the figure for one of `plans`.
        formats: as for `show`. Under the index's name, that of the setting.
        start: the row to begin at.
    """
    if not 0 <= start < len(table) == len(plans):
        raise InputError(
            f"A slider needs a plan for each row, and a row to start at. There are "
            f"{len(plans)} plans for {len(table)} rows, and start is {start}."
        )
    text = formatted(table.reset_index(), formats=formats)
    name, values = str(text.columns[0]), text.iloc[:, 0].tolist()
    distinct: list[Any] = []
    for plan in plans:
        if plan not in distinct:
            distinct.append(plan)
    picture_at = [distinct.index(plan) for plan in plans]
    pictures, alts = [], []
    for at, plan in enumerate(distinct):
        figure = draw(plan)
        width = round(figure.get_figwidth() * _SCREEN_DPI)
        pictures.append(_png(figure))
        where = [value for value, shown in zip(values, picture_at) if shown == at]
        alts.append(f"The plan for {name} = {', '.join(where)}.")
    html = _TEMPLATE.render(
        caption=caption,
        name=name,
        values=values,
        rows=text.iloc[:, 1:].to_dict("records"),
        pictures=pictures,
        picture_at=picture_at,
        alts=alts,
        width=width,
        start=start,
        move=" ".join(_MOVE.split()),
    )
    plain = text.to_csv(sep="|", index=False, lineterminator="\n")
    display({"text/html": html, "text/plain": f"{caption}\n{plain}".strip()}, raw=True)
