"""The two compiled methods that a search applies to a subproblem, and their state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Effort
from locnb.network_design._ascent import ascend
from locnb.network_design._cuts import new_cuts
from locnb.network_design._flow import new_stack
from locnb.network_design._incumbent import PROOF, Incumbent
from locnb.network_design._links import Goal, design, new_branches
from locnb.network_design._network import Network, for_flows, network, ranges_widely
from locnb.network_design._problem import Problem, can_open
from locnb.network_design._regions import regions
from locnb.network_design._relaxation import find_distances, new_relaxation
from locnb.network_design._tolerance import falls_short

_CALL = 5  # the work of starting either method, in nodes


class Designed(NamedTuple):
    """How a search of the links ended."""

    complete: bool  # whether it ran to its end
    proved: bool  # whether it also showed that no better plan is under its cutoff
    nodes: int


def _mean_distance(net: Network) -> np.ndarray:
    """From × to, by the expected costs. Where no route leads, twice the longest."""
    n, mean = net.demand.shape[1], (net.probability[:, None] * net.cost).sum(axis=0)
    distance, status = np.empty((1, n, n)), np.full(len(mean), FREE, np.int8)
    find_distances(
        net._replace(cost=mean[None]), distance, status, np.zeros(1, np.uint8)
    )
    return np.minimum(distance[0].T, 2 * distance[distance < np.inf].max())


class Subproblems:
    """Bounds and plans for subproblems, each of which is a status for every arc.

    Attributes:
        problem: one whose links can all be built.
        net: its graph.
        links: their number. The sites' arcs follow them.
        can_open: by site, whether it may open.
        distance: from × to, a guide for the heuristics. It is always finite.
        members: regions × nodes, whether each region holds the node.
        work: the nodes searched so far, with subgradient steps counted as nodes: a
            clock that is the same on every machine.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.net = problem, network(problem)
        self.links, self.work = len(problem.links), 0.0
        travel = self.net.demand.sum(axis=1) * self.net.cost.sum(axis=1)
        # No plan costs this much, so a bound that reaches it shows that there is none.
        self._dearest = 1.001 * (travel + self.net.charge.sum(axis=1)).max() + 1e-300
        self.can_open = can_open(problem)
        self._is_wide = ranges_widely(self.net)
        self._built: np.ndarray | None = None  # the latest incumbent's arcs
        self._stack, self._cuts = new_stack(self.net), new_cuts(self.net)
        self._branches = new_branches(self.net)
        self.distance = _mean_distance(self.net)
        self.members = regions(self.distance)
        self._relaxed = new_relaxation(self.net, self.members)
        self._steps = np.empty((4, *self._relaxed.amount.shape[1:]))

    def with_sites(
        self, sites: Sequence[int] | np.ndarray, state: int = OPEN
    ) -> np.ndarray:
        """The subproblem in which every link is FREE, and every other site is SHUT."""
        status = np.full(len(self.net.tail), FREE, np.int8)
        status[self.links :] = SHUT
        status[self.links + np.asarray(sites)] = state
        return status

    def lacks_capacity(self, status: np.ndarray) -> bool:
        """Whether even the largest sites that may open are too small in a scenario."""
        net, sites = self.net, status[self.links :]
        capacity = net.capacity[:, self.links :]
        more = self.problem.r - np.count_nonzero(sites == OPEN)
        largest = -np.sort(-capacity[:, sites == FREE], axis=1)[:, :more]
        room = capacity[:, sites == OPEN].sum(axis=1) + largest.sum(axis=1)
        return bool(
            falls_short(room, net.demand.sum(axis=1), len(sites) * net.negligible).any()
        )

    def relax(
        self,
        status: np.ndarray,
        quotas: np.ndarray,
        multipliers: np.ndarray,
        incumbent: Incumbent,
        effort: Effort,
        stop: np.ndarray,
    ) -> tuple[float, np.ndarray]:
        """A Lagrangian bound, and how often each site was open in the last steps.

        The bound is infinite if no better plan is left. `status` and `multipliers`
        change in place, as in `ascend`.
        """
        share = np.empty(len(status) - self.links)
        cutoff = min(incumbent.cutoff, self._dearest)
        bound, steps = ascend(
            self.net,
            self._relaxed,
            status,
            quotas,
            incumbent.limits,
            cutoff,
            effort,
            multipliers,
            share,
            self._steps,
            stop,
        )
        # A step takes longer beside a node the more customers each site attracts.
        self.work += steps * max(1, len(share) / min(4 * self.problem.r, 40)) + _CALL
        return (math.inf if bound >= cutoff else bound), share

    def design(
        self,
        status: np.ndarray,
        incumbent: Incumbent,
        nodes: int,
        stop: np.ndarray,
        cutoff: float = math.inf,
        extra: np.ndarray | None = None,
        gap: float = PROOF,
    ) -> Designed:
        """Search so many nodes for links that beat the incumbent and `cutoff`.

        `extra` is the relaxation's weights on the scenarios' limits. A `gap` of 1 ends
        the search at its first plan. With no nodes it only tries whether the demand can
        be served at all, and then sites may be FREE.
        """
        net, probability = self.net, self.net.probability
        if self._is_wide:
            net = for_flows(net, status[self.links :] == OPEN, self._built)
        if extra is None:
            extra = np.zeros(len(probability))
        elif extra.any():
            weight = probability + extra
            with np.errstate(over="ignore"):
                mean_charge = (weight[:, None] * net.charge).sum(axis=0)
            net = net._replace(probability=weight, mean_charge=mean_charge)
        goal = Goal(
            plan=np.empty_like(status),
            best=np.array([math.inf]),
            cutoff=np.array([min(cutoff, incumbent.cutoff)]),
            limits=incumbent.limits.copy(),
            optima=incumbent.optima,
            probability=probability,
            extra=extra,
            gap=gap,
        )
        self._stack.status[0] = status
        complete, used = design(
            net, goal, self._stack, self._cuts, self._branches, nodes, stop
        )
        self.work += used + _CALL
        if goal.best[0] < math.inf:
            incumbent.offer(goal.plan, incumbent.price(goal.plan))
            if incumbent.status is goal.plan:
                self._built = goal.plan == OPEN
        # Rounded flows may have made the search's plan look better than it is.
        attained = goal.best[0] >= incumbent.value * (1 - PROOF)
        return Designed(complete, complete and attained, used)
