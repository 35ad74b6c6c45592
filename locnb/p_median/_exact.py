"""Prove every scenario's optimum, then the best plan for them all."""

from __future__ import annotations

import dataclasses
import math
import sys

import numpy as np

from locnb._core import checks
from locnb._core.clock import Clock
from locnb._core.outcome import no_plan, outcome
from locnb._core.regret import RegretDriver, certified, regret_fields
from locnb._core.results import Plan, RegretResult
from locnb._core.types import Array
from locnb.p_median._evaluate import Evaluation, assess, overflow
from locnb.p_median._optima import Optima
from locnb.p_median._problem import Problem
from locnb.p_median._search import Search

_STARTS = 100  # how many of the scenarios' own plans a robust search tries first


def _regret_rows(known: Optima, first: np.ndarray, factor: float = 1) -> np.ndarray:
    """The rows `first`, then for each scenario one whose load is (1 + regret) / factor.

    Scenarios of optimum zero get a row of zeros, and share a last row that allows no
    cost: the cheapest road that is not free already loads it to 2.
    """
    demand, zero = known.problem.demand, known.values == 0
    rows = np.empty((len(first) + len(demand) + zero.any(), demand.shape[1]))
    rows[: len(first)] = first
    divisors = np.where(zero, math.inf, known.values * factor)
    np.divide(demand, divisors[:, None], out=rows[len(first) :][: len(demand)])
    if zero.any():
        cost = known.sites.lists.cost
        cheapest = cost.min(where=cost > 0, initial=math.inf)
        rows[-1] = 2 * (demand[zero] > 0).any(axis=0) / cheapest
    return rows


class _Driver(RegretDriver[Search]):
    """The p-median's searches, each over rows of demand."""

    def __init__(self, known: Optima) -> None:
        self.known, self.clock, self.labels = known, known.clock, known.problem.labels

    def optima(self) -> tuple[np.ndarray, np.ndarray]:
        return self.known.values, self.known.bounds

    def refine_optima(self) -> bool:
        if self.known.proved or self.clock.expired:
            return False
        self.known.refine(self.clock.part(0.7))
        return True

    def _run(self, search: Search, earlier: Search | None, record: bool) -> Search:
        """Start from the plans at hand. Optima only fall, so an earlier bound holds."""
        known = self.known
        if earlier and earlier.best < math.inf:
            search.offer(earlier.plan)
        for s in range(_STARTS):
            if s in known.plans and not self.clock.expired:
                search.offer(known.plans[s])
        floor = earlier.bound if earlier else 0
        search.begin(known.mean.plan, known.mean.multipliers, floor)
        search.run(self.clock, record)
        return search

    def search_within(self, factor: float, earlier: Search | None) -> Search:
        known, mean = self.known, self.known.mean
        search = Search(known.sites, _regret_rows(known, mean.rows, factor), self.clock)
        mean_optimum = float((known.problem.probabilities * known.values).sum())
        search.ceiling = 1.000001 * factor * mean_optimum or math.inf
        search.offer(mean.plan)
        if search.best < math.inf:  # the bound may not bind
            mean.run(self.clock)
            search.offer(mean.plan)
            if mean.done and (search.plan == mean.plan).all():
                return mean
        return self._run(search, earlier, record=True)

    def search_least_regret(self, earlier: Search | None) -> Search:
        known = self.known
        rows = _regret_rows(known, known.problem.demand[:0])
        search = Search(known.sites, rows, self.clock, objectives=len(known.values))
        return self._run(search, earlier, record=False)

    def result(self, search: Search, max_regret: float | None) -> RegretResult:
        known = self.known
        if search.best == math.inf:
            return _no_plan(known, None, search.bound)
        plan, evaluation = _evaluated(known, search)
        bound = max(search.bound, known.mean.bound)
        fields = outcome(plan, evaluation, bound, self.clock, self.labels)
        fields |= regret_fields(evaluation.costs, known.values, known.bounds)
        return RegretResult(**certified(fields, max_regret))


def _no_plan(known: Optima, why: str | None, bound: float) -> RegretResult:
    """The result without a plan: infeasible if there is a `why`, or else unknown."""
    return RegretResult(
        **no_plan(why, bound, known.clock, known.problem.labels),
        **regret_fields(None, known.values, known.bounds),
    )


def _unreached(known: Optima, bound: float) -> RegretResult:
    """The result when no plan was found that reaches every customer."""
    problem = known.problem
    if known.sites.roadless.any():
        why = f"No site can reach {_customers(problem, known.sites.roadless)}."
    elif known.mean.done:
        including = " that includes fixed_open" if problem.fixed_open else ""
        why = (
            f"No choice of p = {problem.p} sites{including} reaches every customer. "
            "The nearest miss found cannot reach "
            f"{_customers(problem, known.mean.stranded)}."
        )
    else:
        return _no_plan(known, None, bound)
    known.bounds = known.values  # every optimum is proved to be infinite
    return _no_plan(known, why, bound)


def _customers(problem: Problem, chosen: np.ndarray) -> str:
    positions = np.flatnonzero(chosen)
    names = checks.listed(problem.customer_labels, positions)
    return f"customer {names}" if len(positions) == 1 else f"customers {names}"


