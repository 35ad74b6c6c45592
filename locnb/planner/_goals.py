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
_WEIGHT = 20  # what is held weighs so many times the cost, at first
_ROUNDS = 30


class Step(NamedTuple):
    """A plan, a bound on the objective, and whether the ties are proved settled."""

    layout: Layout | None
    bound: float = 0.0
    settled: bool = False


def _hinted(case: Case, layout: Layout | None) -> Case:
    return replace(case, hint=layout.open) if layout else case


def _nearer(case: Case, layout: Layout | None) -> Layout | None:
    """A search that was blind to distance need not have used the nearest sites."""
    return layout and (case.found(case.opening(layout.open)).layout or layout)


def _least(
    case: Case, aim: Case, clock: Clock, whole: bool = False
) -> Generator[Step, None, Layout | None]:
    """The plan of least cost at the prices of `aim`, which may be `whole` numbers."""

    def step(found: Found) -> Step:
        is_rounded = whole and not found.impossible
        bound = math.ceil(found.bound * (1 - 1e-9)) if is_rounded else found.bound
        return Step(_nearer(case, found.layout), bound)

    best = first_plan(aim, clock.part(0.2))
    yield (last := step(best))
    if not (best.proved or clock.expired):
        best |= cheapest(_hinted(aim, best.layout), clock)
        yield (last := step(best))
    return last.layout


def _cheapest_tie(case: Case, layout: Layout, clock: Clock) -> Iterator[Step]:
    """For a case whose every plan is as good as this one."""
    if not clock.expired:
        found = cheapest(_hinted(case, layout), clock)
        yield Step(found.layout, settled=found.proved)


def shortest_worst_trip(case: Case, clock: Clock) -> Iterator[Step]:
    """Bisect over the trips' lengths, asking whether any plan keeps within each."""
    layout, _, bound = first_plan(case, clock.part(0.1))
    yield Step(layout, bound)
    if layout is None:
        layout, _, bound = any_plan(case, clock.part(0.7))
        yield Step(layout := _nearer(case, layout), bound)
    if layout is None:
        return
    # No plan keeps under `proved`, and we have found none under `low`.
    proved = low = float(case.distance.min(axis=1).max())
    gave_up = False
    while True:
        yield Step(layout, proved)
        high = case.trips(layout).max()
        if proved >= high or not case.affords(clock) or (low >= high and gave_up):
            return
        low = low if low < high else proved
        middle = min((low + high) / 2, np.nextafter(high, 0))
        near, stage = _hinted(case.within(middle), layout), clock.part(0.3)
        found = any_plan(near, stage)
        if nearer := _nearer(near, found.layout):
            layout = nearer
        else:
            low = float(case.distance.min(where=case.distance > middle, initial=high))
            proved = low if found.impossible else proved
            gave_up |= not (found.impossible or stage.expired)


def _longest(case: Case, clock: Clock) -> Iterator[Step]:
    for step in shortest_worst_trip(case, clock.part(0.7)):
        yield step
    if step.layout and not clock.expired:
        as_short = case.within(case.trips(step.layout).max())
        yield from _cheapest_tie(as_short, step.layout, clock)


def _fewest(case: Case, clock: Clock) -> Iterator[Step]:
    layout = yield from _least(case, case.counting(1), clock.part(0.7), whole=True)
    if layout:
        yield from _cheapest_tie(replace(case, most=len(layout.open)), layout, clock)


def _mixed(case: Case, held: Case, weight: float) -> Case:
    """The costs of `case`, and `weight` times those of `held`."""
    roads = replace(case, no_site=np.full_like(case.no_site, np.inf)).prices()
    no_site = weight * held.no_site
    is_optional = no_site < np.inf
    no_site[is_optional] += case.unit_cost * case.no_site[is_optional]
    distance = roads + weight * held.distance
    return replace(case, distance=distance, no_site=no_site, unit_cost=1.0)


def _for_nothing(case: Case, held: Case) -> Case:
    """Without the choices for which `held` charges."""
    counts = case.demand > 0
    is_charged = (held.distance > 0) & counts[:, None]
    return replace(
        case,
        distance=np.where(is_charged, np.inf, case.distance),
        no_site=np.where(counts, np.inf, case.no_site),
    )


def _among_ties(
    case: Case, held: Case, layout: Layout, clock: Clock
) -> tuple[Layout, float]:
    """The cheapest plan of those for which `held` charges no more than for this one.

    It minimises cost + weight × held, and raises the weight until the answer is such a
    plan: then none is cheaper. The weight starts low, to keep the cost's digits in the
    sum. Returns that weight with the plan, or 0 if the proof is not complete.
    """

    def rank(plan: Layout) -> tuple[float, float]:
        return float(f"{held.cost(plan):.11g}"), case.cost(plan)

    # To have no site must stay dearer than any road.
    optional = case.distance[(held.no_site < np.inf) & (case.demand > 0)]
    least = 2 * case.unit_cost * optional.max(where=optional < np.inf, initial=0)
    for _ in range(_ROUNDS):
        level, cost = held.cost(layout), case.cost(layout)
        weight = max(least, _WEIGHT * cost / level if level else 0) or 1.0
        if cost == 0 or not case.affords(clock):
            return layout, weight * (cost == 0)
        mixed = _mixed(case, held, weight) if level else _for_nothing(case, held)
        found = cheapest(_hinted(mixed, layout), clock.part(0.7))
        if found.layout is None:
            break
        layout = min(layout, found.layout, key=rank)
        if rank(found.layout)[0] > rank(layout)[0]:
            saved, lost = (
                cost - case.cost(found.layout),
                held.cost(found.layout) - level,
            )
            least = max(2 * weight, 2 * saved / lost)
            continue
        bound = found.bound - weight * held.cost(layout)
        if relative_gap(case.cost(layout), bound) <= _TIE_GAP:
            return layout, weight
        if case.cost(layout) > cost / 2 and held.cost(layout) >= level:
            break
    return layout, 0.0


def _coverage(case: Case, radius: float, clock: Clock) -> Iterator[Step]:
    """The least demand beyond the radius, then the least with no site, then cost."""
    held = case.priced(case.distance > radius, no_site=1)
    layout = yield from _least(case, held, clock.part(0.6))
    if layout is None or not case.affords(clock):
        return
    stranding, settled = case.priced(0, no_site=1), True
    if stranding.cost(layout):
        layout, weight = _among_ties(stranding, held, layout, clock.part(0.5))
        yield Step(_nearer(case, layout))
        settled = weight > 0
    if stranding.cost(layout):  # twice a weight that suffices leaves no other ties
        held = _mixed(stranding, held, 2 * (weight or _WEIGHT))
    else:
        no_site = np.where(case.demand > 0, np.inf, case.no_site)
        case, held = (replace(x, no_site=no_site) for x in (case, held))
    layout, weight = _among_ties(case, held, layout, clock)
    yield Step(_nearer(case, layout), settled=settled and weight > 0)


def search(question: Question, case: Case, clock: Clock) -> Iterator[Step]:
    """Plans for the question's objective. The last need not be the best."""
    if question.objective == "coverage":
        yield from _coverage(case, question.radius or 0.0, clock)
    elif question.objective == "longest":
        yield from _longest(case, clock)
    elif question.objective == "fewest":
        yield from _fewest(case, clock)
    else:
        yield from _least(case, case, clock)
