"""Without capacities, and with one cheapest link out of each node, the problem is a p-median."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from locnb import _medians
from locnb.network_design._problem import Problem

_MOST_COSTS = 2_000_000  # past this, each node's scenarios are merged into their cheapest


def relax(problem: Problem, stop: np.ndarray) -> tuple[np.ndarray, float]:
    """Promising facilities, and a bound on the expected cost."""
    (count, n), q = problem.demand.shape, problem.probabilities
    ends = tuple(np.array(problem.links, int).reshape(-1, 2).T)
    travel, weights = problem.travel_cost, q[:, None] * problem.demand
    if count * n * n > _MOST_COSTS:
        travel, weights = travel.min(axis=0, keepdims=True), weights.sum(axis=0)
    routes = np.vstack([sparse.csgraph.shortest_path(sparse.csr_array((t, ends), (n, n))) for t in travel])
    costs = weights.reshape(-1, 1) * np.minimum(routes, 2 * routes[np.isfinite(routes)].max())
    way_out = np.full(n, np.inf)
    np.minimum.at(way_out, ends[0], q @ problem.link_cost)
    way_out[np.isinf(way_out)] = 0
    opening = q @ problem.fixed_cost - way_out
    sites = _medians.greedy(costs, problem.r, opening)
    target = costs[:, sites].min(axis=1).sum() + opening[sites].sum()
    return sites, _medians.bound(costs, problem.r, target, stop, opening)[0] + way_out.sum()
