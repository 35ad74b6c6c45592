"""The methods in order: a short depth-first search, a Lagrangian one, and the MILP."""

from __future__ import annotations

import functools
import math

import numpy as np

from locnb._core.clock import Clock
from locnb._core.outcome import no_plan, outcome
from locnb._core.results import OPTIMALITY_GAP, Plan, Result, relative_gap
from locnb.freight_center import _causes, _packing, _scenarios
from locnb.freight_center._branching import BestFirst
from locnb.freight_center._evaluate import Account, evaluate
from locnb.freight_center._model import Relaxation
from locnb.freight_center._problem import Problem, dearest, usable
from locnb.freight_center._tree import DepthFirst

_FIRST_WORK = 3e8  # array entries that a depth-first run may read: under 0.1 s
_LAST_WORK = 1e11  # without a time limit, what it may read after HiGHS has failed
_SLICE = 1e7  # Lagrangian work between two looks at the gap: under a second
_SLICES = 100  # and how many the knapsacks get, before and again after the MILP
_NEAR = 0.05  # at a wider gap after two slices, the knapsacks give way to the MILP
_FEW_PAIRS = 200  # up to here the depth-first search has a plan at once
_MANY_PAIRS = 10_000  # beyond this it is slow to reach one
_FEW_SETS = 5000  # sets of centres, all of which it can try
_FEW_SHIPPERS = 40  # up to here its cheap nodes often beat a better bound
_RETRIES = 30  # plans that HiGHS may misjudge before the searches take over


