"""Read a firm's workbook, or its separate files."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from locnb import distances, read
from locnb._core import checks
from locnb._core.checks import InputError
from locnb._core.limits import MOST_DEMANDS, MOST_PAIRS
from locnb._core.words import listing
from locnb.planner import _arguments, _sites
from locnb.planner._files import Files
from locnb.planner._firm import Firm
from locnb.planner._join import Join
from locnb.planner._words import amount, counted
from locnb.read._sources import Source
from locnb.replicate import generator

_METRICS = {
    "straight": "Distances are straight lines",
    "manhattan": "Distances are north-south plus east-west",
    "road": "Distances are approximate: they follow a coarse map of highways "
    "(© OpenStreetMap contributors, through scgraph), with straight lines to reach it",
}


def _demand(files: Files, places: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The firm's own scenarios, and their probabilities."""
    count = len(places.attrs["demand"])
    demand = places.set_index("name").iloc[:, places.shape[1] - 1 - count :].T
    if not count:
        files.note("The file has no demand column, so every place counts as 1.")
        demand = pd.DataFrame(1.0, ["demand"], places.name)
    chances = np.ones(len(demand))
    if "probabilities" in files:
        source, given = files.source("probabilities"), files.options("probabilities")
        with files.noting("probabilities"):
            chances = read.probabilities(source, scenarios=demand.index, **given).values
    return demand, chances / chances.sum()


def _drawn(demand: pd.DataFrame, spread: float, count: int, seed: int) -> pd.DataFrame:
    """Random scenarios, as a Latin hypercube that averages to each given demand."""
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
    """Refuse two coordinate systems, unless both are grids that nearly coincide."""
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
) -> pd.DataFrame | distances.Coordinates:
    """The distances from the coordinates."""
    if "sites" in files:
        _require_one_map(files, places, sites)
    if len(places) * len(sites) <= MOST_PAIRS:
        with files.noting("sites"):
            return getattr(distances, metric)(places, destinations=sites)
    if metric != "straight":
        raise InputError(
            f"{len(places):,} customers and {len(sites):,} sites are too many for "
            f'the metric "{metric}". Use "straight", give fewer sites, or set '
            "candidates to a number such as 300."
        )
    return distances.Coordinates(places, destinations=sites)


def _sources(files: Files, places: pd.DataFrame, sites: pd.DataFrame) -> list[str]:
    """Say what was read from where, and note what was not read."""
    unused = {"customers": places.attrs["unused"], "sites": sites.attrs["unused"]}
    if "sites" not in files:  # the customers' table was read again for the sites
        unused = {"customers": unused["sites"]}
    for name, left in unused.items():
        if left:
            files.note(f"{files.title(name)}: columns not used: {', '.join(left)}.")
    said = [f"The customers are from {files.title('customers')}."]
    if headers := places.attrs["demand"]:
        noun = "the column" if len(headers) == 1 else "the columns"
        said.append(f"Demand is {noun} {listing(headers)}.")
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
    customers: Source | pd.Series,
    *,
    sites: Source | pd.Series | None = None,
    cost: Source | pd.Series | None = None,
    probabilities: Source | pd.Series | None = None,
    metric: str = "straight",
    candidates: int | None = None,
    fixed_open: str | Sequence[str] = (),
    current: Sequence[str] | None = None,
    spread: float = 0.25,
    scenarios: int = 20,
    ignore: Sequence[str] = (),
    transpose: bool | None = None,
    no_road: float | None = None,
    seed: int = 0,
    **reading: object,
) -> Firm:
    """Read a firm's customers, sites and costs, and join them by their labels.

    Each guess draws a `locnb.InputWarning`, and is kept in the firm's `notes`.

    Args:
        customers, sites, cost, probabilities: paths, DataFrames or Series. Those not
            given are looked for in the customers' workbook, in sheets of these names.
            Without sites, each customer's place is one; without costs, distance is the
            cost; without probabilities, the scenarios are equally likely.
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
        seed: fixes the random scenarios and the sample of candidates.
        reading: `customers_options`, `sites_options`, `cost_options` and
            `probabilities_options` hold arguments for the functions of `locnb.read`.
            Those for the customers and the costs may also be given by themselves.
            Those of the customers and sites may hold `key`, the column that joins them
            to the costs, if several could.

    Returns:
        The `Firm`, for `decide`.

    Raises:
        InputError: if a table is missing, ambiguous, too large or has a bad value, if
            the tables' labels do not match, or if an argument is not valid.

    Examples:
        The costs are labelled by id, in another order, and the firm shows the names.

        >>> import pandas as pd
        >>> from locnb import planner
        >>> towns = pd.DataFrame({"id": [12, 7], "name": ["Elm", "Ash"], "demand": 50})
        >>> sites = pd.DataFrame({"name": ["North", "South"]})
        >>> minutes = pd.DataFrame({"North": [4, 9], "South": [8, 3]}, index=[7, 12])
        >>> firm = planner.load(towns, sites=sites, cost=minutes)
        >>> firm.distance.loc["Elm"].to_dict()
        {'North': 9.0, 'South': 3.0}
    """
    arguments = dict(locals())
    del arguments["seed"], arguments["reading"]
    given = _arguments.checked(arguments | reading)
    files, seed = _arguments.files_of(given), checks.integer(seed, "seed", 0)
    join = Join(files) if "cost" in files else None
    places = files.places("customers")
    demand, chances = _demand(files, places)
    expected = chances @ demand.to_numpy()

    # As sites are dropped below, their index still finds their labels and ids.
    unlisted = join.unlisted(places) if join else []
    listed = _sites.listed(files, places, unlisted, given["current"], given["ignore"])
    said = _sources(files, places, listed)
    if join:
        if metric != "straight":
            files.note(
                f"metric is not used, since {files.title('cost')} gives the costs."
            )
        costs, on_costs = join.costs(places, listed)
        said += on_costs
        listed = _sites.with_costs(files, listed, costs.columns)
    kept = listed
    if given["candidates"] and unlisted:
        files.note(f"candidates is not used: {files.title('cost')} gives the sites.")
    elif given["candidates"]:
        weights, rng = expected[listed.index], generator(seed, "candidates")
        kept = _sites.sample(
            files, listed, weights, given["candidates"], given["fixed_open"], rng
        )
    unit = "km" if "lat" in places and not join else ""
    if join:
        costs = costs[kept.name]
        # Stored by rows, since NumPy's `take` would otherwise copy it at each call.
        distance = pd.DataFrame(np.ascontiguousarray(costs), *costs.axes, copy=False)
    else:
        distance = _measured(files, places, kept, metric)
        tell = files.note if metric == "road" else said.append
        tell(f"{_METRICS[metric]}, in {unit or 'the units of x and y'}.")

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
        f"{amount(expected.sum())}, and {counted(len(kept), 'candidate site')}."
    )
    located = places.iloc[:, : places.shape[1] - len(places.attrs["demand"])]
    ids = files.ids.get("sites", files.ids["customers"])
    return Firm(
        customers=located.assign(demand=expected),
        sites=kept.drop(columns="current", errors="ignore").reset_index(drop=True),
        distance=distance,
        unit=unit,
        scenarios=demand,
        probabilities=chances,
        is_random=is_random,
        is_sample=len(kept) < len(listed),
        fixed_open=_sites.positions(files, kept, given["fixed_open"], "fixed_open"),
        current=tuple(np.flatnonzero(kept.get("current", False)).tolist()),
        assumptions=(size, *said),
        notes=tuple(files.notes),
        customer_ids=files.ids["customers"],
        site_ids=ids.loc[kept.index].reset_index(drop=True),
    )
