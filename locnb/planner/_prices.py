"""A Lagrangian bound for sites with fixed costs and no capacities.

Each customer pays a price in place of being served exactly once (Cornuéjols, Fisher and
Nemhauser, 1977). Any prices give a valid bound for every number of sites at once.
"""

from __future__ import annotations

import numpy as np

from locnb._core.clock import Clock
from locnb.planner._case import Case

_ALL_PAIRS = (
    20_000  # past this, a price stays below the cost at a good plan's third site
)
_STEPS, _PATIENCE, _LEAST_PACE = 1500, 15, 1e-3


class Prices:
    """The prices, and the pairs that could cost less than one.

    Attributes:
        free: the sites that need not be open.
    """

    def __init__(self, case: Case, sites: tuple[int, ...], cost: float) -> None:
        """Start from the sites of a good plan, and its cost."""
        costs = case.prices(case.demand)
        ranked = np.sort(costs[:, list(sites)], axis=1)
        self._low, self._high = costs.min(axis=1), np.full(len(costs), cost)
        if case.size > _ALL_PAIRS and len(sites) > 2:
            self._high = np.minimum(ranked[:, 2], cost)
        self._customer, self._site = np.nonzero(costs < self._high[:, None])
        self._cost = costs[self._customer, self._site]
        self._price = ranked[:, 0]
        # A step moves each price in proportion to what is at stake for its customer.
        self._scale = case.demand / (case.demand.mean() or 1)
        self._opening, self._fixed = case.fixed_cost, list(case.fixed_open)
        self.free = np.delete(np.arange(len(case.capacity)), self._fixed)

    def _relaxed(self, price: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What each site adds, the bound for 0, 1, 2, ... free sites, live pairs."""
        reduced = self._cost - price[self._customer]
        live = np.flatnonzero(reduced < 0)
        count = len(self._opening)
        adds = self._opening + np.bincount(self._site[live], reduced[live], count)
        base = price.sum() * (1 - 1e-12) + adds[self._fixed].sum()
        return adds, base + np.append(0, np.sort(adds[self.free]).cumsum()), live

    def bounds(self, counts: range) -> np.ndarray:
        """A bound for each of these numbers of sites."""
        return self._relaxed(self._price)[1][np.array(counts) - len(self._fixed)]

    def _chosen(self, adds: np.ndarray, count: int) -> np.ndarray:
        order = self.free[adds[self.free].argsort(kind="stable")]
        return np.append(self._fixed, order[: count - len(self._fixed)]).astype(int)

    def tune(self, counts: range, target: float, clock: Clock) -> np.ndarray:
        """Raise the least bound of these counts towards `target`, by subgradient steps.

        Returns the sites that the relaxation opens at the best prices.
        """
        price, heading = self._price, np.zeros(len(self._price))
        best, pace, stalled = -np.inf, 1.0, 0
        at = np.array(counts) - len(self._fixed)
        for _ in range(min(_STEPS, 10 * len(price))):
            adds, bounds, live = self._relaxed(price)
            bound = bounds[at].min()
            sites = self._chosen(adds, counts[bounds[at].argmin()])
            stalled += 1
            if bound > best:
                best, self._price, best_sites, stalled = bound, price, sites, 0
            elif stalled == _PATIENCE:
                pace, stalled = pace / 2, 0
            is_open = np.bincount(sites, minlength=len(adds))
            uses = is_open[self._site[live]]
            slope = 1 - np.bincount(self._customer[live], uses, len(price))
            slope[(slope > 0) & (price >= self._high)] = 0
            heading = slope + 0.7 * heading
            size = (self._scale * heading**2).sum()
            if bound >= target * (1 - 1e-8) or pace < _LEAST_PACE or not size:
                break
            if clock.expired:
                break
            step = pace * (target - bound) / size
            price = np.clip(price + step * self._scale * heading, self._low, self._high)
        return best_sites

    def hopeful(self, count: int, ceiling: float) -> np.ndarray:
        """The sites that a plan of `count` may use, if it costs under `ceiling`."""
        adds, bounds, _ = self._relaxed(self._price)
        others = bounds[max(count - len(self._fixed) - 1, 0)]
        is_kept = others + adds[self.free] <= ceiling * (1 + 1e-9)
        return np.union1d(self._fixed, self.free[is_kept]).astype(int)
