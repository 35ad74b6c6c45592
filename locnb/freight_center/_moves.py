"""A good assignment to given centres under several scenarios, by shifts and swaps.

Nothing here is part of a proof. Shapes use k shippers, c centres and S scenarios.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.compiling import kernel, subroutine
from locnb.freight_center._node import Node

_SCANNED = 1000  # shippers among whom one looks for a swap
_PARTNERS = 12  # and how many of those at one centre it may try


class _Walk(NamedTuple):
    """An assignment, which may break the limits at a penalty."""

    demand: np.ndarray  # (k + 1) × S. The last shipper is nobody, and has no demand.
    weighted: np.ndarray  # k, demand under the weights of a bound
    served: np.ndarray  # k
    excess: np.ndarray  # c × S, load less capacity
    spare: np.ndarray  # c, what is left of the allowance
    costs: np.ndarray  # S, of transport and priced overflow
    penalty: np.ndarray  # c, for a breach of 1
    breach: np.ndarray  # c, overload and uncovered distance beyond the limits
    units: tuple[float, float]  # the load and the distance that are a breach of 1
    trial: np.ndarray  # S, `costs` after the move that was last tried


@subroutine
def _objective(node: Node, costs: np.ndarray) -> float:
    mean = deviation = 0.0
    for s, chance in enumerate(node.probability):
        mean += chance * costs[s]
    for s in range(len(costs) if node.kappa else 0):
        deviation += node.probability[s] * max(costs[s] - mean, 0.0)
    return mean + node.kappa * deviation


@subroutine
def _try(
    node: Node, walk: _Walk, i: int, b: int, other: int, value: float
) -> tuple[float, bool]:
    """Move i to centre b, and `other` from there to i's centre, if that gains.

    `value` is the objective. Returns its new value, and whether the move was made.
    """
    a, going, coming = walk.served[i], walk.demand[i], walk.demand[other]
    there, back = node.cost[b, i] - node.cost[a, i], 0.0
    spare_a = walk.spare[a] + node.uncovered[a, i]
    spare_b = walk.spare[b] - node.uncovered[b, i]
    if other >= 0:
        back = node.cost[a, other] - node.cost[b, other]
        spare_a -= node.uncovered[a, other]
        spare_b += node.uncovered[b, other]
    at_a, at_b, over_a, over_b = walk.excess[a], walk.excess[b], 0.0, 0.0
    for s in range(len(going)):
        walk.trial[s] = walk.costs[s] + there * going[s] + back * coming[s]
    if node.overflow_price == np.inf:
        for s in range(len(going)):
            over_a = max(over_a, at_a[s] - going[s] + coming[s])
            over_b = max(over_b, at_b[s] + going[s] - coming[s])
    else:
        for s in range(len(going)):
            load = going[s] - coming[s]
            after = max(at_a[s] - load, 0.0) + max(at_b[s] + load, 0.0)
            before = max(at_a[s], 0.0) + max(at_b[s], 0.0)
            walk.trial[s] += node.overflow_price * (after - before)
    breach_a = over_a / walk.units[0] + max(-spare_a, 0.0) / walk.units[1]
    breach_b = over_b / walk.units[0] + max(-spare_b, 0.0) / walk.units[1]
    penalties = walk.penalty[a] * (breach_a - walk.breach[a] * (1 - 1e-9))
    penalties += walk.penalty[b] * (breach_b - walk.breach[b] * (1 - 1e-9))
    new = _objective(node, walk.trial)
    if not new + penalties < value - 1e-9 * abs(value):
        return value, False
    for s in range(len(going)):
        at_a[s] -= going[s] - coming[s]
        at_b[s] += going[s] - coming[s]
        walk.costs[s] = walk.trial[s]
    walk.spare[a], walk.breach[a] = spare_a, breach_a
    walk.spare[b], walk.breach[b], walk.served[i] = spare_b, breach_b, b
    if other >= 0:
        walk.served[other] = a
    return new, True


@subroutine
def _recount(node: Node, walk: _Walk, relief: np.ndarray) -> float:
    """Count afresh, so that no error builds up. Returns the objective.

    `relief` gets about the most that a move can save by unloading each centre.
    """
    count = len(walk.costs)
    for s in range(count):
        walk.costs[s] = node.paid[s]
    for j in range(len(relief)):
        excess, walk.spare[j], over, relief[j] = walk.excess[j], node.spare[j], 0.0, 0.0
        for s in range(count):
            excess[s] = node.excess[j, s]
        for i, centre in enumerate(walk.served):
            if centre == j:
                walk.spare[j] -= node.uncovered[j, i]
                for s in range(count):
                    excess[s] += walk.demand[i, s]
                    walk.costs[s] += node.cost[j, i] * walk.demand[i, s]
        for s in range(count):
            if node.overflow_price == np.inf:
                over = max(over, excess[s])
            elif excess[s] > 0:
                walk.costs[s] += node.overflow_price * excess[s]
                chance = node.probability[s] * (1 + node.kappa / 2)
                relief[j] += (
                    chance * node.overflow_price * min(excess[s], walk.units[0])
                )
        walk.breach[j] = over / walk.units[0] + max(-walk.spare[j], 0.0) / walk.units[1]
        relief[j] += walk.penalty[j] * walk.breach[j]
    return _objective(node, walk.costs)


@subroutine
def _descend(
    node: Node, walk: _Walk, relief: np.ndarray, stop: np.ndarray
) -> tuple[float, int]:
    """Shift shippers while that gains, and else swap those for which it may.

    Returns the objective and the number of moves tried.
    """
    (c, k), cost, served = node.cost.shape, node.cost, walk.served
    value, tried, swaps, moves = 0.0, 0, False, 1
    for turn in range(21):
        if moves:
            value = _recount(node, walk, relief)
        if turn == 20 or (swaps and not moves):
            break
        swaps, moves = not moves, 0
        for i in range(k):
            for b in range(0 if stop[0] else c):
                a = served[i]
                if b == a or node.barred[b, i]:
                    continue
                there = walk.weighted[i] * (cost[b, i] - cost[a, i]) - relief[a]
                left = _PARTNERS
                for at in range(min(k, _SCANNED) if swaps else 1):
                    other = -1
                    if swaps:
                        other = i + at - (k if i + at >= k else 0)
                        if served[other] != b or node.barred[a, other]:
                            continue
                        back = walk.weighted[other] * (cost[a, other] - cost[b, other])
                        if there + back >= 0:
                            continue
                    value, has_moved = _try(node, walk, i, b, other, value)
                    tried, moves, left = tried + 1, moves + has_moved, left - 1
                    if has_moved and node.overflow_price == np.inf:
                        relief[a] = walk.penalty[a] * walk.breach[a]
                    if has_moved or not left:
                        break
    return value, tried


@kernel
def assign(
    node: Node,
    demand: np.ndarray,
    weighted: np.ndarray,
    served: np.ndarray,
    units: tuple[float, float],
    penalty: np.ndarray,
    rounds: int,
    stop: np.ndarray,
) -> tuple[np.ndarray, float, int]:
    """Descend from `served` under the true objective, with penalties for breaches.

    After each descent the penalties of the centres in breach rise; if there are none,
    all fall, as in `_chains`. It ends after `rounds` descents without a better plan.

    Returns the best assignment that fits; its objective without the fixed costs, which
    is inf if there was none; and the number of moves tried.
    """
    c, count = node.excess.shape
    excess, costs, trial = np.empty((c, count)), np.empty(count), np.empty(count)
    spare, breach, relief = np.empty(c), np.empty(c), np.empty(c)
    walk = _Walk(
        demand, weighted, served, excess, spare, costs, penalty, breach, units, trial
    )
    best, plan, left, work = np.inf, served.copy(), rounds, 0
    while left and not stop[0]:
        value, tried = _descend(node, walk, relief, stop)
        fits, left, work = not breach.any(), left - 1, work + tried + len(served)
        if fits and value < best - 1e-9 * abs(value):
            best, plan, left = value, served.copy(), rounds
        for j in range(c):
            penalty[j] *= 0.3 if fits else 2.0 if breach[j] else 1.0
    return plan, best, work
