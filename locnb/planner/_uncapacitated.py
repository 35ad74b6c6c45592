"""The cheapest plan when capacity is no object, by way of the p-median solver."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from locnb import p_median
from locnb._core.clock import Clock
from locnb._core.limits import MOST_PAIRS
from locnb.distances import Coordinates
from locnb.planner import _models
from locnb.planner._case import INFEASIBLE, Case, Found
from locnb.planner._lagrangian import Relaxation
from locnb.planner._local_search import good_sites


def as_p_median(
    case: Case,
    demand: np.ndarray,
    probabilities: np.ndarray | None = None,
    max_regret: float | None = None,
) -> p_median.Problem:
    """The case with exactly `most` sites, and without its fixed costs."""
    costs: np.ndarray | Coordinates
    if isinstance(case.distance, Coordinates):
        costs = case.distance * case.unit_cost
        fixed = costs.columns[list(case.fixed_open)].tolist()
    else:
        costs, fixed = case.cost_matrix(), list(case.fixed_open)
    return p_median.Problem(
        costs,
        demand=demand,
        probabilities=probabilities,
        p=case.most,
        fixed_open=fixed,
        max_regret=max_regret,
    )


def _exactly(case: Case, count: int, clock: Clock) -> Found:
    """The cheapest plan of `count` sites, and a bound on those, as a p-median.

    Fixed costs become one more customer for each site j. It is free at j, and costs
    F - f[j] elsewhere, where F is the largest fixed cost. Those customers pay the sum
    of F - f[j] over the shut sites, which is a constant plus the open sites' f.
    """
    fixed = case.fixed_cost
    rebate = fixed.max() - fixed
    extra, plain = np.flatnonzero(rebate), replace(case, most=count)
    if len(extra):
        if case.size + len(extra) * len(fixed) > MOST_PAIRS or clock.expired:
            return Found()
        is_own = extra[:, None] == np.arange(len(fixed))
        costs = np.vstack(
            [case.cost_matrix(), np.where(is_own, 0, rebate[extra, None])]
        )
        plain = replace(
            plain,
            distance=costs,
            demand=np.append(case.demand, np.ones(len(extra))),
            no_site=np.full(len(costs), np.inf),
            unit_cost=1.0,
        )
    if not plain.has_time(clock, solver=True):
        return Found()
    problem = as_p_median(plain, plain.demand)
    result = p_median.solve(problem, time_limit=clock.remaining)
    # Where the constant dwarfs the costs, the solver's own rounding shows.
    slack = 2e-9 * rebate.sum()
    bound = max(result.bound - rebate.sum() + count * fixed.max() - slack, 0)
    found = case.evaluate(case.opening(result.plan.open) if result.plan else None)
    return found._replace(bound=min(bound, found.value))


def _searched(case: Case, clock: Clock) -> Found:
    """A local search's plan, and the bound that each customer's nearest site gives."""
    layout = case.opening(good_sites(case, clock))
    if isinstance(case.distance, Coordinates):
        return case.evaluate(layout)
    nearest = np.minimum(case.distance.min(axis=1), case.no_site)
    if nearest.max() == np.inf:
        return INFEASIBLE
    fixed = np.sort(case.fixed_cost)[: case.fewest].sum()
    return case.evaluate(layout, case.unit_cost * float(case.demand @ nearest) + fixed)


def _any_count(case: Case, best: Found, clock: Clock) -> Found:
    """Solve for each number of sites that a bound does not rule out, best first."""
    assert best.layout is not None
    counts = range(max(case.fewest, len(case.fixed_open)), case.most + 1)
    relaxation = Relaxation(case, best.layout.open, best.value)
    hint = tuple(relaxation.ascend(counts, best.value, clock.part(0.5)).tolist())
    if relaxation.bounds(counts).min() < best.value * (1 - 1e-7) and case.has_time(
        clock
    ):
        best |= _searched(replace(case, hint=hint), clock.part(0.3))
    bounds = np.maximum(relaxation.bounds(counts), best.bound)
    is_left, ascended = np.ones(len(counts), bool), None
    while not clock.expired:
        is_left &= bounds < best.value * (1 - 1e-8)
        if not is_left.any():
            break
        at = np.where(is_left, bounds, np.inf).argmin()
        if ascended is None or not is_left[ascended]:
            relaxation.ascend(counts[at : at + 1], best.value, clock.part(0.2))
            bounds, ascended = np.maximum(bounds, relaxation.bounds(counts)), at
            continue
        is_left[ascended], count = False, counts[ascended]
        sites = relaxation.possible_sites(count, best.value)
        found, stage = INFEASIBLE, clock.part(0.5 if is_left.any() else 1)
        if len(sites) >= count:
            found = _exactly(case.among(sites), count, stage).renumbered(sites)
        bounds[ascended] = max(bounds[ascended], min(found.bound, best.value))
        best |= found._replace(bound=0.0)
    return best | Found(bound=min(float(bounds.min()), best.value))


def uncapacitated(case: Case, clock: Clock) -> Found:
    """The cheapest plan with the capacities ignored, and a bound."""
    count = len(case.capacity)
    case = replace(case, capacity=np.full(count, np.inf))
    if len(case.fixed_open) == case.most:
        found = case.evaluate(case.opening(case.fixed_open))
        return found._replace(bound=found.value)
    if not case.fixed_cost.any() and case.most == count:
        found = case.evaluate(case.opening(np.arange(count)))
        return found._replace(bound=found.value)
    if not case.fixed_cost.any() and case.has_time(clock, solver=True):
        found = _exactly(case, case.most, clock)
        is_over = found.proved or (found.layout and clock.expired)
        return found if is_over else found | _searched(case, clock)
    best = _searched(case, clock.part(0.4))
    if best.proved or isinstance(case.distance, Coordinates):
        return best
    if not case.unit_cost:
        return best | _models.cover(case, best, clock)
    if best.layout is None:
        reach = _exactly(case.with_free_travel(0), case.most, clock.part(0.7))
        if reach.layout is None:
            return reach
        hinted = replace(case, hint=reach.layout.open)
        best |= case.evaluate(reach.layout) | _searched(hinted, clock.part(0.3))
    return _any_count(case, best, clock) if case.has_time(clock) else best
