"""Search for the plan, and then for those that it is compared with."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from locnb import p_median
from locnb._core import checks
from locnb._core.checks import InputError
from locnb._core.clock import Clock
from locnb._core.results import RegretResult
from locnb.planner import _causes, _goals, _repairs
from locnb.planner._case import Case
from locnb.planner._cheapest import first_plan
from locnb.planner._check import Account
from locnb.planner._findings import Entry, Findings
from locnb.planner._question import Question
from locnb.planner._uncapacitated import as_p_median

_FEWER, _MORE = 3, 4  # the numbers of sites to compare, around the plan's


def _without(question: Question, site: int, sites: int) -> Question:
    """The question if this site falls through, even one that had to be open."""
    return replace(
        question,
        fewest=max(min(question.fewest, sites - 1), 1),
        fixed_open=tuple(j for j in question.fixed_open if j != site),
        shut=frozenset([site]),
    )


class Study:
    """One run of `decide`. It may be left at any moment, so `found` is kept fresh."""

    def __init__(self, found: Findings, is_p_median: bool, workers: int | None) -> None:
        self.found, self.is_p_median, self.workers = found, is_p_median, workers
        self.firm, self.question = found.main.firm, found.main.question

    def run(self, clock: Clock, time_limit: float) -> None:
        found = self.found
        self.case = Case.of(self.firm, self.question)
        if self.firm.current:
            self._today_at_nearest()
        self._main(clock.part(0.8))
        found.seconds, found.tried = clock.seconds, found.main.account is not None
        if found.main.infeasible:
            raise InputError(
                _causes.explain(self.firm, self.question, self.case, clock)
            )
        if found.main.account is None:
            return
        wanted = max(time_limit / 5, clock.seconds / 2)
        rest = (
            clock.part(wanted / clock.remaining) if wanted < clock.remaining else clock
        )
        if found.today:
            self._today(found.today, rest.part(0.4))
        self._repairs(rest.part(0.5))
        self._by_count(rest.part(0.4))
        found.improve_main()
        self._repairs(rest.part(0.5))
        self._losses(rest.part(0.6) if found.regret else rest)
        if found.improve_main():
            self._repairs(clock)
        if found.regret and self.case.has_time(rest, solver=True):
            self._trade_off(found.regret, rest)

    @property
    def _ours(self) -> Account:
        assert self.found.main.account is not None
        return self.found.main.account

    def _with_regret(self, case: Case, bound: float | None) -> p_median.Problem:
        demand = self.firm.scenarios.to_numpy()
        return as_p_median(case, demand, self.firm.probabilities, bound)

    def _p_median(
        self,
        problem: p_median.Problem,
        seconds: float,
        optima: Sequence[float] | None = None,
    ) -> RegretResult:
        return p_median.solve(
            problem, time_limit=seconds, workers=self.workers, optima=optima
        )

    def _narrowed(self, case: Case, question: Question) -> tuple[Case, np.ndarray]:
        """The case under this question's rules on sites, and the sites it keeps."""
        may_open = case.fixed_cost < np.inf
        may_open[list(question.shut)] = False
        sites, ours = np.flatnonzero(may_open), self.found.main.account
        case = replace(
            case,
            fewest=question.fewest,
            most=question.most,
            fixed_open=question.fixed_open,
            hint=ours.layout.open if ours else (),
        )
        return case.among(sites), sites

    def _solve(self, entry: Entry, clock: Clock, case: Case | None = None) -> None:
        """Search for an entry's best plan and bound, and record each as it comes."""
        question = entry.question
        case, sites = self._narrowed(case or self.case, question)
        if len(sites) < question.fewest:
            entry.bound = math.inf
        elif question.max_regret is None:
            for layout, bound, settled in _goals.search(question, case, clock):
                layout = layout and layout.renumbered(sites)
                entry.offer(layout)
                entry.bound = max(entry.bound, bound)
                if settled and layout:
                    entry.tie_winner = Account(self.firm, question, layout)
                self.found.tried |= layout is not None
        elif case.has_time(clock, solver=True):
            problem = self._with_regret(case, question.max_regret)
            result = self._p_median(problem, clock.remaining)
            if result.plan and result.status != "unknown":
                layout = case.opening(result.plan.open).renumbered(sites)
                entry.offer(layout, result.optima)
            entry.bound = max(result.bound, 0)

    def _main(self, clock: Clock) -> None:
        """Solve the main question. A p-median's solver also gives the regrets."""
        entry, case, bound = self.found.main, self.case, self.question.max_regret
        is_hurried = bound is None and not case.has_time(clock, solver=True)
        if is_hurried or not self.is_p_median:
            self._solve(entry, clock)
            return
        if bound is None:
            entry.offer(first_plan(case, clock.part(0.1)).layout)
        # No quick plan can be held to a regret, so under one there is none to wait for.
        self.found.tried = entry.account is not None or bound is not None
        problem = self._with_regret(case, bound)
        result = self._p_median(problem, clock.remaining)
        if result.plan is None and bound is not None and result.optima[0] < math.inf:
            raise InputError(result.message)
        self.found.regret = result if result.plan else None
        if result.plan:
            first, entry.account = entry.account, None  # in a tie, the solver's plan
            entry.offer(case.opening(result.plan.open), result.optima)
            entry.offer(first.layout if first else None)
        entry.bound = max(result.bound, 0)

    def _today_at_nearest(self) -> None:
        """Record today's sites with each customer at the nearest, faults and all."""
        sites = self.firm.current
        question = replace(
            self.question.with_count(len(sites), len(sites)),
            fixed_open=sites,
            shut=frozenset(range(len(self.firm.sites))).difference(sites),
            max_regret=None,
        )
        layout = replace(self.case, distance=self.firm.lengths).opening(sites)
        account = Account(self.firm, question, layout)
        # Where the nearest sites have room, no other assignment does better.
        bound = 0.0 if account.faults else account.value
        self.found.today = Entry(self.firm, question, account, bound)

    def _today(self, today: Entry, clock: Clock) -> None:
        """Assign customers to today's sites within capacity, and if it can, reach."""
        if not (today.account and today.account.faults and self.case.has_capacity):
            return
        attempts = [(today.question, self.case)]
        if today.question.reach < math.inf:
            anywhere = replace(self.case, distance=self.firm.lengths)
            attempts.append((replace(today.question, max_distance=None), anywhere))
        for question, case in attempts:
            entry = Entry(self.firm, question)
            self._solve(entry, clock.part(0.7), case)
            self.found.today_is_infeasible |= entry.infeasible
            if entry.account:
                account = Account(self.firm, today.question, entry.account.layout)
                self.found.today = Entry(
                    self.firm, today.question, account, entry.bound
                )
                return

    def _each(self, entries: list[Entry], clock: Clock, least: float = 0) -> None:
        """Solve the entries in turn on one clock, with `least` seconds each or more."""
        for at, entry in enumerate(entries):
            if (left := clock.remaining) and self.case.has_time(clock):
                share = min(max(1.5 / (len(entries) - at), least / left), 1)
                self._solve(entry, clock.part(share))

    def _by_count(self, clock: Clock) -> None:
        """The best plan of each size near ours; with capacities, of up to that size."""
        question, count = self.question, len(self._ours.layout.open)
        least = max(1, len(question.fixed_open), count - _FEWER)
        sizes = {}
        for p in range(least, min(len(self.firm.sites), count + _MORE) + 1):
            fewest = 1 if "capacity" in self.firm.terms else p
            sizes[p] = Entry(self.firm, question.with_count(fewest, p))
        main, ours = self.found.main, sizes[count]
        ours.offer(self._ours.layout, self._ours.optima)
        if question.objective != "fewest":
            ours.bound = main.bound
        elif main.settled and main.proved:
            ours.bound = self._ours.cost
        self.found.sizes = sizes
        # One site more comes first, since the headline says whether p binds.
        order = sorted(sizes, key=lambda p: abs(p - count - 0.6))
        self._each([sizes[p] for p in order if p != count or not ours.proved], clock)

    def _repairs(self, clock: Clock) -> None:
        """A quick plan without each site, so that every loss has a figure."""
        layout, losses = self._ours.layout, self.found.losses
        for site in layout.open:
            if site in losses or clock.expired:
                continue
            entry = Entry(
                self.firm, _without(self.question, site, len(self.firm.sites))
            )
            if self.question.max_regret is None:
                for repair in _repairs.plans(self.case, entry.question, layout, site):
                    entry.offer(repair)
            losses[site] = entry

    def _losses(self, clock: Clock) -> None:
        """The best plan without each site, the dearest losses first."""
        losses = self.found.losses
        entries = [losses[site] for site in self._ours.layout.open if site in losses]
        entries.sort(key=lambda x: -x.account.value if x.account else -math.inf)
        # Each has a repaired plan, so a few proofs beat many searches cut short.
        least = min(3 * (self.found.seconds or 0), clock.remaining / 4)
        self._each(entries, clock, least)

    def _trade_off(self, result: RegretResult, clock: Clock) -> None:
        """Plans from the cheapest to the one whose largest regret is least."""
        problem = self._with_regret(self.case, None)
        safer = []

        def keep(option: RegretResult, bound: float | None, floor: float) -> None:
            if option.plan:
                entry = Entry(self.firm, replace(self.question, max_regret=bound))
                entry.offer(self.case.opening(option.plan.open), result.optima)
                entry.bound = floor
                safer.append(entry)

        def within(bound: float | None, share: float) -> RegretResult:
            variant = checks.replaced(problem, max_regret=bound)
            option = self._p_median(variant, share * clock.remaining, result.optima)
            keep(option, bound, option.bound)
            return option

        cheapest = result if self.question.max_regret is None else within(None, 0.3)
        limit, worst = 0.4 * clock.remaining, max(cheapest.regrets, default=0)
        safest = p_median.minimax_regret(
            problem, time_limit=limit, workers=self.workers, optima=result.optima
        )
        keep(safest, None, 0.0)
        if safest.plan and safest.objective < worst < math.inf:
            bounds = np.linspace(worst, safest.objective, 6)[1:].tolist()
            for at, bound in enumerate(bounds):
                if self.case.has_time(clock, solver=True):
                    within(bound, 1 / (len(bounds) - at))
        self.found.safer = safer
