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


class _Search:
    """A set of open sites, which the methods change one site at a time.

    Attributes:
        current: each customer's cost at its nearest open site.
        saving: for each site, the cost of travel that opening it would save.
    """

    def __init__(self, case: Case) -> None:
        self.case, self.costs = case, case.cost_matrix(case.demand)
        self.worst = self.costs.max(axis=1)
        if self.worst.max() == np.inf:  # to strand anyone must cost more than any plan
            dearest = self.costs.max(axis=1, where=self.costs < np.inf, initial=0)
            penalty = 2 * (dearest.sum() + case.fixed_cost.sum()) or 1.0
            np.minimum(self.costs, penalty, out=self.costs)
            self.worst = np.minimum(self.worst, penalty)
        self.is_open = np.isin(range(len(case.capacity)), case.hint + case.fixed_open)
        self.current = self._least(np.arange(len(self.costs)))
        self.saving = np.zeros(len(self.is_open))
        for rows in self._blocks(np.arange(len(self.costs))):
            self.saving += np.maximum(
                self.current[rows, None] - self.costs[rows], 0
            ).sum(0)

    def _blocks(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        step = 1 + _BLOCK // len(self.is_open)
        return (rows[at : at + step] for at in range(0, len(rows), step))

    def _least(self, rows: np.ndarray) -> np.ndarray:
        costs = self.costs[np.ix_(rows, self.is_open)]
        return np.minimum(costs.min(axis=1, initial=np.inf), self.worst[rows])

    @property
    def total(self) -> float:
        return float(self.current.sum() + self.case.fixed_cost[self.is_open].sum())

    @property
    def movable(self) -> np.ndarray:
        return np.setdiff1d(np.flatnonzero(self.is_open), self.case.fixed_open)

    def _update(self, current: np.ndarray) -> None:
        """Set the customers' costs, and mend the savings where they changed."""
        for rows in self._blocks(np.flatnonzero(current != self.current)):
            costs, before, after = self.costs[rows], self.current[rows], current[rows]
            self.saving += np.maximum(after[:, None], costs).sum(axis=0)
            self.saving -= np.maximum(before[:, None], costs).sum(axis=0)
        self.current = current

    def _current_without(self, site: int) -> np.ndarray:
        current, rows = (
            self.current.copy(),
            np.flatnonzero(self.costs[:, site] <= self.current),
        )
        self.is_open[site] = False
        current[rows] = self._least(rows)
        self.is_open[site] = True
        return current

    def close(self, site: int) -> None:
        self._update(self._current_without(site))
        self.is_open[site] = False

    def trim(self, clock: Clock) -> None:
        """While there are too many, close the site that is missed least."""
        while (extra := self.is_open.sum() - self.case.most) > 0:
            sites = self.movable
            losses = [self._current_without(site).sum() for site in sites]
            order = np.argsort(losses - self.case.fixed_cost[sites], kind="stable")
            for site in sites[order[: extra if clock.expired else 1]]:
                self.close(site)

    def fill(self, clock: Clock) -> None:
        """Add the best site while it pays, or is needed (Kuehn and Hamburger, 1963)."""
        for count in range(np.count_nonzero(self.is_open), self.case.most):
            net_saving = np.where(
                self.is_open, -np.inf, self.saving - self.case.fixed_cost
            )
            site = net_saving.argmax()
            pays = net_saving[site] > 1e-12 * self.current.sum() and self.current.any()
            if count >= self.case.fewest and (clock.expired or not pays):
                return
            self.is_open[site] = True
            self._update(np.minimum(self.current, self.costs[:, site]))

    def exchange(self, clock: Clock) -> None:
        """Close each site in turn and fill its place, while that lowers the cost."""
        before, no_limit = np.inf, Clock(None)
        while 0 < self.total < before * (1 - 1e-9):
            before = self.total
            for site in self.movable:
                if clock.expired:
                    return
                self.close(site)
                self.fill(no_limit)


def _with_customers(case: Case, rows: np.ndarray) -> Case:
    """The case with only these customers, and with a matrix."""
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
    return replace(
        _with_customers(case, rows), demand=times * case.demand.sum() / draws
    ), sites


def _with_everyone_reached(case: Case, sites: np.ndarray) -> np.ndarray:
    """These sites, and more for the customers whom a sample left with no road."""
    missed, added = np.flatnonzero(case.no_site == np.inf), sites
    while len(added) and len(sites) < case.most:
        missed = missed[case.matrix.take(added, axis=1).min(axis=1)[missed] == np.inf]
        if not len(missed):
            break
        rows = missed[:: 1 + len(missed) * len(case.capacity) // _SAMPLE]
        search = _Search(
            replace(_with_customers(case, rows), hint=tuple(sites.tolist()))
        )
        search.fill(Clock(None))
        added = np.setdiff1d(np.flatnonzero(search.is_open), sites)
        sites = np.flatnonzero(search.is_open)
    return sites


def quick_sites(case: Case, clock: Clock) -> np.ndarray:
    """Good sites for a sample of the customers. It returns some even if time is up."""
    sample, sites = _sample(case)
    search = _Search(sample)
    search.trim(clock)
    search.fill(Clock(None))
    if sample is case or not case.hint:  # a hint knows more than a sample does
        search.exchange(clock)
    if sample is case or isinstance(case.distance, Coordinates):
        return sites[search.is_open]
    return _with_everyone_reached(case, sites[search.is_open])


def good_sites(case: Case, clock: Clock) -> np.ndarray:
    """Sites that no exchange improves, if there is time."""
    is_matrix = isinstance(case.distance, np.ndarray)
    if case.size <= _SAMPLE or not (is_matrix and case.has_time(clock)):
        return quick_sites(case, clock)
    if not case.hint:
        case = replace(case, hint=tuple(quick_sites(case, clock.part(0.2)).tolist()))
    search = _Search(case)
    search.trim(clock)
    search.fill(clock)
    search.exchange(clock)
    return np.flatnonzero(search.is_open)
