"""Prove every scenario's optimum, then the best plan for them all."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from locnb import _scenarios
from locnb._clock import Clock
from locnb._outcome import no_plan, outcome
from locnb._scenarios import RegretResult
from locnb.p_median._evaluate import evaluate, nearest
from locnb.p_median._optima import Optima
from locnb.p_median._problem import Problem
from locnb.p_median._search import Search
from locnb.result import Plan

_STARTS = 100  # how many of the scenarios' own plans a robust search tries first


def _regret_rows(known: Optima) -> tuple[np.ndarray, np.ndarray]:
    """Rows whose value is 1 + regret, and for scenarios of optimum zero, rows that allow no cost at all."""
    demand, cost, zero = known.problem.demand, known.problem.cost, known.values == 0
    smallest = cost.min(where=cost > 0, initial=np.inf) if zero.any() else 1
    return demand[~zero] / known.values[~zero, None], 2 * (demand[zero] > 0) / smallest


def _run(known: Optima, search: Search, record: bool = False) -> Search:
    for plan in known.plans[:_STARTS]:
        if not known.clock.expired:
            search.offer(plan)
    search.begin(known.mean.plan, known.mean.price)
    search.run(record=record)
    return search


def _least_regret(known: Optima) -> Search:
    relative, zero = _regret_rows(known)
    if not len(relative):  # any plan that meets the other rows has regret 0
        relative = np.zeros_like(zero[:1])
    return _run(known, Search(known.sites, np.vstack([relative, zero]), known.clock, moving=len(relative)))


def _within(known: Optima, bound: float) -> Search:
    relative, zero = _regret_rows(known)
    factor = (1 + bound) * (1 + _scenarios.REGRET_TOLERANCE / 2)
    search = Search(known.sites, np.vstack([known.mean_demand, relative / factor, zero]), known.clock)
    search.ceiling = 1.000001 * factor * (known.problem.probabilities * known.values).sum() or math.inf
    search.offer(known.mean.plan)
    if search.best < math.inf:  # the bound does not bind
        known.mean.run()
        search.offer(known.mean.plan)
        if known.mean.done and (search.plan == known.mean.plan).all():
            return known.mean
    return _run(known, search, record=True)


def _plan(problem: Problem, search: Search) -> Plan:
    sites = np.flatnonzero(search.plan)
    return Plan(sites, assignment=nearest(problem, sites))


def solve(
    problem: Problem, *, time_limit: float | None = None, workers: int | None = None, optima: Any = None
) -> RegretResult:
    """The plan of least expected cost within the regret bound, with each scenario's optimum and regret.

    Args:
        time_limit: after so many seconds, or on Ctrl-C, return the best plan so far and a valid bound.
        workers: threads for the scenarios; by default one for each core. The result does not depend on it.
        optima: the scenarios' proved optima, from an earlier result that differs only in `max_regret` or
            `probabilities`. They are trusted, and save solving the scenarios again.
    """
    clock, bound = Clock(time_limit), problem.max_regret

    def work() -> RegretResult:
        known = Optima(problem, clock, workers)
        known.find(optima, 0.7 if len(problem.demand) > 1 else 1, record=bound is None)
        if bound is None:
            known.mean.run(record=True)
        search = known.mean if bound is None else _within(known, bound)
        if search.best == math.inf:
            fields = _scenarios.regret_fields(None, known.values, known.bounds)
            if bound is None or not search.done:
                return RegretResult(**no_plan(None, search.bound, clock, problem.labels), **fields)
            least = _least_regret(known)
            proved = least.done and (known.values == known.bounds).all()
            return _scenarios.impossible(bound, least.best - 1, proved, clock, problem.labels, fields)
        plan = _plan(problem, search)
        evaluation = evaluate(problem, plan, optima=known.values)
        fields = outcome(plan, evaluation, max(search.bound, known.mean.bound), clock, problem.labels)
        fields |= _scenarios.regret_fields(evaluation.costs, known.values, known.bounds)
        return RegretResult(**_scenarios.certified(fields, bound))

    return clock.run(work)


def minimax_regret(
    problem: Problem, *, time_limit: float | None = None, workers: int | None = None, optima: Any = None
) -> RegretResult:
    """The plan whose largest relative regret is least. That regret is the result's `objective`.

    It is also the smallest `max_regret` that `solve` can meet; the problem's own `max_regret` is ignored.
    The arguments are those of `solve`.
    """
    clock = Clock(time_limit)

    def work() -> RegretResult:
        known = Optima(problem, clock, workers)
        known.find(optima, 0.7)
        search = _least_regret(known)
        if search.best == math.inf:
            why = "No one plan is free in all the scenarios whose optimum is zero." if search.done else None
            fields = _scenarios.regret_fields(None, known.values, known.bounds)
            return RegretResult(**no_plan(why, 0, clock, problem.labels), **fields)
        plan = _plan(problem, search)
        evaluation = evaluate(problem, plan, optima=known.values)
        fields = _scenarios.regret_fields(evaluation.costs, known.values, known.bounds)
        worst = max(fields["regrets"])
        bound = worst if search.done and worst == max(evaluation.regrets) else max(search.bound - 1, 0)
        evaluation = dataclasses.replace(evaluation, objective=worst, violations=())
        result = RegretResult(**outcome(plan, evaluation, min(bound, worst), clock, problem.labels), **fields)
        if result.optima_proved:
            return result
        message = "The search ended before every scenario's optimum was proved, so the regret may be higher."
        return dataclasses.replace(result, status="feasible", message=message)

    return clock.run(work)
