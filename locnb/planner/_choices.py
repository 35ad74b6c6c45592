"""The report's sections on other plans: more or fewer sites, or one site lost."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from locnb._core.results import percent
from locnb.planner import _charts
from locnb.planner._decision import Decision
from locnb.planner._items import Items, Picture, Table, text_table
from locnb.planner._notation import COST, COVERED, STRANDED, Notation

_NOT_FOUND = "“Not found” means that time ran out before a plan was found or ruled out."
_LEFT_OUT = (
    "Customers with no site are left out of costs and trips, so a plan that reaches "
    "fewer of them can look cheaper or nearer than it is."
)


def _stranded(table: pd.DataFrame) -> dict[str, list[str]]:
    if STRANDED not in table:
        return {}
    return {STRANDED: [f"{x:,.0f}" if x >= 0 else "–" for x in table[STRANDED]]}


def _rounded(notation: Notation, table: pd.DataFrame, column: str) -> pd.Series:
    return table[column].replace(np.inf, np.nan).map(partial(notation.rounded, column))


def _lead(notation: Notation, table: pd.DataFrame, column: str) -> list[str]:
    """A column's figures as text, or the reason why a row has none."""
    return [
        "no plan" if cost == np.inf else "not found" if np.isnan(cost) else cell
        for cost, cell in zip(
            table[COST], map(partial(notation.cell, column), table[column])
        )
    ]


def by_count(decision: Decision) -> Items:
    table, notation = decision.by_count, decision._notation
    objective = "cost" if decision.objective == "fewest" else decision.objective
    measure, cost = notation.measure(objective), notation.measure("cost")
    is_most = "capacity" in decision.firm.terms
    yield (
        f"Each row is the best plan with {'at most' if is_most else 'exactly'} so many "
        "sites, under all the other rules. That number is called p."
    )
    draw = partial(_charts.by_count, decision, measure)
    yield Picture("Cost against p", "More or fewer sites.", draw)
    change = _rounded(notation, table, measure).diff()
    verb, saved = ("gained", change) if measure == COVERED else ("saved", -change)
    columns = {
        "sites (p)": [str(p) for p in table.index],
        notation.header(measure): _lead(notation, table, measure),
        notation.header(measure, f"{verb} by this site"): [
            notation.cell(measure, x) for x in saved
        ],
    }
    if cost != measure:
        columns[notation.header(cost)] = [notation.cell(cost, x) for x in table[cost]]
    columns |= _stranded(table)
    if has_gaps := (table.gap > 0).any():
        columns["gap"] = [percent(x) if x >= 0 else "–" for x in table.gap]
    caption = "The best plan for each number of sites."
    yield Table("Cost against p", caption, text_table(columns), table)
    yield _LEFT_OUT if STRANDED in table else ""
    if has_gaps:
        what = "demand that is not covered" if measure == COVERED else measure
        yield (
            "The gap is the most by which a better plan with so many sites could cut "
            f"the {what}. It is 0 where the plan is proved to be the best."
        )
    yield _NOT_FOUND if table[COST].isna().any() else ""


def next_best(decision: Decision) -> Items:
    table, notation = decision.next_best, decision._notation
    measure, cost = notation.measure(decision.objective), notation.measure("cost")
    ours = decision.summary.loc["this plan"]

    def change(column: str) -> list[str]:
        changes = _rounded(notation, table, column) - notation.rounded(
            column, ours[column]
        )
        return [f"{'+' * (x > 0)}{notation.cell(column, x)}" for x in changes]

    columns = {
        "without": list(table.without),
        notation.header(measure): _lead(notation, table, measure),
        "change": change(measure),
    }
    if cost != measure:
        words = "change in cost" if cost == COST else f"change in {cost}"
        columns[notation.header(cost, words)] = change(cost)
    columns |= _stranded(table)
    columns["open instead"] = [names or "–" for names in table["with"]]
    if any(table["also closes"]):
        columns["also leave out"] = [names or "–" for names in table["also closes"]]
    if not table.proved.all():
        columns["proved"] = ["yes" if x else "no" for x in table.proved]
    caption = "The best plan without each site, the dearest loss first."
    yield Table("Next best", caption, text_table(columns), table)
    yield _LEFT_OUT if STRANDED in table else ""
    if (table[COST] == np.inf).any():
        yield "“No plan” means that without this site no plan keeps to all the rules."
    if not table.proved[table[COST].notna()].all():
        yield "Where a row is not proved, a better plan may make the loss smaller."
    yield _NOT_FOUND if table[COST].isna().any() else ""
