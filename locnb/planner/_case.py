"""A question as the search sees it: plain arrays, and the least cost as its one aim."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import EllipsisType
from typing import NamedTuple, TypeAlias

import numpy as np

from locnb._core.clock import Clock
from locnb._core.results import OPTIMALITY_GAP, relative_gap
from locnb.distances import Coordinates
from locnb.p_median._sites import nearest_of
from locnb.planner._firm import Firm
from locnb.planner._layout import NO_SITE, Layout
from locnb.planner._question import Question

Sites: TypeAlias = Sequence[int] | np.ndarray  # positions

# Seconds for each pair of a customer and a site.
_PASS_SECONDS = 2e-8  # a few passes over the matrix
_SETUP_SECONDS = 1.5e-7  # the p-median solver's sorting, which heeds no clock


class Found(NamedTuple):
    """The best plan of a search if it has one, its value, and a bound on all plans."""

    layout: Layout | None = None
    value: float = math.inf
    bound: float = 0.0

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    @property
    def proved(self) -> bool:
        """Whether the search is over: this plan is the best, or there is none."""
        return relative_gap(self.value, self.bound) <= OPTIMALITY_GAP

    def __or__(self, other: Found) -> Found:
        """The better plan and the better bound of two searches of one case.

        A bound that a plan refutes has come from a solver's rounding, and is dropped.
        """
        layout, value, _ = other if other.value < self.value else self
        most = value * (1 + OPTIMALITY_GAP)
        bound = max((x for x in (self.bound, other.bound) if x <= most), default=0.0)
        return Found(layout, value, min(bound, value))

    def renumbered(self, sites: np.ndarray) -> Found:
        """What was found `among` these sites, in the whole case's numbers."""
        return self._replace(layout=self.layout and self.layout.renumbered(sites))


