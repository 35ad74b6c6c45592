"""Plans for several scenarios, from the centres and the multipliers of a bound.

Nothing here is part of a proof. Shapes use n shippers, m centres and S scenarios.
"""

from __future__ import annotations

import math

import numpy as np

from locnb._core import medians
from locnb._core.ascent import OPEN, SHUT
from locnb.freight_center import _moves
from locnb.freight_center._multipliers import Multipliers
from locnb.freight_center._node import Nodes
from locnb.freight_center._plans import OPTIONS, Plans
from locnb.freight_center._problem import finite

_ROUNDS = 5  # descents without a gain, on the first visit to a set of centres
_MORE_CENTRES = 3  # that may be added, one at a time, where the shippers do not fit


class Assigning:
    """Gives `_moves` its start, its choices and its penalties."""

    def __init__(self, nodes: Nodes, plans: Plans) -> None:
        self._nodes, self._plans = nodes, plans
        # For choosing centres: shares of the dearest plan's cost, and 2 for no road.
        dearest = finite(plans.cost).max(axis=0).sum() + plans.fixed_cost.sum() or 1
        self._cost = np.minimum(plans.cost / dearest, 2)
        self._fixed_cost = plans.fixed_cost / dearest

    def _greedy_centres(self, stop: np.ndarray) -> np.ndarray:
        """Add the best centre while that pays, or while room is short."""
        problem, cost, must_open = (
            self._plans.problem,
            self._cost,
            self._plans.must_open,
        )
        opening = np.where(must_open, -3 * cost.shape[1], self._fixed_cost)
        order = medians.greedy(cost.T, problem.p, opening, stop)
        totals = (
            np.minimum.accumulate(cost[order]).sum(axis=1) + opening[order].cumsum()
        )
        room = self._nodes.capacity[order].cumsum()
        enough = room.searchsorted(1.1 * problem.demand.sum(axis=1).max())
        return np.sort(order[: 1 + max(enough, totals.argmin())])

    def first_plan(self, at: Multipliers, stop: np.ndarray) -> np.ndarray:
        """Offer a quick plan on greedy centres. Returns their nearest assignment."""
        plans, cost, centres = self._plans, self._cost, self._greedy_centres(stop)
        nearest = centres[cost[centres].argmin(axis=0)]
        if not plans.offer(nearest) and plans.served is None:
            liked = np.zeros(cost.shape, bool)
            served = self._assigned(at, math.inf, stop, centres, liked, 1, 1000)
            if served is not None:
                plans.offer(served)
        return nearest

    def search(
        self,
        at: Multipliers,
        gap: float,
        stop: np.ndarray,
        centres: np.ndarray,
        liked: np.ndarray,
        effort: int,
    ) -> np.ndarray | None:
        """An `Assigner`, given the multipliers of a bound that is `gap` too low."""
        for _ in range(1 + _MORE_CENTRES):
            served = self._assigned(at, gap, stop, centres, liked, _ROUNDS * effort, 1)
            if served is not None or len(centres) >= self._plans.problem.p or stop[0]:
                break
            nearest = self._cost[centres].min(axis=0)
            totals = np.minimum(self._cost, nearest).sum(axis=1)
            totals[centres] = np.inf
            centres = np.union1d(centres, (totals + self._fixed_cost).argmin())
        return served

    def _assigned(
        self,
        at: Multipliers,
        gap: float,
        stop: np.ndarray,
        centres: np.ndarray,
        liked: np.ndarray,
        rounds: int,
        strictness: float,
    ) -> np.ndarray | None:
        """Search among the pairs that are `liked`, or whose reduced cost is small."""
        nodes, plans = self._nodes, self._plans
        plans.work += 40_000 + nodes.demand.size // 4
        weighted, toll = nodes.demand @ at.weight, at.toll[centres]
        priced = weighted * nodes.cost[centres] + toll @ nodes.demand.T
        priced += at.penalty[centres, None] * nodes.uncovered[centres]
        is_usable = plans.cost[centres] < plans.best
        if not is_usable.any(axis=0).all():
            return None
        priced[~is_usable] = np.inf
        least = priced.min(axis=0)
        limit = np.minimum(np.sort(priced, axis=0)[:OPTIONS][-1], least + gap)
        allowed, state = np.zeros(liked.shape, bool), np.full(len(liked), SHUT, np.int8)
        allowed[centres] = is_usable & (liked[centres] | (priced <= limit))
        state[centres] = OPEN
        if (node := nodes.settle(allowed, state)) is None:
            return None
        rank = np.where(liked[centres], -np.inf, priced)
        served = np.where(allowed[centres], rank, np.inf).argmin(axis=0)
        load, distance = units = nodes.usual_load, nodes.longest_uncovered
        penalty = load * toll.sum(axis=1) + distance * at.penalty[centres]
        penalty += 0.1 * strictness * (abs(least).mean() or 1)
        demand = np.vstack([node.demand_by_shipper, np.zeros(len(at.weight))])
        start, weighted = served[node.waiting], weighted[node.waiting]
        served[node.waiting], value, tried = _moves.assign(
            node, demand, weighted, start, units, penalty, rounds, stop
        )
        plans.work += tried * (len(at.weight) + 20) // 4
        return centres[served] if value < np.inf else None
