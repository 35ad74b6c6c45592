"""Tables whose columns the caller knows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from locnb._core.checks import InputError
from locnb._core.words import listing
from locnb.read import _margins, _numbers
from locnb.read._labels import match
from locnb.read._sheet import Sheet
from locnb.read._sources import Options, Source
from locnb.read._vocabulary import stem


def table(
    path: Source,
    *,
    labels: Sequence[str],
    numbers: Sequence[str],
    signed: Sequence[str] = (),
    **options: Unpack[Options],
) -> pd.DataFrame:
    r"""Read a table whose columns the caller knows by name.

    Args:
        path: a file or a DataFrame.
        labels: the columns of text that together name each row.
        numbers: the columns of numbers.
        signed: those of them that may be negative.
        options: those of `places`.

    Returns:
        The columns `numbers`, indexed by `labels`.

    Raises:
        InputError: if the file or a column is missing, a value is bad, or two rows have
            the same labels.

    Examples:
        >>> from pathlib import Path
        >>> from locnb import read
        >>> _ = Path("demand.csv").write_text("Shipper,Low,High\nAsh,10,14\n")
        >>> demand = read.table("demand.csv", labels=["shipper"], numbers=["high"])
        >>> demand["high"].to_dict()
        {'Ash': 14.0}
    """
    wanted = {stem(name) for name in [*labels, *numbers]}
    sheet = Sheet(path, [lambda header: wanted <= set(map(stem, header))], options)
    text = [sheet.named(name) for name in labels]
    numeric = [sheet.named(name) for name in numbers]
    _margins.drop_notes(sheet)
    _margins.drop_totals(sheet, text[0], numeric)
    index = pd.MultiIndex.from_arrays(
        [sheet.names(column, unique=len(text) == 1) for column in text], names=labels
    )
    if index.has_duplicates:
        row = int(index.duplicated().argmax())
        raise sheet.error(
            row, text[-1], f"{', '.join(index[row])} is listed more than once."
        )
    values = _numbers.amounts(sheet, numeric, [sheet.named(name) for name in signed])
    return pd.DataFrame(
        values, index if len(text) > 1 else index.get_level_values(0), list(numbers)
    )


def probabilities(
    path: Source,
    *,
    scenarios: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> pd.Series:
    r"""Read the columns `scenario` and `probability`, as 0.25 or 25%.

    Args:
        path: a file or a DataFrame.
        scenarios: the names that it must have, in the order wanted.
        options: those of `places`.

    Returns:
        The probabilities, indexed by scenario.

    Raises:
        InputError: if the file or a column is missing, a value is bad, the sum is not
            1, or the names are not those of `scenarios`.

    Examples:
        >>> from pathlib import Path
        >>> from locnb import read
        >>> _ = Path("odds.csv").write_text("scenario,probability\nhigh,25%\nlow,75%")
        >>> read.probabilities("odds.csv", scenarios=["low", "high"]).to_dict()
        {'low': 0.75, 'high': 0.25}
    """
    sheet = Sheet(path, [lambda header: "scenario" in map(stem, header)], options)
    label, column = sheet.named("scenario"), sheet.find("probability", None)
    column = sheet.named("probability") if column is None else column
    _margins.drop_notes(sheet)
    _margins.drop_totals(sheet, label, [column])
    scale = [0.01 if str(cell).endswith("%") else 1 for cell in sheet.cells(column)]
    for row, cell in enumerate(sheet.cells(column)):
        sheet.put(row, column, cell.rstrip("% ") if isinstance(cell, str) else cell)
    names, values = sheet.names(label), _numbers.amounts(sheet, [column])[:, 0] * scale
    if abs(values.sum() - 1) > 1e-6:
        first, last = sheet.row_numbers[0], sheet.row_numbers[-1]
        rows = f"rows {first} to {last}, column {sheet.header[column]!r}"
        raise InputError(
            f"{sheet.name}, {rows}: the probabilities sum to {values.sum():.8g}; "
            "expected 1."
        )
    series = pd.Series(values, names, name="probability")
    if scenarios is None:
        return series
    where = [
        f"row {number}, column {sheet.header[label]!r}" for number in sheet.row_numbers
    ]
    kept = match(names, where, list(scenarios), sheet.name, "scenario")
    if extra := [name for at, name in enumerate(names) if at not in kept]:
        raise InputError(
            f"{sheet.name}: the demand has no scenario {listing(extra, repr)}."
        )
    return series.iloc[kept].set_axis(list(scenarios))
