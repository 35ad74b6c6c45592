"""Tables whose columns the caller knows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from locnb._core.checks import InputError
from locnb.read import _margins, _numbers
from locnb.read._labels import match
from locnb.read._rows import some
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
    """Read the columns `numbers`, under a unique index of the text columns `labels`.

    Only the columns in `signed` may be negative. `options` are those of `places`.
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
    """Read the columns `scenario` and `probability` (0.25 or 25%).

    They come in the order of `scenarios`, if that is given.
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
        raise InputError(f"{sheet.name}: the demand has no scenario {some(extra)}.")
    return series.iloc[kept].set_axis(list(scenarios))
