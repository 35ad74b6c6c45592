"""One minimisation: a first plan, local search, and then proofs to ever smaller gaps."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np

from locnb._clock import Clock
from locnb.network_design._flow import FREE, IN, OUT, network
from locnb.network_design._links import Goal
from locnb.network_design._problem import Problem
from locnb.network_design._relaxed import relax
from locnb.network_design._sites import locate
from locnb.result import Plan

_PROOF = 1e-10
_FEW_NODES = 25  # up to here the search soon has a better plan and bound than the relaxation gives
_REWIRING = 2000  # nodes of search for each neighbourhood
# A depth-first search has no bound until it ends, so it runs several times, each ruling out a smaller gap.
_GAPS = (0.64, 0.32, 0.16, 0.08, 0.04, 0.018, _PROOF)


class Search:
    """Least expected cost within `limits` by scenario; or, given `optima`, least worst cost / optimum."""

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        limits: np.ndarray | None = None,
        optima: np.ndarray | None = None,
    ) -> None:
        self.problem, self.clock, self.net = problem, clock, network(problem)
        self._limits = np.full(len(problem.demand), math.inf) if limits is None else limits
        self._optima = np.empty(0) if optima is None else np.array(optima)
        self._status = np.zeros(len(self.net.tail), np.int8)
        self._stop = clock.stop
        self.best, self.bound, self.done = math.inf, 0.0, False

    @property
    def plan(self) -> Plan:
        links = self.problem.links
        built, opened = np.split(self._status == IN, [len(links)])
        return Plan(np.flatnonzero(opened), links=itertools.compress(links, built))

    def _run(
        self, start: np.ndarray, gap: float, nodes: float = math.inf, link_nodes: float = math.inf
    ) -> bool:
        limits, cutoff = self._limits, self.best * (1 - gap)
        if len(self._optima):
            limits, cutoff = np.array([cutoff * value if value else 0.0 for value in self._optima]), math.inf
        if np.isfinite(limits).all():
            cutoff = min(cutoff, (self.net.q * limits).sum() * (1 + 1e-12) + 1e-300)
        goal = Goal(np.array([self.best, cutoff, gap, nodes]), limits.copy(), self._optima, self._status)
        finished = locate(self.net, goal, start, self.problem.r, float(link_nodes), self._stop)
        self.best = float(goal.value[0])
        return finished

    def _with_sites(self, sites: Iterable[int]) -> np.ndarray:
        start = np.full(len(self._status), FREE, np.int8)
        start[len(self.problem.links) :] = OUT
        start[len(self.problem.links) + np.array(list(sites))] = IN
        return start

    def offer(self, plans: Iterable[Plan]) -> Search:
        """Try known plans, keeping the links that they need."""
        for plan in plans:
            start, chosen = self._with_sites(plan.open), set(plan.links or ())
            start[: len(self.problem.links)] = [
                FREE if link in chosen else OUT for link in self.problem.links
            ]
            self._stop = np.zeros(1, np.uint8)  # so short that it runs even when time is up
            self._run(start, _PROOF, link_nodes=4 * len(chosen) + 4)
        self._stop = self.clock.stop
        return self

    def _rewire(self, node: int) -> None:
        """Search again among the links of one node and of its neighbours, and keep the others."""
        count = len(self.problem.links)
        tail, head, built = self.net.tail[:count], self.net.head[:count], self._status[:count] == IN
        near = np.zeros(len(self.net.first), bool)
        near[node] = near[tail[built & (head == node)]] = near[head[built & (tail == node)]] = True
        start = np.where(self._status == IN, IN, OUT).astype(np.int8)
        start[:count][near[tail] | near[head]] = FREE
        self._run(start, _PROOF, link_nodes=_REWIRING)

    def _improve(self, swaps: bool) -> None:
        before, n = math.inf, self.problem.demand.shape[1]
        while self.best < before:
            before = self.best
            for at, new in itertools.product(range(self.problem.r * swaps), range(n)):
                if not self._stop[0] and self._status[len(self.problem.links) + new] != IN:
                    sites = np.flatnonzero(self._status[-n:] == IN)
                    sites[at] = new
                    self._run(self._with_sites(sites), _PROOF, link_nodes=20 * n)
            for node in range(n):
                if not self._stop[0]:
                    self._rewire(node)

    def run(self, share: float = 1, record: bool = False) -> Search:
        """Search for this share of the time left."""
        anything, n = np.full(len(self._status), FREE, np.int8), self.problem.demand.shape[1]
        with self.clock.alarm(share) as self._stop:
            if n > _FEW_NODES and not len(self._optima):
                with self.clock.alarm(share / 4) as stop:
                    sites, self.bound = relax(self.problem, stop)
                self._run(self._with_sites(sites), _PROOF, link_nodes=20 * n)
            self._run(anything, _PROOF, nodes=n * n + 500 * n, link_nodes=20 * n)
            self._improve(swaps=True)
            for gap in _GAPS:
                if record and self.best < math.inf:
                    self.clock.record(self.best, self.bound)
                before = self.best
                if not self._run(anything, gap):
                    break
                self.done = gap == _PROOF or self.best in (0, math.inf)
                self.bound = self.best if self.done else max(self.bound, self.best * (1 - gap))
                if self.done:
                    break
                if self.best < before:
                    self._improve(swaps=False)
        self.bound = min(self.bound, self.best)
        return self


def scenario_optima(
    problem: Problem, clock: Clock, plans: list[Plan], share: float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Each scenario's least cost and a bound on it, starting from `plans`, in a share of the time left."""
    count, searches = len(problem.demand), []
    for s in range(count):
        searches.append(Search(problem.scenario(s), clock).offer(plans).run(share / (count - s * share)))
    return np.array([search.best for search in searches]), np.array([search.bound for search in searches])
