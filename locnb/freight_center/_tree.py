"""Depth-first branch and bound, which decides each centre and then each shipper.

Its bound is quick and plain: the cost under the incumbent's weights (`_weights`). For
κ > 1 some are negative, and those scenarios are charged the *most* overflow that can
still arise. So it also tries *safe* weights, the best that are not negative.

Shapes use n shippers, m centres and S scenarios.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.compiling import kernel, subroutine
from locnb.freight_center._problem import SLACK, Problem, finite, usable
from locnb.freight_center._weights import Weighing, weigh


class _Freight(NamedTuple):
    """A problem as the kernels read it, with the largest shippers first."""

    cost: np.ndarray  # n × m, of moving one unit
    uncovered: np.ndarray  # n × m, charged to the allowance; inf if it cannot be used
    demand: np.ndarray  # n × S
    choices: np.ndarray  # n × m, each shipper's centres, nearest first
    turns: np.ndarray  # m, the centres in the order in which they are decided
    demand_from: np.ndarray  # (n + 1) × S, of each shipper and all after it
    probability: np.ndarray  # S
    fixed_cost: np.ndarray  # m
    capacity: np.ndarray  # m
    must_open: np.ndarray  # m
    p: int
    kappa: float
    allowance: float
    overflow_price: float  # 0 where capacity is hard
    hard_capacity: bool


class _Weights(NamedTuple):
    """One choice of the weights w."""

    scenario: np.ndarray  # S
    demand: np.ndarray  # n, each shipper's demand under them


class _Node(NamedTuple):
    """The decisions so far. A centre that is not shut may yet open."""

    shut: np.ndarray  # m
    uncovered: np.ndarray  # m, how much of the allowance is used
    excess: np.ndarray  # m × S, load less capacity: a small overflow keeps its digits
    spent: np.ndarray  # (n + 1) × S, on transport for the shippers before each
    centre: np.ndarray  # n, or -1
    uncovered_before: np.ndarray  # n, at the shipper's centre before it came
    excess_before: np.ndarray  # n × S, likewise
    least_overflow: np.ndarray  # S, left by `_least_overflow`
    most_overflow: np.ndarray  # S, left by `_most_overflow`
    scratch: np.ndarray  # 3 × S, its working space
    tried: np.ndarray  # m + n, how many options of each decision have been taken


def _promising_last(problem: Problem) -> np.ndarray:
    """The centres, in rising order of the mean demand that is nearest to them.

    The search shuts a centre before it opens it, so its first plans use the last
    centres. With a large κ the bound is weak until it has the weights of a good plan.
    """
    distance = np.where(usable(problem), problem.distance, np.inf)
    is_nearest = distance == distance.min(axis=1, keepdims=True)
    return np.argsort(problem.demand.mean(axis=0) @ is_nearest, kind="stable")


def _prepare(problem: Problem) -> tuple[_Freight, np.ndarray]:
    """The search's arrays, and the position in them of each shipper."""
    order = np.argsort(-problem.demand.mean(axis=0), kind="stable")
    cost = problem.unit_cost * finite(problem.distance[order])
    demand = np.array(problem.demand.T[order], order="C")
    freight = _Freight(
        cost=cost,
        uncovered=np.where(usable(problem), problem.uncovered, np.inf)[order],
        demand=demand,
        choices=np.argsort(cost, axis=1, kind="stable"),
        turns=_promising_last(problem),
        demand_from=np.vstack([demand[::-1].cumsum(axis=0)[::-1], 0 * demand[0]]),
        probability=problem.probabilities.copy(),
        fixed_cost=finite(problem.fixed_cost),
        capacity=problem.capacity.copy(),
        must_open=np.isin(np.arange(cost.shape[1]), problem.fixed_open),
        p=problem.p,
        kappa=problem.kappa,
        allowance=problem.allowance * SLACK,
        overflow_price=problem.overflow_cost or 0.0,
        hard_capacity=problem.overflow_cost is None,
    )
    return freight, np.argsort(order)


@kernel
def _weigh(freight: _Freight, costs: np.ndarray, doubt: float) -> _Weights:
    """The best weights for scenarios that cost this, or up to `doubt` more."""
    (n, count), q = freight.demand.shape, freight.probability
    weights, demand, high = np.empty(count), np.zeros(n), np.empty(count)
    for s in range(count):
        high[s] = costs[s] + doubt
    order, keys = np.arange(count), np.empty(count)
    weigh(Weighing(q, freight.kappa, costs, high, order, keys), weights)
    for i in range(n):
        for s in range(count):
            demand[i] += weights[s] * freight.demand[i, s]
    return _Weights(weights, demand)


@subroutine
def _least_overflow(freight: _Freight, node: _Node) -> None:
    """Find the overflow so far, or else what all the demand must cause."""
    least, room = node.least_overflow, 0.0
    for s in range(len(least)):
        least[s] = 0
    for j in range(len(node.shut)):
        if not node.shut[j]:
            row, limit = node.excess[j], freight.capacity[j]
            room += limit
            for s in range(len(least)):
                least[s] += row[s] if row[s] > limit * (SLACK - 1) else 0.0
    for s in range(len(least)):
        least[s] = max(least[s], freight.demand_from[0, s] - room * SLACK)


