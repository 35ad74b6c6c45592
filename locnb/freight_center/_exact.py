"""A short tree search, which settles small problems; then MILPs; then the tree if those are not exact."""

from __future__ import annotations

import math

import numpy as np

from locnb import _checks
from locnb._clock import Clock
from locnb._outcome import no_plan, outcome
from locnb.freight_center import _causes, _groups, _tree
from locnb.freight_center._evaluate import evaluate
from locnb.freight_center._model import solve_model
from locnb.freight_center._problem import Problem
from locnb.result import OPTIMALITY_GAP, Plan, Result, relative_gap

_FIRST_WORK = 3e8  # array entries that the first search may read: about a tenth of a second


class _Search:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.served: np.ndarray | None = None
        self.best, self.costs = math.inf, problem.demand @ problem.distance.min(axis=1)
        self.bound = float(problem.unit_cost * problem.probabilities @ self.costs + problem.fixed_cost.min())

    def offer(self, served: np.ndarray | None, bound: float) -> np.ndarray | None:
        """Keep a plan if it is feasible and the best so far. Returns its costs by scenario either way."""
        costs = None
        if served is not None:
            found = evaluate(self.problem, Plan.from_assignment(served))
            costs = np.array(found.costs)
            if found.feasible and found.objective < self.best:
                self.served, self.best, self.costs = served, found.objective, costs
        self.bound = min(max(self.bound, bound), self.best)
        self.clock.record(self.best, self.bound)
        return costs

    @property
    def done(self) -> bool:
        return self.bound == math.inf or relative_gap(self.best, self.bound) <= OPTIMALITY_GAP

    def tree(self, nodes: float) -> None:
        data, order = _tree.prepare(self.problem)
        plan = np.full(len(order), -1)
        value, proved = _tree.search(data, plan, self.costs, self.best, nodes, self.clock.stop)
        self.offer(plan[np.argsort(order)] if plan[0] >= 0 else None, value if proved else 0)

    def merge_scenarios(self) -> None:
        """Solve MILPs on groups of scenarios, splitting the groups wherever the last answer is misjudged."""
        groups = _groups.split(np.zeros(len(self.costs)), self.problem, self.costs, self.served)
        while 4 * groups.max() < len(groups) - 1 and not (self.done or self.clock.expired):
            served, bound = solve_model(
                _groups.merged(self.problem, groups), self.served, self.clock.part(0.5)
            )
            if (costs := self.offer(served, bound)) is None:
                break
            before, groups = groups, _groups.split(groups, self.problem, costs, served)
            if groups.max() == before.max():
                break

    def run(self) -> _Search:
        problem, (shippers, centres) = self.problem, self.problem.distance.shape
        padded = problem.kappa > 1 and problem.overflow_cost and len(problem.demand) > 1
        if padded:  # at κ = 1 the problem is convex, and its answer gives both a good start and a bound
            start = _Search(_checks.replaced(problem, kappa=1.0), self.clock.part(0.4)).run()
            self.offer(start.served, start.bound)
        # Scenarios slow the MILP far more than the tree, and centres the tree far more than the MILP.
        patience = min(len(problem.demand) / 3, 100) if centres <= 12 else 1
        self.tree(max(patience, 1) * _FIRST_WORK / (centres * (shippers + len(problem.demand)) + 1000))
        if not (self.done or self.clock.expired):
            self.merge_scenarios()
        if not (self.done or self.clock.expired):
            self.offer(*solve_model(problem, self.served, self.clock.part(0.5) if padded else self.clock))
        if not (self.done or self.clock.expired):
            self.tree(math.inf)
        return self


def solve(problem: Problem, *, time_limit: float | None = None) -> Result:
    """The best plan, or why there is none.

    After `time_limit` seconds, or on Ctrl-C, it returns the best plan so far and a valid bound. Set a limit
    when κ > 1 and overflow is priced: that case is not convex, and its proof is practical only for a few
    dozen shippers with few choices each.
    """
    clock = Clock(time_limit)

    def work() -> Result:
        if cause := _causes.plain_cause(problem):
            return Result(**no_plan(cause, math.inf, clock, problem.labels))
        search = _Search(problem, clock).run()
        if search.served is not None:
            plan = Plan.from_assignment(search.served)
            return Result(**outcome(plan, evaluate(problem, plan), search.bound, clock, problem.labels))
        if search.done:
            covering = _Search(_causes.coverage_alone(problem), clock.part(1)).run()
            cause = _causes.searched_cause(
                problem, covering.bound < math.inf and problem.overflow_cost is None
            )
        return Result(**no_plan(cause, search.bound, clock, problem.labels))

    return clock.run(work)
