"""Why there is no plan, in the firm's terms, and what would be enough."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from locnb import freight_center
from locnb._core.clock import Clock
from locnb.planner._case import Case
from locnb.planner._cheapest import any_plan, as_freight, cheapest
from locnb.planner._firm import Firm
from locnb.planner._goals import shortest_worst_trip
from locnb.planner._layout import Layout
from locnb.planner._question import Question
from locnb.planner._words import amount, counted, enough, joined

_SPLIT = "split=True, which lets sites share a customer"


def _out_of_reach(firm: Firm, case: Case, limit: str) -> str:
    """A sentence on the customers that no site at all can reach, or ""."""
    far = np.flatnonzero(np.minimum(case.matrix.min(axis=1), case.no_site) == np.inf)
    nearest, names = np.asarray(firm.distance)[far].min(axis=1), firm.customers.name
    if (nearest == np.inf).any():
        return f"No site has a road to {joined(names[far[nearest == np.inf]])}."
    listed = joined(
        f"{name} (the nearest is {amount(km, firm.unit)})"
        for name, km in zip(names[far], nearest)
    )
    return f"No site is within {limit} of {listed}." if len(far) else ""


def _too_large(firm: Firm, case: Case) -> str:
    """A sentence on the customers too large for the sites in their reach, or ""."""
    peak, is_near = case.loads.max(axis=0), case.matrix < np.inf
    rooms = np.where(is_near, case.capacity, 0)
    room = rooms.sum(axis=1) if case.split else rooms.max(axis=1)
    holds = (
        "the sites in its reach hold" if case.split else "any site in its reach holds"
    )
    large = [
        f"{firm.customers.name[i]} needs {amount(peak[i])}, which is "
        f"{enough(peak[i] - room[i])} more than {holds}"
        for i in np.flatnonzero((peak > room * (1 + 1e-13)) & (case.no_site == np.inf))
    ]
    return f"{joined(large, 4)}." if large else ""


def _short_of_capacity(firm: Firm, case: Case) -> str:
    """A sentence on what even the largest sites lack in total, or ""."""
    totals, fixed = case.needs, list(case.fixed_open)
    others = np.sort(np.delete(case.capacity, fixed))[::-1][: case.most - len(fixed)]
    room, need = case.capacity[fixed].sum() + others.sum(), totals.max()
    if need <= room * (1 + 1e-13):
        return ""
    when = f" in {firm.scenarios.index[totals.argmax()]}" if len(totals) > 1 else ""
    least = "at least " if case.no_site.min() < np.inf else ""
    which = f"{counted(case.most, 'site')} can hold at most"
    if case.most == len(case.capacity):
        which = "all the sites together hold"
    return (
        f"Demand is {least}{amount(need)}{when}, but {which} {amount(room)}: a "
        f"capacity of {least}{enough(float(f'{need - room:.12g}'))} is missing."
    )


def _left_out(firm: Firm, case: Case, clock: Clock) -> str:
    """A sentence on the customers that the best choice of sites misses, or ""."""
    if not case.has_time(clock):
        return ""
    is_missed = (case.matrix == np.inf) & (case.no_site == np.inf)[:, None]
    counting = replace(
        case.with_free_travel(0),
        distance=is_missed.astype(float),
        unit_cost=1.0,
        demand=np.ones(len(is_missed)),
        capacity=np.full_like(case.capacity, np.inf),
    )
    found = cheapest(counting, clock)
    if found.layout is None or found.bound == 0:
        return ""
    names = firm.customers.name[counting.trips(found.layout) > 0]
    return (
        f"No choice of {counted(case.most, 'site')} reaches every customer. The "
        f"nearest miss leaves out {joined(names)}."
    )


def _least_overflow(firm: Firm, case: Case, clock: Clock) -> str:
    """A sentence on the least capacity to add, and where, for the demand to fit."""
    why = "The customers cannot be divided among the sites within their capacities."
    peaks = case.loads.max(axis=0)
    problem = as_freight(
        replace(case.with_free_travel(0), demand=peaks, loads=peaks[None]), 1
    )
    if problem is None:
        return why
    plan = freight_center.solve(problem, time_limit=clock.remaining).plan
    if plan is None:
        return why
    load = case.load(Layout.of(plan))
    more = [
        f"{enough(load[j] - case.capacity[j])} at {firm.sites.name[j]}"
        for j in np.flatnonzero(load > case.room)
    ]
    return f"{why} It would be enough to add {joined(more)}."


def _least_p(case: Case, clock: Clock) -> tuple[int, bool]:
    """A larger p that has a plan, or 0; and whether it is proved the least."""
    low, high, proved, found = case.most, len(case.capacity) + 1, True, False
    while high - low > 1 and case.has_time(clock):
        middle = (low + high) // 2 if found else high - 1
        attempt = any_plan(replace(case, fewest=1, most=middle), clock.part(0.4))
        if attempt.layout is not None:
            high, found = len(attempt.layout.open), True
        else:
            low, proved = middle, proved and attempt.infeasible
    return high * found, proved and high - low == 1


def _more_sites(case: Case, clock: Clock) -> str:
    p, is_least = _least_p(case, clock)
    if not p:
        return ""
    return (
        f"The least p that works is {p}." if is_least else f"p = {p} would be enough."
    )


def _splitting(case: Case, clock: Clock, has_remedy: bool) -> str:
    if case.split or not case.has_capacity:
        return ""
    shared = replace(case, split=True)
    attempt = any_plan(shared, clock.part(0.5))
    if attempt.layout:
        return f"There is a plan with {_SPLIT}."
    if not has_remedy and (p := _least_p(shared, clock)[0]):
        return f"There is a plan with p = {p} and {_SPLIT}."
    return "" if attempt.infeasible else f"There may be a plan with {_SPLIT}."


def _longer_reach(firm: Firm, question: Question, case: Case, clock: Clock) -> str:
    """A sentence on the limit on distance that would allow a plan, or ""."""
    if question.reach == np.inf or not case.has_time(clock):
        return ""
    free = replace(case, distance=firm.lengths)
    *_, last = shortest_worst_trip(free, clock)
    if last.layout is None:
        return ""
    longest = float(free.trips(last.layout).max())
    limits = {"max_distance": question.max_distance}
    if question.objective == "fewest":
        limits["radius"] = question.radius
    short = [name for name, x in limits.items() if x is not None and x < longest]
    sites = f"With p = {case.most}, a" if case.most < len(case.capacity) else "A"
    return f"{sites} {' and '.join(short)} of {enough(longest)} would be enough."


def explain(firm: Firm, question: Question, case: Case, clock: Clock) -> str:
    """The cause and the remedies, for a case that is proved to have no plan."""
    limit = "max_distance" if question.reach == question.max_distance else "the radius"
    why = (
        _out_of_reach(firm, case, limit)
        or _short_of_capacity(firm, case)
        or _too_large(firm, case)
        or _left_out(firm, case, clock.part(0.3))
        or (_least_overflow(firm, case, clock.part(0.3)) if case.has_capacity else "")
    )
    more_sites = _more_sites(case, clock.part(0.4))
    splitting = _splitting(case, clock.part(0.5), bool(more_sites))
    remedies = more_sites, splitting, _longer_reach(firm, question, case, clock)
    return " ".join(filter(None, ["There is no plan.", why, *remedies]))
