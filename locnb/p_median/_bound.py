"""One Lagrangian bound for three questions: one scenario, bounded regret, least regret.

Each asks for a plan whose distances d, from each customer to its nearest open site,
satisfy `rows @ d <= 1`, for one row or many. There are three kinds of multiplier. The
rows' *shares* mix them into weights w = share @ rows. Each customer's *price* u relaxes
the rule that it is served exactly once. Then every plan has

    w @ d  >=  w @ u - (the sum of the p largest savings),
    saving[j] = sum over i of  w[i] * max(0, u[i] - cost[i, j]),

so if the right side exceeds 1, no plan qualifies. Prices are in units of distance, so
they stay good when the demands change: that is how scenarios share work.

A customer that the sites still to open could all miss is *exposed*. Its *cover*
multiplier relaxes the rule that a site in its list must open: it adds to the right side
and to the saving of each of those sites. A road so dear that it alone breaks a row
counts as missing. So every term of the bound is of the order of 1, however large the
costs are.

In the shapes below, n and m count the customers and sites of the reduced problem.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Effort
from locnb._core.compiling import borrowing, kernel
from locnb.p_median._lists import Lists, credit, distances
from locnb.p_median._reduced import FAR, Reduced, Shortlist, reduced_problem, shortlist

PROOF = 1 + 1e-12  # a bound above this is above 1 by more than rounding
_DEFLECTION = 0.7  # as in `Effort`, for the cover multipliers and the shares
_SHARE_WEIGHT = 0.1  # the part of a step's gain that comes from the shares
_OVERSHOOT = 1e-5  # aim just past 1, or the steps would shrink to nothing on the way
_MOST_COVER = 100  # the largest cover multiplier, as a multiple of the mixed slack


class Multipliers(NamedTuple):
    """The multipliers that a node hands on, one of each for every customer."""

    price: np.ndarray
    cover: np.ndarray

    def copy(self) -> Multipliers:
        return Multipliers(self.price.copy(), self.cover.copy())


class _Dual(NamedTuple):
    """The multipliers during one ascent, and the directions in which they move."""

    price: np.ndarray  # (n,)
    price_direction: np.ndarray  # (n,)
    scale: np.ndarray  # (n,) how far each price moves, compared with the others
    cover: np.ndarray  # (n,) zero unless the customer is exposed
    cover_direction: np.ndarray  # (n,)
    cover_scale: float  # that of a cover multiplier of zero; it grows with the value
    share: np.ndarray  # (rows,) at least 0, and summing to 1
    share_direction: np.ndarray  # (rows,)


@kernel
def ascend(
    lists: Lists,
    rows: np.ndarray,
    p: int,
    district: np.ndarray,
    state: np.ndarray,
    multipliers: Multipliers,
    share: np.ndarray,
    effort: Effort,
    stop: np.ndarray,
) -> tuple[float, float, np.ndarray, np.ndarray]:
    """Lagrangian relaxation (Cornuéjols, Fisher and Nemhauser, 1977), by deflected
    subgradient steps (Camerini, Fratta and Maffioli, 1975). Shares and covers: ours.

    Invariant: at every step, each plan that fits `state` and meets the rows has
    `bound <= w @ d <= 1`. So the step sizes decide the speed, never the proof.

    Leaves the best multipliers in `multipliers` and `share`, and fixes in `state` the
    sites that the bound decides. Needs a site still to open, and more free sites than
    that.

    Returns:
        The best bound; the step size to go on with; how often each site was chosen;
        and each customer's mean distance in the relaxation.
    """
    frequency, step_size = (state == OPEN) * 1.0, effort.first
    distance, stranded = distances(lists, state != SHUT)
    least_load = _mixed(rows.T, distance, np.zeros(len(rows)))
    if stranded.any() or (least_load > PROOF).any():
        return np.inf, step_size, frequency, distance
    slack = 1 + 1e-10 - least_load  # (rows,) with everyone at the nearest site left
    room = _room(rows, slack)
    to_open = p - (state == OPEN).sum()
    left = reduced_problem(lists, state, distance, room, to_open)
    settled = _mixed(rows.T, distance, np.zeros(len(rows)))  # all the others' load
    # The reduced rows in both layouts, so that both products run along memory.
    by_customer = rows.T[left.customers]
    by_row = by_customer.T.copy()

    # Steps are shorter where most of the limit is spent in advance.
    spare = (share * slack).sum()
    unit = min(1.0, 30 * spare)
    dual, far = _start(left, multipliers, share, district, room, spare)
    near = shortlist(left, dual.price)
    steps, patience, longest = effort.steps, effort.patience, 0.1 * unit
    # The prices may have to rise together, along a ridge that gains little.
    if far or dual.cover.sum() > spare:
        steps, patience, longest = 4 * steps, 6 * patience, unit

    # The steps fill these in place: one that allocates pays for reference counts too.
    n, m = len(left.customers), len(left.sites)
    saving, chosen, order = np.empty(m), np.empty(m), np.arange(m)
    served, paid, mean_paid = np.empty(n), np.empty(n), np.zeros(n)
    weight = _mixed(by_row, dual.share, np.zeros(n))  # w, for the customers left
    best, stalled, seen = -np.inf, 0, 0.0
    for _ in range(steps):
        _savings(left, near, state, dual, weight, saving)
        _choose(saving, to_open, order, chosen)
        if stop[0]:
            break
        _serve(left, near, dual.price, chosen, served, paid)
        travel, norm = _aim_prices(
            left, dual, weight, served, paid, settled, effort.deflection
        )
        bound, norm = _aim_covers(left, dual, chosen, travel, norm)
        if not np.isfinite(bound):  # costs at the very end of the floats
            break

        seen = 0.95 * seen + 1  # so that the means forget slowly
        for i in range(n):
            mean_paid[i] += (paid[i] - mean_paid[i]) * (1 / seen)
        for at, j in enumerate(left.sites):
            frequency[j] += (chosen[at] - frequency[j]) * (1 / seen)
        stalled += 1
        if bound > best:
            best, stalled = bound, 0
            _keep(left.customers, dual, multipliers, share)
        elif stalled >= patience:
            step_size, stalled = step_size * 0.6, 0
        free = _fix_sites(state, left.sites, bound, saving, chosen, order, to_open)
        if free < 0:
            return np.inf, step_size, frequency, distance

        share_scale = 0.0
        if len(rows) > 1:
            excess = _mixed(by_customer, paid, settled - travel)
            share_scale, norm = _aim_shares(
                dual.share, dual.share_direction, excess, unit, norm
            )
        if best > PROOF or not free or not 1e-15 * unit < norm < np.inf:
            break
        length = step_size * (min(PROOF - bound, longest) + _OVERSHOOT * unit) / norm
        _move(left, dual, length, spare)
        if len(rows) > 1:
            _move_shares(dual.share, dual.share_direction, length * share_scale)
            weight = _mixed(by_row, dual.share, np.zeros(n))

    for at, i in enumerate(left.customers):
        distance[i] = mean_paid[at]
    return best, step_size, frequency, distance


@kernel
def _mixed(matrix: np.ndarray, amount: np.ndarray, total: np.ndarray) -> np.ndarray:
    """`total + amount @ matrix`, in `total` itself, and rounded alike everywhere."""
    for r in range(len(matrix)):
        if amount[r] != 0:
            for i in range(len(total)):
                total[i] += amount[r] * matrix[r, i]
    return total


@kernel
def _room(rows: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """How much farther each customer alone could go, before some row has no slack."""
    strain = np.zeros(rows.shape[1])
    for r in range(len(rows)):
        strain = np.maximum(strain, rows[r] * (1 / slack[r]))
    return 1 / strain


@kernel
def _start(
    left: Reduced,
    multipliers: Multipliers,
    share: np.ndarray,
    district: np.ndarray,
    room: np.ndarray,
    spare: float,
) -> tuple[_Dual, bool]:
    """The first multipliers, and whether they have far to go.

    They do if the limit pays for huge costs, so that the prices must climb to them.
    `spare` is the slack of the mixed row.
    """
    n = len(left.customers)
    district, room = district[left.customers], room[left.customers]
    price = np.minimum(
        np.maximum(multipliers.price[left.customers], left.lowest), left.highest
    )
    scale = np.minimum(np.maximum(district, (price - left.lowest) / 4), FAR * room)
    far = np.minimum(district / room, 1.0).sum() < 0.5
    if far:
        scale = np.maximum(scale, np.minimum(left.highest - left.lowest, room / n))
    cover = np.zeros(n)
    for at in left.exposed:
        cover[at] = min(multipliers.cover[left.customers[at]], _MOST_COVER * spare)
    return _Dual(
        price=price,
        price_direction=np.zeros(n),
        scale=scale,
        cover=cover,
        cover_direction=np.zeros(n),
        cover_scale=3 * spare / max(n, 1),
        share=share.copy(),
        share_direction=np.zeros(len(share)),
    ), far


@borrowing
def _savings(
    left: Reduced,
    near: Shortlist,
    state: np.ndarray,
    dual: _Dual,
    weight: np.ndarray,
    saving: np.ndarray,
) -> None:
    """Fill in each site's `saving` (m,). One that has been shut is put below all."""
    price, (start, site, cost) = dual.price, left.lists
    for j in range(len(saving)):
        if state[left.sites[j]] == SHUT:
            saving[j] = -np.inf
            continue
        total = 0.0
        for e in range(near.start[j], near.start[j + 1]):
            i = near.customer[e]
            total += weight[i] * max(price[i] - near.cost[e], 0.0)
        saving[j] = total
    for i in range(len(price)):
        if price[i] > near.reach[i]:
            e = near.rest[i]
            while e < start[i + 1] and cost[e] < price[i]:
                saving[site[e]] += weight[i] * (price[i] - cost[e])
                e += np.uint64(1)
    for i in left.exposed:
        if dual.cover[i] > 0:
            credit(saving, site, start[i], start[i + 1], dual.cover[i])


