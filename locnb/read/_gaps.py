"""Fill in what a matrix leaves out: its other half, diagonal and missing roads."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from locnb.read._labels import Labelled, Wanted, locate
from locnb.read._limits import MOST_CELLS, too_large
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import rank


def mirrored(
    sheet: Sheet, found: Labelled, symmetric: bool, is_list: bool
) -> pd.DataFrame:
    """The matrix with each one-way value used both ways, if asked or if triangular."""
    table = found.table
    if is_list and not symmetric:
        return table
    spelling = {label.casefold(): label for label in table.index}
    respelt = table.rename(columns=lambda label: spelling.get(label.casefold(), label))
    shared = respelt.columns.isin(table.index).sum()
    is_whole = not is_list and table.notna().all(axis=None)
    if shared < max(table.shape) - (not is_whole) and (is_whole or not symmetric):
        return table
    first, second = respelt.axes[:: -1 if table.index[0] in respelt.columns[1:] else 1]
    places = pd.Index([*found.down]) if is_list else first.union(second, sort=False)
    if len(places) ** 2 > MOST_CELLS:
        raise too_large(sheet.name)
    values = respelt.reindex(index=places, columns=places).to_numpy(copy=True)
    upper = np.triu_indices(len(places), 1)
    for half, other in [(values, values.T), (values.T, values)]:
        if len(places) > 2 and (half[upper] == 0).all() and (other[upper] > 0).all():
            if symmetric:
                half[upper] = np.nan
            else:
                sheet.warn(
                    "one half is all zeros. If they mean blanks, pass symmetric=True."
                )
    is_triangle = (
        len(places) > 2 and (np.isnan(values) != np.isnan(values.T))[upper].all()
    )
    if not (symmetric or is_triangle):
        return table
    if not symmetric:
        sheet.warn("it is a triangle, so each value was used in both directions.")
    square = pd.DataFrame(np.where(np.isnan(values), values.T, values), places, places)
    return (
        square if is_list or is_triangle else square.loc[respelt.index, respelt.columns]
    )


def zero_diagonal(
    sheet: Sheet, table: pd.DataFrame, ends: list[int], symmetric: bool
) -> pd.DataFrame:
    """The matrix with 0 where it omits the cost from a place to itself.

    Customer 1 and site 1 need not be one place, so ids are filled in only if nothing
    suggests that they are of two kinds.
    """
    down, across = (axis.str.casefold() for axis in table.axes)
    same = down.to_numpy()[:, None] == across.to_numpy()
    values = table.to_numpy(copy=True)
    gaps = same & np.isnan(values)
    is_id = np.array([bool(re.search(r"\d", label)) for label in down])
    if not symmetric and gaps[is_id].any():
        two_kinds = any(
            rank(sheet.header[at], kind) == 1
            for at, kind in zip(ends, ["origin", "destination"])
        )
        if (
            two_kinds
            or (values[same] > 0).any()
            or (not ends and set(down) != set(across))
        ):
            gaps[is_id] = False
        elif set(down) != set(across):
            sheet.warn(
                "an id in both columns was read as one place, 0 from itself. If they "
                "are different places, call the columns customer and site."
            )
    values[gaps] = 0
    return pd.DataFrame(values, *table.axes)


def padded(table: pd.DataFrame, wanted: Wanted, axis: int) -> pd.DataFrame:
    """The matrix with blanks for the wanted labels it lacks, unless it lacks all."""
    labels = list(table.axes[axis])
    found = locate(labels, wanted or ())
    missing = [str(name) for name, at in zip(wanted or (), found) if at is None]
    if len(missing) == len(found):
        return table
    return table.reindex([*labels, *missing], axis=axis)


def check_values(sheet: Sheet, values: np.ndarray) -> None:
    """Warn of what routers write for no road: all zeros, or a repeated huge value."""
    finite = values[np.isfinite(values)]
    if finite.size > min(values.shape) and not finite.any():
        sheet.warn(
            "every value is 0, so all plans cost the same. A router gives this when "
            "latitude and longitude are swapped."
        )
    top = finite.max(initial=0)
    for _ in range(2):  # a stray larger value must not hide it
        count, rest = np.sum(finite == top), finite.max(initial=0, where=finite < top)
        is_round = re.fullmatch("9{3,}|10{3,}", f"{top:.0f}")
        if count > 1 and (top > 2 * rest if is_round else top > 10 * rest > 0):
            sheet.warn(
                f"{top:.15g} stands in {count:,} cells, far above the rest (up to "
                f"{rest:g}), and was read as a cost. If it means no road, pass "
                f"no_road={top:.15g}."
            )
            return
        if top < 10 * rest and not re.fullmatch("9{3,}|10{3,}", f"{rest:.0f}"):
            return  # several like values are a remote place's
        top = rest
