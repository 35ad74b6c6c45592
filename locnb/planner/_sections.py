"""The report's sections on the data and on the plan itself."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from locnb import report
from locnb.planner import _charts, _map
from locnb.planner._decision import Decision
from locnb.planner._firm import Firm
from locnb.planner._items import Items, Picture, Table, drawable, text_table
from locnb.planner._notation import (
    COST,
    COVERED,
    LONGEST,
    MEAN,
    NINETIETH,
    STRANDED,
    apportioned,
    decimals,
)
from locnb.planner._words import counted, joined

_MOST_LISTED = 100


def data(firm: Firm) -> Items:
    yield firm.assumptions
    customers = report.formatted(firm.customers.head(6), formats=",.7g")
    yield Table("", "The first customers.", customers)
    if firm.terms or not firm.sites.name.equals(firm.customers.name):
        sites = report.formatted(firm.sites.head(6), formats=",.10g")
        yield Table("", "The first sites.", sites)
    if _map.can_draw(firm):
        draw = partial(_map.draw, firm, None, ())
        yield Picture("Data", "The places, as they were read.", draw)


def summary(decision: Decision) -> Items:
    notation, table = decision._notation, decision.summary
    figures = table.copy()
    if "fixed costs" in table:
        total, fixed = (
            table[column].map(partial(notation.rounded, COST))
            for column in (COST, "fixed costs")
        )
        figures["travel cost"] = total - fixed
    costs = [COST, "travel cost", "fixed costs"]
    trips = [MEAN, NINETIETH, LONGEST]
    order = ["sites", COVERED, *(costs + trips if notation.is_money else trips + costs)]
    rows = {
        notation.header(column): [notation.cell(column, x) for x in figures[column]]
        for column in order
        if column in table
    }
    if STRANDED in table:
        rows[STRANDED] = [f"{count:,.0f}" for count in table[STRANDED]]
    shown = pd.DataFrame(rows, table.index).T.reset_index(names="")
    unit = decision.firm.unit
    units = {name: f"{name} ({unit})" for name in trips if unit}
    yield Table("Summary", "", shown, table.rename(columns=units))
    ours, *today = decision._accounts.values()
    if today and not ours.serves_the_same(today[0]):
        yield "The two serve different customers, so trips and costs do not compare."


def plan(decision: Decision) -> Items:
    firm, ours = decision.firm, decision._accounts["this plan"]
    if not _map.can_draw(firm):
        yield "There is no map, since the sites have no positions."
        return
    closing = [site for site in firm.current if site not in ours.layout.open]
    names, key = drawable(firm.sites.name[[*ours.layout.open, *closing]])
    caption = "The open sites, and whom each serves."
    if not _map.has_customers(firm):
        caption = "The open sites. For lack of positions, no customer is shown."
    caption += " A ring without a square closes." if closing else ""
    yield Picture("Plan", caption, partial(_map.draw, firm, ours, names))
    yield key


def _shared(decision: Decision) -> Items:
    table = decision.customers
    if "share" not in table:
        return
    groups = table[table.share < 1].groupby("customer", sort=False)
    if not len(groups):
        yield "No customer needs to be split."
        return
    rows = {
        str(name): ", ".join(
            f"{site} {share:.1%}"
            for site, share in zip(trips.site, apportioned(trips.share, 1, 3))
        )
        for name, trips in groups
    }
    shown = text_table({"customer": rows, "its sites and their shares": rows.values()})
    caption = f"{counted(len(rows), 'customer')} that sites share."
    caption += " plan.xlsx lists them all." if len(rows) > _MOST_LISTED else ""
    yield Table("", caption, shown.head(_MOST_LISTED))


def loads(decision: Decision) -> Items:
    notation, ours = decision._notation, decision._accounts["this plan"]
    sites = decision.sites.drop(columns=["lat", "lon", "x", "y"], errors="ignore")
    if "capacity" not in decision.firm.terms:
        yield "No capacities were given, so check that each site could take its load."
    names, key = drawable(sites.site)
    draw = partial(_charts.loads, decision, names)
    yield Picture("Loads", "The load on each site.", draw)
    yield key
    load = sites["expected load"]
    exact = [load]
    if "capacity" in decision.firm.terms:  # rounding must not hide an overflow
        exact += [sites.capacity, sites["greatest load"]]
    is_whole = all(column.equals(column.round()) for column in exact)
    places = 0 if is_whole else decimals(load.max())

    def cells(values: Iterable[float]) -> list[str]:
        return [f"{x:,.{places}f}" if x < math.inf else "no limit" for x in values]

    columns = {"site": list(sites.site)}
    if sites["already open"].any():
        columns["already open"] = ["yes" if x else "no" for x in sites["already open"]]
    columns["customers"] = [f"{count:,}" for count in sites.customers]
    columns["expected load"] = cells(apportioned(load, load.sum(), places))
    if len(decision.risk) > 1:
        columns |= {
            name: cells(sites[name]) for name in ("least load", "greatest load")
        }
    if "capacity" in decision.firm.terms:
        columns["capacity"] = cells(sites.capacity)
    if "fixed_cost" in decision.firm.terms:
        fixed = apportioned(sites["fixed cost"], ours.fixed, notation.cost_decimals)
        columns[notation.header(COST, "fixed cost")] = [
            notation.cell(COST, x) for x in fixed
        ]
    yield Table("Loads", "The open sites.", text_table(columns), sites)
    yield from _shared(decision)
    if len(ours.stranded):
        stranded = joined(decision.firm.customers.name[ours.stranded], _MOST_LISTED)
        yield f"With no site, and so with a blank for it in plan.xlsx: {stranded}."


def distances(decision: Decision) -> Items:
    notation, accounts = decision._notation, decision._accounts
    ours = decision.summary.loc["this plan"]
    mean, most, longest = (
        notation.phrase(x, ours[x]) for x in (MEAN, NINETIETH, LONGEST)
    )
    yield (
        f"The mean trip is {mean}, and the longest is {longest}. The 90th percentile, "
        f"within which 90% of the demand served travels, is {most}."
    )
    caption = "The share of demand within each distance of its site."
    yield Picture("Distances", caption, partial(_charts.distances, decision))
    trips = np.concatenate([account.trips for account in accounts.values()])
    farthest = trips.max(where=trips < np.inf, initial=0) or 1
    steps = {*MaxNLocator(6).tick_values(0, farthest)[1:]}
    if decision.radius is not None:
        steps.add(decision.radius)
    shares = pd.DataFrame(
        {
            notation.length(step): {
                name: account.share_within(step) for name, account in accounts.items()
            }
            for step in sorted(steps)
        }
    )
    shown = shares.T.map(partial(notation.cell, COVERED)).reset_index(names="within")
    yield Table("Distances", "The share of demand near its site.", shown, shares)


def assumptions(decision: Decision) -> Items:
    yield (*decision.assumptions, *decision.firm.notes)
