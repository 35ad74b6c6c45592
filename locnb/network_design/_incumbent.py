"""The best plan so far, priced exactly, and what the next one has to beat."""

from __future__ import annotations

import math
import sys

import numpy as np

from locnb._core.ascent import OPEN
from locnb._core.results import Plan
from locnb.network_design._problem import Problem
from locnb.network_design._routing import route

PROOF = 1e-9  # the relative gap that counts as none


class Incumbent:
    """The plan of least expected cost within `limits`, by scenario.

    Given `optima`, it is instead the plan whose largest cost / optimum is least.

    Attributes:
        status: by arc, whether the plan has it; empty until there is a plan.
        costs: the plan's, by scenario.
        value: the plan's objective, or infinity.
        limits: by scenario, the most that a better plan may cost.
        cutoff: the expected cost that a better plan is under.
    """

    def __init__(
        self, problem: Problem, limits: np.ndarray, optima: np.ndarray
    ) -> None:
        self._problem, self._given, self.optima = problem, limits, optima
        self.status, self.costs, self.value = (
            np.empty(0, np.int8),
            np.empty(0),
            math.inf,
        )
        if len(optima):  # no ratio excuses a cost where the optimum is 0
            limits = np.where(optima > 0, limits, 0.0)
        self._tighten(limits, math.inf)

    def blank(self) -> Incumbent:
        """An incumbent for the same objective, with no plan yet."""
        return Incumbent(self._problem, self._given, self.optima)

    def _tighten(self, limits: np.ndarray, cutoff: float) -> None:
        self.limits, self.cutoff = limits, cutoff
        if np.isfinite(limits).all():  # a plan may lie exactly on its limits
            mean = float((self._problem.probabilities * limits).sum())
            self.cutoff = min(cutoff, mean * (1 + 1e-12) + 1e-300)

    def _parts(self, status: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of a plan's links, and its sites."""
        has, links = status == OPEN, len(self._problem.links)
        return np.flatnonzero(has[:links]), np.flatnonzero(has[links:])

    @property
    def plan(self) -> Plan:
        built, opened = self._parts(self.status)
        return Plan(opened, links=[self._problem.links[a] for a in built])

    def price(self, status: np.ndarray) -> np.ndarray:
        """A plan's cost in each scenario, as `evaluate` finds it; NaN if unserved."""
        problem, (built, opened) = self._problem, self._parts(status)
        with np.errstate(over="ignore"):
            costs = route(problem, built, opened)[0]
            costs += problem.link_cost[:, built].sum(axis=1)
            costs += problem.fixed_cost[:, opened].sum(axis=1)
        # A plan whose cost overflows is still a plan, which `evaluate` will refuse.
        return np.minimum(costs, sys.float_info.max / 2)

    def offer(self, status: np.ndarray, costs: np.ndarray) -> None:
        """Keep the plan with these costs if it is within the limits, and better."""
        if not (costs <= self.limits).all():
            return
        with np.errstate(over="ignore"):
            if len(self.optima):
                value = float((costs / np.maximum(self.optima, 1e-300)).max())
            else:
                value = float((self._problem.probabilities * costs).sum())
            if value < self.value:
                self.status, self.costs, self.value = status, costs, value
                if len(self.optima):
                    self._tighten(self.optima * value * (1 - PROOF), math.inf)
                else:
                    self._tighten(self.limits, value * (1 - PROOF))
