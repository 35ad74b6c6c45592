"""The cost of any plan, straight from the definition."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from locnb._core import checks, results, scenarios
from locnb._core.clock import Clock
from locnb._core.types import Array
from locnb.p_median._optima import Optima
from locnb.p_median._problem import Problem
from locnb.p_median._sites import nearest_of


@dataclass(frozen=True, kw_only=True)
class Evaluation(results.Evaluation):
    """What `evaluate` says of a plan. Its `objective` is the expected cost.

    Attributes:
        costs: the plan's cost in each scenario.
        regrets: its relative regret in each; empty if the optima were neither given nor
            needed.
        assignment: the position of each customer's site.
    """

    costs: tuple[float, ...]
    regrets: tuple[float, ...]
    assignment: tuple[int, ...]


def evaluate(
    problem: Problem, plan: results.Plan, *, optima: Array | None = None
) -> Evaluation:
    """Find a plan's expected cost, and the rules that it breaks.

    Args:
        plan: the open sites, by position. Without an assignment, each customer goes to
            the nearest.
        optima: each scenario's optimum, such as `result.optima`. Without them, a
            problem with `max_regret` has its scenarios solved again.

    Returns:
        The evaluation. A plan that uses a pair of infinite cost costs `inf` in every
        scenario.

    Raises:
        InputError: if the plan or `optima` does not fit the problem, or a cost is too
            large to add up.

    Examples:
        The middle of three towns serves them all, in two equally likely years.

        >>> from locnb import Plan, p_median
        >>> road = [[0, 4, 10], [4, 0, 6], [10, 6, 0]]
        >>> problem = p_median.Problem(road, demand=[[5, 1, 1], [1, 1, 5]], p=1)
        >>> found = p_median.evaluate(problem, Plan([1]))
        >>> found.objective, found.costs
        (30.0, (26.0, 34.0))
        >>> p_median.evaluate(problem, Plan([0, 2])).violations
        ('2 sites are open, but p is 1.',)
    """
    sites, served = checks.plan(
        plan, len(problem.cost), problem.cost.shape[1], needs_assignment=False
    )
    values = None
    if optima is not None:
        values = scenarios.given_optima(
            optima, len(problem.demand), problem.scenario_labels
        )
    elif problem.max_regret is not None:
        known = Optima(problem, Clock(None), None)
        values = known.values if known.find(1) else None
    return assess(problem, sites, served, values)


@np.errstate(over="ignore")
def assess(
    problem: Problem,
    sites: np.ndarray,
    served: np.ndarray | None,
    optima: np.ndarray | None,
) -> Evaluation:
    """`evaluate` for arguments that are already checked."""
    if served is None:
        served = nearest_of(problem.cost, sites)
    violations = []
    if len(sites) != problem.p:
        violations.append(f"{len(sites)} sites are open, but p is {problem.p}.")
    labels, customers = problem.labels, problem.customer_labels
    for site in sorted(set(problem.fixed_open).difference(sites.tolist())):
        violations.append(f"Site {checks.name_of(labels, site)} must be open.")
    violations += checks.served_by_closed(sites, served, customers, labels)
    distance = problem.cost[np.arange(len(served)), served]
    stranded = np.flatnonzero(distance == math.inf).tolist()
    violations += [
        f"Customer {checks.name_of(customers, i)} is sent to "
        f"{checks.name_of(labels, served[i])}, but that pair cannot be used."
        for i in stranded
    ]
    if stranded:
        costs, objective = np.full(len(problem.demand), math.inf), math.inf
    else:
        costs = np.einsum("si,i->s", problem.demand, distance)
        if costs.max() == math.inf:
            raise overflow("cost")
        objective = float((problem.probabilities * costs).sum())
    regrets = np.empty(0) if optima is None else scenarios.regret(costs, optima)
    if not stranded:
        violations += scenarios.regret_violations(
            regrets, problem.max_regret, problem.scenario_labels
        )
    return Evaluation(
        objective=objective,
        violations=tuple(violations),
        costs=tuple(costs.tolist()),
        regrets=tuple(regrets.tolist()),
        assignment=tuple(served.tolist()),
    )


def overflow(what: str) -> checks.InputError:
    """The error for a cost or a regret that overflows."""
    return checks.InputError(
        f"The plan's {what} is too large for floating point. Use smaller numbers in "
        "cost and demand, and inf for a pair that cannot be used."
    )
