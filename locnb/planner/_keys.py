"""The key of a table of places: the column whose values are the costs' labels."""

from __future__ import annotations

from collections.abc import Sequence

from locnb._core.checks import InputError
from locnb.planner._files import Files
from locnb.read._labels import fit, loosely, spellings
from locnb.read._places import Column
from locnb.read._rows import some
from locnb.read._vocabulary import means, words

_GENERIC = {"id", "name", "code", "no", "city", "town", "location", "node", "index"}


def is_named_in(column: Column, headings: Sequence[str]) -> bool:
    """As "TAZ" is in "from_taz"."""
    own = set(words(column.header).split()) - _GENERIC
    return bool(own) and any(own <= set(words(text).split()) for text in headings)


def _called(header: str) -> str:
    return repr(header) if header else "its index"


def _has_repeats(column: Column) -> bool:
    values = [*filter(None, column.values)]
    return len(set(values)) < len(values)


def _may_join(column: Column, key: set[str], labels: set[str]) -> bool:
    """Row numbers and flags fit many labels by chance, so more is asked of them."""
    if column.is_counter:
        return labels <= key
    is_zone = 2 * len(key) > len(column.values) or means(column.header, "name", "id")
    return not _has_repeats(column) or (is_zone and key <= labels)


class KeyFinder:
    """The columns of the customers' or the sites' table that may be its key."""

    def __init__(self, files: Files, table: str) -> None:
        self._files, self._table, given = files, table, files.options(table)
        with files.noting(table):
            places = files.open(table)
            chosen = places.sheet.named(given["key"]) if "key" in given else None
        self._sheet, self._columns = places.sheet, places.keys(chosen)
        self._usual = places.label if chosen is None else chosen
        values = [
            given.get(term) or [] for term in ("demand", "capacity", "fixed_cost")
        ]
        amounts = {words(h) for v in values for h in ([v] if isinstance(v, str) else v)}
        self._columns = [
            c
            for c in self._columns
            if c.at == self._usual or words(c.header) not in amounts
        ]
        self.keys = [spellings(column.values) for column in self._columns]

    def best(self, labels: set[str]) -> list[Column]:
        """The columns that have the most of these labels, if any fits."""
        scores = {
            column.at: fit(labels, key)
            for column, key in zip(self._columns, self.keys)
            if column.at == self._usual or _may_join(column, key, labels)
        }
        most = max(scores.values(), default=0)
        return [c for c in self._columns if most and scores.get(c.at) == most]

    def lacks(self, labels: set[str]) -> float:
        """The share of its places that have no label of their own among these."""
        best = self.best(labels)
        values = [*filter(None, best[0].values)] if best else []
        return 1 - len(spellings(values) & labels) / len(values) if values else 1

    def shares(self, labels: set[str]) -> bool:
        """Whether only a column that several places share has these labels."""
        best = self.best(labels)
        return all(c.at != self._usual and _has_repeats(c) for c in best)

    def _among(self, best: list[Column], headings: Sequence[str]) -> Column:
        """One of the columns that fit alike, though they may join differently."""
        ways = {column.at: tuple(map(loosely, column.values)) for column in best}
        is_named = "name" in self._files.options(self._table)
        if len(set(ways.values())) == 1 or (is_named and best[0].at == self._usual):
            return best[0]
        if len(named := [c for c in best if is_named_in(c, headings)]) == 1:
            return named[0]
        likely = [column for column in best if not column.is_counter] or best
        key = likely[0]
        if key.at != self._usual and len({ways[c.at] for c in likely}) > 1:
            self._sheet.only([column.at for column in likely], "key")
        others = [c.header for c in best if ways[c.at] != ways[key.at]]
        if any(others) or (others and not means(key.header, "name", "id")):
            other = max(others, key=bool)
            remedy = (
                f"pass key={other!r}" if other else "give it a header, and pass key="
            )
            self._sheet.warn(
                f"it was joined to the costs by {_called(key.header)}, though "
                f"{_called(other)} has such labels too. To join by that, {remedy}."
            )
        return key

    def choose(self, labels: Sequence[str], headings: Sequence[str]) -> Column:
        """The key for these labels, which stand under these headings in the costs."""
        sheet, own, costs = self._sheet, spellings(labels), self._files.title("cost")
        best = self.best(own)
        if not best and self._usual is not None:
            return self._columns[0]  # matching it will say what is amiss
        with self._files.noting(self._table):
            if not best:
                raise InputError(
                    f"{sheet.name} has no column with the labels of {costs}, which are "
                    f"{some(labels)}. Add one, under any header: the order of the rows "
                    f"is not relied on. {sheet.listing}"
                )
            key = self._among(best, headings)
            if not means(key.header, "name", "id"):
                sheet.require_header(key.at, own - spellings(key.values))
            if _has_repeats(key) and key.at != self._usual:
                sheet.warn(f"places with the same {key.header!r} have the same costs.")
            if key.is_counter and not key.header:
                sheet.warn(
                    f"it was joined to {costs} by its index, which only counts the "
                    "rows. Check that both tables number them alike."
                )
        return key
