"""The incumbent of a Lagrangian search, and plans from the centres that a bound opens.

Nothing here is part of a proof. Shapes use n shippers and m centres.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from locnb.freight_center._evaluate import Account
from locnb.freight_center._problem import SLACK, Problem, finite

OPTIONS = 5  # centres that each shipper may try in a local search

#: A local search. It takes centres, the m × n pairs to start from, and a multiple of
#: its usual effort. It returns each shipper's centre, or None if nothing fits.
Assigner = Callable[[np.ndarray, np.ndarray, int], np.ndarray | None]


class Plans:
    """Keeps the `best` cost and its assignment `served`, and counts its `work`.

    Args:
        cost: m × n, the mean cost of serving a shipper whole; inf if it cannot be done.
    """

    def __init__(self, problem: Problem, cost: np.ndarray) -> None:
        self.problem, self.cost, self.work = problem, cost, 0
        self.fixed_cost, self.best = finite(problem.fixed_cost), math.inf
        self.served: np.ndarray | None = None
        self.must_open = np.isin(np.arange(len(cost)), problem.fixed_open)
        self._visits: Counter[bytes] = Counter()

    def offer(self, served: np.ndarray) -> bool:
        """Keep a plan if it is feasible and the best so far, as `Account` judges."""
        trips = self.cost[served, np.arange(len(served))].sum()
        if trips + self.fixed_cost[np.unique(served)].sum() >= self.best:
            return False
        account = Account(self.problem, served)
        is_better = account.feasible and account.objective < self.best * (1 - 1e-9)
        if is_better:
            self.best, self.served = account.objective, served
        return is_better

    def search(self, centres: np.ndarray, liked: np.ndarray, assign: Assigner) -> None:
        """Assign shippers to `centres`, move each group to its best centre, and repeat.

        Centres that keep coming up are searched again, ever more rarely and for longer.
        """
        self._visits[centres.tobytes()] += 1
        visits = self._visits[centres.tobytes()]
        effort = visits if visits.bit_count() == 1 else 0
        while effort and len(centres):
            if (served := assign(centres, liked, effort)) is None:
                return
            moved = self._relocated(served)
            # Moving lowers the mean cost, but may add deviation or break a rule.
            if not any([self.offer(moved), self.offer(served)]):
                return
            centres = np.union1d(moved, np.flatnonzero(self.must_open))
            liked = moved == np.arange(len(liked))[:, None]
            effort = 4 * visits

    def _relocated(self, served: np.ndarray) -> np.ndarray:
        """The same groups of shippers, at the centres that serve them best."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        problem = self.problem
        centres, group = np.unique(served, return_inverse=True)
        members = served == centres[:, None]
        totals = self.fixed_cost * ~self.must_open + [
            self.cost[:, member].sum(axis=1) for member in members
        ]
        peak = (members @ problem.demand.T).max(axis=1)
        needed = np.minimum(peak, problem.capacity[centres])
        totals[needed[:, None] > problem.capacity * SLACK] = np.inf
        stays = self.must_open[centres]
        is_own = centres[stays, None] == np.arange(len(self.cost))
        totals[stays] = np.where(is_own, 0, np.inf)
        return linear_sum_assignment(totals)[1][group]
