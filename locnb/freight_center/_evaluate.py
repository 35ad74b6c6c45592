"""The cost of any plan, straight from the definition."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from locnb._core import checks, results
from locnb._core.checks import name_of
from locnb.freight_center._problem import SLACK, Problem, finite


@dataclass(frozen=True, kw_only=True)
class Evaluation(results.Evaluation):
    """What a plan costs. The `objective` is `mean` + κ × `deviation`.

    Attributes:
        mean: the expected cost.
        deviation: the expected excess of the cost over `mean`.
        costs: the cost in each scenario, with the fixed costs and priced overflow.
        overflow: the units of load above capacity in each scenario.
    """

    mean: float
    deviation: float
    costs: tuple[float, ...]
    overflow: tuple[float, ...]


def _overloads(problem: Problem, served: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centres in use, and scenarios × those centres: the load above capacity."""
    order = np.lexsort((-problem.demand.max(axis=0), served))
    centres, first = np.unique(served[order], return_index=True)
    amounts, capacity = problem.demand.take(order, axis=1), problem.capacity[centres]
    # Subtract capacity from the largest demand first, so that a small overflow is not
    # lost to rounding.
    amounts[:, first] -= capacity
    over = np.add.reduceat(amounts, first, axis=1)
    return centres, np.where(over > capacity * (SLACK - 1), over, 0.0)


class Account:
    """What an assignment costs by scenario, and the limits that it breaks."""

    def __init__(self, problem: Problem, served: np.ndarray) -> None:
        pairs, q = (np.arange(len(served)), served), problem.probabilities
        self.centres, self.over = _overloads(problem, served)
        self.overflow = self.over.sum(axis=1)
        self.far = np.bincount(served, finite(problem.uncovered[pairs]))[self.centres]
        self.too_far = self.far > problem.allowance * SLACK
        self.too_full = (self.over.max(axis=0) > 0) & (problem.overflow_cost is None)
        self.open = np.union1d(self.centres, problem.fixed_open).astype(int)
        trips, fixed = problem.distance[pairs], problem.fixed_cost[self.open].sum()
        if np.isinf(trips).any() or np.isinf(fixed):
            self.costs, self.mean, self.deviation = np.full(len(q), np.inf), np.inf, 0.0
        else:
            varying = np.einsum("si,i->s", problem.demand, problem.unit_cost * trips)
            varying += (problem.overflow_cost or 0) * self.overflow
            mean = (q * varying).sum()
            self.costs, self.mean = varying + fixed, float(mean + fixed)
            self.deviation = float((q * np.maximum(varying - mean, 0)).sum())
        self.objective = self.mean + problem.kappa * self.deviation
        self.feasible = (
            len(self.open) <= problem.p and not (self.too_far | self.too_full).any()
        )


def _violations(
    problem: Problem, opened: np.ndarray, served: np.ndarray, account: Account
) -> Iterator[str]:
    shippers, labels, centres = problem.customer_labels, problem.labels, account.centres
    yield from checks.served_by_closed(opened, served, shippers, labels)
    for i in np.flatnonzero(
        np.isinf(problem.distance[np.arange(len(served)), served])
    ).tolist():
        centre = name_of(labels, served[i])
        yield f"Shipper {name_of(shippers, i)} cannot reach centre {centre}."
    for j in centres[np.isinf(problem.fixed_cost[centres])]:
        yield f"Centre {name_of(labels, j)} cannot open: its fixed cost is infinite."
    for j in np.setdiff1d(opened, account.open):
        yield f"Centre {name_of(labels, j)} is open but serves nobody."
    for j in sorted(set(problem.fixed_open) - set(opened)):
        yield f"Centre {name_of(labels, j)} must be open."
    if len(account.open) > problem.p:
        yield f"{len(account.open)} centres are open, but p is {problem.p}."
    for at in np.flatnonzero(account.too_far | account.too_full).tolist():
        name, capacity = name_of(labels, centres[at]), problem.capacity[centres[at]]
        if account.too_far[at]:
            yield (
                f"At centre {name} the distances above coverage sum to "
                f"{account.far[at]:g}, and the allowance is {problem.allowance:g}."
            )
        if account.too_full[at]:
            over = account.over[:, at]
            yield (
                f"Centre {name} is over its capacity of {capacity:g} in "
                f"{np.count_nonzero(over)} of {len(over)} scenarios, with up to "
                f"{capacity + over.max():g}."
            )


def evaluate(problem: Problem, plan: results.Plan) -> Evaluation:
    """Price a plan, and list the rules that it breaks.

    Args:
        problem: the shippers, the centres and the rules.
        plan: the open centres and each shipper's centre, by position.

    Returns:
        An `Evaluation`. A plan that breaks a rule is priced all the same.

    Raises:
        InputError: if the plan does not give each shipper one of the problem's centres.

    Examples:
        Both shippers use the first centre, which is too small in the second scenario.

        >>> from locnb import Plan, freight_center
        >>> problem = freight_center.Problem(
        ...     [[0, 1], [1, 0]], demand=[[24, 10], [22, 30]],
        ...     p=1, fixed_cost=0, capacity=50, kappa=1,
        ... )
        >>> found = freight_center.evaluate(problem, Plan.from_assignment([0, 0]))
        >>> found.costs, found.mean, found.deviation, found.objective
        ((10.0, 30.0), 20.0, 5.0, 25.0)
        >>> print(*found.violations)
        Centre 1 is over its capacity of 50 in 1 of 2 scenarios, with up to 52.
    """
    opened, served = checks.plan(plan, *problem.distance.shape)
    account = Account(problem, served)
    return Evaluation(
        objective=account.objective,
        violations=tuple(_violations(problem, opened, served, account)),
        mean=account.mean,
        deviation=account.deviation,
        costs=tuple(account.costs.tolist()),
        overflow=tuple(account.overflow.tolist()),
    )
