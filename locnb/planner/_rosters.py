"""Who serves whom: the tables of customers and of open sites."""

from __future__ import annotations

import numpy as np
import pandas as pd

from locnb.planner._check import Account
from locnb.planner._firm import axes_of
from locnb.planner._layout import NO_SITE
from locnb.planner._words import joined


def _located(places: pd.DataFrame, rows: np.ndarray, role: str) -> pd.DataFrame:
    table = places[["name", *sorted(axes_of(places))]].iloc[rows]
    return table.reset_index(drop=True).rename(columns={"name": role})


def _picked(values: pd.Series, rows: np.ndarray) -> np.ndarray:
    """The values at these rows, with empty text for `NO_SITE`."""
    return np.where(rows == NO_SITE, "", values.to_numpy(object)[rows])


def _add_ids(
    table: pd.DataFrame, ids: pd.DataFrame, rows: np.ndarray, role: str
) -> None:
    """Add the user's id columns, with a prefix where a header is already taken."""
    for header, values in ids.items():
        name = str(header)
        while name in table or name in ("role", "lat", "lon"):
            name = f"{role} {name}"
        table[name] = _picked(values.fillna(""), rows)


def _sites_today(today: Account) -> np.ndarray:
    """The names of each customer's sites today; empty if it has no road to one."""
    layout, names = today.layout, today.firm.sites.name.to_numpy(object)
    listed = np.full(len(today.demand), "", object)
    listed[layout.customer] = np.where(today.trips < np.inf, names[layout.site], "")
    for customer in np.unique(layout.customer[layout.share < 1]):
        listed[customer] = joined(names[layout.site[layout.customer == customer]])
    return listed


def customers(ours: Account, today: Account | None) -> pd.DataFrame:
    """A row for each trip, and for each customer with no site."""
    firm, layout, stranded = ours.firm, ours.layout, ours.stranded
    order = np.append(layout.customer, stranded).argsort(kind="stable")

    def column(by_trip: np.ndarray, otherwise: float | np.ndarray) -> np.ndarray:
        return np.append(by_trip, np.broadcast_to(otherwise, len(stranded)))[order]

    customer, site = column(layout.customer, stranded), column(layout.site, NO_SITE)
    share, distance = column(layout.share, 1), column(ours.trips, np.nan)
    table = _located(firm.customers, customer, "customer")
    table.insert(1, "site", _picked(firm.sites.name, site))
    table["expected demand"] = share * ours.demand[customer]
    table["cost per unit"] = ours.question.unit_cost * distance
    if today:
        table["site today"] = _sites_today(today)[customer]
    table["distance"] = distance
    if ours.question.split:
        table["share"] = share
    _add_ids(table, firm.customer_ids, customer, "customer")
    _add_ids(table, firm.site_ids.add_prefix("site "), site, "site")
    return table


def sites(ours: Account) -> pd.DataFrame:
    firm, opened = ours.firm, np.array(ours.layout.open)
    table = _located(firm.sites, opened, "site")
    table["already open"] = np.isin(opened, firm.fixed_open + firm.current)
    served = np.bincount(ours.layout.site, minlength=len(firm.sites))
    table["customers"] = served[opened]
    table["expected load"] = ours.loads(ours.demand[None])[0]
    loads = ours.loads(firm.scenarios.to_numpy())
    table["least load"], table["greatest load"] = loads.min(axis=0), loads.max(axis=0)
    for term in firm.terms:
        table[term.replace("_", " ")] = firm.sites[term].to_numpy()[opened]
    _add_ids(table, firm.site_ids, opened, "site")
    return table
