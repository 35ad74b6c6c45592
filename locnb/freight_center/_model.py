"""The problem as a MILP that HiGHS can be trusted with.

Only plans that cost at most a ceiling matter. Whatever costs more on its own is left
out, and money is counted in shares of the ceiling, so no outlier sets the scale. Where
a row would still span too many digits it is relaxed, never tightened. The bound is thus
always valid, and the caller checks each plan. With κ > 1 and priced overflow the model
can pad cheap scenarios, which is one more relaxation.
"""

from __future__ import annotations

import math

import numpy as np

from locnb import milp
from locnb._core.clock import Clock
from locnb.freight_center._evaluate import Account
from locnb.freight_center._problem import SLACK, Problem, finite, usable

_SPAN = 1e5  # the most by which two coefficients of a capacity or coverage row differ
_ROW_UNIT = 1e3  # rows count money in larger units than the objective, to stay near 1


def _money(ceiling: float, costs: np.ndarray) -> float:
    """A unit in which the ceiling is nearly the largest cost that HiGHS should see.

    It is a power of two times a cost, so that HiGHS still notices whole numbers.
    """
    unit = max(ceiling / milp.LARGEST_COST, 1e-300)
    least = costs.min(where=costs > unit, initial=milp.LARGEST_COST * unit)
    return float(least * 2.0 ** math.ceil(math.log2(unit / least)))


