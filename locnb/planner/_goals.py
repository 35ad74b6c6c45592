"""The four objectives, each as a series of searches for the least cost.

Each yields what it finds as it goes, so that a plan is at hand whenever time runs out.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locnb._core.clock import Clock
from locnb._core.results import relative_gap
from locnb.planner._case import Case, Found
from locnb.planner._cheapest import any_plan, cheapest, first_plan
from locnb.planner._layout import Layout
from locnb.planner._question import Question

_TIE_GAP = 1e-4  # to which the cost of a tie in coverage is proved
_WEIGHT = 20  # the primary objective weighs so many times the cost, at first
_ROUNDS = 30


class Step(NamedTuple):
    """A plan, a bound on the objective, and whether the ties are proved settled."""

    layout: Layout | None
    bound: float = 0.0
    settled: bool = False


def _with_hint(case: Case, layout: Layout | None) -> Case:
    return replace(case, hint=layout.open) if layout else case


def _to_nearest(case: Case, layout: Layout | None) -> Layout | None:
    """The plan with each customer at its nearest open site, if capacity allows."""
    return layout and (case.evaluate(case.opening(layout.open)).layout or layout)


def _minimise(
    case: Case, priced: Case, clock: Clock, is_integral: bool = False
) -> Generator[Step, None, Layout | None]:
    """Minimise the cost of `priced`, which is the case under another objective.

    If that objective `is_integral`, its bound is rounded up. Returns the best plan.
    """

    def step(found: Found) -> Step:
        is_rounded = is_integral and not found.infeasible
        bound = math.ceil(found.bound * (1 - 1e-9)) if is_rounded else found.bound
        return Step(_to_nearest(case, found.layout), bound)

    best = first_plan(priced, clock.part(0.2))
    yield (last := step(best))
    if not (best.proved or clock.expired):
        best |= cheapest(_with_hint(priced, best.layout), clock)
        yield (last := step(best))
    return last.layout


def _cheapest_tie(case: Case, layout: Layout, clock: Clock) -> Iterator[Step]:
    """Minimise cost in a case whose every plan ties with this one on the objective."""
    if not clock.expired:
        found = cheapest(_with_hint(case, layout), clock)
        yield Step(found.layout, settled=found.proved)


def shortest_worst_trip(case: Case, clock: Clock) -> Iterator[Step]:
    """Bisect over the trips' lengths, asking whether any plan keeps within each."""
    layout, _, bound = first_plan(case, clock.part(0.1))
    yield Step(layout, bound)
    if layout is None:
        layout, _, bound = any_plan(case, clock.part(0.7))
        yield Step(layout := _to_nearest(case, layout), bound)
    if layout is None:
        return
    # No plan keeps under `proved`, and we have found none under `low`.
    proved = low = float(case.matrix.min(axis=1).max())
    gave_up = False
    while True:
        yield Step(layout, proved)
        high = case.trips(layout).max()
        if proved >= high or not case.has_time(clock) or (low >= high and gave_up):
            return
        low = low if low < high else proved
        middle = min((low + high) / 2, np.nextafter(high, 0))
        near, stage = _with_hint(case.within(middle), layout), clock.part(0.3)
        found = any_plan(near, stage)
        if nearer := _to_nearest(near, found.layout):
            layout = nearer
        else:
            low = float(case.matrix.min(where=case.matrix > middle, initial=high))
            proved = low if found.infeasible else proved
            gave_up |= not (found.infeasible or stage.expired)


def _longest(case: Case, clock: Clock) -> Iterator[Step]:
    for step in shortest_worst_trip(case, clock.part(0.7)):
        yield step
    if step.layout and not clock.expired:
        as_short = case.within(case.trips(step.layout).max())
        yield from _cheapest_tie(as_short, step.layout, clock)


def _fewest(case: Case, clock: Clock) -> Iterator[Step]:
    layout = yield from _minimise(
        case, case.with_free_travel(1), clock.part(0.7), is_integral=True
    )
    if layout:
        yield from _cheapest_tie(replace(case, most=len(layout.open)), layout, clock)


