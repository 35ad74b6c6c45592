"""Branch and bound over which sites are open."""

from __future__ import annotations

import heapq
import math
import sys
from dataclasses import dataclass

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Effort, Pseudocosts
from locnb._core.clock import Clock
from locnb.p_median import _swaps
from locnb.p_median._bound import PROOF, Multipliers, ascend
from locnb.p_median._cover import cover
from locnb.p_median._lists import shorten
from locnb.p_median._radius import settle
from locnb.p_median._sites import Sites

_JUST_BELOW = 1 - 1e-9  # a plan must beat the best by more than rounding
_WORKING_ROWS = 16  # few scenarios bind at once, so each ascent sees only the likeliest
# An ascent here ends after its `steps`. The next resumes from at least `last`.
_AT_ROOT = Effort(first=1.0, last=0.0, patience=8, steps=80, deflection=0.7)
_AT_NODE = _AT_ROOT._replace(steps=40)
_LARGE_ROOT = Effort(first=2.0, last=0.02, patience=20, steps=400, deflection=0.9)
_LARGE_NODE = Effort(first=1.0, last=0.0, patience=15, steps=200, deflection=0.85)
_LARGE = 500_000  # costs; from here, one row's bound is worth driving to its end
#: After so many nodes, HiGHS gets a large problem that has at most so many roads left
#: for each customer. With more, the tree is faster, or must first find a better plan.
_MILP_AFTER = {20: 2, 150: 8}
_RESCUES = 30  # rounds of swaps while there is no plan, at ever higher penalties
_COVER_AFTER = 10  # nodes without a plan that reaches everyone, before HiGHS is asked
_QUEUE_BYTES = 100e6  # past this the search goes depth first, in no more memory


@dataclass(order=True)
class _Node:
    """The plans that fit `state`. No two nodes have one `age`, so that ends a tie."""

    bound: float  # no plan here that is still of interest has a lower value
    age: int  # 0 for the root, then ever lower
    state: np.ndarray  # (sites,) FREE, OPEN or SHUT
    multipliers: Multipliers
    share: np.ndarray  # (rows,) the rows' multipliers
    distance: np.ndarray  # (customers,) in the last relaxation
    #: How it was made: the site, the side (1 for open), how far its frequency moved.
    branch: tuple[int, int, float] | None = None


