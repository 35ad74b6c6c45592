"""Min-cost flows that are repaired, not recomputed, when an arc is ruled out.

Invariant: flow uses only arcs that are not SHUT, and no residual arc has a negative
reduced cost, cost + potential[tail] - potential[head]. So each flow is a cheapest one.
"""

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import SHUT
from locnb._core.compiling import borrowing, subroutine
from locnb.network_design._network import Network


class Stack(NamedTuple):
    """A subproblem for each level of a depth-first search, and Dijkstra's labels."""

    status: np.ndarray  # levels × arcs: SHUT, FREE or OPEN
    flow: np.ndarray  # levels × scenarios × arcs
    potential: np.ndarray  # levels × scenarios × nodes and sink
    travel: np.ndarray  # levels × scenarios, the flow's cost
    distance: np.ndarray  # by node, from the source, in reduced costs
    via: np.ndarray  # by node, the last arc of the path to it
    frontier: np.ndarray  # the nodes that have a distance but are not yet scanned


def new_stack(net: Network) -> Stack:
    """An empty stack that is deep enough to decide every link."""
    count, arcs = net.cost.shape
    levels, nodes = len(net.reverse) + 1, len(net.entering)
    return Stack(
        status=np.empty((levels, arcs), np.int8),
        flow=np.empty((levels, count, arcs)),
        potential=np.empty((levels, count, nodes)),
        travel=np.empty((levels, count)),
        distance=np.empty(nodes),
        via=np.empty(nodes, np.int64),
        frontier=np.empty(nodes, np.int64),
    )


@subroutine
def copy_level(stack: Stack, level: int) -> None:
    """Start the next level as a copy of this one."""
    for a in range(stack.status.shape[1]):
        stack.status[level + 1, a] = stack.status[level, a]
    for s in range(stack.travel.shape[1]):
        stack.travel[level + 1, s] = stack.travel[level, s]
        for a in range(stack.flow.shape[2]):
            stack.flow[level + 1, s, a] = stack.flow[level, s, a]
        for v in range(stack.potential.shape[2]):
            stack.potential[level + 1, s, v] = stack.potential[level, s, v]


@subroutine
def _reprice(potential: np.ndarray, distance: np.ndarray, reach: float) -> None:
    """Add the distances, up to the target's `reach`, to the potentials.

    The path's reduced costs become 0, so sending flow along it keeps the invariant.
    The sink, which comes last, stays at 0.
    """
    for v in range(len(distance) - 1):
        potential[v] += min(distance[v], reach) - min(distance[-1], reach)


@subroutine
def _shortest_path(
    net: Network,
    stack: Stack,
    level: int,
    s: int,
    source: int,
    target: int,
    weight: float,
    spent: float,
    budget: float,
) -> float:
    """Dijkstra's method (1959) on scenario s's residual graph, in reduced costs.

    Returns the path's true cost for one unit, leaves the path in `via`, and reprices.
    Nodes are scanned from near to far, so it gives up with infinity as soon as
    `spent` + `weight` × that cost must exceed `budget`.
    """
    flow, potential = stack.flow[level, s], stack.potential[level, s]
    distance, frontier = stack.distance, stack.frontier
    distance[:] = np.inf
    distance[source] = 0.0
    frontier[0], waiting = source, 1
    while waiting:
        nearest, reach = 0, distance[frontier[0]]
        for at in range(1, waiting):
            if distance[frontier[at]] < reach:
                nearest, reach = at, distance[frontier[at]]
        length = potential[target] - potential[source] + reach
        if spent + weight * length > budget:
            break
        if reach >= distance[target]:
            _reprice(potential, distance, reach)
            return length
        u, waiting = frontier[nearest], waiting - 1
        frontier[nearest] = frontier[waiting]
        for entry in range(net.first[u], net.first[u + 1]):
            a, forward = net.touching[entry], entry < net.entering[u]
            if (
                forward
                and stack.status[level, a] != SHUT
                and flow[a] < net.capacity[s, a]
            ):
                v, cost = net.head[a], net.cost[s, a]
            elif not forward and flow[a] > 0:
                v, cost = net.tail[a], -net.cost[s, a]
            else:
                continue
            # Rounding can make a reduced cost slightly negative.
            further = max(reach + potential[u] + cost - potential[v], reach)
            if further < distance[v]:
                if distance[v] == np.inf:
                    frontier[waiting], waiting = v, waiting + 1
                distance[v], stack.via[v] = further, a
    return np.inf


@subroutine
def _augment(
    net: Network,
    stack: Stack,
    level: int,
    s: int,
    source: int,
    target: int,
    amount: float,
) -> float:
    """Send as much of `amount` as fits along the path in `via`. Returns how much."""
    flow, capacity = stack.flow[level, s], net.capacity[s]
    v = target
    while v != source:
        a = stack.via[v]
        amount = min(amount, capacity[a] - flow[a] if net.head[a] == v else flow[a])
        v = net.tail[a] if net.head[a] == v else net.head[a]
    v = target
    while v != source:
        a = stack.via[v]
        if net.head[a] == v:
            fills = amount == capacity[a] - flow[a]  # rounding must leave no sliver
            flow[a], v = capacity[a] if fills else flow[a] + amount, net.tail[a]
        else:
            flow[a], v = flow[a] - amount, net.head[a]
    return amount


@borrowing
def _send(
    net: Network,
    stack: Stack,
    level: int,
    s: int,
    source: int,
    target: int,
    amount: float,
    budget: float,
) -> float:
    """Successive shortest paths with potentials (Edmonds and Karp, 1972).

    Returns what sending `amount` in scenario s adds to the expected cost. Infinity
    means that it cannot be done within `budget`, and that the level is spoilt.
    """
    spent = 0.0
    while amount > net.negligible[s]:
        # A negligible part of the amount may never have to travel.
        weight = net.probability[s] * (amount - net.negligible[s])
        length = _shortest_path(
            net, stack, level, s, source, target, weight, spent, budget
        )
        if length == np.inf:
            return np.inf
        sent = _augment(net, stack, level, s, source, target, amount)
        amount -= sent
        stack.travel[level, s] += sent * length
        spent += net.probability[s] * (sent * length)
    return spent


@subroutine
def fill(net: Network, stack: Stack, stop: np.ndarray) -> bool:
    """Give level 0 its flows. False if some demand cannot be served, or on `stop`."""
    count, sink = net.demand.shape
    level = int(np.intp(0))  # for a literal 0, Numba compiles each callee twice
    for s in range(count):
        stack.flow[0, s] = stack.potential[0, s] = stack.travel[0, s] = 0.0
        for i, amount in enumerate(net.demand[s]):
            if (
                stop[0]
                or _send(net, stack, level, s, i, sink, amount, np.inf) == np.inf
            ):
                return False
    return True


@borrowing
def rule_out(net: Network, stack: Stack, level: int, arc: int, budget: float) -> float:
    """Make an arc SHUT, and send its flow from its tail to its head by other ways.

    Returns the rise in expected travel cost, or infinity as `_send` does.
    """
    stack.status[level, arc] = SHUT
    tail, head = net.tail[arc], net.head[arc]
    rise = 0.0
    for s in range(len(net.probability)):
        amount = stack.flow[level, s, arc]
        if amount > 0 and rise < np.inf:
            saved = amount * net.cost[s, arc]
            stack.flow[level, s, arc] = 0.0
            stack.travel[level, s] -= saved
            rise -= net.probability[s] * saved
            rise += _send(net, stack, level, s, tail, head, amount, budget - rise)
    return rise