INFEASIBLE = Found(bound=math.inf)


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """Open from `fewest` to `most` sites, and serve the customers at the least cost."""

    #: Customers × sites; inf where the trip is not allowed. It is `Coordinates` only
    #: for the least cost of travel, with no other rule.
    distance: np.ndarray | Coordinates
    demand: np.ndarray  # customers: the expected demand
    loads: np.ndarray  # scenarios × customers: capacity must hold in each
    fixed_cost: np.ndarray  # sites
    capacity: np.ndarray  # sites
    unit_cost: float
    fewest: int
    most: int
    fixed_open: tuple[int, ...]
    split: bool
    #: Customers: the penalty, as a distance, if no open site has a road to one; or inf
    #: if it must have a site. A solver needs it to be no less than any of its roads.
    no_site: np.ndarray
    hint: tuple[int, ...] = ()  # the sites of a good plan for a similar case

    @classmethod
    def of(cls, firm: Firm, question: Question) -> Case:
        """The case for a question, with all the firm's sites, even any it shuts."""
        count, expected = len(firm.sites), firm.customers.demand.to_numpy()
        case = cls(
            distance=firm.lengths,
            demand=expected,
            loads=expected[None] if firm.is_random else firm.scenarios.to_numpy(),
            fixed_cost=np.full(count, firm.sites.get("fixed_cost", 0.0), float),
            capacity=np.full(count, firm.sites.get("capacity", np.inf), float),
            unit_cost=question.unit_cost,
            fewest=question.fewest,
            most=question.most,
            fixed_open=question.fixed_open,
            split=question.split,
            no_site=np.full(len(expected), np.inf),
        )
        if question.may_strand:
            lacks_a_road = case.matrix.max(axis=1) == np.inf
            return replace(case, no_site=np.where(lacks_a_road, 0.0, np.inf))
        return case if question.reach == math.inf else case.within(question.reach)

    @property
    def matrix(self) -> np.ndarray:
        """`distance`, in a step that no case with `Coordinates` reaches."""
        assert isinstance(self.distance, np.ndarray)
        return self.distance

    @property
    def size(self) -> int:
        return math.prod(self.distance.shape)

    def has_time(self, clock: Clock, solver: bool = False) -> bool:
        """Whether there is time to begin a step on the whole matrix, or its solver."""
        pairs = self.size
        if isinstance(self.distance, Coordinates):
            pairs = 50 * sum(self.distance.shape)
        return clock.remaining > (_SETUP_SECONDS if solver else _PASS_SECONDS) * pairs

    @cached_property
    def has_capacity(self) -> bool:
        """Whether any site could be too small."""
        return bool(self.capacity.min() < self.loads.sum(axis=1).max())

    @property
    def room(self) -> np.ndarray:
        """The capacities, with an allowance for rounding."""
        return self.capacity * (1 + (1e-10 if self.split else 1e-13))

    @property
    def needs(self) -> np.ndarray:
        """By scenario, the load of the customers that must have a site."""
        return self.loads[:, self.no_site == np.inf].sum(axis=1)

    def within(self, longest: float) -> Case:
        """The case with no trip longer than this."""
        allowed = self.matrix <= longest
        return replace(self, distance=np.where(allowed, self.matrix, np.inf))

    def among(self, sites: np.ndarray) -> Case:
        """The case with only these sites, which are sorted and include the fixed."""
        if len(sites) == len(self.capacity):
            return self

        def renumbered(chosen: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(np.flatnonzero(np.isin(sites, chosen)).tolist())

        whole = self.distance
        return replace(
            self,
            distance=whole.take(sites, 1)
            if isinstance(whole, np.ndarray)
            else whole[:, sites],
            fixed_cost=self.fixed_cost[sites],
            capacity=self.capacity[sites],
            most=min(self.most, len(sites)),
            fixed_open=renumbered(self.fixed_open),
            hint=renumbered(self.hint),
        )

    def with_costs(self, trips: np.ndarray | float, no_site: float = 0.0) -> Case:
        """The case with these costs for the allowed trips, and no fixed costs."""
        return replace(
            self,
            distance=np.where(self.matrix < np.inf, trips, np.inf),
            no_site=np.where(self.no_site < np.inf, no_site, np.inf),
            fixed_cost=np.zeros_like(self.fixed_cost),
            unit_cost=1.0,
        )

    def with_free_travel(self, each_site: float) -> Case:
        """The case with no cost of travel, and this fixed cost at every site."""
        fixed_cost = np.full_like(self.fixed_cost, each_site)
        return replace(self, unit_cost=0.0, fixed_cost=fixed_cost)

    def cost_matrix(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Customers × sites: the cost of a unit, or of each customer's weight.

        A pair with no road costs the penalty for having no site.
        """
        distance = self.matrix
        if self.no_site.min() < np.inf:
            distance = np.where(distance < np.inf, distance, self.no_site[:, None])
        factor = self.unit_cost * (1 if weights is None else weights[:, None])
        costs = np.array(distance, float, order="C")
        return np.multiply(costs, factor, out=costs, where=costs < np.inf)

    def nearest(
        self, sites: Sites, rows: np.ndarray | EllipsisType = ...
    ) -> np.ndarray:
        """The nearest of these sites, or `NO_SITE`, for each customer or for `rows`."""
        served = nearest_of(self.distance, np.sort(sites), rows)
        is_optional = self.no_site[rows] < np.inf
        if not is_optional.any():
            return served
        trips = self.matrix[np.arange(len(self.demand))[rows], served]
        return np.where(is_optional & (trips == np.inf), NO_SITE, served)

    def opening(self, sites: Sites) -> Layout:
        """The plan that opens these sites, and sends each customer to the nearest."""
        return Layout.single_source(sites, self.nearest(sites))

    def trips(self, layout: Layout) -> np.ndarray:
        return self.distance[layout.customer, layout.site]

    def cost(self, layout: Layout) -> float:
        """A plan's travel, penalties and fixed costs; inf if a trip is not allowed."""
        stranded = layout.without_site(len(self.demand))
        lengths = np.append(self.trips(layout), self.no_site[stranded])
        if lengths.max() == np.inf:
            return math.inf
        carried = self.demand[layout.customer] * layout.share
        travel = np.append(carried, self.demand[stranded]) @ lengths
        return float(self.unit_cost * travel + self.fixed_cost[list(layout.open)].sum())

    def load(self, layout: Layout) -> np.ndarray:
        """Each site's greatest load over the scenarios."""
        carried = self.loads[:, layout.customer] * layout.share
        count = len(self.capacity)
        return np.max([np.bincount(layout.site, row, count) for row in carried], axis=0)

    def evaluate(self, layout: Layout | None, bound: float = 0.0) -> Found:
        """A plan less its idle sites, with its cost; no plan if it breaks a rule."""
        if layout is None:
            return Found(bound=bound)
        needed = {*np.flatnonzero(np.bincount(layout.site)).tolist(), *self.fixed_open}
        idle = sorted(set(layout.open) - needed, key=lambda j: (self.fixed_cost[j], j))
        kept = sorted([*needed, *idle[: max(self.fewest - len(needed), 0)]])
        layout = replace(layout, open=tuple(kept))
        is_allowed = self.fewest <= len(kept) <= self.most and not (
            self.has_capacity and (self.load(layout) > self.room).any()
        )
        if not is_allowed or (cost := self.cost(layout)) == math.inf:
            return Found(bound=bound)
        return Found(layout, cost) | Found(bound=bound)
