"""Choose the hubs: by swaps, and by listing every set that no linear bound rules out.

`by_hub` (hubs × nodes) is a linear bound from `linearise`, transposed. `near` (n) is
each node's least cost in it among the hubs chosen so far.
"""

import numpy as np

from locnb._core.compiling import kernel
from locnb.hub_median._allocate import Best, allocate, descend, halted, limit
from locnb.hub_median._layers import Layers


@kernel
def _linear_bound(by_hub: np.ndarray, hubs: np.ndarray, near: np.ndarray) -> float:
    """The linear bound with these hubs added: each node takes its cheapest."""
    least = near.copy()
    for k in hubs:
        for i in range(len(near)):
            least[i] = min(least[i], by_hub[k, i])
    return least.sum()


@kernel
def swap(
    layers: Layers, costs: np.ndarray, hubs: np.ndarray, best: Best, stop: np.ndarray
) -> None:
    """Vertex substitution (Teitz and Bart, 1968), screened by the linear `costs`.

    It tries each single change of `hubs`, in place, and keeps any that improves `best`.
    """
    by_hub, nowhere = costs.T.copy(), np.full(len(costs), np.inf)
    usable = layers.net.usable
    for new in range(len(costs)):
        for at in range(len(hubs)):
            if halted(best, stop) or (hubs == new).any():
                break
            old, hubs[at], before = hubs[at], new, best.objective[0]
            cutoff = limit(layers.mix, layers.cap, before, len(layers.mix) - 1)
            if (
                _linear_bound(by_hub, hubs, nowhere) < cutoff
                and usable[new][hubs].all()
            ):
                descend(layers, costs, hubs, best, stop)
            if best.objective[0] == before:
                hubs[at] = old


@kernel
def _lagrangian(
    by_hub: np.ndarray, rest: np.ndarray, near: np.ndarray, price: np.ndarray, more: int
) -> float:
    """The p-median's Lagrangian bound (Cornuéjols, Fisher and Nemhauser, 1977).

    Each node pays its `price` (n), or `near` if that is less. `more` hubs from `rest`
    together save no more than the best of them save singly, whatever the prices.
    """
    paid, savings = np.minimum(near, price), np.empty(len(rest))
    for at, k in enumerate(rest):
        saving, row = 0.0, by_hub[k]
        for i in range(len(near)):
            saving -= min(row[i] - paid[i], 0.0)
        savings[at] = saving
    total = paid.sum()
    for _ in range(more):
        total -= savings.max()
        savings[savings.argmax()] = -np.inf
    return total


@kernel
def enumerate_hubs(
    layers: Layers,
    bounds: np.ndarray,
    price: np.ndarray,
    order: np.ndarray,
    apart: np.ndarray,
    best: Best,
    stop: np.ndarray,
) -> None:
    """Implicit enumeration (ours) of the sets of p hubs, drawn in this `order`.

    `bounds` (layers × 2 × hubs × nodes) has two `by_hub`s for each layer. The last
    layer's first, with `price`, prunes partial sets, and a full set must pass them all.
    No two hubs that are `apart` (n × n) open together.

    Invariant: a plan that beats `best` has, at some depth, the hubs `hubs[:depth]` and
    the rest from `options[depth, tried[depth] : count[depth]]`.
    """
    n, p, last = len(apart), layers.net.p, len(bounds) - 1
    by_hub, guide, sparse = bounds[last, 0], bounds[last, 0].T.copy(), apart.any()
    hubs, near = np.empty(p, np.int64), np.full((p + 1, n), np.inf)
    options = order.repeat(p).reshape(len(order), p).T.copy()  # p rows of `order`
    tried, count, depth = np.zeros(p, np.int64), np.full(p, len(order)), 0
    while depth >= 0 and not halted(best, stop):
        more = p - 1 - depth
        if tried[depth] + more >= count[depth]:
            depth -= 1
            continue
        k = hubs[depth] = options[depth, tried[depth]]
        tried[depth] += 1
        total = 0.0
        for i in range(n):
            near[depth + 1, i] = least = min(near[depth, i], by_hub[k, i])
            total += least
        cutoff = limit(layers.mix, layers.cap, best.objective[0], last)
        if more == 0:
            survives = total < cutoff
            for layer in range(len(bounds) if survives else 0):
                cutoff = limit(layers.mix, layers.cap, best.objective[0], layer)
                for other in bounds[layer]:
                    survives = survives and _linear_bound(other, hubs, near[0]) < cutoff
            if survives:
                allocate(layers, guide, hubs, best, stop)
            continue
        size = 0
        for m in options[depth, tried[depth] : count[depth]]:
            options[depth + 1, size] = m
            size += not apart[k, m]
        rest, here = options[depth + 1, :size], near[depth + 1]
        if size < more or (
            more > 1 and _lagrangian(by_hub, rest, here, price, more) >= cutoff
        ):
            continue
        # Opening all the rest shows up a node that none of them can reach.
        if more == 1 or not sparse or _linear_bound(by_hub, rest, here) < cutoff:
            depth += 1
            tried[depth], count[depth] = 0, size
