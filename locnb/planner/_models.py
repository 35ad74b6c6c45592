"""Plain mixed-integer models, for the cases that neither of our own solvers takes."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from locnb import milp
from locnb._core.clock import Clock
from locnb.planner._case import Case, Found
from locnb.planner._layout import Layout

_MOST_ROADS = 4_000_000  # in a set cover
_MOST_PAIRS, _MOST_TERMS = 500_000, 5_000_000  # pairs, and those times the scenarios
_FULL = 1000.0  # a capacity, in the units of its row; HiGHS's tolerances are absolute
_NO_SHARE = 1e-9


class _SiteModel:
    """A model with a variable for each site, and costs scaled to a known `ceiling`."""

    def __init__(self, case: Case, ceiling: float) -> None:
        # By a power of two, so that HiGHS still sees whole costs as whole.
        self.scale = 2.0 ** math.ceil(math.log2((ceiling or 1) / milp.LARGEST_COST))
        self.model = model = milp.Model()
        is_given = len(case.fixed_open) == len(case.capacity)
        self.opens = model.columns(self.scaled(case.fixed_cost), 1, not is_given)
        model.rows((1, self.opens[None]), low=case.fewest, high=case.most)
        model.rows((1, self.opens[list(case.fixed_open), None]), low=1)

    def scaled(self, costs: np.ndarray) -> np.ndarray:
        """The costs in the model's units. Capping huge ones keeps bounds valid."""
        return np.minimum(costs / self.scale, 1000 * milp.LARGEST_COST)


def _rescaled(solve: Callable[[Found], Found], best: Found, clock: Clock) -> Found:
    """Solve again while the last plan was far cheaper than the scale allowed for."""
    while True:
        ceiling, best = best.value, best | solve(best)
        if best.proved or clock.expired or best.value >= ceiling / 10:
            return best


def cover(case: Case, best: Found, clock: Clock) -> Found:
    """The sites of least fixed cost that reach everyone (Toregas and others, 1971)."""
    reaches = case.matrix[case.no_site == np.inf] < np.inf
    if np.count_nonzero(reaches) > _MOST_ROADS or not case.has_time(clock):
        return best
    customer, site = np.nonzero(reaches)

    def solve(best: Found) -> Found:
        base = _SiteModel(case, min(best.value, case.fixed_cost.sum()))
        opens = base.opens
        base.model.sums(len(reaches), (customer, 1, opens[site]), low=1)
        start = None
        if best.layout:
            start = opens, np.isin(range(len(opens)), best.layout.open)
        values, bound, _ = base.model.solve(clock, start)
        layout = None
        if values is not None:
            layout = case.opening(np.flatnonzero(values[opens] > 0.5))
        return case.evaluate(layout, max(bound * base.scale, 0))

    return _rescaled(solve, best, clock)


def usable(case: Case) -> np.ndarray:
    """Customers × sites: where there is a road, and room for the load or a share."""
    peak = case.loads.max(axis=0)[:, None]
    has_room = peak <= case.room
    if case.split:
        has_room |= case.capacity > 0
    return has_room & (case.matrix < np.inf)


class _Allocation:
    """The capacitated facility location model, with a share for each usable pair."""

    def __init__(self, case: Case, pairs: np.ndarray, best: Found) -> None:
        self.case, self.pairs, count = case, pairs, len(case.demand)
        self.customer, self.site = customer, site = np.nonzero(pairs)
        weight = case.unit_cost * case.demand
        optional = np.flatnonzero(case.no_site < np.inf)
        travel = weight[customer] * case.matrix[customer, site]
        stranding = weight[optional] * case.no_site[optional]
        dearest = travel.max(initial=0) + stranding.sum() + case.fixed_cost.max()
        self.base = base = _SiteModel(case, best.value if best.layout else dearest)
        model, opens = base.model, base.opens
        self.shares = shares = model.columns(base.scaled(travel), 1, not case.split)
        stranded = model.columns(base.scaled(stranding), 1)
        model.sums(count, (customer, 1, shares), (optional, 1, stranded), low=1, high=1)
        model.rows((1, shares[:, None]), (-1, opens[site, None]), high=0)
        # Nobody goes without a site who has a road to an open one.
        who, where = np.nonzero(case.matrix[optional] < np.inf)
        model.rows((1, stranded[who, None]), (1, opens[where, None]), high=1)
        self._hold_capacity()

    def _hold_capacity(self) -> None:
        case, model, opens = self.case, self.base.model, self.base.opens
        sites = np.arange(len(opens))
        unit = np.where(case.capacity > 0, case.capacity, 1) / _FULL
        for load, need in zip(case.loads, case.needs):
            taken = np.minimum(load[self.customer] / unit[self.site], 1e12)
            used, offered = (self.site, taken, self.shares), (sites, -_FULL, opens)
            model.sums(len(sites), used, offered, high=0)
            if need:  # implied by the rest, but HiGHS draws strong cuts from it
                room = _FULL * np.minimum(case.room / need, 1)
                model.rows((np.maximum(room, 1e-6), opens[None]), low=_FULL)

    def _start(self, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        shares = np.zeros(self.pairs.shape)
        shares[layout.customer, layout.site] = layout.share
        is_open = np.isin(range(len(self.base.opens)), layout.open)
        variables = np.append(self.base.opens, self.shares)
        return variables, np.append(is_open, shares[self.pairs])

    def solve(self, start: Layout | None, clock: Clock) -> tuple[Layout | None, float]:
        """A plan that meets the rows within HiGHS's tolerances, and a bound."""
        base = self.base
        values, bound, _ = base.model.solve(
            clock, self._start(start) if start else None
        )
        bound = max(bound * base.scale, 0)
        if values is None:
            return None, bound
        is_open, shares = values[base.opens] > 0.5, values[self.shares]
        is_used = is_open[self.site] & (
            shares > (_NO_SHARE if self.case.split else 0.5)
        )
        customer, shares = self.customer[is_used], shares[is_used]
        shares = shares / np.bincount(customer, shares)[customer]
        opened = tuple(np.flatnonzero(is_open).tolist())
        return Layout(opened, customer, self.site[is_used], shares), bound


def allocate(case: Case, best: Found, clock: Clock) -> tuple[Found, Layout | None]:
    """The better of `best` and the model's answer; and the model's last plan."""
    pairs, last = usable(case), None
    count = np.count_nonzero(pairs)
    if count > _MOST_PAIRS or count * len(case.loads) > _MOST_TERMS or clock.expired:
        return best, None

    def solve(best: Found) -> Found:
        nonlocal last
        last, bound = _Allocation(case, pairs, best).solve(best.layout, clock)
        return case.evaluate(last, bound)

    return _rescaled(solve, best, clock), last
