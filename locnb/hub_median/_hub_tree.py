"""Branch and bound over the hubs, on the bound of `_plane`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Effort, Pseudocosts
from locnb.hub_median._allocate import Best, allocate, descend, halted, limit
from locnb.hub_median._layers import Layers
from locnb.hub_median._map import Fit, Map
from locnb.hub_median._plane import Dual, ascend

_AT_ROOT = Effort(first=1.0, last=0.001, patience=40, headway=0.002)
_AT_NODE = Effort(first=0.5, last=0.02, patience=12, headway=0.02)
_WEAK = 2e-3  # of the cutoff: a map that underrates a node's own plan so much is weak
_WEAK_NODES = 0.005  # times n²: they take about as long as the general bound's set-up


class _Node(NamedTuple):
    """The plans that fit `state` (n)."""

    bound: float
    state: np.ndarray
    dual: Dual  # the parent's
    #: The hub that was decided, the side (1 for open), and how far that moved it.
    origin: tuple[int, int, float] | None = None


def _root(layers: Layers, plane: Map, hub: np.ndarray) -> _Node:
    """Prices and directions that suit the incumbent."""
    at = (plane.position[hub] + plane.position) / 2
    i, j = np.tril_indices(len(hub), -1)
    direction = (at[i] - at[j]) / np.maximum(abs(at[i] - at[j]), plane.spacing)
    state = np.where(layers.net.usable.diagonal(), FREE, SHUT).astype(np.int8)
    return _Node(0.0, state, Dual(plane.access[np.arange(len(hub)), hub], direction))


def _has_choice(state: np.ndarray, p: int) -> bool:
    return bool((state == OPEN).sum() < p < (state != SHUT).sum())


def _propagate(state: np.ndarray, usable: np.ndarray) -> bool:
    """Shut the hubs that have no link to an open one. False if any of them is open."""
    is_cut_off = ~usable[state == OPEN].all(axis=0)
    if (state[is_cut_off] == OPEN).any():
        return False
    state[is_cut_off] = SHUT
    return True


def search(layers: Layers, fit: Fit, best: Best, stop: np.ndarray) -> float:
    """Depth-first search, which opens a hub before it shuts it.

    A link that is off the map can make poor hubs look good, and then few branches end.
    So the search gives up when the map has been weak at too many nodes.

    Invariant: a plan that beats `best` fits a node on the stack. Returns their least
    bound, or inf if none is left.
    """
    plane, guide = fit.map, layers.access[0]
    root, p = _root(layers, plane, best.hub), plane.p
    stack, pseudocosts = [root], Pseudocosts(len(guide))
    weak_nodes, most_weak_nodes = 0, _WEAK_NODES * guide.size
    while stack and weak_nodes <= most_weak_nodes and not halted(best, stop):
        node, cutoff = stack.pop(), limit(layers.mix, layers.cap, best.objective[0], 0)
        bound, state, dual, origin = node
        if not _propagate(state, layers.net.usable):
            continue
        if bound < cutoff and _has_choice(state, p):
            dual = Dual(dual.price.copy(), dual.direction.astype(complex))
            effort = _AT_ROOT if node is root else _AT_NODE
            found, frequency = ascend(plane, state, dual, cutoff, effort, stop)
            bound = min(max(bound, found), cutoff)
            if origin:
                pseudocosts.learn(*origin, bound - node.bound)
        if bound >= cutoff:
            continue
        if not _has_choice(state, p):
            for hubs in map(np.flatnonzero, (state == OPEN, state != SHUT)):
                if len(hubs) == p:
                    allocate(layers, guide, hubs, best, stop)
                    break
            if halted(best, stop):
                stack.append(node._replace(bound=bound))
            continue
        hubs = np.sort(np.argsort(-frequency)[:p])
        descend(layers, guide, hubs, best, stop)
        nearest = hubs[guide[:, hubs].argmin(axis=1)]
        weak_nodes += fit.underrates(nearest) > _WEAK * cutoff
        k = pseudocosts.best(frequency, state == FREE)
        dual = Dual(dual.price, dual.direction.astype(np.complex64))  # half the memory
        for side, decision in enumerate((SHUT, OPEN)):
            moved = abs(side - frequency[k]) + 0.05
            stack.append(_Node(bound, state.copy(), dual, (k, side, moved)))
            stack[-1].state[k] = decision
    return min((node.bound for node in stack), default=np.inf)
