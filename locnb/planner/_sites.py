"""The candidate sites: where they come from, and which of them a user means."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator

from locnb import distances
from locnb._core.checks import InputError, suggestion
from locnb.planner._files import Files


def _plain(name: str) -> str:
    return re.sub(r"\s*,\s*", ",", name.strip().casefold())


def positions(
    given: Sequence[str], names: Sequence[str], what: str, labels: Sequence[str] = ()
) -> tuple[int, ...]:
    """Where these sites stand, by their names or else their `labels` in the costs.

    Items may be the halves of a name that has a comma.
    """
    known: dict[str, int] = {}
    for spelt in (labels if len(set(labels)) == len(labels) else (), names):
        # papermill turns the name 007 into 7.
        known |= {_plain(name).lstrip("0"): at for at, name in enumerate(spelt)}
        known |= {_plain(name): at for at, name in enumerate(spelt)}
    found: list[int] = []
    left = list(given)
    while left:
        joined = [_plain(",".join(left[:count])) for count in range(1, 6)]
        counts = [at + 1 for at, name in enumerate(joined) if name in known]
        if not counts:
            hint = suggestion(left[0], names)
            raise InputError(f"{what} names {left[0]!r}, which is not a site.{hint}")
        at, left = known[joined[counts[-1] - 1]], left[counts[-1] :]
        if at in found:
            raise InputError(f"{what} lists {names[at]!r} more than once.")
        found.append(at)
    return tuple(sorted(found))


def labels(files: Files) -> list[str]:
    """What the costs call each of the `listed` sites."""
    return files.labels.get("sites", files.labels["customers"])


def _among_customers(
    files: Files, places: pd.DataFrame, ignore: Sequence[str]
) -> pd.DataFrame:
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
    current: Sequence[str],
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
    wanted = _plain(",".join(current))
    if wanted in map(_plain, headers) and wanted not in map(_plain, sites.name):
        files.options("sites")["current"] = ", ".join(current)
        return table()
    if current:
        if "current" in sites:
            sites.attrs["unused"].append(sites.attrs["columns"].pop("current"))
        today = positions(current, sites.name.tolist(), "current", labels(files))
        sites["current"] = np.isin(range(len(sites)), today)
    return sites


def spread_out(
    rng: Generator, places: pd.DataFrame, weights: np.ndarray, count: int
) -> list[int]:
    """Places drawn one by one, likelier where demand is high and none is drawn near."""
    if len(places.columns.intersection(["lat", "x"])) == 0:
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
