"""The report's sections on how the plan fares when demand changes."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from locnb.planner import _charts
from locnb.planner._decision import Decision
from locnb.planner._items import Items, Picture, Table, drawable, text_table
from locnb.planner._notation import COST, COVERED, decimals
from locnb.planner._words import amount, joined

_MOST_SCENARIOS = 20


def _cells(decision: Decision, table: pd.DataFrame) -> dict[str, list[str]]:
    """The columns of `risk` or `growth` as text, less any that have nothing to say."""
    notation, columns = decision._notation, {}
    for name, values in table.items():
        if name in ("this plan", "best for it", "today"):
            columns[name] = [notation.cell(COST, x) for x in values]
        elif name == COVERED:
            columns[name] = [notation.cell(COVERED, x) for x in values]
        elif name in ("probability", "regret"):
            places = 2 if name == "regret" else 1
            columns[name] = [f"{x:.{places}%}" if x < np.inf else "∞" for x in values]
        elif name == "sites over capacity" and any(values):
            columns[name] = [names or "none" for names in values]
        elif name in ("demand", "load over capacity") and values.any():
            columns[name] = [f"{x:,.{decimals(values.max())}f}" for x in values]
    return columns


def _what(decision: Decision) -> str:
    notation = decision._notation
    return notation.header(COST, "cost" if notation.is_money else "")


def _range(decision: Decision) -> Items:
    firm, table, notation = decision.firm, decision.risk, decision._notation
    low, high = (
        notation.phrase(COST, x) for x in table["this plan"].agg(["min", "max"])
    )
    what = "cost" if notation.is_money else _what(decision)
    yield f"Over {len(table):,} scenarios the plan's {what} is from {low} to {high}."
    if not firm.is_random:
        return
    totals = firm.scenarios.sum(axis=1)
    swing = (totals / totals.mean() - 1).abs().max() if totals.any() else 0
    yield (
        "These scenarios are random, and each customer varies alone. Rises and falls "
        f"then partly cancel, and total demand moves by {swing:.1%} at most. So they "
        "understate the risk of a general rise, which is shown below."
    )
    if "capacity" in firm.terms:
        is_over = decision._accounts["this plan"].excess(firm.scenarios.to_numpy()) > 0
        counts = pd.Series(is_over.sum(axis=0), decision.sites.site)
        counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
        sites = joined(f"{name} in {count:,}" for name, count in counts.items())
        if sites:
            yield (
                f"A site is over its capacity in {is_over.any(axis=1).sum():,} of the "
                f"{len(table):,}: {sites}."
            )
        else:
            yield "No site is over its capacity in these scenarios."


def _on_regret(decision: Decision) -> Items:
    more = "costs more" if decision._notation.is_money else "has more travel"
    is_proved = getattr(decision.result, "optima_proved", True)
    if decision.risk.regret.any():
        yield (
            f"Regret is the share by which the plan {more} in a scenario than the "
            "best plan for that scenario."
        )
        if not is_proved:
            yield "Not every scenario's best was proved in time: regret may be higher."
    elif is_proved:
        yield "The plan is also the best for each scenario alone, so it has no regret."
    else:
        yield "Time ran out before we learnt if other plans suit some scenarios."


def _scenarios(decision: Decision) -> Items:
    table, what = decision.risk, _what(decision)
    title = "Regret" if "regret" in table else "Risk"
    if len(table) == 1:
        yield "Demand is taken as certain. Give a column a scenario, or a spread."
        yield Table(title, "", None, table)
        return
    yield from _range(decision)
    if "regret" in table:
        yield from _on_regret(decision)
    has_regret = "regret" in table and table.regret.any()
    hidden = [] if has_regret else ["best for it", "regret"]
    names, key = drawable(table.index)
    draw = partial(_charts.risk, decision, has_regret, names)
    yield Picture(
        title, f"The {'regret' if has_regret else what} in each scenario.", draw
    )
    yield key
    which = "by scenario"
    if len(table) > _MOST_SCENARIOS:
        table = table.nlargest(_MOST_SCENARIOS, "regret" if has_regret else "this plan")
        which = f"in the {_MOST_SCENARIOS} worst scenarios"
    cells = _cells(decision, table.drop(columns=hidden, errors="ignore"))
    shown = text_table({"scenario": map(str, table.index), **cells})
    is_noise = decision.firm.is_random
    yield Table(title, f"The {what} {which}.", None if is_noise else shown, table)


def _first_to_overflow(decision: Decision) -> str:
    sites = decision.sites[decision.sites["expected load"] > 0]
    spare = sites.capacity / sites["expected load"] - 1
    if not spare.min() < np.inf:
        return ""
    first = joined(sites.site[spare <= spare.min() + 1e-9], 6)
    if spare.min() <= 1e-9:
        return (
            f"There is no room to spare at {first}: any general rise overflows there."
        )
    return (
        f"If all demand rises together, the first overflow is at {first}, beyond a "
        f"rise of {amount(float(f'{100 * spare.min():.3g}'))}%."
    )


def risk(decision: Decision) -> Items:
    yield from _scenarios(decision)
    table = decision.growth
    changes = [f"{100 * x:+g}%" if x else "as expected" for x in table.index]
    shown = text_table({"change": changes, **_cells(decision, table)})
    caption = (
        f"The {_what(decision)} if all demand rises or falls together, and each "
        "customer keeps its site."
    )
    yield Table(
        "Growth", caption, shown.rename(columns={"demand": "total demand"}), table
    )
    if "capacity" in decision.firm.terms and (first := _first_to_overflow(decision)):
        yield f"{first} To plan for a higher demand, give it as another column."


def robustness(decision: Decision) -> Items:
    table, notation = decision.trade_off, decision._notation
    title = "Price of robustness"
    if table.empty:
        return
    if len(table) == 1:
        yield "Of the plans that we found, none has a smaller regret at its worst."
        yield Table(title, "", None, table)
        return
    yield (
        "A plan is safer if its largest regret is smaller. To choose one of these, "
        "copy that regret into the setting max_regret."
    )
    caption = "Moving left buys safety, and the height is its price."
    yield Picture(title, caption, partial(_charts.trade_off, decision))
    columns = {
        "max_regret": [f"{x:.5f}" for x in table.max_regret],
        notation.header(COST): [notation.cell(COST, x) for x in table[COST]],
        "extra": [f"{x:.2%}" for x in table["extra cost"]],
        "proved": ["yes" if x else "no" for x in table.proved],
        "sites not in your plan": list(table["sites not in your plan"]),
    }
    yield Table(
        title, "From the cheapest plan to the safest.", text_table(columns), table
    )