class Relaxation:
    """`x[i, j]` sends shipper i to centre j, and `y[j]` opens j."""

    def __init__(self, problem: Problem, ceiling: float, clock: Clock) -> None:
        self.problem, self.clock, self.model = problem, clock, milp.Model()
        self.ceiling = ceiling = ceiling * (1 + 1e-9)
        self.mean = problem.probabilities @ problem.demand
        transport = self.mean[:, None] * (problem.unit_cost * finite(problem.distance))
        self.allowed = usable(problem) & (transport + problem.fixed_cost <= ceiling)
        if problem.overflow_cost is None:
            self.allowed &= (
                problem.demand.max(axis=0)[:, None] <= problem.capacity * SLACK
            )
        transport = transport * self.allowed
        may_open = self.allowed.any(axis=0)
        may_open[list(problem.fixed_open)] = True
        fixed = finite(problem.fixed_cost) * may_open
        self.money = _money(ceiling, np.append(transport, fixed))
        self.x = self.model.columns(transport / self.money, self.allowed, whole=True)
        self.y = self.model.columns(fixed / self.money, 1, whole=True)
        self._assign()
        self._cover()
        overflow = self._hold_capacity()
        if problem.kappa and len(problem.demand) > 1 and not clock.expired:
            self._charge_deviation(transport / self.money / _ROW_UNIT, overflow)

    def _scaled(self, sizes: np.ndarray, limit: float) -> tuple[np.ndarray, ...]:
        """Rows and their limit in units of each row's largest entry, and those units.

        HiGHS's presolve cuts off optima where a limit misses a sum by about its
        tolerance, as 2.9999997 does, so it is turned off wherever that is likely.
        """
        unit = sizes.max(axis=1, keepdims=True)
        shares = sizes / unit
        shares[shares < 1 / _SPAN] = 0
        room = np.maximum(limit / unit, 1 / _SPAN)
        total = shares.sum(axis=1, keepdims=True)
        sums = [shares, total, total - shares, float(f"{limit:.4g}") / unit]
        misses = abs(room - np.hstack(sums))
        if ((misses > 1e-12 * room) & (misses < 3e-6)).any():
            self.model.presolve = False
        return shares, room, unit

    def _assign(self) -> None:
        x, y, (_, centres) = self.x, self.y, np.nonzero(self.allowed)
        self.model.rows((1, x), low=1, high=1)
        self.model.rows((1, x[self.allowed][:, None]), (-1, y[centres, None]), high=0)
        self.model.rows((1, y[None]), high=self.problem.p)
        self.model.rows((1, y[list(self.problem.fixed_open), None]), low=1)

    def _cover(self) -> None:
        far = np.where(self.allowed, self.problem.uncovered, 0).T
        binds = far.sum(axis=1) > self.problem.allowance * SLACK
        shares, limit, _ = self._scaled(far[binds], self.problem.allowance)
        self.model.rows(
            (shares, self.x.T[binds]), (-limit, self.y[binds, None]), high=0
        )

    def _hold_capacity(self) -> list[milp.Term]:
        """Returns the terms for what overflow costs in each scenario, if any."""
        problem, q = self.problem, self.problem.probabilities
        price = problem.overflow_cost
        terms: list[milp.Term] = []
        binds = problem.demand @ self.allowed > problem.capacity * SLACK
        if price is not None:
            binds &= (price * q > 0)[:, None]
        for j in np.flatnonzero(binds.any(axis=0)):
            if self.clock.expired:
                break
            rows = np.flatnonzero(binds[:, j])
            shares, limit, unit = self._scaled(
                problem.demand[rows] * self.allowed[:, j], problem.capacity[j]
            )
            load = [(shares, self.x[:, j]), (-limit, self.y[j : j + 1])]
            if price is not None:
                # Overflow counts in the row's unit, or in a smaller one if that is
                # dear.
                dearness = np.zeros((len(q), 1))
                with np.errstate(over="ignore"):
                    dearness[rows] = (
                        price * unit * len(q) * q[rows, None] / self.money / _ROW_UNIT
                    )
                charge = np.minimum(dearness, milp.LARGEST_COST / _ROW_UNIT)
                over = self.model.columns(
                    charge * _ROW_UNIT / len(q), np.where(charge > 0, np.inf, 0)
                )
                size = np.maximum(
                    charge[rows] / np.maximum(dearness[rows], 1e-300), 10 / _SPAN
                )
                load.append((-size, over[rows]))
                terms.append((charge, over))
            self.model.rows(*load, high=0)
        return terms

    def _charge_deviation(
        self, transport: np.ndarray, overflow: list[milp.Term]
    ) -> None:
        """A scenario's variables are weighted by its probability, so none is huge."""
        model, problem, count = self.model, self.problem, len(self.problem.demand)
        weight = count * problem.probabilities[:, None]
        trips = model.columns(np.zeros(len(self.mean)))  # each shipper's mean cost
        level = model.columns(np.zeros(1))  # the mean of `costs`
        model.rows((transport, self.x), (-1, trips[:, None]), low=0, high=0)
        swing = weight * problem.demand / np.where(self.mean > 0, self.mean, 1)
        costs = model.columns(np.zeros((count, 1)))
        model.rows((swing, trips), *overflow, (-1, costs), low=0, high=0)
        model.rows((1 / count, costs.T), (-1, level), low=0, high=0)
        charge = min(problem.kappa * _ROW_UNIT / count, milp.LARGEST_COST)
        excess = model.columns(np.full((count, 1), charge))
        model.rows((1, excess), (-1, costs), (weight, level), low=0)

    def rule_out(self, served: np.ndarray, account: Account) -> None:
        """Forbid a plan that HiGHS misjudged, or the groups that overfill a centre."""
        broken = account.centres[account.too_far | account.too_full]
        for group in [served == j for j in broken] or [served >= 0]:
            chosen = self.x[np.flatnonzero(group), served[group]]
            self.model.rows((1, chosen[None]), high=len(chosen) - 1)

    def solve(self, start: np.ndarray | None) -> tuple[np.ndarray | None, float, str]:
        """Each shipper's centre or None, a bound under the ceiling, and the ending."""
        centres = np.arange(len(self.y))
        given = None if start is None else (self.x, start[:, None] == centres)
        values, bound, ending = self.model.solve(self.clock, given)
        served = None if values is None else values[self.x].argmax(axis=1)
        return served, bound * self.money, ending
