"""Scenarios merged into groups, each at its mean demand.

The MILP is convex in demand, so by Jensen's inequality merging relaxes it. A few groups often suffice.
"""

from __future__ import annotations

import numpy as np

from locnb import _checks
from locnb.freight_center._problem import SLACK, Problem


def merged(problem: Problem, groups: np.ndarray) -> Problem:
    member = groups == np.arange(groups.max() + 1)[:, None]
    q = member @ problem.probabilities
    weights = np.where(q[:, None] > 0, member * problem.probabilities, member)  # capacity binds even at q = 0
    demand = weights @ problem.demand / weights.sum(axis=1, keepdims=True)
    return _checks.replaced(problem, demand=demand, probabilities=q)


def split(groups: np.ndarray, problem: Problem, costs: np.ndarray, served: np.ndarray | None) -> np.ndarray:
    """Finer groups, on which the MILP sees a plan's deviation and its overloads."""
    marks = [groups, (costs > problem.probabilities @ costs) & (problem.kappa > 0)]
    for j in () if served is None else np.unique(served):
        load = problem.demand[:, served == j].sum(axis=1)
        over = load > problem.capacity[j] * SLACK
        marks.append(over & (load == load.max()) if problem.overflow_cost is None else over)
    return np.unique(np.transpose(marks), axis=0, return_inverse=True)[1].ravel()
