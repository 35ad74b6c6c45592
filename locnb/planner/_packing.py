"""A quick plan that keeps to the capacities. It may find none where there is one."""

from __future__ import annotations

import numpy as np

from locnb._core.clock import Clock
from locnb.planner._case import Case, Found
from locnb.planner._layout import Layout

_SPARE = 1.0, 1.03, 1.1, 1.3, 2.0  # capacity to open, as a multiple of the demand
_MOVES = 10  # rounds in which the sites follow their customers


def least_count(case: Case) -> int:
    """The fewest sites that have room for the demand; more than all if none do."""
    fixed = list(case.fixed_open)
    others = np.sort(np.delete(case.room, fixed))[::-1]
    totals = case.room[fixed].sum() + np.append(0, others.cumsum())
    return len(fixed) + int(np.searchsorted(totals, case.needs.max()))


def _with_enough_room(case: Case, sites: np.ndarray, need: float) -> np.ndarray:
    """Add sites, and then trade small ones for large, until they hold `need`."""
    is_open = np.isin(range(len(case.capacity)), sites)
    rows = slice(None, None, 1 + case.size // 100_000)
    lengths = case.matrix[rows]
    lengths = np.minimum(lengths, 2 * lengths.max(where=lengths < np.inf, initial=1))
    weights = case.unit_cost * case.demand[rows] * rows.step
    room = np.minimum(case.capacity, need)
    while room[is_open].sum() < need * (1 - 1e-13):
        may_open = ~is_open & (room > 0)
        if is_open.sum() >= case.most:
            movable = np.setdiff1d(np.flatnonzero(is_open), case.fixed_open)
            if not len(movable):
                break
            smallest = movable[room[movable].argmin()]
            may_open &= room > room[smallest]
            is_open[smallest] = not may_open.any()
        if not may_open.any():
            break
        current = lengths[:, is_open].min(axis=1, initial=lengths.max())
        saving = weights @ np.maximum(current[:, None] - lengths[:, may_open], 0)
        net_cost = (case.fixed_cost[may_open] - saving) / room[may_open]
        best = np.lexsort((-room[may_open], net_cost))[0]
        is_open[np.flatnonzero(may_open)[best]] = True
    return np.flatnonzero(is_open)


def _assigned(case: Case, sites: np.ndarray, large_first: bool) -> Layout | None:
    """Assign each customer in turn to its nearest site with room; None on failure.

    The largest go first, or else those with the most regret: the extra distance to
    their second choice.
    """
    lengths = case.matrix.take(sites, axis=1)
    choices, roads = lengths.argsort(axis=1, kind="stable"), (lengths < np.inf).sum(1)
    ranked = np.take_along_axis(lengths, choices[:, :2], axis=1)
    if ((roads == 0) & (case.no_site == np.inf)).any():
        return None
    # Each customer's peak is a safe stand-in for the scenarios.
    peak, left = case.loads.max(axis=0).tolist(), case.capacity[sites].tolist()
    regret, has_two = np.full(len(roads), np.inf), roads > 1
    if has_two.any():
        regret[has_two] = ranked[has_two, 1] - ranked[has_two, 0]
    turns = np.argsort(-np.array(peak) if large_first else -regret, kind="stable")
    trips = []
    for i in turns[roads[turns] > 0].tolist():
        wanted = 1.0
        for j in choices[i, : roads[i]]:
            fits = wanted * peak[i] <= left[j] * (1 + 1e-13) + 1e-13 * peak[i]
            if fits or (case.split and left[j] > 1e-9 * peak[i]):
                share = wanted if fits else left[j] / peak[i]
                trips.append((i, sites[j], share))
                left[j] = max(left[j] - share * peak[i], 0)
                wanted -= share
            if fits:
                break
        else:
            return None
    customer, site, shares = np.reshape(sorted(trips), (-1, 3)).T
    return Layout(tuple(sites.tolist()), customer.astype(int), site.astype(int), shares)


def best_location(
    case: Case, layout: Layout, site: int, is_free: np.ndarray
) -> int | None:
    """The cheapest free site that has room and roads for all that `site` serves."""
    is_its = layout.site == site
    rows, shares = layout.customer[is_its], layout.share[is_its]
    load = (case.loads[:, rows] @ shares).max()
    sites = np.flatnonzero(is_free & (case.room >= load))
    lengths = case.matrix[np.ix_(rows, sites)]
    has_roads = lengths.max(axis=0, initial=0) < np.inf
    if not has_roads.any():
        return None
    sites, weights = sites[has_roads], case.unit_cost * case.demand[rows] * shares
    costs = weights @ lengths[:, has_roads] + case.fixed_cost[sites]
    return int(sites[costs.argmin()])


def _moved(case: Case, layout: Layout) -> np.ndarray:
    """The sites, after each has moved to where its own customers cost least."""
    is_free = ~np.isin(range(len(case.capacity)), layout.open)
    for site in set(layout.open) - set(case.fixed_open):
        is_free[site] = True
        location = best_location(case, layout, site, is_free)
        is_free[site if location is None else location] = False
    return np.flatnonzero(~is_free)


def packed(case: Case, sites: np.ndarray, clock: Clock) -> Found:
    """A plan on these sites, or on as few more as it takes."""
    best = case.evaluate(case.opening(sites))
    if best.layout:
        return best
    for spare in _SPARE:
        sites = _with_enough_room(case, sites, spare * case.needs.max())
        found = case.evaluate(_assigned(case, sites, False))
        if not found.layout:
            found = case.evaluate(_assigned(case, sites, True))
        for _ in range(_MOVES):
            if not found.layout or clock.expired:
                break
            moved = case.evaluate(_assigned(case, _moved(case, found.layout), False))
            if moved.value >= found.value:
                break
            found = moved
        best |= found
        if best.layout and (clock.expired or best.value == 0):
            break
    return best
