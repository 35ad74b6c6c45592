"""With the facilities chosen, depth-first branch and bound on the links."""

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT
from locnb._core.compiling import borrowing, subroutine
from locnb.network_design._cuts import Cuts, find_loads, raise_bound
from locnb.network_design._flow import Stack, copy_level, fill, rule_out
from locnb.network_design._network import Network

_COMPLETE, _DEAD_END = -1, -2  # in place of a link to branch on
_LEARNING = 0.2  # the weight of the newest detour in a link's pseudocost


class Goal(NamedTuple):
    """What a search must beat, and its best plan. The arrays change in place.

    The network's `probability` may exceed the true one by `extra`, a multiplier on each
    scenario's limit. Bounds are then compared with cutoff + extra × limits.
    """

    plan: np.ndarray  # by arc, its status in the best plan
    best: np.ndarray  # one element: that plan's objective
    cutoff: np.ndarray  # one element: the expected cost that a plan must be under
    limits: np.ndarray  # by scenario, the most that a plan may cost
    optima: np.ndarray  # by scenario, to minimise the largest cost / optimum; or empty
    probability: np.ndarray  # by scenario
    extra: np.ndarray  # by scenario
    gap: float  # the share by which each plan must beat the last


class Branches(NamedTuple):
    """By level, the branch that was taken; and what the branches have taught."""

    link: np.ndarray  # the link that the next level builds
    load: np.ndarray  # its load
    weighted: np.ndarray  # the weighted cost of the flows and the OPEN arcs
    charges: np.ndarray  # levels × scenarios, of the OPEN arcs
    pseudocost: np.ndarray  # by link, the recent rise in cost for a unit of its load


def new_branches(net: Network) -> Branches:
    """Room for every level. A detour is first guessed at half the link's cost."""
    links, count = len(net.reverse), len(net.probability)
    return Branches(
        link=np.empty(links + 1, np.int64),
        load=np.empty(links + 1),
        weighted=np.empty(links + 1),
        charges=np.empty((links + 1, count)),
        pseudocost=net.probability @ net.cost / (2 * count),
    )


@subroutine
def _missing_route(net: Network, status: np.ndarray, routed: np.ndarray) -> int:
    """The cheapest FREE link that gives one more node a route to a facility.

    Nodes without demand need a route too, though no flow asks for it. `routed` is
    working space.
    """
    for k in range(len(routed) - 1):
        routed[k] = status[len(net.reverse) + k] == OPEN
    grown = True
    while grown:  # only the last pass's choice counts
        grown, choice = False, _DEAD_END
        for a in range(len(net.reverse)):
            joins = routed[net.head[a]] and not routed[net.tail[a]]
            if joins and status[a] == OPEN:
                routed[net.tail[a]] = grown = True
            elif (
                joins
                and status[a] == FREE
                and (choice < 0 or net.mean_charge[a] < net.mean_charge[choice])
            ):
                choice = a
    for k in range(len(routed) - 1):
        if not routed[k]:
            return choice
    return _COMPLETE


@subroutine
def _most_telling(
    net: Network, cuts: Cuts, busy: int, pseudocost: np.ndarray, gap: float
) -> int:
    """The busy link whose two branches have the largest product of expected rises."""
    choice, most = _COMPLETE, -1.0
    for a in cuts.busy[:busy]:
        back = net.reverse[a]
        building = net.mean_charge[a]
        if back >= 0:
            building += pseudocost[back] * cuts.load[back]
        score = min(pseudocost[a] * cuts.load[a], gap) * min(building, gap)
        if score > most or choice < 0:
            choice, most = a, score
    return choice


@subroutine
def _weighted_cutoff(goal: Goal) -> float:
    """What the weighted cost of a better plan is under."""
    cutoff = goal.cutoff[0]
    for s in range(len(goal.extra)):
        if goal.extra[s] > 0:
            cutoff += goal.extra[s] * goal.limits[s] * (1 + 1e-12)
    return cutoff


@subroutine
def _costs(
    net: Network, goal: Goal, travel: np.ndarray, charges: np.ndarray
) -> tuple[float, float]:
    """The expected cost, which is infinite over any limit, and the weighted cost."""
    expected = weighted = 0.0
    for s in range(len(travel)):
        cost = travel[s] + charges[s]
        expected += goal.probability[s] * cost if cost <= goal.limits[s] else np.inf
        weighted += net.probability[s] * cost
    return expected, weighted


