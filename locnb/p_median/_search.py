"""Branch and bound over which sites are open."""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from locnb._clock import Clock
from locnb.p_median import _lists, _swaps
from locnb.p_median._bound import PROOF, ascend
from locnb.p_median._lists import CLOSED, FREE, OPEN

_JUST_BELOW = 1 - 1e-9
_WORKING_ROWS = 16  # few scenarios bind at once, so each ascent sees only the likeliest
_STEPS = 40
_QUEUE_BYTES = 100e6  # past this the search goes depth first, which needs no more memory


class Sites:
    """What all the searches on one cost matrix share."""

    def __init__(self, cost: np.ndarray, p: int, fixed_open: tuple[int, ...]) -> None:
        self.p, self.lists = p, _lists.sort_sites(cost)
        self.fixed = np.isin(np.arange(cost.shape[1]), fixed_open)
        ranked = self.lists.cost.reshape(cost.shape)
        # How far a price may sensibly move: about the width of one site's district.
        reach = ranked[:, min(2 * len(self.fixed) // p, len(self.fixed) - 1)] - ranked[:, 0]
        self.reach = np.maximum(reach, 0.2 * np.median(reach[reach > 0])) if reach.any() else reach + 1


@dataclass(order=True)
class _Node:
    bound: float
    age: int
    state: np.ndarray = field(compare=False)
    price: np.ndarray = field(compare=False)
    share: np.ndarray = field(compare=False)
    distance: np.ndarray = field(compare=False)
    branch: tuple[int, int, float] | None = field(compare=False, default=None)  # side, site, how far it moved


class Search:
    """Minimise the largest of `rows[:moving] @ d`, subject to `rows[moving:] @ d <= 1`.

    d holds each customer's cost at its nearest open site. `grain` is a number that divides every possible
    value, or 0. The search can be stopped and resumed; `best`, `plan` and `bound` are valid at any time.
    """

    def __init__(
        self, sites: Sites, rows: np.ndarray, clock: Clock, moving: int = 1, grain: float = 0
    ) -> None:
        self.sites, self.rows, self.moving, self.grain, self.clock = sites, rows, moving, grain, clock
        self.best, self.plan = math.inf, sites.fixed.copy()
        self.ceiling = math.inf  # a value that no feasible plan exceeds
        self._lists, self._age = sites.lists, itertools.count()
        self._tried: set[int] = set()
        self._queue: list[_Node] = []
        self._stack: list[_Node] = []
        self._nodes = 0
        self._gains = np.zeros((2, 2, len(sites.fixed)))  # total and count, by side and site

    @property
    def limit(self) -> float:
        """Only plans up to this value are still of interest."""
        return min(self.best * _JUST_BELOW, self.best - self.grain * 0.999, self.ceiling)

    @property
    def done(self) -> bool:
        return not (self._queue or self._stack)

    @property
    def bound(self) -> float:
        bound = min([self.best, *(node.bound for node in self._queue[:1] + self._stack)])
        return math.ceil(bound / self.grain - 1e-6) * self.grain if self.grain else bound

    def offer(self, is_open: np.ndarray) -> None:
        """Keep a plan if it is the best so far."""
        values = np.einsum("ri,i->r", self.rows, _lists.distances(self.sites.lists, is_open))
        value = values[: self.moving].max()
        if value < self.best * _JUST_BELOW and (values[self.moving :] <= 1).all():
            self.best, self.plan = float(value), is_open.copy()

    def _improve(self, is_open: np.ndarray, weight: np.ndarray) -> None:
        if (key := hash(is_open.tobytes())) not in self._tried:
            self._tried.add(key)
            if len(self.rows) > 1:
                self.offer(is_open)
            _swaps.swap(self.sites.lists, weight, is_open, self.sites.fixed, self.clock.stop)
            self.offer(is_open)

    def begin(self, is_open: np.ndarray, price: np.ndarray | None = None) -> None:
        """Start from a plan and, if there are any, the prices of a similar problem."""
        share = np.eye(1, len(self.rows))[0]
        self._improve(is_open.copy(), self.rows[0])
        distance = _lists.distances(self.sites.lists, is_open)
        self.price = distance.copy() if price is None else price.copy()
        nearest = self.sites.lists.cost[self.sites.lists.start[:-1]]
        floor = float((self.rows[: self.moving] * nearest).sum(axis=1).max())
        state = np.where(self.sites.fixed, OPEN, FREE).astype(np.int8)
        self._queue = [_Node(floor, next(self._age), state, self.price, share, distance)]

    def run(self, until: float = math.inf, record: bool = False) -> None:
        """Search until it is done, the clock expires, or it shows `until` seconds."""
        recorded = math.inf
        while not (self.done or self.clock.expired or self.clock.seconds > until):
            node = self._stack.pop() if self._stack else heapq.heappop(self._queue)
            self._nodes += 1
            before, frequency = node.bound, self._tighten(node)
            if node.branch and math.isfinite(self.limit):
                side, j, moved = node.branch
                after = self.limit if frequency is None else min(node.bound, self.limit)
                self._gains[:, side, j] += max(after - before, 0) / moved, 1
            if frequency is not None:
                self._branch(node, frequency)
            if record and self.best < recorded:
                recorded = self.best
                self.clock.record(self.best, self.bound)

    def _branch(self, node: _Node, frequency: np.ndarray) -> None:
        """Split on a site that the relaxation is unsure of, and whose splits have raised bounds before."""
        if node.age == 0:
            self._lists = _lists.shorten(self._lists, node.state)
        total, count = self._gains
        usual = (total.sum(axis=1, keepdims=True) + 1e-12) / (count.sum(axis=1, keepdims=True) + 1)
        score = (frequency * (1 - frequency) + 1e-4) * ((total + 0.3 * usual) / (count + 0.3)).prod(axis=0)
        j = int(np.where(node.state == FREE, score, -1).argmax())
        for side, decision in enumerate((CLOSED, OPEN)):
            state, branch = node.state.copy(), (side, j, abs(side - frequency[j]) + 0.05)
            state[j] = decision
            child = _Node(
                node.bound, -next(self._age), state, node.price.copy(), node.share, node.distance, branch
            )
            if len(self._queue) * (16 * len(node.price) + 8 * len(node.share) + len(state)) > _QUEUE_BYTES:
                self._stack.append(child)
            else:
                heapq.heappush(self._queue, child)

    def _tighten(self, node: _Node) -> np.ndarray | None:
        """Raise a node's bound. Returns how often each site was chosen, or None if the node is settled."""
        state, root, frequency = node.state, node.age == 0, None
        pace, last, patience = 1.0, -math.inf, 3 if root else 1
        while node.bound <= self.limit and self.best > 0:
            free, opened, _ = np.bincount(state, minlength=3)
            missing, limit = self.sites.p - opened, self.limit
            if not 0 < missing < free:
                if missing in (0, free):
                    self.offer(state != CLOSED if missing else state == OPEN)
                return None
            if frequency is not None and (not patience or self.clock.expired):
                return frequency
            value, pace, frequency, weight = self._ascend(node, _STEPS * (1 + root), pace)
            if value > PROOF:
                return None
            if root or len(self.rows) > 1 or self._nodes % 4 == 0:
                guess = np.zeros(len(state), dtype=bool)
                guess[np.argsort(-frequency - self.sites.fixed, kind="stable")[: self.sites.p]] = True
                self._improve(guess, weight)
            rising = value - last > (0.05 if root else 0.3) * (1 - value)
            patience -= not (rising or np.count_nonzero(state == FREE) < 0.8 * free or self.limit < limit)
            last = value
        return None

    def _ascend(self, node: _Node, steps: int, pace: float) -> tuple[float, float, np.ndarray, np.ndarray]:
        """One round of `ascend`, on the rows that matter most, scaled so that 1 is the limit."""
        sites, limit, working = self.sites, self.limit, np.arange(len(self.rows))
        scale = np.where(working < self.moving, 1 / limit, 1.0)
        if len(working) > _WORKING_ROWS:
            load = np.einsum("ri,i->r", self.rows, node.distance) * scale
            working = np.lexsort((-load, -node.share))[:_WORKING_ROWS]
        rows = self.rows[working] * scale[working, None]
        share = node.share[working] / node.share[working].sum()
        value, pace, frequency, node.distance = ascend(
            self._lists,
            rows,
            sites.p,
            sites.reach,
            node.state,
            node.price,
            share,
            steps,
            pace,
            self.clock.stop,
        )
        node.share = np.bincount(working, share, len(self.rows))
        if math.isfinite(limit) and (moving := node.share[: self.moving].sum()) > 1e-6:
            node.bound = max(node.bound, limit * (1 - (1 - value) / moving))
        return value, pace, frequency, (share[:, None] * rows).sum(axis=0)
