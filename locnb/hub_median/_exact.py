"""Solve without the cap first; if that plan breaks it, find the cleanest plan and search between the two."""

from __future__ import annotations

import math

import numpy as np

from locnb import _medians
from locnb._clock import Clock
from locnb._outcome import no_plan, outcome
from locnb._scenarios import rounded_up
from locnb.hub_median import _locate
from locnb.hub_median._allocate import Best, allocate, limit
from locnb.hub_median._evaluate import evaluate
from locnb.hub_median._layers import Layers, layers, linearise
from locnb.hub_median._problem import SLACK, Problem
from locnb.result import Plan, Result

_MOST_ANCHORS = 250  # splitting every flow around its own ends takes n⁴ steps; larger networks use 50 anchors


class _Search:
    """One minimisation. The last layer steers it."""

    def __init__(
        self, data: Layers, clock: Clock, start: np.ndarray | None = None, value: float = math.inf
    ) -> None:
        self.data, self.clock, self.done = data, clock, False
        n = len(data.w)
        self.best = Best(np.array([value, 0.0]), np.zeros(n, np.int64) if start is None else start.copy())
        self.bound = float(data.own[0].min(axis=1).sum())

    def _linear(self, layer: int, by_node: bool) -> np.ndarray:
        data, anchor = self.data, self.best.hub
        if by_node:
            step = len(anchor) // 50
            nearest = (
                data.between[layer][:, ::step].argmin(axis=1) * step if len(anchor) > _MOST_ANCHORS else None
            )
            anchor = np.arange(len(anchor)) if nearest is None else nearest
        return linearise(data.own[layer], data.between[layer], data.w, anchor, self.best.hub, self.clock.stop)

    def improve(self) -> _Search:
        data, best, stop = self.data, self.best, self.clock.stop
        allocate(data, data.own[-1], _medians.greedy(data.own[-1], data.p), best, False, stop)
        before = math.inf
        while best.value[0] < before:
            before = best.value[0]
            _locate.swap(data, self._linear(-1, False), np.unique(best.hub), best, stop)
        return self

    def prove(self) -> _Search:
        data, best, last = self.data, self.best, len(self.data.mix) - 1
        kinds = [(layer, by_node) for layer in range(last, -1, -1) for by_node in (True, False)]
        costs = [self._linear(*kind) for kind in kinds]
        value, price = _medians.bound(costs[0], data.p, limit(data, best, last), self.clock.stop)
        self.bound = max(self.bound, value - (data.mix[last, 1] * data.cap if last else 0))
        if value < limit(data, best, last):
            order = np.argsort(np.minimum(costs[0] - price[:, None], 0).sum(axis=0), kind="stable")
            bounds = np.array([c.T for c in costs], order="C")
            layer_of = np.array([layer for layer, _ in kinds])
            _locate.enumerate_hubs(data, bounds, layer_of, price, order, best, self.clock.stop)
        self.done = not self.clock.stop[0]
        self.bound = best.value[0] if self.done else min(self.bound, best.value[0])
        return self


def solve(problem: Problem, *, time_limit: float | None = None) -> Result:
    """The cheapest plan within the cap, or the least that the worst case can emit.

    After `time_limit` seconds, or on Ctrl-C, it returns the best plan so far and a valid bound.
    """
    clock, carbon = Clock(time_limit), problem.carbon
    prices, cap = (1.0, carbon.tax if carbon else 0.0), carbon.cap if carbon else None

    def within_cap(search: _Search) -> bool:
        return cap is None or search.best.value[1] <= cap * SLACK

    def result(search: _Search, bound: float) -> Result:
        plan = Plan.from_assignment(search.best.hub)
        return Result(**outcome(plan, evaluate(problem, plan), bound, clock, problem.labels))

    def work() -> Result:
        free = _Search(layers(problem, prices, [(1, 0)], False), clock).improve()
        if within_cap(free):
            clock.record(free.best.value[0], free.bound)
            start = free.best.hub.copy()
            if within_cap(free.prove()):
                return result(free, free.bound)
        else:
            clean = _Search(layers(problem, (0, 1), [(1, 0)], False), clock).improve()
            if not (within_cap(clean) or within_cap(clean.prove())):
                least = "least possible is" if clean.done else "least found before the search ended is"
                cause = (
                    f"No plan keeps worst-case emissions within cap = {cap:.8g}. "
                    f"The {least} {rounded_up(clean.best.value[1], 8)}."
                )
                proved = clean.bound > (cap or 0) * SLACK
                return Result(**no_plan(cause if proved else None, free.bound, clock, problem.labels))
            start = clean.best.hub
        # Price emissions at the rate at which the two known plans trade them against cost.
        known = evaluate(problem, Plan.from_assignment(start))
        rate = max(known.objective - free.best.value[0], 0) / (free.best.value[1] - known.emissions)
        capped = _Search(
            layers(problem, prices, [(1, 0), (0, 1), (1, rate)], True), clock, start, known.objective
        )
        return result(capped, max(capped.improve().prove().bound, free.bound))

    return clock.run(work)
