"""The problem as a MILP. It is exact unless κ > 1 and overflow is priced, when it gives only a bound."""

from __future__ import annotations

import numpy as np

from locnb import milp
from locnb._clock import Clock
from locnb.freight_center._problem import SLACK, Problem


def solve_model(problem: Problem, start: np.ndarray | None, clock: Clock) -> tuple[np.ndarray | None, float]:
    """Each shipper's centre, or None, and a bound."""
    model, q, demand, far = milp._Arrays(), problem.probabilities, problem.demand, problem.uncovered
    allowed, mean = far <= problem.allowance * SLACK, q @ demand
    # HiGHS's tolerances are absolute, so work in units that make a shipper's load and cost about 1.
    tonne, transport = demand.max() or 1.0, problem.unit_cost * mean[:, None] * problem.distance
    money = (np.median(transport) or transport.max()) + problem.fixed_cost.min() / len(mean) or 1.0
    x = model.columns(transport / money, allowed, whole=True)
    y = model.columns(problem.fixed_cost / money, 1, whole=True)
    model.rows((1, x), low=1, high=1)
    model.rows((1, x[allowed][:, None]), (-1, y[np.nonzero(allowed)[1], None]), high=0)
    model.rows((1, y[None]), high=problem.p)
    if (far * allowed).any():
        model.rows((far.T * allowed.T / problem.allowance, x.T), (-1, y[:, None]), high=0)

    binds, spread = (demand @ allowed > problem.capacity) & (problem.overflow_cost != 0), []
    if problem.overflow_cost:
        price = problem.overflow_cost * tonne / money
        over = model.columns(price * np.outer(q, np.ones(len(y))), np.where(binds, np.inf, 0))
        spread.append((price, over))
    for j in np.flatnonzero(binds.any(axis=0)):
        slack = [(-1, over[binds[:, j], j, None])] if problem.overflow_cost else []
        loads = demand[binds[:, j]] * allowed[:, j] / tonne
        model.rows((loads, x[:, j]), (-problem.capacity[j] / tonne, y[j : j + 1]), *slack, high=0)

    if problem.kappa and len(q) > 1:
        unit, level = model.columns(np.zeros(len(mean))), model.columns(np.zeros(1))
        model.rows(
            (problem.unit_cost * tonne / money * problem.distance, x), (-1, unit[:, None]), low=0, high=0
        )
        costs = model.columns(np.zeros(len(q)))
        model.rows((demand / tonne, unit), *spread, (-1, costs[:, None]), low=0, high=0)
        model.rows((q, costs), (-1, level), low=0, high=0)
        excess = model.columns(problem.kappa * q)
        model.rows((1, excess[:, None]), (-1, costs[:, None]), (1, level), low=0)

    values, bound = model.solve(clock, None if start is None else (x, start[:, None] == np.arange(len(y))))
    return None if values is None else values[x].argmax(axis=1), bound * money
