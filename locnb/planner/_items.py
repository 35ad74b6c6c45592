"""The pieces that a report is made of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from locnb.report import plots


class Table(NamedTuple):
    """`shown` is text for the reader. `data` is kept as a file under the `title`."""

    title: str
    caption: str
    shown: pd.DataFrame | None
    data: pd.DataFrame | None = None


class Picture(NamedTuple):
    title: str  # it names the file too
    caption: str
    draw: Callable[[bool], Figure]  # for a phone, or not


#: A paragraph of plain text, a list of sentences, a table or a picture.
Item = str | tuple[str, ...] | Table | Picture
Items = Iterator[Item]


def text_table(columns: Mapping[str, Iterable[str]]) -> pd.DataFrame:
    return pd.DataFrame({header: list(cells) for header, cells in columns.items()})


def drawable(names: Iterable[object]) -> tuple[list[str], str]:
    """Names for a figure, and a key if no font has their letters."""
    texts = [str(name) for name in names]
    labels = plots.legible(texts)
    key = ", ".join(f"{label}\u00a0{text}" for label, text in zip(labels, texts))
    why = f"No installed font can draw these names, so the figure has numbers: {key}."
    return labels, "" if labels == texts else why
