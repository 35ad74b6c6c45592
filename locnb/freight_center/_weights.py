"""Weights on the scenarios, under which the objective has a linear lower bound.

Mean + κ × deviation is the largest of Σ wₛzₛ over the weights wₛ = qₛ(1 + κ(uₛ - E u)),
0 <= u <= 1 (Ruszczyński and Shapiro 2006). These are the weights that sum to 1 and
whose ratios wₛ/qₛ differ by at most κ. So any of them gives a bound, as does any
mixture of them. For κ > 1 some can be negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import sort_down
from locnb._core.compiling import borrowing
from locnb.freight_center._problem import Problem


class Weighing(NamedTuple):
    """Scenarios whose costs are known to lie in a range. The caller fills the range."""

    probability: np.ndarray
    kappa: float
    low: np.ndarray
    high: np.ndarray
    order: np.ndarray  # working space: the scenarios, from the highest `low`
    keys: np.ndarray  # and their `low`, in that order


def weighing(probability: np.ndarray, kappa: float) -> Weighing:
    low, high, keys = np.zeros((3, len(probability)))
    return Weighing(probability, kappa, low, high, np.arange(len(low)), keys)


@borrowing
def _around(
    q: np.ndarray, low: np.ndarray, high: np.ndarray, level: float
) -> tuple[float, float, float]:
    """The chances of being surely above `level` and surely not, and their mean cost."""
    above = below = total = 0.0
    for s in range(len(q)):
        if low[s] > level:
            above, total = above + q[s], total + q[s] * low[s]
        elif high[s] <= level:
            below, total = below + q[s], total + q[s] * high[s]
    return above, below, total / (above + below) if above else level


@borrowing
def weigh(costs: Weighing, weights: np.ndarray) -> None:
    """Fill `weights` with those that give the highest bound on these costs.

    A negative weight is charged the high cost, so a scenario that may lie on either
    side of the mean gets none. Where `low` equals `high` the bound is the objective.
    """
    q, kappa, low, high, order, keys = costs
    level = 0.0
    for s in range(len(q)):
        level += q[s] * low[s]
    above, below, _ = _around(q, low, low, level)
    has_negatives = kappa * above > 1
    if has_negatives:
        for _ in range(2):  # Newton's method, for the mean of the worst costs in range
            level = _around(q, low, high, level)[2]
        above, below, _ = _around(q, low, high, level)
    else:
        high = low
    if kappa * above > 1 or not has_negatives:
        least = (1 - kappa * above) / (above + below)
        for s in range(len(q)):
            ratio = least + kappa if low[s] > level else least * (high[s] <= level)
            weights[s] = q[s] * ratio
        return
    # All the weight goes to the dearest scenarios, as in a conditional value at risk.
    for at in range(len(q)):
        keys[at] = low[order[at]]
    sort_down(keys, order, len(q))
    left = 1.0
    for s in order:
        weights[s] = min(left, kappa * q[s])
        left -= weights[s]


def weights_for(problem: Problem, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The weights that give the highest bound on costs from `low` to `high`."""
    costs, weights = weighing(problem.probabilities.copy(), problem.kappa), 0 * low
    costs.low[:], costs.high[:] = low, high
    weigh(costs, weights)
    return weights
