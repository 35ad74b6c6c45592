"""What all the searches on one set of costs share.

A large problem keeps only each customer's near sites. Its list then ends at one extra
site, always open, which stands for all the others and is no dearer than any of them.
That relaxes the problem, so bounds stay valid. Plans are priced at the true costs,
and a list grows if a customer's price reaches its end.
"""

from __future__ import annotations

from types import EllipsisType

import numpy as np

from locnb._core.compiling import kernel
from locnb.distances import Coordinates
from locnb.p_median import _swaps
from locnb.p_median._lists import Lists, capped, distances, sort_sites

_LARGE = 1_000_000  # costs; up to here the lists are whole
_REACH = 1.5  # a list reaches this many times as far as a good plan's second site
_FEWEST = 12  # sites in a list
_MOST_ENTRIES = 40_000_000  # of lists that are made from coordinates
_BATCH = 200_000  # of those entries, between two looks at `stop`


def nearest_of(
    cost: np.ndarray | Coordinates,
    sites: np.ndarray,
    rows: np.ndarray | EllipsisType = ...,
) -> np.ndarray:
    """The nearest of these sites to each customer, or to those in `rows`.

    In a matrix, a tie goes to the first.
    """
    if isinstance(cost, Coordinates):
        return sites[cost[:, sites].nearest(1, rows)[0][:, 0]]
    return sites[cost[rows].take(sites, axis=1).argmin(axis=1)]


