"""A matrix as a list of pairs: from, to and a value."""

from __future__ import annotations

import numpy as np
import pandas as pd

from locnb._core.checks import InputError
from locnb.read import _margins, _numbers
from locnb.read._labels import Labelled, folded
from locnb.read._limits import MOST_CELLS
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import means


def _value_column(sheet: Sheet, ends: list[int], value: str | None) -> int:
    """The named column; or else the only measure, or the only column of numbers."""
    if value is not None:
        return sheet.named(value)
    never = ("origin", "destination", "id", "statistic", "lat", "lon", "x", "y")
    rest = [at for at, header in enumerate(sheet.header) if header and at not in ends]
    possible = [at for at in rest if not means(sheet.header[at], *never)]
    numeric = [at for at in possible if sheet.is_numeric(at)]
    measures = [
        at for at in possible if means(sheet.header[at], "value") and sheet.sample(at)
    ]
    column = sheet.only(measures or numeric or rest, "value")
    if column is None:
        raise InputError(f"{sheet.name} has no column of values. {sheet.header_hint}")
    if others := [at for at in numeric if at != column]:
        sheet.warn(
            f"values were read from {sheet.header[column]!r}, and not from "
            f"{sheet.called(others)}. To choose another, pass value=."
        )
    return column


def read(
    sheet: Sheet, ends: list[int], value: str | None, no_road: float | None
) -> Labelled:
    """The matrix under the file's own labels, with NaN for each pair not listed."""
    for end in ends:
        sheet.fill_merged(end)
    _margins.drop_notes(sheet)
    column = _value_column(sheet, ends, value)
    _margins.drop_totals(sheet, ends[0], [column], ends[1:])
    spelling: dict[str, str] = {}
    where: dict[str, str] = {}
    pairs = []
    for number, *pair in zip(
        sheet.row_numbers, *(sheet.names(at, unique=False) for at in ends)
    ):
        for name, at in zip(pair, ends):
            if spelling.setdefault(folded(name), name) not in where:
                where[name] = f"row {number}, column {sheet.header[at]!r}"
        pairs.append([spelling[folded(name)] for name in pair])
    origins, destinations = (pd.Index(side) for side in zip(*pairs))
    rows, columns = origins.unique(), destinations.unique()
    if len(rows) * len(columns) > MOST_CELLS:
        raise InputError(
            f"{sheet.name} makes a {len(rows):,} × {len(columns):,} matrix; the most "
            f"is {MOST_CELLS:,} cells."
        )
    i, j = rows.get_indexer(origins), columns.get_indexer(destinations)
    for row in np.flatnonzero(pd.Index(i * len(columns) + j).duplicated())[:1]:
        problem = f"{origins[row]!r} to {destinations[row]!r} is listed more than once."
        raise sheet.error(row, ends[1], f"{problem} Keep one row for each pair.")
    values = np.full((len(rows), len(columns)), np.nan)
    sheet.refuse_merged(column, "a number")
    values[i, j] = _numbers.costs(sheet, [column], no_road)[:, 0]

    def blank(origin: str, destination: str) -> str:
        listed = np.flatnonzero((origins == origin) & (destinations == destination))
        return sheet.shown(listed[0], column) if len(listed) else ""

    headings = [sheet.header[ends[0]]], [sheet.header[ends[1]]]
    return Labelled(pd.DataFrame(values, rows, columns), where, where, headings, blank)
