"""The cheapest plan when capacity is no object, by way of the p-median solver."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from locnb import p_median
from locnb._core.clock import Clock
from locnb.distances import Coordinates
from locnb.p_median._problem import MOST_COSTS
from locnb.planner import _models
from locnb.planner._case import IMPOSSIBLE, Case, Found, lifted
from locnb.planner._local_search import good_sites
from locnb.planner._prices import Prices


def as_p_median(case: Case, **demand: Any) -> p_median.Problem:
    """The case with exactly `most` sites, and without its fixed costs."""
    if isinstance(case.distance, Coordinates):
        costs = case.distance * case.unit_cost
        fixed = costs.columns[list(case.fixed_open)].tolist()
        return p_median.Problem(costs, p=case.most, fixed_open=fixed, **demand)
    return p_median.Problem(
        case.prices(), p=case.most, fixed_open=case.fixed_open, **demand
    )


def _exactly(case: Case, count: int, clock: Clock) -> Found:
    """The cheapest plan of `count` sites, and a bound on those, as a p-median.

    Fixed costs become one more customer for each site j. It is free at j, and costs
    F - f[j] elsewhere, where F is the largest fixed cost. Those customers pay the sum
    of F - f[j] over the shut sites, which is a constant plus the open sites' f.
    """
    fixed = case.fixed_cost
    if count > len(fixed):
        return IMPOSSIBLE
    rebate = fixed.max() - fixed
    extra, plain = np.flatnonzero(rebate), replace(case, most=count)
    if len(extra):
        if case.size + len(extra) * len(fixed) > MOST_COSTS or clock.expired:
            return Found()
        is_own = extra[:, None] == np.arange(len(fixed))
        costs = np.vstack([case.prices(), np.where(is_own, 0, rebate[extra, None])])
        plain = replace(
            plain,
            distance=costs,
            demand=np.append(case.demand, np.ones(len(extra))),
            no_site=np.full(len(costs), np.inf),
            unit_cost=1.0,
        )
    if not plain.affords(clock, solver=True):
        return Found()
    problem = as_p_median(plain, demand=plain.demand)
    result = p_median.solve(problem, time_limit=clock.remaining)
    # Where the constant dwarfs the costs, the solver's own rounding shows.
    slack = 2e-9 * rebate.sum()
    bound = max(result.bound - rebate.sum() + count * fixed.max() - slack, 0)
    found = case.found(case.opening(result.plan.open) if result.plan else None)
    return found._replace(bound=min(bound, found.value))


def _searched(case: Case, clock: Clock) -> Found:
    """A local search's plan, and the bound that each customer's nearest site gives."""
    layout = case.opening(good_sites(case, clock))
    if isinstance(case.distance, Coordinates):
        return case.found(layout)
    nearest = np.minimum(case.distance.min(axis=1), case.no_site)
    if nearest.max() == np.inf:
        return IMPOSSIBLE
    fixed = np.sort(case.fixed_cost)[: case.fewest].sum()
    return case.found(layout, case.unit_cost * float(case.demand @ nearest) + fixed)


def _any_count(case: Case, best: Found, clock: Clock) -> Found:
    """Solve for each number of sites that a bound does not rule out, best first."""
    assert best.layout is not None
    counts = range(max(case.fewest, len(case.fixed_open)), case.most + 1)
    prices = Prices(case, best.layout.open, best.value)
    hint = tuple(prices.tune(counts, best.value, clock.part(0.5)).tolist())
    if prices.bounds(counts).min() < best.value * (1 - 1e-7) and case.affords(clock):
        best |= _searched(replace(case, hint=hint), clock.part(0.3))
    bounds = np.maximum(prices.bounds(counts), best.bound)
    is_waiting, tuned = np.ones(len(counts), bool), None
    while not clock.expired:
        is_waiting &= bounds < best.value * (1 - 1e-8)
        if not is_waiting.any():
            break
        at = np.where(is_waiting, bounds, np.inf).argmin()
        if tuned is None or not is_waiting[tuned]:
            prices.tune(counts[at : at + 1], best.value, clock.part(0.2))
            bounds, tuned = np.maximum(bounds, prices.bounds(counts)), at
            continue
        is_waiting[tuned], count = False, counts[tuned]
        sites = prices.hopeful(count, best.value)
        found, stage = IMPOSSIBLE, clock.part(0.5 if is_waiting.any() else 1)
        if len(sites) >= count:
            found = lifted(_exactly(case.among(sites), count, stage), sites)
        bounds[tuned] = max(bounds[tuned], min(found.bound, best.value))
        best |= found._replace(bound=0.0)
    return best | Found(bound=min(float(bounds.min()), best.value))


def uncapacitated(case: Case, clock: Clock) -> Found:
    count = len(case.capacity)
    case = replace(case, capacity=np.full(count, np.inf))
    if max(case.fewest, len(case.fixed_open)) > case.most:
        return IMPOSSIBLE
    if len(case.fixed_open) == case.most:
        found = case.found(case.opening(case.fixed_open))
        return found._replace(bound=found.value)
    if not case.fixed_cost.any() and case.most == count:
        found = case.found(case.opening(np.arange(count)))
        return found._replace(bound=found.value)
    if not case.fixed_cost.any() and case.affords(clock, solver=True):
        found = _exactly(case, case.most, clock)
        is_over = found.proved or (found.layout and clock.expired)
        return found if is_over else found | _searched(case, clock)
    best = _searched(case, clock.part(0.4))
    if best.proved or isinstance(case.distance, Coordinates):
        return best
    if not case.unit_cost:
        return best | _models.cover(case, best, clock)
    if best.layout is None:
        reach = _exactly(case.counting(0), case.most, clock.part(0.7))
        if reach.layout is None:
            return reach
        hinted = replace(case, hint=reach.layout.open)
        best |= case.found(reach.layout) | _searched(hinted, clock.part(0.3))
    return _any_count(case, best, clock) if case.affords(clock) else best
