"""With the hubs chosen, attach the nodes: by local search, then by branch and bound.

Node i goes to `hubs[slot[i]]`.
"""

from typing import NamedTuple

import numpy as np

from locnb._core.compiling import inlined, kernel
from locnb._core.hub_rules import LARGEST
from locnb.hub_median._layers import EMISSIONS, TRANSPORT, Layers, split

_ALL_FIXED, _RULED_OUT = -1, -2


class Best(NamedTuple):
    """The incumbent. Its numbers are arrays of one, for kernels to change."""

    hub: np.ndarray  # n: each node's hub
    objective: np.ndarray
    emissions: np.ndarray  # in the worst case
    floor: np.ndarray  # the least objective that the clipped layers suit


class _Branch(NamedTuple):
    """A partial plan and its linear bounds.

    Invariant: no completion's layer is below Σᵢ cost[layer, i, its slot for i]. The
    flows between free nodes are split, and all the others have their true cost.
    """

    slot: np.ndarray  # n; -1 while the node is free
    cost: np.ndarray  # layers × n × p
    anchor: np.ndarray  # n: the local optimum's slots, around which flows are split
    transfer: np.ndarray  # layers × p × p
    u: np.ndarray  # layers × p × p × p: [layer, a, b] is the `split` around a and b
    v: np.ndarray


@inlined
def halted(best: Best, stop: np.ndarray) -> bool:
    """Whether time is up, or the incumbent is too low for the clipped layers."""
    return (stop[0] != 0) | (best.objective[0] < best.floor[0])


@kernel
def limit(mix: np.ndarray, cap: float, objective: float, layer: int) -> float:
    """A layer at or above this shows that a plan is no better, or is over the cap."""
    a, b = mix[layer, 0], mix[layer, 1]
    on_objective = a * objective * (1 - 1e-10) if a else 0.0
    return on_objective + (b * cap + 1e-300 if b else 0.0)  # a cap of 0 can be met


@kernel
def offer(layers: Layers, hubs: np.ndarray, slot: np.ndarray, best: Best) -> None:
    """Keep the plan that attaches i to hubs[slot[i]] if its exact value is the best.

    The worst case is that of Bertsimas and Sim (2004): each hub's budget goes to the
    links into it whose `excess` (p) is largest. `carried` (p × p) is each link's flow.
    """
    net, p = layers.net, len(hubs)
    carried, excess, totals = np.zeros((p, p)), np.empty(p), np.zeros(2)
    for i, s in enumerate(slot):
        if not net.usable[i, hubs[s]]:
            return
        for j in range(len(slot)):
            carried[s, slot[j]] += net.flows[i, j]
        for part in (TRANSPORT, EMISSIONS):
            totals[part] += net.access[part, i, hubs[s]]
    for t, m in enumerate(hubs):
        for s, k in enumerate(hubs):
            if not net.usable[k, m]:
                return
            excess[s] = carried[s, t] * net.deviation[k, m]
            for part in (TRANSPORT, EMISSIONS):
                totals[part] += carried[s, t] * net.transfer[part, k, m]
        left = net.budget[m]
        while left > 0 and excess.max() > 0:
            totals[EMISSIONS] += excess.max() * min(left, 1.0)
            excess[excess.argmax()], left = 0.0, left - 1
    cost, emitted = min(totals[TRANSPORT], LARGEST), min(totals[EMISSIONS], LARGEST)
    value = layers.prices[TRANSPORT] * cost + layers.prices[EMISSIONS] * emitted
    if totals[EMISSIONS] <= layers.cap and value < best.objective[0] * (1 - 1e-12):
        best.objective[0], best.emissions[0] = value, totals[EMISSIONS]
        for i, s in enumerate(slot):
            best.hub[i] = hubs[s]


