"""How exactly demand must fit capacity. The search and `evaluate` share this rule."""

import math

import numpy as np

from locnb.network_design._problem import Problem, can_open


def negligible(problem: Problem) -> np.ndarray:
    """By scenario, an amount that is rounding: tiny beside even the smallest demand."""
    demand = problem.demand
    smallest = demand.min(axis=1, where=demand > 0, initial=math.inf)
    return np.minimum(1e-10 * demand.mean(axis=1), 1e-8 * smallest)


def falls_short(
    room: np.ndarray, demand: np.ndarray, forgiven: np.ndarray
) -> np.ndarray:
    """Whether sums of capacity are under sums of demand by more than rounding."""
    return demand * (1 - 1e-14) > room + forgiven


def capacities(problem: Problem) -> np.ndarray:
    """Scenarios × nodes: 0 at sites that cannot open, and inf if there is no limit.

    Capacity set to total demand / r, as in (14), can fall short in its last digits, and
    beside a giant demand that is not negligible. Such capacities are rounded up.
    """
    totals = problem.demand.sum(axis=1)
    capacity = np.where(
        problem.capacity > totals[:, None] * (1 + 1e-12), math.inf, problem.capacity
    )
    capacity[:, ~can_open(problem)] = 0
    rounding, allowed = 2.0**-50 * totals, negligible(problem)  # by scenario
    wide = np.flatnonzero(4 * rounding > allowed)
    largest = np.sort(capacity[wide], axis=1)[:, -problem.r :]
    close = abs(totals[wide] - largest.sum(axis=1)) <= 4 * rounding[wide]
    for s, room in zip(wide[close], largest[close]):
        if allowed[s] < math.fsum([*problem.demand[s], *-room]) <= rounding[s]:
            capacity[s] *= 1 + 2.0**-49
    return capacity
