"""A labelled matrix in either layout: fill its gaps, and match it to other files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from locnb._core import checks
from locnb._core.checks import InputError
from locnb.read import _pairs, _wide
from locnb.read._cells import as_text
from locnb.read._labels import Labelled, Wanted, covers, locate, match
from locnb.read._rows import MOST_CELLS, too_large
from locnb.read._sheet import Sheet, some
from locnb.read._sources import Options, Source
from locnb.read._vocabulary import key, means, rank


def _seems_wide(sheet: Sheet) -> bool:
    """Under a header that could be a list's: a town may be called "To", or "Depot"."""
    side, top = [*map(as_text, sheet.cells(0))], sheet.header[1:]
    if len(top) > 2 and set(side) == set(top):
        return True
    is_plain = any(
        rank(h, "destination") == 0 or key(h).startswith("site") for h in top[:2]
    )
    numeric = all(map(sheet.is_numeric, range(1, len(sheet.header))))
    has_value = any(means(header, "value") for header in top)
    return numeric and len(set(side)) == len(side) and not (is_plain or has_value)


def _completed(
    sheet: Sheet, found: Labelled, symmetric: bool, is_list: bool
) -> pd.DataFrame:
    """With each one-way value used both ways, if asked or if it is a triangle."""
    table = found.table
    spelling = {label.casefold(): label for label in table.index}
    folded = table.rename(columns=lambda label: spelling.get(label.casefold(), label))
    overlap = folded.columns.isin(table.index).sum()
    is_whole = not is_list and table.notna().all(axis=None)
    if overlap < max(table.shape) - (not is_whole) and (is_whole or not symmetric):
        return table
    if is_list and not symmetric:
        return table
    first, second = folded.axes[:: -1 if table.index[0] in folded.columns[1:] else 1]
    places = pd.Index([*found.down]) if is_list else first.union(second, sort=False)
    if len(places) ** 2 > MOST_CELLS:
        raise too_large(sheet.name, MOST_CELLS)
    values = folded.reindex(index=places, columns=places).to_numpy(copy=True)
    upper = np.triu_indices(len(places), 1)
    for half, other in [(values, values.T), (values.T, values)]:
        if len(places) > 2 and (half[upper] == 0).all() and (other[upper] > 0).all():
            if symmetric:
                half[upper] = np.nan
            else:
                sheet.warn(
                    "one half is all zeros. If they mean blanks, pass symmetric=True."
                )
    is_triangle = (
        len(places) > 2 and (np.isnan(values) != np.isnan(values.T))[upper].all()
    )
    if not (symmetric or is_triangle):
        return table
    if not symmetric:
        sheet.warn("it is a triangle, so each value was used in both directions.")
    square = pd.DataFrame(np.where(np.isnan(values), values.T, values), places, places)
    return (
        square if is_list or is_triangle else square.loc[folded.index, folded.columns]
    )


def _zero_diagonal(
    sheet: Sheet, table: pd.DataFrame, ends: list[int], symmetric: bool
) -> pd.DataFrame:
    """A place is 0 from itself, but customer 1 and site 1 need not be one place."""
    down, across = (axis.str.casefold() for axis in table.axes)
    same, values = (
        down.to_numpy()[:, None] == across.to_numpy(),
        table.to_numpy(copy=True),
    )
    gaps = same & np.isnan(values)
    is_id = np.array([bool(re.search(r"\d", label)) for label in down])
    if not symmetric and gaps[is_id].any():
        two_kinds = any(
            rank(sheet.header[at], kind) == 1
            for at, kind in zip(ends, ["origin", "destination"])
        )
        if (
            two_kinds
            or (values[same] > 0).any()
            or (not ends and set(down) != set(across))
        ):
            gaps[is_id] = False
        elif set(down) != set(across):
            sheet.warn(
                "an id in both columns was read as one place, 0 from itself. If they "
                "are different places, call the columns customer and site."
            )
    values[gaps] = 0
    return pd.DataFrame(values, *table.axes)


def _is_transposed(
    table: pd.DataFrame, rows: Sequence[object], columns: Wanted
) -> bool:
    down, across = (list(axis) for axis in table.axes)
    if covers(down, rows) or not covers(across, rows):
        return False
    return covers(down, columns) if columns else set(locate(down, rows)) == {None}


def _selected(
    sheet: Sheet, table: pd.DataFrame, where: dict[str, str], wanted: Wanted, axis: int
) -> pd.DataFrame:
    """The wanted rows or columns, in their order and their spelling."""
    if wanted is None:
        return table
    names, kind = list(table.axes[axis]), ["row", "column"][axis]
    kept = match(
        names, [where.get(name, "a label") for name in names], wanted, sheet.name, kind
    )
    if extra := [names[at] for at in sorted(set(range(len(names))) - set(kept))]:
        sheet.warn(f"the {kind} for {some(extra)} was not asked for, and was left out.")
    return table.take(kept, axis=axis).set_axis(list(wanted), axis=axis)


