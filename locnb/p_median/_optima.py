"""The best plan for the mean demand, and each scenario's own optimum."""

from __future__ import annotations

import itertools
import math
import sys
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np

from locnb._core import checks
from locnb._core.clock import Clock
from locnb._core.scenarios import given_optima
from locnb._core.types import Array
from locnb.p_median._problem import Problem
from locnb.p_median._search import Search, loads
from locnb.p_median._sites import Sites, divisor

_PAUSED = 4  # unfinished searches kept to be resumed; each may hold a large queue


class Optima:
    """The searches for the mean demand and for each scenario.

    Each scenario starts from the mean's plan and multipliers, so its result does not
    depend on which thread takes it.

    Attributes:
        mean: the search for the mean demand, whose cost is the expected cost.
        bounds, values: (scenarios,) they enclose each optimum at any time.
        plans: the incumbent of each scenario that has been searched.
    """

    @np.errstate(over="ignore")
    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        workers: int | None,
        given: Array | None = None,
    ) -> None:
        self.problem, self.clock = problem, clock
        count, labels = len(problem.demand), problem.scenario_labels
        self._workers = checks.integer(
            joblib.cpu_count() if workers is None else workers, "workers", 1
        )
        self._given = None if given is None else given_optima(given, count, labels)
        mean = np.einsum("s,si->i", problem.probabilities, problem.demand)
        self.sites = Sites(
            problem.cost, problem.p, problem.fixed_open, mean, clock.stop
        )
        self.mean = self._search(mean)
        self.values, self.bounds = np.full(count, math.inf), np.zeros(count)
        self.plans: dict[int, np.ndarray] = {}
        self._paused: dict[int, Search] = {}

    @property
    def proved(self) -> bool:
        return bool((self.bounds >= self.values).all())

    def _search(self, demand: np.ndarray) -> Search:
        rows = demand[None].copy()
        granularity = self.sites.granularity and self.sites.granularity * divisor(
            rows[0]
        )
        return Search(
            self.sites,
            rows,
            self.clock,
            granularity=granularity if granularity < math.inf else 0,
        )

    def find(self, share: float, record: bool = False) -> bool:
        """Solve the mean, then the scenarios, in a share of the time left.

        Returns whether a plan reaches everyone. To find one may take all the time.
        """
        sites, mean, demand = self.sites, self.mean, self.problem.demand
        stage = self.clock.part(share)
        if sites.roadless.any():
            return False
        mean.begin(sites.first)
        mean.run(self.clock.part(0.25) if len(demand) > 1 else stage, record)
        while mean.best == math.inf:
            if mean.done or self.clock.expired:
                return False
            mean.run(self.clock.part(0.05), record)
        self._start = mean.plan, mean.multipliers.copy()
        if self._given is None:
            distance, _ = sites.distances(mean.plan)
            self.values = loads(demand, distance).clip(max=sys.float_info.max)
            self.bounds = loads(demand, sites.nearest).clip(max=sys.float_info.max)
            self.refine(stage)
        else:
            self.values = self.bounds = self._given
        return True

    def refine(self, stage: Clock) -> None:
        """Work on the optima that are not proved, until `stage` expires."""
        if len(self.values) == 1 and self._given is None:
            self.mean.run(stage)
            self.values[0], self.bounds[0] = self.mean.best, self.mean.bound
            return
        # Each round spends what the easy scenarios of the one before left over.
        while not (self.proved or self.clock.expired or stage.expired):
            self._round(np.flatnonzero(self.bounds < self.values), stage)

    def _round(self, scenarios: np.ndarray, stage: Clock) -> None:
        """Give each scenario in turn an equal part of the workers' time left."""
        turns = itertools.count()

        def work(_: int) -> None:
            while (at := next(turns)) < len(scenarios) and not stage.expired:
                share = min(1, self._workers / (len(scenarios) - at))
                self._solve(int(scenarios[at]), stage.part(share))

        with ThreadPoolExecutor(self._workers) as pool:
            list(pool.map(work, range(min(self._workers, len(scenarios)))))

    def _solve(self, s: int, stage: Clock) -> None:
        search = self._paused.pop(s, None)
        if search is None:
            plan, multipliers = self._start
            search = self._search(self.problem.demand[s])
            search.begin(self.plans.get(s, plan), multipliers, floor=self.bounds[s])
        search.run(stage)
        self.plans[s] = search.plan
        self.values[s], self.bounds[s] = search.best, search.bound
        if not search.done and len(self._paused) < _PAUSED:
            self._paused[s] = search
