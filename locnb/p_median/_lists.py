"""Each customer's sites from nearest to farthest. Every kernel stops early along these lists."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

FREE, OPEN, CLOSED = 0, 1, 2


class Lists(NamedTuple):
    """Customer i's sites are `site[start[i]:start[i + 1]]`. Unsigned indices spare Numba a sign check."""

    start: np.ndarray
    site: np.ndarray
    cost: np.ndarray


def sort_sites(cost: np.ndarray) -> Lists:
    order = np.argsort(cost, axis=1, kind="stable")
    start = np.arange(0, cost.size + 1, cost.shape[1], dtype=np.uint64)
    return Lists(start, order.astype(np.uint32).ravel(), np.take_along_axis(cost, order, axis=1).ravel())


@njit(cache=True, nogil=True)
def shorten(lists: Lists, state: np.ndarray) -> Lists:
    """The lists without closed sites, each ending at its first open site."""
    start, site, cost = np.zeros_like(lists.start), np.empty_like(lists.site), np.empty_like(lists.cost)
    size = np.uint64(0)
    for i in range(len(start) - 1):
        for e in range(lists.start[i], lists.start[i + 1]):
            j = lists.site[e]
            site[size], cost[size] = j, lists.cost[e]
            size += np.uint64(state[j] != CLOSED)
            if state[j] == OPEN:
                break
        start[i + 1] = size
    return Lists(start, site[:size], cost[:size])


@njit(cache=True, nogil=True)
def distances(lists: Lists, is_open: np.ndarray) -> np.ndarray:
    """Each customer's cost at its nearest open site."""
    nearest = np.empty(len(lists.start) - 1)
    for i in range(len(nearest)):
        for e in range(lists.start[i], lists.start[i + 1]):
            nearest[i] = lists.cost[e]
            if is_open[lists.site[e]]:
                break
    return nearest
