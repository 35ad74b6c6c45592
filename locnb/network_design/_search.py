"""One minimisation: best-first branch and bound (ours) on the sites, then the links.

Invariant: every plan that beats the incumbent belongs to a node in the queue, and its
expected cost is at least that node's bound.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from locnb._core import medians
from locnb._core.ascent import FREE, OPEN, SHUT, Effort
from locnb._core.clock import Clock
from locnb._core.results import Plan
from locnb.network_design._incumbent import Incumbent
from locnb.network_design._local_search import LocalSearch
from locnb.network_design._problem import Problem
from locnb.network_design._subproblems import Subproblems

_EFFORT = Effort(first=0.1, last=0.02, patience=8, headway=0.01, deflection=0.85)
_STEPS, _ROOT_STEPS = 1.5, 4  # subgradient steps for each node of the network,
_MOST_NODES = 40  # counting at most so many
_FIRST_BUDGET = 30  # nodes for the first search of a set of facilities' links
_REGION_FIRST = 0.7  # a region's doubt counts for its size to this power
_MOST_BYTES = 2**28  # of multipliers in the queue; past this, nodes share older ones
_GRACE = 0.25  # seconds past the limit in which known plans are still tried


class _Node(NamedTuple):
    """A subproblem. Once its sites are decided and relaxed, `budget` is positive."""

    bound: float
    status: np.ndarray  # by arc
    quotas: np.ndarray  # regions × 2: the fewest and the most facilities
    multipliers: np.ndarray  # to start from; with a budget, only the extra weights
    budget: int = 0  # the nodes that the next search of its links may take
    step: float = math.inf  # by how much that search is to raise the bound


class Search:
    """Least expected cost within `limits`; or, given `optima`, least cost / optimum.

    Both go by scenario, and the ratio is the worst scenario's.

    Attributes:
        incumbent: the best plan.
        bound: no plan's expected cost is less. It means nothing with `optima`.
        done: whether no better plan is left.
    """

    def __init__(
        self,
        subproblems: Subproblems,
        limits: np.ndarray | float = math.inf,
        optima: np.ndarray | tuple[()] = (),
    ) -> None:
        self._subproblems = subproblems
        self._problem = problem = subproblems.problem
        self.incumbent = Incumbent(
            problem, np.full(len(problem.demand), limits), np.array(optima)
        )
        self.bound, self.done = 0.0, False
        self._queue: list[tuple[float, int, _Node]] = []
        self._numbers = itertools.count(0, -1)  # in a tie, the newest node goes first
        self._root: _Node | None = None
        self._local = LocalSearch(self._subproblems, self.incumbent)

    @property
    def best(self) -> float:
        """The incumbent's objective; infinite without a plan."""
        return self.incumbent.value

    def offer(self, plans: Iterable[Plan], clock: Clock) -> Search:
        """Try known plans, keeping the links that they need, even if time is up."""
        grace = Clock(clock.remaining + _GRACE)

        def try_each() -> None:
            for plan in plans:
                if (
                    not grace.stop[0]
                    and self._subproblems.can_open[list(plan.open)].all()
                ):
                    status = self._subproblems.with_sites(plan.open)
                    chosen = set(plan.links or ())
                    status[: len(self._problem.links)] = [
                        FREE if link in chosen else SHUT for link in self._problem.links
                    ]
                    self._subproblems.design(
                        status, self.incumbent, 4 * len(chosen) + 4, grace.stop
                    )

        if grace.remaining < math.inf:
            grace.run(try_each)
        else:  # `evaluate` comes here in the main thread, where `run` would take Ctrl-C
            try_each()
        return self

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._queue, (node.bound, next(self._numbers), node))

    def _start(self, stop: np.ndarray) -> _Node:
        """The root. A greedy p-median gives its prices, and a first plan's sites."""
        subproblems, r = self._subproblems, self._problem.r
        net, sites = subproblems.net, np.flatnonzero(subproblems.can_open)
        (count, n), links = net.demand.shape, subproblems.links
        demand = (net.probability[:, None] * net.demand).sum(axis=0)
        with np.errstate(over="ignore"):
            travel = np.minimum(demand[:, None] * subproblems.distance[:, sites], 1e300)
        chosen = sites[medians.greedy(travel, r, net.mean_charge[links + sites], stop)]
        if self.best == math.inf:
            self._local.dive(np.sort(chosen), stop)

        to_others = subproblems.distance[:, chosen]
        to_others[chosen, np.arange(r)] = to_others.max()
        multipliers = np.zeros((count, n + 2 * links + 1))
        multipliers[:, :n] = to_others.min(axis=1)
        quotas = np.zeros((len(subproblems.members), 2), np.int16)
        quotas[:, 1] = quotas[-1] = r
        return _Node(0.0, subproblems.with_sites(sites, FREE), quotas, multipliers)

    def _settle(self, status: np.ndarray) -> bool:
        """Decide the FREE sites if r leaves no choice. Returns whether none is left."""
        sites = status[self._subproblems.links :]
        if np.count_nonzero(sites == OPEN) == self._problem.r:
            sites[sites == FREE] = SHUT
        elif np.count_nonzero(sites != SHUT) == self._problem.r:
            sites[sites == FREE] = OPEN
        return bool(sites.all())

    def _relax(self, node: _Node, stop: np.ndarray) -> None:
        """Raise a node's bound by the relaxation, and branch if a site is FREE."""
        subproblems, incumbent, status = self._subproblems, self.incumbent, node.status
        self._settle(status)
        if subproblems.lacks_capacity(status):
            return
        if (
            self.best == math.inf
            and subproblems.design(status, incumbent, 0, stop).proved
        ):
            return
        size = min(len(subproblems.can_open), _MOST_NODES)
        effort = _EFFORT._replace(steps=int(_STEPS * size))
        if node is self._root:
            effort = effort._replace(first=2 * effort.first, steps=_ROOT_STEPS * size)
        multipliers = node.multipliers.copy()
        bound, share = subproblems.relax(
            status, node.quotas, multipliers, incumbent, effort, stop
        )
        if bound == math.inf:
            return
        node = node._replace(bound=max(bound, node.bound))
        if len(self._queue) * multipliers.nbytes < _MOST_BYTES:
            node = node._replace(multipliers=multipliers)
        if stop[0]:
            self._push(node)
            return
        ranked = np.argsort(-share - status[subproblems.links :], kind="stable")
        self._local.suggest(ranked[: self._problem.r])
        if self._settle(status):
            extra = multipliers[:, -1].copy()
            self._push(node._replace(multipliers=extra, budget=_FIRST_BUDGET))
        else:
            self._branch(node, share)

    def _branch(self, node: _Node, share: np.ndarray) -> None:
        """Split on the site or region whose number of facilities is most in doubt."""
        links, members = self._subproblems.links, self._subproblems.members
        number = (members * share).sum(axis=1)
        doubt = number % 1 * (1 - number % 1)
        by_region = np.where(
            doubt > 0.05, doubt * members.sum(axis=1) ** _REGION_FIRST, -1
        )
        by_site = np.where(node.status[links:] == FREE, share * (1.01 - share), -1)
        if by_site.max() >= by_region.max():
            self._split(node, links + int(by_site.argmax()))
            return
        region = by_region.argmax()
        fewer, more = node.quotas.copy(), node.quotas.copy()
        fewer[region, 1] = math.floor(number[region])
        more[region, 0] = math.ceil(number[region])
        for quotas in (fewer, more):
            self._push(node._replace(status=node.status.copy(), quotas=quotas))

    def _split(self, node: _Node, arc: int) -> None:
        """Queue the node without this arc, and with it."""
        reverse = self._subproblems.net.reverse
        shut, opened = node.status.copy(), node.status.copy()
        shut[arc], opened[arc] = SHUT, OPEN
        if arc < len(reverse) and reverse[arc] >= 0:
            opened[reverse[arc]] = SHUT
        for status in (shut, opened):
            self._push(node._replace(status=status))

    def _design(self, node: _Node, stop: np.ndarray) -> None:
        """Raise the bound of a node whose sites are decided, by a search of its links.

        A depth-first search gives no bound until it ends. So it looks only for plans
        within a step of the bound, and the step adapts to the work that this takes.
        """
        incumbent, target = self.incumbent, node.bound + node.step
        if target + node.step / 2 >= incumbent.cutoff:
            target = incumbent.cutoff
        searched = self._subproblems.design(
            node.status, incumbent, node.budget, stop, target, node.multipliers
        )
        if stop[0] and not searched.complete:
            self._push(node)
        elif not searched.complete:
            step = (min(target, incumbent.cutoff) - node.bound) / 2
            self._push(node._replace(step=step, budget=2 * node.budget))
        elif not searched.proved:  # only deciding more links can undo the rounding
            assert self._root
            again = _Node(node.bound, node.status, node.quotas, self._root.multipliers)
            if (free := np.flatnonzero(node.status == FREE)).size:
                self._split(again, int(free[0]))
        elif target < incumbent.cutoff:
            step = 2 * node.step if 4 * searched.nodes < node.budget else node.step
            budget = max(node.budget, 8 * searched.nodes)
            self._push(node._replace(bound=target, step=step, budget=budget))

    def run(self, clock: Clock, share: float = 1, record: bool = False) -> Search:
        """Search for this share of the time left, or until there is a plan.

        A later call goes on from there. With `record`, the clock gets the progress.
        """
        part, shown = clock.part(share), (math.inf, 0.0)
        while not (self.done or clock.expired):
            stop = part.stop if self.best < math.inf else clock.stop
            if stop[0]:
                break
            if self._root is None:
                self._root = self._start(stop)
                self._push(self._root)
            else:
                node = heapq.heappop(self._queue)[-1]
                (self._design if node.budget else self._relax)(node, stop)
            self._local.run(stop)
            self.done = not self._queue or self._queue[0][0] >= self.incumbent.cutoff
            self.bound = self.best if self.done else self._queue[0][0]
            closer = self.best - self.bound < 0.7 * (shown[0] - shown[1])
            if record and not self.done and (self.best < shown[0] or closer):
                clock.record(*(shown := (self.best, self.bound)))
        return self


class Optima:
    """By scenario, the least cost so far, `best`, and `bounds` on the optimum."""

    def __init__(
        self, problem: Problem, costs: Iterable[float], proved: bool = False
    ) -> None:
        self._problem = problem
        self.best = np.array(costs)
        self.bounds = self.best if proved else np.zeros(len(self.best))
        # The scenarios that are not done, each with its search once that has begun.
        self.waiting: dict[int, Search | None] = (
            {} if proved else dict.fromkeys(range(len(self.best)))
        )

    def search(self, clock: Clock, plans: list[Plan]) -> None:
        """Share the time among the scenarios; hard ones get what easy ones leave."""
        while self.waiting and not clock.expired:
            turns = list(self.waiting.items())
            for at, (s, begun) in enumerate(turns):
                if clock.expired:
                    return
                search = begun or Search(Subproblems(self._problem.scenario(s))).offer(
                    plans, clock
                )
                self.waiting[s] = search.run(clock, 1 / (len(turns) - at))
                self.best[s] = min(self.best[s], search.best)
                self.bounds[s] = min(search.bound, self.best[s])
                if search.done:
                    del self.waiting[s]
