"""What people write around a table: side notes, footnotes and totals."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from locnb._core.checks import InputError
from locnb._core.words import listing
from locnb.read._cells import Cell, as_text, is_blank, is_number, number
from locnb.read._header import is_value
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import means

_SENTENCE = re.compile(r"(sources?|notes?|quelle)\b|[*†©]|.*:|(\S+ ){4}", re.IGNORECASE)


def _is_footnote(sheet: Sheet, at: int) -> bool:
    """Whether a last row is a note: a sentence, or words after an empty row."""
    said = [as_text(cell) for cell in sheet.rows[at] if cell != ""]
    if _SENTENCE.match(said[0]):
        return sum(map(is_value, said)) <= (said[0][0] in "*†©" or ":" in said[0])
    apart = sheet.row_numbers[at] > sheet.row_numbers[at - 1] + 1
    return apart and not any(map(is_value, said))


def drop_notes(sheet: Sheet) -> None:
    """Leave out footnotes, and notes beside the table.

    Any other row that is longer than the header has slipped into the wrong columns.
    """
    end, width = len(sheet.rows), len(sheet.header)
    while end > 1 and _is_footnote(sheet, end - 1):
        end -= 1
    notes = [next(cell for cell in row if cell != "") for row in sheet.rows[end:]]
    # A slip would push the last column's number out, and not words.
    ends_in_numbers = sheet.is_numeric(width - 1)
    for row, line in zip(sheet.rows[:end], sheet.row_numbers):
        if len(row) <= width:
            continue
        if row[width] != "" and (is_number(row[width]) or not ends_in_numbers):
            raise InputError(
                f"{sheet.name}, row {line} has {len(row)} cells, but the header has "
                f"{width}. Give every column a header, and put quotation marks around "
                "a value that holds the separator."
            )
        notes.append(next(cell for cell in row[width:] if cell != ""))
        del row[width:]
    sheet.keep([at for at in range(end) if any(cell != "" for cell in sheet.rows[at])])
    if notes:
        sheet.warn(f"these were left out as notes: {listing(notes, repr)}.")


def _adds_up(total: Cell, parts: Sequence[Cell]) -> bool:
    return len(parts) > 1 and any(
        math.isclose(
            number(total, mark), sum(number(p, mark) for p in parts), rel_tol=1e-3
        )
        for mark in ".,"
    )


def drop_totals(
    sheet: Sheet,
    label: int | None,
    amounts: Sequence[int],
    position: Sequence[int] = (),
) -> None:
    """Leave out the rows of totals, and those with nothing in any of these columns.

    A total shows two of three signs: a name such as "Total", no position, and a value
    that is the sum of those above it.
    """
    names = sheet.cells(label or 0)
    values = sheet.cells(amounts[0]) if amounts else [""] * len(names)
    used = [at for at in (label, *amounts, *position) if at is not None]
    kept: list[int] = []
    left_out, group_start = [], 0
    for at, row in enumerate(sheet.rows):
        has_position = any(not is_blank(sheet.cell(at, c)) for c in position)
        texts = [
            c for c in ([names[at]] if has_position else row[:3]) if isinstance(c, str)
        ]
        is_named_total = any(means(text, "total", "subtotal") for text in texts)
        is_plain_total = any(means(text, "total") for text in texts)
        lacks_position = bool(position) and not has_position
        is_total = (is_named_total and lacks_position) or (
            is_plain_total and not position
        )
        if not is_total and (is_named_total or (names[at] == "" and not has_position)):
            is_total = any(
                _adds_up(values[at], [values[k] for k in part])
                for part in (kept, kept[group_start:])
            )
        if is_total or all(sheet.cell(at, c) == "" for c in used):
            left_out.append(sheet.row_numbers[at])
            group_start = len(kept)
        elif is_plain_total and at == len(names) - 1:
            problem = (
                f"{names[at]!r} looks like a row of totals. Delete it, or rename it."
            )
            raise sheet.error(at, label or 0, problem)
        else:
            kept.append(at)
    sheet.keep(kept)
    if left_out:
        sheet.warn(f"row {listing(left_out, repr)} was left out, as totals or notes.")
