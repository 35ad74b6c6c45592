"""A good assignment to given centres, by ejection chains."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.compiling import borrowing, inlined, kernel


class _Walk(NamedTuple):
    """An assignment of n shippers to m centres, which may overload them."""

    cost: np.ndarray  # n × m
    demand: np.ndarray  # n
    options: np.ndarray  # n × a few: each shipper's likely centres, then -1
    served: np.ndarray  # n
    excess: np.ndarray  # m: load less capacity
    penalty: np.ndarray  # m: for each unit of overload
    members: np.ndarray  # m × n: each centre's shippers that have a choice, first
    size: np.ndarray  # m: how many they are


@inlined
def _penalised(excess: float, penalty: float, change: float) -> float:
    """What a change of load adds to a centre's penalty."""
    return penalty * (max(excess + change, 0.0) - max(excess, 0.0))


@borrowing
def _move(walk: _Walk, i: int, centre: int) -> None:
    old, at = walk.served[i], 0
    while walk.members[old, at] != i:
        at += 1
    walk.size[old] -= 1
    walk.members[old, at] = walk.members[old, walk.size[old]]
    walk.members[centre, walk.size[centre]], walk.served[i] = i, centre
    walk.size[centre] += 1
    walk.excess[old] -= walk.demand[i]
    walk.excess[centre] += walk.demand[i]


@borrowing
def _improve(walk: _Walk, i: int, least: float) -> bool:
    """Make the best chain that moves i from a to b, and perhaps k from b to c."""
    cost, demand, excess, penalty = walk.cost, walk.demand, walk.excess, walk.penalty
    a, best, chain = walk.served[i], -least, (-1, -1, -1)
    leaving = _penalised(excess[a], penalty[a], -demand[i]) - cost[i, a]
    for option in range(walk.options.shape[1]):
        b = walk.options[i, option]
        if b < 0:
            break
        # A chain that gains can mostly be begun at a move that gains.
        if b == a or leaving + cost[i, b] >= max(excess[b], 0.0) * penalty[b]:
            continue
        first = leaving + cost[i, b] + _penalised(excess[b], penalty[b], demand[i])
        if first < best:
            best, chain = first, (b, -1, -1)
        for member in range(walk.size[b] if excess[b] + demand[i] > 0 else 0):
            k = walk.members[b, member]
            ejected = first + _penalised(excess[b] + demand[i], penalty[b], -demand[k])
            for other in range(walk.options.shape[1]):
                c = walk.options[k, other]
                if c < 0:
                    break
                before = excess[c] - (demand[i] if c == a else 0.0)
                change = ejected + cost[k, c] - cost[k, b]
                change += _penalised(before, penalty[c], demand[k])
                if change < best and c != b:
                    best, chain = change, (b, k, c)
    if chain[0] >= 0:
        _move(walk, i, chain[0])
    if chain[1] >= 0:
        _move(walk, chain[1], chain[2])
    return chain[0] >= 0


@borrowing
def _descend(walk: _Walk, movable: np.ndarray, first: int, least: float) -> None:
    """Go round the shippers until none gains `least`, but twenty times at most."""
    quiet = 0
    for at in range(first, first + 20 * len(movable)):
        quiet = 0 if _improve(walk, movable[at % len(movable)], least) else quiet + 1
        if quiet == len(movable):
            break


@kernel
def assign(
    cost: np.ndarray,
    demand: np.ndarray,
    capacity: np.ndarray,
    options: np.ndarray,
    penalty: np.ndarray,
    rounds: int,
    stop: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Descend under penalties for overload (after Yagiura, Ibaraki and Glover, 2004).

    Each shipper starts at its first option. After each descent the overloaded centres'
    penalties rise; if there are none, all fall. So the walk keeps crossing the edge of
    feasibility. It ends after `rounds` descents without a better plan, and returns the
    best assignment that fits with its cost, which is inf if there was none.
    """
    n, m = cost.shape
    served = options[:, 0].copy()
    members, size = np.empty((m, n), np.int64), np.zeros(m, np.int64)
    walk = _Walk(cost, demand, options, served, -capacity, penalty, members, size)
    movable = np.flatnonzero(options[:, 1] >= 0)
    for k in movable:
        members[served[k], size[served[k]]] = k
        size[served[k]] += 1
    best, plan, left, random = np.inf, served.copy(), rounds, 1
    lowest = 1e-6 * penalty.max()
    while left and not stop[0]:
        value = 0.0
        for j in range(m):  # afresh, so that no error builds up
            walk.excess[j] = -capacity[j]
        for i in range(n):
            walk.excess[served[i]] += demand[i]
            value += cost[i, served[i]]
        fits, left = walk.excess.max() <= 0, left - 1
        if fits and value < best:
            best, plan, left = value, served.copy(), rounds
        least = 1e-9 * value  # a smaller gain may be rounding
        for j in range(m):
            random = random * 48271 % 2147483647  # Park and Miller's generator
            step = 1 + 0.4 * random / 2147483647
            penalty[j] *= 1 / step**2 if fits else step if walk.excess[j] > 0 else 0.99
            penalty[j] = min(max(penalty[j], lowest), 1e12 * lowest)
            least += 1e-9 * penalty[j] * max(walk.excess[j], 0.0)
        _descend(walk, movable, random, least)
    return plan, best
