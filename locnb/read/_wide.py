"""A matrix with labels along the top and down the side."""

from __future__ import annotations

import itertools
import re

import pandas as pd

from locnb._core.checks import InputError
from locnb._core.words import listing
from locnb.read import _margins, _numbers
from locnb.read._cells import as_text, is_blank, is_number, number
from locnb.read._header import is_value
from locnb.read._labels import (
    Keys,
    Labelled,
    canonical,
    is_row_counter,
    label_set,
    overlap,
)
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import means, rank, stem

_AS_PAIRS = (
    "If it lists pairs, call their columns from and to, or pass origin= and "
    "destination=."
)
_SIDE_TERMS = "capacity|supply|fixed costs?|demand"
_NUMERIC_ID = re.compile(r"\d+(\.0)?|\d{3,}\.0\d")  # a census tract may be 101.02
# Narrower than the "id" of the vocabulary, since a header here may be a place.
_ID = re.compile("(.* )?id|code|no|nr|zip|geoid|fips")


def _label_columns(sheet: Sheet) -> int:
    """How many columns label the rows: up to three, such as an id and a name."""
    count, width = 1, len(sheet.header)
    for at in range(1, min(3, width - 1)):
        header = sheet.header[at]
        is_text = sheet.sample(at) and not sheet.is_numeric(at)
        leaves_a_square = 0 <= len(sheet.rows) - (width - at - 1) <= 2
        is_id = _ID.fullmatch(stem(header)) if header else leaves_a_square
        if not (is_text or is_id) or (header and header in sheet.cells(0)):
            break
        count += 1
    return count


def _first_row_is_header(sheet: Sheet, side: int) -> bool:
    """Whether the row under the header is more labels or captions, and not costs."""
    corner, top = [*map(as_text, sheet.rows[0][:side])], sheet.rows[0][side:]
    plain = all(not text or _ID.fullmatch(stem(text)) for text in corner)
    captions = all(not text or means(text, "name", "id") for text in corner)
    # A pivot table of pandas repeats its values' name along the top.
    headers = sheet.header[side:]
    is_pivot = not sheet.header[0] and len(headers) > 1 and len(set(headers)) == 1
    if len(top) < len(headers):
        return not top and (plain or is_pivot or (captions and side > 1))
    if not any(is_value(cell) or is_blank(cell) for cell in top):
        return plain or captions or is_pivot
    return (plain or (captions and side > 1)) and len(set(top)) == len(top)


def _header_rows(sheet: Sheet, side: int) -> list[list[str]]:
    """Each row that labels the columns. Those under the header leave the rows."""
    width, levels = len(sheet.header), [sheet.header]
    while len(levels) < 3 and sheet.rows[1:] and _first_row_is_header(sheet, side):
        sheet.warn(f"row {sheet.row_numbers[0]} was read as part of the header.")
        levels.append([*map(as_text, sheet.rows[0])])
        sheet.keep(range(1, len(sheet.rows)))
    levels += [[*map(as_text, row)] for row in sheet.above]
    return [(level + [""] * width)[side:width] for level in levels]


def _best_level(levels: list[list[str]], keys: Keys, *preferred: Keys) -> int:
    """Which of several rows or columns of labels to use.

    The one that matches a table's key wins, then the one that matches the `preferred`
    tables' names, then the most varied, and then names before numbers.
    """

    def score(at: int) -> tuple[float, ...]:
        labels = label_set(levels[at])
        best = max((overlap(labels, key) / len(key) for key in keys if key), default=0)
        shared = [len(labels & table[0]) for table in preferred if table]
        return best, *shared, len(labels), not all(map(is_number, levels[at]))

    return max(range(len(levels)), key=score)


def _without_summaries(
    sheet: Sheet, labels: list[str], known: set[str], kind: str
) -> list[int]:
    """The labels that are places, and not such things as "Total" or "Demand"."""

    def is_summary(label: str) -> bool:
        meanings = ("total", "summary", "capacity", "fixed_cost", "lat", "lon")
        return canonical(label) not in known and any(
            rank(label, meaning) == 0 for meaning in meanings
        )

    if left_out := [*filter(is_summary, labels)]:
        has_terms = any(means(label, "capacity", "fixed_cost") for label in left_out)
        has_terms |= "supply" in map(stem, left_out)
        remedy = " Capacities and fixed costs are read from a table of sites."
        sheet.warn(
            f"the {kind} {listing(left_out, repr)} was left out, since it is not a "
            f"place.{remedy if has_terms else ''}"
        )
    return [at for at, label in enumerate(labels) if label not in left_out]


