"""A list of places: customers with their demand, or sites with their terms."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple, Unpack

import pandas as pd

from locnb._core.words import listing
from locnb.read import _demand, _frames, _margins, _naming, _numbers, _positions
from locnb.read._cells import as_text, is_number
from locnb.read._labels import is_row_counter
from locnb.read._sheet import Sheet
from locnb.read._sources import Options, Source
from locnb.read._vocabulary import NO, YES, has_column, means, stem


class Column(NamedTuple):
    """A column of a table of places that may hold the labels of another table."""

    at: int
    header: str
    values: list[str]

    @property
    def is_counter(self) -> bool:
        return is_row_counter(self.header, self.values)


class Places:
    """A sheet, with the columns that name and locate its places.

    Args:
        name, lat, lon, x, y, need_coordinates, options: as in `places`.
        is_joined: another table's labels will confirm it, so one column is enough.
    """

    def __init__(
        self,
        path: Source,
        name: str | None = None,
        lat: str | None = None,
        lon: str | None = None,
        x: str | None = None,
        y: str | None = None,
        need_coordinates: bool = True,
        is_joined: bool = False,
        **options: Unpack[Options],
    ) -> None:
        given = {"lat": lat, "lon": lon, "x": x, "y": y}

        def has_names(header: list[str]) -> bool:
            return has_column(header, name, "name", "id")

        def has_data(header: list[str]) -> bool:
            roles = ("point", "demand", "amount", "capacity", "fixed_cost")
            return len(header) > 1 and has_column(header, None, *roles)

        def has_words(header: list[str]) -> bool:
            return any(header[1:]) and not any(map(is_number, header))

        tests = [
            lambda header: bool(_positions.axes_in(header, given)) and any(header[1:]),
            lambda header: has_names(header) and has_data(header),
            lambda header: has_names(header) and has_words(header),
            lambda header: has_data(header) and has_words(header),
            lambda header: has_names(header) and any(header[1:]),
        ]
        if not need_coordinates:
            tests.append(has_names)  # a list of names alone
        self.sheet = sheet = Sheet(path, tests, options, is_joined)
        self.axes, self.position = _positions.columns(sheet, given)
        if not self.position and (need_coordinates or any(given.values())):
            raise _positions.missing(sheet)
        _margins.drop_notes(sheet)
        self.label = _naming.column(sheet, name, self.position)
        self._name_was_given = name is not None
        self.key: int | None = None
        self.taken = [self.label, *self.position]
        self._plane_was_named = bool(x or y)
        if is_joined and isinstance(path, pd.DataFrame):
            self._add_bare_index(path)

    def _add_bare_index(self, table: pd.DataFrame) -> None:
        """Add a bare index as a last column, since it may be the key."""
        if _frames.has_bare_index(table):
            sheet = self.sheet
            for row, number in enumerate(sheet.row_numbers):
                sheet.put(row, len(sheet.header), str(table.index[number - 1]))
            sheet.header = [*sheet.header, ""]

    def keys(self, chosen: int | None = None) -> list[Column]:
        """The `chosen` column, or else all that may hold labels, the names first."""
        sheet = self.sheet
        columns = [] if self.label is None else [self.label]
        for at in range(len(sheet.header)):
            if at not in self.taken and sheet.may_hold_labels(at):
                columns.append(at)
        is_place = [
            not any(means(as_text(cell), "total") for cell in row[:3])
            for row in sheet.rows
        ]
        return [
            Column(at, sheet.header[at], [*compress(sheet.texts(at), is_place)])
            for at in (columns if chosen is None else [chosen])
        ]

    def join_on(self, column: int) -> None:
        """Take this column as the key. It also names the places that lack a name."""
        sheet, self.key, label = self.sheet, column, self.label
        is_distinct = len(set(sheet.cells(column))) == len(sheet.rows)
        may_rename = is_distinct and not self._name_was_given
        if label is None or (may_rename and is_row_counter("", sheet.texts(label))):
            self.label = column
        else:
            for row, (name, own) in enumerate(zip(*map(sheet.cells, (label, column)))):
                sheet.put(row, label, own if name == "" else name)
        self.taken.append(column)

    def labels(self, names: Sequence[str]) -> list[str]:
        """Each place's key, given the names under which the places were read."""
        if self.key is None or self.key == self.label:
            return list(names)
        return self.sheet.names(self.key, unique=False)

    def ids(self) -> pd.DataFrame:
        """The key and any other ids of the places that were read, but not the names."""
        found = {
            header or "id": self.sheet.texts(at)
            for at, header in enumerate(self.sheet.header)
            if at not in (self.label, *self._read)
            and (at == self.key or (means(header, "id") and self.sheet.sample(at)))
        }
        return pd.DataFrame(found, range(len(self.sheet.rows)))

    def _table(
        self, amounts: list[int], headers: list[str], unlimited: Sequence[int] = ()
    ) -> pd.DataFrame:
        """The names, the coordinates, and the `amounts` under these headers."""
        sheet, self._read = self.sheet, [*self.position, *amounts]
        if self.label is None:
            self.label = _naming.numbered(sheet, [*self.taken, *amounts])
        used = [self.label, *self.taken, *amounts]
        unused = [h for at, h in enumerate(sheet.header) if h and at not in used]
        names = _naming.names(sheet, self.label, self.position, self.key)
        axes, position = _positions.prepare(sheet, self.axes, self.position)
        values = _numbers.amounts(sheet, position + amounts, position, unlimited)
        if position and axes == _positions.GLOBE:
            _positions.check_globe(sheet, position, values[:, :2])
        elif position and not self._plane_was_named:
            _positions.check_plane(sheet, position, values[:, :2])
        table = pd.DataFrame(values, columns=[*axes[: len(position)], *headers])
        table.insert(0, "name", names)
        table.attrs["unused"] = unused
        if position and (grid := _positions.grid(sheet, position)):
            table.attrs["grid"] = grid
        if self.label is None:
            table.attrs["numbered"] = True
        return table

    def customers(self, demand: str | Sequence[str] | None = None) -> pd.DataFrame:
        """The places with their demand, as the function `places` returns them."""
        amounts = _demand.columns(self.sheet, demand, self.taken)
        headers = [self.sheet.header[at] for at in amounts]
        _margins.drop_totals(self.sheet, self.label, amounts, self.position)
        table = self._table(amounts, ["demand"] if len(amounts) == 1 else headers)
        table.attrs["demand"] = headers
        return table

    def sites(
        self,
        capacity: str | None = None,
        fixed_cost: str | None = None,
        current: str | None = None,
        ignore: Sequence[str] = (),
    ) -> pd.DataFrame:
        """The places with their terms, as the function `sites` returns them."""
        sheet, terms = self.sheet, {}
        for term, wanted in [("capacity", capacity), ("fixed_cost", fixed_cost)]:
            column = None if term in ignore else sheet.find(term, wanted, self.taken)
            if column is not None and (wanted or _is_filled(sheet, column)):
                terms[term] = column
        _margins.drop_totals(sheet, self.label, [*terms.values()], self.position)
        limited = [terms["capacity"]] if "capacity" in terms else []
        for column in limited:
            _fill_blank_capacities(sheet, column)
        marked, marks = None, None
        if "current" not in ignore:
            marked = sheet.find("current", current, [*self.taken, *terms.values()])
        if marked is not None:
            is_sure = bool(current) or stem(sheet.header[marked]) != "status"
            marks = _yes_or_no(sheet, marked, is_sure)
            self.taken += [marked] if marks else []
        table = self._table([*terms.values()], [*terms], limited)
        if marks and marked is not None:
            table["current"], terms["current"] = marks, marked
        table.attrs["columns"] = {term: sheet.header[at] for term, at in terms.items()}
        return table


