"""The reduced problem at a node of the search: what is left to decide, renumbered.

In the shapes below, n and m count the customers and sites that are left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN
from locnb._core.compiling import kernel
from locnb.p_median._lists import Lists, blank

FAR = 4  # a road that takes this many times a customer's room counts as missing
_MARGIN = 1.2  # a shortlist reaches this many times as far as the customer's price


class Reduced(NamedTuple):
    """The customers whose site is not settled, and the free sites."""

    customers: np.ndarray  # (n,) their numbers in the whole problem
    sites: np.ndarray  # (m,) likewise
    lists: Lists  # the roads to free sites, up to the first open one
    exposed: np.ndarray  # positions in `customers` of those that a plan could strand
    lowest: np.ndarray  # (n,) the least that each can have to pay
    highest: np.ndarray  # (n,) and the most; its price stays between the two


class Shortlist(NamedTuple):
    """The roads that the prices are likely to reach, grouped by site.

    A step then makes m long loops in place of n short ones, and can pass over the sites
    that are not chosen. A price above its `reach` reads on in the customer's own list.
    """

    start: np.ndarray  # (m + 1,) site j's entries are from start[j] up to start[j + 1]
    customer: np.ndarray  # (entries,)
    cost: np.ndarray  # (entries,)
    rest: np.ndarray  # (n,) the first entry of each customer's list that is left out
    reach: np.ndarray  # (n,) the cost of that entry, or inf if there is none


@kernel
def reduced_problem(
    lists: Lists, state: np.ndarray, nearest: np.ndarray, room: np.ndarray, to_open: int
) -> Reduced:
    """Drop what `state` settles, and open any site that is a customer's only road.

    Invariant: a plan that fits `state` and meets the rows uses no road that is dropped.
    `nearest` is each customer's cost at the nearest site that is not shut, and `room`
    how much more it could pay. `nearest` is set to zero for the customers that are
    left, which leaves the costs that are settled.
    """
    n, sites = len(nearest), np.flatnonzero(state == FREE)
    number = np.cumsum(state == FREE) - 1
    start, site, cost = blank(lists)
    customers, highest, exposed = np.arange(n), np.empty(n), np.zeros(n, np.bool_)
    size, count = np.uint64(0), 0
    for i in range(n):
        farthest, reached = nearest[i] + FAR * room[i], False
        for e in range(lists.start[i], lists.start[i + 1]):
            j = lists.site[e]
            if lists.cost[e] > farthest:
                break
            site[size], cost[size] = number[j], lists.cost[e]
            if state[j] == OPEN:
                reached, highest[count] = True, lists.cost[e]
                break
            size += np.uint64(state[j] == FREE)
        if not reached:
            highest[count] = cost[size - np.uint64(1)]
            exposed[count] = size - start[count] <= len(sites) - to_open
        if room[i] == np.inf:  # it has no weight in any row
            highest[count] = nearest[i]
        if size > start[count]:
            customers[count], start[count + 1], nearest[i] = i, size, 0.0
            count += 1
    for at in range(count):
        if exposed[at] and start[at + 1] - start[at] == 1:
            state[sites[site[start[at]]]] = OPEN
    return Reduced(
        customers[:count],
        sites,
        Lists(start, site, cost),
        np.flatnonzero(exposed),
        cost[start[:count]],
        highest[:count],
    )


@kernel
def shortlist(left: Reduced, price: np.ndarray) -> Shortlist:
    """The roads up to a little past each customer's `price`, by a counting sort."""
    start, site, cost = left.lists
    n, m = len(price), len(left.sites)
    rest, reach = np.empty(n, np.uint64), np.empty(n)
    first = np.zeros(m + 1, np.uint64)
    for i in range(n):
        e, end = start[i], start[i + 1]
        farthest = left.lowest[i] + _MARGIN * (price[i] - left.lowest[i])
        while e < end and cost[e] <= farthest:
            first[site[e]] += np.uint64(1)
            e += np.uint64(1)
        rest[i], reach[i] = e, cost[e] if e < end else np.inf
    for j in range(m):
        first[j + 1] += first[j]
    # Each site's entries are filled from their end, which leaves `first` at the start.
    size = np.int64(first[m])
    customer, by_site = np.empty(size, np.uint32), np.empty(size)
    for i in range(n - 1, -1, -1):
        for e in range(start[i], rest[i]):
            first[site[e]] -= np.uint64(1)
            customer[first[site[e]]], by_site[first[site[e]]] = i, cost[e]
    return Shortlist(first, customer, by_site, rest, reach)
