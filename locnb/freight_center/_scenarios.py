"""Branch and bound for several scenarios, on the bound of `_multipliers`.

Shapes use n shippers, m centres and S scenarios.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Effort
from locnb.freight_center import _multipliers
from locnb.freight_center._assigning import Assigning
from locnb.freight_center._branching import BestFirst, Branch, split_on_shipper
from locnb.freight_center._choice import rule_out_centres
from locnb.freight_center._evaluate import Account
from locnb.freight_center._knapsack import empty_bag
from locnb.freight_center._multipliers import Multipliers
from locnb.freight_center._node import Node, Nodes
from locnb.freight_center._plans import Plans
from locnb.freight_center._problem import Problem, finite
from locnb.freight_center._weights import weights_for

_AT_ROOT = Effort(first=0.2, last=0.001, patience=20, headway=0.001, steps=2000)
_AT_NODE = Effort(first=0.4, last=0.04, patience=8, headway=0.02, steps=300)


def _thinned(at: Multipliers) -> tuple[np.ndarray, ...]:
    """Multipliers as a branch keeps them, without the many tolls that are 0."""
    places = np.flatnonzero(at.toll)
    return at.weight, at.price, at.penalty, places, at.toll.take(places)


def _restored(kept: tuple[np.ndarray, ...]) -> Multipliers:
    weight, price, penalty, places, tolls = kept
    toll = np.zeros((len(penalty), len(weight)))
    toll.put(places, tolls)
    return Multipliers(weight.copy(), price.copy(), toll, penalty.copy())


class Tree(BestFirst):
    """Decides every centre, and then the shippers."""

    def __init__(self, problem: Problem) -> None:
        self._nodes = nodes = Nodes(problem)
        (m, n), q = nodes.allowed.shape, problem.probabilities
        mean_cost = np.where(nodes.allowed, nodes.cost * (q @ problem.demand), np.inf)
        plans = Plans(problem, mean_cost)
        start = Multipliers(q, np.zeros(n), np.zeros((m, len(q))), np.zeros(m))
        super().__init__(problem, plans, nodes.allowed, _thinned(start))
        self._assigning, self._bag = Assigning(nodes, plans), empty_bag(m + 1)

    def _visit(self, branch: Branch, stop: np.ndarray) -> list[Branch]:
        allowed, state, nodes = branch.allowed, branch.state, self._nodes
        at = _restored(branch.multipliers)
        if not branch.age:
            self._start(at, stop)
        allowed &= self.plans.cost < self.cutoff  # no plan costs less than its mean
        self.work += 20_000 + (allowed.size + nodes.demand.size) // 10
        if (node := nodes.settle(allowed, state)) is None:
            return []
        if not len(node.waiting):
            self.plans.offer(allowed.argmax(axis=0))
            return []
        effort = _AT_NODE if branch.age else _AT_ROOT
        own_bound, work = self._ascend(node, at, effort, stop)
        bound = max(own_bound, branch.bound)
        self._learn(branch, bound)
        used = allowed.astype(float)
        used[np.ix_(node.centres, node.waiting)] = work.used
        if bound < self.cutoff:
            self._look_for_plans(node, at, used, self.cutoff - bound, stop)
        if bound >= self.cutoff:
            return []
        if own_bound > -math.inf:
            self._rule_out(branch, node, own_bound, work.relaxed.reduced_cost, stop)
        child = Branch(bound, 0, allowed, state, _thinned(at))
        if np.count_nonzero(state == OPEN) >= nodes.problem.p:
            state[state == FREE] = SHUT
        if FREE not in state:
            return split_on_shipper(child, used, nodes.size)
        opened = np.zeros(len(state))
        opened[node.centres] = work.opened
        return self._split_on_centre(child, opened.clip(0.02, 0.98), state == FREE)

    def _start(self, at: Multipliers, stop: np.ndarray) -> None:
        """Set the weights and the prices in `at` to those of a first plan."""
        nodes, problem = self._nodes, self._nodes.problem
        nearest = self._assigning.first_plan(at, stop)
        served = nearest if self.plans.served is None else self.plans.served
        costs = finite(Account(problem, served).costs)
        high = costs + (math.inf if problem.overflow_cost else 0)
        at.weight[:] = weights_for(problem, costs, high)
        trips = nodes.cost[served, np.arange(len(served))]
        at.price[:] = nodes.demand @ at.weight * trips

    def _ascend(
        self, node: Node, at: Multipliers, effort: Effort, stop: np.ndarray
    ) -> tuple[float, _multipliers.Ascent]:
        """A node's bound and its relaxed solutions. Moves `at` to its multipliers."""
        centres, waiting = node.centres, node.waiting
        work = _multipliers.ascent(
            node,
            Multipliers(
                at.weight, at.price[waiting], at.toll[centres], at.penalty[centres]
            ),
        )
        bound, steps = _multipliers.ascend(
            node, work, self.cutoff, effort, self._bag, stop
        )
        at.toll[:] = 0
        at.weight[:], at.price[waiting], at.toll[centres], at.penalty[centres] = work.at
        entries = node.cost.size + node.excess.size + node.demand.size // 4
        self.work += steps * entries // 4
        return bound, work

    def _rule_out(
        self,
        branch: Branch,
        node: Node,
        bound: float,
        reduced_cost: np.ndarray,
        stop: np.ndarray,
    ) -> None:
        """Forbid each decision on a centre or a pair that lifts `bound` too high."""
        cutoff = self.cutoff * (1 + _multipliers.ROUNDING * (1 + node.kappa))
        if_open = rule_out_centres(node.choice, self._bag, bound, cutoff, stop)
        if_used = if_open[:, None] + np.maximum(reduced_cost, 0) * (1 - 1e-9)
        branch.allowed[np.ix_(node.centres, node.waiting)] &= if_used < cutoff
        branch.state[node.centres] = node.choice.state

    def _look_for_plans(
        self,
        node: Node,
        at: Multipliers,
        used: np.ndarray,
        gap: float,
        stop: np.ndarray,
    ) -> None:
        if used.max(axis=0).min() > 0.9:
            self.plans.offer(used.argmax(axis=0))
        if self._may_look_for_plans:
            centres = node.centres[node.choice.chosen > 0.5]
            assign = functools.partial(self._assigning.search, at, gap, stop)
            self.plans.search(centres, used > 0.5, assign)
