"""The sheets of an xlsx, xls, xlsb or ods workbook, through calamine."""

from __future__ import annotations

import contextlib
import io
import zipfile
from collections.abc import Iterator

from python_calamine import (
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from locnb._core.checks import InputError, suggestion, warn
from locnb._core.words import listing
from locnb.read import _binary, _survey
from locnb.read._limits import MOST_SHEET_CELLS, require_room
from locnb.read._rows import Gap, Marks, Rows, cell_of, filled

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


@contextlib.contextmanager
def _opened(
    data: bytes, name: str
) -> Iterator[tuple[CalamineWorkbook, _survey.Survey]]:
    """The workbook and its survey. Any failure inside becomes an `InputError`."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        survey = _survey.Survey(archive, name)
        yield CalamineWorkbook.from_filelike(io.BytesIO(data)), survey
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        locked = isinstance(error, PasswordError) or b"E\0n\0c\0r\0y\0p\0t" in data
        what = "has a password" if locked else "is damaged, or is not a workbook"
        raise InputError(
            f"{name} {what}. Save it again as plain xlsx or CSV."
        ) from None


def _visible(book: CalamineWorkbook) -> list[str]:
    return [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible
        and sheet.typ == SheetTypeEnum.WorkSheet
    ]


def titles(data: bytes, name: str) -> dict[str, bool]:
    """Each sheet's name, and whether it is a worksheet that is not hidden."""
    with _opened(data, name) as (book, _):
        return {title: title in _visible(book) for title in book.sheet_names}


def _sheet_rows(book: CalamineWorkbook, marks: Marks, title: str, name: str) -> Rows:
    page = book.get_sheet_by_name(title)
    require_room(name, title, page.total_height + 1, page.total_width + 1)
    cells = page.to_python(skip_empty_area=False)
    for (row, column), text in marks.shown.items():
        cells += [[] for _ in range(row + 1 - len(cells))]
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = text
    rows = ([*map(cell_of, row)] for row in cells)
    return filled(enumerate(rows, start=1), name, MOST_SHEET_CELLS)


def rows(data: bytes, name: str, sheet: str | None) -> tuple[Rows, list[Gap]]:
    """The rows and merged cells of the named sheet, or of the only one with a table."""
    with _opened(data, name) as (book, survey):
        known = {title.strip().casefold(): title for title in book.sheet_names}
        if sheet is not None and str(sheet).strip().casefold() not in known:
            raise InputError(
                f"{name} has no sheet {sheet!r}.{suggestion(sheet, book.sheet_names)} "
                f"Its sheets are {', '.join(book.sheet_names)}."
            )
        wanted = (
            _visible(book) if sheet is None else [known[str(sheet).strip().casefold()]]
        )
        marks = {
            title: _binary.xls_marks(data, book.sheet_names.index(title))
            if data.startswith(_OLE)
            else survey.sheet(title)
            for title in wanted
        }
        sheets = {
            title: _sheet_rows(book, marks[title], title, name) for title in wanted
        }
    tables = [
        t for t, found in sheets.items() if sum(len(row) > 1 for _, row in found) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"{name} has several sheets with tables: {', '.join(tables)}. Save the one "
            "you mean by itself, or choose it with sheet=."
        )
    if not sheets:
        return [], []
    title = tables[0] if tables else max(sheets, key=lambda title: len(sheets[title]))
    if hidden := [n for n, _ in sheets[title] if n - 1 in marks[title].hidden]:
        warn(
            f"{name} ({title}): row {listing(hidden, repr)} is hidden or filtered out, "
            "and was read like the rest. To leave a row out, delete it."
        )
    return sheets[title], marks[title].merged
