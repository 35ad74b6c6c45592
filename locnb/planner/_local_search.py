"""Good sites fast, with no regard to capacity. Nothing here is part of a proof."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locnb._core.clock import Clock
from locnb.distances import Coordinates
from locnb.planner._case import Case

_SAMPLE = 3_000_000  # pairs; to add sites greedily among so many takes some 0.1 s
_SAMPLED_SITES = 2000  # of those that are given by coordinates
_BLOCK = 100_000  # pairs that stay in the processor's cache


class _Sites:
    """A choice of sites. `gain` holds the travel cost that each other would save."""

    def __init__(self, case: Case) -> None:
        self.case, self.costs = case, case.prices(case.demand)
        self.worst = self.costs.max(axis=1)
        if self.worst.max() == np.inf:  # to strand anyone must cost more than any plan
            dearest = self.costs.max(axis=1, where=self.costs < np.inf, initial=0)
            penalty = 2 * (dearest.sum() + case.fixed_cost.sum()) or 1.0
            np.minimum(self.costs, penalty, out=self.costs)
            self.worst = np.minimum(self.worst, penalty)
        self.is_open = np.isin(range(len(case.capacity)), case.hint + case.fixed_open)
        self.paid = self._least(np.arange(len(self.costs)))
        self.gain = np.zeros(len(self.is_open))
        for rows in self._blocks(np.arange(len(self.costs))):
            self.gain += np.maximum(self.paid[rows, None] - self.costs[rows], 0).sum(0)

    def _blocks(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        step = 1 + _BLOCK // len(self.is_open)
        return (rows[at : at + step] for at in range(0, len(rows), step))

    def _least(self, rows: np.ndarray) -> np.ndarray:
        costs = self.costs[np.ix_(rows, self.is_open)]
        return np.minimum(costs.min(axis=1, initial=np.inf), self.worst[rows])

    @property
    def total(self) -> float:
        return float(self.paid.sum() + self.case.fixed_cost[self.is_open].sum())

    @property
    def movable(self) -> np.ndarray:
        return np.setdiff1d(np.flatnonzero(self.is_open), self.case.fixed_open)

    def _pay(self, paid: np.ndarray) -> None:
        for rows in self._blocks(np.flatnonzero(paid != self.paid)):
            costs, before, after = self.costs[rows], self.paid[rows], paid[rows]
            self.gain += np.maximum(after[:, None], costs).sum(axis=0)
            self.gain -= np.maximum(before[:, None], costs).sum(axis=0)
        self.paid = paid

    def _paid_without(self, site: int) -> np.ndarray:
        paid, rows = self.paid.copy(), np.flatnonzero(self.costs[:, site] <= self.paid)
        self.is_open[site] = False
        paid[rows] = self._least(rows)
        self.is_open[site] = True
        return paid

    def close(self, site: int) -> None:
        self._pay(self._paid_without(site))
        self.is_open[site] = False

    def trim(self, clock: Clock) -> None:
        """While there are too many, close the site that is missed least."""
        while (extra := self.is_open.sum() - self.case.most) > 0:
            sites = self.movable
            losses = [self._paid_without(site).sum() for site in sites]
            order = np.argsort(losses - self.case.fixed_cost[sites], kind="stable")
            for site in sites[order[: extra if clock.expired else 1]]:
                self.close(site)

    def fill(self, clock: Clock) -> None:
        """Add the best site while it pays, or is needed (Kuehn and Hamburger, 1963)."""
        for count in range(np.count_nonzero(self.is_open), self.case.most):
            profit = np.where(self.is_open, -np.inf, self.gain - self.case.fixed_cost)
            site = profit.argmax()
            pays = profit[site] > 1e-12 * self.paid.sum() and self.paid.any()
            if count >= self.case.fewest and (clock.expired or not pays):
                return
            self.is_open[site] = True
            self._pay(np.minimum(self.paid, self.costs[:, site]))

    def exchange(self, clock: Clock) -> None:
        """Close each site in turn and fill its place, while that lowers the cost."""
        before, unhurried = np.inf, Clock(None)
        while 0 < self.total < before * (1 - 1e-9):
            before = self.total
            for site in self.movable:
                if clock.expired:
                    return
                self.close(site)
                self.fill(unhurried)


def _of(case: Case, rows: np.ndarray) -> Case:
    """With only these customers, and a matrix."""
    if isinstance(case.distance, Coordinates):
        distance = case.distance[rows[:, None], np.arange(len(case.capacity))]
    else:
        distance = case.distance[rows]
    demand, no_site = case.demand[rows], case.no_site[rows]
    return replace(case, distance=distance, demand=demand, no_site=no_site)


def _sample(case: Case) -> tuple[Case, np.ndarray]:
    """The case for customers drawn evenly by demand, and the sites that it keeps."""
    count = len(case.capacity)
    sites, is_matrix = np.arange(count), not isinstance(case.distance, Coordinates)
    if case.size <= _SAMPLE and is_matrix:
        return case, sites
    if not is_matrix:
        wanted = min(max(_SAMPLED_SITES, 2 * case.most), count)
        spread = np.linspace(0, count - 1, wanted).astype(int)
        sites = np.union1d(spread, case.hint + case.fixed_open).astype(int)
        case = case.among(sites)
    draws = 1 + _SAMPLE // len(sites)
    running = (case.demand if case.demand.any() else case.demand + 1).cumsum()
    drawn = np.searchsorted(running, (np.arange(draws) + 0.5) / draws * running[-1])
    rows, times = np.unique(drawn, return_counts=True)
    return replace(_of(case, rows), demand=times * case.demand.sum() / draws), sites


def _reaching(case: Case, sites: np.ndarray) -> np.ndarray:
    """With sites added for the customers whom a sample left with no road."""
    while len(sites) < case.most:
        nearest = case.distance.take(sites, axis=1).min(axis=1)
        missed = np.flatnonzero(np.minimum(nearest, case.no_site) == np.inf)
        if not len(missed):
            break
        rows = missed[:: 1 + len(missed) * len(case.capacity) // _SAMPLE]
        choice = _Sites(replace(_of(case, rows), hint=tuple(sites.tolist())))
        choice.fill(Clock(None))
        if choice.is_open.sum() == len(sites):
            break
        sites = np.flatnonzero(choice.is_open)
    return sites


def rough_sites(case: Case, clock: Clock) -> np.ndarray:
    """Sites that suit a sample of a large case. They come even if time is up."""
    few, sites = _sample(case)
    choice = _Sites(few)
    choice.trim(clock)
    choice.fill(Clock(None))
    if few is case or not case.hint:  # a hint knows more than a sample does
        choice.exchange(clock)
    if few is case or isinstance(case.distance, Coordinates):
        return sites[choice.is_open]
    return _reaching(case, sites[choice.is_open])


def good_sites(case: Case, clock: Clock) -> np.ndarray:
    """Sites that no exchange improves, if there is time."""
    is_matrix = isinstance(case.distance, np.ndarray)
    if case.size <= _SAMPLE or not (is_matrix and case.affords(clock)):
        return rough_sites(case, clock)
    if not case.hint:
        case = replace(case, hint=tuple(rough_sites(case, clock.part(0.2)).tolist()))
    choice = _Sites(case)
    choice.trim(clock)
    choice.fill(clock)
    choice.exchange(clock)
    return np.flatnonzero(choice.is_open)
