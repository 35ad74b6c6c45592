"""A slider over pictures that are drawn beforehand, so that it needs no kernel.

It is plain HTML with one handler. JupyterLab strips the handler from a notebook that it
does not trust. It also unwraps the `template`, whose line then says what to do.
"""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from typing import TypeVar

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from locnb._core.checks import InputError
from locnb.report._display import Formats, display_table, formatted
from locnb.report._html import template

T = TypeVar("T")
_DPI, _SCREEN_DPI = 120, 90
_MOVE = """
const box = this.closest('.locnb-slider');
box.querySelectorAll('[data-stops]').forEach(one => one.style.visibility =
  one.dataset.stops.split(' ').includes(this.value) ? 'inherit' : 'hidden');
this.setAttribute('aria-valuetext', box.querySelectorAll('b[data-stops]')[this.value].textContent);
"""  # noqa: E501
# Alternatives lie on top of one another in a grid, so nothing shifts as they change.
_HTML = """
{% macro layer(stops) %}data-stops="{{ stops | join(' ') }}" style="grid-row-start: 1; grid-column-start: 1;
{{ " " }}visibility: {{ 'inherit' if start in stops else 'hidden' }};"{% endmacro %}
<div class="locnb-slider tex2jax_ignore mathjax_ignore" style="max-width: {{ width }}px;">
<p><b>{{ caption }}</b></p>
<template><p><i>The slider works once you run the notebook to here, or trust it.</i></p></template>
<div style="display: flex; align-items: center; gap: 0.6em; padding-right: 2px;">
  <span>{{ values[0] }}</span>
  <input type="range" min="0" max="{{ values | length - 1 }}" step="1" value="{{ start }}"
  {{ " " }}aria-label="{{ name }}" aria-valuetext="{{ values[start] }}" autocomplete="off"
  {{ " " }}data-lm-suppress-shortcuts="true" oninput="{{ move }}"
  {{ " " }}style="flex: 1; min-width: 0; height: 2em; accent-color: #0072B2; cursor: pointer;">
  <span>{{ values[-1] }}</span>
</div>
<div class="locnb-readout" aria-live="polite"
{{ " " }}style="display: flex; flex-wrap: wrap; column-gap: 1.8em; margin-bottom: 0.4em;">
  {% for label, cells in columns %}
  <div style="margin-top: 0.3em;">
    <div style="font-size: 90%;">{{ label }}</div>
    <div style="display: grid;">
      {% for cell in cells %}<b {{ layer([loop.index0]) }}>{{ cell }}</b>{{ " " }}{% endfor %}
    </div>
  </div>
  {% endfor %}
</div>
<div style="display: grid;">
  {% for picture in pictures %}
  <div {{ layer(picture.stops) }}>
    <img src="data:image/png;base64,{{ picture.png }}" alt="{{ picture.alt }}"
    {{ " " }}width="{{ picture.width }}" style="max-width: 100%;">
  </div>
  {% endfor %}
</div>
</div>
"""  # noqa: E501


def _png(figure: Figure) -> str:
    """Close a figure, and return it in base 64. Few colours make it small."""
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=_DPI, pil_kwargs={"compress_level": 0})
    plt.close(figure)
    image = Image.open(drawn).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return base64.b64encode(small.getvalue()).decode()


def slider(
    table: pd.DataFrame,
    plans: Sequence[T],
    draw: Callable[[T], Figure],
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

    Raises:
        InputError: there is not one plan for each row, or `start` is not a row.

    Examples:
        Outside a notebook, only the table is shown.

        >>> import matplotlib.pyplot as plt
        >>> import pandas as pd
        >>> from locnb import report
        >>> def draw(sites):
        ...     figure, ax = plt.subplots(figsize=(3, 1))
        ...     ax.plot(sites, [0] * len(sites), "s")
        ...     return figure
        >>> table = pd.DataFrame({"cost": [10, 4]}, pd.Index([1, 2], name="p"))
        >>> report.slider(table, [[1], [0, 2]], draw, caption="More sites")
        More sites
        p|cost
        1|10
        2|4
    """
    if not 0 <= start < len(table) == len(plans):
        raise InputError(
            f"A slider needs a plan for each row, and a row to start at. There are "
            f"{len(plans)} plans for {len(table)} rows, and start is {start}."
        )
    text = formatted(table.reset_index(), formats=formats)
    name, values = str(text.columns[0]), text.iloc[:, 0].tolist()
    distinct: list[T] = []
    for plan in plans:
        if plan not in distinct:
            distinct.append(plan)
    pictures, widest = [], 0
    for plan in distinct:
        stops = [at for at, other in enumerate(plans) if other is plan or other == plan]
        figure = draw(plan)
        width = round(figure.get_figwidth() * _SCREEN_DPI)
        widest = max(widest, width)
        where = ", ".join(values[at] for at in stops)
        alt = f"{caption} Shown for {name} = {where}."
        pictures.append(dict(stops=stops, png=_png(figure), width=width, alt=alt))
    html = template(_HTML).render(
        caption=caption,
        name=name,
        values=values,
        columns=text.items(),
        pictures=pictures,
        width=widest,
        start=start,
        move=" ".join(_MOVE.split()),
    )
    display_table(html, text, caption, index=False)