def places(
    path: Source,
    *,
    name: str | None = None,
    lat: str | None = None,
    lon: str | None = None,
    x: str | None = None,
    y: str | None = None,
    demand: str | Sequence[str] | None = None,
    need_coordinates: bool = True,
    **options: Unpack[Options],
) -> pd.DataFrame:
    r"""Read a table with a row for each place: its name, position and demand.

    Each guess draws a `locnb.InputWarning`. docs/data.md gives the rules.

    Args:
        path: a file or a DataFrame.
        name, lat, lon, x, y, demand: the columns, where their headers are not the usual
            ones. Without names or ids, places are numbered from 1. `demand=[]` reads
            none.
        need_coordinates: if false, a file may lack them, as when costs are given.
        options: `encoding`, `separator`, `decimal` and `sheet` settle an ambiguous
            file.

    Returns:
        The columns `name`, then `lat` and `lon` or `x` and `y`, then any `demand`.
        Several demand columns keep their headers, and are scenarios. `attrs["demand"]`
        lists the file's columns of demand, and `attrs["unused"]` those not read.

    Raises:
        InputError: if the file is missing, ambiguous or too large, or has a bad value.
            The message gives the row and column, or the option that settles it.

    Examples:
        A title, semicolons and decimal commas need no options.

        >>> from pathlib import Path
        >>> from locnb import read
        >>> text = "Shops\nTown;Latitude;Longitude;Demand\nAsh;51,5;-0,25;120\n"
        >>> _ = Path("shops.csv").write_text(text)
        >>> read.places("shops.csv")
          name   lat   lon  demand
        0  Ash  51.5 -0.25   120.0
    """
    found = Places(path, name, lat, lon, x, y, need_coordinates, **options)
    return found.customers(demand)


