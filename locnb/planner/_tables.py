"""An answer and its comparisons, as the tables of a `Decision`."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from locnb._core import scenarios
from locnb._core.results import RegretResult
from locnb.planner import _rosters
from locnb.planner._answer import Answer
from locnb.planner._check import Account
from locnb.planner._decision import Decision
from locnb.planner._findings import Entry
from locnb.planner._firm import Firm
from locnb.planner._notation import (
    COST,
    COVERED,
    LONGEST,
    MEAN,
    MEASURE,
    NINETIETH,
    STRANDED,
    value_of,
)

_USUAL_CHANGES = 0.1, 0.25  # in all demand


def _summary(accounts: dict[str, Account]) -> pd.DataFrame:
    rows: dict[str, dict[str, float]] = {}
    for name, account in accounts.items():
        row = rows[name] = {"sites": len(account.layout.open), COST: account.cost}
        if "fixed_cost" in account.firm.terms:
            row |= {"travel cost": account.travel, "fixed costs": account.fixed}
        if account.question.radius is not None:
            row[COVERED] = value_of(account, COVERED)
        row |= {
            column: value_of(account, column) for column in (MEAN, LONGEST, NINETIETH)
        }
        if any(len(other.stranded) for other in accounts.values()):
            row[STRANDED] = len(account.stranded)
    return pd.DataFrame(rows).T


def _measures(entry: Entry | None, objective: str) -> dict[str, float]:
    """The objective's figure, and the cost: inf for no plan, and NaN for none found."""
    names = [MEASURE[objective], COST]
    if entry and entry.account:
        return {name: value_of(entry.account, name) for name in names}
    cost = math.inf if entry and entry.infeasible else math.nan
    return dict.fromkeys(names, math.nan) | {COST: cost}


def _mean_trip(entry: Entry | None) -> float:
    return entry.account.mean_trip if entry and entry.account else math.nan


def _with_stranded(
    table: pd.DataFrame, entries: Iterable[Entry | None], ours: Account
) -> pd.DataFrame:
    """The table with each plan's count of customers with no site, if any has one."""
    counts = [len(x.account.stranded) if x and x.account else math.nan for x in entries]
    if len(ours.stranded) or any(count > 0 for count in counts):
        return table.assign(**{STRANDED: counts})
    return table


