"""The Lagrangian bound for one scenario with hard capacities.

Each shipper pays a price in place of being served exactly once. Each centre then packs
the shippers whose price is above their cost, and `_choice` opens the best centres
(Klincewicz and Luss, 1986; Holmberg, Rönnqvist and Yuan, 1999). Any prices give a valid
bound. Shapes use n shippers and m centres.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Effort
from locnb._core.compiling import borrowing, kernel
from locnb.freight_center._choice import Choice, choose, rule_out_centres
from locnb.freight_center._knapsack import Bag, pack

_ROUNDING = 1e-12  # of the sums that make a bound


class Packing(NamedTuple):
    """The problem. Capacities are a hair large, so that rounding only relaxes it."""

    cost: np.ndarray  # m × n, of serving a shipper whole; inf if it cannot be done
    demand: np.ndarray  # n
    capacity: np.ndarray  # m
    fixed_cost: np.ndarray  # m
    p: int
    scale: np.ndarray  # n: how fast each price should move


class Pairs(NamedTuple):
    """Pairs of a centre and a shipper, by centre."""

    start: np.ndarray  # m + 1: where each centre's pairs begin
    shipper: np.ndarray
    cost: np.ndarray


class Node(NamedTuple):
    """What a branch leaves to decide. A shipper with one choice has been settled."""

    pairs: Pairs  # of the waiting shippers
    waiting: np.ndarray  # n
    room: np.ndarray  # m: the capacity that the settled shippers leave
    paid: float  # by the settled shippers
    choice: Choice
    room_price: np.ndarray  # m: the price of room, when each centre was last packed
    is_packed: np.ndarray  # m: `choice.value` is exact, and not a quick bound


@kernel
def settle(
    packing: Packing, allowed: np.ndarray, state: np.ndarray, room_price: np.ndarray
) -> Node:
    """Draw the consequences of a branch, in `allowed` (m × n) and in `state`.

    `paid` is inf if it has no plan.
    """
    (m, n), demand = allowed.shape, packing.demand
    room, waiting, paid = packing.capacity.copy(), np.ones(n, np.bool_), 0.0
    count, last, changed = np.zeros(n, np.int32), np.zeros(n, np.int32), True
    while changed and paid < np.inf:
        is_full, changed, count[:] = (state == OPEN).sum() >= packing.p, False, 0
        for j in range(m):
            if state[j] == SHUT or (state[j] == FREE and is_full):
                state[j], allowed[j] = SHUT, False
                continue
            for i in range(n):
                allowed[j, i] &= (demand[i] <= room[j]) | ~waiting[i]
                count[i] += allowed[j, i]
                last[i] = j if allowed[j, i] else last[i]
        for i in range(n):
            if waiting[i] and count[i] <= 1:
                j, waiting[i], changed = last[i], False, True
                state[j], room[j] = OPEN, room[j] - demand[i]
                paid += packing.cost[j, i] if count[i] and room[j] >= 0 else np.inf
    size, start = count.sum(), np.zeros(m + 1, np.int64)
    pairs = Pairs(start, np.empty(size, np.int32), np.empty(size))
    holds, size = np.zeros(m), 0
    for j in range(m):
        for i in range(n if state[j] != SHUT else 0):
            if allowed[j, i] and waiting[i]:
                pairs.shipper[size], pairs.cost[size] = i, packing.cost[j, i]
                holds[j], size = holds[j] + demand[i], size + 1
        start[j + 1], holds[j] = size, min(holds[j], room[j])
    need = (demand * waiting).sum() - _ROUNDING * holds.sum()
    chosen, few, many = np.zeros(m), np.zeros(m), np.zeros(m)
    choice = Choice(np.zeros(m), holds, state, need, packing.p, chosen, few, many)
    return Node(pairs, waiting, room, paid, choice, room_price, np.zeros(m, np.bool_))


@borrowing
def _pack_centre(
    packing: Packing,
    node: Node,
    pairs: Pairs,
    price: np.ndarray,
    j: int,
    bag: Bag,
    taken: np.ndarray,
) -> None:
    """Find centre j's exact value, and mark its pairs that are `taken`."""
    count = 0
    for k in range(pairs.start[j], pairs.start[j + 1]):
        i = pairs.shipper[k]
        bag.profit[count], bag.weight[count] = (
            price[i] - pairs.cost[k],
            packing.demand[i],
        )
        count += price[i] > pairs.cost[k]
    profit, node.room_price[j] = pack(bag, count, node.room[j])
    node.choice.value[j] = packing.fixed_cost[j] - profit * (1 + _ROUNDING)
    node.is_packed[j], count = True, 0
    for k in range(pairs.start[j], pairs.start[j + 1]):
        pays = price[pairs.shipper[k]] > pairs.cost[k]
        taken[k], count = pays & bag.taken[count], count + pays


