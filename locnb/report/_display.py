"""Tables and sentences, as output that is the same on every run."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import display as ipython
from IPython import get_ipython
from matplotlib.figure import Figure

from locnb._core import notebooks
from locnb._core.checks import InputWarning
from locnb.report._html import html_table
from locnb.report._tables import has_index
from locnb.report.plots._names import lay_out, legible

#: A format specification such as ".2f", or a function that turns a value into text.
Format = str | Callable[[Any], str]
#: One `Format` for a whole table, or a dict of them by column.
Formats = Format | Mapping[Any, Format]


def display(forms: dict[str, str], metadata: dict[str, object] | None = None) -> None:
    """Show an output that is given by MIME type. Outside IPython, print its text."""
    if get_ipython() is None:
        print(forms["text/plain"])
    else:
        ipython.display(forms, metadata=metadata, raw=True)


def display_table(html: str, text: pd.DataFrame, caption: str, index: bool) -> None:
    """Show `html`, with the table `text` as its plain form."""
    # Unpadded, so that a masked timing cannot shift the other columns.
    plain = text.to_csv(sep="|", index=index, lineterminator="\n")
    display({"text/html": html, "text/plain": f"{caption}\n{plain}".strip()})


def say(markdown: str) -> None:
    """Show a paragraph of Markdown, such as one whose numbers come from code.

    Examples:
        >>> from locnb import report
        >>> report.say(f"The plan saves **{1 - 80 / 100:.0%}**.")
        The plan saves **20%**.
    """
    display({"text/markdown": markdown, "text/plain": markdown})


def rendered(figure: Figure, caption: str) -> tuple[bytes, bytes]:
    """Close a figure, and return it as PNG and SVG. It is laid out once for both.

    The PNG carries the caption, which a page can use as its alt text.
    """
    figure.set_dpi(120)
    lay_out(figure)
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
    display(shown, metadata={"image/png": {"width": width}})
    say(f"**{caption}**")


def literal(text: object) -> str:
    """Escape a user's text, so that `say` never reads it as Markdown, HTML or maths.

    Returns:
        The text, with a character reference for each sign that has a meaning there.

    Examples:
        >>> from locnb import report
        >>> report.literal("Smith & Sons *north*")
        'Smith &#38; Sons &#42;north&#42;'
    """
    escaped = re.sub(
        r"[\\`*\[\]<>&~|#!]|(?<![^\W_])_|_(?![^\W_])",
        lambda found: f"&#{ord(found[0])};",
        str(text),
    )
    # MathJax does not pair dollars across elements.
    return escaped.replace("$", "<span>&#36;</span>")


def tell(note: object) -> None:
    """Show a note in bold in the notebook. `locnb run` repeats it in the terminal.

    Examples:
        >>> from locnb import report
        >>> report.tell("Two customers have no demand.")
        Two customers have no demand.
    """
    shown = {"text/markdown": f"**{literal(note)}**", "text/plain": str(note)}
    display(shown, metadata={notebooks.NOTE: str(note)})


def redirect_warnings() -> None:
    """From now on, show each `InputWarning` through `tell`."""
    otherwise = warnings.showwarning

    def show_warning(
        message: Warning | str, category: type[Warning], *more: Any, **named: Any
    ) -> None:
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


def _format_of(column: Hashable, formats: Formats | None) -> Format | None:
    if not isinstance(formats, Mapping):
        return formats
    names = (column, *reversed(column)) if isinstance(column, tuple) else (column,)
    return next((formats[name] for name in names if name in formats), None)


def formatted(table: pd.DataFrame, *, formats: Formats | None = None) -> pd.DataFrame:
    """Turn each value of a table into the text that `show` would show.

    Args:
        formats: as for `show`.

    Returns:
        A table of strings with the same labels. A boolean reads "yes" or "no", a
        missing value "–", and infinity "∞".

    Examples:
        >>> import pandas as pd
        >>> from locnb import report
        >>> table = pd.DataFrame({"gap": [0.0512], "proved": [False]})
        >>> report.formatted(table, formats={"gap": ".1%"}).iloc[0].tolist()
        ['5.1%', 'no']
    """
    cells = {
        at: [_text(value, _format_of(column, formats)) for value in table.iloc[:, at]]
        for at, column in enumerate(table.columns)
    }
    return pd.DataFrame(cells, index=table.index).set_axis(table.columns, axis=1)


def show(
    table: pd.DataFrame, *, caption: str = "", formats: Formats | None = None
) -> None:
    """Show a table in full. Its text is never read as markup.

    An unnamed index 0, 1, 2, ... is left out. To save the table too, use `Run.table`.

    Args:
        formats: a format such as ".2f" or a function, or a dict of them by column. By
            default a float has six significant digits.

    Examples:
        >>> import pandas as pd
        >>> from locnb import report
        >>> table = pd.DataFrame({"site": ["York", "Hull"], "load": [1200.4, 87]})
        >>> report.show(table, caption="Loads", formats=",.0f")
        Loads
        site|load
        York|1,200
        Hull|87
    """
    text, index = formatted(table, formats=formats), has_index(table)
    display_table(html_table(text, caption, index), text, caption, index)


def drawable(names: Iterable[object]) -> list[str]:
    """Make names fit for a figure, and show a key if numbers must stand in for them.

    Draw them with `parse_math=False`, as the functions in `plots` do.

    Returns:
        The names as text, or "1", "2", ... if no installed font has their letters.

    Examples:
        >>> from locnb import report
        >>> report.drawable(["Zürich", 7])
        ['Zürich', '7']
    """
    texts = [str(name) for name in names]
    labels = legible(texts)
    if labels != texts:
        key = ", ".join(
            f"{label}\u00a0{literal(text)}" for label, text in zip(labels, texts)
        )
        say(f"No installed font can draw these names, so figures show numbers: {key}.")
    return labels
