"""Join the customers and the sites to the costs, by what is in their columns."""

from __future__ import annotations

import numpy as np
import pandas as pd

from locnb._core.checks import InputError, suggestion
from locnb._core.words import listing
from locnb.planner._files import Files
from locnb.planner._keys import KeyFinder, is_named_in
from locnb.planner._words import amount
from locnb.read._labels import covers, label_set, locate
from locnb.read._matrix import Matrix
from locnb.read._vocabulary import means


def _side_named(headings: list[str], tables: list[KeyFinder], labels: set[str]) -> int:
    """1 if these headings speak of sites, -1 if of customers, and otherwise 0."""
    of_customers, *of_sites = (
        [key.header for key in table.best(labels) if is_named_in(key, headings)]
        for table in tables
    )
    side = any(means(text, "site side") for text in headings) - any(
        means(text, "customer side") for text in headings
    )
    # A table of customers may itself call them sites, or one of sites markets.
    own = of_customers if side > 0 else of_sites[0] if of_sites else []
    if side and not any(means(h, "site side", "customer side") for h in own):
        return side
    return bool(of_sites[0]) - bool(of_customers) if of_sites else min(side, 0)


def _entries(table: pd.DataFrame, rows: list[str], columns: list[str]) -> np.ndarray:
    """The values under these labels, with NaN where the table lacks one."""
    down, across = (
        [-1 if at is None else at for at in locate(list(own), wanted)]
        for own, wanted in zip(table.axes, (rows, columns))
    )
    padded = np.pad(table.to_numpy(), (0, 1), constant_values=np.nan)
    return padded[np.ix_(down, across)]


def _example_entry(costs: np.ndarray, reverse: np.ndarray) -> tuple[int, int]:
    """The entry that most exceeds its reverse; or else the first above 0."""
    usable = np.where(np.isfinite(costs), costs, np.nan)
    excess = np.nan_to_num(usable - reverse)
    score = excess if excess.max() > 0 else np.isfinite(usable) * 1 + (usable > 0)
    row, column = np.unravel_index(score.argmax(), score.shape)
    return int(row), int(column)