@kernel
def descend(
    layers: Layers, guide: np.ndarray, hubs: np.ndarray, best: Best, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Local search that moves one node at a time while the last layer falls.

    Nodes start at their least cost in `guide` (n × n), and the end is offered to
    `best`. Returns `slot`, and `sent` and `received` (p × n), which throughout are each
    node's flow to and from each hub's nodes.
    """
    n, p = len(guide), len(hubs)
    flows, access, transfer = layers.flows, layers.access[-1], layers.transfer[-1]
    slot, cost = np.zeros(n, np.int64), np.empty(p)
    sent, received = np.zeros((p, n)), np.zeros((p, n))
    for j in range(n):
        for k in range(p):
            nearer = guide[j, hubs[k]] < guide[j, hubs[slot[j]]]
            if hubs[k] == j or (nearer and hubs[slot[j]] != j):
                slot[j] = k
        for i in range(n):
            sent[slot[j], i] += flows[i, j]
            received[slot[j], i] += flows[j, i]
    for _ in range(n):  # counted, since rounding could move a node to and fro for ever
        moved = False
        for i in range(n):
            if hubs[slot[i]] == i or stop[0]:
                continue
            for k in range(p):
                cost[k] = access[i, hubs[k]]
                for m in range(p):
                    cost[k] += (
                        sent[m, i] * transfer[hubs[k], hubs[m]]
                        + received[m, i] * transfer[hubs[m], hubs[k]]
                    )
            old, new = slot[i], int(cost.argmin())
            if cost[new] < cost[old] * (1 - 1e-9):
                slot[i], moved = new, True
                for m, sign in ((old, -1.0), (new, 1.0)):
                    for j in range(n):
                        sent[m, j] += sign * flows[j, i]
                        received[m, j] += sign * flows[i, j]
        if not moved:
            break
    offer(layers, hubs, slot, best)
    return slot, sent, received


@kernel
def _fix(branch: _Branch, flows: np.ndarray, j: int, sign: float) -> None:
    """Give the flows between node j and free nodes their true cost; -1 undoes that."""
    slot, cost, anchor, transfer, u, v = branch
    m, b = slot[j], anchor[j]
    for layer in range(len(cost)):
        for i in range(len(slot)):
            if slot[i] < 0:
                a, out, back = anchor[i], sign * flows[i, j], sign * flows[j, i]
                cost[layer, j, m] -= out * v[layer, a, b, m] + back * u[layer, b, a, m]
                for k in range(cost.shape[2]):
                    cost[layer, i, k] = (
                        cost[layer, i, k]
                        + out * (transfer[layer, k, m] - u[layer, a, b, k])
                        + back * (transfer[layer, m, k] - v[layer, b, a, k])
                    )


@kernel
def _with_detours(transfer: np.ndarray) -> np.ndarray:
    """Lower each link that costs over twice a detour by one hub, to that detour.

    A `split` of lower costs is still valid, and one such link would make it weak.
    """
    p, lowered = len(transfer), transfer.copy()
    for a in range(p):
        for b in range(p):
            detour = np.inf
            for via in range(p):
                detour = min(detour, transfer[a, via] + transfer[via, b])
            if transfer[a, b] > 2 * detour:
                lowered[a, b] = detour
    return lowered


@kernel
def _root(
    layers: Layers,
    hubs: np.ndarray,
    anchor: np.ndarray,
    sent: np.ndarray,
    received: np.ndarray,
    stop: np.ndarray,
) -> _Branch:
    """The branch that fixes only the hubs, split around what `descend` returned.

    It is left unfinished after `stop`.
    """
    count, n, p = len(layers.mix), len(anchor), len(hubs)
    transfer, cost = np.empty((count, p, p)), np.empty((count, n, p))
    u, v = np.zeros((count, p, p, p)), np.zeros((count, p, p, p))
    root = _Branch(np.full(n, -1), cost, anchor, transfer, u, v)
    for layer in range(count):
        for a, b in np.ndindex(p, p):
            transfer[layer, a, b] = layers.transfer[layer, hubs[a], hubs[b]]
        lowered = _with_detours(transfer[layer])
        for a, b in np.ndindex(p, p):
            if stop[0]:
                return root
            split(lowered, a, b, False, u[layer, a, b], v[layer, a, b])
        for i, k in np.ndindex(n, p):
            total, a = layers.access[layer, i, hubs[k]], anchor[i]
            for b in range(p):
                total += (
                    sent[b, i] * u[layer, a, b, k] + received[b, i] * v[layer, b, a, k]
                )
            cost[layer, i, k] = total
    for k in range(p):
        root.slot[hubs[k]] = k
        _fix(root, layers.flows, hubs[k], 1.0)
    return root


@kernel
def _bound(layers: Layers, best: Best, branch: _Branch, slack: np.ndarray) -> int:
    """Give each free node its cheapest hub, and note the `slack` left in each layer.

    Returns the free node whose choice is clearest, `_ALL_FIXED` or `_RULED_OUT`.
    """
    node, clearest = _ALL_FIXED, -1.0
    for layer, cost in enumerate(branch.cost):
        total = 0.0
        for i, k in enumerate(branch.slot):
            if k >= 0:
                total += cost[i, k]
                continue
            first = second = np.inf
            for value in cost[i]:
                first, second = min(first, value), min(second, max(first, value))
            total += first
            if layer == len(slack) - 1 and second - first > clearest:
                node, clearest = i, second - first
        slack[layer] = limit(layers.mix, layers.cap, best.objective[0], layer) - total
        if slack[layer] <= 0:
            return _RULED_OUT
    return node


@kernel
def allocate(
    layers: Layers, guide: np.ndarray, hubs: np.ndarray, best: Best, stop: np.ndarray
) -> None:
    """Depth-first branch and bound (ours) over the plans with these hubs.

    Invariant: a plan that beats `best` gives some `nodes[depth]` a slot that is finite
    in `untried[depth]` (p), and the nodes above it their present slots. A slot is never
    tried if its reduced cost would use up the slack of any layer.
    """
    n, p = len(guide), len(hubs)
    anchor, sent, received = descend(layers, guide, hubs, best, stop)
    if p in (1, n) or halted(best, stop):
        return
    branch = _root(layers, hubs, anchor, sent, received, stop)
    slot, cost, slack = branch.slot, branch.cost, np.empty(len(layers.mix))
    nodes, untried, depth = np.empty(n, np.int64), np.empty((n, p)), -1
    while not halted(best, stop):
        i = _bound(layers, best, branch, slack)
        if i == _ALL_FIXED:
            offer(layers, hubs, slot, best)
        elif i != _RULED_OUT:
            depth += 1
            nodes[depth] = i
            for k in range(p):
                untried[depth, k] = cost[-1, i, k]
                for layer in range(len(slack)):
                    if cost[layer, i, k] - cost[layer, i].min() >= slack[layer]:
                        untried[depth, k] = np.inf
        while depth >= 0:
            i, k = nodes[depth], untried[depth].argmin()
            if slot[i] >= 0:
                _fix(branch, layers.flows, i, -1.0)
            if untried[depth, k] < np.inf:
                slot[i], untried[depth, k] = k, np.inf
                _fix(branch, layers.flows, i, 1.0)
                break
            slot[i], depth = -1, depth - 1
        if depth < 0:
            return
