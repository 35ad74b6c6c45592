"""Which file or sheet holds which table, and what reading them had to say."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from locnb import read
from locnb._core import checks
from locnb._core.checks import InputError, InputWarning
from locnb.parameters import flag, many, number, optional, text
from locnb.read import _sources
from locnb.read._places import Places
from locnb.read._sources import Source

#: The names under which a workbook may hold each table.
_SHEETS = {
    "customers": "customers?|clients?|demand( points)?|kunden",
    "sites": "(candidate )?(sites?|facilities|warehouses?|depots?|dcs)|candidates",
    "cost": "costs?|distances?|(cost|distance) matrix",
    "probabilities": "probabilities",
}
_PROSE = "read ?me|notes?|instructions|help"
#: These options, given by themselves, hold for every file.
SHARED = ("encoding", "separator", "decimal")
_ANY = dict.fromkeys(["sheet", *SHARED], text())
_PLACES = _ANY | dict.fromkeys(["name", "lat", "lon", "x", "y", "key"], text())
_PAIRS = dict.fromkeys(["origin", "destination", "value"], text())
#: The options of each table's reader.
OPTIONS = {
    "customers": _PLACES | {"demand": many(text(), least=0)},
    "sites": _PLACES | dict.fromkeys(["capacity", "fixed_cost", "current"], text()),
    "cost": _ANY
    | _PAIRS
    | {
        "symmetric": flag(),
        "transpose": optional(flag()),
        "no_road": optional(number()),
    },
    "probabilities": _ANY,
}


def _with_command(message: object, table: str) -> str:
    """A reader's message, and how to set the option it names from the command."""
    pattern = r"\b(\w+)=(?:'([^']*)'|(True|False|-?\d+(?:\.\d+)?(?:e\+\d+)?))?"
    advice = re.findall(pattern, str(message))
    advice = [(key, a or b) for key, a, b in advice if key in OPTIONS[table]]
    if not advice:
        return str(message)
    key, value = advice[0][0], advice[0][1] or "..."
    if table == "customers" and key not in (*SHARED, "key"):
        return f'{message} From the command, that is like -p {key} "{value}".'
    setting = f'{table}_options "{key}={value}"'
    return f"{message} From the command, that is like -p {setting}."


class Files:
    """The sources of the four tables, each with its reader's options.

    Attributes:
        keys: for a table of places, the column that joins it to the costs.
        labels, ids: once it is read, the values of that column, and its id columns.
    """

    def __init__(
        self,
        sources: Mapping[str, Source | None],
        options: Mapping[str, dict[str, Any]],
        skip: Sequence[str],
    ) -> None:
        self._sources = {name: s for name, s in sources.items() if s is not None}
        self._options = {table: dict(given) for table, given in options.items()}
        self.notes: list[str] = []
        self.keys: dict[str, int] = {}
        self.labels: dict[str, list[str]] = {}
        self.ids: dict[str, pd.DataFrame] = {}
        for table in list(self._sources):
            self._choose_sheet(table, self._sources[table])
        if book := self._options["customers"].get("sheet"):
            self._share_workbook(self._sources["customers"], book, skip)

    def __contains__(self, table: str) -> bool:
        return table in self._sources

    def _choose_sheet(self, table: str, source: Source, taken: str = "") -> bool:
        """Pick the workbook's sheet named for this table; return whether it has one."""
        titles = [t for t in read.sheets(source) if t.casefold() != taken.casefold()]
        named = [t for t in titles if re.fullmatch(_SHEETS[table], t.strip().lower())]
        if len(named) == 1:
            self._options[table].setdefault("sheet", named[0])
        return "sheet" in self._options[table]

    def _share_workbook(self, source: Source, taken: str, skip: Sequence[str]) -> None:
        """Look among the customers' sheets for the tables that were not given."""
        for table in OPTIONS:
            wanted = table not in self and table not in skip
            if wanted and self._choose_sheet(table, source, taken):
                self._sources[table] = source
        used = [
            re.escape(self._options[table].get("sheet", "").strip())
            for table, other in self._sources.items()
            if not isinstance(other, pd.DataFrame) and str(other) == str(source)
        ]
        known = "|".join([*used, _PROSE])
        missing = "|".join(
            _SHEETS[t] for t in OPTIONS if t not in (*self._sources, *skip)
        )
        left = [
            title if is_shown else f"{title} (hidden)"
            for title, is_shown in _sources.titles(source).items()
            if not re.fullmatch(known, title.strip(), re.I)
            and (is_shown or re.fullmatch(missing, title.strip(), re.I))
        ]
        if left:
            self.note(f"{Path(source).name}: sheets not used: {', '.join(left)}.")

    def title(self, table: str) -> str:
        source, sheet = self._sources[table], self._options[table].get("sheet")
        if isinstance(source, pd.DataFrame):
            return f"the DataFrame of {table}"
        return f"{Path(source).name} ({sheet})" if sheet else Path(source).name

    def source(self, table: str) -> Source:
        return self._sources[table]

    def options(self, table: str) -> dict[str, Any]:
        return self._options[table]

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            checks.warn(message)

    def _reworded(self, message: object, table: str) -> str:
        """A reader's message, with which DataFrame it means, and the command."""
        which = f"The DataFrame of {table if table in self else 'customers'}"
        return _with_command(re.sub("^The DataFrame", which, str(message)), table)

    @contextlib.contextmanager
    def noting(self, table: str) -> Iterator[None]:
        """Keep the warnings raised inside as notes, and reword them and any error."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                yield
            except InputError as error:
                raise InputError(self._reworded(error, table)) from None
        for warning in caught:
            if issubclass(warning.category, InputWarning):
                self.note(self._reworded(warning.message, table))

    def open(self, table: str) -> Places:
        """A table of places, before its demand or its terms are read."""
        given = {k: v for k, v in self._options[table].items() if k in _PLACES}
        joined = "cost" in self
        if given.pop("key", None) and not joined:
            self.note("key is not used, since there is no table of costs.")
        found = Places(
            self._sources[table], need_coordinates=not joined, is_joined=joined, **given
        )
        if table in self.keys:
            found.join_on(self.keys[table])
        return found

    def _term_options(self, table: str) -> dict[str, Any]:
        """The options that name a table's demand, capacity, fixed cost or use."""
        return {k: v for k, v in self._options[table].items() if k not in _PLACES}

    def places(self, table: str, ignore: Sequence[str] = ()) -> pd.DataFrame:
        """Read the customers or the sites, and keep their labels and ids."""
        with self.noting(table):
            found, options = self.open(table), self._term_options(table)
            if table == "customers":
                places = found.customers(**options)
            else:
                places = found.sites(**options, ignore=ignore)
            self.labels[table], self.ids[table] = found.labels(places.name), found.ids()
        unused = places.attrs["unused"]
        places.attrs["unused"] = [h for h in unused if h not in self.ids[table]]
        return places

    def customers_as_sites(self, ignore: Sequence[str]) -> pd.DataFrame:
        """The customers' table again, for its capacities and fixed costs."""
        with self.noting("sites"), warnings.catch_warnings(record=True) as caught:
            table = self.open("customers").sites(
                **self._term_options("sites"), ignore=ignore
            )
        for warning in caught:
            if "capacity" in str(warning.message):  # the others have been told
                self.note(str(warning.message))
        return table