def _by_count(answer: Answer) -> pd.DataFrame:
    """The best plan of each size, and what its last site saves in the objective."""
    count, objective = len(answer.ours.layout.open), answer.question.objective
    sizes = answer.found.sizes or {count: answer.found.main}
    objective = "cost" if objective == "fewest" else objective
    rows = {
        p: _measures(entry, objective) | {"gap": entry.gap, MEAN: _mean_trip(entry)}
        for p, entry in sizes.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("p")
    change = table[MEASURE[objective]].replace(np.inf, np.nan).diff()
    saved = change if objective == "coverage" else -change
    table.insert(table.shape[1] - 2, "saved by this site", saved + 0.0)
    return _with_stranded(table, sizes.values(), answer.ours)


def _outcomes(answer: Answer, demands: np.ndarray) -> dict[str, object]:
    """Columns that tell how the plan fares under each row of demands."""
    ours, today, columns = answer.ours, answer.today, dict[str, object]()
    if today and today.cost < math.inf and today.serves_the_same(ours):
        columns["today"] = today.costs(demands)
    if answer.question.radius is not None:
        columns[COVERED] = ours.covered(demands)
    if "capacity" in answer.firm.terms:
        excess, opened = ours.excess(demands), np.array(ours.layout.open)
        columns["load over capacity"] = excess.sum(axis=1)
        columns["sites over capacity"] = [
            answer.names(opened[x > 0], 6) for x in excess
        ]
    return columns


def _risk(answer: Answer) -> pd.DataFrame:
    firm, result, demands = answer.firm, answer.result, answer.firm.scenarios.to_numpy()
    columns = {
        "probability": firm.probabilities,
        "this plan": answer.ours.costs(demands),
    }
    if isinstance(result, RegretResult):
        columns |= {"best for it": np.array(result.optima)}
        columns |= {"regret": np.array(result.regrets)}
    index = firm.scenarios.index.rename("scenario")
    return pd.DataFrame(columns | _outcomes(answer, demands), index)


def _spread(firm: Firm) -> float:
    """The `spread` of random scenarios, from the largest of their even steps."""
    expected, count = firm.customers.demand.to_numpy(), len(firm.scenarios)
    if not (firm.is_random and expected.any()):
        return 0.0
    top = firm.scenarios.iloc[:, expected.argmax()].max() / expected.max()
    return round((top - 1) * count / (count - 1), 4)


def _growth(answer: Answer) -> pd.DataFrame:
    sizes = np.array([0, *_USUAL_CHANGES, _spread(answer.firm)])
    changes = np.union1d(sizes, -sizes) + 0.0
    demands = np.outer(1 + changes, answer.ours.demand)
    columns = {"demand": demands.sum(axis=1), "this plan": answer.ours.costs(demands)}
    index = pd.Index(changes, name="change in all demand")
    table = pd.DataFrame(columns | _outcomes(answer, demands), index)
    return table.drop(columns=COVERED, errors="ignore")


def _loss(answer: Answer, site: int, opened: set[int]) -> dict[str, object]:
    """The row of `next_best` for one site. Its loss is in the objective's terms."""
    ours, objective = answer.ours, answer.question.objective
    entry, added, dropped = answer.found.losses.get(site), set[int](), set[int]()
    if entry and entry.account:
        sites = set(entry.account.layout.open)
        added, dropped = sites - opened, opened - sites - {site}
    figures, measure = _measures(entry, objective), MEASURE[objective]
    loss = figures[measure] - value_of(ours, measure)
    loss = -loss + 0.0 if objective == "coverage" else loss
    is_settled = entry and (entry.settled or entry.infeasible or objective == "cost")
    return {
        "without": answer.names([site]),
        "with": answer.names(added, 6),
        **figures,
        "extra cost": figures[COST] - ours.cost,
        "proved": bool(entry and entry.proved and is_settled),
        "loss": math.inf if figures[COST] == math.inf else loss,
        "also closes": answer.names(dropped, 6),
        MEAN: _mean_trip(entry),
    }


def _next_best(answer: Answer) -> pd.DataFrame:
    sites = answer.ours.layout.open
    opened = set(sites)
    table = pd.DataFrame([_loss(answer, site, opened) for site in sites])
    table = _with_stranded(table, map(answer.found.losses.get, sites), answer.ours)
    order = ["loss", "extra cost"]
    return table.sort_values(order, ascending=False, kind="stable", ignore_index=True)


def _trade_off(answer: Answer) -> pd.DataFrame:
    result, found = answer.result, answer.found
    if not (found.safer and isinstance(result, RegretResult)):
        return pd.DataFrame()
    entries, demands = [found.main, *found.safer], answer.firm.scenarios.to_numpy()
    accounts = [entry.account for entry in entries if entry.account]
    proved = {x.account.layout.open for x in entries if x.account and x.proved}
    least, rows = min(account.cost for account in accounts), list[dict[str, object]]()
    for account in sorted(accounts, key=lambda account: account.rank("cost")):
        regrets = scenarios.regret(account.costs(demands), np.array(result.optima))
        bound = np.ceil(regrets.max() * 1e5) / 1e5
        if rows and bound >= rows[-1]["max_regret"] and account is not answer.ours:
            continue  # it is dearer, and no safer
        new = set(account.layout.open) - set(answer.ours.layout.open)
        rows.append(
            {
                "max_regret": bound,
                COST: account.cost,
                "extra cost": account.cost / least - 1 if least else 0.0,
                "proved": account.layout.open in proved and result.optima_proved,
                "sites not in your plan": answer.names(new) or "(your plan)",
            }
        )
    return pd.DataFrame(rows)


def decision(answer: Answer) -> Decision:
    ours, today, question = answer.ours, answer.today, answer.question
    accounts = {"this plan": ours} | ({"today": today} if today else {})
    return Decision(
        firm=answer.firm,
        objective=question.objective,
        radius=question.radius,
        max_regret=question.max_regret,
        result=answer.result,
        today=today.layout.plan(len(answer.firm.customers)) if today else None,
        headline=answer.headline(),
        summary=_summary(accounts),
        customers=_rosters.customers(ours, today),
        sites=_rosters.sites(ours),
        by_count=_by_count(answer),
        risk=_risk(answer),
        growth=_growth(answer),
        next_best=_next_best(answer),
        trade_off=_trade_off(answer),
        assumptions=tuple(answer.assumptions()),
        _accounts=accounts,
        _notation=answer.notation,
    )
