"""What the searches that open sites by a Lagrangian bound have in common."""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np

from locnb._core.compiling import borrowing

#: The state of a site at a node of a search: decided either way, or still FREE.
SHUT, FREE, OPEN = -1, 0, 1


class Effort(NamedTuple):
    """The step control of a subgradient ascent.

    The step size starts at `first`, and shrinks whenever the bound has stalled for
    `patience` steps in a row. An ascent ends at a step size of `last`, or else after a
    number of `steps`.
    """

    first: float
    last: float
    patience: int
    headway: float = 0.0  # a step stalls unless it closes this share of the gap
    steps: int = sys.maxsize
    deflection: float = 0.8  # how much of the last direction each step keeps


class Pseudocosts:
    """How much branching on each site raises the bound (Bénichou and others, 1971)."""

    def __init__(self, sites: int) -> None:
        # Side × site, with side 1 for open: the sum of the rises, and their number.
        self._rises, self._splits = np.zeros((2, 2, sites))

    def learn(self, site: int, side: int, moved: float, rise: float) -> None:
        """Note a branch that `moved` a site's relaxed value, and the bound's `rise`."""
        self._rises[side, site] += rise / moved
        self._splits[side, site] += 1

    def best(self, share: np.ndarray, among: np.ndarray) -> int:
        """The site whose two branches have the largest product of expected rises.

        `share` is each site's value in the relaxation, from 0 to 1, and `among` flags
        the candidates. A site that has not been branched on counts as average.
        """
        usual = self._rises.sum(axis=1) / np.maximum(self._splits.sum(axis=1), 1)
        rises = self._rises / np.where(usual > 0, usual, 1)[:, None]
        rate = ((rises + 0.5) / (self._splits + 0.5)).prod(axis=0)
        return int(np.where(among, rate * share * (1.01 - share), -np.inf).argmax())


@borrowing
def sort_down(keys: np.ndarray, order: np.ndarray, count: int) -> None:
    """Shellsort the first `count` keys, largest first, moving `order` alongside."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            key, item, at = keys[k], order[k], k
            while at >= gap and keys[at - gap] < key:
                keys[at], order[at] = keys[at - gap], order[at - gap]
                at -= gap
            keys[at], order[at] = key, item
        gap //= 3