def loads(rows: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """`rows @ distance` without BLAS, whose rounding depends on the machine."""
    return np.einsum("ri,i->r", rows, distance)


class Search:
    """Best-first branch and bound, which can be stopped and resumed.

    It minimises the largest of `rows[:objectives] @ d`, subject to
    `rows[objectives:] @ d <= 1`, where d holds each customer's cost at its nearest open
    site. Invariant: every plan whose value is within `limit` fits a waiting node.

    Attributes:
        best, plan: the incumbent's value (inf for none), and its flag for each site.
        multipliers: the root's, once `begin` has made it.
        granularity: a number that divides every possible value, or 0.
        ceiling: a value that no feasible plan exceeds.
        stranded: (customers,) who has no road in the plan that strands the fewest.
    """

    def __init__(
        self,
        sites: Sites,
        rows: np.ndarray,
        clock: Clock,
        objectives: int = 1,
        granularity: float = 0,
    ) -> None:
        self.sites, self.rows, self.clock = sites, rows, clock
        self.objectives, self.granularity = objectives, granularity
        self.best, self.plan = math.inf, sites.fixed.copy()
        self.ceiling = math.inf
        self.stranded = np.ones(rows.shape[1], dtype=bool)
        self._priority = np.ones(rows.shape[1])  # rises each time swaps strand someone
        self._near = sites.lists  # widened where this search needs it
        self._lists = sites.lists  # those, without the sites that the root rules out
        self._tried: set[int] = set()  # hashes of the plans that swaps started from
        self._queue: list[_Node] = []  # a heap
        self._stack: list[_Node] = []  # the nodes that the queue has no room for
        self._visited, self._floor = 0, 0.0  # the floor is a bound from HiGHS
        self._is_large = len(rows) == 1 and math.prod(sites.cost.shape) > _LARGE
        self._pseudocosts = Pseudocosts(len(sites.fixed))

    @property
    def limit(self) -> float:
        """Only plans up to this value are still of interest."""
        return min(
            self.best * _JUST_BELOW, self.best - self.granularity * 0.999, self.ceiling
        )

    @property
    def done(self) -> bool:
        return not (self._queue or self._stack)

    @property
    def bound(self) -> float:
        """The least bound of a waiting node, rounded up to the granularity."""
        waiting = [max(n.bound, self._floor) for n in self._queue[:1] + self._stack]
        bound = min([self.best, *waiting])
        if not self.granularity or bound >= min(self.best, 1e9 * self.granularity):
            return bound
        return (
            math.ceil(bound / self.granularity * (1 - 1e-11) - 1e-6) * self.granularity
        )

    def offer(self, is_open: np.ndarray) -> np.ndarray:
        """Keep a plan if it is the best so far. Returns who is stranded by it."""
        distance, stranded = self.sites.distances(is_open)
        count = np.count_nonzero(stranded)
        if count < np.count_nonzero(self.stranded):
            self.stranded = stranded
        if not count:
            load = loads(self.rows, distance)
            # A value that overflows stays finite, since inf means no plan.
            value = min(float(load[: self.objectives].max()), sys.float_info.max)
            if value < self.best * _JUST_BELOW and (load[self.objectives :] <= 1).all():
                self.best, self.plan = value, is_open.copy()
        return stranded

    def begin(
        self,
        is_open: np.ndarray,
        multipliers: Multipliers | None = None,
        floor: float = 0,
    ) -> None:
        """Make the root from a plan, a like problem's multipliers and a known bound."""
        sites, objectives = self.sites, self.rows[: self.objectives]
        self._improve(is_open := is_open.copy(), self.rows[0])
        distance, _ = sites.distances(is_open)
        multipliers = multipliers or Multipliers(distance, np.zeros(len(distance)))
        self.multipliers = multipliers.copy()
        floor = max(floor, float(loads(objectives, sites.nearest).max()))
        if self.stranded.any():  # the bound needs a value to aim at
            longest = sites.lists.cost[sites.lists.start[1:] - 1]
            dearest = float(loads(objectives, longest).max())
            self.ceiling = min(self.ceiling, 1.000001 * dearest or math.inf)
        self._queue = [
            _Node(
                bound=min(floor, sys.float_info.max),
                age=0,
                state=np.where(sites.fixed, np.int8(OPEN), np.int8(FREE)),
                multipliers=self.multipliers,
                share=np.eye(1, len(self.rows))[0],
                distance=distance,
            )
        ]

    @np.errstate(over="ignore")  # a row that overflows is broken, as it should be
    def run(self, stage: Clock, record: bool = False) -> None:
        """Search until done, or until `stage` has expired at the end of a node."""
        recorded = math.inf
        while not (self.done or self.clock.expired or stage.expired):
            if record and self.best < recorded:
                recorded = self.best
                self.clock.record(self.best, self.bound)
            self._visit(
                self._stack.pop() if self._stack else heapq.heappop(self._queue)
            )
            if self._visited == _COVER_AFTER and self.stranded.any() and not self.done:
                self._cover()
            is_due = self._is_large and self._visited in _MILP_AFTER
            if is_due and self.best < math.inf and not self.done:
                self._ask_highs(stage)

    def break_ties(self) -> None:
        """For one row: among equal plans a few swaps away, prefer low site numbers."""
        sites = self.sites
        plan = _swaps.lowest_of_ties(sites.lists, self.rows[0], self.plan, sites.fixed)
        distance, stranded = sites.distances(plan)
        if not stranded.any() and loads(self.rows, distance)[0] <= self.best * PROOF:
            self.plan = plan

    def _visit(self, node: _Node) -> None:
        """Bound a node, update the pseudocosts, and split it if it survives."""
        self._visited += 1
        before = node.bound
        frequency = self._tighten(node)
        if node.branch and 0 < self.limit < math.inf:
            after = self.limit if frequency is None else min(node.bound, self.limit)
            self._pseudocosts.learn(*node.branch, max(after - before, 0) / self.limit)
        if frequency is not None:
            self._branch(node, frequency)

    def _tighten(self, node: _Node) -> np.ndarray | None:
        """Raise a node's bound while it rises fast, fixes sites or finds better plans.

        Returns how often each site was chosen, or None if the node is settled.
        """
        state, root = node.state, node.age == 0
        patience, least_rise = (3, 0.05) if root else (1, 0.3)
        effort = _AT_ROOT if root else _AT_NODE
        if self._is_large:
            effort = _LARGE_ROOT if root else _LARGE_NODE
        frequency, last, step_size = None, -math.inf, effort.first
        while node.bound <= (limit := self.limit) and self.best > 0:
            free = np.count_nonzero(state == FREE)
            to_open = self.sites.p - np.count_nonzero(state == OPEN)
            if not 0 < to_open < free:  # one plan is left, or none
                if to_open in (0, free):
                    self.offer(state != SHUT if to_open else state == OPEN)
                return None
            if frequency is not None and (not patience or self.clock.expired):
                return frequency
            effort = effort._replace(first=max(step_size, effort.last))
            value, step_size, frequency, weight = self._ascend(node, effort)
            if value > PROOF:
                return None
            due = root or len(self.rows) > 1 or self._visited % 4 == 0
            still_free = np.count_nonzero(state == FREE)
            if due and still_free and not self.clock.expired:
                self._improve(self._rounded(frequency), weight)
            if self._widen(node.multipliers.price):
                step_size = 1.0
            elif not (
                value - last > least_rise * (PROOF - value)
                or still_free < 0.8 * free
                or self.limit < limit
            ):
                patience -= 1
            last = value
        return None

    def _widen(self, price: np.ndarray) -> bool:
        """Lengthen the lists that hold a price down. Returns whether any did."""
        lists = self.sites.widened(self._near, price, self.clock.stop)
        if lists is self._near:
            return False
        self._near = self._lists = lists
        return True

    def _ascend(
        self, node: _Node, effort: Effort
    ) -> tuple[float, float, np.ndarray, np.ndarray]:
        """One `ascend` on the rows that matter most, scaled so that 1 is the limit.

        Returns its bound, step size and frequencies, and the customers' mixed weights.
        """
        limit, working = self.limit, np.arange(len(self.rows))
        allowed = np.where(working < self.objectives, limit, 1.0)
        if len(working) > _WORKING_ROWS:
            load = loads(self.rows, node.distance) / np.minimum(
                allowed, sys.float_info.max
            )
            working = np.lexsort((-load, -node.share))[:_WORKING_ROWS]
        rows = np.minimum(self.rows[working] / allowed[working, None], 1e290)
        share = node.share[working] / node.share[working].sum()
        value, step_size, frequency, node.distance = ascend(
            self._lists,
            rows,
            self.sites.p,
            self.sites.district,
            node.state,
            node.multipliers,
            share,
            effort,
            self.clock.stop,
        )
        node.share = np.bincount(working, share, len(self.rows))
        # The constraints add at most their shares to `value`; the rest is objective.
        objectives_share = node.share[: self.objectives].sum()
        if math.isfinite(limit) and objectives_share > 1e-6:
            node.bound = max(node.bound, limit * (1 - (1 - value) / objectives_share))
        return value, step_size, frequency, np.einsum("r,ri->i", share, rows)

    def _branch(self, node: _Node, frequency: np.ndarray) -> None:
        """Split a node in two: one child shuts a site, and the other opens it."""
        if node.age == 0 and not self.clock.expired:
            self._lists = shorten(self._lists, node.state)
            self._root = node.state, node.multipliers.price
        j = self._pseudocosts.best(0.98 * frequency + 0.01, node.state == FREE)
        node_bytes = 24 * len(node.distance) + 8 * len(node.share) + len(node.state)
        for side, decision in enumerate((SHUT, OPEN)):
            child = _Node(
                bound=node.bound,
                age=-2 * self._visited - side,
                state=node.state.copy(),
                multipliers=node.multipliers.copy(),
                share=node.share,
                distance=node.distance,
                branch=(j, side, abs(side - frequency[j]) + 0.05),
            )
            child.state[j] = decision
            if len(self._queue) * node_bytes > _QUEUE_BYTES:
                self._stack.append(child)
            else:
                heapq.heappush(self._queue, child)

    def _ask_highs(self, stage: Clock) -> None:
        """Solve the root as a MILP. Unless that ends the proof, the tree goes on."""
        state, price = self._root
        rest = self._lists, self.rows[0], self.sites.p, state, price
        most_roads = _MILP_AFTER[self._visited] * len(price)
        plan, bound = settle(
            *rest, self.limit, self.granularity, most_roads, stage.part(0.6)
        )
        if plan is not None:
            self._improve(self._rounded(plan * 1.0), self.rows[0])
        if bound >= min(self.limit, self.best * (1 - 1e-8)) or (
            self.granularity and bound > self.best - 0.99 * self.granularity
        ):
            self._queue, self._stack = [], []
        self._floor = max(self._floor, bound)

    def _rounded(self, frequency: np.ndarray) -> np.ndarray:
        """The plan of the fixed sites and those that were chosen most often."""
        order = np.argsort(-frequency - self.sites.fixed, kind="stable")
        return np.bincount(order[: self.sites.p], minlength=len(order)) > 0

    def _improve(self, is_open: np.ndarray, weight: np.ndarray) -> None:
        """Offer what swaps make of a plan, and try again while it strands anyone."""
        if (key := hash(is_open.tobytes())) in self._tried:
            return
        self._tried.add(key)
        if len(self.rows) > 1:  # swaps see one mixture, and may break a row
            self.offer(is_open)
        lists, fixed = self.sites.lists, self.sites.fixed
        weight = _swaps.scaled(weight)
        for _ in range(_RESCUES if self.stranded.any() and self._visited <= 1 else 2):
            _swaps.swap(lists, weight, self._priority, is_open, fixed, self.clock.stop)
            stranded = self.offer(is_open)
            if not stranded.any() or self.clock.expired:
                break
            self._priority += stranded

    def _cover(self) -> None:
        """Find a first plan, or end the search if there is none."""
        is_open, impossible = cover(self.sites, self.clock)
        if impossible:
            self._queue, self._stack = [], []
        elif is_open is not None:
            self._improve(self._rounded(is_open * 1.0), self.rows[0])
