"""A labelled matrix in either layout, matched to other files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from locnb._core import checks
from locnb._core.checks import InputError
from locnb._core.words import listing
from locnb.read import _ends, _gaps, _pairs, _wide
from locnb.read._cells import as_text
from locnb.read._labels import (
    Keys,
    Wanted,
    canonical,
    covers,
    label_set,
    lacking,
    locate,
    match,
    overlap,
)
from locnb.read._rows import MERGED, cell_of
from locnb.read._sheet import Sheet
from locnb.read._sources import Options, Source
from locnb.read._vocabulary import means


def _is_transposed(
    table: pd.DataFrame, rows: Sequence[object], columns: Wanted
) -> bool:
    """Whether the wanted labels are there only once rows and columns are exchanged."""
    down, across = (list(axis) for axis in table.axes)
    if covers(down, rows) or not overlap(label_set(across), label_set(rows)):
        return False
    if set(locate(down, rows)) == {None}:
        return True
    return covers(across, rows) and covers(down, columns)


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
        sheet.warn(
            f"the {kind} for {listing(extra, repr)} was not asked for, and was left "
            "out."
        )
    return table.take(kept, axis=axis).set_axis(list(wanted), axis=axis)


def _with_named_index(path: Source, keys: Keys) -> Source:
    """The source with a name for a DataFrame's index, if that holds its labels.

    A named index is read as a column. A bare one is dropped.
    """
    if not isinstance(path, pd.DataFrame) or path.empty or any(path.index.names):
        return path
    if path.index.nlevels == 2 and path.shape[1] == 1:  # as `stack` makes it
        return path.rename_axis(["from", "to"])
    header, first = str(path.columns[0]), path.iloc[:, 0]
    if not pd.api.types.is_numeric_dtype(first) or path.index.nlevels > 1:
        return path
    has_side = means(header, "name", "id", "origin") or header.startswith("Unnamed")
    labels = label_set(as_text(cell_of(value)) for value in first)
    is_key = any(key and key <= labels for key in keys) and not (
        header.isdecimal() or any(canonical(header) in key for key in keys)
    )
    if has_side or (is_key and isinstance(path.index, pd.RangeIndex)):
        return path
    return path.rename_axis("index")


class Matrix:
    """A matrix as its file has it, found by the keys that other tables offer.

    Attributes:
        table: under its own labels, with NaN for what it does not give.
        headings: what the file says of the rows' labels, and of the columns'.
    """

    def __init__(
        self,
        path: Source,
        rows: Keys,
        columns: Keys,
        *,
        origin: str | None = None,
        destination: str | None = None,
        value: str | None = None,
        symmetric: bool = False,
        no_road: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        given, named = (origin, destination), bool(origin or destination or value)
        no_road = None if no_road is None else checks.number(no_road, "no_road")
        source = path if named else _with_named_index(path, [*rows, *columns])
        tests = [lambda header: _ends.are_named(header, given)]
        self.sheet = sheet = Sheet(source, tests, options)
        self._ends = _ends.find(sheet, given, named, rows, columns)
        self.is_list, self._symmetric = bool(self._ends), symmetric
        if self.is_list:
            self._found = _pairs.read(sheet, self._ends, value, no_road)
        else:
            self._found = _wide.read(sheet, rows, columns, no_road)
        self.table = _gaps.mirrored(sheet, self._found, symmetric, self.is_list)
        if no_road == 0:  # but a place is still 0 from itself
            same = self.table.index.to_numpy()[:, None] == self.table.columns.to_numpy()
            self.table = self.table.mask(same & np.isinf(self.table))
        self.headings = self._found.headings
        if isinstance(path, pd.DataFrame) and not self.is_list:
            self.headings[1].extend(str(name) for name in path.columns.names if name)

    def select(
        self,
        rows: Wanted,
        columns: Wanted,
        transpose: bool | None,
        absent: float | None,
        names: Sequence[Wanted] = (),
    ) -> pd.DataFrame:
        """The wanted rows and columns, with no gaps. See `matrix`.

        `names` are those of the rows and the columns, where their labels are ids.
        """
        sheet, table = self.sheet, self.table
        if self.is_list and absent is not None:
            first, second = (columns, rows) if transpose else (rows, columns)
            table = _gaps.zero_diagonal(sheet, table, self._ends, self._symmetric)
            table = _gaps.padded(_gaps.padded(table, first, 0), second, 1)
            table = table.fillna(absent)
        if transpose is None and rows and _is_transposed(table, rows, columns):
            sheet.warn("its rows and columns were exchanged, to match the other files.")
            transpose = True
        table = table.T if transpose else table
        where = (self._found.down, self._found.across)[:: -1 if transpose else 1]
        roadless = [
            lacking(list(labels), wanted) if wanted and self.is_list else []
            for labels, wanted in zip(table.axes, (rows, columns))
        ]
        index, top = ([*own, *more] for own, more in zip(table.axes, roadless))
        if set(index) == set(top):  # then a place with no roads is still 0 from itself
            table = table.reindex(index=index, columns=top)
        table = _gaps.zero_diagonal(sheet, table, self._ends, self._symmetric)
        table = table.reindex(index=index, columns=top)
        table = _selected(sheet, table, where[0], rows, 0)
        is_square = table.shape[0] == table.shape[1]
        if columns is None and is_square and covers([*table], list(table.index)):
            columns = list(table.index)
        table = _selected(sheet, table, where[1], columns, 1)
        self._warn_of_roadless(roadless, (rows, columns), names or (rows, columns))
        if absent is None:
            _gaps.check_values(sheet, table.to_numpy())
        elif gaps := int(table.isna().to_numpy().sum()):
            sheet.warn(f"{gaps:,} cells have no number, and were read as {absent:g}.")
            table = table.fillna(absent)
        down, across = (own.isin(lacked) for own, lacked in zip(table.axes, roadless))
        is_roadless = (down[:, None] | across) & table.isna().to_numpy()
        table = pd.DataFrame(np.where(is_roadless, np.inf, table), *table.axes)
        return self._without_gaps(table, bool(transpose))

    def _warn_of_roadless(
        self,
        roadless: list[list[str]],
        labels: Sequence[Wanted],
        names: Sequence[Wanted],
    ) -> None:
        told = {}
        for lacked, own, called in zip(roadless, labels, names):
            name = dict(zip(map(str, own or ()), map(str, called or ())))
            for label in lacked:
                more = f" ({name[label]})" if name[label] != label else ""
                told[f"{label!r}{more}"] = label
        if told:
            first = next(iter(told.values()))
            self.sheet.warn(
                f"it has no rows for {listing([*told], most=20)}, which was read as "
                f"having no roads.{self._symmetry_hint(first, first)}"
            )

    def _symmetry_hint(self, origin: str, destination: str) -> str:
        """The advice to pass `symmetric`, if the reverse pair may be in the file."""
        down, across = self._found.table.axes
        if self._symmetric or not (destination in down or origin in across):
            return ""
        return " If each pair is given one way only, pass symmetric=True."

    def _without_gaps(self, table: pd.DataFrame, transposed: bool) -> pd.DataFrame:
        """The matrix with inf for a pair that a list lacks. Other gaps are errors."""
        gaps = np.argwhere(table.isna().to_numpy())
        if not len(gaps):
            return table
        pair = [table.index[gaps[0, 0]], table.columns[gaps[0, 1]]]
        pair = pair[:: -1 if transposed else 1]
        origin, destination = (
            labels[locate(list(labels), [label])[0] or 0]
            for labels, label in zip(self.table.axes, pair)
        )
        shown, hint = self._found.blank(origin, destination), self._symmetry_hint(*pair)
        if not self.is_list:
            row = self._found.down.get(origin, f"row {origin!r}").partition(",")[0]
            remedy = "Write inf where there is no road."
            if shown == MERGED:
                remedy, hint = "Unmerge the cells, and fill in each.", ""
            raise InputError(
                f"{self.sheet.name}, {row}, column {destination!r}: it is "
                f"{shown or 'blank'}; expected a number. {remedy}{hint}"
            )
        self.sheet.warn(
            f"{len(gaps):,} of {table.size:,} pairs are missing, such as {origin!r} to "
            f"{destination!r}{shown and f' (it is {shown})'}, and were read as having "
            f"no road.{hint}"
        )
        return table.fillna(np.inf)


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
    transpose: bool | None = None,
    no_road: float | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    r"""Read a table labelled along the top and side, or a list of from, to and value.

    A pair that a list lacks is `inf`: there is no road. A place is 0 from itself. Each
    guess draws a `locnb.InputWarning`. docs/data.md gives the rules.

    Args:
        path: a file or a DataFrame.
        origin, destination, value: a list's columns, if their headers are not the usual
            ones.
        symmetric: a pair that is given one way only counts both ways.
        rows, columns: labels from another file. The matrix is cut down to them, in
            their order, and a list's two ends are the columns that hold them. A table
            must have them all; in a list, a place with no rows has no roads.
        absent: the value of a pair that is not given, in place of no road: 0 for flows.
        transpose: whether to exchange the file's rows and columns, or its origins and
            destinations. By default that is done if `rows` are found only so.
        no_road: a number, such as 9999 or -1, that the file writes for no road.
        options: those of `places`.

    Returns:
        The values as floats, labelled by `rows` and `columns` or else as in the file.

    Raises:
        InputError: if the file is missing, ambiguous or too large, has a bad value or a
            pair twice, or lacks one of the labels asked for.

    Examples:
        >>> from pathlib import Path
        >>> from locnb import read
        >>> _ = Path("km.csv").write_text("from,to,km\nAsh,Elm,12\nAsh,Oak,9999\n")
        >>> read.matrix("km.csv", rows=["Ash"], columns=["Oak", "Elm"], no_road=9999)
             Oak   Elm
        Ash  inf  12.0
    """
    wanted = [None if labels is None else list(labels) for labels in (rows, columns)]
    down, across = ([label_set(labels)] if labels else [] for labels in wanted)
    found = Matrix(
        path,
        down,
        across,
        origin=origin,
        destination=destination,
        value=value,
        symmetric=symmetric,
        no_road=no_road,
        **options,
    )
    absent = None if absent is None else checks.number(absent, "absent", 0)
    table = found.select(wanted[0], wanted[1], transpose, absent)
    if any(getattr(labels, "attrs", {}).get("numbered") for labels in (rows, columns)):
        found.sheet.warn(
            "its labels were matched to the row numbers of places that have no names. "
            "To be sure of the match, give the places a column of names."
        )
    return table
