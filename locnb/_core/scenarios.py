"""Scenarios, their probabilities, and regret."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from locnb._core import checks
from locnb._core.checks import InputError, Labels
from locnb._core.labels import Axis
from locnb._core.limits import MOST_DEMANDS

#: Rounding must not decide whether a plan exactly on its regret bound meets it.
REGRET_TOLERANCE = 1e-9


def chances(value: Any, count: int, scenarios: Axis) -> np.ndarray:
    if value is None:
        value = np.full(count, 1 / count)
    given = checks.array(scenarios.match(value, "probabilities"), "probabilities", [1])
    if len(given) != count:
        raise InputError(
            f"probabilities has {len(given)} values, but demand has {count} scenarios."
        )
    if abs(given.sum() - 1) > 1e-6:
        raise InputError(f"probabilities must sum to 1, but sum to {given.sum():.8g}.")
    return checks.array(given / given.sum(), "probabilities")


def customers_and_sites(
    cost: Any, name: str, demand: Any, probabilities: Any, most: int, sites: Axis
) -> dict[str, Any]:
    """The checked fields for a customers × sites matrix and demand by scenario."""
    checks.size(cost, name, most, "customers", "sites")
    matrix = checks.array(cost, name, [2], unlimited=True)
    return with_demand(matrix, (cost, cost), name, demand, probabilities, sites)


def with_demand(
    matrix: Any,
    labelled: tuple[Any, Any],
    name: str,
    demand: Any,
    probabilities: Any,
    sites: Axis,
) -> dict[str, Any]:
    """Likewise for a checked matrix, and what may label its rows and its columns."""
    checks.size(demand, "demand", MOST_DEMANDS, "scenarios", "customers")
    customers, scenarios = Axis(), Axis()
    customers.match(labelled[0], name, 0)
    sites.match(labelled[1], name, -1)
    amounts = checks.array(customers.match(demand, "demand", -1), "demand", [1, 2])
    if amounts.ndim == 2:
        scenarios.match(demand, "demand", 0)
    amounts = np.atleast_2d(amounts)
    if amounts.shape[1] != len(matrix):
        hint = " It should be scenarios × customers: transpose it." * (
            len(amounts) == len(matrix)
        )
        raise InputError(
            f"demand is for {amounts.shape[1]} customers, but {name} has "
            f"{len(matrix)} rows.{hint}"
        )
    return {
        name: matrix,
        "demand": amounts,
        "probabilities": chances(probabilities, len(amounts), scenarios),
        "labels": sites.labels,
        "customer_labels": customers.labels,
        "scenario_labels": scenarios.labels,
    }


def regret_bound(value: float | None) -> float | None:
    return (
        None
        if value is None or value == math.inf
        else checks.number(value, "max_regret", 0)
    )


def given_optima(optima: Any, count: int, labels: Labels | None) -> np.ndarray:
    scenarios = Axis(labels, "demand", numbered=labels is None)
    values = checks.array(scenarios.match(optima, "optima"), "optima", [1])
    if len(values) != count:
        raise InputError(
            f"optima has {len(values)} values, but there are {count} scenarios."
        )
    return values


def regret(costs: np.ndarray, optima: np.ndarray) -> np.ndarray:
    """Relative regret. Against an optimum of zero it is 0 or infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(costs > optima * (1 + 1e-13), costs / optima - 1, 0.0)


def meets(regrets: np.ndarray, bound: float) -> np.ndarray:
    return regrets <= bound + REGRET_TOLERANCE * (1 + bound)


def regret_violations(
    regrets: np.ndarray, bound: float | None, labels: Labels | None
) -> list[str]:
    over = [] if bound is None else np.flatnonzero(~meets(regrets, bound)).tolist()
    return [
        f"Scenario {checks.name_of(labels, s)} has regret {regrets[s]:.6g}, above "
        f"{bound:g}."
        for s in over
    ]
