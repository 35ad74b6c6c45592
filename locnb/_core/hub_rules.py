"""The rules of a single-allocation hub network, and a search for hubs that obey them.

A plan uses both directions between each node and its hub, and between any two hubs, the
diagonal included. So its hubs are a dominating clique of the pairs that can be used.
"""

from __future__ import annotations

import sys

import numpy as np

from locnb._core import checks
from locnb._core.checks import InputError, Labels, listed, name_of
from locnb._core.compiling import kernel
from locnb._core.results import Plan

LARGEST = sys.float_info.max
_MOST_PAIRS = 10  # that a plan's violations name


def allocation(
    plan: Plan, n: int, p: int, labels: Labels | None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each node's hub, and the rules that the plan breaks."""
    hubs, hub = checks.plan(plan, n, n)
    violations = [f"{len(hubs)} hubs are open, but p is {p}."] if len(hubs) != p else []
    violations += [
        f"Hub {name_of(labels, k)} is not attached to itself."
        for k in hubs
        if hub[k] != k
    ]
    violations += [
        f"Node {name_of(labels, int(i))} is attached to {name_of(labels, hub[i])}, "
        "which is not a hub."
        for i in np.flatnonzero(~np.isin(hub, hubs))
    ]
    return hub, tuple(violations)


def _used(hub: np.ndarray) -> np.ndarray:
    """Nodes × nodes: the pairs that a plan uses."""
    nodes, hubs = np.arange(len(hub)), np.unique(hub)
    used = np.zeros((len(hub), len(hub)), dtype=bool)
    used[nodes, hub] = used[hub, nodes] = used[np.ix_(hubs, hubs)] = True
    return used


def keeps_to(usable: np.ndarray, hub: np.ndarray) -> bool:
    """Whether attaching each node i to `hub[i]` uses only these pairs."""
    return bool(usable.all() or usable[_used(hub)].all())


def missing(
    matrix: np.ndarray, name: str, hub: np.ndarray, labels: Labels | None
) -> tuple[str, ...]:
    """A violation for each infinite entry of `matrix` that the plan uses."""
    if matrix.max() < np.inf:
        return ()
    pairs = np.flatnonzero(_used(hub) & np.isinf(matrix))
    violations = [
        f"The plan uses the pair from {name_of(labels, i)} to {name_of(labels, j)}, "
        f"which is inf in {name}."
        for i, j in (divmod(pair, len(hub)) for pair in pairs[:_MOST_PAIRS].tolist())
    ]
    if len(pairs) > _MOST_PAIRS:
        violations.append(f"The plan uses {len(pairs) - _MOST_PAIRS} more such pairs.")
    return tuple(violations)


def overflow(names: str) -> InputError:
    """The error for an objective that overflows. `names` are the inputs at fault."""
    return InputError(
        f"The objective is too large for a float. Give {names} in larger units, "
        "and write inf for a pair that cannot be used."
    )


def both_ways(usable: np.ndarray) -> np.ndarray:
    """The pairs that can be used in both directions."""
    return np.ascontiguousarray(usable & usable.T)


def ordinary(matrix: np.ndarray) -> np.ndarray:
    """Flag the finite entries below the first tenfold jump in size.

    Those above it probably stand for "no road". This guides searches and bounds, and
    never decides what a plan may use.
    """
    step = 1 + matrix.size // 100_000
    sizes = np.sort(matrix[::step], axis=None)
    sizes = sizes[(sizes > 0) & (sizes < np.inf)][len(matrix) // step :]
    jumps = np.flatnonzero(sizes[1:] / 10 > sizes[:-1])
    return matrix <= (10 * sizes[jumps[0]] if len(jumps) else LARGEST)


@kernel
def _may_hold_clique(usable: np.ndarray, members: np.ndarray, size: int) -> bool:
    """The colouring bound of maximum-clique search (Tomita and Seki, 2003).

    Joined nodes get different colours, so there is no clique of this size if one colour
    fewer is enough. `left[:count]` are the members that have no colour yet.
    """
    left, same_colour = members.copy(), np.empty(len(members), np.int64)
    count = len(left)
    for _ in range(size - 1):
        painted = kept = 0
        for k in left[:count]:
            at = 0
            while at < painted and not usable[k, same_colour[at]]:
                at += 1
            if at == painted:
                same_colour[painted] = k
                painted += 1
            else:
                left[kept] = k
                kept += 1
        count = kept
    return count > 0


@kernel
def _options(
    usable: np.ndarray, allowed: np.ndarray, uncovered: np.ndarray, more: int
) -> np.ndarray:
    """The hubs of which one must open, best first; none if `more` cannot be enough.

    This is the counting bound of set covering: a hub's `gain` is how many uncovered
    nodes it reaches, and `more` hubs reach at most the sum of their gains. `choices`
    (n) is how many allowed hubs reach each node.
    """
    members, n = np.flatnonzero(allowed), len(uncovered)
    gain, choices = np.zeros(len(members), np.int64), np.zeros(n, np.int32)
    if not _may_hold_clique(usable, members, more):
        return members[:0]
    if not uncovered.any():
        return members
    for at, k in enumerate(members):
        row, reached = usable[k], 0
        for i in range(n):
            reached += row[i] & uncovered[i]
            choices[i] += row[i]
        gain[at] = reached
    order = np.argsort(-gain, kind="mergesort")
    spare = gain[order[:more]].sum() - uncovered.sum()
    if spare < 0:
        return members[:0]
    node = -1
    for i in range(n):
        if uncovered[i] and (node < 0 or choices[i] < choices[node]):
            node = i
    least = gain[order[more - 1]] - spare
    return np.array(
        [members[at] for at in order if gain[at] >= least and usable[node, members[at]]]
    )


@kernel
def connect(usable: np.ndarray, p: int, stop: np.ndarray) -> np.ndarray:
    """`p` hubs joined to each other, and between them to every node.

    A depth-first search (ours) for a dominating clique of the symmetric `usable`. It
    branches on the node that fewest hubs can reach. An empty answer proves that there
    is none, unless `stop` was raised.

    Invariant: `allowed[depth]` (n) are the hubs joined to all of `hubs[:depth]` and not
    yet tried with them, and `uncovered[depth]` (n) the nodes joined to none of those.
    """
    n = len(usable)
    allowed, uncovered = np.empty((p + 1, n), np.bool_), np.ones((p + 1, n), np.bool_)
    for k in range(n):
        allowed[0, k] = usable[k, k]
    hubs, tried = np.empty(p, np.int64), np.zeros(p, np.int64)
    options = [_options(usable, allowed[0], uncovered[0], p)]
    while len(options) and not stop[0]:
        depth = len(options) - 1
        if tried[depth] == len(options[depth]):
            options.pop()
            tried[depth] = 0
            continue
        k = hubs[depth] = options[depth][tried[depth]]
        tried[depth] += 1
        allowed[depth, k] = False  # later branches do without it
        for i in range(n):
            allowed[depth + 1, i] = allowed[depth, i] & usable[k, i]
            uncovered[depth + 1, i] = uncovered[depth, i] & ~usable[k, i]
        more = p - 1 - depth
        if more:
            options.append(
                _options(usable, allowed[depth + 1], uncovered[depth + 1], more)
            )
        elif not uncovered[p].any():
            return hubs
    return hubs[:0]


def unreachable(
    usable: np.ndarray, p: int, labels: Labels | None, stop: np.ndarray
) -> str | None:
    """Why `connect` found no hubs, with the nodes that a greedy choice leaves out.

    After `stop` there is no cause to give, since nothing was proved.
    """
    if stop[0]:
        return None
    allowed, uncovered = usable.diagonal().copy(), np.ones(len(usable), dtype=bool)
    if len(alone := np.flatnonzero(~usable[allowed].any(axis=0))):
        cut_off = listed(labels, alone)
        return f"No possible hub is joined in both directions to {cut_off}."
    hubs, gain = np.zeros_like(uncovered), usable.sum(axis=1)
    while hubs.sum() < p and allowed.any():
        k = np.where(allowed, gain, -1).argmax()
        gain -= usable[uncovered & usable[k]].sum(axis=0)
        hubs[k] = True
        allowed &= usable[k] & ~hubs
        uncovered &= ~usable[k]
    why = (
        f"No p = {p} hubs are joined in both directions to each other and to every "
        f"node. With hubs at {listed(labels, np.flatnonzero(hubs))}, for example,"
    )
    if uncovered.any():
        return f"{why} none can reach {listed(labels, np.flatnonzero(uncovered))}."
    return (
        f"{why} none of {listed(labels, np.flatnonzero(~hubs))} can be a hub as well."
    )