def _is_remarks(sheet: Sheet, column: int, known: set[str]) -> bool:
    """Whether a column is words about the rows, and not the costs of a place."""
    texts, header = [*map(as_text, sheet.sample(column))], sheet.header[column]
    is_place = canonical(header) in known or header in sheet.cells(0)
    return (
        bool(texts)
        and not is_place
        and not any(re.search(r"\d|formula", t) for t in texts)
    )


def _require_distinct(sheet: Sheet, labels: list[str], where: list[str]) -> None:
    seen = {""}
    for label, place in zip(labels, where):
        if label.casefold() in seen:
            problem = f"{label!r} again. {_AS_PAIRS}" if label else "blank."
            raise InputError(f"{sheet.name}, {place}: the label is {problem}")
        seen.add(label.casefold())


def _drop_row_counter(sheet: Sheet, rows: Keys, columns: Keys) -> None:
    """Drop the row numbers that pandas writes before the labels by default."""
    if len(sheet.header) < 3 or not is_row_counter(sheet.header[0], sheet.texts(0)):
        return
    header, labels, keys = sheet.header[1], label_set(sheet.texts(1)), [*rows, *columns]
    if len(labels) < len(sheet.rows) or any(canonical(header) in key for key in keys):
        return
    top, is_text = label_set(sheet.header[2:]), not sheet.is_numeric(1)
    has_top = any(overlap(top, key) for key in keys)
    kinds = ("name", "id", "origin", "site side", "customer side")
    is_corner = is_text or has_top or means(_corner_halves(header)[0], *kinds)
    names_sites = is_text and has_top and not (columns or top & {*sheet.texts(0)})
    if names_sites or (is_corner and any(overlap(labels, key) for key in keys)):
        sheet.drop_first_column()


def _labels_first(sheet: Sheet, keys: Keys) -> None:
    """Move the rows' labels to the first column, if they are in the last."""
    last = max(map(len, sheet.rows)) - 1
    labels, side = sheet.texts(last), sheet.texts(0)
    header = "".join(sheet.header[last : last + 1])
    if not (sheet.header[0] and sheet.is_numeric(0)) or any(map(is_blank, labels)):
        return
    is_wanted = any(overlap(label_set(labels), key) for key in keys)
    top = label_set(sheet.header[:last])
    follows_places = any(top <= key and canonical(header) not in key for key in keys)
    has_side = any(overlap(label_set(side), key) for key in keys)
    has_ids = means(sheet.header[0], "name", "id") or all(map(str.isdecimal, side))
    is_named = means(header, "name", "origin", "customer side") and not has_ids
    are_names = last > 2 * has_ids and not (has_side or any(map(is_value, labels)))
    if (follows_places and is_wanted) or (
        are_names and (not header or is_named or is_wanted)
    ):
        sheet.header = [header, *sheet.header[:last]]
        sheet.rows = [[row[last], *row[:last]] for row in sheet.rows]


def _is_bare_square(sheet: Sheet) -> bool:
    """Whether the rows alone, first column and all, have zeros on their diagonal."""
    diagonal = [row[at] for at, row in enumerate(sheet.rows) if at < len(row)]
    return len(diagonal) == len(sheet.rows) == len(sheet.header) > 1 and all(
        is_blank(cell) or 0 in (number(cell, "."), number(cell, ","))
        for cell in diagonal
    )


def _require_side(sheet: Sheet, keys: Keys) -> None:
    """Deal with a table that has values, and no labels, in its first column.

    A square with a zero diagonal takes the labels along its top. Any other is refused,
    or draws a warning if its first column could be ids.
    """
    corner, side = sheet.header[0], sheet.texts(0)
    if not (corner and sheet.is_numeric(0)) or means(corner, "id", "origin"):
        return
    top, labels = label_set(sheet.header[1:]), label_set(side)
    is_place = any(canonical(corner) in key and overlap(top, key) for key in keys)
    is_known = rank(corner, "name") == 0 or any(overlap(labels, key) for key in keys)
    if not (is_place or is_number(corner)) and (is_known or top <= labels):
        return
    is_alike = len({re.sub(r"\d+", "0", header) for header in sheet.header}) == 1
    steps = [*itertools.pairwise(number(cell, ".") for cell in side)]
    # Numbers that only rise, or only fall, may be the values of a parameter.
    is_scale = len(side) > 3 and len({a < b for a, b in steps}) == 1
    is_id = is_scale or all(_NUMERIC_ID.fullmatch(c) or not is_number(c) for c in side)
    remedy = f"If {corner!r} does head the labels, call it 'name'."
    if _is_bare_square(sheet):
        sheet.warn("its rows have no labels, and were given those along the top.")
        sheet.rows = [[label, *row] for label, row in zip(sheet.header, sheet.rows)]
        sheet.header = ["", *sheet.header]
    elif is_place or is_alike or not is_id:
        raise InputError(
            f"{sheet.name} has no labels down the side. Add a first column that names "
            f"each row; pandas leaves it out with index=False. {remedy}"
        )
    elif not means(corner, "name", "site side", "customer side"):
        sheet.warn(
            f"the numbers under {corner!r} were read as the rows' labels. If they are "
            f"values, add a first column that names each row. {remedy}"
        )


