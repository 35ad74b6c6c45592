"""The 0-1 knapsack problem, for weights that need not be whole numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import sort_down
from locnb._core.compiling import borrowing

# Past this many states, or 62 items in the core, a bound takes the value's place.
_MOST_STATES = 128


class Bag(NamedTuple):
    """Items, and room to work. The caller fills the first two."""

    profit: np.ndarray  # items; positive
    weight: np.ndarray  # items
    taken: np.ndarray  # items: the answer
    order: np.ndarray  # items, from the most profit for its weight
    ratio: np.ndarray  # that profit for its weight, in `order`
    core: np.ndarray  # the item that each bit of `changed` stands for
    # Two lists of states, by rising weight and profit: 2 × states.
    state_weight: np.ndarray
    state_profit: np.ndarray
    changed: np.ndarray  # bits: where the state departs from the greedy packing


def empty_bag(items: int) -> Bag:
    shape = 2, 2 * _MOST_STATES
    return Bag(
        np.empty(items),
        np.empty(items),
        np.empty(items, bool),
        np.empty(items, np.int64),
        np.empty(items),
        np.empty(62, np.int64),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape, np.int64),
    )


@borrowing
def _widen(
    bag: Bag,
    step: int,
    states: int,
    room: float,
    rates: tuple[float, float],
    best: tuple[float, int],
) -> tuple[int, float, tuple[float, int]]:
    """Merge the states with their copies in which item `core[step]` has changed sides.

    `rates` are the most that free room can still earn, and the least that shedding
    weight can cost. Returns how many states may yet beat the best, their bound, and the
    best profit with its bits.
    """
    item, old, new = bag.core[step], step % 2, 1 - step % 2
    sign = -1.0 if bag.taken[item] else 1.0
    more_weight, more_profit = sign * bag.weight[item], sign * bag.profit[item]
    weights, profits, changed = bag.state_weight, bag.state_profit, bag.changed
    same = moved = kept = 0
    lighter, bound = -np.inf, 0.0  # `lighter` is the most profit of a lighter state
    while same < states or moved < states:
        if same == states or (
            moved < states and weights[old, moved] + more_weight < weights[old, same]
        ):
            weight = weights[old, moved] + more_weight
            profit = profits[old, moved] + more_profit
            bits, moved = changed[old, moved] | 1 << step, moved + 1
        else:
            weight, profit = weights[old, same], profits[old, same]
            bits, same = changed[old, same], same + 1
        if profit <= lighter:
            continue
        lighter = profit
        if weight <= room and profit > best[0]:
            best = profit, bits
        reachable = profit + (room - weight) * (
            rates[0] if weight <= room else rates[1]
        )
        if reachable > best[0]:
            if kept and weights[new, kept - 1] == weight:
                kept -= 1
            weights[new, kept], profits[new, kept] = weight, profit
            changed[new, kept], bound, kept = bits, max(bound, reachable), kept + 1
    return kept, bound, best


@borrowing
def pack(bag: Bag, count: int, room: float) -> tuple[float, float]:
    """Dynamic programming on a widening core (Pisinger, 1997).

    It starts from the greedy packing, and lets the items nearest to the first that did
    not fit change sides. Invariant: a better packing extends one of the states.

    Returns the most profit, or a bound on it if the core grew too large; and the price
    of room in the linear relaxation.
    """
    for k in range(count):
        bag.order[k], bag.taken[k] = k, False
        bag.ratio[k] = bag.profit[k] / bag.weight[k] if bag.weight[k] > 0 else np.inf
    sort_down(bag.ratio, bag.order, count)
    weight = profit = 0.0
    right = 0  # the core lies strictly between `left` and `right`
    while right < count and weight + bag.weight[bag.order[right]] <= room:
        item, right = bag.order[right], right + 1
        weight, profit = weight + bag.weight[item], profit + bag.profit[item]
        bag.taken[item] = True
    if right == count:
        return profit, 0.0
    left, price = right - 1, bag.ratio[right]
    bound = linear = profit + (room - weight) * price
    bag.state_weight[0, 0], bag.state_profit[0, 0], bag.changed[0, 0] = (
        weight,
        profit,
        0,
    )
    best, states, step = (profit, 0), 1, 0
    while 0 < states <= _MOST_STATES and step < len(bag.core):
        if right < count and (left < 0 or step % 2 == 0):
            item, right = bag.order[right], right + 1
        elif left >= 0:
            item, left = bag.order[left], left - 1
        else:
            states = 0
            break
        if linear - abs(bag.profit[item] - price * bag.weight[item]) > best[0]:
            earn = bag.ratio[right] if right < count else 0.0
            shed = bag.ratio[left] if left >= 0 else np.inf
            bag.core[step] = item
            states, bound, best = _widen(bag, step, states, room, (earn, shed), best)
            step += 1
    for bit in range(step):
        if best[1] >> bit & 1:
            bag.taken[bag.core[bit]] = not bag.taken[bag.core[bit]]
    return (max(bound, best[0]) if states else best[0]), price
