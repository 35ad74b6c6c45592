"""The methods in order: a short tree search, knapsacks, MILPs, and the tree again."""

from __future__ import annotations

import math

import numpy as np

from locnb._core import checks
from locnb._core.clock import Clock
from locnb._core.outcome import no_plan, outcome
from locnb._core.results import OPTIMALITY_GAP, Plan, Result, relative_gap
from locnb.freight_center import _causes, _first_plan, _groups, _packing, _tree
from locnb.freight_center._evaluate import Account, evaluate
from locnb.freight_center._model import Relaxation
from locnb.freight_center._problem import Problem, dearest, usable

_FIRST_WORK = 3e8  # array entries that the first search may read: about 0.1 s
_LAST_WORK = 1e11  # without a time limit, what the tree may read after HiGHS has failed
_SLICE = 1e7  # work on knapsacks between two looks at the gap: under a second
_SLICES = 100  # and how many they get, before and again after the MILP
_NEAR = 0.05  # at a wider gap after two slices, the knapsacks give way to the MILP
_FEW_PAIRS = 200  # up to here the tree has a plan at once
_RETRIES = 30  # plans that HiGHS may misjudge before the tree takes over


class _Search:
    """Holds the best plan and bound. Only `Account` says what a plan costs."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock, self.failure = problem, clock, ""
        self.served: np.ndarray | None = None
        nearest = np.where(usable(problem), problem.distance, np.inf).argmin(axis=1)
        self.best, self.account = math.inf, Account(problem, nearest)
        trips = problem.unit_cost * problem.distance[np.arange(len(nearest)), nearest]
        self.bound = float(
            problem.probabilities @ problem.demand @ trips + problem.fixed_cost.min()
        )
        # With κ > 1 it can pay to make a cheap scenario dearer, and a MILP would.
        self.padded = bool(
            problem.kappa > 1 and problem.overflow_cost and len(problem.demand) > 1
        )

    def offer(self, served: np.ndarray | None) -> Account | None:
        """Keep a plan if it is feasible and the best so far."""
        if served is None:
            return None
        account = Account(self.problem, served)
        if account.feasible and account.objective < self.best:
            self.served, self.best, self.account = served, account.objective, account
        return account

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.best)
        self.clock.record(self.best, self.bound)

    @property
    def done(self) -> bool:
        return (
            self.bound == math.inf
            or relative_gap(self.best, self.bound) <= OPTIMALITY_GAP
        )

    @property
    def over(self) -> bool:
        return self.done or self.clock.expired

    def tree(self, work: float) -> None:
        """Search the tree until it has read about this many array entries."""
        (shippers, centres), stop = self.problem.distance.shape, self.clock.stop
        freight, position = _tree.prepare(self.problem)
        if self.served is None and shippers * centres > _FEW_PAIRS:
            self.offer(_first_plan.first_fit(freight, stop)[position])
        if self.problem.kappa > 1:  # the bound is weak without a good plan's weights
            likely = freight.turns[-self.problem.p :]
            self.offer(likely[self.problem.distance[:, likely].argmin(axis=1)])
        nodes = work / (centres * (shippers + len(self.problem.demand)) + 1000)
        plan, value, proved = _tree.search(
            freight, _tree.root(freight), self.account.costs, self.best, nodes, stop
        )
        self.offer(plan[position] if len(plan) else None)
        self.raise_bound(value if proved else 0)

    def pack(self, tree: _packing.Tree, slices: int, clock: Clock) -> None:
        """Take the plans and the bound of a search on a relaxed problem."""
        for _ in range(slices):
            tree.run(_SLICE, clock)
            self.offer(tree.plans.served if len(tree.plans.served) else None)
            self.raise_bound(tree.bound)
            if tree.done or clock.expired:
                break

    def knapsacks(self) -> _packing.Tree | None:
        """Hold capacity in the heaviest scenario. Returns the search if it may go on.

        Where that is only a relaxation, each shipper's peak demand gives a plan.
        """
        problem, stage = self.problem, self.clock.part(0.8)
        peak = problem.demand.max(axis=0)
        heaviest = problem.demand[problem.demand.sum(axis=1).argmax()]
        tree = _packing.Tree(_packing.under(problem, heaviest))
        if (heaviest < peak).any():
            safe = _packing.Tree(_packing.under(problem, peak))
            safe.run(_SLICE, self.clock.part(0.2))
            self.offer(safe.plans.served if len(safe.plans.served) else None)
            self.pack(tree, 1, self.clock.part(0.2))
            return None
        self.pack(tree, 2, stage)
        if relative_gap(self.best, self.bound) < _NEAR:
            self.pack(tree, _SLICES, stage)
        return tree

    def _relaxation(self, problem: Problem, clock: Clock) -> Relaxation:
        return Relaxation(problem, min(self.best, dearest(self.problem)), clock)

    def _ask(
        self, model: Relaxation, kept: float
    ) -> tuple[np.ndarray | None, Account | None]:
        """Take HiGHS's plan, and its bound unless a plan costing `kept` refutes it."""
        served, bound, ending = model.solve(self.served)
        account = self.offer(served)
        if account and account.feasible:
            kept = min(kept, account.objective)
        if bound > kept * (1 + OPTIMALITY_GAP):
            bound, ending = 0, "Its bound is above the cost of a known plan"
        if ending not in ("optimal", "infeasible", "stopped"):
            self.failure = f"HiGHS failed before the proof was complete: {ending}."
        self.raise_bound(bound)
        return served, account

    def merge_scenarios(self) -> None:
        """Solve MILPs on groups of scenarios, split where the last one misjudged."""
        groups = _groups.split(
            np.zeros(len(self.problem.demand), int), self.problem, self.account
        )
        while 4 * groups.max() < len(groups) - 1 and not self.over:
            model = self._relaxation(
                _groups.merged(self.problem, groups), self.clock.part(0.5)
            )
            _, account = self._ask(model, self.best)
            if account is None or self.over:
                break
            before, groups = groups, _groups.split(groups, self.problem, account)
            if groups.max() == before.max():
                break

    def whole_model(self, clock: Clock) -> None:
        """Solve the MILP, and again whenever it was too coarse to prove its plan."""
        model, kept = self._relaxation(self.problem, clock), self.best
        for _ in range(_RETRIES):
            served, account = self._ask(model, kept)
            if served is None or account is None or self.done or clock.expired:
                break
            if self.best < model.ceiling / 10:
                model, kept = self._relaxation(self.problem, clock), self.best
            elif self.padded:
                break
            else:
                model.rule_out(served, account)
                kept = math.inf

    def run(self) -> _Search:
        problem, clock = self.problem, self.clock
        if self.padded:  # κ = 1 is convex, and gives both a start and a bound
            start = _Search(checks.replaced(problem, kappa=1.0), clock.part(0.4)).run()
            self.offer(start.served)
            self.raise_bound(start.bound)
        # Scenarios slow the MILP far more than the tree, and centres the tree far more.
        few_centres = problem.distance.shape[1] <= 12
        patience = min(len(problem.demand) / 3, 100) if few_centres else 1
        packs, unfinished = _packing.suits(problem), None
        is_large = problem.distance.size > _FEW_PAIRS and len(problem.demand) == 1
        if not (clock.expired or (packs and is_large)):
            self.tree(max(patience, 1) * _FIRST_WORK)
        if packs and not self.over:
            unfinished = self.knapsacks()
        if not self.over:
            self.merge_scenarios()
        if not self.over:
            self.whole_model(clock.part(0.5) if self.padded or unfinished else clock)
        if unfinished and not self.over:
            self.pack(unfinished, _SLICES, clock)
        if not self.over:
            to_the_end = self.padded or clock.remaining < math.inf
            self.tree(math.inf if to_the_end else _LAST_WORK)
        return self