def _padded(table: pd.DataFrame, wanted: Wanted, axis: int) -> pd.DataFrame:
    """With blanks for each wanted place that a list lacks, unless it lacks all."""
    labels = list(table.axes[axis])
    lacking = [name for name in wanted or () if not covers(labels, [name])]
    if len(lacking) == len(wanted or ()):
        return table
    return table.reindex([*labels, *map(str, lacking)], axis=axis)


def _without_gaps(
    sheet: Sheet, table: pd.DataFrame, found: Labelled, is_list: bool
) -> pd.DataFrame:
    """A pair that a list lacks has no road. A blank in a table may be a slip."""
    gaps = np.argwhere(table.isna().to_numpy())
    if not len(gaps):
        return table
    origin, destination = table.index[gaps[0, 0]], table.columns[gaps[0, 1]]
    hint = ""
    if destination in found.table.index or origin in found.table.columns:
        hint = " If each pair is given one way only, pass symmetric=True."
    if not is_list:
        row = found.down.get(origin, f"row {origin!r}").partition(",")[0]
        raise InputError(
            f"{sheet.name}, {row}, column {destination!r}: it is blank; expected a "
            f"number. Write inf where there is no road.{hint}"
        )
    sheet.warn(
        f"{len(gaps):,} of {table.size:,} pairs are missing, such as {origin!r} to "
        f"{destination!r}, and were read as having no road.{hint}"
    )
    return table.fillna(np.inf)


def _with_side(path: Source) -> Source:
    """A DataFrame of nothing but values is labelled by its index, whatever that is."""
    if not isinstance(path, pd.DataFrame) or path.empty or any(path.index.names):
        return path
    header = str(path.columns[0])
    has_side = means(header, "name", "id", "origin") or header.startswith("Unnamed")
    is_numeric = pd.api.types.is_numeric_dtype(path.iloc[:, 0])
    return (
        path.rename_axis("name")
        if is_numeric and not has_side and path.index.nlevels == 1
        else path
    )


def matrix(
    path: Source,
    *,
    origin: str | None = None,
    destination: str | None = None,
    value: str | None = None,
    symmetric: bool = False,
    rows: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    absent: float | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Read a table labelled along the top and side, or a list of from, to and value.

    A pair that a list lacks is `inf`: there is no road. A place is 0 from itself.

    Args:
        origin, destination, value: a list's columns, if their headers are not the usual
            ones.
        symmetric: a pair that is given one way only counts both ways.
        rows, columns: labels from another file. The matrix must have these, and is cut
            down to them, in their order.
        absent: the value of a pair that a list lacks, in place of no road: 0 for flows.
            The list may then leave out some of `rows` and `columns` altogether.
        options: those of `places`.
    """
    down: Wanted = None if rows is None else list(rows)
    across: Wanted = None if columns is None else list(columns)

    def names_ends(header: list[str]) -> bool:
        return all(
            any(
                key(cell) == key(given) if given else means(cell, end)
                for cell in header
            )
            for given, end in [(origin, "origin"), (destination, "destination")]
        )

    named = bool(origin or destination or value)
    sheet, ends = Sheet(path if named else _with_side(path), [names_ends], options), []
    if named or (names_ends(sheet.header) and not _seems_wide(sheet)):
        start = _pairs.end(sheet, "origin", origin, down)
        finish = _pairs.end(sheet, "destination", destination, across or down)
        if start is None or finish is None:
            raise InputError(
                f"{sheet.name} lacks the columns from and to. Call them so, or name "
                f"them with origin= and destination=. {sheet.listing}"
            )
        ends = [start, finish]
    found = _pairs.read(sheet, ends, value) if ends else _wide.read(sheet, down, across)
    table = _completed(sheet, found, symmetric, bool(ends))
    table = _zero_diagonal(sheet, table, ends, symmetric)
    if ends and absent is not None:
        table = _padded(_padded(table, down, 0), across, 1)
        table = table.fillna(checks.number(absent, "absent", 0))
    where = found.down, found.across
    if down and _is_transposed(table, down, across):
        sheet.warn("its rows and columns were exchanged, to match the other files.")
        table, where = table.T, where[::-1]
    table = _selected(sheet, table, where[0], down, 0)
    if (
        across is None
        and table.shape[0] == table.shape[1]
        and covers(list(table.columns), list(table.index))
    ):
        across = list(table.index)
    table = _selected(sheet, table, where[1], across, 1)
    return _without_gaps(sheet, table, found, bool(ends))
