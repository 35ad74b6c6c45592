"""Prove a p-hub center optimum by asking, for ever lower limits, whether any plan meets the limit."""

from __future__ import annotations

from typing import Any

import numpy as np

from locnb._clock import Clock
from locnb._outcome import outcome
from locnb.hub_center import _network
from locnb.hub_center._by_cluster import ClusterSearch
from locnb.hub_center._by_hub import HubSearch, TwinSearch
from locnb.hub_center._problem import Problem, evaluate
from locnb.result import Plan, Result

_METHODS = (HubSearch, ClusterSearch)
_JUST_BELOW = 1 - 1e-9
_SLICE = 5_000_000  # effort between looks at the clock: about 5 ms
_FAVOUR = 8
_TWIN_NODES = 50  # below this a second thread costs more than it saves


class _Solver:
    """Two complete searches take turns, since each can be thousands of times faster than the other.

    Short probes at limits between the bound and the best plan raise the one or lower the other, and show
    which search suits the instance. Effort is counted, not timed, so the plan is reproducible.
    """

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.net, self.clock = _network.prepare(problem), clock
        self.bound, self.best = _network.first_bound(self.net), np.inf
        self.favourite, self.hardest_probe = 0, 0
        self.offer(*_network.first_plan(self.net, clock.stop))

    @property
    def done(self) -> bool:
        return self.bound >= self.best * _JUST_BELOW or self.clock.expired

    def offer(self, hubs: np.ndarray, slot: np.ndarray) -> None:
        value = _network.longest_trip(self.net, hubs, slot)
        if value < self.best:
            self.best, self.plan = value, Plan(hubs, assignment=hubs[slot])
            self.clock.record(value, min(self.bound, value))

    def probe(self, limit: float, effort: int) -> bool:
        """Give both searches the same effort on one limit; say whether either settled it."""
        searches = [method(self.net, limit) for method in _METHODS]
        while min(search.spent for search in searches) < effort and not self.clock.expired:
            turn = int(searches[1].spent < searches[0].spent)
            search = searches[turn]
            found = search.advance(min(_SLICE, effort // 8))
            if found:
                self.offer(*found)
            elif search.exhausted:
                self.bound = limit
                self.clock.record(self.best, limit)
            else:
                continue
            if searches[1 - turn].spent > self.hardest_probe:
                self.favourite, self.hardest_probe = turn, searches[1 - turn].spent
            return True
        return False

    def bisect(self, effort: int) -> None:
        high = self.best
        while not self.done and high - self.bound > 0.01 * self.best:
            limit = (self.bound + high) / 2
            high = min(high, self.best) if self.probe(limit, effort) else limit

    def run(self) -> None:
        effort, best = _SLICE, np.inf
        methods: Any = (TwinSearch, ClusterSearch) if len(self.net.into) >= _TWIN_NODES else _METHODS
        while not self.done:
            self.bisect(effort)
            if self.best < 0.98 * best:  # searches begun under a much looser limit branched badly
                searches, best = [method(self.net, self.best * _JUST_BELOW) for method in methods], self.best
            self.prove(searches, 100 * effort)
            effort *= 4

    def prove(self, searches: list[TwinSearch | HubSearch | ClusterSearch], effort: int) -> None:
        """Look for anything better than the best plan, for a while."""
        favourite, other = searches[self.favourite], searches[1 - self.favourite]
        spent, best = {favourite: 0, other: 0}, np.inf
        while not self.done and spent[favourite] < effort:
            if self.best < best:
                best = self.best
                for search in searches:
                    search.tighten(best * _JUST_BELOW)
            search = other if _FAVOUR * spent[other] < spent[favourite] else favourite
            spent[search] -= search.spent
            found = search.advance(_SLICE)
            spent[search] += search.spent
            if found:
                self.offer(*found)
            elif search.exhausted:
                self.bound = self.best


def solve(problem: Problem, *, time_limit: float | None = None) -> Result:
    """The plan with the shortest longest trip, proved optimal.

    After `time_limit` seconds, or on Ctrl-C, it returns the best plan so far and a valid bound.
    """
    clock = Clock(time_limit)

    def search() -> _Solver:
        solver = _Solver(problem, clock)
        solver.run()
        return solver

    solver = clock.run(search)
    return Result(**outcome(solver.plan, evaluate(problem, solver.plan), solver.bound, clock, problem.labels))
