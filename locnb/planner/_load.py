"""Read a firm's workbook, or its separate files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from locnb import distances, read
from locnb._core import checks
from locnb._core.checks import InputError, suggestion
from locnb._core.scenarios import MOST_DEMANDS
from locnb.parameters import (
    Rule,
    choice,
    flag,
    integer,
    many,
    number,
    optional,
    options,
    table,
    text,
)
from locnb.planner import _sites
from locnb.planner._files import OPTIONS, SHARED, Files
from locnb.planner._firm import Firm
from locnb.planner._join import Join
from locnb.planner._words import amount, counted
from locnb.replicate import generator

_MOST_PAIRS = 36_000_000  # in a matrix
_METRICS = {
    "straight": "Distances are straight lines",
    "manhattan": "Distances are north-south plus east-west",
    "road": "Distances are approximate: they follow a coarse map of highways "
    "(© OpenStreetMap contributors, through scgraph), with straight lines to reach it",
}
_NAMES = many(text(), least=0, distinct=False)
_IGNORABLE = ("capacity", "fixed_cost", "current", "sites", "cost", "probabilities")
# Released notebooks must have a parameter for each name in `RULES`, so it gains none.
_NEWER = {name: OPTIONS["cost"][name] for name in ("transpose", "no_road")}
_SHORTHAND = {
    name: rule
    for name, rule in (OPTIONS["cost"] | OPTIONS["customers"]).items()
    if name not in (*_NEWER, "key")
}
#: The rule for each argument of `load` but `seed`, `transpose` and `no_road`, as
#: `report.start` takes them.
RULES: dict[str, Rule] = {
    **dict.fromkeys(OPTIONS, optional(table())),
    "metric": choice(*_METRICS),
    "candidates": optional(integer(low=1)),
    "fixed_open": _NAMES,
    "current": optional(_NAMES),
    "spread": number(low=0, high=1),
    "scenarios": integer(low=1, high=10_000),
    "ignore": many(choice(*_IGNORABLE), least=0),
    **{name: optional(rule) for name, rule in _SHORTHAND.items()},
    "symmetric": flag(),
    **{f"{name}_options": optional(options(**OPTIONS[name])) for name in OPTIONS},
}


def _framed(table: Any, name: str) -> Any:
    if isinstance(table, np.ndarray):
        raise InputError(
            f"{name} is an array, which has no labels to join by. Pass "
            "pd.DataFrame(array, index=..., columns=...) with the places' names."
        )
    return table.to_frame() if isinstance(table, pd.Series) else table


def _files(given: dict[str, Any]) -> Files:
    by_table = {}
    for name, known in OPTIONS.items():
        own = {"customers": known, "cost": known.keys() - {"sheet"}}.get(name, SHARED)
        short = {key: given[key] for key in own if given.get(key) is not None}
        by_table[name] = short | (given.get(f"{name}_options") or {})
    if given["customers"] is None:
        raise InputError("customers must name a file, or be a DataFrame.")
    if given["sites"] is not None and given["candidates"]:
        raise InputError("Give either sites or candidates, not both.")
    skip = [*given["ignore"], *(["sites"] if given["candidates"] else [])]
    return Files({name: given[name] for name in OPTIONS}, by_table, skip)


def _demand(files: Files, places: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The firm's own scenarios, and their probabilities."""
    count = len(places.attrs["demand"])
    demand = places.set_index("name").iloc[:, places.shape[1] - 1 - count :].T
    if not count:
        files.note("The file has no demand column, so every place counts as 1.")
        demand = pd.DataFrame(1.0, ["demand"], places.name)
    chances = np.ones(len(demand))
    if "probabilities" in files:
        given = files.read("probabilities", read.probabilities, scenarios=demand.index)
        chances = given.to_numpy()
    return demand, chances / chances.sum()


def _drawn(demand: pd.DataFrame, spread: float, count: int, seed: int) -> pd.DataFrame:
    """A Latin hypercube: each customer's factors are evenly spaced, so average 1."""
    shape = count, demand.shape[1]
    checks.size(
        np.broadcast_to(0, shape), "demand", MOST_DEMANDS, "scenarios", "places"
    )
    factors = 1 + spread * (2 * np.arange(count) + 1 - count) / count
    ordered = np.broadcast_to(factors[:, None], shape)
    shuffled = generator(seed, "scenarios").permuted(ordered, axis=0)
    index = pd.RangeIndex(1, count + 1)
    return pd.DataFrame(shuffled * demand.to_numpy(), index, demand.columns)


