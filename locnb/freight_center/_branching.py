"""The best-first branch and bound that both Lagrangian bounds share.

Shapes use n shippers and m centres.
"""

from __future__ import annotations

import heapq
import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Pseudocosts
from locnb._core.clock import Clock
from locnb.freight_center._plans import Plans
from locnb.freight_center._problem import Problem, dearest

_CLOSE = 1e-7  # a plan must beat the incumbent by this share to be of interest
_MOST_BYTES = 5e8  # of the waiting branches
_FOR_PLANS = 0.2  # work on plans, as a share of that on bounds


class Branch(NamedTuple):
    """The plans that fit `allowed` and `state`."""

    bound: float
    age: int  # 0 for the root, then ever lower, so that the newest wins a tie
    allowed: np.ndarray  # m × n pairs; packed as bits while the branch waits
    state: np.ndarray  # m: SHUT, FREE or OPEN
    multipliers: tuple[np.ndarray, ...]  # the parent's, to start from
    #: If a centre was decided: which, the side (1 for open), how far that moved it.
    origin: tuple[int, int, float] | None = None


class BestFirst(ABC):
    """Visits the branch with the least bound, and splits it on a centre or a shipper.

    Invariant: each plan that costs less than `cutoff` fits a waiting branch.
    """

    def __init__(
        self,
        problem: Problem,
        plans: Plans,
        allowed: np.ndarray,
        multipliers: tuple[np.ndarray, ...],
        has_whole_costs: bool = False,
    ) -> None:
        self.plans, self.work = plans, 0
        self._ceiling, self._is_whole = 2 * dearest(problem) or 1.0, has_whole_costs
        self._shape, self._age = allowed.shape, 0
        state = np.where(allowed.any(axis=1), FREE, SHUT).astype(np.int8)
        state[plans.must_open] = OPEN
        self._queue = [Branch(0.0, 0, np.packbits(allowed), state, multipliers)]
        self._pseudocosts = Pseudocosts(len(allowed))

    @property
    def cutoff(self) -> float:
        """What a better plan costs less than. With whole costs, it is better by 1."""
        best = self.plans.best
        if best == math.inf:
            return self._ceiling
        return best - max(_CLOSE * best, 0.999 if self._is_whole else 0)

    @property
    def done(self) -> bool:
        return not self._queue or self._queue[0].bound >= self.cutoff

    @property
    def bound(self) -> float:
        best = self.plans.best
        if self.done:
            return best if self._is_whole and best < 1e6 else best * (1 - _CLOSE)
        least = self._queue[0].bound
        return math.ceil(least * (1 - 1e-12)) if self._is_whole else least

    @property
    def is_full(self) -> bool:
        """Whether the waiting branches take as much memory as they may."""
        if not self._queue:
            return False
        _, _, allowed, state, multipliers, _ = self._queue[-1]
        size = sum(part.nbytes + 100 for part in (allowed, state, *multipliers))
        return len(self._queue) * size > _MOST_BYTES

    @property
    def _may_look_for_plans(self) -> bool:
        return self.plans.work <= _FOR_PLANS * self.work + 1e6

    def run(self, work: float, clock: Clock) -> None:
        """Search until about this many more array entries have been read."""
        until = self.work + work
        while not (self.done or clock.expired) and self.work < until:
            branch = heapq.heappop(self._queue)
            bits = np.unpackbits(branch.allowed, count=math.prod(self._shape))
            branch = branch._replace(allowed=bits.view(bool).reshape(self._shape))
            for part in self._visit(branch, clock.stop):
                self._age -= 1
                part = part._replace(age=self._age, allowed=np.packbits(part.allowed))
                heapq.heappush(self._queue, part)

    @abstractmethod
    def _visit(self, branch: Branch, stop: np.ndarray) -> list[Branch]:
        """Bound a branch, whose `allowed` and `state` it may change.

        Returns the parts of it that may hold a better plan, the likeliest last.
        """

    def _learn(self, branch: Branch, bound: float) -> None:
        """Note how far the decision that made this branch has raised its bound."""
        if branch.origin:
            rise = min(bound, self.cutoff) - branch.bound
            self._pseudocosts.learn(*branch.origin, rise)

    def _split_on_centre(
        self, branch: Branch, opened: np.ndarray, among: np.ndarray
    ) -> list[Branch]:
        j, parts = self._pseudocosts.best(opened, among), []
        for side, moved in enumerate([opened[j], 1 - opened[j]]):
            state = branch.state.copy()
            state[j] = OPEN if side else SHUT
            parts.append(branch._replace(state=state, origin=(j, side, moved)))
        return parts


def split_on_shipper(
    branch: Branch, used: np.ndarray, size: np.ndarray
) -> list[Branch]:
    """A large shipper in doubt does not go to its likeliest centre, or does."""
    allowed = branch.allowed
    allowed[branch.state == SHUT] = False
    likely, has_choice = np.where(allowed, used, -1), allowed.sum(axis=0) > 1
    if not has_choice.any():
        return [branch]
    doubt = 0.501 - abs(likely.max(axis=0) - 0.5)
    i = int(np.where(has_choice, doubt * size, -np.inf).argmax())
    j, elsewhere = likely[:, i].argmax(), allowed.copy()
    elsewhere[j, i], allowed[:, i] = False, np.arange(len(allowed)) == j
    return [branch._replace(allowed=elsewhere, state=branch.state.copy()), branch]
