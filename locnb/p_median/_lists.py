"""Each customer's sites from nearest to farthest, without those it has no road to.

Every kernel stops early along these lists, and none meets an infinite cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import OPEN, SHUT
from locnb._core.compiling import borrowing, kernel


class Lists(NamedTuple):
    """Customer i's roads are the entries e from `start[i]` up to `start[i + 1]`.

    Indices are unsigned, which spares Numba a check of the sign.
    """

    start: np.ndarray  # (customers + 1,)
    site: np.ndarray  # (entries,) where the road leads
    cost: np.ndarray  # (entries,) rising within each list


def sort_sites(cost: np.ndarray) -> Lists:
    """A stable argsort of the finite costs in each row, several times faster.

    Floats that are not negative sort as their bits do, and NumPy sorts plain integers
    with vector instructions. So each cost gives up its last few bits to carry its
    site's number, and its sign bit, which -0.0 has set.
    """
    mask = np.uint64(2 ** cost.shape[1].bit_length() - 1)
    keys = cost.view(np.uint64) & (np.uint64(2**63 - 1) - mask)
    keys |= np.arange(cost.shape[1], dtype=np.uint64)
    keys.sort(axis=1)
    site, ranked, unsorted = _unpack(cost, keys, mask)
    for i in np.flatnonzero(unsorted):  # costs that differ only in those last bits
        order = np.argsort(ranked[i], kind="stable")
        site[i], ranked[i] = site[i, order], ranked[i, order]
    start = np.arange(0, cost.size + 1, cost.shape[1], dtype=np.uint64)
    if ranked[:, -1].max() == np.inf:
        road = ranked < np.inf
        start[1:] = road.sum(axis=1).cumsum()
        site, ranked = site[road], ranked[road]
    return Lists(start, site.ravel(), ranked.ravel())


@kernel
def _unpack(
    cost: np.ndarray, keys: np.ndarray, mask: np.uint64
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sites, their costs in the keys' own memory, and the rows still unsorted."""
    site, ranked = np.empty(cost.shape, np.uint32), keys.view(np.float64)
    unsorted = np.zeros(len(cost), np.bool_)
    for i in range(len(cost)):
        for e in range(cost.shape[1]):
            j = keys[i, e] & mask
            site[i, e], ranked[i, e] = j, cost[i, j]
            if e > 0 and ranked[i, e] < ranked[i, e - 1]:
                unsorted[i] = True
    return site, ranked, unsorted


@kernel
def blank(like: Lists) -> Lists:
    """Empty lists with room for a copy of these."""
    return Lists(
        np.zeros_like(like.start), np.empty_like(like.site), np.empty_like(like.cost)
    )


@kernel
def shorten(lists: Lists, state: np.ndarray) -> Lists:
    """The lists without shut sites, each ending at its first open site."""
    start, site, cost = blank(lists)
    size = np.uint64(0)
    for i in range(len(start) - 1):
        for e in range(lists.start[i], lists.start[i + 1]):
            j = lists.site[e]
            site[size], cost[size] = j, lists.cost[e]
            size += np.uint64(state[j] != SHUT)
            if state[j] == OPEN:
                break
        start[i + 1] = size
    return Lists(start, site[:size], cost[:size])


@kernel
def distances(lists: Lists, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each customer's cost at its nearest open site, and whether it is stranded.

    A stranded customer has no road to an open site. It pays for its longest road.
    """
    n = len(lists.start) - 1
    nearest, stranded = np.empty(n), np.ones(n, np.bool_)
    for i in range(n):
        for e in range(lists.start[i], lists.start[i + 1]):
            nearest[i] = lists.cost[e]
            if is_open[lists.site[e]]:
                stranded[i] = False
                break
    return nearest, stranded


@borrowing
def credit(
    by_site: np.ndarray,
    site: np.ndarray,
    first: np.uint64,
    end: np.uint64,
    amount: float,
) -> None:
    """Add an amount for the site of each entry from `first` up to `end`."""
    for e in range(first, end):
        by_site[site[e]] += amount


@kernel
def capped(lists: Lists, counts: np.ndarray, sites: int) -> Lists:
    """So many entries of each list, and then one to the extra site number `sites`.

    That entry costs what the one before it does, so no more than any that is left out.
    """
    size = counts.sum() + len(counts)
    start, site, cost = lists.start.copy(), np.empty(size, np.uint32), np.empty(size)
    for i in range(len(counts)):
        first, to = np.int64(lists.start[i]), np.int64(start[i])
        for e in range(counts[i]):
            site[to + e], cost[to + e] = lists.site[first + e], lists.cost[first + e]
        to += counts[i]
        site[to], cost[to], start[i + 1] = sites, cost[to - 1], to + 1
    return Lists(start, site, cost)
