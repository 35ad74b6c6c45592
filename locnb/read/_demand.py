"""Which columns hold demand."""

from __future__ import annotations

import re
from collections.abc import Sequence

from locnb._core.checks import InputError
from locnb.read._sheet import Sheet
from locnb.read._vocabulary import means, stem, words

_AXES = ("x", "y", "xy", "")
_NEVER = ("lat", "lon", "capacity", "fixed_cost", "current")


def _could_be_demand(sheet: Sheet, column: int) -> bool:
    header = sheet.header[column]
    is_text = sheet.sample(column) and not sheet.is_numeric(column)
    is_id = means(re.sub(r"[(\[].*", "", header), "id")
    if means(header, "demand") and not is_id:
        return not (is_text and stem(header) != "demand")
    return bool(header) and not (
        is_text or is_id or stem(header) in _AXES or means(header, *_NEVER)
    )


def _scenarios(sheet: Sheet, found: list[int]) -> list[int]:
    """All these columns of demand as scenarios, or the one that is their total."""
    headers = [sheet.header[at] for at in found]
    totals = [at for at in found if "total" in words(sheet.header[at]).split()]
    if len(totals) == 1:
        return totals
    usual = (
        r"(demand ?)?(s? ?\d+|.*(scenario|low|base|mid|medium|high|istic).*)( demand)?"
    )
    if not all(re.fullmatch(usual, words(header)) for header in headers):
        sheet.warn(
            f"the columns {sheet.called(found)} were read as scenarios. If they are "
            "not, keep one of them, or choose with demand=."
        )
    return found


def _guess(sheet: Sheet, possible: list[int], numeric: list[int]) -> list[int] | None:
    """The columns that their headers show to be demand; None if that is unclear."""
    named = [at for at in possible if means(sheet.header[at], "demand")]
    scenarios = [
        at for at in possible if at in named or means(sheet.header[at], "scenario")
    ]
    if scenarios == named and len(named) == 1:
        return named
    if scenarios == named and named:
        is_bare = any(words(sheet.header[at]) == "demand" for at in named)
        return None if is_bare else _scenarios(sheet, named)
    if scenarios:
        return scenarios if set(numeric) <= set(scenarios) else None
    others = set(range(len(sheet.header))) - set(possible)
    column = sheet.only(sheet.likeliest("amount", others), "demand")
    return None if column is None else [column]


def columns(
    sheet: Sheet, demand: str | Sequence[str] | None, taken: Sequence[int | None]
) -> list[int]:
    """The named columns; or else those called demand, scenarios, or a lone amount."""
    if demand is not None:
        return [
            sheet.named(name)
            for name in ([demand] if isinstance(demand, str) else demand)
        ]
    rest = [
        at
        for at in range(len(sheet.header))
        if at not in taken and _could_be_demand(sheet, at)
    ]
    numeric = [at for at in rest if sheet.is_numeric(at)]
    possible = [at for at in rest if not means(sheet.header[at], "statistic")]
    found = _guess(sheet, possible, [at for at in numeric if at in possible])
    if found is None and numeric:
        raise InputError(
            f"{sheet.name}: it is not clear which columns hold demand. Keep one of "
            "them, called 'demand'. Or pass demand= with one column, a list with one "
            f"for each scenario, or [] for none. {sheet.header_hint}"
        )
    found = found or []
    passed_over = [at for at in numeric if at not in found]
    if found and passed_over and words(sheet.header[found[0]]) != "demand":
        sheet.warn(
            f"demand was read from {sheet.called(found)}, and not "
            f"from {sheet.called(passed_over)}. To choose another, pass demand=."
        )
    return [sheet.named(sheet.header[at]) for at in found]  # refuses twin headers
