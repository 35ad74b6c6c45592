"""Rows of tidy cells: what every kind of file is turned into."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from locnb.read._cells import Cell
from locnb.read._limits import MOST_CELLS, too_large

Rows = list[tuple[int, list[Cell]]]  # each with the row number that a spreadsheet shows

MERGED = "part of a merged cell"


class Gap(NamedTuple):
    """Cells that are read as blank, and what they are. Columns count from 0."""

    rows: range
    columns: range
    what: str


@dataclass
class Marks:
    """What a workbook's sheet shows besides its values. Rows count from 0 here."""

    shown: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    merged: list[Gap] = field(default_factory=list)

    def merge(self, top: int, bottom: int, left: int, right: int) -> None:
        self.merged.append(
            Gap(range(top + 1, bottom + 2), range(left, right + 1), MERGED)
        )


def tidy(text: str) -> str:
    """A text in one Unicode form, with single spaces and no invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split())


def cell_of(value: object) -> Cell:
    """The cell for a value from a workbook, a DataFrame or JSON."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if isinstance(value, numbers.Integral) and abs(int(value)) >= 10**15:
            return str(value)  # an id, with more digits than a float has
        return "" if math.isnan(value) else float(value)
    return (
        "" if value is None or value is pd.NA or value is pd.NaT else tidy(str(value))
    )


def filled(
    rows: Iterable[tuple[int, list[Cell]]], name: str, most: int = MOST_CELLS
) -> Rows:
    """The rows that are not empty, without the blanks at their ends."""
    kept, cells = [], 0
    for number, row in rows:
        while row and row[-1] == "":
            row.pop()
        cells += len(row)
        if cells > most:
            raise too_large(name, most)
        if row:
            kept.append((number, row))
    return kept
