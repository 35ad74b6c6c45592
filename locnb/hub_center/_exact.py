"""Prove a p-hub center optimum by asking whether any plan meets ever lower limits."""

from __future__ import annotations

import numpy as np

from locnb._core import hub_rules
from locnb._core.clock import Clock
from locnb._core.outcome import no_plan, outcome
from locnb._core.results import Plan, Result
from locnb.hub_center import _network, _start
from locnb.hub_center._by_cluster import ClusterSearch
from locnb.hub_center._by_hub import HubSearch, TwinSearch
from locnb.hub_center._problem import Problem, evaluate

_JUST_BELOW = 1 - 1e-9  # far more than rounding, and far less than the optimality gap
_SLICE = 5_000_000  # work between looks at the clock: about 5 ms
_FAVOUR = 8  # the favourite search gets so many times the other's work
_TWIN_NODES = 50  # below this a second thread costs more than it saves


class _Solver:
    """Two complete searches take turns: each can be thousands of times the faster.

    Short probes at limits between the bound and the incumbent raise the one or lower
    the other, and show which search suits the instance. Work is counted, not timed,
    so the plan is reproducible.

    Invariant: `hub` (n) is each node's hub in the incumbent, `best` is its longest
    trip, and no plan's is below `bound * _JUST_BELOW`.
    """

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.net, self.clock = _network.prepare(problem, clock.stop), clock
        self.bound, self.best = _network.first_bound(self.net), hub_rules.LARGEST
        self.favourite = self.hardest_probe = 0
        self.offer(*_start.plan_from(self.net, _start.spread_hubs(self.net)))

    @property
    def done(self) -> bool:
        return self.bound >= self.best * _JUST_BELOW or self.clock.expired

    def offer(self, hubs: np.ndarray, slot: np.ndarray) -> None:
        """Keep a better plan, or any while all overflow or use a missing pair."""
        value = _network.longest_trip(self.net, hubs, slot)
        if value < self.best or self.best == hub_rules.LARGEST:
            self.hub = hubs[slot]
        if value < self.best:
            self.best = value
            self.clock.record(value, min(self.bound, value))

    def keep_to(self, pairs: np.ndarray) -> bool:
        """Look for a plan that uses only these pairs, unless the incumbent does."""
        if hub_rules.keeps_to(pairs, self.hub):
            return True
        hubs = hub_rules.connect(pairs, self.net.p, self.clock.stop)
        if len(hubs):
            self.offer(*_start.plan_from(self.net, hubs))
        return len(hubs) > 0

    def probe(self, limit: float, work: int) -> bool:
        """Give both searches the same work on one limit; say if either settled it."""
        searches = HubSearch(self.net, limit), ClusterSearch(self.net, limit)
        while min(each.spent for each in searches) < work and not self.clock.expired:
            turn = int(searches[1].spent < searches[0].spent)
            if found := searches[turn].advance(min(_SLICE, work // 8)):
                self.offer(*found)
            elif searches[turn].exhausted:
                self.bound = limit
                self.clock.record(self.best, limit)
            else:
                continue
            if searches[1 - turn].spent > self.hardest_probe:
                self.favourite, self.hardest_probe = turn, searches[1 - turn].spent
            return True
        return False

    def bisect(self, work: int) -> None:
        """Probe to within 1%. After an unsettled limit, try a lower and easier one."""
        high = self.best
        while not self.done and high - self.bound > 0.01 * self.best:
            limit = (self.bound / 2 + high / 2) * (1 + _network.ROUNDING)
            high = min(high, self.best) if self.probe(limit, work) else limit

    def prove(
        self, searches: tuple[HubSearch | TwinSearch, ClusterSearch], work: int
    ) -> None:
        """Look for anything better than the incumbent, for about so much `work`."""
        favourite, other = searches[self.favourite], searches[1 - self.favourite]
        spent = {favourite: 0, other: 0}
        tightened_at = np.inf
        while not self.done and spent[favourite] < work:
            if self.best < tightened_at:
                tightened_at = self.best
                for search in searches:
                    search.tighten(self.best * _JUST_BELOW)
            search = other if _FAVOUR * spent[other] < spent[favourite] else favourite
            earlier = search.spent
            if found := search.advance(_SLICE):
                self.offer(*found)
            elif search.exhausted:
                self.bound = self.best
            spent[search] += search.spent - earlier

    def run(self) -> None:
        """Bisect and prove in turn, with four times the work in each round."""
        by_hub = TwinSearch if len(self.net.into) >= _TWIN_NODES else HubSearch
        work, begun_at = _SLICE, np.inf
        self.bisect(work)
        while not self.done:
            # Searches begun under a much looser limit branched badly.
            if self.best < 0.98 * begun_at:
                begun_at, limit = self.best, self.best * _JUST_BELOW
                searches = by_hub(self.net, limit), ClusterSearch(self.net, limit)
            self.prove(searches, 100 * work)
            work *= 4
            self.bisect(work)


@np.errstate(over="ignore")  # a sum that overflows is above every limit
def _solve(problem: Problem, clock: Clock) -> Result:
    solver, labels = _Solver(problem, clock), problem.labels
    usable = hub_rules.both_ways(np.isfinite(problem.times))
    if not solver.keep_to(usable):
        cause = hub_rules.unreachable(usable, problem.p, labels, clock.stop)
        return Result(**no_plan(cause, min(solver.bound, solver.best), clock, labels))
    if not solver.done:
        solver.keep_to(hub_rules.both_ways(hub_rules.ordinary(problem.times)))
    solver.run()
    plan = Plan.from_assignment(solver.hub)
    return Result(**outcome(plan, evaluate(problem, plan), solver.bound, clock, labels))


def solve(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Find the plan whose longest trip is shortest, and prove it.

    Args:
        time_limit: after so many seconds, or on Ctrl-C, return the best plan so far
            and a valid bound.

    Returns:
        The hubs, and each node's hub. The objective is the longest trip's time. If
        missing pairs leave no plan, the status is "infeasible".

    Raises:
        InputError: if `time_limit` is negative, or the longest trip is too long for a
            float.

    Examples:
        Four towns on a road. With hubs at km 2 and 10, the trip from end to end takes
        2 + 8 / 2 + 6.

        >>> import numpy as np
        >>> from locnb import hub_center
        >>> km = np.array([0, 2, 10, 16])
        >>> road = abs(km[:, None] - km)
        >>> result = hub_center.solve(hub_center.Problem(road, p=2, alpha=0.5))
        >>> result.status, result.objective, result.plan.assignment
        ('optimal', 12.0, (1, 1, 2, 2))
    """
    clock = Clock(time_limit)
    return clock.run(lambda: _solve(problem, clock))
