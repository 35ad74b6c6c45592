"""The cost of any plan, straight from the definition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from locnb import _checks, result
from locnb._checks import name_of
from locnb.freight_center._problem import SLACK, Problem


@dataclass(frozen=True, kw_only=True)
class Evaluation(result.Evaluation):
    """The objective is `mean` + κ × `deviation`. `costs` and `overflow` (in units) go by scenario."""

    mean: float
    deviation: float
    costs: tuple[float, ...]
    overflow: tuple[float, ...]


def evaluate(problem: Problem, plan: result.Plan) -> Evaluation:
    """A plan's objective, and the rules that it breaks."""
    (shippers, count), labels = problem.distance.shape, problem.labels
    opened, served = _checks.plan(plan, shippers, count)
    centres, each = np.unique(served), np.arange(shippers)
    loads = np.column_stack([problem.demand[:, served == j].sum(axis=1) for j in centres])
    over = np.where(loads > problem.capacity[centres] * SLACK, loads - problem.capacity[centres], 0.0)
    costs = problem.unit_cost * (problem.demand * problem.distance[each, served]).sum(axis=1)
    costs += problem.fixed_cost[centres].sum() + (problem.overflow_cost or 0) * over.sum(axis=1)
    mean = float((problem.probabilities * costs).sum())
    deviation = float((problem.probabilities * np.maximum(costs - mean, 0)).sum())

    violations = _checks.served_by_closed(opened, served, problem.customer_labels, labels)
    violations += [
        f"Centre {name_of(labels, j)} is open but serves nobody." for j in opened if j not in centres
    ]
    violations += [f"{len(centres)} centres are open, but p is {problem.p}."] * (len(centres) > problem.p)
    far = np.bincount(served, problem.uncovered[each, served], count)
    for at, j in enumerate(centres):
        if far[j] > problem.allowance * SLACK:
            violations.append(
                f"At centre {name_of(labels, j)} the distances above coverage sum to {far[j]:g}, "
                f"and the allowance is {problem.allowance:g}."
            )
        if problem.overflow_cost is None and over[:, at].any():
            violations.append(
                f"Centre {name_of(labels, j)} is over its capacity of {problem.capacity[j]:g} in "
                f"{np.count_nonzero(over[:, at])} of {len(loads)} scenarios, with up to "
                f"{loads[:, at].max():g}."
            )
    return Evaluation(
        objective=mean + problem.kappa * deviation,
        violations=tuple(violations),
        mean=mean,
        deviation=deviation,
        costs=tuple(costs.tolist()),
        overflow=tuple(over.sum(axis=1).tolist()),
    )