def _corner_halves(corner: str) -> list[str]:
    """The parts of a corner cell such as "From/To" or "Plant to market"."""
    return re.split(r" ?[\\/|→] ?| (?=to )", corner, flags=re.IGNORECASE)


def _headings(sheet: Sheet, label: int, side: int) -> tuple[list[str], list[str]]:
    """What the corner says, as "Plant" or "From \\ To", and a heading over the top."""
    down, *across = _corner_halves(sheet.header[label])
    above = [as_text(cell) for row in sheet.above for cell in row[side:] if cell != ""]
    if not across and stem(down).startswith("to "):
        down = ""  # it may as well speak of the top
    others = [sheet.header[at] for at in range(side) if at != label]
    return [down, *others], across + (above if len(above) == 1 else [])


def read(sheet: Sheet, rows: Keys, columns: Keys, no_road: float | None) -> Labelled:
    """The matrix under the file's own labels, with NaN where a cell says nothing."""
    keys = [*rows, *columns]
    known = {label for key in keys for label in key}
    _labels_first(sheet, keys)
    if sheet.header[0] and all(len(row) == len(sheet.header) + 1 for row in sheet.rows):
        sheet.header.insert(0, "")  # R writes no corner cell
    if is_number(sheet.header[0]) and not _is_bare_square(sheet):
        raise InputError(
            f"{sheet.name}, row {sheet.header_row}: expected labels along the top and "
            "down the side, with a blank corner. If it lists pairs, add a first row "
            "such as from,to,cost."
        )
    _drop_row_counter(sheet, rows, columns)
    _require_side(sheet, keys)
    side = _label_columns(sheet)
    tops = _header_rows(sheet, side)
    _margins.drop_notes(sheet)
    sides = [sheet.texts(at) for at in range(side)]
    label = _best_level(sides, keys, rows, columns)
    top = tops[_best_level(tops, keys, columns, rows, [label_set(sides[label])])]
    headings = _headings(sheet, label, side)
    # A column of capacities shows that the rows are sites, as a row of demands does.
    headings[0].extend(h for h in top if re.fullmatch(_SIDE_TERMS, stem(h)))
    headings[1].extend(h for h in sides[label] if re.fullmatch(_SIDE_TERMS, stem(h)))
    sheet.header = sheet.header[:side] + top
    _margins.drop_totals(sheet, label, range(side, len(sheet.header)))
    sheet.keep(_without_summaries(sheet, sheet.texts(label), known, "row"))
    kept = [side + at for at in _without_summaries(sheet, top, known, "column")]
    remarks = [at for at in kept if _is_remarks(sheet, at, known)]
    if remarks:
        sheet.warn(f"the column {sheet.called(remarks)} is text, and was left out.")
    kept = [
        at
        for at in kept
        if at not in remarks and (sheet.header[at] or sheet.sample(at))
    ]
    across = [f"row {sheet.header_row}, column {at + 1}" for at in kept]
    down = [f"row {number}, column {label + 1}" for number in sheet.row_numbers]
    top, names = [sheet.header[at] for at in kept], sheet.names(label, unique=False)
    _require_distinct(sheet, top, across)
    _require_distinct(sheet, names, down)
    if not kept:
        raise InputError(f"{sheet.name} has no column of values. {sheet.header_hint}")
    values = _numbers.costs(sheet, kept, no_road)

    def blank(origin: str, destination: str) -> str:
        if origin not in names or destination not in top:
            return ""
        return sheet.shown(names.index(origin), kept[top.index(destination)])

    where = dict(zip(names, down)), dict(zip(top, across))
    return Labelled(pd.DataFrame(values, names, top), *where, headings, blank)
