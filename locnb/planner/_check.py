"""The one check of a plan against the whole question, and the source of its figures.

It reads the firm's own tables, and shares no code with the search.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locnb.planner._firm import Firm
from locnb.planner._layout import Layout
from locnb.planner._question import Question
from locnb.planner._words import counted, joined

# Rounding must not decide whether a site that is exactly full is over its capacity.
# Shares come from a linear program, and have fewer good digits than sums of demands.
_ROUNDING, _ROUNDING_OF_SHARES = 1e-12, 1e-9


@dataclass(frozen=True, eq=False)
class Account:
    """What a layout costs, and the rules of a question that it breaks.

    Where a customer may have no site, costs and trips are those of the others.

    Attributes:
        optima: each scenario's least cost, against which `max_regret` is checked.
    """

    firm: Firm
    question: Question
    layout: Layout
    optima: Sequence[float] = ()

    @cached_property
    def demand(self) -> np.ndarray:
        return self.firm.customers["demand"].to_numpy()

    @property
    def trips(self) -> np.ndarray:
        """The length of each of the layout's trips."""
        return self.firm.lengths[self.layout.customer, self.layout.site]

    @property
    def carried(self) -> np.ndarray:
        """The expected demand on each trip."""
        return self.demand[self.layout.customer] * self.layout.share

    @cached_property
    def stranded(self) -> np.ndarray:
        return self.layout.without_site(len(self.firm.customers))

    @cached_property
    def stranded_demand(self) -> float:
        return float(self.demand[self.stranded].sum())

    def serves_the_same(self, other: Account) -> bool:
        """Whether both serve the same customers, so that their costs compare."""
        return np.array_equal(self.stranded, other.stranded)

    @cached_property
    def longest(self) -> float:
        return float(self.trips.max(initial=0))

    @cached_property
    def _distance(self) -> float:
        return math.inf if self.longest == math.inf else self.carried @ self.trips

    @property
    def mean_trip(self) -> float:
        return float(self._distance / (self.carried.sum() or 1))

    @property
    def travel(self) -> float:
        if self.longest == math.inf:
            return math.inf
        return float(self.question.unit_cost * self._distance)

    @cached_property
    def fixed(self) -> float:
        if "fixed_cost" not in self.firm.sites:
            return 0.0
        costs = self.firm.sites["fixed_cost"].to_numpy()
        return float(costs[list(self.layout.open)].sum())

    @property
    def cost(self) -> float:
        return self.travel + self.fixed

    @cached_property
    def uncovered(self) -> float:
        """The demand beyond the radius, or with no site."""
        beyond = self.trips > self.question.radius
        return float(self.carried[beyond].sum()) + self.stranded_demand

    def share_within(self, length: float) -> float:
        return float(
            self.carried[self.trips <= length].sum() / (self.demand.sum() or 1)
        )

    def percentile(self, share: float) -> float:
        """The shortest length within which this share of the served demand travels."""
        trips, carried = self.trips, self.carried
        if not carried.any():
            return 0.0
        order = trips.argsort()
        enough = carried[order].cumsum() >= share * carried.sum() * (1 - _ROUNDING)
        return float(trips[order[enough.argmax()]])

    def criteria(self, objective: str) -> tuple[float, ...]:
        """What this objective minimises, and then what settles its ties."""
        if objective == "coverage":
            return self.uncovered, self.stranded_demand, self.cost
        if objective == "longest":
            return self.longest, self.cost
        if objective == "fewest":
            return float(len(self.layout.open)), self.cost
        return (self.cost,)

    @property
    def value(self) -> float:
        return self.criteria(self.question.objective)[0]

    def rank(self, objective: str) -> tuple[float, ...]:
        """The criteria to 11 digits, so that rounding does not break true ties."""
        return tuple(float(f"{x:.11g}") for x in self.criteria(objective))

    def costs(self, demands: np.ndarray) -> np.ndarray:
        """The cost under each row of demands."""
        per_unit = np.bincount(
            self.layout.customer, self.layout.share * self.trips, demands.shape[1]
        )
        return self.question.unit_cost * (demands @ per_unit) + self.fixed

    def covered(self, demands: np.ndarray) -> np.ndarray:
        """The share that is within the radius, under each row of demands."""
        within = self.layout.share * (self.trips <= self.question.radius)
        by_customer = np.bincount(self.layout.customer, within, demands.shape[1])
        totals = demands.sum(axis=1)
        return demands @ by_customer / np.where(totals > 0, totals, 1)

    @property
    def capacity(self) -> np.ndarray:
        """The capacity of each open site."""
        if "capacity" not in self.firm.sites:
            return np.full(len(self.layout.open), np.inf)
        return self.firm.sites["capacity"].to_numpy(float)[list(self.layout.open)]

    def loads(self, demands: np.ndarray) -> np.ndarray:
        """The open sites' loads under each row of demands.

        A load within rounding of its capacity is returned as that capacity.
        """
        layout, count, capacity = self.layout, len(self.firm.sites), self.capacity
        loads = np.empty((len(demands), len(layout.open)))
        for row, demand in zip(loads, demands):
            carried = demand[layout.customer] * layout.share
            row[:] = np.bincount(layout.site, carried, count)[list(layout.open)]
        rounding = _ROUNDING_OF_SHARES if self.question.split else _ROUNDING
        return np.where(np.isclose(loads, capacity, rounding, 0), capacity, loads)

    def excess(self, demands: np.ndarray) -> np.ndarray:
        return np.maximum(self.loads(demands) - self.capacity, 0)

    def _faults_of_sites(self) -> Iterator[str]:
        question, opened = self.question, set(self.layout.open)
        if not question.fewest <= len(opened) <= question.most:
            yield f"are {len(opened)}, not {question.fewest} to {question.most}"
        if not opened >= set(question.fixed_open):
            yield "lack one that must be open"
        if opened & question.shut:
            yield "include one that may not open"
        if not np.isin(self.layout.site, self.layout.open).all():
            yield "lack one that serves a customer"

    def _faults_of_trips(self) -> Iterator[str]:
        layout, question, names = self.layout, self.question, self.firm.customers.name
        served = np.bincount(layout.customer, layout.share)[layout.customer]
        if (abs(served - 1) > _ROUNDING_OF_SHARES).any() or (layout.share <= 0).any():
            yield "serve only part of a customer's demand"
        if not question.split and (layout.share != 1).any():
            yield "share a customer"
        if len(self.stranded):
            roads = self.firm.lengths[self.stranded[:, None], [*layout.open]] < np.inf
            if roads.any() or not question.may_strand:
                yield f"leave {joined(names[self.stranded], 5)} with no site"
        if self.longest == math.inf:
            cut_off = layout.customer[self.trips == np.inf]
            yield f"have no road to {joined(names[cut_off], 5)}"
        if self.longest > question.reach:
            is_far = (self.trips > question.reach) & (self.trips < np.inf)
            limit = (
                "the radius" if question.reach == question.radius else "max_distance"
            )
            if far := len(set(layout.customer[is_far])):
                yield f"leave {counted(far, 'customer')} beyond {limit}"

    def _faults_of_demand(self) -> Iterator[str]:
        firm, bound = self.firm, self.question.max_regret
        if "capacity" in firm.sites:
            held = self.demand[None] if firm.is_random else firm.scenarios.to_numpy()
            if (over := self.excess(held).any(axis=0)).any():
                full = firm.sites.name[np.array(self.layout.open)[over]]
                yield f"overload {joined(full, 5)}"
        if bound is not None:
            allowed = (1 + bound) * (1 + _ROUNDING_OF_SHARES) * np.array(self.optima)
            if not len(allowed) or (self.costs(firm.scenarios.values) > allowed).any():
                yield "do not keep within max_regret"

    @cached_property
    def faults(self) -> tuple[str, ...]:
        """Each broken rule, as the rest of a sentence that begins "The sites"."""
        return (
            *self._faults_of_sites(),
            *self._faults_of_trips(),
            *self._faults_of_demand(),
        )
