"""What a branch leaves to decide, when there are several scenarios.

Shapes use n shippers, m centres and S scenarios. At a node, k shippers are still
waiting for a centre, and c centres are not shut.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT
from locnb.freight_center._choice import Choice
from locnb.freight_center._problem import Problem, finite, usable

_HAIR = 1e-11  # limits are larger by this share, so that rounding only relaxes them


class Node(NamedTuple):
    """The problem that remains once each shipper with one choice has been settled."""

    centres: np.ndarray  # c, their positions in the problem
    waiting: np.ndarray  # k, likewise
    cost: np.ndarray  # c × k, of moving one unit; 0 for a barred pair
    barred: np.ndarray  # c × k: inf for a pair that is not allowed, or else 0
    uncovered: np.ndarray  # c × k, charged to the allowance; 0 for a barred pair
    demand: np.ndarray  # S × k
    demand_by_shipper: np.ndarray  # k × S, the same
    size: np.ndarray  # k, each shipper's demand against the usual one
    stiffness: float  # the square of how far a toll of 1 moves one centre's costs
    fixed_cost: np.ndarray  # c
    excess: np.ndarray  # c × S, the settled shippers' load less capacity
    spare: np.ndarray  # c, the allowance that they leave
    paid: np.ndarray  # S, for their transport
    most_overflow: np.ndarray  # S, what overflow can cost; 0 unless a weight can be < 0
    probability: np.ndarray  # S
    kappa: float
    overflow_price: float  # inf where capacity is hard
    choice: Choice


def _most_overflow(
    excess: np.ndarray, pairs: np.ndarray, demand: np.ndarray
) -> np.ndarray:
    """By scenario, a bound on the overflow once the waiting shippers have a centre."""
    so_far, room = np.maximum(excess, 0).sum(axis=0), np.maximum(-excess, 0).min(axis=0)
    if_all_at_the_fullest = so_far + np.maximum(demand.sum(axis=0) - room, 0)
    if_each_everywhere = np.maximum(excess + pairs @ demand, 0).sum(axis=0)
    return np.minimum(if_all_at_the_fullest, if_each_everywhere)


class Nodes:
    """Makes the nodes of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.is_hard = problem, problem.overflow_cost is None
        self.demand = np.ascontiguousarray(problem.demand.T)  # n × S
        peak = self.demand.max(axis=1)
        self.size = peak / (peak.mean() or 1) + 0.1
        self.stiffness = self.demand.mean(axis=1).clip(0, 1e150) ** 2 / self.size
        self.cost = np.ascontiguousarray(problem.unit_cost * finite(problem.distance).T)
        self.allowed = usable(problem).T.copy()
        self.uncovered = np.where(self.allowed, problem.uncovered.T, 0)
        self.usual_load = float(self.demand.mean()) or 1.0
        self.longest_uncovered = float(self.uncovered.max()) or 1.0
        self.allowance = problem.allowance * (1 + _HAIR)
        self.capacity = np.minimum(problem.capacity, 2 * peak.sum()) * (1 + _HAIR)
        self.fixed_cost = finite(problem.fixed_cost)
        self.need = float(self.demand.sum(axis=0).max()) * self.is_hard
        if self.is_hard:
            self.allowed &= peak <= self.capacity[:, None]

    def settle(self, allowed: np.ndarray, state: np.ndarray) -> Node | None:
        """Draw the consequences of a branch, in `allowed` (m × n) and in `state`.

        Returns None if the branch has no plan.
        """
        while True:
            if (opened := np.count_nonzero(state == OPEN)) >= self.problem.p:
                state[state == FREE] = SHUT
            allowed[state == SHUT] = False
            centres = np.flatnonzero(state != SHUT)
            pairs = allowed[centres]
            choices = pairs.sum(axis=0)
            if opened > self.problem.p or not choices.all():
                return None
            waiting, settled = np.flatnonzero(choices > 1), pairs & (choices == 1)
            in_use = np.flatnonzero(settled.any(axis=1))
            state[centres[in_use]] = OPEN
            excess = np.zeros((len(centres), self.demand.shape[1]))
            excess[in_use] = settled[in_use] @ self.demand
            excess -= self.capacity[centres, None]
            uncovered = self.uncovered[centres]
            spare = self.allowance - (uncovered * settled).sum(axis=1)
            if spare.min() < 0 or (self.is_hard and excess.max() > 0):
                return None
            demand, uncovered = self.demand[waiting], uncovered.take(waiting, axis=1)
            pairs = pairs.take(waiting, axis=1)
            fits = pairs & (uncovered <= spare[:, None])
            for j in in_use if self.is_hard else ():
                fits[j] &= (demand + excess[j]).max(axis=1) <= 0
            if np.count_nonzero(state == OPEN) == opened and (fits == pairs).all():
                break
            allowed[np.ix_(centres, waiting)] = fits
        problem, cost, capacity = (
            self.problem,
            self.cost[centres],
            self.capacity[centres],
        )
        most_overflow = np.zeros(excess.shape[1])
        if problem.overflow_cost and problem.kappa > 1:
            strict = excess + 3 * _HAIR * capacity[:, None]
            most_overflow = problem.overflow_cost * _most_overflow(
                strict, pairs, demand
            )
        value, chosen, few, many = np.zeros((4, len(centres)))
        return Node(
            centres=centres,
            waiting=waiting,
            cost=cost.take(waiting, axis=1) * pairs,
            barred=np.where(pairs, 0, math.inf),
            uncovered=uncovered * pairs,
            demand=demand.T.copy(),
            demand_by_shipper=demand,
            size=self.size[waiting],
            stiffness=float(self.stiffness[waiting].sum())
            / min(len(centres), problem.p)
            or 1.0,
            fixed_cost=self.fixed_cost[centres],
            excess=excess,
            spare=spare,
            paid=(cost * settled).sum(axis=0) @ self.demand,
            most_overflow=most_overflow,
            probability=problem.probabilities.copy(),
            kappa=float(problem.kappa),
            overflow_price=math.inf if self.is_hard else problem.overflow_cost or 0.0,
            choice=Choice(
                value, capacity, state[centres], self.need, problem.p, chosen, few, many
            ),
        )