class Join:
    """Finds each table's key, and which side of the costs has the sites."""

    def __init__(self, files: Files) -> None:
        names = [name for name in ("customers", "sites") if name in files]
        tables = [KeyFinder(files, name) for name in names]
        given = dict(files.options("cost"))
        asked = given.pop("transpose", None)
        keys = tables[0].keys, tables[1].keys if "sites" in files else []
        with files.noting("cost"):
            self._matrix = Matrix(files.source("cost"), *keys, **given)
        self._files, self._title = files, files.title("cost")
        self._transposed, self._doubt = self._direction(tables, asked)
        self._table = self._matrix.table.T if self._transposed else self._matrix.table
        self._headings = self._matrix.headings[:: -1 if self._transposed else 1]
        (down, across), (side, top) = self._table.axes, self._headings
        self._keys = {"customers": tables[0].choose(list(down), side)}
        if "sites" in files:
            # Where both sides are zones, the customers' header for them is a clue.
            zones = [self._keys["customers"].header] if {*down} == {*across} else []
            self._keys["sites"] = tables[1].choose(list(across), top, zones)
        files.keys |= {name: key.at for name, key in self._keys.items()}

    def _direction(
        self, tables: list[KeyFinder], asked: bool | None
    ) -> tuple[bool, str]:
        """Whether the sites are down the side, and the reason if that is in doubt."""
        down, across = map(label_set, self._matrix.table.axes)
        lacks = [
            [table.lacks(labels) for table, labels in zip(tables, sides)]
            for sides in [(down, across), (across, down)]
        ]
        if len(tables) == 1 and across - down and tables[0].shares(across):
            lacks[1] = [1]  # a column such as each customer's depot does not turn it
        fits, (as_given, exchanged) = [max(way) < 1 for way in lacks], map(sum, lacks)
        if not self._matrix.is_list and 0 in (as_given, exchanged):
            fits = [as_given == 0, exchanged == 0]
        if asked is not None and fits[not asked] and not fits[asked]:
            raise InputError(
                f"{self._title}: its labels match only the other way round. Leave out "
                "transpose."
            )
        if asked is not None:
            return asked, ""
        if not all(fits):
            if transposed := fits[1] or (not fits[0] and exchanged < as_given):
                self._files.note(
                    f"{self._title}: its rows and columns were exchanged, to match the "
                    "other files."
                )
            return transposed, ""
        side, top = (
            _side_named(headings, tables, labels)
            for headings, labels in zip(self._matrix.headings, (down, across))
        )
        if side != top:
            return (True, "by its headers the sites are") if side > top else (False, "")
        if exchanged == 0 < as_given or exchanged + 0.25 < as_given:
            return True, "by its labels the sites are"
        if as_given + 0.25 < exchanged:
            return False, ""
        return False, "nothing says which side has the sites. They were taken to be"

    def _warn_of_direction(self, entry: str) -> None:
        side = "down the side" if self._transposed else "along the top"
        if self._matrix.is_list:
            side = f"in the column {self._headings[1][0]!r}"
        with self._files.noting("cost"):
            self._matrix.sheet.warn(
                f"the costs differ by direction, and {self._doubt} {side}, so {entry}. "
                f"If it is the other way round, pass transpose={not self._transposed}."
            )

    def _are_other_places(self, labels: list[str]) -> bool:
        """Whether site 1 is not customer 1, as when others are nearer to it."""
        own = np.diag(_entries(self._table, labels, labels))
        is_farther = own > self._table.min().to_numpy()
        return all(map(str.isdecimal, labels)) and bool(is_farther.mean() > 0.25)

    def unlisted(self, places: pd.DataFrame) -> list[str]:
        """The costs' sites, if they are in no table of sites or of customers."""
        labels, rows = list(self._table.columns), self._files.labels["customers"]
        if "sites" in self._files:
            return []
        if rows != list(places.name) and self._are_other_places(labels):
            return labels
        found = locate(rows, labels)
        strangers = [label for label, at in zip(labels, found) if at is None]
        if 0 < len(strangers) < len(labels) and not covers(labels, rows):
            hint = suggestion(strangers[0], rows[:2000])
            raise InputError(
                f"{self._title}: some of its sites are customers, but not "
                f"{listing(strangers, repr)}.{hint} If that is meant, list all the "
                "sites in a table, and pass it as sites."
            )
        return labels if strangers == labels else []

    def costs(
        self, places: pd.DataFrame, sites: pd.DataFrame
    ) -> tuple[pd.DataFrame, list[str]]:
        """Customers × sites under their names, and sentences on how they were read.

        Without a table of sites, the costs may be to some customers, or to none.
        """
        files, rows = self._files, self._files.labels["customers"]
        names = {"customers": list(places.name), "sites": list(sites.name)}
        columns = files.labels.get("sites", rows)
        if "sites" not in files:
            found = locate(list(self._table.columns), columns)
            kept = [at for at, column in enumerate(found) if column is not None]
            columns = [columns[at] for at in kept]
            names["sites"] = [names["sites"][at] for at in kept]
            if names["sites"] != names["customers"]:
                files.note(f"The sites are the {len(columns):,} in {self._title}.")
        with files.noting("cost"):
            table = self._matrix.select(
                rows, columns, self._transposed, None, [*names.values()]
            )
        said = [f"Distances, or costs for a unit, are from {self._title}."]
        for name, key in self._keys.items():
            if files.labels[name] != names[name]:
                by = f"the column {key.header}" if key.header else "their index"
                said.append(f"The {name} are joined to that table by {by}.")

        reverse = _entries(self._table.T, rows, columns)
        row, column = _example_entry(table.to_numpy(), reverse)
        cost = table.iat[row, column]
        trip = f"serving {names['customers'][row]} from {names['sites'][column]}"
        entry = f"{trip} costs {amount(cost)}"
        given = _entries(self._table, rows, columns)
        if self._doubt and not np.allclose(given, reverse, 1e-9, 0, equal_nan=True):
            self._warn_of_direction(entry)
        if np.isfinite(cost):
            said.append(f"For example, {entry}.")
        return table.set_axis(names["customers"]).set_axis(names["sites"], axis=1), said
