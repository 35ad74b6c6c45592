"""Good plans early: a search of large neighbourhoods, from many sets of facilities."""

from __future__ import annotations

import copy
import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT
from locnb.network_design._incumbent import Incumbent
from locnb.network_design._subproblems import Subproblems

_SHARE = 0.25  # of a search's work
_HEAD_START = 1e5  # work × nodes², within which a search is quicker left alone
_DIVING = 0.3  # the share of that which goes to first plans
_NODES = 80  # for the search of one neighbourhood
_BATCH = 20  # the suggestions that may wait for a first plan
_PROMISING = 1.005  # a plan's cost over the incumbent's, up to which facilities move


def _freed(subproblems: Subproblems, plan: np.ndarray, nodes: list[int]) -> np.ndarray:
    """The plan, with every link FREE at these nodes and at their neighbours in it."""
    links = subproblems.links
    tail, head = subproblems.net.tail[:links], subproblems.net.head[:links]
    near = np.zeros(len(plan) - links, bool)
    near[nodes] = True
    joined = (plan[:links] == OPEN) & (near[tail] | near[head])
    near[tail[joined]] = near[head[joined]] = True
    status = plan.copy()
    status[:links][near[tail] | near[head]] = FREE
    return status


def _swaps(subproblems: Subproblems) -> list[tuple[int, int]]:
    """From a site to one that can open, along a link or against it."""
    net, links = subproblems.net, subproblems.links
    ends = zip(net.tail[:links].tolist(), net.head[:links].tolist())
    joined = {pair for i, j in ends for pair in ((i, j), (j, i))}
    return sorted(pair for pair in joined if subproblems.can_open[pair[1]])


def _descent(
    subproblems: Subproblems, current: Incumbent, moves: list[tuple[int, int]]
) -> Iterator[np.ndarray]:
    """The subproblem of each move in turn, until none of them improves the plan."""
    links, failures = subproblems.links, 0
    for old, new in itertools.cycle(moves):
        if failures == len(moves):
            return
        before, sites = current.value, current.status[links:]
        if old == new or (sites[old], sites[new]) == (OPEN, SHUT):
            status = _freed(subproblems, current.status, [old, new])
            status[links + old], status[links + new] = sites[new], sites[old]
            yield status
        failures = 0 if current.value < before else failures + 1


def _neighbourhoods(
    subproblems: Subproblems, current: Incumbent, best: Incumbent
) -> Iterator[np.ndarray]:
    """First the links alone; then the facilities too, if the plan is promising."""
    stays = [(k, k) for k in range(len(subproblems.can_open))]
    yield from _descent(subproblems, current, stays)
    if current.value <= _PROMISING * best.value:
        yield from _descent(subproblems, current, _swaps(subproblems) + stays)


class LocalSearch:
    """Improves the incumbent, and the best first plans of the suggested facilities.

    A move searches the links near one node again, or near a facility that it moves.
    """

    def __init__(self, subproblems: Subproblems, incumbent: Incumbent) -> None:
        self._subproblems, self._incumbent = subproblems, incumbent
        self._suggested: deque[np.ndarray] = deque(maxlen=_BATCH)
        self._tried: set[bytes] = set()
        self._starts: list[tuple[float, int, Incumbent]] = []  # a heap of first plans
        self._current = incumbent.blank()  # the plan that is being improved
        self._neighbours: Iterator[np.ndarray] = iter(())
        self._known = math.inf  # the incumbent's value when local search last had it
        self._began = subproblems.work + _HEAD_START / len(subproblems.can_open) ** 2
        self._work = self._diving = 0.0

    def suggest(self, sites: np.ndarray) -> None:
        """Note facilities to start from. Only the latest are kept."""
        sites = np.sort(sites)
        if sites.tobytes() not in self._tried:
            self._suggested.append(sites)

    def _turn_to(self, plan: Incumbent) -> None:
        self._current = plan
        self._neighbours = _neighbourhoods(self._subproblems, plan, self._incumbent)

    def dive(self, sites: np.ndarray, stop: np.ndarray) -> None:
        """Make a first plan for these facilities: an incumbent, or a later start."""
        if sites.tobytes() in self._tried:
            return
        self._tried.add(sites.tobytes())
        subproblems, first = self._subproblems, self._incumbent.blank()
        status, before = subproblems.with_sites(sites), subproblems.work
        subproblems.design(status, first, len(status), stop, gap=1.0)
        self._diving += subproblems.work - before
        if first.value < self._incumbent.value:
            self._incumbent.offer(first.status, first.costs)
        elif first.value < math.inf:
            heapq.heappush(self._starts, (first.value, len(self._tried), first))

    def _step(self, stop: np.ndarray) -> bool:
        """Dive, try one move, or turn to another plan. False if nothing is left."""
        incumbent, current = self._incumbent, self._current
        if incumbent.value < self._known:  # it was not found by a move
            self._turn_to(copy.copy(incumbent))
            self._known = incumbent.value
        elif self._suggested and self._diving <= _DIVING * self._work:
            self.dive(self._suggested.pop(), stop)
        elif (status := next(self._neighbours, None)) is not None:
            self._subproblems.design(status, current, _NODES, stop)
            if current.value < incumbent.value:
                incumbent.offer(current.status, current.costs)
                self._known = incumbent.value
        elif self._starts:
            self._turn_to(heapq.heappop(self._starts)[-1])
        elif self._suggested:
            self.dive(self._suggested.pop(), stop)
        else:
            return False
        return True

    def run(self, stop: np.ndarray) -> None:
        """Go on until local search has had its share of the work so far."""
        subproblems, more = self._subproblems, True
        while more and not stop[0]:
            before = subproblems.work
            more = self._work < _SHARE * (before - self._began) and self._step(stop)
            self._work += subproblems.work - before
