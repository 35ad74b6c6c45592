"""The data of a freight centre problem."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from locnb._core import checks
from locnb._core.checks import InputError
from locnb._core.labels import Axis, Positions, relabelled
from locnb._core.scenarios import customers_and_sites
from locnb._core.types import Array

MOST_DISTANCES = 250_000
MOST_TERMS = 10_000_000  # shippers × centres × scenarios, as in the capacity rows

#: Rounding must not decide whether a centre that is exactly full, or exactly at its
#: allowance, is over it.
SLACK = 1 + 1e-13


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """Where to open freight centres, and which one serves each shipper.

    This is model (M-I) of Liu, He, Song, Sun and Li (2014), with one plan for all
    scenarios. It minimises mean cost + `kappa` × the mean excess of cost over that
    mean, their (2)-(4). A centre is open when it serves someone, or is in `fixed_open`.
    Fold the paper's weights μ₁ and μ₂ into `unit_cost` and `fixed_cost`.

    Args:
        distance: d, shippers × candidate centres. An array or a labelled DataFrame.
            `math.inf` means that the pair cannot be used, even by zero demand.
        demand: h, a value for each shipper, or scenarios × shippers.
        p: the most centres that may open, (7).
        fixed_cost: μ₂C, one number or one for each centre. `math.inf` keeps it shut.
        capacity: Cap of (10), one number or one for each centre. `math.inf` sets no
            limit.
        unit_cost: μ₁c, the cost of one unit over one unit of distance.
        probabilities: δ, one for each scenario; equal by default.
        kappa: κ, the weight of the deviation.
        coverage, allowance: DC and ε of (8)-(9). At each centre, the distances that are
            above `coverage` sum to at most `allowance`.
        overflow_cost: the price of each unit over capacity. By default capacity holds
            in every scenario.
        fixed_open: centres that are open even if they serve nobody. They pay their
            fixed cost and count towards `p`. Give labels, or else positions.

    Raises:
        InputError: if a value is missing, negative or out of range, if the shapes or
            the labels do not match, or if the problem is too large.

    Examples:
        Three shippers, two candidate centres, and a low and a high scenario:

        >>> from locnb import freight_center
        >>> freight_center.Problem(
        ...     [[1, 4], [2, 2], [5, 1]], demand=[[2, 3, 1], [4, 5, 2]],
        ...     p=2, fixed_cost=10, capacity=8, kappa=1,
        ... )
        freight_center.Problem(3 × 2, 2 scenarios, p=2)
    """

    distance: np.ndarray
    demand: np.ndarray
    p: int
    fixed_cost: np.ndarray
    capacity: np.ndarray
    unit_cost: float
    probabilities: np.ndarray
    kappa: float
    coverage: float | None
    allowance: float
    overflow_cost: float | None
    labels: checks.Labels | None = field(init=False)
    customer_labels: checks.Labels | None = field(init=False)
    scenario_labels: checks.Labels | None = field(init=False)
    fixed_open: tuple[int, ...]
    _axes: tuple[Axis, ...]  # for `dataclasses.replace`, which passes them back

    def __init__(
        self,
        distance: Array,
        *,
        demand: Array,
        p: int,
        fixed_cost: Array,
        capacity: Array,
        unit_cost: float = 1,
        probabilities: Array | None = None,
        kappa: float = 0,
        coverage: float | None = None,
        allowance: float = 0,
        overflow_cost: float | None = None,
        fixed_open: Iterable[Hashable] = (),
        _axes: tuple[Axis, ...] = (),
    ) -> None:
        if _axes:
            cases, customers, sites = _axes
            distance = relabelled(distance, customers, sites)
            demand = relabelled(relabelled(demand, cases, customers), customers)
            probabilities = relabelled(probabilities, cases)
            fixed_cost = relabelled(fixed_cost, sites)
            capacity = relabelled(capacity, sites)
            if sites.labels and isinstance(fixed_open, Positions):
                fixed_open = [sites.labels[j] for j in fixed_open]
        sites = Axis()
        fields = customers_and_sites(
            distance, "distance", demand, probabilities, MOST_DISTANCES, sites
        )
        (shippers, centres), scenarios = fields["distance"].shape, len(fields["demand"])
        if shippers * centres * scenarios > MOST_TERMS:
            raise InputError(
                f"{scenarios:,} scenarios are too many for this solver. With "
                f"{shippers:,} shippers and {centres:,} centres it takes at most "
                f"{MOST_TERMS // (shippers * centres):,}."
            )
        p = checks.integer(p, "p", 1, centres)
        names = fields["scenario_labels"], fields["customer_labels"], fields["labels"]
        no_coverage = coverage is None or coverage == math.inf
        checks.freeze(
            self,
            **fields,
            p=p,
            fixed_open=Positions(
                checks.fixed_open(fixed_open, fields["labels"], centres, p)
            ),
            _axes=tuple(Axis(each, "distance", each is None) for each in names),
            fixed_cost=sites.spread(
                fixed_cost, "fixed_cost", centres, "centres", unlimited=True
            ),
            capacity=sites.spread(
                capacity, "capacity", centres, "centres", unlimited=True
            ),
            unit_cost=checks.number(unit_cost, "unit_cost", 0),
            kappa=checks.number(kappa, "kappa", 0),
            coverage=None if no_coverage else checks.number(coverage, "coverage", 0),
            allowance=checks.number(allowance, "allowance", 0),
            overflow_cost=None
            if overflow_cost is None or overflow_cost == math.inf
            else checks.number(overflow_cost, "overflow_cost", 0),
        )
        if np.isinf(self.fixed_cost[list(self.fixed_open)]).any():
            raise InputError("fixed_open lists a centre whose fixed_cost is infinite.")
        if not dearest(self) < 1e306:
            raise InputError(
                "The costs are too large to add up. Use smaller units, and math.inf "
                "for a pair that cannot be used."
            )

    def __repr__(self) -> str:
        (shippers, centres), scenarios = self.distance.shape, len(self.demand)
        size = f"{shippers} × {centres}, {scenarios} scenarios"
        return f"freight_center.Problem({size}, p={self.p})"

    @property
    def uncovered(self) -> np.ndarray:
        """The distances above `coverage`, and 0 for the others: l of (9)."""
        coverage = math.inf if self.coverage is None else self.coverage
        return np.where(self.distance > coverage, self.distance, 0.0)


def usable(problem: Problem) -> np.ndarray:
    """Shippers × centres: the pairs that break no rule of distance on their own."""
    exists = np.isfinite(problem.distance) & np.isfinite(problem.fixed_cost)
    return exists & (problem.uncovered <= problem.allowance * SLACK)


def finite(values: np.ndarray) -> np.ndarray:
    """0 in place of infinity, for sums from which `usable` keeps those cells."""
    return np.where(np.isfinite(values), values, 0.0)


def dearest(problem: Problem) -> float:
    """An upper bound on the objective of every plan."""
    with np.errstate(over="ignore", invalid="ignore"):
        trip = problem.unit_cost * finite(problem.distance).max(axis=1)
        moving = problem.demand.max(axis=0) @ (trip + (problem.overflow_cost or 0))
        return float((1 + problem.kappa) * moving + finite(problem.fixed_cost).sum())
