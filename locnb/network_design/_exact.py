"""`solve` and `trade_off`: the cheapest plan, the optima, the plan within a regret."""

import dataclasses
import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from locnb._core import checks, scenarios
from locnb._core.clock import Clock
from locnb._core.outcome import no_plan, outcome
from locnb._core.regret import RegretDriver, certified, regret_fields
from locnb._core.results import OPTIMALITY_GAP, Plan, RegretResult
from locnb._core.types import Array
from locnb.network_design._causes import SEARCHED, plain_cause
from locnb.network_design._evaluate import without_regret
from locnb.network_design._problem import Problem, buildable
from locnb.network_design._search import Optima, Search
from locnb.network_design._subproblems import Subproblems

_ARITHMETIC = "The numbers range too widely for the search's arithmetic to prove more."
_NO_TIME = "The time limit came before the proof was complete."


def _closing_seconds(problem: Problem) -> float:
    """Roughly how long it takes to price a plan, evaluate it and build its result."""
    count, n = problem.demand.shape
    return 2e-6 * count * n * (0.5 + n / 50)


def _too_late(problem: Problem, clock: Clock) -> RegretResult | None:
    """The result if there is not even time to evaluate a plan."""
    if _closing_seconds(problem) <= clock.remaining + 0.5:
        return None
    fields = no_plan(None, 0, clock, problem.labels)
    fields["message"] = "The time limit is too short for so many scenarios."
    return RegretResult(**fields)


class _Driver(RegretDriver[Search]):
    """What the solves of one problem at different bounds on regret share.

    Attributes:
        searching: the searches' clock. It ends before `clock` if evaluating is slow.
        plans: the plans found so far, which each new search tries first.
        cause: why there is no plan at any regret, once that is proved.
        subproblems: the bounds' data, which all these searches use.
        cheapest: the search without a bound on regret.
        known: the scenarios' optima, once there is a plan to start them from.
    """

    def __init__(
        self, problem: Problem, clock: Clock, starts: Iterable[Plan], share: float
    ) -> None:
        self.problem = problem = checks.replaced(buildable(problem), max_regret=None)
        self.searching = self.clock = clock
        self.labels = problem.labels
        reserved = _closing_seconds(problem)
        if reserved > 0.3 and clock.remaining < math.inf:
            self.searching = clock.part(1 - reserved / max(clock.remaining, reserved))
            self.searching.history = clock.history
        self.plans = list(starts)
        for plan in self.plans:
            checks.plan(plan, 0, problem.demand.shape[1], needs_assignment=False)
            if len(plan.open) != problem.r:
                raise checks.InputError(
                    f"A plan in starts opens {len(plan.open)} facilities, "
                    f"but r is {problem.r}."
                )
        self.cause = plain_cause(problem)
        self.subproblems = Subproblems(problem)
        self.cheapest = Search(self.subproblems)
        self.known: Optima | None = None
        self._evaluate = functools.lru_cache(1)(lambda x: without_regret(problem, x))
        if not self.cause:
            self.cheapest.offer(self.plans, self.searching)
            self.find_cheapest(share)

    def find_cheapest(self, share: float) -> None:
        search = self.cheapest.run(self.searching, share, record=share == 1)
        if search.best < math.inf:
            self._remember(search.incumbent.plan)
        elif search.done:
            self.cause = SEARCHED.format(r=self.problem.r)

    def find_optima(self, share: float) -> None:
        if (
            self.cheapest.best < math.inf
            and (found := self._evaluate(self.cheapest.incumbent.plan)).feasible
        ):
            self.known = self.known or Optima(self.problem, found.costs)
            self.known.search(self.searching.part(share), self.plans)

    @property
    def can_refine_optima(self) -> bool:
        return bool(self.known and self.known.waiting and not self.searching.expired)

    def refine_optima(self) -> bool:
        if can_refine := self.can_refine_optima:
            self.find_optima(0.9)
        return can_refine

    def optima(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.known
        return self.known.best, self.known.bounds

    def _remember(self, plan: Plan) -> None:
        if plan not in self.plans:
            self.plans.append(plan)

    def _regret_fields(self, costs: tuple[float, ...] | None = None) -> dict[str, Any]:
        if self.known is None:
            return {"costs": costs or ()}
        return regret_fields(costs, *self.optima())

    def _why_unproved(self) -> str:
        return self.clock.reason or (
            _NO_TIME if self.searching.expired else _ARITHMETIC
        )

    def _without_plan(self) -> RegretResult:
        fields = no_plan(self.cause, self.cheapest.bound, self.clock, self.labels)
        if not self.cause:
            fields["message"] = f"No feasible plan was found. {self._why_unproved()}"
        return RegretResult(**fields, **self._regret_fields())

    def result(self, search: Search, max_regret: float | None) -> RegretResult:
        """The search's plan, if it passes an independent evaluation."""
        if search.best == math.inf:
            return self._without_plan()
        found = self._evaluate(search.incumbent.plan)
        regrets = self._regret_fields(found.costs)
        if not found.feasible or (
            max_regret is not None
            and not scenarios.meets(np.array(regrets["regrets"]), max_regret).all()
        ):
            return self._without_plan()
        lower = max(search.bound, self.cheapest.bound)
        if lower > found.objective * (1 + OPTIMALITY_GAP):
            lower = 0  # an amount on the edge of negligible met a huge cost
        fields = regrets | outcome(
            search.incumbent.plan, found, lower, self.clock, self.labels
        )
        if fields["status"] != "optimal":
            fields["message"] = self._why_unproved()
        if max_regret is not None:
            fields = certified(fields, max_regret)
        return RegretResult(**fields)

    def search_within(self, factor: float, earlier: Search | None) -> Search:
        search, clock = self.cheapest, self.searching
        with np.errstate(over="ignore"):
            limits = factor * self.optima()[0]
        fits = (self._evaluate(search.incumbent.plan).costs <= limits).all()
        if not (fits and (search.done or clock.expired)):
            search = Search(self.subproblems, limits).offer(self.plans, clock)
            search.run(clock, record=True)
        if search.best < math.inf:
            self._remember(search.incumbent.plan)
        return search

    def search_least_regret(self, earlier: Search | None) -> Search:
        search = Search(self.subproblems, optima=self.optima()[0])
        return search.offer(self.plans, self.searching).run(self.searching)

    def answer(self, max_regret: float | None, refine: bool) -> RegretResult:
        """The cheapest plan, within a bound on regret if there is one."""
        if max_regret is None:
            return self.result(self.cheapest, None)
        if self.cheapest.best == math.inf or self.known is None:
            return self._without_plan()
        return self.within(max_regret, refine)

    def curve(self, step: float) -> list[RegretResult]:
        self.searching.history.clear()
        curve = [self.answer(None, refine=False)]
        while curve[-1].plan is not None and (regret := max(curve[-1].regrets)) >= step:
            self.searching.history.clear()
            # The step must outweigh the tolerance, or the same plan would come again.
            bound = min(
                regret - step, regret * (1 - 4 * scenarios.REGRET_TOLERANCE), 1e12
            )
            curve.append(
                self._without_plan()
                if self.searching.expired
                else self.answer(bound, refine=False)
            )
        return curve


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    optima: Array | None = None,
    starts: Iterable[Plan] = (),
) -> RegretResult:
    """Find the plan of least expected cost within the bound on regret, and prove it.

    Without `max_regret` the scenarios' own optima are not needed, and the result has no
    regrets unless you give `optima`. `trade_off` always has them.

    Args:
        time_limit: after so many seconds, or on Ctrl-C, return the best plan so far and
            a valid bound.
        optima: the scenarios' proved optima, from a result that differs only in
            `max_regret` or `probabilities`.
        starts: plans to try first, such as the last one of a sweep.

    Returns:
        The plan with its links, and its cost in each scenario. With no plan, `message`
        says why, and `least_regret` is the smallest `max_regret` that can be met.

    Raises:
        InputError: if an argument is out of range, `optima` does not fit the
            scenarios, or a plan in `starts` does not fit the problem.

    Examples:
        Two towns, one facility. It goes where demand is probably larger, and the other
        town builds a link to it.

        >>> from locnb import network_design
        >>> problem = network_design.Problem(
        ...     [(0, 1), (1, 0)], link_cost=2, travel_cost=1, fixed_cost=0, capacity=99,
        ...     demand=[[8, 2], [1, 6]], probabilities=[0.9, 0.1], r=1)
        >>> result = network_design.solve(problem)
        >>> result.status, result.plan.open, result.plan.links, result.costs
        ('optimal', (0,), ((1, 0),), (4.0, 8.0))
    """
    clock = Clock(time_limit)

    def work() -> RegretResult:
        driver = _Driver(
            problem, clock, starts, 1 if problem.max_regret is None else 0.3
        )
        if optima is not None:
            given = scenarios.given_optima(
                optima, len(problem.demand), problem.scenario_labels
            )
            driver.known = Optima(driver.problem, given, proved=True)
        elif problem.max_regret is not None:
            driver.find_optima(0.5)
        return driver.answer(problem.max_regret, refine=True)

    return _too_late(problem, clock) or clock.run(work)


