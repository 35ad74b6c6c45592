"""A table of text as HTML.

Its styles are inline, since JupyterLab drops the style sheet that pandas' Styler writes
from any notebook that it has not run itself.
"""

from __future__ import annotations

import functools
import itertools
import re

import jinja2
import pandas as pd

_TABLE = """
{% if caption %}
<p class="tex2jax_ignore mathjax_ignore"><b>{{ caption }}</b></p>
{% endif %}
<table class="dataframe tex2jax_ignore mathjax_ignore">
<thead>
  {% for level in header %}
  <tr>
    {% for name in corner[loop.index0] %}<th>{{ name }}</th>{% endfor %}
    {% for at, (label, span) in level.items() %}
    <th{{ {"colspan": span, "style": group if span else styles[at]} | xmlattr }}>
      {{ label }}
    </th>
    {% endfor %}
  </tr>
  {% endfor %}
</thead>
<tbody>
  {% for row in rows %}{% set at = loop.index0 %}
  <tr>
    {% for level in side if at in level %}{% set label, span = level[at] %}
    <th{{ {"rowspan": span, "style": span and top} | xmlattr }}>{{ label }}</th>
    {% endfor %}
    {% for cell in row %}
    <td{{ {"style": styles[loop.index0]} | xmlattr }}>{{ cell }}</td>
    {% endfor %}
  </tr>
  {% endfor %}
</tbody>
</table>
"""
_LEFT, _RULE = "text-align: left;", "border-left: 1px solid #999;"


@functools.cache
def template(source: str) -> jinja2.Template:
    """A template that escapes its values, and drops line breaks and indentation."""
    compact = "".join(map(str.strip, source.splitlines()))
    return jinja2.Template(compact, autoescape=True)


def _label(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _levels(axis: pd.Index) -> list[dict[int, tuple[str, int | None]]]:
    """Each level's labels by position. An outer one spans the positions it covers."""
    keys = list(axis) if axis.nlevels > 1 else [(key,) for key in axis]
    levels: list[dict[int, tuple[str, int | None]]] = []
    for depth in range(1, axis.nlevels):
        runs = itertools.groupby(enumerate(key[:depth] for key in keys), lambda x: x[1])
        spans = [(list(run), key[-1]) for key, run in runs]
        levels.append({run[0][0]: (_label(last), len(run)) for run, last in spans})
    return [*levels, {at: (_label(key[-1]), None) for at, key in enumerate(keys)}]


def html_table(text: pd.DataFrame, caption: str, index: bool) -> str:
    """The table as HTML, with columns of words aligned left.

    A rule opens each group of columns, such as "ours".
    """
    header, side = _levels(text.columns), _levels(text.index) if index else []
    styles = []
    for at in range(text.shape[1]):
        words = any(re.search("[a-z]{3}|{", cell) for cell in text.iloc[:, at])
        opens = len(header) > 1 and at in header[0]
        styles.append((_LEFT if words else "") + (_RULE if opens else "") or None)
    # The corner names the columns' levels at its right edge, and the rows' at its foot.
    corner = [[""] * len(side) for _ in header]
    if side:
        corner[-1] = [name or "" for name in text.index.names]
        for row, name in zip(corner, text.columns.names):
            row[-1] = " \\ ".join(str(part) for part in (row[-1], name) if part)
    return template(_TABLE).render(
        caption=caption,
        header=header,
        side=side,
        corner=corner,
        rows=text.to_numpy().tolist(),
        styles=styles,
        group=_LEFT + _RULE,
        top="vertical-align: top;",
    )
