"""The cheapest plan within a bound on regret, for any problem with scenarios.

A bound on regret limits each scenario's cost to a multiple of that scenario's optimum.
An optimum that is not yet proved is too high, if anything, so its limit rules out no
plan wrongly: "infeasible" is a proof at once, and a plan needs `certified`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from locnb._core.checks import Labels
from locnb._core.clock import Clock
from locnb._core.outcome import no_plan
from locnb._core.results import OPTIMALITY_GAP, RegretResult
from locnb._core.scenarios import REGRET_TOLERANCE, meets, regret
from locnb._core.words import rounded_up


class _Search(Protocol):
    @property
    def best(self) -> float:
        """The incumbent's value; infinite without a plan."""

    @property
    def done(self) -> bool:
        """Whether it has shown that no plan is better."""


S = TypeVar("S", bound=_Search)


class RegretDriver(ABC, Generic[S]):
    """The order of the searches. A problem supplies the searches, of its own type S.

    Attributes:
        clock: the whole solve's.
        labels: the sites' names.
    """

    clock: Clock
    labels: Labels | None

    @abstractmethod
    def optima(self) -> tuple[np.ndarray, np.ndarray]:
        """By scenario: the least cost found, and a lower bound on the optimum."""

    @abstractmethod
    def refine_optima(self) -> bool:
        """Spend most of the time left on unproved optima. False if that cannot help."""

    @abstractmethod
    def search_within(self, factor: float, earlier: S | None) -> S:
        """Minimise expected cost, with each scenario's at most factor × its optimum."""

    @abstractmethod
    def search_least_regret(self, earlier: S | None) -> S:
        """Minimise the largest cost / optimum, which is 1 + the largest regret."""

    @abstractmethod
    def result(self, search: S, max_regret: float | None) -> RegretResult:
        """The search's plan, evaluated afresh; or, if it has none, "unknown"."""

    def settled(self, attempt: Callable[[S | None], S], refine: bool = True) -> S:
        """Search, refine the unproved optima, and search again whenever one falls."""
        search, before = attempt(None), self.optima()[0].copy()
        while refine and search.best < math.inf and self.refine_optima():
            if (self.optima()[0] < before).any():
                search, before = attempt(search), self.optima()[0].copy()
        return search

    def within(self, max_regret: float, refine: bool = True) -> RegretResult:
        """The cheapest plan within `max_regret`, or else the least regret of any."""
        factor = (1 + max_regret) * (1 + REGRET_TOLERANCE / 2)
        search = self.settled(lambda last: self.search_within(factor, last), refine)
        if search.best < math.inf or not search.done:
            return self.result(search, max_regret)
        least = self.settled(self.search_least_regret, refine)
        values, bounds = self.optima()
        proved = least.done and bool((bounds >= values).all())
        why = _too_tight(max_regret, least.best - 1, proved)
        return RegretResult(
            **no_plan(why, math.inf, self.clock, self.labels),
            **regret_fields(None, values, bounds),
            least_regret=max(least.best - 1, 0),
        )


def _too_tight(bound: float, least: float, proved: bool) -> str:
    why = f"No plan keeps every scenario's regret within max_regret = {bound:g}."
    if math.isfinite(least):
        smallest = "that can be met" if proved else "found before the search ended"
        why += f" The smallest {smallest} is {rounded_up(max(least, 0))}."
    elif proved:
        why += (
            " No bound can be met: no one plan is free in all the scenarios whose "
            "optimum is zero."
        )
    return why


def regret_fields(
    costs: Sequence[float] | None, optima: np.ndarray, bounds: np.ndarray
) -> dict[str, Any]:
    """The fields of a `RegretResult`; `costs` is None when there is no plan."""
    fields = {"optima": optima, "optima_bounds": bounds}
    if costs is not None:
        optima = np.where(optima > bounds, np.minimum(optima, costs), optima)
        fields |= {
            "optima": optima,
            "costs": np.array(costs),
            "regrets": regret(np.array(costs), optima),
        }
    return {name: tuple(values.tolist()) for name, values in fields.items()}


def certified(fields: dict[str, Any], bound: float | None) -> dict[str, Any]:
    """Withdraw the status of a plan that meets `bound` only on unproved optima."""
    worst = regret(
        np.array(fields["costs"]),
        np.array(fields["optima_bounds"]) * (1 + OPTIMALITY_GAP),
    )
    if bound is None or meets(worst, bound).all():
        return fields
    message = (
        "The plan was held to max_regret against the best plan found for each "
        "scenario, but the search ended before those were proved. Its true regret is "
        f"at most {worst.max():.6g}."
    )
    return fields | {"status": "unknown", "message": message}
