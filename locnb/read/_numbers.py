"""A sheet's columns as numbers: their shared unit, decimal mark and valid range."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from locnb.read._cells import (
    Cell,
    as_text,
    currency,
    is_blank,
    is_number,
    number,
    quantity,
    units,
)
from locnb.read._sheet import Sheet


def _without_unit(sheet: Sheet, columns: Sequence[int]) -> list[list[Cell]]:
    """These columns' cells, less a unit that they all have. A zero needs no unit."""
    cells = [sheet.cells(column) for column in columns]
    if not any(units(sheet.sample(column)) for column in columns):
        return cells
    parts = [[*map(quantity, column)] for column in cells]
    found = {
        (row, column): unit
        for column, split in zip(columns, parts)
        for row, (cell, unit) in enumerate(split)
        if unit or (is_number(cell) and re.search("[1-9]", as_text(cell)))
    }
    ((usual, _),) = Counter(found.values()).most_common(1)
    if not usual:
        return cells
    for (row, column), unit in found.items():
        if unit != usual:
            raise sheet.unexpected(row, column, f"a number in {usual}, like the rest")
    return [[cell for cell, _ in split] for split in parts]


def _parsed(
    sheet: Sheet, columns: Sequence[int], cells: list[list[Cell]]
) -> np.ndarray:
    """Columns × rows, with NaN for a cell that is no number.

    A column whose own cells allow either decimal mark follows the other columns.
    """

    def with_mark(decimal: str) -> np.ndarray:
        found = [[number(cell, decimal) for cell in column] for column in cells]
        return np.array(found).reshape(-1, len(sheet.rows))

    if sheet.decimal:
        return with_mark(sheet.decimal)
    point = with_mark(".")
    texts = (cell for column in cells for cell in column if isinstance(cell, str))
    # With no comma in any number, nobody means 1.234 as a thousand.
    if sheet.separator in ("", ",", "|") and not any("," in text for text in texts):
        return point
    comma = with_mark(",")
    needs_point = np.isnan(comma) & ~np.isnan(point)
    needs_comma = np.isnan(point) & ~np.isnan(comma)
    differs = (point < comma) | (point > comma)
    overall = needs_point.any(), needs_comma.any()
    for at, column in enumerate(columns):
        own = needs_point[at].any(), needs_comma[at].any()
        use_point, use_comma = own if any(own) else overall
        unclear = needs_comma[at] if all(own) else differs[at]
        if use_point == use_comma and unclear.any():
            row = int(unclear.argmax())
            why = "the column mixes decimal points and decimal commas"
            if not all(own):
                why = (
                    f"it could be {point[at, row]:g} or {comma[at, row]:g}. Save "
                    "it as xlsx, or say which with decimal='.' or decimal=','"
                )
            raise sheet.error(row, column, f"{cells[at][row]!r} is not clear: {why}.")
        if use_comma:
            point[at] = comma[at]
    return point


def _require_one_currency(sheet: Sheet, column: int, cells: list[Cell]) -> None:
    signs = [*map(currency, cells)]
    if len(used := sorted({*filter(None, signs)})) > 1:
        problem = f"the column mixes {' and '.join(used)}."
        raise sheet.error(signs.index(used[1]), column, problem)


def amounts(
    sheet: Sheet,
    columns: Sequence[int],
    signed: Sequence[int] = (),
    unlimited: Sequence[int] = (),
) -> np.ndarray:
    """Rows × columns of numbers, each column in its own unit and with no blanks.

    Only the `signed` columns may be negative, and only the `unlimited` ones inf.
    """
    cells = [_without_unit(sheet, [column])[0] for column in columns]
    values = _parsed(sheet, columns, cells)
    for column, own, numbers in zip(columns, cells, values):
        is_good, expected = np.isfinite(numbers), "a finite number"
        if column in unlimited:
            is_good, expected = numbers >= 0, "a number of at least 0, or inf"
        elif column not in signed:
            is_good, expected = is_good & (numbers >= 0), f"{expected} of at least 0"
        if not is_good.all():
            raise sheet.unexpected(int(is_good.argmin()), column, expected)
        _require_one_currency(sheet, column, own)
    return values.T


def costs(sheet: Sheet, columns: Sequence[int], no_road: float | None) -> np.ndarray:
    """Rows × columns of a matrix, in one unit. A blank is NaN, and `no_road` inf."""
    cells = _without_unit(sheet, columns)
    values = _parsed(sheet, columns, cells)
    if no_road is not None:  # routers often keep only single precision
        values[np.isclose(values, no_road, rtol=1e-7, atol=0)] = np.inf
    for column, own, numbers in zip(columns, cells, values):
        for row in np.flatnonzero(~(numbers >= 0)).tolist():
            if is_blank(own[row]):
                continue
            expected = "a number of at least 0, or inf"
            if numbers[row] < 0:
                option = f"no_road={numbers[row]:.15g}"
                expected += f". If it means that there is no road, pass {option}"
            raise sheet.unexpected(row, column, expected)
        _require_one_currency(sheet, column, own)
    return values.T
