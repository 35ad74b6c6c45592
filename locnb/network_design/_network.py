"""The problem as the search sees it: one graph, in which a plan is a set of arcs.

All clients pay the same on a link, so one commodity is enough. It flows to a sink,
node n. The L links are the first arcs, and arc L + i leads from site i to the sink.
An arc's status is SHUT if it is ruled out, OPEN if it is in the plan, or else FREE.
"""

from typing import NamedTuple

import numpy as np

from locnb.network_design._problem import Problem
from locnb.network_design._tolerance import capacities, negligible

_ROUNDING = 1e-14  # the share of a total that adding and subtracting floats may lose


class Network(NamedTuple):
    """The graph, with its costs and amounts by scenario.

    Node u's arcs are `touching[first[u] : first[u + 1]]`: the links out of it, then its
    arc to the sink, and from position `entering[u]` the arcs into it.
    """

    tail: np.ndarray  # by arc, the node that it leaves
    head: np.ndarray  # by arc, the node that it enters
    reverse: np.ndarray  # by link, the opposite link, or -1
    first: np.ndarray
    entering: np.ndarray
    touching: np.ndarray
    cost: np.ndarray  # scenarios × arcs, for one unit of flow
    capacity: np.ndarray  # scenarios × arcs; infinite on links
    charge: np.ndarray  # scenarios × arcs, for building the link or opening the site
    mean_charge: np.ndarray  # by arc, the expected charge
    demand: np.ndarray  # scenarios × nodes
    probability: np.ndarray  # by scenario
    negligible: np.ndarray  # by scenario, an amount too small to count


def network(problem: Problem) -> Network:
    """The graph of a problem whose links can all be built.

    A cost may be lowered but is never raised, so its bounds hold for the problem.
    """
    count, n = problem.demand.shape
    tail, head = np.array([*problem.links, *((i, n) for i in range(n))]).T
    number = {link: at for at, link in enumerate(problem.links)}
    key = np.r_[2 * tail, 2 * head + 1]
    order = np.argsort(key, kind="stable")
    starts = np.searchsorted(key[order], np.arange(2 * n + 3))
    totals = problem.demand.sum(axis=1)
    most = 1e307 / (len(tail) + n)  # so that no sum overflows
    charge = np.minimum(np.hstack([problem.link_cost, problem.fixed_cost]), most)
    travel = np.minimum(problem.travel_cost, most / np.maximum(totals, 1)[:, None])
    net = Network(
        tail=tail,
        head=head,
        reverse=np.array([number.get((j, i), -1) for i, j in number], np.int64),
        first=starts[::2],
        entering=starts[1::2],
        touching=order % len(tail),
        cost=np.hstack([travel, np.zeros((count, n))]),
        capacity=np.hstack([np.full(travel.shape, np.inf), capacities(problem)]),
        charge=charge,
        mean_charge=(problem.probabilities[:, None] * charge).sum(axis=0),
        demand=problem.demand,
        probability=problem.probabilities,
        negligible=negligible(problem),
    )
    # Numba would compile the kernels again for strided or read-only arrays.
    return Network(*(np.array(array, order="C") for array in net))


def ranges_widely(net: Network) -> bool:
    """Whether rounding in a flow could lose a small demand beside a giant one."""
    return bool((_ROUNDING * net.demand.sum(axis=1) > net.negligible).any())


def _after_own_demand(net: Network, is_open: np.ndarray) -> Network:
    """What is left once each open site has served its own demand, as far as it can.

    Some cheapest flow does that. Differences are rounded towards a relaxation.
    """
    links, capacity = len(net.reverse), net.capacity.copy()
    own = np.minimum(net.demand, capacity[:, links:]) * is_open
    demand, room = net.demand - own, capacity[:, links:] - own
    demand = np.where(own > 0, np.nextafter(demand, 0), demand)
    room = np.where((own > 0) & (room > 0), room * (1 + 2.0**-52), room)
    is_ample = room > 2 * demand.sum(axis=1, keepdims=True)
    capacity[:, links:] = np.where(is_ample, np.inf, room)
    return net._replace(demand=demand, capacity=capacity)


def for_flows(net: Network, is_open: np.ndarray, built: np.ndarray | None) -> Network:
    """A relaxation of a network that `ranges_widely`, whose flows lose no demand.

    A giant demand that its own site serves is left out. If one remains, demands and
    costs are rounded down, and capacities up, to grids on which all sums are exact.
    For a finer grid, costs far above those of a plan's `built` arcs are cut down.
    """
    net = _after_own_demand(net, is_open)
    if not ranges_widely(net):
        return net
    cost, n = net.cost, net.demand.shape[1]
    if built is not None:
        most = 1024 * np.minimum(cost[:, built].max(axis=1, keepdims=True), 1e300)
        cost = np.where(most > 0, np.minimum(cost, most), cost)
    # By scenario, the finest steps whose multiples add up exactly.
    amount = np.spacing(1.001 * net.demand.sum(axis=1, keepdims=True))
    price = np.spacing(4 * n * cost.max(axis=1, keepdims=True))
    return net._replace(
        cost=np.floor(cost / price) * price,
        demand=np.floor(net.demand / amount) * amount,
        capacity=np.ceil(net.capacity / amount) * amount,
    )