def _require_one_map(files: Files, places: pd.DataFrame, sites: pd.DataFrame) -> None:
    """Two grids may be all but the same, so they are refused only if far apart."""
    ours, theirs = (
        "degrees" if "lat" in table else table.attrs.get("grid", "x and y")
        for table in (places, sites)
    )
    are_mixed = ("lat" in places) != ("lat" in sites)
    if ours == theirs or ("x and y" in (ours, theirs) and not are_mixed):
        return
    problem = (
        f"{files.title('sites')} gives positions in {theirs}, and "
        f"{files.title('customers')} in {ours}. Export both in one coordinate system, "
        "such as EPSG:4326."
    )
    if are_mixed:
        raise InputError(problem)
    here, there = (table[["x", "y"]].to_numpy() for table in (places, sites))
    extent = max(np.ptp(here, axis=0).max(), np.ptp(there, axis=0).max())
    if abs(here.mean(axis=0) - there.mean(axis=0)).max() > 3 * extent > 0:
        raise InputError(problem)
    files.note(f"{problem} They were read as one plane.")


def _measured(
    files: Files, places: pd.DataFrame, sites: pd.DataFrame, metric: str
) -> Any:
    if "sites" in files:
        _require_one_map(files, places, sites)
    if len(places) * len(sites) <= _MOST_PAIRS:
        with files.noting("sites"):
            return getattr(distances, metric)(places, destinations=sites)
    if metric != "straight":
        raise InputError(
            f"{len(places):,} customers and {len(sites):,} sites are too many for "
            f'the metric "{metric}". Use "straight", give fewer sites, or set '
            "candidates to a number such as 300."
        )
    return distances.Coordinates(places, destinations=sites)


def _kept(
    files: Files,
    sites: pd.DataFrame,
    expected: np.ndarray,
    given: dict[str, Any],
    seed: int,
) -> Sequence[int]:
    """All the sites; or a sample, with today's sites and those that must stay."""
    if not given["candidates"]:
        return range(len(sites))
    rng = generator(seed, "candidates")
    drawn = _sites.spread_out(rng, sites, expected, given["candidates"])
    fixed = _sites.positions(
        given["fixed_open"], [*sites.name], "fixed_open", _sites.labels(files)
    )
    return sorted({*drawn, *fixed, *np.flatnonzero(sites.get("current", False))})


def _sources(files: Files, places: pd.DataFrame, sites: pd.DataFrame) -> list[str]:
    """Say what was read from where, and note what was not read."""
    unused = {"customers": places.attrs["unused"], "sites": sites.attrs["unused"]}
    for name, left in unused.items() if "sites" in files else ():
        if left:
            files.note(f"{files.title(name)}: columns not used: {', '.join(left)}.")
    if "sites" not in files and (left := unused["sites"]):
        files.note(f"{files.title('customers')}: columns not used: {', '.join(left)}.")
    said = [f"The customers are from {files.title('customers')}."]
    if headers := places.attrs["demand"]:
        noun = "the column" if len(headers) == 1 else "the columns"
        said.append(
            f"Demand is {noun} {checks.listed(headers, np.arange(len(headers)))}."
        )
    if "sites" in files:
        said.append(f"The candidate sites are from {files.title('sites')}.")
    words = {
        "capacity": "Capacity",
        "fixed_cost": "Fixed cost",
        "current": "Today's use",
    }
    for term, header in sites.attrs["columns"].items():
        said.append(f"{words[term]} is the column {header}.")
    return said