@borrowing
def _relax(
    packing: Packing,
    node: Node,
    pairs: Pairs,
    price: np.ndarray,
    bag: Bag,
    taken: np.ndarray,
) -> float:
    """The bound at these prices. Only a centre that a quick bound favours is packed."""
    choice = node.choice
    for j in range(len(node.room)):
        if choice.state[j] == OPEN:
            _pack_centre(packing, node, pairs, price, j, bag, taken)
        elif choice.state[j] == FREE:
            plain, rate = 0.0, node.room_price[j]
            priced = rate * node.room[j]
            for k in range(pairs.start[j], pairs.start[j + 1]):
                profit = price[pairs.shipper[k]] - pairs.cost[k]
                plain += max(profit, 0.0)
                priced += max(profit - rate * packing.demand[pairs.shipper[k]], 0.0)
            profit = min(plain, priced) * (1 + _ROUNDING)
            choice.value[j], node.is_packed[j] = packing.fixed_cost[j] - profit, False
    bound, is_exact = 0.0, False
    while not is_exact and bound < np.inf:
        bound, is_exact = choose(choice, bag), True
        for j in range(len(node.room)):
            if choice.chosen[j] and not node.is_packed[j]:
                before = choice.value[j]
                _pack_centre(packing, node, pairs, price, j, bag, taken)
                is_exact &= choice.value[j] <= before + 1e-11 * abs(before)
    for i in range(len(price)):
        bound += price[i] * (1 - _ROUNDING) if node.waiting[i] else 0.0
    return bound + node.paid


@borrowing
def _shortlist(pairs: Pairs, ceiling: np.ndarray, near: Pairs) -> None:
    """Keep the pairs that can pay while no price is above its `ceiling`."""
    size = 0
    for j in range(len(pairs.start) - 1):
        for k in range(pairs.start[j], pairs.start[j + 1]):
            near.shipper[size], near.cost[size] = pairs.shipper[k], pairs.cost[k]
            size += pairs.cost[k] < ceiling[pairs.shipper[k]]
        near.start[j + 1] = size


@borrowing
def _slope(node: Node, pairs: Pairs, taken: np.ndarray, slope: np.ndarray) -> bool:
    """One less the number of times that each shipper is served. Is that a plan?"""
    for i in range(len(slope)):
        slope[i] = node.waiting[i]
    for j, share in enumerate(node.choice.chosen):
        for k in range(pairs.start[j], pairs.start[j + 1] if share else 0):
            slope[pairs.shipper[k]] -= share * taken[k]
    return not slope.any()


@borrowing
def _remember(
    chosen: np.ndarray,
    pairs: Pairs,
    taken: np.ndarray,
    weight: float,
    opened: np.ndarray,
    used: np.ndarray,
) -> None:
    """Add a relaxed solution to the weighted sums `opened` and `used`."""
    for j, share in enumerate(chosen):
        opened[j] += weight * share
        for k in range(pairs.start[j], pairs.start[j + 1] if share else 0):
            used[j, pairs.shipper[k]] += weight * share * taken[k]