@borrowing
def _choose(
    saving: np.ndarray,
    count: int,
    order: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Solve the relaxation: `chosen` (m,) is 1 for the `count` sites that save most.

    Hoare's (1961) selection on `order`, which the step before left nearly right. It
    leaves the worst of the chosen at `count - 1`, and the best of the rest at `count`.
    """
    low, high = 0, len(order) - 1
    while low < high:
        pivot, left, right = saving[order[count]], low, high
        while left <= right:
            while saving[order[left]] > pivot:
                left += 1
            while saving[order[right]] < pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        low, high = left if right < count else low, right if count < left else high
    for at in range(count - 1):
        if saving[order[at]] < saving[order[count - 1]]:
            order[at], order[count - 1] = order[count - 1], order[at]
    chosen[:] = 0.0
    for at in range(count):
        chosen[order[at]] = 1.0


@borrowing
def _serve(
    left: Reduced,
    near: Shortlist,
    price: np.ndarray,
    chosen: np.ndarray,
    served: np.ndarray,
    paid: np.ndarray,
) -> None:
    """In the relaxation, a customer uses every chosen site that costs below its price.

    Fills `served` (n,) with their number, and `paid` (n,) with the price less what the
    customer saves at each.
    """
    start, site, cost = left.lists
    for i in range(len(price)):
        served[i], paid[i] = 0.0, price[i]
    for j in range(len(chosen)):
        if chosen[j]:
            for e in range(near.start[j], near.start[j + 1]):
                i = near.customer[e]
                saved = max(price[i] - near.cost[e], 0.0)
                served[i] += saved > 0
                paid[i] -= saved
    for i in range(len(price)):
        if price[i] > near.reach[i]:
            e = near.rest[i]
            while e < start[i + 1] and cost[e] < price[i]:
                served[i] += chosen[site[e]]
                paid[i] -= chosen[site[e]] * (price[i] - cost[e])
                e += np.uint64(1)


@borrowing
def _aim_prices(
    left: Reduced,
    dual: _Dual,
    weight: np.ndarray,
    served: np.ndarray,
    paid: np.ndarray,
    settled: np.ndarray,
    deflection: float,
) -> tuple[float, float]:
    """Turn a price up if no chosen site serves its customer, and down if several do.

    Returns the bound without the cover multipliers, and the direction's squared norm.
    """
    direction = dual.price_direction
    for i in range(len(weight)):
        d = 1 - served[i] + deflection * direction[i]
        direction[i] = 0.0 if (d > 0) & (dual.price[i] >= left.highest[i]) else d
    travel, norm = 0.0, 0.0
    for i in range(len(weight)):
        norm += weight[i] * dual.scale[i] * direction[i] ** 2
        travel += weight[i] * paid[i]
    for r in range(len(settled)):
        travel += dual.share[r] * settled[r]
    return travel, norm


@borrowing
def _aim_covers(
    left: Reduced, dual: _Dual, chosen: np.ndarray, bound: float, norm: float
) -> tuple[float, float]:
    """Likewise for the cover multipliers, adding their terms to the two totals."""
    start, site, _ = left.lists
    for i in left.exposed:
        cover, served = dual.cover[i], 0.0
        for e in range(start[i], start[i + 1]):
            served += chosen[site[e]]
            if served > 0 and cover == 0:
                break
        d = 1 - served + _DEFLECTION * dual.cover_direction[i]
        dual.cover_direction[i] = 0.0 if cover == 0 and (served > 0 or d < 0) else d
        norm += (dual.cover_scale + cover / 4) * dual.cover_direction[i] ** 2
        bound += cover * (1 - served)
    return bound, norm


@kernel
def _aim_shares(
    share: np.ndarray,
    direction: np.ndarray,
    excess: np.ndarray,
    unit: float,
    norm: float,
) -> tuple[float, float]:
    """Turn the shares towards the rows whose load has an `excess` over the mixture's.

    Returns the shares' scale, and `norm` with their terms added.
    """
    total, active = 0.0, 0
    for r in range(len(share)):
        direction[r] = excess[r] + _DEFLECTION * direction[r]
        if share[r] > 0 or direction[r] > 0:
            total, active = total + direction[r], active + 1
    scale = _SHARE_WEIGHT * unit / ((excess**2).sum() + 1e-12 * unit**2)
    for r in range(len(share)):
        if share[r] > 0 or direction[r] > 0:
            norm += scale * (direction[r] - total / active) ** 2
    return scale, norm


@borrowing
def _fix_sites(
    state: np.ndarray,
    sites: np.ndarray,
    bound: float,
    saving: np.ndarray,
    chosen: np.ndarray,
    order: np.ndarray,
    count: int,
) -> int:
    """Fixing by Lagrangian penalties (Beasley, 1993).

    To shut a chosen site brings in the best of the rest, and to open another puts out
    the worst of the chosen. Where that lifts the bound past 1, no plan can do it.

    Returns how many sites are still free, or -1 if one can be neither open nor shut.
    """
    last_in, first_out, free = saving[order[count - 1]], saving[order[count]], 0
    for at, j in enumerate(sites):
        penalty = saving[at] - first_out if chosen[at] else last_in - saving[at]
        if bound + penalty > PROOF:
            decision = OPEN if chosen[at] else SHUT
            if state[j] == -decision:
                return -1
            state[j] = decision
        free += state[j] == FREE
    return free


@borrowing
def _keep(
    customers: np.ndarray, dual: _Dual, multipliers: Multipliers, share: np.ndarray
) -> None:
    """Copy the multipliers of `dual` out to those of the whole problem."""
    for at, i in enumerate(customers):
        multipliers.price[i], multipliers.cover[i] = dual.price[at], dual.cover[at]
    for r in range(len(share)):
        share[r] = dual.share[r]


@borrowing
def _move(left: Reduced, dual: _Dual, length: float, spare: float) -> None:
    """Take one step, and bring each multiplier back into its range."""
    for i in range(len(dual.price)):
        price = dual.price[i] + length * dual.price_direction[i] * dual.scale[i]
        dual.price[i] = min(max(price, left.lowest[i]), left.highest[i])
    for i in left.exposed:
        scale = dual.cover_scale + dual.cover[i] / 4
        cover = dual.cover[i] + length * scale * dual.cover_direction[i]
        dual.cover[i] = min(max(cover, 0.0), _MOST_COVER * spare)


@kernel
def _move_shares(share: np.ndarray, direction: np.ndarray, length: float) -> None:
    """Take one step, and project the shares onto the simplex (Michelot, 1986).

    Invariant: a share that is not `kept` is zero in the projection.
    """
    share += length * direction
    share -= share.max()  # the same projection, but rounding cannot empty `kept`
    kept, count = share, len(share) + 1
    while len(kept) < count:
        count = len(kept)
        kept = share[share > (kept.sum() - 1) / count]
    shift = (kept.sum() - 1) / len(kept)
    for r in range(len(share)):
        share[r] = max(0.0, share[r] - shift)
    share /= share.sum()
