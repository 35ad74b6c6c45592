"""The cost of any plan, straight from the definition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from locnb import _hubs, result
from locnb.hub_median._problem import SLACK, Problem


@dataclass(frozen=True, kw_only=True)
class Evaluation(result.Evaluation):
    """The objective is `transport` + the tax on `emissions`, which are the worst case's."""

    transport: float
    nominal_emissions: float
    emissions: float


def evaluate(problem: Problem, plan: result.Plan) -> Evaluation:
    """A plan's cost and emissions, and the rules that it breaks."""
    n, carbon = len(problem.cost), problem.carbon
    hub, violations = _hubs.allocation(plan, n, problem.p, problem.labels)

    def total(link: np.ndarray, first: float, middle: float, last: float) -> float:
        node = np.arange(n)
        route = first * link[node, hub][:, None] + middle * link[hub][:, hub] + last * link[hub, node]
        return float((problem.flows * route).sum())

    transport = total(problem.cost, problem.collection, problem.alpha, problem.distribution)
    nominal = worst = tax = 0.0
    if carbon is not None:
        between = np.zeros((n, n))
        np.add.at(between, (hub[:, None], hub), problem.flows)
        # Each hub's budget goes to the links into it that would add the most.
        harm = -np.sort(-carbon.discount * carbon.deviation * between, axis=0)
        shares = np.clip(carbon.budget - np.arange(n)[:, None], 0, 1)
        nominal = total(carbon.emissions, 1, carbon.discount, 1)
        worst = nominal + float((carbon.theta + carbon.sigma) * problem.flows.sum() + (harm * shares).sum())
        tax = carbon.tax * worst
        if carbon.cap is not None and worst > carbon.cap * SLACK:
            violations += (f"The worst case emits {worst:.8g}, and the cap is {carbon.cap:.8g}.",)
    return Evaluation(
        objective=transport + tax,
        violations=violations,
        transport=transport,
        nominal_emissions=nominal,
        emissions=worst,
    )
