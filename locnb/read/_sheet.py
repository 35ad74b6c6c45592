"""A table under its header: its columns and names, and errors that say where."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from locnb._core import checks
from locnb._core.checks import InputError, suggestion
from locnb._core.words import listing
from locnb.read import _header
from locnb.read._cells import (
    UNCOMPUTED,
    Cell,
    as_text,
    is_blank,
    is_number,
    number,
    quantity,
    units,
)
from locnb.read._labels import label_set
from locnb.read._rows import MERGED, Gap
from locnb.read._sources import Options, Source, load
from locnb.read._vocabulary import means, rank, stem, words

_MEASURES = ["value", "demand", "amount", "scenario", "statistic", "capacity"]
_MEASURES += ["fixed_cost", "current", "lat", "lon", "x", "y"]


def _is_comment(row: list[Cell]) -> bool:
    return len(row) == 1 and as_text(row[0]).startswith(("#", "```"))


class Sheet:
    """A table under the header that passes one of `tests`.

    Attributes:
        header, rows, row_numbers: the numbers are those that a spreadsheet shows.
        above: the rows just before the header, the nearest first.
    """

    def __init__(
        self,
        source: Source,
        tests: Sequence[_header.Test],
        options: Options,
        may_be_narrow: bool = False,
    ) -> None:
        self.decimal = options.get("decimal")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        self.name, rows, self._gaps, self.separator = load(source, options)
        rows = [(n, row) for n, row in rows if not _is_comment(row)]
        top, known = _header.main_row(rows, tests) if rows else (0, False)
        is_narrow = all(len(row) - row.count("") < 2 for _, row in rows[:100])
        if is_narrow and not (known or (may_be_narrow and rows)):
            raise InputError(
                f"{self.name} holds no table of two columns or more. If it does, save "
                "it as xlsx or pass separator=."
            )
        margin = min(
            next(at for at, c in enumerate(row) if c != "") for _, row in rows[top:]
        )
        self.header_row, self._margin = rows[top][0], margin
        self.header = [as_text(cell) for cell in rows[top][1][margin:]]
        self.row_numbers = [n for n, _ in rows[top + 1 :]]
        self.rows = [row[margin:] for _, row in rows[top + 1 :]]
        before = enumerate(reversed(rows[max(top - 2, 0) : top]), start=1)
        self.above = [
            row[margin:] for at, (n, row) in before if n == self.header_row - at
        ]
        self._plain_header = self.header
        if known:
            self._join_header()
        elif self.rows[1:] and set(self.rows[0]) <= {"", "-"}:  # a row of no units
            self.keep(range(1, len(self.rows)))
        if not self.rows:
            raise InputError(f"{self.name} has a header but no rows.")

    def _join_header(self) -> None:
        """Merge the rows of headings above, and of units below, into the header."""
        last = first = self.header_row
        for _ in range(2):
            below = self.rows[1:9]
            if below and _header.continues(self.header, self.rows[0], below):
                self.header = _header.with_row_below(self.header, self.rows.pop(0))
                last = self.row_numbers.pop(0)
        for at, row in enumerate(self.above, start=1):
            if _header.has_group_headings(self.header, row):
                joined = _header.with_row_above(self.header, row)
                first = first if joined == self.header else self.header_row - at
                self.header = joined
        if first != last:
            header = listing(self.header, repr)
            self.warn(f"rows {first} to {last} were read as one header: {header}.")

    def warn(self, guess: str) -> None:
        checks.warn(f"{self.name}: {guess}")

    def error(self, row: int, column: int, problem: str) -> InputError:
        where = repr(self.header[column]) if self.header[column] else column + 1
        return InputError(
            f"{self.name}, row {self.row_numbers[row]}, column {where}: {problem}"
        )

    def keep(self, rows: Sequence[int]) -> None:
        self.rows = [self.rows[at] for at in rows]
        self.row_numbers = [self.row_numbers[at] for at in rows]
        if not rows:
            raise InputError(f"{self.name} has a header but no rows.")

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def cells(self, column: int) -> list[Cell]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def texts(self, column: int) -> list[str]:
        return [*map(as_text, self.cells(column))]

    def drop_first_column(self) -> None:
        self.header = self.header[1:]
        self.rows = [row[1:] for row in self.rows]
        self.above = [row[1:] for row in self.above]
        self._margin += 1

    def put(self, row: int, column: int, cell: Cell) -> None:
        self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
        self.rows[row][column] = cell

    def sample(self, column: int) -> list[Cell]:
        """The first 50 cells of a column that are not blank."""
        cells = [row[column] for row in self.rows[:2000] if column < len(row)]
        return [cell for cell in cells if not is_blank(cell)][:50]

    def is_numeric(self, column: int) -> bool:
        """Whether at least half of a column's sample is numbers or quantities."""
        cells = self.sample(column)
        used = units(cells)
        is_measure = len(used) == 1 and means(self.header[column], *_MEASURES)
        known = {unit for unit in used if is_measure or means(unit, "unit")}
        found = [
            is_number(c) or c == UNCOMPUTED or quantity(c)[1] in known for c in cells
        ]
        return 2 * sum(found) >= len(found) > 0

    def may_hold_labels(self, column: int) -> bool:
        """Whether a column may hold names or ids, and is not known to be a measure."""
        header, cells = self.header[column], self.sample(column)
        is_end = means(header, "origin", "destination") and stem(header) != "demand"
        if is_end or means(header, "name", "id") or not self.is_numeric(column):
            return any(cell != "" for cell in self.cells(column))
        is_whole = not any(number(cell, ".") % 1 > 0 for cell in cells)
        return not means(header, *_MEASURES) and (is_whole or column == 0)

    def require_header(self, column: int, labels: set[str]) -> None:
        """Refuse a header that is itself one of these labels."""
        if label_set([self.header[column]]) & labels:
            raise InputError(
                f"{self.name}, row {self.header_row}: {self.header[column]!r} is a "
                "place, and not a header. Add a first row that names the columns."
            )

    def called(self, columns: Iterable[int]) -> str:
        """These columns' headers, for a message."""
        return listing([self.header[at] for at in columns], repr)

    @property
    def header_hint(self) -> str:
        """A sentence that lists the headers, for an error."""
        return (
            f"Its header, in row {self.header_row}, is: {', '.join(self.header[:30])}."
        )

    def named(self, wanted: str) -> int:
        """The column that the user named."""
        for same in (str.strip, str.casefold, stem, words):
            for header in (self.header, self._plain_header):
                found = [
                    at
                    for at, text in enumerate(header)
                    if same(text) == same(str(wanted))
                ]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise InputError(
                        f"{self.name}, row {self.header_row}: {len(found)} columns are "
                        f"called {wanted!r}. Rename all but one."
                    )
        hint = suggestion(wanted, self.header)
        raise InputError(
            f"{self.name} has no column {wanted!r}.{hint} {self.header_hint}"
        )

    def likeliest(self, meaning: str, skip: Iterable[int | None] = ()) -> list[int]:
        """The columns whose headers most surely have this meaning."""
        ranks = {at: rank(text, meaning) for at, text in enumerate(self.header)}
        left = {
            at: r for at, r in ranks.items() if r is not None and at not in set(skip)
        }
        return [at for at in left if left[at] == min(left.values())]

    def only(self, columns: list[int], option: str) -> int | None:
        """The one column among these, if any. Several are an error."""
        if len(columns) > 1:
            choices = " or ".join(repr(self.header[at]) for at in columns[:9])
            raise InputError(
                f"{self.name}: {option} could be the column {choices}. Keep one of "
                f"them, or choose with {option}=."
            )
        return columns[0] if columns else None

    def find(
        self, meaning: str, wanted: str | None, skip: Iterable[int | None] = ()
    ) -> int | None:
        """The named column, or else the one with this meaning."""
        if wanted is not None:
            return self.named(wanted)
        return self.only(self.likeliest(meaning, skip), meaning)

    def names(self, column: int, unique: bool = True) -> list[str]:
        """A column's texts. None may be blank, or if `unique`, repeated."""
        names = self.texts(column)
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if name in ("", UNCOMPUTED):
                raise self.unexpected(row, column, "a name")
            if first.setdefault(name.casefold(), row) != row and unique:
                earlier = self.row_numbers[first[name.casefold()]]
                raise self.error(row, column, f"{name!r} repeats row {earlier}.")
        return names

    def shown(self, row: int, column: int) -> str:
        """How a message describes a cell: its text, "blank", or why it is blank."""
        if text := as_text(self.cell(row, column)):
            return repr(text[:80])
        line, at = self.row_numbers[row], column + self._margin
        gaps = (gap for gap in self._gaps if line in gap.rows and at in gap.columns)
        return next((gap.what for gap in gaps), "blank")

    def _merged(self, column: int) -> dict[int, Gap]:
        """For each row where this column is blank by a merge, the cells merged."""
        at = column + self._margin
        gaps = [g for g in self._gaps if g.what == MERGED and at in g.columns]
        last = self.row_numbers[-1]
        by_line = {line: g for g in gaps for line in g.rows[:last]}
        return {
            row: by_line[line]
            for row, (line, cell) in enumerate(
                zip(self.row_numbers, self.cells(column))
            )
            if cell == "" and line in by_line
        }

    def refuse_merged(self, column: int, expected: str) -> None:
        """Refuse merged cells in a column where a blank has a meaning of its own."""
        for row in self._merged(column):
            raise self.unexpected(row, column, expected)

    def fill_merged(self, column: int) -> None:
        """Repeat a label that is merged down its column, as pandas writes them."""
        for row, gap in self._merged(column).items():
            if row and len(gap.columns) == 1 and self.row_numbers[row - 1] in gap.rows:
                self.put(row, column, as_text(self.cell(row - 1, column)))

    def unexpected(self, row: int, column: int, expected: str) -> InputError:
        """The error for a cell that is not what was `expected`."""
        if self.cell(row, column) == UNCOMPUTED:
            remedy = "Open the workbook in Excel or LibreOffice, and save it."
            return self.error(row, column, f"it is {UNCOMPUTED}. {remedy}")
        shown = self.shown(row, column)
        remedy = " Unmerge the cells, and fill in each." if shown == MERGED else ""
        return self.error(row, column, f"it is {shown}; expected {expected}.{remedy}")