def load(
    customers: Any,
    *,
    sites: Any = None,
    cost: Any = None,
    probabilities: Any = None,
    metric: str = "straight",
    candidates: int | None = None,
    fixed_open: Sequence[str] = (),
    current: Sequence[str] | None = None,
    spread: float = 0.25,
    scenarios: int = 20,
    ignore: Sequence[str] = (),
    transpose: bool | None = None,
    no_road: float | None = None,
    seed: int = 0,
    **reading: Any,
) -> Firm:
    """Read customers, sites and costs. Each guess raises a `locnb.InputWarning`.

    Args:
        customers, sites, cost, probabilities: paths or DataFrames. Those not given are
            looked for in the customers' workbook, in sheets of these names. Without
            sites, each customer's place is one; without costs, distance is the cost.
        metric: "straight", "manhattan" or "road", as in `locnb.distances`.
        candidates: take a sample of so many customers' places as the sites.
        fixed_open: the names of sites that must be open.
        current: the names of today's sites, or the column that marks them.
        spread, scenarios: with one column of demand, risk is shown on so many random
            scenarios, in which each demand varies by up to this share.
        ignore: columns ("capacity", "fixed_cost", "current") and sheets ("sites",
            "cost", "probabilities") to leave unread.
        transpose: true if the costs have the sites down the side, or in a list's column
            of origins. By default the labels decide, or else the headers.
        no_road: a number, such as 9999, that the costs give where there is no road.
        reading: `customers_options`, `sites_options`, `cost_options` and
            `probabilities_options` hold arguments for the functions of `locnb.read`.
            Those for the customers and the costs may also be given by themselves.
            Those of the customers and sites may hold `key`, the column that joins them
            to the costs, if several could.
    """
    for name in reading.keys() - RULES.keys():
        raise InputError(f"There is no option {name!r}.{suggestion(name, RULES)}")
    customers, sites, cost = map(
        _framed, (customers, sites, cost), ("customers", "sites", "cost")
    )
    rules = RULES | _NEWER
    given = {
        k: rules[k].read(v, k) for k, v in (locals() | reading).items() if k in rules
    }
    files, seed = _files(given), checks.integer(seed, "seed", 0)
    join = Join(files) if "cost" in files else None
    places = files.places("customers")
    demand, chances = _demand(files, places)
    expected = chances @ demand.to_numpy()
    unlisted = join.unlisted(places) if join else []
    listed = _sites.listed(
        files, places, unlisted, given["current"] or (), given["ignore"]
    )
    said = _sources(files, places, listed)
    spots = (
        listed if unlisted else listed.iloc[_kept(files, listed, expected, given, seed)]
    )
    is_sample = len(spots) < len(listed)
    labels, ids = _sites.labels(files), files.ids.get("sites", files.ids["customers"])
    unit = "km" if "lat" in places and not join else ""
    if join:
        if metric != "straight":
            files.note(
                f"metric is not used, since {files.title('cost')} gives the costs."
            )
        distance, reading_of_costs = join.costs(places, listed)
        said += reading_of_costs
        spots = spots[spots.name.isin(distance.columns)]
        distance = distance[spots.name]
    else:
        distance = _measured(files, places, spots, given["metric"])
        said.append(f"{_METRICS[metric]}, in {unit or 'the units of x and y'}.")
    if metric == "road" and "cost" not in files:
        files.note(said.pop())
    is_random = len(demand) == 1 and given["spread"] > 0 and given["scenarios"] > 1
    if is_random:
        demand = _drawn(demand, given["spread"], given["scenarios"], seed)
        chances = np.full(len(demand), 1 / len(demand))
        said.append(
            f"Risk is judged on {len(demand):,} random scenarios, in which each demand "
            f"varies by up to ±{given['spread']:.0%} around your figure. Each customer "
            "varies alone, so rises and falls partly cancel in the total."
        )
    elif len(demand) > 1 and "probabilities" not in files:
        said.append(f"The {len(demand):,} scenarios are equally likely.")
    size = (
        f"There are {counted(len(places), 'customer')} with an expected demand of "
        f"{amount(expected.sum())}, and {counted(len(spots), 'candidate site')}."
    )
    located = places.iloc[:, : places.shape[1] - len(places.attrs["demand"])]
    return Firm(
        customers=located.assign(demand=expected),
        sites=spots.drop(columns="current", errors="ignore").reset_index(drop=True),
        distance=distance,
        unit=unit,
        scenarios=demand,
        probabilities=chances,
        is_random=is_random,
        is_sample=is_sample,
        fixed_open=_sites.positions(
            given["fixed_open"],
            [*spots.name],
            "fixed_open",
            [labels[at] for at in spots.index],
        ),
        current=tuple(np.flatnonzero(spots.get("current", False)).tolist()),
        assumptions=(size, *said),
        notes=tuple(files.notes),
        customer_ids=files.ids["customers"],
        site_ids=ids.loc[spots.index].reset_index(drop=True),
    )
