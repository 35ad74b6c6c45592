"""The cost of any plan, straight from the definition."""

import math
from dataclasses import dataclass

import numpy as np

from locnb._core import hub_rules, results
from locnb.hub_median._problem import SLACK, Problem


@dataclass(frozen=True, kw_only=True)
class Evaluation(results.Evaluation):
    """What `evaluate` says of a plan. Its `objective` is `transport` + the tax.

    Attributes:
        transport: the cost of all routes.
        nominal_emissions: what they emit if nothing deviates; 0 without `carbon`.
        emissions: what they emit in the worst case, which is taxed and capped.
    """

    transport: float
    nominal_emissions: float
    emissions: float


@np.errstate(invalid="ignore")
def _times(a: np.ndarray | float, b: np.ndarray | float) -> np.ndarray:
    """a × b, where zero times a number that has overflowed is still zero."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


@np.errstate(over="ignore")
def evaluate(problem: Problem, plan: results.Plan) -> Evaluation:
    """Find a plan's cost and emissions, and the rules that it breaks.

    Args:
        plan: the hubs, and each node's hub, by position.

    Returns:
        The evaluation. Its objective is `inf` if the plan uses a pair that is `inf`.

    Raises:
        InputError: if the plan does not fit the problem's nodes, or its objective is
            too large for a float.

    Examples:
        Two towns 5 km apart share one hub. The trip each way costs 5, and the second
        town's flow to itself goes there and back.

        >>> from locnb import Plan, hub_median
        >>> problem = hub_median.Problem([[0, 5], [5, 0]], p=1, alpha=0.5)
        >>> hub_median.evaluate(problem, Plan.from_assignment([0, 0])).transport
        20.0
        >>> hub_median.evaluate(problem, Plan.from_assignment([0, 1])).violations
        ('2 hubs are open, but p is 1.',)
    """
    n, carbon = len(problem.cost), problem.carbon
    hub, violations = hub_rules.allocation(plan, n, problem.p, problem.labels)
    missing = hub_rules.missing(problem.cost, "cost", hub, problem.labels)

    def total(link: np.ndarray, first: float, middle: float, last: float) -> float:
        node = np.arange(n)
        legs = link[node, hub][:, None], link[hub][:, hub], link[hub, node]
        if missing and any(np.isinf(leg).any() for leg in legs):
            return math.inf
        route = first * legs[0] + middle * legs[1] + last * legs[2]
        return float(_times(problem.flows, route).sum())

    transport = total(
        problem.cost, problem.collection, problem.alpha, problem.distribution
    )
    nominal = worst = tax = 0.0
    if carbon is not None:
        missing += hub_rules.missing(carbon.emissions, "emissions", hub, problem.labels)
        between = np.bincount(
            (n * hub[:, None] + hub).ravel(), problem.flows.ravel(), n * n
        ).reshape(n, n)
        # Each hub's budget goes to the links into it that would add the most.
        excess = -np.sort(-_times(between, carbon.discount * carbon.deviation), axis=0)
        shares = np.clip(carbon.budget - np.arange(n)[:, None], 0, 1)
        nominal = total(carbon.emissions, 1, carbon.discount, 1)
        on_spokes = _times(carbon.theta + carbon.sigma, problem.flows.sum())
        worst = nominal + float(on_spokes + _times(excess, shares).sum())
        tax = carbon.tax * worst if carbon.tax else 0.0
        if carbon.cap is not None and worst > carbon.cap * SLACK:
            violations += (
                f"The worst case emits {worst:.8g}, and the cap is {carbon.cap:.8g}.",
            )
    if not (missing or math.isfinite(transport + tax)):
        raise hub_rules.overflow("cost, emissions or flows")
    return Evaluation(
        objective=math.inf if missing else transport + tax,
        violations=violations + missing,
        transport=transport,
        nominal_emissions=nominal,
        emissions=worst,
    )
