"""The few sites and roads that a Lagrangian bound leaves, as a MILP.

With many sites, the last of the gap is spread over regions that hardly interact. A tree
multiplies their branches, where HiGHS's cuts close each by itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb import milp
from locnb._core.ascent import FREE, OPEN, SHUT
from locnb._core.clock import Clock
from locnb.p_median._lists import Lists, shorten

_MOST_ROADS = 200_000


class _Kept(NamedTuple):
    """What a plan within the limit may use. Roads go by customer, nearest first."""

    customer: np.ndarray  # (roads,)
    site: np.ndarray  # (roads,)
    cost: np.ndarray  # (roads,) for the customer's whole demand
    may_open: np.ndarray  # (sites,)
    must_open: np.ndarray  # (sites,)


def _kept(
    lists: Lists,
    weight: np.ndarray,
    p: int,
    state: np.ndarray,
    price: np.ndarray,
    limit: float,
) -> _Kept:
    """Fixing by reduced cost, of sites and of roads.

    A plan costs at least the bound at these prices, plus the size of each site's
    `penalty` where it goes against that sign, plus what each customer pays above its
    price.
    """
    start, site, cost = shorten(lists, state)
    first, last = start[:-1].astype(int), start[1:].astype(int) - 1
    owner = np.repeat(np.arange(len(weight)), last + 1 - first)
    price, cost = weight * np.clip(price, cost[first], cost[last]), weight[owner] * cost
    above = cost - price[owner]
    saving = np.bincount(site, np.maximum(-above, 0), len(state))
    best = np.sort(saving[state == FREE])[::-1][: p - (state == OPEN).sum()]
    penalty = np.where(state == FREE, best[-1] - saving, 0)
    saved = best.sum() + saving[state == OPEN].sum()
    room = limit - (price.sum() - saved) + 1e-11 * (price.sum() + saved)
    may_open = (state != SHUT) & (penalty <= room)
    must_open = (state == OPEN) | (penalty < -abs(room))
    is_kept = np.maximum(penalty[site], 0) + np.maximum(above, 0) <= room
    sure_before = must_open[site].cumsum() - must_open[site]
    is_kept &= sure_before == sure_before[first][owner]
    return _Kept(owner[is_kept], site[is_kept], cost[is_kept], may_open, must_open)


def settle(
    lists: Lists,
    weight: np.ndarray,
    p: int,
    state: np.ndarray,
    price: np.ndarray,
    limit: float,
    granularity: float,
    most_roads: int,
    clock: Clock,
) -> tuple[np.ndarray | None, float]:
    """A plan or None, and a bound, at most `limit`, on the plans that fit `state`.

    The model is Elloumi's (2010): `beyond[e]` is 1 if the customer's site comes after
    road e in its list. The bound is 0 if more than `most_roads` are left.
    """
    kept = _kept(lists, weight, p, state, price, limit)
    is_first = np.diff(kept.customer, prepend=-1) > 0
    if is_first.sum() < len(weight):  # a customer has no road left
        return None, limit
    if len(is_first) > min(most_roads, _MOST_ROADS):
        return None, 0.0
    is_last, paid = np.roll(is_first, -1), kept.cost[is_first].sum()
    step = np.where(is_last, 0, np.roll(kept.cost, -1) - kept.cost)
    # In units of the granularity, HiGHS sees that the costs are whole numbers.
    unit = max(step.max() / milp.LARGEST_COST, granularity) or limit
    model = milp.Model()
    model.gap, model.cutoff = 1e-9, (limit - paid) / unit + 0.5
    opens = model.columns(np.zeros(len(state)), kept.may_open, whole=True)
    beyond = model.columns(step / unit, ~is_last)[:, None]
    earlier = (-1.0 * ~is_first)[:, None], np.roll(beyond, 1)
    model.rows((1, beyond), earlier, (1, opens[kept.site, None]), low=is_first)
    model.rows((1, opens[kept.must_open, None]), low=1)
    model.rows((1, opens[None]), low=p, high=p)
    values, bound, _ = model.solve(clock)
    plan = None if values is None else values[opens] > 0.5
    return plan, min(paid + bound * unit, limit)
