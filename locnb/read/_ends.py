"""Whether a matrix is a list of pairs, and which columns hold their two ends."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from locnb._core.checks import InputError
from locnb.read._cells import as_text
from locnb.read._labels import Keys, label_set, overlap, similarity
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import has_column, means, rank, stem

_ENDS = ("origin", "destination")


def are_named(header: list[str], given: Sequence[str | None]) -> bool:
    """Whether a row has headers for both the origins and the destinations."""
    return all(has_column(header, own, end) for own, end in zip(given, _ENDS))


def _seems_wide(sheet: Sheet) -> bool:
    """Whether a table with a list's headers is wide, with a town called "Depot"."""
    side, top = sheet.texts(0), sheet.header[1:]
    if len(top) > 2 and set(side) == set(top):
        return True
    is_plain = any(
        rank(h, "destination") == 0 or stem(h).startswith("site") for h in top[:2]
    )
    numeric = all(map(sheet.is_numeric, range(1, len(sheet.header))))
    has_value = any(means(header, "value") for header in top)
    return numeric and len(set(side)) == len(side) and not (is_plain or has_value)


class _Ends:
    """Scores pairs of columns as a list's two ends: by values, then by headers."""

    def __init__(
        self, sheet: Sheet, given: Sequence[str | None], rows: Keys, columns: Keys
    ) -> None:
        self._sheet, self._tables = sheet, (rows, columns)
        every = range(len(sheet.header))
        self.named = [
            [sheet.named(own)] if own else sheet.likeliest(end)
            for own, end in zip(given, _ENDS)
        ]
        possible = [
            at for at in every if (rows or columns) and sheet.may_hold_labels(at)
        ]
        self.choices = [
            named if own else sorted({*named, *possible})
            for own, named in zip(given, self.named)
        ]
        cells = {at: sheet.cells(at) for at in {*self.choices[0], *self.choices[1]}}
        self._first_cells = {at: cells[at][:5000] for at in cells}
        self._labels = {at: label_set(map(as_text, {*cells[at]})) for at in cells}
        # To the keys of the rows and of the columns, and then to their names alone.
        self._similarity = {
            at: [
                similarity(labels, keys)
                for keys in (rows, columns, rows[:1], columns[:1])
            ]
            for at, labels in self._labels.items()
        }

    def tables_matched(self, pair: Sequence[int]) -> int:
        """How many of the two tables of places find their labels, either way round."""
        similar = [self._similarity[at] for at in pair]
        return max(bool(a[0]) + bool(b[1]) for a, b in (similar, similar[::-1]))

    def matches_a_table(self, column: int) -> bool:
        return any(self._similarity[column])

    def _is_unique(self, pair: Sequence[int]) -> bool:
        """Whether no pair of labels is listed twice, in the first rows."""
        listed = [
            both for both in zip(*map(self._first_cells.get, pair)) if "" not in both
        ]
        return len(set(listed)) == len(listed)

    def _is_full(self, pair: Sequence[int]) -> bool:
        """Whether most combinations are listed, of several labels at each end."""
        count, sizes = len(self._sheet.rows), [len(self._labels[at]) for at in pair]
        return max(sizes) < count and 3 * count > 2 * sizes[0] * sizes[1]

    def score(self, pair: Sequence[int]) -> tuple[float, ...]:
        """How likely these columns are to be the ends, as criteria in their order."""
        unnamed = [at for at, named in zip(pair, self.named) if at not in named]
        return (
            self.tables_matched(pair),
            -len(unnamed),
            not unnamed or self._is_unique(pair),
            not unnamed or self._is_full(pair),
            sum(max(self._similarity[at][:2]) for at in pair),
            sum(
                max(self._similarity[at][2:]) for at in pair
            ),  # names before other keys
            -sum(len(self._labels[at]) for at in unnamed),
            -sum(map(self._sheet.is_numeric, pair)),
            len(unnamed) == 2 and pair[0] < pair[1],
        )

    def surely_make_a_list(self, pair: Sequence[int]) -> bool:
        """Whether these are a list's ends, not values that pass for ids by chance."""
        count, sizes = len(self._sheet.rows), [len(self._labels[at]) for at in pair]
        sides = [at for at in self._labels if at < 3 and len(self._labels[at]) == count]
        as_table = max((max(self._similarity[at]) for at in sides), default=0)
        as_list = max(max(self._similarity[at]) for at in pair)
        if not self._is_unique(pair):
            return False
        has_value = any(means(header, "value") for header in self._sheet.header[1:])
        if self.tables_matched(pair) == 2 or (
            has_value and all(map(self.matches_a_table, pair))
        ):
            return as_list > as_table or not self._sheet.is_numeric(max(pair))
        is_sure = self._is_full(pair) or (max(sizes) < count and not as_table)
        return is_sure and as_list > as_table


def find(
    sheet: Sheet, given: Sequence[str | None], is_list: bool, rows: Keys, columns: Keys
) -> list[int]:
    """The columns of origins and of destinations; none, if it is not a list."""
    is_list = is_list or (are_named(sheet.header, given) and not _seems_wide(sheet))
    top = label_set(sheet.header[1:])
    # pandas heads the values of a stacked table with 0, which may be a place's id.
    has_places_on_top = any(overlap(top, key) for key in [*rows, *columns]) and not (
        sheet.header[2:] == ["0"] and len(set(sheet.cells(0))) < len(sheet.rows)
    )
    if not is_list and (has_places_on_top or not 3 <= len(sheet.header) <= 60):
        return []
    found = _Ends(sheet, given, rows, columns)
    scores = {
        pair: found.score(pair)
        for pair in itertools.product(*found.choices)
        if pair[0] != pair[1]
    }
    most = max(scores.values(), default=None)
    best = [pair for pair in scores if scores[pair] == most]
    if not is_list and not (best and found.surely_make_a_list(best[0])):
        return []
    ends = best[0] if best else ()
    guessed = [at for at, named in zip(ends, found.named) if at not in named]
    if not best or (guessed and not found.tables_matched(ends)):
        raise InputError(
            f"{sheet.name} lacks the columns from and to. Call them so, or name "
            f"them with origin= and destination=. {sheet.header_hint}"
        )
    for end, choices in zip(_ENDS, zip(*best)):
        sheet.only(sorted(set(choices)), end)
    for at in guessed:
        sheet.require_header(at, label_set(sheet.texts(at)))
    if guessed and (all(found.named) or not all(map(found.matches_a_table, guessed))):
        sheet.warn(
            f"the pairs were read from {sheet.called(ends)}. "
            "To choose other columns, pass origin= and destination=."
        )
    return list(ends)