@subroutine
def _most_overflow(freight: _Freight, node: _Node, first: int) -> None:
    """Bound the overflow once the shippers from `first` on have gone somewhere.

    It is at most what they cause if all go to the fullest centre, and at most what they
    cause if each goes everywhere that it may.
    """
    most, waiting = node.most_overflow, freight.demand_from[first]
    so_far, fullest, reach = node.scratch[0], node.scratch[1], node.scratch[2]
    for s in range(len(most)):
        most[s], so_far[s], fullest[s] = 0.0, 0.0, -np.inf
    for j in range(len(node.shut)):
        if node.shut[j]:
            continue
        excess, barred = node.excess[j], 0
        for i in range(first, len(freight.cost)):
            barred += node.uncovered[j] + freight.uncovered[i, j] > freight.allowance
        for s in range(len(most)):
            reach[s] = 0.0 if barred else waiting[s] * SLACK
        for i in range(first, len(freight.cost) if barred else 0):
            if node.uncovered[j] + freight.uncovered[i, j] <= freight.allowance:
                for s in range(len(most)):
                    reach[s] += freight.demand[i, s]
        for s in range(len(most)):
            most[s] += max(excess[s] + reach[s], 0.0)
            so_far[s] += max(excess[s], 0.0)
            fullest[s] = max(fullest[s], min(excess[s], 0.0))
    for s in range(len(most)):
        most[s] = min(most[s], so_far[s] + max(fullest[s] + waiting[s] * SLACK, 0.0))


@subroutine
def _fixed_cost(freight: _Freight, node: _Node, depth: int) -> float:
    """What the centres cost that the first `depth` decisions open."""
    total = 0.0
    for j in freight.turns[:depth]:
        total += 0.0 if node.shut[j] else freight.fixed_cost[j]
    return total


@subroutine
def _bound(
    freight: _Freight,
    node: _Node,
    depth: int,
    tight: _Weights,
    safe: _Weights,
    cutoff: float,
) -> float:
    """A bound on every plan that keeps the first `depth` decisions.

    Each waiting shipper takes its cheapest centre, or if its weight is negative, its
    dearest.
    """
    first, price = max(depth - len(node.shut), 0), freight.overflow_price
    by_tight = by_safe = _fixed_cost(freight, node, depth)
    for i in range(first):
        by_tight += tight.demand[i] * freight.cost[i, node.centre[i]]
        by_safe += safe.demand[i] * freight.cost[i, node.centre[i]]
    for i in range(first, len(freight.cost)):
        low, high = np.inf, 0.0
        for j in range(len(node.shut)):
            if not node.shut[j] and (
                node.uncovered[j] + freight.uncovered[i, j] <= freight.allowance
            ):
                low, high = min(low, freight.cost[i, j]), max(high, freight.cost[i, j])
        if low == np.inf:
            return np.inf
        by_tight += tight.demand[i] * (low if tight.demand[i] > 0 else high)
        by_safe += safe.demand[i] * low
    if by_safe >= cutoff:
        return by_safe
    least = node.least_overflow
    if price > 0 or (freight.hard_capacity and not first):
        _least_overflow(freight, node)
        for s in range(len(least)):
            if freight.hard_capacity and least[s] > 0:
                return np.inf
            by_tight += tight.scenario[s] * price * least[s]
            by_safe += safe.scenario[s] * price * least[s]
    if price > 0:
        # The correction below is slow and only lowers `by_tight`, so it may not pay.
        if freight.kappa <= 1 or by_safe >= cutoff or by_tight < cutoff:
            return by_safe
        _most_overflow(freight, node, first)
        most = node.most_overflow
        for s in range(len(least)):
            by_tight += min(tight.scenario[s], 0.0) * price * (most[s] - least[s])
    return max(by_tight, by_safe)


@subroutine
def _decide(freight: _Freight, node: _Node, depth: int, option: int) -> bool:
    """Shut or open a centre, or give a shipper its next choice, if that is allowed."""
    i = depth - len(node.shut)
    if i < 0:
        j = freight.turns[depth]
        if option == 0 and freight.must_open[j]:
            return False
        node.shut[j] = option == 0
        return depth + 1 - node.shut.sum() <= freight.p
    j = freight.choices[i, option]
    if node.shut[j] or node.uncovered[j] + freight.uncovered[i, j] > freight.allowance:
        return False
    demand, excess, overloads = freight.demand[i], node.excess[j], 0
    for s in range(len(demand) if freight.hard_capacity else 0):
        overloads += excess[s] + demand[s] > freight.capacity[j] * (SLACK - 1)
    if overloads:
        return False
    node.centre[i], node.uncovered_before[i] = j, node.uncovered[j]
    node.uncovered[j] += freight.uncovered[i, j]
    for s in range(len(demand)):
        node.excess_before[i, s] = excess[s]
        excess[s] += demand[s]
    return True


