"""A Lagrangian bound for sites with fixed costs and no capacities.

The rule that each customer is served exactly once is relaxed, with a multiplier for
each (Cornuéjols, Fisher and Nemhauser, 1977). Any multipliers give a valid bound for
every number of sites at once.
"""

from __future__ import annotations

import numpy as np

from locnb._core.clock import Clock
from locnb.planner._case import Case

# Past so many pairs, a multiplier stays below the cost at a good plan's third site.
_ALL_PAIRS = 20_000
_DEFLECTION = 0.7  # the share of the last direction that each step keeps
_STEPS, _PATIENCE, _LEAST_STEP_SIZE = 1500, 15, 1e-3


class Relaxation:
    """The best multipliers so far, and the pairs that could cost less than one.

    Attributes:
        free: the sites that need not be open.
    """

    def __init__(self, case: Case, sites: tuple[int, ...], cost: float) -> None:
        """Start from the sites of a good plan, and its cost."""
        costs = case.cost_matrix(case.demand)
        ranked = np.sort(costs[:, list(sites)], axis=1)
        self._low, self._high = costs.min(axis=1), np.full(len(costs), cost)
        if case.size > _ALL_PAIRS and len(sites) > 2:
            self._high = np.minimum(ranked[:, 2], cost)
        self._customer, self._site = np.nonzero(costs < self._high[:, None])
        self._cost = costs[self._customer, self._site]
        self._multipliers = ranked[:, 0]
        # A step moves each multiplier in proportion to its customer's demand.
        self._scale = case.demand / (case.demand.mean() or 1)
        self._fixed_cost, self._fixed = case.fixed_cost, list(case.fixed_open)
        self.free = np.delete(np.arange(len(case.capacity)), self._fixed)

    def _relaxed(
        self, multipliers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Solve the relaxation at these multipliers.

        Returns each site's reduced cost, the bounds for 0, 1, 2, ... free sites, and
        the pairs whose reduced cost is negative.
        """
        reduced = self._cost - multipliers[self._customer]
        negative = np.flatnonzero(reduced < 0)
        count = len(self._fixed_cost)
        savings = np.bincount(self._site[negative], reduced[negative], count)
        site_costs = self._fixed_cost + savings
        base = multipliers.sum() * (1 - 1e-12) + site_costs[self._fixed].sum()
        bounds = base + np.append(0, np.sort(site_costs[self.free]).cumsum())
        return site_costs, bounds, negative

    def bounds(self, counts: range) -> np.ndarray:
        """A bound for each of these numbers of sites."""
        return self._relaxed(self._multipliers)[1][np.array(counts) - len(self._fixed)]

    def _chosen(self, site_costs: np.ndarray, count: int) -> np.ndarray:
        order = self.free[site_costs[self.free].argsort(kind="stable")]
        return np.append(self._fixed, order[: count - len(self._fixed)]).astype(int)

    def ascend(self, counts: range, target: float, clock: Clock) -> np.ndarray:
        """Raise the least bound of these counts to `target`, by subgradient steps.

        Returns the sites that the relaxation opens at the best multipliers.
        """
        multipliers, direction = self._multipliers, np.zeros(len(self._multipliers))
        best, step_size, stalled = -np.inf, 1.0, 0
        at = np.array(counts) - len(self._fixed)
        for _ in range(min(_STEPS, 10 * len(multipliers))):
            site_costs, bounds, negative = self._relaxed(multipliers)
            bound = bounds[at].min()
            sites = self._chosen(site_costs, counts[bounds[at].argmin()])
            stalled += 1
            if bound > best:
                best, best_sites, stalled = bound, sites, 0
                self._multipliers = multipliers
            elif stalled == _PATIENCE:
                step_size, stalled = step_size / 2, 0
            is_open = np.bincount(sites, minlength=len(site_costs))
            uses = is_open[self._site[negative]]
            subgradient = 1 - np.bincount(
                self._customer[negative], uses, len(multipliers)
            )
            subgradient[(subgradient > 0) & (multipliers >= self._high)] = 0
            direction = subgradient + _DEFLECTION * direction
            norm = (self._scale * direction**2).sum()
            if bound >= target * (1 - 1e-8) or step_size < _LEAST_STEP_SIZE or not norm:
                break
            if clock.expired:
                break
            step = step_size * (target - bound) / norm
            moved = multipliers + step * self._scale * direction
            multipliers = np.clip(moved, self._low, self._high)
        return best_sites

    def possible_sites(self, count: int, ceiling: float) -> np.ndarray:
        """The sites that reduced costs leave to a plan of `count` under `ceiling`."""
        site_costs, bounds, _ = self._relaxed(self._multipliers)
        others = bounds[max(count - len(self._fixed) - 1, 0)]
        is_kept = others + site_costs[self.free] <= ceiling * (1 + 1e-9)
        return np.union1d(self._fixed, self.free[is_kept]).astype(int)
