"""Which centres to open, given each one's value: at most p, with room for all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, sort_down
from locnb._core.compiling import borrowing, kernel
from locnb.freight_center._knapsack import Bag, pack


class Choice(NamedTuple):
    """The question and its answer. Each array has a value for each centre."""

    value: np.ndarray  # what opening it adds to the bound; often negative
    capacity: np.ndarray  # finite
    state: np.ndarray  # SHUT, FREE or OPEN
    demand: float  # what the open centres must hold
    p: int
    chosen: np.ndarray  # the answer, from 0 to 1
    few: np.ndarray  # working space: a choice of at most p
    many: np.ndarray  # and one of more


@borrowing
def _first(choice: Choice, bag: Bag, by_capacity: bool, chosen: np.ndarray) -> bool:
    """Choose the p largest centres, or up to p that pay best. Do they hold enough?"""
    count, spare, room = 0, choice.p, 0.0
    for j in range(len(chosen)):
        chosen[j] = choice.state[j] == OPEN
        key = choice.capacity[j] if by_capacity else -choice.value[j]
        if chosen[j]:
            spare, room = spare - 1, room + choice.capacity[j]
        elif choice.state[j] == FREE and key > 0:
            bag.order[count], bag.ratio[count], count = j, key, count + 1
    if count > spare:
        sort_down(bag.ratio, bag.order, count)
    for k in range(min(count, spare)):
        chosen[bag.order[k]], room = 1, room + choice.capacity[bag.order[k]]
    return spare >= 0 and room >= choice.demand


@borrowing
def _line(choice: Choice, chosen: np.ndarray) -> tuple[float, float]:
    """A choice's value, and its number of centres less p."""
    value, excess = 0.0, -1.0 * choice.p
    for j in range(len(chosen)):
        if chosen[j]:
            value, excess = value + choice.value[j], excess + 1
    return value, excess


@borrowing
def _covering(choice: Choice, bag: Bag, charge: float) -> float:
    """Any number of centres, each at a charge: a knapsack of those that stay shut."""
    count, room, total = 0, -choice.demand, -charge * choice.p
    size = charge * choice.p  # of the terms of `total`, to allow for rounding
    for j in range(len(choice.state)):
        if choice.state[j] != SHUT:
            room, total = room + choice.capacity[j], total + choice.value[j] + charge
            size += abs(choice.value[j]) + charge
        if choice.state[j] == FREE and choice.value[j] + charge > 0:
            bag.profit[count] = choice.value[j] + charge
            bag.weight[count], count = choice.capacity[j], count + 1
    saved, count = pack(bag, count, max(room, 0.0))[0], 0
    for j in range(len(choice.state)):
        choice.chosen[j] = choice.state[j] != SHUT
        if choice.state[j] == FREE and choice.value[j] + charge > 0:
            choice.chosen[j], count = not bag.taken[count], count + 1
    return total - saved - 1e-13 * size


@borrowing
def choose(choice: Choice, bag: Bag) -> float:
    """Fill `chosen`, and return a bound on the value of any choice; inf if none holds.

    The bound is exact unless both rules bind. Then the limit of p is relaxed with a
    charge on each centre, found by Kelley's cutting planes, and `chosen` mixes two
    choices.
    """
    if _first(choice, bag, False, choice.chosen):
        return _line(choice, choice.chosen)[0]
    if not _first(choice, bag, True, choice.few):
        return np.inf
    bound = _covering(choice, bag, 0.0)
    many = newest = _line(choice, choice.chosen)
    if many[1] <= 0:
        return bound
    few = _line(choice, choice.few)
    for turn in range(6):
        kept = choice.many if newest[1] > 0 else choice.few
        for j in range(len(kept)):
            kept[j] = choice.chosen[j]
        charge = max((few[0] - many[0]) / (many[1] - few[1]), 0.0)
        if turn == 5 or bound >= few[0] + charge * few[1] - 1e-9 * abs(bound):
            break
        bound = max(bound, _covering(choice, bag, charge))
        newest = _line(choice, choice.chosen)
        many, few = (newest, few) if newest[1] > 0 else (many, newest)
    share = few[1] / (few[1] - many[1])
    for j in range(len(choice.chosen)):
        choice.chosen[j] = share * choice.many[j] + (1 - share) * choice.few[j]
    return bound


@kernel
def rule_out_centres(
    choice: Choice, bag: Bag, bound: float, cutoff: float, stop: np.ndarray
) -> np.ndarray:
    """Decide each free centre whose other side would lift `bound` to `cutoff`.

    `bound` counts the value of `choose`. Returns the bound if each centre is open.
    """
    state, value = choice.state, choose(choice, bag)
    if_shut, if_open = np.full(len(state), bound), np.full(len(state), bound)
    chosen = choice.chosen.copy()
    for j in range(len(state)):
        if state[j] == FREE and not stop[0]:
            if chosen[j] != 0:
                state[j] = SHUT
                if_shut[j] += choose(choice, bag) - value
            if chosen[j] != 1:
                state[j] = OPEN
                if_open[j] += choose(choice, bag) - value
            state[j] = FREE
    choose(choice, bag)
    for j in range(len(state)):
        if state[j] == FREE and max(if_open[j], if_shut[j]) >= cutoff:
            state[j] = SHUT if if_open[j] >= cutoff else OPEN
    return if_open
