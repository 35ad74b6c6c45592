"""Tables as files, in which text stays text."""

from __future__ import annotations

import codecs
import re

import pandas as pd


def has_index(table: pd.DataFrame) -> bool:
    """Whether the row labels say anything, and so should be shown and saved."""
    return not isinstance(table.index, pd.RangeIndex) or table.index.name is not None


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    formula = (
        isinstance(cell, str)
        and re.match(r"\s*[=@+\-]", cell)
        and not re.fullmatch(r"[-+][\d.,]+%?", cell)
    )
    return f"'{cell}" if formula else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as CSV in UTF-8, with one row of headers."""
    flat = table.copy()
    if table.columns.nlevels > 1:
        flat.columns = [" ".join(map(str, column)).strip() for column in table.columns]
    flat = flat.map(_inert).rename(index=_inert, columns=_inert)
    return flat.to_csv(
        index=has_index(table), float_format="%.10g", lineterminator="\n"
    ).encode()


def excel_csv(table: pd.DataFrame) -> bytes:
    """The table as CSV, with a byte-order mark if Excel needs one to see UTF-8."""
    plain = csv_bytes(table)
    return plain if plain.isascii() else codecs.BOM_UTF8 + plain