def _is_filled(sheet: Sheet, column: int) -> bool:
    """Whether a column has values, or failed lookups that must be reported."""
    return bool(sheet.sample(column)) or "#N/A" in sheet.cells(column)


def _fill_blank_capacities(sheet: Sheet, column: int) -> None:
    """Read each blank capacity as no limit, with a warning."""
    sheet.refuse_merged(column, "a number")
    blank = [row for row, cell in enumerate(sheet.cells(column)) if cell == ""]
    for row in blank:
        sheet.put(row, column, "inf")
    if blank:
        rows = listing([sheet.row_numbers[row] for row in blank], repr)
        sheet.warn(f"the blank capacity in row {rows} was read as no limit.")


def _yes_or_no(sheet: Sheet, column: int, is_sure: bool) -> list[bool] | None:
    """A column as booleans. Another word is an error if `is_sure`, or gives None."""
    said = [as_text(cell).casefold().strip("-–") for cell in sheet.cells(column)]
    for row, word in enumerate(said):
        if not re.fullmatch(f"{YES}|{NO}", word):
            if not is_sure:
                return None
            raise sheet.error(
                row, column, f"it is {word!r}; expected yes, no or blank."
            )
    return [bool(re.fullmatch(YES, word)) for word in said]


def sites(
    path: Source,
    *,
    name: str | None = None,
    lat: str | None = None,
    lon: str | None = None,
    x: str | None = None,
    y: str | None = None,
    capacity: str | None = None,
    fixed_cost: str | None = None,
    current: str | None = None,
    ignore: Sequence[str] = (),
    need_coordinates: bool = True,
    **options: Unpack[Options],
) -> pd.DataFrame:
    r"""Read a table with a row for each candidate site, as `places` does.

    Args:
        path, name, lat, lon, x, y, need_coordinates, options: as in `places`.
        capacity, fixed_cost, current: the columns, where their headers are not the
            usual ones. `current` marks today's sites with yes or no.
        ignore: which of those three to leave unread.

    Returns:
        The names and coordinates, and those of `capacity`, `fixed_cost` and `current`
        that the file has. A blank capacity is inf, with a warning. `attrs["columns"]`
        gives the file's header for each.

    Raises:
        InputError: if the file is missing, ambiguous or too large, or has a bad value.
            The message gives the row and column, or the option that settles it.

    Examples:
        >>> from pathlib import Path
        >>> from locnb import read
        >>> text = "Depot,Pallets,Fixed cost,Open today\nAsh,40,$900,yes\n"
        >>> _ = Path("depots.csv").write_text(text)
        >>> read.sites("depots.csv", capacity="Pallets", need_coordinates=False)
          name  capacity  fixed_cost  current
        0  Ash      40.0       900.0     True
    """
    found = Places(path, name, lat, lon, x, y, need_coordinates, **options)
    return found.sites(capacity, fixed_cost, current, ignore)