def _weighted_sum(case: Case, primary: Case, weight: float) -> Case:
    """The case with `weight` times the costs of `primary` added to its own."""
    roads = replace(case, no_site=np.full_like(case.no_site, np.inf)).cost_matrix()
    no_site = weight * primary.no_site
    is_optional = no_site < np.inf
    no_site[is_optional] += case.unit_cost * case.no_site[is_optional]
    distance = roads + weight * primary.matrix
    return replace(case, distance=distance, no_site=no_site, unit_cost=1.0)


def _without_charged(case: Case, primary: Case) -> Case:
    """The case without the trips, and the strandings, for which `primary` charges."""
    counts = case.demand > 0
    is_charged = (primary.matrix > 0) & counts[:, None]
    return replace(
        case,
        distance=np.where(is_charged, np.inf, case.matrix),
        no_site=np.where(counts, np.inf, case.no_site),
    )


def _cheapest_at_level(
    case: Case, primary: Case, layout: Layout, clock: Clock
) -> tuple[Layout, float]:
    """The cheapest plan of those that cost no more under `primary` than this one.

    It minimises cost + weight × primary, and raises the weight until the answer is such
    a plan: then none is cheaper. The weight starts low, to keep the cost's digits in
    the sum. Returns that weight with the plan, or 0 if the proof is not complete.
    """

    def rank(plan: Layout) -> tuple[float, float]:
        return float(f"{primary.cost(plan):.11g}"), case.cost(plan)

    # The penalty for having no site must stay above the cost of any road.
    optional = case.matrix[(primary.no_site < np.inf) & (case.demand > 0)]
    least = 2 * case.unit_cost * optional.max(where=optional < np.inf, initial=0)
    for _ in range(_ROUNDS):
        level, cost = primary.cost(layout), case.cost(layout)
        weight = max(least, _WEIGHT * cost / level if level else 0) or 1.0
        if cost == 0 or not case.has_time(clock):
            return layout, weight * (cost == 0)
        combined = (
            _weighted_sum(case, primary, weight)
            if level
            else _without_charged(case, primary)
        )
        found = cheapest(_with_hint(combined, layout), clock.part(0.7))
        if found.layout is None:
            break
        layout = min(layout, found.layout, key=rank)
        if rank(found.layout)[0] > rank(layout)[0]:
            saved = cost - case.cost(found.layout)
            lost = primary.cost(found.layout) - level
            least = max(2 * weight, 2 * saved / lost)
            continue
        bound = found.bound - weight * primary.cost(layout)
        if relative_gap(case.cost(layout), bound) <= _TIE_GAP:
            return layout, weight
        if case.cost(layout) > cost / 2 and primary.cost(layout) >= level:
            break
    return layout, 0.0


def _coverage(case: Case, radius: float, clock: Clock) -> Iterator[Step]:
    """The least demand beyond the radius, then the least with no site, then cost."""
    primary = case.with_costs(case.matrix > radius, no_site=1)
    layout = yield from _minimise(case, primary, clock.part(0.6))
    if layout is None or not case.has_time(clock):
        return
    stranding, settled = case.with_costs(0, no_site=1), True
    if stranding.cost(layout):
        layout, weight = _cheapest_at_level(stranding, primary, layout, clock.part(0.5))
        yield Step(_to_nearest(case, layout))
        settled = weight > 0
    if stranding.cost(layout):  # twice a weight that suffices leaves no other ties
        primary = _weighted_sum(stranding, primary, 2 * (weight or _WEIGHT))
    else:
        no_site = np.where(case.demand > 0, np.inf, case.no_site)
        case, primary = (replace(x, no_site=no_site) for x in (case, primary))
    layout, weight = _cheapest_at_level(case, primary, layout, clock)
    yield Step(_to_nearest(case, layout), settled=settled and weight > 0)


def search(question: Question, case: Case, clock: Clock) -> Iterator[Step]:
    """Plans for the question's objective. The last need not be the best."""
    if question.objective == "coverage":
        yield from _coverage(case, question.radius or 0.0, clock)
    elif question.objective == "longest":
        yield from _longest(case, clock)
    elif question.objective == "fewest":
        yield from _fewest(case, clock)
    else:
        yield from _minimise(case, case, clock)
