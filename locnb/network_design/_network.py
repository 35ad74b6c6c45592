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


def _grid(most: np.ndarray) -> np.ndarray:
    """By scenario, the finest step whose multiples add up exactly as far as `most`."""
    return np.spacing(np.maximum(most, 1e-290))[:, None]


def for_flows(net: Network, built: np.ndarray | None = None) -> Network:
    """The network itself, or a relaxation of it if its demands range too widely.

    Beside a giant demand, rounding in a flow could lose a small one. So demands and
    costs are rounded down, and capacities up, to grids on which all sums are exact.
    For a finer grid, costs far above those of a plan's `built` arcs are cut down.
    """
    totals, n = net.demand.sum(axis=1), net.demand.shape[1]
    if (_ROUNDING * totals <= net.negligible).all():
        return net
    cost = net.cost
    if built is not None:
        most = 1024 * np.minimum(cost[:, built].max(axis=1, keepdims=True), 1e300)
        cost = np.where(most > 0, np.minimum(cost, most), cost)
    amount, price = _grid(1.001 * totals), _grid(4 * n * cost.max(axis=1))
    return net._replace(
        cost=np.floor(cost / price) * price,
        demand=np.floor(net.demand / amount) * amount,
        capacity=np.ceil(net.capacity / amount) * amount,
    )
