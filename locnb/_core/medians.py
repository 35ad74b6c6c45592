"""A quick plan and a quick bound for a p-median problem.

`costs` is customers × sites. `opening` is what each site adds when it is chosen, and
may be negative.
"""

from __future__ import annotations

import numpy as np


def greedy(
    costs: np.ndarray,
    p: int,
    opening: np.ndarray | float = 0.0,
    stop: np.ndarray | None = None,
) -> np.ndarray:
    """Greedy adding (Kuehn and Hamburger, 1963): `p` sites, in the order chosen.

    Each is the best to add to those before it, and the first in a tie. After `stop`,
    the rest are taken from one ranking.
    """
    sites, nearest = np.empty(0, np.int64), np.full(len(costs), np.inf)
    while len(sites) < p:
        totals = np.minimum(costs, nearest[:, None]).sum(axis=0) + opening
        totals[sites] = np.inf
        if stop is not None and stop[0]:
            return np.append(sites, totals.argsort(kind="stable")[: p - len(sites)])
        sites = np.append(sites, totals.argmin())
        nearest = np.minimum(nearest, costs[:, sites[-1]])
    return sites


def bound(
    costs: np.ndarray,
    p: int,
    target: float,
    stop: np.ndarray,
    opening: np.ndarray | float = 0.0,
) -> tuple[float, np.ndarray]:
    """A Lagrangian bound (Cornuéjols, Fisher and Nemhauser, 1977), with multipliers.

    The rule that each customer is served exactly once is relaxed. Any multipliers give
    a valid bound; subgradient steps move them towards a bound of `target`.
    """
    multiplier = best_multiplier = costs.min(axis=1)
    best, step_size, stalled = -np.inf, 1.0, 0
    for _ in range(min(400, 6 * len(costs))):
        reduced = np.minimum(costs - multiplier[:, None], 0)
        totals = reduced.sum(axis=0) + opening
        sites = np.argsort(totals, kind="stable")[:p]
        value = multiplier.sum() + totals[sites].sum()
        subgradient = 1 - (reduced[:, sites] < 0).sum(axis=1)
        stalled += 1
        if value > best:
            best, best_multiplier, stalled = value, multiplier, 0
        elif stalled == 12:
            step_size, stalled = step_size / 2, 0
        if stop[0] or value >= target or not subgradient.any():
            break
        length = step_size * (target - value) / (subgradient**2).sum()
        multiplier = multiplier + length * subgradient
    return float(best), best_multiplier