class _Search:
    """Holds the incumbent and the bound. Only `Account` says what a plan costs."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock, self.failure = problem, clock, ""
        self.served: np.ndarray | None = None
        nearest = np.where(usable(problem), problem.distance, np.inf).argmin(axis=1)
        self.best, self.account = math.inf, Account(problem, nearest)
        trips = problem.unit_cost * problem.distance[np.arange(len(nearest)), nearest]
        self.bound = float(
            problem.probabilities @ problem.demand @ trips + problem.fixed_cost.min()
        )
        sizes = range(min(problem.p, 13) + 1)  # 13 centres already have too many sets
        sets = sum(math.comb(problem.distance.shape[1], size) for size in sizes)
        self.suits_depth = sets <= _FEW_SETS and problem.distance.size <= _MANY_PAIRS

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

    @property
    def may_pad(self) -> bool:
        """Whether a MILP would make the incumbent's cheap scenarios dearer, and gain.

        It can do so by paying for overflow that does not exist.
        """
        problem, account = self.problem, self.account
        above = problem.probabilities @ (account.costs > account.mean)
        return bool(problem.overflow_cost and problem.kappa * above > 1)

    @functools.cached_property
    def _depth_first(self) -> DepthFirst:
        search, problem = DepthFirst(self.problem), self.problem
        if problem.kappa > 1:  # the bound is weak without a good plan's weights
            centres = search.promising
            self.offer(centres[problem.distance[:, centres].argmin(axis=1)])
        return search

    @functools.cached_property
    def _lagrangian(self) -> BestFirst:
        return _scenarios.Tree(self.problem)

    def depth_first(self, work: float) -> None:
        """Go on with that search until it has read about this many array entries."""
        search, stop = self._depth_first, self.clock.stop
        served, bound = search.run(work, self.account.costs, self.best, stop)
        self.offer(served)
        self.raise_bound(bound)

    def best_first(
        self, tree: BestFirst, slices: int, clock: Clock, work: float = _SLICE
    ) -> None:
        """Take the plans and the bound of a Lagrangian search."""
        for _ in range(slices):
            if self.served is not None:
                tree.plans.offer(self.served)
            tree.run(work, clock)
            self.offer(tree.plans.served)
            self.raise_bound(tree.bound)
            if tree.done or tree.is_full or self.done or clock.expired:
                break

    def knapsacks(self) -> BestFirst | None:
        """Hold capacity in the heaviest scenario. Returns the search if it may go on.

        It may not if another scenario asks more for some shipper, since it then solves
        only a relaxation.
        """
        demand = self.problem.demand
        heaviest = demand[demand.sum(axis=1).argmax()]
        tree = _packing.Tree(_packing.under(self.problem, heaviest))
        if (heaviest < demand).any():
            self.best_first(tree, 1, self.clock.part(0.2))
            return None
        self.best_first(tree, 2, stage := self.clock.part(0.8))
        if not self.done and relative_gap(self.best, self.bound) < _NEAR:
            self.best_first(tree, _SLICES, stage)
        return tree

    def scenarios(self, slices: float) -> None:
        """Search under every scenario, in turns with the depth-first search."""
        (count, shippers), turn, depth_turn = self.problem.demand.shape, 1.0, 1
        if self.suits_depth and shippers <= _FEW_SHIPPERS:
            turn, depth_turn = 0.2, min(count, 8)
        while slices > 0 and not self.over:
            if (tree := self._lagrangian).done or tree.is_full:
                break
            self.best_first(tree, 1, self.clock, turn * _SLICE)
            if self.suits_depth and not self.over:
                self.depth_first(depth_turn * _FIRST_WORK)
            slices -= 1

    def _relaxation(self, clock: Clock) -> Relaxation:
        return Relaxation(self.problem, min(self.best, dearest(self.problem)), clock)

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

    def whole_model(self, clock: Clock) -> None:
        """Solve the MILP, and again whenever it was too coarse to prove its plan."""
        model, kept = self._relaxation(clock), self.best
        for _ in range(_RETRIES):
            served, account = self._ask(model, kept)
            if served is None or account is None or self.done or clock.expired:
                break
            if self.best < model.ceiling / 10:
                model, kept = self._relaxation(clock), self.best
            elif self.may_pad:
                break
            else:
                model.rule_out(served, account)
                kept = math.inf

    def run(self) -> _Search:
        problem, clock = self.problem, self.clock
        count, packs = len(problem.demand), _packing.suits(problem)
        suits_depth = self.suits_depth and not (packs and count == 1)
        if (suits_depth or problem.distance.size <= _FEW_PAIRS) and not clock.expired:
            self.depth_first(_FIRST_WORK)
        unfinished = self.knapsacks() if packs and not self.over else None
        if not unfinished:
            self.scenarios(2 * count - 1)  # each scenario slows the MILP far more
        if not (self.over or self.may_pad):
            self.whole_model(clock.part(0.5) if unfinished or count > 1 else clock)
        to_the_end = self.may_pad or clock.remaining < math.inf
        if not unfinished:
            self.scenarios(math.inf if to_the_end else _SLICES)
        elif not self.over:
            self.best_first(unfinished, _SLICES, clock)
        if not self.over:
            self.depth_first(math.inf if to_the_end else _LAST_WORK)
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
    """Find the plan of least mean cost + κ × deviation, or say why there is none.

    Args:
        problem: the shippers, the centres and the rules.
        time_limit: seconds after which the best plan so far is returned, with a valid
            bound. Ctrl-C does the same. Set a limit when κ > 1 and overflow is priced:
            that case is not convex, and its proof is practical only for a few dozen
            shippers with few choices each.

    Returns:
        A `Result`, whose plan has the open centres and each shipper's centre. If there
        is no plan, its `message` names the rule that cannot be met.

    Raises:
        InputError: if `time_limit` is negative or not a number.

    Examples:
        The first centre costs 10 or 30, and the second 24 or 22. The first is cheaper
        on average, but a planner who minds the deviation opens the second.

        >>> from locnb import freight_center
        >>> distance, demand = [[0, 1], [1, 0]], [[24, 10], [22, 30]]
        >>> rules = dict(demand=demand, p=1, fixed_cost=0, capacity=99)
        >>> for kappa in (0, 1):
        ...     problem = freight_center.Problem(distance, kappa=kappa, **rules)
        ...     result = freight_center.solve(problem)
        ...     print(result.status, result.plan.open, result.objective)
        optimal (0,) 20.0
        optimal (1,) 23.5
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
