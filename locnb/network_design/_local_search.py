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
_HEAD_START = 1000  # the work within which a search is better left alone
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
        self._known = math.inf  # the incumbent's value when it was last seen
        self._began, self._work = subproblems.work, 0

    def suggest(self, sites: np.ndarray) -> None:
        """Note facilities to start from. Only the latest are kept."""
        sites = np.sort(sites)
        if sites.tobytes() not in self._tried:
            self._suggested.append(sites)

    def _descent(
        self, current: Incumbent, moves: list[tuple[int, int]]
    ) -> Iterator[np.ndarray]:
        """The subproblem of each move in turn, until none of them improves the plan."""
        links, failures = self._subproblems.links, 0
        for old, new in itertools.cycle(moves):
            if failures == len(moves):
                return
            before, sites = current.value, current.status[links:]
            if old == new or (sites[old], sites[new]) == (OPEN, SHUT):
                status = _freed(self._subproblems, current.status, [old, new])
                status[links + old], status[links + new] = sites[new], sites[old]
                yield status
            failures = 0 if current.value < before else failures + 1

    def _around(self, current: Incumbent) -> Iterator[np.ndarray]:
        """First the links alone; then the facilities too, if the plan is promising."""
        stays = [(k, k) for k in range(len(self._subproblems.can_open))]
        yield from self._descent(current, stays)
        if current.value <= _PROMISING * self._incumbent.value:
            yield from self._descent(current, _swaps(self._subproblems) + stays)

    def _keep(self, found: Incumbent) -> None:
        if found.value < self._incumbent.value:
            self._incumbent.offer(found.status, found.costs)
        self._known = self._incumbent.value

    def _dive(self, sites: np.ndarray, stop: np.ndarray) -> None:
        """Add the first plan for these facilities to the starts."""
        subproblems, first = self._subproblems, self._incumbent.blank()
        if sites.tobytes() not in self._tried:
            self._tried.add(sites.tobytes())
            status = subproblems.with_sites(sites)
            subproblems.design(status, first, len(status), stop, gap=1.0)
        if first.value < math.inf:
            heapq.heappush(self._starts, (first.value, len(self._tried), first))
            self._keep(first)

    def _step(self, stop: np.ndarray) -> bool:
        """Try one move, or make a new start. False if there is nothing left to try."""
        if self._incumbent.value < self._known:  # it was found elsewhere
            self._current = copy.copy(self._incumbent)
            self._neighbours = self._around(self._current)
            self._known = self._incumbent.value
        elif (status := next(self._neighbours, None)) is not None:
            self._subproblems.design(status, self._current, _NODES, stop)
            self._keep(self._current)
        elif self._suggested or self._starts:
            while self._suggested and not stop[0]:
                self._dive(self._suggested.pop(), stop)
            if self._starts:
                self._current = heapq.heappop(self._starts)[-1]
                self._neighbours = self._around(self._current)
        else:
            return False
        return True

    def run(self, stop: np.ndarray) -> None:
        """Go on until local search has had its share of the work, or a first try."""
        subproblems = self._subproblems
        while not stop[0]:
            before = subproblems.work
            is_due = self._work < _SHARE * (before - self._began - _HEAD_START)
            is_first = self._work == 0 and self._incumbent.value == math.inf
            if not ((is_due or is_first) and self._step(stop)):
                return
            self._work += subproblems.work - before
