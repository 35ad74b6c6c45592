"""Branch and bound for one scenario with hard capacities, on the bound of `_prices`.

Shapes use n shippers and m centres.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from locnb._core import checks
from locnb._core.ascent import FREE, OPEN, Effort
from locnb.freight_center import _chains, _prices
from locnb.freight_center._branching import BestFirst, Branch, split_on_shipper
from locnb.freight_center._knapsack import empty_bag
from locnb.freight_center._plans import OPTIONS, Plans
from locnb.freight_center._problem import SLACK, Problem, dearest, finite, usable

_AT_ROOT = Effort(first=0.1, last=0.0002, patience=20, headway=0.001)
_AT_NODE = Effort(first=0.15, last=0.02, patience=10, headway=0.02)
_SURE = 0.02  # a centre that opens less often than this, or shuts so, is no branch
_ROUNDS = 30  # descents without a gain, on the first visit to a set of centres


def suits(problem: Problem) -> bool:
    """Whether only capacity couples the shippers, and no ratio can overflow."""
    far = np.where(usable(problem), problem.uncovered, 0).sum(axis=0)
    demand = problem.demand[problem.demand > 0]
    return bool(
        problem.overflow_cost is None
        and (problem.kappa == 0 or len(problem.demand) == 1)
        and far.max() <= problem.allowance * SLACK
        and dearest(problem) < 1e100
        and ((demand > 1e-100) & (demand < 1e100)).all()
    )


def under(problem: Problem, load: np.ndarray) -> Problem:
    """The same expected costs, with capacity needed only for this `load` by shipper."""
    mean = problem.probabilities @ problem.demand
    rate = np.divide(mean, load, out=np.zeros(len(load)), where=load > 0)
    distance = finite(problem.distance) * rate[:, None]
    return checks.replaced(
        problem,
        distance=np.where(usable(problem), distance, np.inf),
        demand=load[None].copy(),
        probabilities=np.ones(1),
        coverage=None,
    )


def _first_prices(packing: _prices.Packing) -> np.ndarray:
    """The least cost with a share of the fixed cost; more where few centres open."""
    (m, _), demand = packing.cost.shape, packing.demand
    held = np.minimum(packing.capacity, demand.sum())[:, None]
    share = np.divide(
        demand, held, out=np.ones(packing.cost.shape), where=held > demand
    )
    price = (packing.cost + packing.fixed_cost[:, None] * share).min(axis=0)
    usual = finite(np.sort(packing.cost, axis=0)[m // packing.p // 2])
    return np.maximum(finite(price), np.minimum(usual, np.quantile(usual, 0.25)))


class Tree(BestFirst):
    """Decides the centres in doubt, and then the shippers.

    A branch's multipliers are the shippers' prices and the centres' prices of room.
    """

    def __init__(self, problem: Problem) -> None:
        (demand,), allowed = problem.demand, usable(problem).T.copy()
        trips = problem.unit_cost * finite(problem.distance).T * demand
        self._packing = packing = _prices.Packing(
            cost=np.ascontiguousarray(np.where(allowed, trips, np.inf)),
            demand=demand.copy(),
            capacity=np.minimum(problem.capacity, demand.sum()) * (1 + 1e-11),
            fixed_cost=finite(problem.fixed_cost),
            p=problem.p,
            scale=demand / (demand.mean() or 1) + 0.1,
        )
        amounts = np.append(trips[allowed], packing.fixed_cost)
        is_whole = np.allclose(amounts, amounts.round(), rtol=1e-14, atol=0)
        (m, n), price = allowed.shape, _first_prices(packing)
        plans = Plans(problem, packing.cost)
        super().__init__(problem, plans, allowed, (price, np.zeros(m)), is_whole)
        price += 0 if price.any() else self._ceiling / n / 100  # zero would not move
        self._bag, self._root_bound = empty_bag(max(m, n) + 1), 0.0

    def _visit(self, branch: Branch, stop: np.ndarray) -> list[Branch]:
        packing, allowed, state = self._packing, branch.allowed, branch.state
        price, room_price = map(np.copy, branch.multipliers)
        self.work += 5000 + allowed.size // 10
        node = _prices.settle(packing, allowed, state, room_price)
        if node.paid == math.inf or (state == OPEN).sum() > packing.p:
            return []
        if not node.waiting.any():
            self.plans.offer(allowed.argmax(axis=0))
            return []
        effort = _AT_NODE if branch.age else _AT_ROOT
        bound, opened, used, work = _prices.ascend(
            packing, node, price, self.cutoff, effort, self._bag, stop
        )
        self.work, bound = self.work + work, max(bound, branch.bound)
        child = Branch(bound, 0, allowed, state, (price, room_price))
        if stop[0]:
            return [child]
        self._root_bound = self._root_bound if branch.age else bound
        self._learn(branch, bound)
        if bound < self.cutoff:
            _prices.rule_out(
                packing, node, price, self.cutoff, allowed, self._bag, stop
            )
            self._look_for_plans(node, np.where(node.waiting, used, allowed), stop)
        if bound >= self.cutoff:
            return []
        doubtful = (state == FREE) & (abs(opened - 0.5) < 0.5 - _SURE)
        if doubtful.any():
            return self._split_on_centre(child, opened, doubtful)
        return split_on_shipper(child, used, packing.scale)

    def _look_for_plans(
        self, node: _prices.Node, used: np.ndarray, stop: np.ndarray
    ) -> None:
        if used.max(axis=0).min() > 0.99:
            self.plans.offer(used.argmax(axis=0))
        if self._may_look_for_plans:
            centres = np.flatnonzero(node.choice.chosen > 0.5)
            assign = functools.partial(self._assigned, node.room_price, stop)
            self.plans.search(centres, used > 0.5, assign)

    def _assigned(
        self,
        room_price: np.ndarray,
        stop: np.ndarray,
        centres: np.ndarray,
        liked: np.ndarray,
        effort: int,
    ) -> np.ndarray | None:
        """Search by ejection chains, among the pairs of small reduced cost."""
        packing, plans, rounds = self._packing, self.plans, _ROUNDS * effort
        demand, cost = packing.demand, packing.cost[centres].T.copy()
        priced = cost + demand[:, None] * room_price[centres]
        least = priced.min(axis=1, keepdims=True)
        if least.max() == np.inf:
            return None
        rank = np.where(liked[centres].T & (cost < np.inf), -1, priced)
        order = rank.argsort(axis=1, kind="stable")[:, :OPTIONS]
        gap = plans.best - self._root_bound
        is_likely = np.take_along_axis(priced - least, order, 1) < gap
        is_likely[:, 0] = True
        options = np.full((len(cost), OPTIONS), -1)
        options[:, : order.shape[1]] = np.where(is_likely, order, -1)
        penalty = room_price[centres] + 0.1 * (least.sum() / (demand.sum() or 1) or 1)
        capacity = np.minimum(
            plans.problem.capacity[centres] * SLACK, packing.capacity[centres]
        )
        served, value = _chains.assign(
            cost, demand, capacity, options, penalty, rounds, stop
        )
        plans.work += 20 * rounds * len(cost)
        return centres[served] if value < np.inf else None
