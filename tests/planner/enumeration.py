"""The planner's questions, answered by trying every plan."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog


class Rules(NamedTuple):
    objective: str
    radius: float
    max_distance: float | None
    unit_cost: float
    split: bool


def tables(firm):
    km, demand = firm.distance.to_numpy(), firm.customers.demand.to_numpy()
    loads = demand[None] if firm.is_random else firm.scenarios.to_numpy()
    fixed = np.full(km.shape[1], firm.sites.get("fixed_cost", 0.0), float)
    capacity = np.full(km.shape[1], firm.sites.get("capacity", math.inf), float)
    return km, demand, loads, fixed, capacity


def tidy(values):
    return tuple(round(float(value), 7) for value in values)


def _whole(km, demand, loads, capacity, allowed, radius):
    """(Demand beyond the radius, longest trip, travel) of each assignment that fits."""
    for served in itertools.product(*map(np.flatnonzero, allowed)):
        served = np.array(served, int)
        if all(
            (np.bincount(served, row, len(capacity)) <= capacity).all() for row in loads
        ):
            trips = km[range(len(km)), served]
            yield demand @ (trips > radius), trips.max(initial=0), demand @ trips


def _shared(km, demand, loads, capacity, allowed, radius):
    """The same for the best shares, by linear programs, under each longest trip."""
    for longest in np.unique(km[allowed]):
        i, j = np.nonzero(allowed & (km <= longest))
        if len(set(i)) < len(km):
            continue
        sites = np.flatnonzero(capacity < math.inf)
        rows = np.vstack([(j == sites[:, None]) * row[i] for row in loads])
        limits = np.tile(capacity[sites], len(loads))
        served = {
            "A_eq": 1.0 * (i == np.arange(len(km))[:, None]),
            "b_eq": [1] * len(km),
        }
        beyond, travel = demand[i] * (km[i, j] > radius), demand[i] * km[i, j]
        cheapest = linprog(travel, rows, limits, **served)
        if cheapest.status:
            continue
        yield beyond @ cheapest.x, longest, cheapest.fun
        if longest == km[allowed].max():
            least = linprog(beyond, rows, limits, **served).fun
            tied = linprog(
                travel, np.vstack([rows, beyond]), [*limits, least], **served
            )
            yield least, longest, tied.fun


def best_on(firm, rules, sites):
    """The least (objective, ..., cost) with exactly these sites open, or None."""
    km, demand, loads, fixed, capacity = tables(firm)
    km, capacity = km[:, sites], capacity[list(sites)]
    reach = math.inf if rules.max_distance is None else rules.max_distance
    reach = min(reach, rules.radius) if rules.objective == "fewest" else reach
    allowed = (km <= reach) & (km < math.inf)
    served = allowed.any(axis=1)
    may_strand = rules.objective == "coverage" and rules.max_distance is None
    if not (served.all() or may_strand):
        return None
    stranded, binds = demand[~served].sum(), capacity.min() < loads.sum(axis=1).max()
    if not binds:
        allowed &= km == km.min(axis=1, keepdims=True)
    plans = _shared if rules.split and binds and served.any() else _whole
    given = km[served], demand[served], loads[:, served], capacity, allowed[served]
    options = []
    for beyond, longest, travel in plans(*given, rules.radius):
        first = {
            "cost": (),
            "coverage": (beyond + stranded, stranded),
            "longest": (longest,),
            "fewest": (len(sites),),
        }[rules.objective]
        options.append(
            tidy((*first, rules.unit_cost * travel + fixed[list(sites)].sum()))
        )
    return min(options, default=None)


def every_choice(firm, rules):
    """`best_on` each set of sites that has a plan."""
    sites = range(len(firm.sites))
    sets = [s for size in sites for s in itertools.combinations(sites, size + 1)]
    return {s: value for s in sets if (value := best_on(firm, rules, s))}


def best_of(choices, counts, required=(), shut=None):
    return min(
        (
            value
            for sites, value in choices.items()
            if len(sites) in counts
            and set(required) <= set(sites)
            and shut not in sites
        ),
        default=None,
    )
