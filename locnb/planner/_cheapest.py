"""The plan of least cost for any case: a quick plan, then the solver that suits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from locnb import freight_center
from locnb._core.checks import InputError
from locnb._core.clock import Clock
from locnb.planner import _models
from locnb.planner._case import INFEASIBLE, Case, Found
from locnb.planner._layout import Layout
from locnb.planner._local_search import quick_sites
from locnb.planner._packing import least_count, packed
from locnb.planner._uncapacitated import uncapacitated


def as_freight(
    case: Case, overflow_cost: float | None = None
) -> freight_center.Problem | None:
    """The case as a freight centre problem; None if that solver cannot take it.

    The scenarios of load only constrain, so they get a probability of 0, and the
    expected demand bears the cost.
    """
    if case.split or case.no_site.min() < np.inf:
        return None
    loads, probabilities = case.loads, None
    if len(loads) > 1:
        loads = np.vstack([case.demand, loads])
        probabilities = np.eye(1, len(loads))[0]
    try:
        return freight_center.Problem(
            case.matrix,
            demand=loads,
            probabilities=probabilities,
            p=case.most,
            fixed_cost=case.fixed_cost,
            capacity=case.capacity,
            unit_cost=case.unit_cost,
            fixed_open=case.fixed_open,
            overflow_cost=overflow_cost,
        )
    except InputError:
        return None


def _with_least_count(case: Case) -> Case:
    """The case with `fewest` raised to what the demand needs, to tighten bounds."""
    return replace(case, fewest=max(case.fewest, least_count(case)))


def first_plan(case: Case, clock: Clock) -> Found:
    """A good plan at once, even if time is up. It may find none where there is one."""
    tightened = _with_least_count(case)
    if tightened.fewest > case.most:
        return INFEASIBLE
    sites = quick_sites(tightened, clock.part(0.5))
    if case.has_capacity:
        return packed(case, sites, clock)
    return case.evaluate(case.opening(sites))


def _by_freight(case: Case, clock: Clock) -> Found | None:
    """The freight centre solver's answer; None if it does not suit the case."""
    # Where only fixed costs count, HiGHS's cuts close the gap and knapsacks do not.
    is_cover = not case.unit_cost and case.fixed_cost.any()
    if is_cover or (problem := as_freight(case)) is None:
        return None
    result = freight_center.solve(problem, time_limit=clock.remaining)
    layout = Layout.of(result.plan) if result.plan else None
    return case.evaluate(layout, max(result.bound, 0))


def _reassigned(case: Case, layout: Layout, clock: Clock) -> Found:
    """The best plan on this one's sites. Its bound says nothing about other sites."""
    sites = np.array(layout.open)
    given = replace(case.among(sites), fixed_open=tuple(range(len(sites))))
    found = _by_freight(given, clock) or _models.allocate(given, Found(), clock)[0]
    return case.evaluate(found.renumbered(sites).layout)


def _capacitated(case: Case, best: Found, clock: Clock) -> Found:
    """Improve on `best` by the freight centre solver, or else by the MILP model."""
    if found := _by_freight(case, clock):
        return best | found
    has_choice = len(case.fixed_open) < len(case.capacity)
    if best.layout and has_choice and case.unit_cost:
        best |= _reassigned(case, best.layout, clock.part(0.3))
    best, last = _models.allocate(case, best, clock.part(0.9))
    if case.split and has_choice and last:
        # A linear program's shares are exact, and few customers are split in them.
        exact = _reassigned(case, last, clock)
        if exact.value <= best.value * (1 + 1e-9):
            return exact | Found(bound=best.bound)
    return best


def cheapest(case: Case, clock: Clock) -> Found:
    """The plan of least cost that there is time to find, and a bound.

    The capacities are relaxed first: that gives a bound, and the plan may fit anyway.
    """
    if not case.has_capacity:
        return uncapacitated(case, clock)
    tightened = _with_least_count(case)
    has_no_place = ~_models.usable(case).any(axis=1) & (case.no_site == np.inf)
    if tightened.fewest > case.most or has_no_place.any():
        return INFEASIBLE
    relaxed = uncapacitated(tightened, clock.part(0.2))
    best = case.evaluate(relaxed.layout, relaxed.bound)
    if relaxed.layout and not best.proved:
        best |= packed(case, np.array(relaxed.layout.open), clock.part(0.1))
    return best if best.proved or clock.expired else _capacitated(case, best, clock)


def any_plan(case: Case, clock: Clock) -> Found:
    """Any plan that the case allows, or the proof that there is none."""
    return cheapest(case.with_free_travel(0), clock)
