"""From a file of any kind, or a DataFrame, to its rows of cells."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import os
import re
from collections.abc import Iterator
from typing import TypeAlias, TypedDict

import pandas as pd

from locnb._core.checks import InputError, suggestion
from locnb._core.types import PathLike
from locnb.read import _frames, _text, _workbook
from locnb.read._cells import Cell
from locnb.read._limits import MOST_BYTES, MOST_CELLS, too_large
from locnb.read._rows import Gap, Rows, filled, tidy

#: A table: the path of a CSV file, a workbook or a GeoJSON file, or a DataFrame.
Source: TypeAlias = PathLike | pd.DataFrame


class Options(TypedDict, total=False):
    """The options that settle an ambiguous file.

    Attributes:
        encoding: such as "cp1252" or "gbk". A byte-order mark overrules it.
        separator: the one character between cells, or "tab".
        decimal: "." or ",".
        sheet: the name of a workbook's sheet.
    """

    encoding: str | None
    separator: str | None
    decimal: str | None
    sheet: str | None


@contextlib.contextmanager
def _allowing_long_cells() -> Iterator[None]:
    """Lift the csv module's global limit for a while: a cell may hold a polygon."""
    limit = csv.field_size_limit(MOST_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


def _separator(text: str) -> str:
    """The mark that cuts the most rows into equally many cells.

    Decimal commas do too, so "," loses ties.
    """

    def rows_of_usual_width(mark: str) -> set[int]:
        lines = io.StringIO(text[:1_000_000], newline=None)
        rows = csv.reader(lines, delimiter=mark, skipinitialspace=True)
        by_width: dict[int, set[int]] = {}
        with contextlib.suppress(csv.Error):
            for at, row in enumerate(itertools.islice(rows, 200)):
                by_width.setdefault(len(row), set()).add(at)
        return max((by_width[n] for n in by_width if n > 1), key=len, default=set())

    cut = {mark: rows_of_usual_width(mark) for mark in "\t;|,"}
    most = max(map(len, cut.values()))
    mark = next(mark for mark in cut if len(cut[mark]) >= 0.7 * most)
    # A mark in every row but the header is inside a cell, as in SRID=4326;POINT (...).
    if cut[mark] < cut[","] and min(cut[mark], default=0) - 1 in cut[","]:
        header = text.splitlines()[min(cut[mark]) - 1]
        return "," if header.count(",") > 1 else mark
    return mark


def _delimited(text: str, name: str, separator: str | None) -> tuple[Rows, str]:
    """The rows of a CSV or TSV text, and its separator."""
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _separator(text)
    separator = {"tab": "\t", "\\t": "\t"}.get(separator, separator)  # as typed
    if len(separator) != 1:
        raise InputError(f"separator must be one character, not {separator!r}.")
    if text.count(separator) > 2 * MOST_CELLS:
        raise too_large(name)
    if '" ' in text:  # the csv module refuses a space after a closing quotation mark
        text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text, newline=None),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    numbers = itertools.count(1)
    try:
        rows = ((next(numbers), list[Cell](map(tidy, row))) for row in reader)
        return filled(rows, name), separator
    except csv.Error:
        raise InputError(
            f"{name}, row {next(numbers)}: a quotation mark is out of place or never "
            "closed."
        ) from None


def load(source: Source, options: Options) -> tuple[str, Rows, list[Gap], str]:
    """A source's name for messages, its rows and gaps, and any separator."""
    for option in options.keys() - Options.__annotations__.keys():
        hint = suggestion(option, Options.__annotations__)
        raise InputError(f"There is no option {option!r}.{hint}")
    if isinstance(source, pd.DataFrame):
        return "The DataFrame", _frames.frame_rows(source, "The DataFrame"), [], ""
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"path must name a file or be a DataFrame, not {kind}.")
    data, name = _text.contents(source)
    if _workbook.is_workbook(data):
        sheet = options.get("sheet")
        title = name if sheet is None else f"{name} ({sheet})"
        return title, *_workbook.rows(data, name, sheet), ""
    if data.startswith((b"SQLite format 3", b"\0\0\x27\x0a")):
        raise InputError(
            f"{name} is a GeoPackage or a shapefile. Export it as GeoJSON, or pass "
            "the GeoDataFrame that geopandas reads from it."
        )
    text = _text.decode(data, name, options.get("encoding"))
    if re.match(r'\s*\{\s*"', text):
        return name, *_frames.geojson_rows(text, name), ""
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML. Open it, and save it as xlsx.")
    with _allowing_long_cells():
        rows, separator = _delimited(text, name, options.get("separator"))
    return name, rows, [], separator


def sheets(source: Source) -> list[str]:
    """List a workbook's sheets.

    Returns:
        The names of the sheets that are not hidden; none if it is not a workbook.

    Raises:
        InputError: if the file is missing, too large, damaged or has a password.

    Examples:
        >>> from locnb import read
        >>> read.sheets(read.shipped("07_your_own_data/firm.xlsx"))
        ['Customers', 'Sites', 'Read me']
    """
    return [title for title, is_shown in titles(source).items() if is_shown]


def titles(source: Source) -> dict[str, bool]:
    """Each of a workbook's sheets, and whether it is shown."""
    if isinstance(source, pd.DataFrame):
        return {}
    data, name = _text.contents(source)
    return _workbook.titles(data, name) if _workbook.is_workbook(data) else {}
