"""Find the column of names, and give each place a name of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from locnb._core.words import listing
from locnb.read._cells import as_text
from locnb.read._labels import label_set
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import means


def column(sheet: Sheet, name: str | None, position: Sequence[int]) -> int | None:
    """The named column; or else a name, a first column of text, or an id."""
    if name is not None:
        return sheet.named(name)
    empty = [at for at in range(len(sheet.header)) if not sheet.sample(at)]
    found = sheet.likeliest("name", [*position, *empty])
    first = sheet.sample(0)
    has_zeros = any(
        as_text(cell)[0] == "0" and as_text(cell)[1:].isdigit() for cell in first
    )
    is_text = first and (has_zeros or not sheet.is_numeric(0))
    if not found and is_text and 0 not in position:
        found = [0]
    found = found or sheet.likeliest("id", [*position, *empty])
    if len(found) < 2:
        return found[0] if found else None
    best = max(found, key=lambda at: len(set(sheet.cells(at))))
    others = sheet.called(at for at in found if at != best)
    sheet.warn(
        f"names were read from {sheet.header[best]!r}, and not from {others}. To "
        "choose another, pass name=."
    )
    return best


def numbered(sheet: Sheet, used: Sequence[int | None]) -> int | None:
    """0 if the first column is unused and has distinct whole numbers; or else None."""
    ids = sheet.texts(0)
    if 0 in used or not sheet.may_hold_labels(0) or len(label_set(ids)) < len(ids):
        return None
    if not all(map(str.isdecimal, ids)):
        return None
    if sheet.header[0]:
        sheet.warn(
            f"names were read from {sheet.header[0]!r}. To choose another, pass name=."
        )
    return 0


def _with_zeros(sheet: Sheet, label: int, names: list[str]) -> list[str]:
    """The names, with the leading zeros that a workbook drops from ZIP codes."""
    if not means(sheet.header[label], "postal code") or max(map(len, names)) != 5:
        return names
    cells = sheet.cells(label)
    whole = [
        n.zfill(5) if isinstance(cell, float) else n for n, cell in zip(names, cells)
    ]
    if changed := [new for new, old in zip(whole, names) if new != old]:
        sheet.warn(f"leading zeros were put back in {listing(changed, repr)}.")
    return whole


def names(
    sheet: Sheet, label: int | None, position: Sequence[int], key: int | None
) -> list[str]:
    """A different name for each row: two Newports become Newport (RI) and Newport (VT).

    Rows of one name at one position are an error, unless they have their own ids.
    """
    if label is None:
        return [str(row + 1) for row in range(len(sheet.rows))]
    found = _with_zeros(sheet, label, sheet.names(label, unique=False))
    counts = Counter(map(str.casefold, found))
    shared = [row for row, name in enumerate(found) if counts[name.casefold()] > 1]
    if not shared:
        return found

    def tells_apart(marks: Sequence[object]) -> bool:
        keys = {(found[row].casefold(), marks[row]) for row in shared}
        return len(keys) == len(shared) and all(marks[row] != "" for row in shared)

    apart = bool(position) and tells_apart([*zip(*map(sheet.cells, position))])
    rest = [at for at in range(len(sheet.header)) if at not in (label, *position)]
    marks = [sheet.texts(at) for at in rest if apart and not sheet.is_numeric(at)]
    marks += [sheet.texts(at) for at in rest if means(sheet.header[at], "id")]
    marks += [sheet.texts(key)] if key is not None else []
    marks += [[f"row {number}" for number in sheet.row_numbers]] if apart else []
    mark = next(filter(tells_apart, marks), None)
    if mark is None:
        return sheet.names(label)  # raises, and says which rows
    for row in shared:
        found[row] = f"{found[row]} ({mark[row]})"
    examples = listing([found[row] for row in shared], repr)
    sheet.warn(f"places of one name were told apart as {examples}.")
    return found
