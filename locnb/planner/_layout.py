"""A plan in full: the open sites, and who sends what share of demand to which."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from locnb._core.results import Plan

NO_SITE = -1


@functools.lru_cache(maxsize=1)
def _everyone(count: int) -> np.ndarray:
    """The customers' positions, cached so that a large firm's layouts share them."""
    return np.arange(count)


@dataclass(frozen=True, eq=False)
class Layout:
    """Trip k takes `share[k]` of the demand of `customer[k]` to `site[k]`.

    Trips go by customer. One with no site has no trip, and a split one has several.
    """

    open: tuple[int, ...]
    customer: np.ndarray
    site: np.ndarray
    share: np.ndarray

    @classmethod
    def single_source(cls, sites: Iterable[int], served: np.ndarray) -> Layout:
        """The layout with one site, or `NO_SITE`, for each customer."""
        customer = _everyone(len(served))
        if served.min() == NO_SITE:
            customer = np.flatnonzero(served != NO_SITE)
            served = served[customer]
        shares = np.broadcast_to(1.0, len(served))
        return cls(tuple(sorted(map(int, sites))), customer, served, shares)

    @classmethod
    def of(cls, plan: Plan) -> Layout:
        return cls.single_source(plan.open, np.array(plan.assignment))

    def renumbered(self, sites: np.ndarray) -> Layout:
        """The layout with `sites[j]` for each site j. They must be sorted."""
        opened = tuple(sites[list(self.open)].tolist())
        return replace(self, open=opened, site=sites[self.site])

    def without_site(self, customers: int) -> np.ndarray:
        """The positions of the customers that have no trip."""
        return np.flatnonzero(np.bincount(self.customer, minlength=customers) == 0)

    def plan(self, customers: int) -> Plan:
        """The public `Plan`, with an assignment only if each customer has one site."""
        is_whole = np.array_equal(self.customer, _everyone(customers))
        return Plan(self.open, assignment=self.site if is_whole else None)
