"""Tables as an xlsx workbook that is ready to read, and in which text stays text."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:  # openpyxl is slow to import
    from openpyxl.worksheet.worksheet import Worksheet

_WIDEST = 70  # letters; longer text wraps
# A workbook writes what XML forbids as _xHHHH_, and so too the underscore of one.
_ESCAPED = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})"
)


def _number_format(header: str, numbers: list[float]) -> str:
    if header in ("lat", "lon"):
        return "0.00000"
    if header.startswith("share"):
        return "0.0%"
    largest = max(map(abs, numbers), default=0)
    if largest >= 1e4 or all(abs(x - round(x)) < 1e-9 * largest for x in numbers):
        return "#,##0"
    return "#,##0.00" if largest >= 1 else "General"


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _fill(page: Worksheet, column: int, header: str, values: list[Any]) -> None:
    from openpyxl.styles import Alignment, Font

    shared = _number_format(header, [*filter(_is_number, values)])
    for row, value in enumerate([header, *values], start=1):
        cell = page.cell(row, column)
        if isinstance(value, str):
            cell.value = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
            cell.data_type, cell.quotePrefix = "s", True  # or "=..." is a formula
        elif _is_number(value):
            cell.value, cell.number_format = value, shared
        elif isinstance(value, bool):
            cell.value = value
        if header == "value":  # a summary, whose rows are of different kinds
            cell.alignment = Alignment("left", "top", wrap_text=True)
            if not isinstance(value, str) and _is_number(value):
                cell.number_format = _number_format(page.cell(row, 1).value, [value])
    page.cell(1, column).font = Font(bold=True)
    texts = [f"{x:,.2f}" if _is_number(x) else str(x) for x in [header, *values]]
    width = min(max(*map(len, texts), 9) + 3, _WIDEST)
    page.column_dimensions[page.cell(1, column).column_letter].width = width


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. A number that is not finite is left blank."""
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, table in sheets.items():
        page = book.create_sheet(title)
        page.freeze_panes = "A2"
        for column, (header, values) in enumerate(table.items(), start=1):
            _fill(page, column, str(header), values.tolist())
    book.save(buffer)
    return buffer.getvalue()