def _evaluated(known: Optima, search: Search) -> tuple[Plan, Evaluation]:
    sites = np.flatnonzero(search.plan[: known.problem.cost.shape[1]])
    check = assess(known.problem, sites, None, known.values)
    # Plan's own checks of each position would take seconds for a million customers.
    return checks.replaced(
        Plan(()), open=tuple(sites.tolist()), assignment=check.assignment
    ), check


@np.errstate(over="ignore")
def _solve(known: Optima) -> RegretResult:
    problem, clock, bound = known.problem, known.clock, known.problem.max_regret
    if not known.find(0.7 if len(problem.demand) > 1 else 1, record=bound is None):
        return _unreached(known, known.mean.bound)
    if bound is not None:
        return _Driver(known).within(bound)
    known.mean.run(clock, record=True)
    known.refine(clock)
    if known.mean.done and not clock.expired:
        known.mean.break_ties()
    return _Driver(known).result(known.mean, None)


@np.errstate(over="ignore")
def _minimax_regret(known: Optima) -> RegretResult:
    if not known.find(0.7):
        return _unreached(known, 0)
    driver = _Driver(known)
    search = driver.settled(driver.search_least_regret)
    if search.best == math.inf:
        why = "No one plan is free in all the scenarios whose optimum is zero."
        return _no_plan(known, why if search.done else None, 0)
    plan, evaluation = _evaluated(known, search)
    if search.best == sys.float_info.max:
        raise overflow("regret")
    regrets = regret_fields(evaluation.costs, known.values, known.bounds)
    worst = max(regrets["regrets"])
    # The plan may beat an unproved optimum, and then the search saw other regrets.
    proved = search.done and worst == max(evaluation.regrets)
    bound = worst if proved else min(max(search.bound - 1, 0), worst)
    evaluation = dataclasses.replace(evaluation, objective=worst, violations=())
    fields = outcome(plan, evaluation, bound, known.clock, known.problem.labels)
    result = RegretResult(**fields, **regrets)
    if result.optima_proved:
        return result
    return dataclasses.replace(
        result,
        status="feasible",
        message="The search ended before every scenario's optimum was proved, so the "
        "regret may be higher.",
    )


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    optima: Array | None = None,
) -> RegretResult:
    """Find the plan of least expected cost within the bound on regret, and prove it.

    Args:
        time_limit: after so many seconds, or on Ctrl-C, return the best plan so far
            and a valid bound.
        workers: threads for the scenarios; by default one for each core. The result
            does not depend on it.
        optima: the scenarios' proved optima, from an earlier result that differs only
            in `max_regret` or `probabilities`. They are trusted, and save solving the
            scenarios again.

    Returns:
        The plan, with each scenario's optimum and regret. If no plan meets
        `max_regret`, the status is "infeasible", and `least_regret` is the smallest
        bound that one can.

    Raises:
        InputError: if an argument is out of range, `optima` does not fit the
            scenarios, or a cost is too large to add up.

    Examples:
        One depot for three towns on a road. Demand will probably be in the first, but
        may be in the last. A bound on regret moves the depot to the middle.

        >>> import numpy as np
        >>> from locnb import p_median
        >>> km = np.array([0, 4, 10])
        >>> road = abs(km[:, None] - km)
        >>> years = dict(demand=[[5, 1, 1], [1, 1, 5]], probabilities=[0.9, 0.1])
        >>> cheapest = p_median.solve(p_median.Problem(road, p=1, **years))
        >>> cheapest.plan.open, cheapest.costs, cheapest.optima
        ((0,), (14.0, 54.0), (14.0, 16.0))
        >>> safer = p_median.solve(p_median.Problem(road, p=1, max_regret=2, **years))
        >>> safer.status, safer.plan.open, safer.costs
        ('optimal', (1,), (26.0, 34.0))
    """
    clock = Clock(time_limit)
    return clock.run(lambda: _solve(Optima(problem, clock, workers, optima)))


def minimax_regret(
    problem: Problem,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    optima: Array | None = None,
) -> RegretResult:
    """Find the plan whose largest relative regret is least, and prove it.

    That regret is the smallest `max_regret` that `solve` can meet; the problem's own
    `max_regret` is ignored. The arguments are those of `solve`. Regrets within about
    1e-9 count as equal.

    Returns:
        The plan, whose `objective` is its largest regret and not a cost.

    Raises:
        InputError: as `solve` does.

    Examples:
        In the second year the middle town costs 34, where 16 was possible.

        >>> import numpy as np
        >>> from locnb import p_median
        >>> km = np.array([0, 4, 10])
        >>> road = abs(km[:, None] - km)
        >>> years = dict(demand=[[5, 1, 1], [1, 1, 5]], probabilities=[0.9, 0.1])
        >>> result = p_median.minimax_regret(p_median.Problem(road, p=1, **years))
        >>> result.plan.open, result.objective
        ((1,), 1.125)
    """
    clock = Clock(time_limit)
    return clock.run(lambda: _minimax_regret(Optima(problem, clock, workers, optima)))
