"""A plan's flows in exact arithmetic, by another method than the search's.

Its links and facilities are arcs, and each facility's arc leads to a sink, node n.
In the residual graph, edge 2a follows arc a and edge 2a + 1 undoes it. There are two
tables of `_integers`. `amounts` has a row for what each edge can still take. `lengths`
has one for each arc's cost, and then one for each node's distance to the sink.
"""

from typing import NamedTuple

import numpy as np

from locnb._core.compiling import kernel, subroutine
from locnb.network_design._integers import add, less, load, new_table, store
from locnb.network_design._problem import Problem, link_ends
from locnb.network_design._tolerance import capacities, negligible

_ZERO, _UNSENT, _STEP, _NEGLIGIBLE = -1, -2, -3, -4  # the last rows of `amounts`
_TRIAL = -1  # the last row of `lengths`


class _Graph(NamedTuple):
    start: np.ndarray  # by edge, the node that it leaves; it enters start[edge ^ 1]
    first: np.ndarray  # the edges into node v are entering[first[v] : first[v + 1]]
    entering: np.ndarray
    onward: np.ndarray  # by node, the first edge of a shortest path to the sink, or -1
    queue: np.ndarray  # a ring of the nodes whose distances have fallen
    queued: np.ndarray  # by node, whether it is in the ring


@subroutine
def _shortest_paths(graph: _Graph, amounts: np.ndarray, lengths: np.ndarray) -> None:
    """The Bellman-Ford method with a queue, backwards from the sink. Sets `onward`.

    Invariant: only an edge into a queued node can shorten a path.
    """
    start, first, entering, onward, queue, queued = graph
    nodes, arcs = len(onward), len(start) // 2
    onward[:] = -1
    queue[0] = sink = nodes - 1
    taken, added = 0, 1
    while taken < added:
        v, taken = queue[taken % nodes], taken + 1
        queued[v] = False
        for edge in entering[first[v] : first[v + 1]]:
            u = start[edge]
            if u != sink and less(amounts, _ZERO, edge):
                add(lengths, _TRIAL, arcs + v, -1 if edge & 1 else 1, edge >> 1)
                if onward[u] < 0 or less(lengths, _TRIAL, arcs + u):
                    add(lengths, arcs + u, _TRIAL, 0, _TRIAL)
                    onward[u] = edge
                    if not queued[u]:
                        queue[added % nodes], queued[u], added = u, True, added + 1


@subroutine
def _augment(graph: _Graph, amounts: np.ndarray, source: int) -> bool:
    """Send what fits of the unsent amount. Returns whether an edge was too narrow."""
    narrowest, edge = _UNSENT, graph.onward[source]
    while edge >= 0:
        if less(amounts, edge, narrowest):
            narrowest = edge
        edge = graph.onward[graph.start[edge ^ 1]]
    add(amounts, _STEP, narrowest, 0, _ZERO)
    add(amounts, _UNSENT, _UNSENT, -1, _STEP)
    edge = graph.onward[source]
    while edge >= 0:
        add(amounts, edge, edge, -1, _STEP)
        add(amounts, edge ^ 1, edge ^ 1, 1, _STEP)
        edge = graph.onward[graph.start[edge ^ 1]]
    return narrowest != _UNSENT


@kernel
def _min_cost_flows(
    graph: _Graph,
    demand: np.ndarray,
    capacity: np.ndarray,
    cost: np.ndarray,
    allowed: np.ndarray,
    amounts: np.ndarray,
    amount_unit: int,
    lengths: np.ndarray,
    length_unit: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Successive shortest paths (Busacker and Gowen), for each scenario.

    Invariant: the flow is a cheapest one for the demand sent so far. `capacity`, `cost`
    and the flows returned are scenarios × arcs, and each node may leave `allowed[s]`
    unsent. Also returns whether each scenario is served.
    """
    count, arcs = cost.shape
    flows, served = np.zeros((count, arcs)), np.ones(count, np.bool_)
    for s in range(count):
        store(amounts, _NEGLIGIBLE, allowed[s], amount_unit)
        for a in range(arcs):
            store(amounts, 2 * a, capacity[s, a], amount_unit)
            amounts[2 * a + 1] = 0
            store(lengths, a, cost[s, a], length_unit)
        stale = True  # the shortest paths hold until an edge on one is used up
        for source in range(demand.shape[1]):
            store(amounts, _UNSENT, demand[s, source], amount_unit)
            while served[s] and less(amounts, _NEGLIGIBLE, _UNSENT):
                if stale:
                    _shortest_paths(graph, amounts, lengths)
                served[s] = graph.onward[source] >= 0
                stale = served[s] and _augment(graph, amounts, source)
        for a in range(arcs):
            flows[s, a] = load(amounts, 2 * a + 1, amount_unit) if served[s] else 0.0
    return flows, served


def route(
    problem: Problem, built: np.ndarray, opened: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By scenario, the travel cost, and the flow on each built link and into each site.

    A scenario that cannot be served has no flows, and costs NaN.
    """
    count, n = problem.demand.shape
    arcs = np.r_[link_ends(problem)[built], np.c_[opened, np.full(len(opened), n)]]
    end = arcs[:, ::-1].ravel()
    entering = np.argsort(end, kind="stable")
    first = np.searchsorted(end[entering], np.arange(n + 2))
    graph = _Graph(arcs.ravel(), first, entering, *np.zeros((3, n + 1), np.int64))

    cost, capacity = np.zeros((2, count, len(arcs)))
    cost[:, : len(built)] = problem.travel_cost[:, built]
    capacity[:] = ample = 2 * problem.demand.sum(axis=1, keepdims=True)
    capacity[:, len(built) :] = np.minimum(ample, capacities(problem)[:, opened])
    allowed = n * negligible(problem)
    amounts = new_table(len(end) + 4, problem.demand, capacity, allowed)
    lengths = new_table(len(arcs) + n + 2, cost)
    flows, served = _min_cost_flows(
        graph, np.array(problem.demand), capacity, cost, allowed, *amounts, *lengths
    )
    with np.errstate(over="ignore"):
        return np.where(served, (flows * cost).sum(axis=1), np.nan), flows
