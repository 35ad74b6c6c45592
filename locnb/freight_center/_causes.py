"""Why a problem has no plan, in its own terms."""

from __future__ import annotations

import numpy as np

from locnb._core.checks import listed, name_of
from locnb.freight_center._problem import SLACK, Problem, usable


def plain_cause(problem: Problem) -> str | None:
    """A cause that needs no search."""
    allowed = usable(problem)
    nearest = np.where(np.isinf(problem.fixed_cost), np.inf, problem.distance).min(
        axis=1
    )
    if np.isinf(nearest).any():
        cut_off = listed(problem.customer_labels, np.flatnonzero(np.isinf(nearest)))
        return f"No centre can be reached from shipper {cut_off}."
    for i in np.flatnonzero(~allowed.any(axis=1)).tolist():
        return (
            f"No centre can cover shipper {name_of(problem.customer_labels, i)}: the "
            f"nearest is {nearest[i]:g} away, beyond both coverage = "
            f"{problem.coverage:g} and allowance = {problem.allowance:g}."
        )
    if problem.overflow_cost is not None:
        return None
    totals, room = (
        problem.demand.sum(axis=1),
        np.sort(problem.capacity)[-problem.p :].sum(),
    )
    if totals.max() > room * SLACK:
        return (
            f"Scenario {name_of(problem.scenario_labels, int(totals.argmax()))} has a "
            f"demand of {totals.max():g}, but p = {problem.p} centres have a capacity "
            f"of at most {room:g}."
        )
    largest = np.where(allowed, problem.capacity, 0).max(axis=1)
    for s, i in np.argwhere(problem.demand > largest * SLACK).tolist():
        return (
            f"Shipper {name_of(problem.customer_labels, i)} has a demand of "
            f"{problem.demand[s, i]:g} in scenario "
            f"{name_of(problem.scenario_labels, s)}, but no centre that can serve it "
            f"has a capacity above {largest[i]:g}."
        )
    return None


def reach_alone(problem: Problem) -> Problem:
    """The problem of leaving the fewest shippers out of reach."""
    demand = np.ones(len(problem.distance))
    return Problem(
        ~usable(problem),
        demand=demand,
        p=problem.p,
        fixed_cost=0,
        capacity=np.inf,
        fixed_open=problem.fixed_open,
    )


def out_of_reach(problem: Problem, served: np.ndarray) -> str:
    """The cause, given the best plan of `reach_alone`."""
    left = np.flatnonzero(~usable(problem)[np.arange(len(served)), served])
    return (
        f"{searched_cause(problem, False)} The best choice found leaves out shipper "
        f"{listed(problem.customer_labels, left)}."
    )


def coverage_alone(problem: Problem) -> Problem:
    """The problem without capacities or costs. A subclass keeps its `uncovered`."""
    return type(problem)(
        problem.distance,
        demand=np.zeros(len(problem.distance)),
        p=problem.p,
        fixed_cost=np.where(np.isinf(problem.fixed_cost), np.inf, 0),
        capacity=0,
        coverage=problem.coverage,
        allowance=problem.allowance,
        fixed_open=problem.fixed_open,
    )


def searched_cause(problem: Problem, can_cover: bool) -> str:
    """The cause that a search has shown: capacity if `can_cover`, or else distance."""
    if not can_cover and problem.coverage is None:
        return (
            f"Each shipper has a road, but no p = {problem.p} centres reach them all."
        )
    if not can_cover:
        return (
            f"Each shipper can be covered, but no p = {problem.p} centres cover them "
            f"all within coverage = {problem.coverage:g} and allowance = "
            f"{problem.allowance:g}."
        )
    totals, room = (
        problem.demand.sum(axis=1),
        np.sort(problem.capacity)[-problem.p :].sum(),
    )
    within = " within coverage" * (problem.coverage is not None)
    return (
        f"The shippers cannot be divided{within} among p = {problem.p} centres so "
        "that capacity holds in every scenario, although the largest demand, "
        f"{totals.max():g}, is within their total capacity of {room:g}."
    )
