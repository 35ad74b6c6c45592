"""A table's columns, as names or numbers. Every error says where."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from locnb._core import checks
from locnb._core.checks import InputError, suggestion
from locnb.read import _header
from locnb.read._cells import (
    UNCOMPUTED,
    Cell,
    as_text,
    currency,
    is_nothing,
    is_number,
    number,
    quantity,
    units,
)
from locnb.read._labels import spellings
from locnb.read._rows import MERGED, Gap, some
from locnb.read._sources import Options, Source, load
from locnb.read._vocabulary import key, means, rank, words

_MEASURES = ["value", "demand", "amount", "scenario", "statistic", "capacity"]
_MEASURES += ["fixed_cost", "current", "lat", "lon", "x", "y"]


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
        self._decimal = options.get("decimal")
        if self._decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self._decimal!r}.")
        self.name, rows, self._gaps, self._separator = load(source, options)
        rows = [
            (n, row)
            for n, row in rows
            if row[1:] or not as_text(row[0]).startswith(("#", "```"))
        ]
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
        last = first = self.header_row
        for _ in range(2):
            if self.rows[1:] and _header.continues(
                self.header, self.rows[0], self.rows[1:9]
            ):
                self.header = _header.over(self.header, self.rows.pop(0))
                last = self.row_numbers.pop(0)
        for at, row in enumerate(self.above, start=1):
            if _header.groups(self.header, row):
                joined = _header.under(self.header, row)
                first = first if joined == self.header else self.header_row - at
                self.header = joined
        if first != last:
            self.warn(
                f"rows {first} to {last} were read as one header: {some(self.header)}."
            )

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
        """Some of a column's cells that say anything."""
        cells = [row[column] for row in self.rows[:2000] if column < len(row)]
        return [cell for cell in cells if not is_nothing(cell)][:50]

    def is_numeric(self, column: int) -> bool:
        cells = self.sample(column)
        used = units(cells)
        is_measure = len(used) == 1 and means(self.header[column], *_MEASURES)
        known = {unit for unit in used if is_measure or means(unit, "unit")}
        found = [
            is_number(c) or c == UNCOMPUTED or quantity(c)[1] in known for c in cells
        ]
        return 2 * sum(found) >= len(found) > 0

    def could_label(self, column: int) -> bool:
        """Whether a column may hold names or ids, and is not known to measure."""
        header, cells = self.header[column], self.sample(column)
        is_end = means(header, "origin", "destination") and key(header) != "demand"
        if is_end or means(header, "name", "id") or not self.is_numeric(column):
            return any(cell != "" for cell in self.cells(column))
        is_whole = not any(number(cell, ".") % 1 > 0 for cell in cells)
        return not means(header, *_MEASURES) and (is_whole or column == 0)

    def require_header(self, column: int, labels: set[str]) -> None:
        """Refuse a header that is itself one of these labels."""
        if spellings([self.header[column]]) & labels:
            raise InputError(
                f"{self.name}, row {self.header_row}: {self.header[column]!r} is a "
                "place, and not a header. Add a first row that names the columns."
            )

    @property
    def listing(self) -> str:
        return (
            f"Its header, in row {self.header_row}, is: {', '.join(self.header[:30])}."
        )

    def named(self, wanted: str) -> int:
        """The column that the user named."""
        for same in (str.strip, str.casefold, key, words):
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
        raise InputError(f"{self.name} has no column {wanted!r}.{hint} {self.listing}")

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
        """What a cell is, in a message."""
        if text := "".join(map(as_text, self.rows[row][column : column + 1])):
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
        """Where a blank has a meaning, a merged cell must not pass for one."""
        for row in self._merged(column):
            raise self.unexpected(row, column, expected)

    def fill_merged(self, column: int) -> None:
        """A label that is merged down its column, as pandas does, is each row's."""
        for row, gap in self._merged(column).items():
            if row and len(gap.columns) == 1 and self.row_numbers[row - 1] in gap.rows:
                self.put(
                    row, column, "".join(map(as_text, self.rows[row - 1][column:][:1]))
                )

    def unexpected(self, row: int, column: int, expected: str) -> InputError:
        if self.cells(column)[row] == UNCOMPUTED:
            remedy = "Open the workbook in Excel or LibreOffice, and save it."
            return self.error(row, column, f"it is {UNCOMPUTED}. {remedy}")
        shown = self.shown(row, column)
        remedy = " Unmerge the cells, and fill in each." if shown == MERGED else ""
        return self.error(row, column, f"it is {shown}; expected {expected}.{remedy}")

    def _without_unit(self, columns: Sequence[int]) -> list[list[Cell]]:
        """These columns' cells, less a unit that they all have. 0 needs none."""
        cells = [self.cells(column) for column in columns]
        if not any(units(self.sample(column)) for column in columns):
            return cells
        parts = [[*map(quantity, column)] for column in cells]
        found = {
            (row, column): unit
            for column, split in zip(columns, parts)
            for row, (cell, unit) in enumerate(split)
            if unit or (is_number(cell) and re.search("[1-9]", as_text(cell)))
        }
        ((usual, _),) = Counter(found.values()).most_common(1)
        for (row, column), unit in found.items() if usual else ():
            if unit != usual:
                raise self.unexpected(
                    row, column, f"a number in {usual}, like the rest"
                )
        return [[cell for cell, _ in split] for split in parts] if usual else cells

    def numbers(
        self,
        columns: Sequence[int],
        signed: Sequence[int] = (),
        endless: Sequence[int] = (),
        gaps: bool = False,
        no_road: float | None = None,
    ) -> np.ndarray:
        """Rows × columns of numbers: negative only if `signed`, inf only if `endless`.

        With `gaps` they are a matrix's: a cell that says nothing is NaN, `no_road` is
        inf, and all have one unit.
        """
        groups = [columns] if gaps else [[column] for column in columns]
        cells = [column for group in groups for column in self._without_unit(group)]
        values, may_be_endless = self._read(columns, cells), set(endless)
        if no_road is not None:
            # Routers often keep single precision.
            values[np.isclose(values, no_road, rtol=1e-7, atol=0)] = np.inf
        for at, column in enumerate(columns):
            bad, expected = ~np.isfinite(values[at]), "a finite number"
            if column in may_be_endless:
                bad, expected = ~(values[at] >= 0), "a number of at least 0, or inf"
            elif column not in signed:
                bad, expected = bad | (values[at] < 0), "a finite number of at least 0"
            for row in np.flatnonzero(bad).tolist() if gaps else ():
                bad[row] = not is_nothing(cells[at][row])
            if bad.any():
                row = int(bad.argmax())
                if gaps and values[at, row] < 0:
                    mark = f"no_road={values[at, row]:.15g}"
                    expected += f". If it means that there is no road, pass {mark}"
                raise self.unexpected(row, column, expected)
            if len(signs := sorted({*filter(None, map(currency, cells[at]))})) > 1:
                row = [*map(currency, cells[at])].index(signs[1])
                raise self.error(
                    row, column, f"the column mixes {' and '.join(signs)}."
                )
        return values.T

    def _read(self, columns: Sequence[int], cells: list[list[Cell]]) -> np.ndarray:
        """Columns × rows. One column may settle another's decimal mark."""

        def under(decimal: str) -> np.ndarray:
            found = [[number(cell, decimal) for cell in column] for column in cells]
            return np.array(found).reshape(-1, len(self.rows))

        if self._decimal:
            return under(self._decimal)
        point = under(".")
        texts = (cell for column in cells for cell in column if isinstance(cell, str))
        if self._separator in ("", ",", "|") and not any("," in text for text in texts):
            return (
                point  # with no comma in any number, nobody means 1.234 as a thousand
            )
        comma = under(",")
        needs_point, needs_comma = (
            np.isnan(comma) > np.isnan(point),
            np.isnan(point) > np.isnan(comma),
        )
        overall = needs_point.any(), needs_comma.any()
        for at, column in enumerate(columns):
            own = needs_point[at].any(), needs_comma[at].any()
            use_point, use_comma = own if any(own) else overall
            unsure = (
                needs_comma[at]
                if all(own)
                else (point[at] < comma[at]) | (point[at] > comma[at])
            )
            if use_point == use_comma and unsure.any():
                row = int(unsure.argmax())
                problem = "the column mixes decimal points and decimal commas"
                if not all(own):
                    problem = (
                        f"it could be {point[at, row]:g} or {comma[at, row]:g}. Save "
                        "it as xlsx, or say which with decimal='.' or decimal=','"
                    )
                raise self.error(
                    row, column, f"{cells[at][row]!r} is not clear: {problem}."
                )
            if use_comma:
                point[at] = comma[at]
        return point