def trade_off(
    problem: Problem, *, step: float = 1e-4, time_limit: float | None = None
) -> list[RegretResult]:
    """Trace expected cost against regret, from the cheapest plan to the safest.

    The problem's `max_regret` is ignored. Each bound is the last plan's largest regret
    less `step`, as in Table 2 of the paper. `time_limit` is for the whole curve.

    Returns:
        A result for each plan. The last has no plan and says why, unless regret has
        reached 0.

    Raises:
        InputError: if `step` is under 1e-7, or `time_limit` is negative.

    Examples:
        >>> from locnb import network_design
        >>> problem = network_design.Problem(
        ...     [(0, 1), (1, 0)], link_cost=2, travel_cost=1, fixed_cost=0, capacity=99,
        ...     demand=[[8, 2], [1, 6]], probabilities=[0.9, 0.1], r=1)
        >>> for result in network_design.trade_off(problem)[:-1]:
        ...     print(result.plan.open, round(result.objective, 1), end=" ")
        ...     print(f"regret {max(result.regrets):.0%}")
        (0,) 4.4 regret 167%
        (1,) 9.3 regret 150%
    """
    clock = Clock(time_limit)
    step = checks.number(step, "step", 1e-7)
    if late := _too_late(problem, clock):
        return [late]

    def work() -> list[RegretResult]:
        driver = _Driver(problem, clock, (), 0.25)
        driver.find_optima(0.3)
        curve = driver.curve(step)
        while driver.can_refine_optima or not (
            driver.cause or driver.cheapest.done or driver.searching.expired
        ):
            driver.find_cheapest(0.5)
            driver.find_optima(0.8)
            again = driver.curve(step)
            if not driver.searching.expired:  # or else it may have lost plans
                curve = again
        times = [0.0, *(result.seconds for result in curve[:-1]), clock.seconds]
        return [
            dataclasses.replace(result, seconds=end - start)
            for result, start, end in zip(curve, times, times[1:])
        ]

    return clock.run(work)