class Sites:
    """The lists, and a first plan for a demand of `weight`.

    Attributes:
        p, fixed: how many sites open, and whether each must; with any extra site.
        first: (sites,) that plan, unless some customer has no road.
        roadless: (customers,) whether each has no road. A search needs none to be.
        nearest: (customers,) the cost of each one's shortest road.
        district: (customers,) about the width of one open site's district there. It
            is the scale of the steps of that customer's price.
        granularity: a number that divides every cost, or 0.
    """

    first: np.ndarray

    def __init__(
        self,
        cost: np.ndarray | Coordinates,
        p: int,
        fixed_open: tuple[int, ...],
        weight: np.ndarray,
        stop: np.ndarray,
    ) -> None:
        self.cost, self.p, (n, m) = cost, p, cost.shape
        self.fixed = np.isin(np.arange(m), fixed_open)
        self.roadless, self._weight = np.zeros(n, bool), _swaps.scaled(weight)
        if isinstance(cost, Coordinates):
            self.granularity = float(cost.floor)
            self._from_coordinates(cost, stop)
        else:
            self._from_matrix(cost, stop)
        lists = self.lists
        self.nearest = lists.cost[lists.start[:-1][~self.roadless]]
        usual = _typical(_spread(lists, 1, np.inf), 0.25)
        width = _spread(lists, 2 * m // p, usual)
        self.district = np.maximum(width, 0.2 * _typical(width, 0.5))

    def _swap(self, stop: np.ndarray) -> None:
        priority = np.ones(len(self._weight))
        _swaps.swap(self.lists, self._weight, priority, self.first, self.fixed, stop)

    def _add_extra_site(self) -> None:
        self.p += 1
        self.fixed, self.first = (
            np.append(self.fixed, True),
            np.append(self.first, True),
        )

    def _from_matrix(self, cost: np.ndarray, stop: np.ndarray) -> None:
        self.lists = lists = sort_sites(cost)
        self.roadless, self.granularity = np.diff(lists.start) == 0, divisor(lists.cost)
        if self.roadless.any():
            return
        homes = lists.site[lists.start[:-1]]
        self.first = _swaps.scattered(homes, self._weight, self.fixed, self.p)
        if len(lists.cost) == cost.size > _LARGE and 10 <= self.p < cost.shape[1] / 2:
            self._swap(stop)
            second = np.partition(cost[:, self.first], 1, axis=1)[:, 1:2]
            counts = (cost / _REACH <= second).sum(axis=1) + _FEWEST
            self._whole = lists
            self.lists = self._near(counts, stop)
            self._add_extra_site()

    def _from_coordinates(self, cost: Coordinates, stop: np.ndarray) -> None:
        """Lists that suit a rough plan, then lists that suit what swaps make of it."""
        (n, m), homes = cost.shape, cost.nearest(1)[0][:, 0]
        self.first = _swaps.scattered(homes, self._weight, self.fixed, self.p)
        self._add_extra_site()
        self.lists = self._near(np.ones(n, int), stop)
        for reach in (1.0, _REACH):
            opened = np.flatnonzero(self.first[:m])
            second = opened[cost[:, opened].nearest(min(len(opened), 2))[0][:, -1]]
            if stop[0]:
                return
            counts = cost._about_within(second, reach, stop) if len(opened) > 1 else m
            counts = np.full(n, counts + _FEWEST).clip(max=m)
            share = min(0.8 * _MOST_ENTRIES / counts.sum(), 1)
            self.lists = self._near(np.ceil(share * counts).astype(int), stop)
            self._swap(stop)

    def _near(self, counts: np.ndarray, stop: np.ndarray) -> Lists:
        counts = counts.clip(max=self.cost.shape[1])
        if isinstance(self.cost, Coordinates):
            return _near_lists(self.cost, counts, stop)
        return capped(self._whole, counts, self.cost.shape[1])

    def widened(self, lists: Lists, price: np.ndarray, stop: np.ndarray) -> Lists:
        """Longer lists, if these end so early that they hold a price down."""
        m = self.cost.shape[1]
        if len(self.fixed) == m:
            return lists
        counts = np.diff(lists.start).astype(int) - 1
        is_short = (price >= lists.cost[lists.start[1:] - 1]) & (counts < m)
        counts = np.where(is_short, np.minimum(3 * counts, m), counts)
        if not is_short.any() or counts.sum() > _MOST_ENTRIES or stop[0]:
            return lists
        return self._near(counts, stop)

    def distances(self, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each customer's true cost under a plan, and whether it is stranded."""
        m = self.cost.shape[1]
        if len(is_open) == m:
            return distances(self.lists, is_open)
        nearest, is_far = distances(self.lists, np.append(is_open[:m], False))
        if is_far.any():
            served = nearest_of(self.cost, np.flatnonzero(is_open[:m]))
            nearest = self.cost[np.arange(len(served)), served]
        return nearest, self.roadless


def _near_lists(cost: Coordinates, counts: np.ndarray, stop: np.ndarray) -> Lists:
    """Lists of `counts` sites, as `capped` makes them. After `stop`, of one site."""
    start = np.append(0, (counts + 1).cumsum())
    site, value = np.empty(start[-1], np.uint32), np.empty(start[-1])
    # A batch has like counts, and rows near each other: fresh memory is slow to touch.
    order = np.lexsort((counts, start[:-1] // (20 * _BATCH)))
    for rows in np.array_split(order, min(1 + start[-1] // _BATCH, len(order))):
        if stop[0] and counts.max() > 1:
            return _near_lists(cost, np.ones_like(counts), stop)
        ranks = np.arange(counts[rows].max())
        found, costs = cost.nearest(len(ranks), rows)
        is_kept = ranks < counts[rows, None]
        entries = (start[rows, None] + ranks)[is_kept]
        site[entries], value[entries] = found[is_kept], costs[is_kept]
    last = start[1:] - 1
    site[last], value[last] = cost.shape[1], value[last - 1]
    return Lists(start.astype(np.uint64), site, value)


@kernel
def divisor(values: np.ndarray) -> float:
    """The greatest common divisor of whole numbers, and 0 for any others."""
    common = 0.0
    for value in values:
        if value != np.floor(value):
            return 0.0
        while common != 1 and value > 0:
            common, value = value, np.fmod(common, value)
    return common


@kernel
def _spread(lists: Lists, count: int, usual: float) -> np.ndarray:
    """How much dearer than its nearest site each customer finds the `count`th after it.

    The count stops at a leap to a hundred times both the spread so far and `usual`:
    such a cost stands for "no road", and says nothing about the neighbourhood.
    """
    width = np.zeros(len(lists.start) - 1)
    for i in range(len(width)):
        first, end = np.int64(lists.start[i]), np.int64(lists.start[i + 1])
        for e in range(first + 1, min(first + count + 1, end)):
            extra = lists.cost[e] - lists.cost[first]
            if extra > 100 * max(width[i], usual):
                break
            width[i] = extra
    return width


def _typical(values: np.ndarray, quantile: float) -> float:
    """A quantile of the positive values, from a sample if they are many."""
    positive = values[values > 0]
    sample = positive[:: 1 + len(positive) // 100_000]
    return float(np.quantile(sample, quantile)) if len(sample) else 0.0
