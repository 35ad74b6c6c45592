"""The key of a table of places: the column whose values are the costs' labels."""

from __future__ import annotations

from collections.abc import Sequence

from locnb._core.checks import InputError
from locnb._core.words import listing
from locnb.planner._files import Files
from locnb.read._labels import canonical, is_row_counter, label_set, overlap
from locnb.read._places import Column
from locnb.read._vocabulary import means, words

_GENERIC = {"id", "name", "code", "no", "city", "town", "location", "node", "index"}


def is_named_in(column: Column, headings: Sequence[str]) -> bool:
    """Whether a heading has this column's header in it, as "from_taz" has "TAZ"."""
    own = set(words(column.header).split()) - _GENERIC
    return bool(own) and any(own <= set(words(text).split()) for text in headings)


def _called(header: str) -> str:
    return repr(header) if header else "its index"


def _has_repeats(column: Column) -> bool:
    values = [*filter(None, column.values)]
    return len(set(values)) < len(values)


def _is_called_an_id(column: Column, headings: Sequence[str]) -> bool:
    return means(column.header, "name", "id") or is_named_in(column, headings)


def _are_serial(labels: set[str]) -> bool:
    """Whether they count up from 0 or 1, as any column of small numbers may."""
    return labels <= {*map(str, range(len(labels) + 1))}


def _may_join(
    column: Column, key: set[str], labels: set[str], headings: Sequence[str]
) -> bool:
    """Whether a column may be the key, though row numbers and flags fit by chance."""
    if column.is_counter:
        return labels <= key
    is_varied = 2 * len(key) > len(column.values) and not (
        len(labels) == len(column.values) and _are_serial(labels)
    )
    is_zone = is_varied or _is_called_an_id(column, headings)
    return not _has_repeats(column) or (is_zone and key <= labels)


class KeyFinder:
    """The columns of the customers' or the sites' table that may be its key."""

    def __init__(self, files: Files, table: str) -> None:
        self._files, self._table, given = files, table, files.options(table)
        with files.noting(table):
            places = files.open(table)
            chosen = places.sheet.named(given["key"]) if "key" in given else None
        self._sheet, self._columns = places.sheet, places.keys(chosen)
        self._default = places.label if chosen is None else chosen
        values = [
            given.get(term) or [] for term in ("demand", "capacity", "fixed_cost")
        ]
        amounts = {words(h) for v in values for h in ([v] if isinstance(v, str) else v)}
        self._columns = [
            c
            for c in self._columns
            if c.at == self._default or words(c.header) not in amounts
        ]
        self.keys = [label_set(column.values) for column in self._columns]

    def _fitting(
        self, labels: set[str], headings: Sequence[str]
    ) -> list[tuple[Column, int]]:
        """Each column that fits, with how many of these labels it has."""
        return [
            (column, count)
            for column, key in zip(self._columns, self.keys)
            if (count := overlap(labels, key))
            and (column.at == self._default or _may_join(column, key, labels, headings))
        ]

    def best(self, labels: set[str], headings: Sequence[str] = ()) -> list[Column]:
        """The columns that have the most of these labels, if any fits."""
        fitting = self._fitting(labels, headings)
        most = max((count for _, count in fitting), default=0)
        return [column for column, count in fitting if count == most]

    def lacks(self, labels: set[str]) -> float:
        """The share of its places that have no label of their own among these."""
        best = self.best(labels)
        values = [*filter(None, best[0].values)] if best else []
        return 1 - len(label_set(values) & labels) / len(values) if values else 1

    def shares(self, labels: set[str]) -> bool:
        """Whether only a column that several places share has these labels."""
        best = self.best(labels)
        return all(c.at != self._default and _has_repeats(c) for c in best)

    def _break_tie(
        self, labels: set[str], headings: Sequence[str], clues: Sequence[str]
    ) -> Column:
        """The key among the columns that fit. Real doubt is a warning or an error."""
        rivals = best = self.best(labels, [*headings, *clues])
        own = label_set(best[0].values)
        if _are_serial(own) and not labels <= own:
            # Sites 1 to 9 are all among zones 1 to 500, which proves nothing.
            rivals = [
                column for column, _ in self._fitting(labels, [*headings, *clues])
            ]
        ways = {column.at: tuple(map(canonical, column.values)) for column in rivals}
        is_named = "name" in self._files.options(self._table)
        if len(set(ways.values())) == 1 or (is_named and best[0].at == self._default):
            return best[0]
        for texts in (headings, clues if best[0].at != self._default else ()):
            if len(named := [c for c in rivals if is_named_in(c, texts)]) == 1:
                return named[0]
        likely = [column for column in best if not column.is_counter] or best
        key = likely[0]
        if key.at != self._default and len({ways[c.at] for c in likely}) > 1:
            self._sheet.only([column.at for column in likely], "key")
        others = [c.header for c in rivals if ways[c.at] != ways[key.at]]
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

    def _may_be_chance(self, key: Column, headings: Sequence[str]) -> bool:
        """Whether the key is only a few small numbers, as a count of docks is too."""
        if len(own := label_set(key.values)) > 5 or not _are_serial(own):
            return False
        is_numbering = not key.header or is_row_counter("", key.values)
        is_id = is_numbering or _is_called_an_id(key, headings)
        is_aside = key.at > 0 and self._default not in (None, key.at)
        return is_aside and not is_id and len(self._fitting(own, headings)) == 1

    def _fallback(self, labels: Sequence[str]) -> Column:
        """The names, when no column fits. Matching them then says what is wrong."""
        sheet, own, costs = self._sheet, label_set(labels), self._files.title("cost")
        shared = [
            column.header
            for column, key in zip(self._columns, self.keys)
            if column.header and key and key <= own and _has_repeats(column)
        ]
        with self._files.noting(self._table):
            for header in shared[:1]:
                sheet.warn(
                    f"only {header!r} has labels of {costs}, and places share them. "
                    f"If they are meant to share costs, pass key={header!r}."
                )
        if self._default is None:
            raise InputError(
                f"{self._files.title(self._table)} has no column with the labels of "
                f"{costs}, which are {listing(labels, repr)}. Add one, under any "
                f"header: the order of the rows is not relied on. " + sheet.header_hint
            )
        return self._columns[0]

    def choose(
        self, labels: Sequence[str], headings: Sequence[str], clues: Sequence[str] = ()
    ) -> Column:
        """The key for these labels, which stand under these headings in the costs.

        `clues` are what other tables call the same labels.
        """
        sheet, own, costs = self._sheet, label_set(labels), self._files.title("cost")
        if not self.best(own, [*headings, *clues]):
            return self._fallback(labels)
        with self._files.noting(self._table):
            key = self._break_tie(own, headings, clues)
            if not means(key.header, "name", "id"):
                sheet.require_header(key.at, own - label_set(key.values))
            if _has_repeats(key) and key.at != self._default:
                sheet.warn(f"places with the same {key.header!r} have the same costs.")
            if key.is_counter and not key.header:
                sheet.warn(
                    f"it was joined to {costs} by its index, which only counts the "
                    "rows. Check that both tables number them alike."
                )
            elif self._may_be_chance(key, [*headings, *clues]):
                sheet.warn(
                    f"it was joined to {costs} by {key.header!r}, whose small numbers "
                    f"may fit by chance. If they are the ids, pass key={key.header!r}. "
                    "If not, add a column that has the costs' labels."
                )
        return key
