"""Depth-first branch and bound, which decides each centre and then each shipper.

Mean + κ × deviation is the largest of Σ wₛzₛ over the weights wₛ = qₛ(1 + κ(uₛ - E u)),
0 <= u <= 1 (Ruszczyński and Shapiro 2006), so any such weights give a linear bound. For
κ > 1 some are negative, and those scenarios are charged the *most* overflow that can
still arise. Overflow is never a free variable, so it cannot be padded.

Shapes use n shippers, m centres and S scenarios.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.compiling import borrowing, kernel
from locnb.freight_center._problem import SLACK, Problem, finite, usable


class Freight(NamedTuple):
    """A problem as the kernels read it, with the largest shippers first."""

    cost: np.ndarray  # n × m, of moving one unit
    uncovered: np.ndarray  # n × m, charged to the allowance; inf if it cannot be used
    demand: np.ndarray  # n × S
    choices: np.ndarray  # n × m, each shipper's centres, nearest first
    turns: np.ndarray  # m, the centres in the order in which they are decided
    total_demand: np.ndarray  # S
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
    spent: np.ndarray  # (m + n + 1) × S, fixed and transport costs at each depth
    centre: np.ndarray  # n, or -1
    uncovered_before: np.ndarray  # n, at the shipper's centre before it came
    excess_before: np.ndarray  # n × S, likewise
    least_overflow: np.ndarray  # S, left by `_bound`
    most_overflow: np.ndarray  # S, left by `_most_overflow`
    most_excess: np.ndarray  # m × S, its working space


def _promising_last(problem: Problem) -> np.ndarray:
    """The centres, in rising order of the mean demand that is nearest to them.

    The search shuts a centre before it opens it, so its first plans use the last
    centres. With a large κ the bound is weak until it has the weights of a good plan.
    """
    distance = np.where(usable(problem), problem.distance, np.inf)
    is_nearest = distance == distance.min(axis=1, keepdims=True)
    return np.argsort(problem.demand.mean(axis=0) @ is_nearest, kind="stable")


def prepare(problem: Problem) -> tuple[Freight, np.ndarray]:
    """The search's arrays, and the position in them of each shipper."""
    order = np.argsort(-problem.demand.mean(axis=0), kind="stable")
    cost = problem.unit_cost * finite(problem.distance[order])
    freight = Freight(
        cost=cost,
        uncovered=np.where(usable(problem), problem.uncovered, np.inf)[order],
        demand=np.array(problem.demand.T[order], order="C"),
        choices=np.argsort(cost, axis=1, kind="stable"),
        turns=_promising_last(problem),
        total_demand=problem.demand.sum(axis=1),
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
def _weigh(freight: Freight, costs: np.ndarray) -> tuple[_Weights, _Weights]:
    """Weights that are tight for these costs by scenario, and safe ones.

    The safe ones are the best that are not negative; for κ <= 1 they are the same.
    """
    q, kappa = freight.probability, freight.kappa
    above = costs > (q * costs).sum()
    tight = q * (1 + kappa * (above - (q * above).sum()))
    safe, left = tight.copy(), 1.0
    if kappa > 1:
        for s in np.argsort(-costs, kind="mergesort"):
            safe[s] = min(left, kappa * q[s])
            left -= safe[s]
    return (
        _Weights(tight, np.array([(tight * row).sum() for row in freight.demand])),
        _Weights(safe, np.array([(safe * row).sum() for row in freight.demand])),
    )


@borrowing
def _overflow(
    freight: Freight, excess: np.ndarray, shut: np.ndarray, total: np.ndarray
) -> None:
    """Fill `total`, by scenario: this overflow, or what all the demand must cause."""
    total[:], room = 0, 0.0
    for j in range(len(excess)):
        if not shut[j]:
            row, limit = excess[j], freight.capacity[j]
            room += limit
            for s in range(len(total)):
                total[s] += row[s] if row[s] > limit * (SLACK - 1) else 0.0
    for s in range(len(total)):
        total[s] = max(total[s], freight.total_demand[s] - room * SLACK)


@borrowing
def _most_overflow(freight: Freight, node: _Node, first: int) -> None:
    """Find the overflow if each shipper from `first` on went everywhere that it may."""
    for j in range(len(node.shut)):
        if not node.shut[j]:
            row = node.most_excess[j]
            for s in range(len(row)):
                row[s] = node.excess[j, s]
            for i in range(first, len(freight.cost)):
                if node.uncovered[j] + freight.uncovered[i, j] <= freight.allowance:
                    for s in range(len(row)):
                        row[s] += freight.demand[i, s]
    _overflow(freight, node.most_excess, node.shut, node.most_overflow)


@borrowing
def _bound(
    freight: Freight,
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
    by_tight = by_safe = 0.0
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
    least = node.least_overflow
    _overflow(freight, node.excess, node.shut, least)
    for s in range(len(least)):
        if freight.hard_capacity and least[s] > 0:
            return np.inf
        by_tight += tight.scenario[s] * (node.spent[depth, s] + price * least[s])
        by_safe += safe.scenario[s] * (node.spent[depth, s] + price * least[s])
    if price > 0:
        # The correction below is slow and only lowers `by_tight`, so it may not pay.
        if freight.kappa <= 1 or by_safe >= cutoff or by_tight < cutoff:
            return by_safe
        _most_overflow(freight, node, first)
        most = node.most_overflow
        for s in range(len(least)):
            by_tight += min(tight.scenario[s], 0.0) * price * (most[s] - least[s])
    return max(by_tight, by_safe)


@borrowing
def _decide(freight: Freight, node: _Node, depth: int, option: int) -> bool:
    """Shut or open a centre, or give a shipper its next choice, if that is allowed."""
    i, spent = depth - len(node.shut), node.spent
    if i < 0:
        j = freight.turns[depth]
        if option == 0 and freight.must_open[j]:
            return False
        node.shut[j] = option == 0
        for s in range(spent.shape[1]):
            spent[depth + 1, s] = spent[depth, s] + freight.fixed_cost[j] * option
        return depth + 1 - node.shut.sum() <= freight.p
    j = freight.choices[i, option]
    if node.shut[j] or node.uncovered[j] + freight.uncovered[i, j] > freight.allowance:
        return False
    node.centre[i], node.uncovered_before[i] = j, node.uncovered[j]
    node.uncovered[j] += freight.uncovered[i, j]
    for s in range(spent.shape[1]):
        amount, excess = freight.demand[i, s], node.excess[j, s]
        node.excess_before[i, s], node.excess[j, s] = excess, excess + amount
        spent[depth + 1, s] = spent[depth, s] + freight.cost[i, j] * amount
    return True


@borrowing
def _undo(freight: Freight, node: _Node, depth: int) -> None:
    """Take a decision back. Restoring, unlike subtracting, builds up no error."""
    i = depth - len(node.shut)
    if i < 0:
        node.shut[freight.turns[depth]] = False
    elif node.centre[i] >= 0:
        j, node.centre[i] = node.centre[i], -1
        node.uncovered[j] = node.uncovered_before[i]
        for s in range(node.excess.shape[1]):
            node.excess[j, s] = node.excess_before[i, s]


def root(freight: Freight) -> _Node:
    """The node at which nothing is decided."""
    (n, m), count = freight.cost.shape, len(freight.probability)
    return _Node(
        shut=np.zeros(m, bool),
        uncovered=np.zeros(m),
        excess=np.repeat(-freight.capacity[:, None], count, axis=1),
        spent=np.zeros((m + n + 1, count)),
        centre=np.full(n, -1),
        uncovered_before=np.empty(n),
        excess_before=np.empty((n, count)),
        least_overflow=np.empty(count),
        most_overflow=np.empty(count),
        most_excess=np.empty((m, count)),
    )


@kernel
def search(
    freight: Freight,
    node: _Node,
    costs: np.ndarray,
    best: float,
    nodes: float,
    stop: np.ndarray,
) -> tuple[np.ndarray, float, bool]:
    """Branch and bound (Land and Doig 1960) on a plan worth `best`, with these `costs`.

    Invariant: no plan in a subtree that has been left is cheaper than `best`. Returns a
    better plan or an empty array, the best value, and whether the tree was finished.
    """
    (n, m), q = freight.cost.shape, freight.probability
    tight, safe = _weigh(freight, costs)
    plan, tried, depth = node.centre[:0], np.zeros(m + n, np.int64), 0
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
        if _bound(freight, node, depth + 1, tight, safe, cutoff) >= cutoff:
            continue
        if depth + 1 < m + n:
            depth += 1
            continue
        # A centre that serves nobody only adds its cost: the plan is also met without
        # it.
        costs = node.spent[m + n] + freight.overflow_price * node.least_overflow
        mean = (q * costs).sum()
        value = mean + freight.kappa * (q * np.maximum(costs - mean, 0)).sum()
        if value < cutoff:
            plan, best = node.centre.copy(), value
            tight, safe = _weigh(freight, costs)
    return plan, best, depth < 0
