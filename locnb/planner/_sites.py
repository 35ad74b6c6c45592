"""The candidate sites: where they come from, and which of them a user means."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator

from locnb import distances
from locnb._core.checks import InputError, suggestion
from locnb._core.words import listing
from locnb.planner._files import Files
from locnb.planner._firm import axes_of


def _comparable(name: str) -> str:
    return re.sub(r"\s*,\s*", ",", name.strip().casefold())


def positions(
    files: Files, sites: pd.DataFrame, given: Sequence[str], what: str
) -> tuple[int, ...]:
    """Where the `given` sites stand, by their names or else their labels in the costs.

    Items may be the halves of a name that has a comma. `what` names the argument.
    """
    every_label = files.labels.get("sites", files.labels["customers"])
    names, labels = sites.name.tolist(), [every_label[at] for at in sites.index]
    known: dict[str, int] = {}
    for spelt in (labels if len(set(labels)) == len(labels) else (), names):
        # papermill turns the name 007 into 7.
        known |= {_comparable(name).lstrip("0"): at for at, name in enumerate(spelt)}
        known |= {_comparable(name): at for at, name in enumerate(spelt)}
    found: list[int] = []
    left = list(given)
    while left:
        joined = [_comparable(",".join(left[:count])) for count in range(1, 6)]
        counts = [at + 1 for at, name in enumerate(joined) if name in known]
        if not counts:
            hint = suggestion(left[0], names)
            raise InputError(f"{what} names {left[0]!r}, which is not a site.{hint}")
        at, left = known[joined[counts[-1] - 1]], left[counts[-1] :]
        if at in found:
            raise InputError(f"{what} lists {names[at]!r} more than once.")
        found.append(at)
    return tuple(sorted(found))


def _among_customers(
    files: Files, places: pd.DataFrame, ignore: Sequence[str]
) -> pd.DataFrame:
    """The customers' places as sites, with any terms in their unused columns."""
    axes = [axis for axis in ("lat", "lon", "x", "y") if axis in places.columns[:3]]
    sites = places[["name", *axes]].copy()
    sites.attrs = {"unused": places.attrs["unused"], "columns": {}}
    if not places.attrs["unused"]:
        return sites
    if "current" not in files.options("sites"):
        # A customer's status says whether it still buys, not whether it is a site.
        headers = " ".join(places.attrs["unused"]).casefold()
        ignore = [*ignore, "current"] if "status" in headers else ignore
    terms = files.customers_as_sites(ignore=ignore)
    for term, header in terms.attrs["columns"].items():
        if header in places.attrs["unused"]:
            sites[term] = terms.set_index("name")[term][sites.name].to_numpy()
            sites.attrs["columns"][term] = header
    used = sites.attrs["columns"].values()
    sites.attrs["unused"] = [h for h in places.attrs["unused"] if h not in used]
    return sites


def _unlisted(files: Files, places: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    sites = pd.DataFrame({"name": names})
    sites.attrs = {"unused": places.attrs["unused"], "columns": {}}
    files.labels["sites"], files.ids["sites"] = names, pd.DataFrame(index=sites.index)
    return sites


def listed(
    files: Files,
    places: pd.DataFrame,
    unlisted: list[str],
    current: Sequence[str] | None,
    ignore: Sequence[str],
) -> pd.DataFrame:
    """The sites, with any column that `current` names.

    They are the sites' table, or those that only the costs name, or the customers'.
    """

    def table() -> pd.DataFrame:
        if "sites" in files:
            return files.places("sites", ignore=ignore)
        if unlisted:
            return _unlisted(files, places, unlisted)
        return _among_customers(files, places, ignore)

    sites = table()
    headers = [*sites.attrs["unused"], *sites.attrs["columns"].values()]
    wanted = _comparable(",".join(current or ()))
    if (
        current
        and wanted in map(_comparable, headers)
        and wanted not in map(_comparable, sites.name)
    ):
        files.options("sites")["current"] = ", ".join(current)
        return table()
    if current:
        if "current" in sites:
            sites.attrs["unused"].append(sites.attrs["columns"].pop("current"))
        today = positions(files, sites, current, "current")
        sites["current"] = np.isin(range(len(sites)), today)
    return sites


def with_costs(files: Files, sites: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """The sites that the costs name, which may be only some customers' places."""
    is_site = sites.name.isin(names)
    if "current" in sites and (lacking := [*sites.name[sites.current & ~is_site]]):
        problem = f"{files.title('cost')} has no costs for today's site"
        problem += f" {listing(lacking, repr)}"
        if "current" not in sites.attrs["columns"]:  # the user typed its name
            raise InputError(f"{problem}. Add them, or leave it out of current.")
        files.note(f"{problem}, so today's figures are without it.")
    return sites[is_site]


def _spread_out(
    rng: Generator, places: pd.DataFrame, weights: np.ndarray, count: int
) -> list[int]:
    """Places drawn one by one, likelier where demand is high and none is drawn near."""
    if not axes_of(places):
        raise InputError("candidates needs the customers' coordinates.")
    weights = weights + 1e-9 * weights.mean() + 1e-100
    chosen: list[int] = []
    apart = np.full(len(places), np.inf)
    for _ in range(min(count, len(places))):
        chance = weights * (apart + 1e-9 if chosen else 1)
        chance[chosen] = 0
        chosen.append(int(rng.choice(len(places), p=chance / chance.sum())))
        newest = distances.straight(places.iloc[chosen[-1:]], destinations=places)
        apart = np.minimum(apart, newest.to_numpy()[0])
    return chosen


def sample(
    files: Files,
    sites: pd.DataFrame,
    demand: np.ndarray,
    count: int,
    fixed_open: Sequence[str],
    rng: Generator,
) -> pd.DataFrame:
    """`count` of the customers' places, with today's sites and the fixed ones."""
    drawn = _spread_out(rng, sites, demand, count)
    fixed = positions(files, sites, fixed_open, "fixed_open")
    today = np.flatnonzero(sites.get("current", False))
    return sites.iloc[sorted({*drawn, *fixed, *today})]
