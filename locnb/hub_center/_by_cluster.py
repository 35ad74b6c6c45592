"""A search that sorts the most constrained nodes into p clusters, and picks hubs last.

Each cluster keeps the hubs that could still serve it. On a map a few outlying nodes
decide a cluster, so this search does not try hundreds of neighbouring hubs one by one.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from locnb._core.compiling import kernel
from locnb.hub_center._network import Network, attach, transfer

_NANOSECONDS_A_ROUND = 40_000  # what Python adds to a round of `_narrow`


class _Entries(NamedTuple):
    """A branch: an entry for each possible hub of each cluster, sorted by cluster."""

    cluster: np.ndarray
    hub: np.ndarray
    inward: np.ndarray  # the radii that the hub needs for the cluster's nodes so far
    outward: np.ndarray

    def keep(self, entries: np.ndarray) -> _Entries:
        return _Entries(*(column[entries] for column in self))


class _Outlook(NamedTuple):
    """Clusters × nodes: what follows if the node joins the cluster."""

    best: np.ndarray  # a bound on the longest trip, under the cluster's best hub
    worst: np.ndarray  # and under its worst
    growth: np.ndarray  # the most that radii must grow; 0 if every hub covers the node


def _rounded(times: np.ndarray) -> np.ndarray:
    """Times to 36 bits, so that the order of tied sums does not depend on the unit."""
    fraction, exponent = np.frexp(times)
    return np.ldexp(np.rint(fraction * 2.0**36), exponent - 36)


@kernel
def _remainders(
    net: Network, entries: _Entries, clusters: int
) -> tuple[np.ndarray, np.ndarray]:
    """`onward` and `before` for each entry's hub, given the other clusters.

    This is arc consistency (Mackworth, 1977): each other cluster will have one of its
    hubs, so trips to and from it take at least as long as under the best of them.
    """
    # [u, k]: the least time from hub k to cluster u's farthest node, and the reverse.
    to_cluster, from_cluster = np.full((2, clusters, len(net.into)), np.inf)
    for u, m, inward, outward in zip(*entries):
        if net.stop[0]:
            break
        to, back = to_cluster[u], from_cluster[u]
        held = to[m], back[m]
        for k in range(len(to)):
            to[k] = min(to[k], transfer(net.alpha, net.into[m, k]) + outward)
            back[k] = min(back[k], inward + transfer(net.alpha, net.out_of[m, k]))
        to[m], back[m] = held  # two clusters cannot share a hub
    onward, before = net.onward[entries.hub], net.before[entries.hub]
    for e, k in enumerate(entries.hub):
        for u in range(0 if net.stop[0] else clusters):
            if u != entries.cluster[e]:
                onward[e] = max(onward[e], to_cluster[u, k])
                before[e] = max(before[e], from_cluster[u, k])
    return onward, before


@kernel
def _look_ahead(
    net: Network, entries: _Entries, onward: np.ndarray, before: np.ndarray
) -> _Outlook:
    """Forward checking (Haralick and Elliott, 1980) of each node in each cluster.

    No plan of this branch that puts a node in a cluster is shorter than their `best`.
    """
    shape = entries.cluster[-1] + 1, len(net.into)
    best, worst, growth = np.full(shape, np.inf), np.zeros(shape), np.zeros(shape)
    for (u, k, inward, outward), after, so_far in zip(zip(*entries), onward, before):
        if net.stop[0]:
            break
        own = net.alpha * net.into[k, k]
        for i in range(len(net.into)):
            a, b = max(inward, net.into[k, i]), max(outward, net.out_of[k, i])
            trip = max(a + after, so_far + b, a + own + b)
            best[u, i], worst[u, i] = min(best[u, i], trip), max(worst[u, i], trip)
            growth[u, i] = max(growth[u, i], (a - inward) + (b - outward))
    return _Outlook(best, worst, growth)


class ClusterSearch:
    """A resumable search (ours) for a plan whose longest trip is at most `limit`.

    Invariant: every such plan that is not yet found lies in a branch that some
    iterator on the stack has still to yield.
    """

    def __init__(self, net: Network, limit: float) -> None:
        self._net, self._limit = net, limit
        self.exhausted, self.spent = False, 0
        nothing = _Entries(*np.empty((2, 0), np.int64), *np.empty((2, 0)))
        remotest = int(_rounded((net.into + net.onward[:, None]).min(axis=0)).argmax())
        self._stack = [self._start(nothing, 0, remotest)]

    def tighten(self, limit: float) -> None:
        """Go on under a lower limit: what was ruled out stays ruled out."""
        self._limit = limit

    def advance(self, work: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Search for about `work` counted nanoseconds. Returns any plan found."""
        net, until = self._net, self.spent + work
        while self._stack and self.spent < until and not net.stop[0]:
            entries = next(self._stack[-1], None)
            if entries is None:
                self._stack.pop()
            elif narrowed := self._narrow(entries):
                entries, outlook = narrowed
                covered = (outlook.growth == 0).any(axis=0)
                if len(entries.hub) == len(outlook.best) == net.p and covered.all():
                    return entries.hub, attach(net, *entries[1:])
                self._stack.append(self._branch(entries, outlook, ~covered))
        self.exhausted = not (self._stack or net.stop[0])
        return None

    def _start(
        self, entries: _Entries, cluster: int, node: int | None
    ) -> Iterator[_Entries]:
        """The branch, if any, with a new cluster that holds `node`, or only its hub."""
        inward = outward = self._net.into.diagonal()
        if node is not None:
            inward = np.maximum(inward, self._net.into[:, node])
            outward = np.maximum(outward, self._net.out_of[:, node])
        hubs = np.flatnonzero(inward + outward <= self._limit)
        if len(hubs):
            new = np.full(len(hubs), cluster), hubs, inward[hubs], outward[hubs]
            yield _Entries(*map(np.concatenate, zip(entries, new)))

    def _join(self, entries: _Entries, cluster: int, nodes: np.ndarray) -> _Entries:
        net, rows = self._net, entries.cluster == cluster
        inward, outward = entries.inward.copy(), entries.outward.copy()
        pairs = entries.hub[rows, None], nodes
        inward[rows] = np.maximum(inward[rows], net.into[pairs].max(axis=1))
        outward[rows] = np.maximum(outward[rows], net.out_of[pairs].max(axis=1))
        return entries._replace(inward=inward, outward=outward)

    def _narrow(self, entries: _Entries) -> tuple[_Entries, _Outlook] | None:
        """Drop impossible hubs and place the nodes that have one choice, in rounds.

        Returns None if a cluster is left with no hub or a node with no cluster, and
        after `stop`, which leaves the kernels' tables unfinished.
        """
        net, limit = self._net, self._limit
        clusters = entries.cluster[-1] + 1
        while True:
            cluster, hub, inward, outward = entries
            self.spent += _NANOSECONDS_A_ROUND + len(hub) * len(net.into)
            onward, before = _remainders(net, entries, clusters)
            round_trip = inward + net.alpha * net.into[hub, hub] + outward
            one_way = np.maximum(inward + onward, before + outward)
            fits = np.maximum(one_way, round_trip) <= limit
            entries = entries.keep(fits)
            left = len(entries.hub)
            if net.stop[0] or not np.bincount(cluster[fits], minlength=clusters).all():
                return None
            # The last hubs left must pass against each other. Others can wait.
            if left < 0.9 * len(hub) or clusters == left < len(hub):
                continue
            outlook = _look_ahead(net, entries, onward[fits], before[fits])
            possible = outlook.best <= limit
            choices = possible.sum(axis=0) + (clusters < net.p)  # or a new cluster
            if net.stop[0] or not choices.all():
                return None
            forced = possible & (choices == 1) & (outlook.growth > 0)
            if not forced.any():
                return entries, outlook
            for u in np.flatnonzero(forced.any(axis=1)).tolist():
                entries = self._join(entries, u, np.flatnonzero(forced[u]))

    def _branch(
        self, entries: _Entries, outlook: _Outlook, uncovered: np.ndarray
    ) -> Iterator[_Entries]:
        """Place a constrained node: one that rules out some hubs wherever it goes.

        Failing that, the cluster with fewest hubs takes its tightest or does without
        it. With the hubs settled, the other nodes follow, and last any unneeded hubs.
        """
        constrained = uncovered & (outlook.worst > self._limit).all(axis=0)
        sizes = np.bincount(entries.cluster)
        if constrained.any():
            yield from self._place(entries, outlook.best, np.flatnonzero(constrained))
        elif sizes.max() > 1:
            rows = entries.cluster == np.where(sizes > 1, sizes, np.inf).argmin()
            width = np.where(rows, _rounded(entries.inward + entries.outward), np.inf)
            tightest = np.arange(len(rows)) == width.argmin()
            yield entries.keep(tightest | ~rows)
            yield entries.keep(~tightest)
        elif uncovered.any():
            yield from self._place(entries, outlook.best, np.flatnonzero(uncovered))
        else:
            yield from self._start(entries, len(sizes), None)

    def _place(
        self, entries: _Entries, best: np.ndarray, nodes: np.ndarray
    ) -> Iterator[_Entries]:
        """Each cluster, a new one first, for the one of `nodes` with fewest choices."""
        choices = (best[:, nodes] <= self._limit).sum(axis=0)
        node = nodes[np.lexsort((-_rounded(best[:, nodes].min(axis=0)), choices))[0]]
        if len(best) < self._net.p:
            yield from self._start(entries, len(best), node)
        for cluster in np.argsort(_rounded(best[:, node]), kind="stable").tolist():
            if best[cluster, node] <= self._limit:
                yield self._join(entries, cluster, np.array([node]))
