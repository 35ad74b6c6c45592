"""Why a problem has no plan, in its own terms."""

from __future__ import annotations

import numpy as np

from locnb._checks import name_of
from locnb.freight_center._problem import SLACK, Problem


def plain_cause(problem: Problem) -> str | None:
    """A cause that needs no search."""
    allowed = problem.uncovered <= problem.allowance * SLACK
    for i in np.flatnonzero(~allowed.any(axis=1)).tolist():
        return (
            f"No centre can cover shipper {name_of(problem.customer_labels, i)}: the nearest is "
            f"{problem.distance[i].min():g} away, beyond both coverage = {problem.coverage:g} and "
            f"allowance = {problem.allowance:g}."
        )
    if problem.overflow_cost is not None:
        return None
    totals, room = problem.demand.sum(axis=1), np.sort(problem.capacity)[-problem.p :].sum()
    if totals.max() > room * SLACK:
        return (
            f"Scenario {name_of(problem.scenario_labels, int(totals.argmax()))} has a demand of "
            f"{totals.max():g}, but p = {problem.p} centres have a capacity of at most {room:g}."
        )
    largest = np.where(allowed, problem.capacity, 0).max(axis=1)
    for s, i in np.argwhere(problem.demand > largest * SLACK).tolist():
        return (
            f"Shipper {name_of(problem.customer_labels, i)} has a demand of {problem.demand[s, i]:g} in "
            f"scenario {name_of(problem.scenario_labels, s)}, but no centre that can serve it has a "
            f"capacity above {largest[i]:g}."
        )
    return None


def coverage_alone(problem: Problem) -> Problem:
    """The problem without capacities or costs."""
    return Problem(
        problem.distance,
        demand=np.zeros(len(problem.distance)),
        p=problem.p,
        fixed_cost=0,
        capacity=0,
        coverage=problem.coverage,
        allowance=problem.allowance,
    )


def searched_cause(problem: Problem, can_cover: bool) -> str:
    if not can_cover:
        return (
            f"Each shipper can be covered, but no p = {problem.p} centres cover them all within "
            f"coverage = {problem.coverage:g} and allowance = {problem.allowance:g}."
        )
    totals, room = problem.demand.sum(axis=1), np.sort(problem.capacity)[-problem.p :].sum()
    within = " within coverage" * (problem.coverage is not None)
    return (
        f"The shippers cannot be divided{within} among p = {problem.p} centres so that capacity holds in "
        f"every scenario, although the largest demand, {totals.max():g}, is within their total capacity of "
        f"{room:g}."
    )