def _searched_cause(problem: Problem, clock: Clock) -> str:
    """Why a search found no plan: reach, or else the allowance, or else capacity."""
    reach = _Search(_causes.reach_alone(problem), clock.part(1)).run()
    if reach.served is not None and reach.bound > 0:
        return _causes.out_of_reach(problem, reach.served)
    covering = _Search(_causes.coverage_alone(problem), clock.part(1)).run()
    return _causes.searched_cause(
        problem, covering.bound < math.inf and problem.overflow_cost is None
    )


def solve(problem: Problem, *, time_limit: float | None = None) -> Result:
    """The best plan, or why there is none.

    After `time_limit` seconds, or on Ctrl-C, it returns the best plan so far and a
    valid bound. Set a limit when κ > 1 and overflow is priced: that case is not convex,
    and its proof is practical only for a few dozen shippers with few choices each.
    """
    clock = Clock(time_limit)

    def work() -> Result:
        if cause := _causes.plain_cause(problem):
            return Result(**no_plan(cause, math.inf, clock, problem.labels))
        search = _Search(problem, clock).run()
        if search.served is None:
            cause = _searched_cause(problem, clock) if search.done else None
            fields = no_plan(cause, search.bound, clock, problem.labels)
        else:
            plan = Plan(search.account.open, assignment=search.served)
            fields = outcome(
                plan, evaluate(problem, plan), search.bound, clock, problem.labels
            )
        if search.failure and not search.done:
            fields["message"] = search.failure
        return Result(**fields)

    return clock.run(work)