@subroutine
def _accept(
    goal: Goal,
    status: np.ndarray,
    travel: np.ndarray,
    charges: np.ndarray,
    expected: float,
) -> None:
    """Keep this plan, and ask more of the next."""
    for a in range(len(status)):
        goal.plan[a] = OPEN if status[a] == OPEN else SHUT
    goal.best[0], cutoff = expected, expected * (1 - goal.gap)
    if len(goal.optima):
        goal.best[0], cutoff = 0.0, 1e-300
        for s in range(len(travel)):
            ratio = (travel[s] + charges[s]) / max(goal.optima[s], 1e-300)
            goal.best[0] = max(goal.best[0], ratio)
        for s in range(len(travel)):
            goal.limits[s] = goal.optima[s] * goal.best[0] * (1 - goal.gap)
            cutoff += goal.probability[s] * goal.limits[s]
    goal.cutoff[0] = cutoff if not cutoff > goal.cutoff[0] else goal.cutoff[0]


@subroutine
def _next_link(
    net: Network,
    stack: Stack,
    level: int,
    cuts: Cuts,
    pseudocost: np.ndarray,
    gap: float,
    stop: np.ndarray,
) -> int:
    """The link to branch on, unless the FREE links must add as much as `gap`.

    An idle link is ruled out if its slack would close the rest of the gap.
    """
    busy, status = find_loads(net, stack, level, cuts), stack.status[level]
    if gap < np.inf:
        rest = gap - raise_bound(net, stack, level, cuts, busy, gap, stop)
        if rest <= 0 or stop[0]:
            return _DEAD_END
        for a in range(len(net.reverse)):
            if status[a] == FREE and cuts.slack[a] >= rest:
                idle = True
                for s in range(len(net.probability)):
                    idle &= stack.flow[level, s, a] == 0
                status[a] = SHUT if idle else FREE
    if busy:
        return _most_telling(net, cuts, busy, pseudocost, gap)
    return _missing_route(net, status, cuts.scanned)


@borrowing
def design(
    net: Network,
    goal: Goal,
    stack: Stack,
    cuts: Cuts,
    branches: Branches,
    nodes: int,
    stop: np.ndarray,
) -> tuple[bool, int]:
    """Search at most so many `nodes` below level 0, where no site is FREE.

    Returns whether the search is complete, and the nodes it took. Flow uses every
    FREE link without its charge, so no completion costs less in any scenario. Once it
    uses none, the links that are OPEN are the best completion in every scenario at
    once, so limits by scenario need no more than a test.

    Invariant: each level before the current one still has to be searched without its
    link.
    """
    if not fill(net, stack, stop):
        return not stop[0], 0
    charges, pseudocost = branches.charges, branches.pseudocost
    for s in range(len(net.probability)):
        charges[0, s] = 0.0
        for a, state in enumerate(stack.status[0]):
            charges[0, s] += net.charge[s, a] if state == OPEN else 0.0
    level = int(np.intp(0))  # for a literal 0, Numba compiles each callee twice
    for node in range(nodes):
        if stop[0]:
            return False, node
        link = _DEAD_END
        expected, weighted = _costs(net, goal, stack.travel[level], charges[level])
        gap = _weighted_cutoff(goal) - weighted
        if expected < goal.cutoff[0] and gap > 0:
            link = _next_link(net, stack, level, cuts, pseudocost, gap, stop)
        if link == _COMPLETE:
            _accept(
                goal, stack.status[level], stack.travel[level], charges[level], expected
            )
        alive = link >= 0
        if alive:  # build the link, which rules out its opposite
            branches.link[level], branches.load[level] = link, cuts.load[link]
            branches.weighted[level] = weighted
            copy_level(stack, level)
            level += 1
            stack.status[level, link] = OPEN
            for s in range(len(net.probability)):
                charges[level, s] = charges[level - 1, s] + net.charge[s, link]
            back = net.reverse[link]
            if back >= 0 and stack.status[level, back] != SHUT:
                gap -= net.mean_charge[link]
                alive = rule_out(net, stack, level, back, gap) < np.inf
        while not alive:  # go back, and do without the last link that was built
            level -= 1
            if level < 0:
                return not stop[0], node + 1
            link, gap = (
                branches.link[level],
                _weighted_cutoff(goal) - branches.weighted[level],
            )
            rise = rule_out(net, stack, level, link, gap)
            alive = rise < np.inf
            if branches.load[level] > 0 and 0 < min(rise, 2 * gap) < np.inf:
                rate = min(rise, 2 * gap) / branches.load[level]
                pseudocost[link] += _LEARNING * (rate - pseudocost[link])
    return False, nodes