@subroutine
def _objective(freight: _Freight, node: _Node, first: int, costs: np.ndarray) -> float:
    """Price a whole plan into `costs`. `spent` is right for shippers before `first`.

    A centre that serves nobody only adds its cost: the plan is also met without it.
    """
    (n, m), q, spent = freight.cost.shape, freight.probability, node.spent
    for i in range(first, n):
        cost = freight.cost[i, node.centre[i]]
        for s in range(len(q)):
            spent[i + 1, s] = spent[i, s] + cost * freight.demand[i, s]
    mean = deviation = 0.0
    for s in range(len(q)):
        costs[s] = spent[n, s] + freight.overflow_price * node.least_overflow[s]
        mean += q[s] * costs[s]
    for s in range(len(q)):
        deviation += q[s] * max(costs[s] - mean, 0.0)
    return _fixed_cost(freight, node, m) + mean + freight.kappa * deviation


@subroutine
def _undo(freight: _Freight, node: _Node, depth: int) -> None:
    """Take a decision back. Restoring, unlike subtracting, builds up no error."""
    i = depth - len(node.shut)
    if i < 0:
        node.shut[freight.turns[depth]] = False
    elif node.centre[i] >= 0:
        j, node.centre[i] = node.centre[i], -1
        node.uncovered[j] = node.uncovered_before[i]
        for s in range(node.excess.shape[1]):
            node.excess[j, s] = node.excess_before[i, s]


def _root(freight: _Freight) -> _Node:
    """The node at which nothing is decided."""
    (n, m), count = freight.cost.shape, len(freight.probability)
    return _Node(
        shut=np.zeros(m, bool),
        uncovered=np.zeros(m),
        excess=np.repeat(-freight.capacity[:, None], count, axis=1),
        spent=np.zeros((n + 1, count)),
        centre=np.full(n, -1),
        uncovered_before=np.empty(n),
        excess_before=np.empty((n, count)),
        least_overflow=np.zeros(count),
        most_overflow=np.empty(count),
        scratch=np.empty((3, count)),
        tried=np.zeros(m + n, np.int64),
    )


@kernel
def _search(
    freight: _Freight,
    node: _Node,
    depth: int,
    costs: np.ndarray,
    best: float,
    nodes: float,
    stop: np.ndarray,
) -> tuple[np.ndarray, float, int]:
    """Branch and bound (Land and Doig 1960), from where `node` and `depth` stand.

    The incumbent has the objective `best`, and these `costs` by scenario. Invariant: no
    plan in a subtree that has been left is cheaper than `best`. Returns a better plan
    or an empty array, the best objective, and the depth, which is -1 at the end.
    """
    (n, m), costs = freight.cost.shape, costs.copy()
    tight, safe = _weigh(freight, costs, 0.0), _weigh(freight, costs, np.inf)
    plan, tried, priced = node.centre[:0], node.tried, 0
    while depth >= 0 and nodes > 0 and not stop[0]:
        _undo(freight, node, depth)
        if tried[depth] == (2 if depth < m else m):
            tried[depth] = 0
            depth -= 1
            continue
        tried[depth] += 1
        if not _decide(freight, node, depth, tried[depth] - 1):
            continue
        nodes, cutoff = nodes - 1, best * (1 - 1e-10)
        priced = min(priced, max(depth - m, 0))  # shippers unmoved since the last plan
        if _bound(freight, node, depth + 1, tight, safe, cutoff) >= cutoff:
            continue
        if depth + 1 < m + n:
            depth += 1
            continue
        value, priced = _objective(freight, node, priced, costs), n
        if value < cutoff:
            plan, best = node.centre.copy(), value
            tight, safe = _weigh(freight, costs, 0.0), _weigh(freight, costs, np.inf)
    return plan, best, depth


class DepthFirst:
    """The search of one problem, which goes on from where it last stopped."""

    def __init__(self, problem: Problem) -> None:
        self._freight, self._position = _prepare(problem)
        self._node, self._depth = _root(self._freight), 0
        #: The p centres that are decided last, where a good plan is likely.
        self.promising = self._freight.turns[-problem.p :]

    def run(
        self, work: float, costs: np.ndarray, best: float, stop: np.ndarray
    ) -> tuple[np.ndarray | None, float]:
        """Read about this many array entries, to beat `best` with these `costs`.

        Returns a better plan or None, and a bound, which is 0 until the search ends.
        """
        (n, m), count = self._freight.cost.shape, len(costs)
        nodes = work / (m * (n + count) + 1000)
        plan, best, self._depth = _search(
            self._freight, self._node, self._depth, costs, best, nodes, stop
        )
        served = plan[self._position] if len(plan) else None
        return served, best if self._depth < 0 else 0.0
