"""Tables and sentences, as output that is the same on every run."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from locnb._core import notebooks
from locnb._core.checks import InputWarning
from locnb.report._html import html_table
from locnb.report._tables import has_index
from locnb.report.plots._names import legible

Format = str | Callable[[Any], str]
Formats = Format | Mapping[Any, Format]


def say(markdown: str) -> None:
    """Show a paragraph whose numbers come from code."""
    display({"text/markdown": markdown, "text/plain": markdown}, raw=True)


def rendered(figure: Figure, caption: str) -> tuple[bytes, bytes]:
    """Close a figure, and return it as PNG and SVG. It is laid out once for both.

    The PNG carries the caption, which a page can use as its alt text.
    """
    figure.set_dpi(120)
    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    frame = figure.get_tightbbox().padded(0.1)
    with plt.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        png, svg = io.BytesIO(), io.BytesIO()
        about = {"Description": caption}
        figure.savefig(png, format="png", bbox_inches=frame, dpi=120, metadata=about)
        figure.savefig(svg, format="svg", bbox_inches=frame, metadata={"Date": None})
    plt.close(figure)
    return png.getvalue(), svg.getvalue()


def picture(png: bytes, caption: str) -> None:
    """Show a figure that was saved at 120 dots an inch, and its caption."""
    width = int.from_bytes(png[16:20]) * 3 // 4
    shown = {"image/png": base64.b64encode(png).decode(), "text/plain": caption}
    display(shown, metadata={"image/png": {"width": width}}, raw=True)
    say(f"**{caption}**")


def literal(text: object) -> str:
    """A user's text for `say` or a caption, never read as Markdown, HTML or maths."""
    escaped = re.sub(
        r"[\\`*\[\]<>&~|#!]|(?<![^\W_])_|_(?![^\W_])",
        lambda found: f"&#{ord(found[0])};",
        str(text),
    )
    # MathJax does not pair dollars across elements.
    return escaped.replace("$", "<span>&#36;</span>")


def tell(note: object) -> None:
    """Show a note in the notebook. `locnb run` repeats it in the terminal."""
    shown = {"text/markdown": f"**{literal(note)}**", "text/plain": str(note)}
    display(shown, metadata={notebooks.NOTE: str(note)}, raw=True)


def tell_of_guesses() -> None:
    """From now on, show each `InputWarning` through `tell`."""
    otherwise = warnings.showwarning

    def show_warning(message: Any, category: Any, *more: Any, **named: Any) -> None:
        if issubclass(category, InputWarning):
            tell(message)
        else:
            otherwise(message, category, *more, **named)

    warnings.showwarning = show_warning


def _text(value: Any, form: Format | None) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if np.ndim(value) == 0 and pd.isna(value):
        return "–"
    if isinstance(value, float) and value == np.inf:
        return "∞"
    if callable(form):
        return form(value)
    text = format(value, form or (",.6g" if isinstance(value, float) else ""))
    # The sign of a rounding error varies between machines.
    return re.sub(r"^[-+](?=[0.]+%?$)", "", text)


def _format_of(column: Any, formats: Formats | None) -> Format | None:
    if not isinstance(formats, Mapping):
        return formats
    names = (column, *reversed(column)) if isinstance(column, tuple) else (column,)
    return next((formats[name] for name in names if name in formats), None)


def formatted(table: pd.DataFrame, *, formats: Formats | None = None) -> pd.DataFrame:
    """The table as the text that `show` shows."""
    cells = {
        at: [_text(value, _format_of(column, formats)) for value in table.iloc[:, at]]
        for at, column in enumerate(table.columns)
    }
    return pd.DataFrame(cells, index=table.index).set_axis(table.columns, axis=1)


def show(
    table: pd.DataFrame, *, caption: str = "", formats: Formats | None = None
) -> None:
    """Show a table in full, its text never read as markup.

    `formats` is a format such as ".2f" or a function, or a dict of them by column. An
    unnamed index 0, 1, 2, ... is left out.
    """
    text, index = formatted(table, formats=formats), has_index(table)
    # Unpadded, so that a masked timing cannot shift the other columns.
    plain = text.to_csv(sep="|", index=index, lineterminator="\n")
    display(
        {
            "text/html": html_table(text, caption, index),
            "text/plain": f"{caption}\n{plain}".strip(),
        },
        raw=True,
    )


def drawable(names: Iterable[Any]) -> list[str]:
    """Names for figures; numbers and a key, if no installed font has their letters.

    Draw them with `parse_math=False`, as the functions in `plots` do.
    """
    texts = [str(name) for name in names]
    labels = legible(texts)
    if labels != texts:
        key = ", ".join(
            f"{label}\u00a0{literal(text)}" for label, text in zip(labels, texts)
        )
        say(f"No installed font can draw these names, so figures show numbers: {key}.")
    return labels