@kernel
def ascend(
    packing: Packing,
    node: Node,
    price: np.ndarray,
    cutoff: float,
    effort: Effort,
    bag: Bag,
    stop: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, int]:
    """Raise the bound towards `cutoff` by deflected subgradient steps.

    Invariant: no plan of the node costs less than any bound met on the way, so the
    steps decide only the speed. Leaves the best prices in `price`.

    Returns the bound; how often of late each centre opened, and each pair (m × n) was
    used; and the work done.
    """
    m, n = packing.cost.shape
    pairs, chosen = node.pairs, node.choice.chosen
    near = Pairs(pairs.start.copy(), pairs.shipper.copy(), pairs.cost.copy())
    taken, ceiling = np.zeros(len(pairs.cost), np.bool_), np.zeros(n)
    trial, slope, heading = price.copy(), np.zeros(n), np.zeros(n)
    opened, used, total = np.zeros(m), np.zeros((m, n)), 0.0
    best, step_size, is_stale = -np.inf, effort.first, True
    stalled = work = steps = 0
    while step_size > effort.last and not stop[0]:
        if is_stale:
            usual = 0.05 * trial.sum() / n
            for i in range(n):
                ceiling[i] = 1.1 * trial[i] + usual
            _shortlist(pairs, ceiling, near)
        bound = _relax(packing, node, near, trial, bag, taken)
        steps, work, stalled = steps + 1, work + near.start[m] + n + m, stalled + 1
        if bound > best:
            if bound - best > effort.headway * (min(cutoff, 1.1 * abs(bound)) - bound):
                stalled = 0
            best = bound
            for i in range(n):
                price[i] = trial[i]
        if best >= cutoff:
            break
        if stalled >= effort.patience:
            step_size, stalled = step_size / 2, 0
        is_plan = _slope(node, near, taken, slope)
        weight = 1e9 * total + 1 if is_plan else steps  # a plan outweighs all the rest
        _remember(chosen, near, taken, weight, opened, used)
        total += weight
        if is_plan:
            break
        length, blend = 1e-9, max(1 - effort.deflection, 1 / steps)
        for i in range(n):
            heading[i] += blend * (slope[i] - heading[i])
            length += packing.scale[i] * heading[i] ** 2
        rise = min(1.5 * (cutoff - best), 0.1 * abs(best) + 1e-3 * price.sum())
        step, is_stale = step_size * (best + rise - bound) / length, False
        for i in range(n):
            moved = trial[i] + step * packing.scale[i] * heading[i]
            trial[i] = min(max(moved, 0.0), 100 * cutoff)
            is_stale |= trial[i] > ceiling[i]
    return best, opened / max(total, 1), used / max(total, 1), work


@kernel
def rule_out(
    packing: Packing,
    node: Node,
    price: np.ndarray,
    cutoff: float,
    allowed: np.ndarray,
    bag: Bag,
    stop: np.ndarray,
) -> None:
    """Forbid each decision on a centre or a pair that lifts the bound to `cutoff`."""
    pairs, choice, state = node.pairs, node.choice, node.choice.state
    taken = np.zeros(len(pairs.cost), np.bool_)
    for j in np.flatnonzero(state != SHUT):
        _pack_centre(packing, node, pairs, price, int(j), bag, taken)
    base = node.paid + (price * node.waiting).sum() * (1 - _ROUNDING)
    bound = base + choose(choice, bag)
    if_open = rule_out_centres(choice, bag, bound, cutoff, stop)
    for j in np.flatnonzero(state != SHUT):
        span, rate = range(pairs.start[j], pairs.start[j + 1]), node.room_price[j]
        # By how much the linear relaxation overrates this centre's packing.
        loose = rate * node.room[j] - (packing.fixed_cost[j] - choice.value[j])
        for k in span:
            i = pairs.shipper[k]
            loose += max(price[i] - pairs.cost[k] - rate * packing.demand[i], 0.0)
        for k in span:
            i = pairs.shipper[k]
            loss = pairs.cost[k] - price[i]
            loss = max(loss, loss + rate * packing.demand[i] - loose, 0.0)
            allowed[j, i] = if_open[j] + loss * (1 - 1e-9) < cutoff
