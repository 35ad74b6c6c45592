"""Find a table's header, which may follow a title and take up to three rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from locnb.read._cells import (
    UNCOMPUTED,
    Cell,
    angle,
    as_text,
    is_blank,
    is_number,
    pair,
    quantity,
    wkt,
)
from locnb.read._rows import Rows
from locnb.read._vocabulary import means

Test = Callable[[list[str]], bool]
_MEANINGS = ["name", "id", "lat", "lon", "x", "y", "point", "demand", "scenario"]
_MEANINGS += ["origin", "destination", "capacity", "fixed_cost"]
_UNIT = re.compile(r"[(\[°#%]\D|[$€£¥%°]\D*$|(int(eger)?|float|double|num(ber|eric))\b")
_CAPTION = re.compile(r"^(units?|einheit|text|string)$|\b(name|id|code)$", re.I)


def main_row(rows: Rows, tests: Sequence[Test]) -> tuple[int, bool]:
    """The position of the header's main row, and whether a test found it.

    The tests are tried in turn, each on the first 100 rows. If no row passes any, the
    header is the first row that is about as wide as most.
    """
    texts = [[*map(as_text, row)] for _, row in rows[:100]]
    for test in tests:
        for at, row in enumerate(texts):
            if test(row):
                return at, True
    widths = [sum(map(bool, row)) for row in texts]
    usual = max(
        set(widths) - {1} or {1}, key=lambda width: (widths.count(width), width)
    )
    least = min(usual, max(2, usual - 1))
    first = next(at for at, width in enumerate(widths) if width >= least)
    above = texts[first - 1] if first else []
    # A matrix of one column has one label along its top, after a blank corner.
    is_late = (
        len(above) == 2
        and not above[0]
        and texts[first][0] != ""
        and is_number(texts[-1][-1])
    )
    is_stacked = above == ["", "", "0"]  # pandas's header for pairs with no names
    return first - (is_stacked or (is_late and usual == 2)), False


def is_value(cell: Cell) -> bool:
    """Whether a cell is data, such as a number or a position, and not a word."""
    return (
        cell == UNCOMPUTED
        or is_number(cell)
        or means(quantity(cell)[1], "unit")
        or any(f(cell) for f in (angle, wkt, pair))
    )


def _is_heading(text: str) -> bool:
    """Whether a text is a unit such as "(t)" or "°N", a type, or a known header."""
    first = re.split("/| per ", text)[0].removeprefix("in ")
    known = [meaning for meaning in _MEANINGS if meaning != "scenario"]
    return bool(_UNIT.match(text)) or means(first, "unit", "value", *known)


def _is_bad_data(header: list[str], row: list[str], numeric: set[int]) -> bool:
    """Whether a row with no number is a place all the same, with a bad value."""
    words = {at: row[at] for at in numeric if at < len(row) and not is_blank(row[at])}
    if any(re.match("#[A-Z]|Err:", word) for word in words.values()):
        return True
    if is_blank(row[0]) or row[0][0] in "([" or any(map(_CAPTION.search, row[:3])):
        return False
    if any(at >= len(header) or header[at] in ("", *header[:at]) for at in words):
        return False  # subheadings
    if any(re.match(r"\W*\d", word) for word in words.values()):
        return not any(re.match(r"\W*1[,. ']?000\b", word) for word in words.values())
    is_wordy = len(set(words.values())) > 2 or (0 in words and len(words) > 1)
    return not (is_wordy or any(map(_is_heading, words.values())))


def continues(header: list[str], row: list[Cell], body: list[list[Cell]]) -> bool:
    """Whether the row after a header holds units or subheadings, and not data."""
    numeric = {at for below in body for at, cell in enumerate(below) if is_value(cell)}
    filled_at = {at for at, cell in enumerate(row) if not is_blank(cell)}
    if not any(map(is_value, row)):
        no_units = row[0] in ("", "-") and all(cell in ("", "-") for cell in row)
        is_data = _is_bad_data(header, [*map(as_text, row)], numeric)
        return (bool(filled_at & numeric) and not is_data) or no_units
    # Numbers head columns only under a heading that spans them, such as years.
    spanned = [
        at for at in filled_at if at >= len(header) or header[at] in ("", *header[:at])
    ]
    return row[0] == "" and bool(spanned) and bool(numeric - filled_at)


def has_group_headings(header: list[str], row: list[Cell]) -> bool:
    """Whether the row before a header holds headings, and not a title."""
    texts = [*map(as_text, row)]
    fills_a_gap = any(
        text and not own for text, own in zip(texts, header + [""] * len(row))
    )
    headings = any(means(text, *_MEANINGS, "amount") for text in texts[1:])
    return headings or (fills_a_gap and sum(map(bool, texts)) > 1)


def _unmerged(upper: list[str], lower: list[str]) -> list[str]:
    """The upper row with each merged cell's text repeated across its columns."""
    filled = list(upper)
    for at in range(1, len(upper)):
        if not upper[at] and lower[at] and lower[at - 1]:
            filled[at] = filled[at - 1]
    return filled


def _padded(*rows: Sequence[Cell]) -> list[list[str]]:
    width = max(map(len, rows))
    return [[*map(as_text, row), *[""] * (width - len(row))] for row in rows]


def with_row_above(header: list[str], row: list[Cell]) -> list[str]:
    """A header joined with the headings above it, where it is unclear by itself."""
    upper, lower = _padded(row, header)
    return [
        own
        if means(own, *_MEANINGS) and lower.count(own) == 1
        else f"{group} {own}".strip()
        for group, own in zip(_unmerged(upper, lower), lower)
    ]


def with_row_below(header: list[str], row: list[Cell]) -> list[str]:
    """A header joined with the row below it: subheadings, or else units."""
    upper, lower = _padded(header, row)
    upper, joined = _unmerged(upper, lower), []
    for own, more in zip(upper, lower):
        is_part = upper.count(own) > 1 or (
            means(more, *_MEANINGS) and not means(own, *_MEANINGS)
        )
        if own and more and not is_part:
            more = f"({more.strip('()[]')})"
        joined.append(f"{own} {more}".strip())
    return joined
