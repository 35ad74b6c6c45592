"""The largest files that can be read, and the errors for larger ones."""

from __future__ import annotations

from locnb._core.checks import InputError

MOST_BYTES = 200_000_000  # in a file, and in a workbook once it is unzipped
MOST_CELLS = 10_000_000  # in a table; in a workbook's sheet, with the empty ones
MOST_SHEET_CELLS = 2_000_000  # filled cells in a workbook's sheet


def too_large(name: str, most: int = MOST_CELLS) -> InputError:
    return InputError(
        f"{name} has more than the {most:,} cells that can be read, such as "
        f"{most // 500:,} rows of 500."
    )


def require_room(name: str, title: str, rows: int, columns: int) -> None:
    """Refuse a sheet whose furthest cell would make too large a rectangle."""
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{name}: the sheet {title!r} reaches row {rows:,} and column {columns:,}, "
            f"and at most {MOST_SHEET_CELLS:,} cells can be read. Delete any stray "
            "cells far from the table, or choose another sheet with sheet=."
        )
