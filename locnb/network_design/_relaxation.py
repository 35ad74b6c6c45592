"""A Lagrangian relaxation (ours) that bounds the sites and the links together.

An open site serves its own demand first. So in each scenario a node has a *supply* to
send away, and an open site has *room* for others. Supply takes shortest routes over the
links that are not SHUT. Four kinds of constraint are relaxed, each with a multiplier
for each scenario:

- a node sends all its supply, which earns a *price* for each unit;
- a route's first link is built, and carries at most its tail's supply: an *exit toll*;
- a route's last link is built, and carries at most its head's room: an *entry toll*;
- the scenario's cost is within its limit, which adds to the scenario's *weight*.

What remains falls apart. Each site fills its room with the most profitable supply, a
continuous knapsack. Each node builds the links out of it whose tolls pay their charges.
Then the sites that save most by opening are opened, within their regions' quotas.

Invariant: any multipliers from 0 to `ceiling` give a valid bound. Each term is moved
towards a lower bound by more than rounding can move it, so this holds in any units.
"""

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, sort_down
from locnb._core.compiling import borrowing, subroutine
from locnb.network_design._network import Network
from locnb.network_design._regions import choose_sites


class Relaxation(NamedTuple):
    """The data of the relaxation, and its solution at the last multipliers.

    Multipliers are scenarios × (n prices, L exit tolls, L entry tolls, extra weight).
    A *side* is 0 for a node whose site is shut, and 1 for one whose site is open.
    """

    # Sides × scenarios × multipliers: the supply or room that each is earned on.
    amount: np.ndarray
    room: np.ndarray  # scenarios × sites
    ceiling: np.ndarray  # by scenario, the largest multiplier: none may overflow a sum
    needs_exit: np.ndarray  # sides × nodes: whether the node must build a link out
    members: np.ndarray  # regions × nodes, from `regions`
    sites: np.ndarray  # the status of each site, with the FREE ones decided
    rounding: float  # the share of a term that floating-point sums may get wrong
    distance: np.ndarray  # scenarios × to × from, over the links that are not SHUT
    weight: np.ndarray  # by scenario
    profit: np.ndarray  # scenarios × sites, from the site's knapsack
    reduced: np.ndarray  # sides of the tail × links: the charge less the tolls
    exit_cost: np.ndarray  # sides × nodes: what needing a link out adds
    exit_link: np.ndarray  # sides × nodes: the link that is built for that, or -1
    node_cost: np.ndarray  # sides × nodes: all that the node adds to the bound
    chosen: np.ndarray  # by arc, 1 if it is built or opened, or else 0
    ranked: np.ndarray  # the nodes, by a knapsack's gains or by what opening saves
    keys: np.ndarray  # what `ranked` is sorted by
    # The routes that fill the knapsacks. Those of site j in scenario s end before
    # `routes_end[s, j]`. Each has its first link, its last link and its load.
    routes_end: np.ndarray
    first_link: np.ndarray
    last_link: np.ndarray
    load: np.ndarray
    best_links: np.ndarray  # nodes × 2: the first and last link to the current site
    exit_length: np.ndarray  # by link, its cost with the exit toll; inf if it is SHUT


def new_relaxation(net: Network, members: np.ndarray) -> Relaxation:
    """The relaxation of a network, before any multipliers are tried."""
    (count, n), links = net.demand.shape, len(net.reverse)
    totals = net.demand.sum(axis=1)
    forgiven = np.minimum(net.negligible[:, None], net.demand)
    surplus = net.capacity[:, links:] - net.demand + forgiven
    supply = np.array([net.demand - forgiven, np.maximum(-surplus, 0)])
    room = np.clip(surplus, 0, totals[:, None])
    amount = np.zeros((2, count, n + 2 * links + 1))
    amount[:, :, :n] = supply
    amount[:, :, n : n + links] = supply[:, :, net.tail[:links]]
    amount[:, :, n + links : -1] = room[:, net.head[:links]]
    return Relaxation(
        amount=amount,
        room=np.ascontiguousarray(room),
        ceiling=1e290 / np.maximum(totals, 1),
        needs_exit=np.array([np.ones(n, bool), supply[1].any(axis=0)]),
        members=members,
        sites=np.empty(n, np.int8),
        rounding=2.0**-51 * (count + 4 * n + 16),
        distance=np.empty((count, n, n)),
        weight=np.empty(count),
        profit=np.empty((count, n)),
        reduced=np.empty((2, links)),
        exit_cost=np.empty((2, n)),
        exit_link=np.empty((2, n), np.int64),
        node_cost=np.empty((2, n)),
        chosen=np.empty(links + n),
        ranked=np.empty(n, np.int64),
        keys=np.empty(n),
        routes_end=np.empty((count, n), np.int64),
        first_link=np.empty(count * n * n, np.int32),
        last_link=np.empty(count * n * n, np.int32),
        load=np.empty(count * n * n),
        best_links=np.empty((n, 2), np.int32),
        exit_length=np.empty(links),
    )


@borrowing
def find_distances(
    net: Network, distance: np.ndarray, status: np.ndarray, stop: np.ndarray
) -> None:
    """Floyd's method (1962) in each scenario. On `stop` the distances are unusable."""
    count, n, _ = distance.shape
    for s in range(count):
        distance[s] = np.inf
        for a in range(len(net.reverse)):
            if status[a] != SHUT:
                distance[s, net.head[a], net.tail[a]] = net.cost[s, a]
        for via in range(n):
            if stop[0]:
                return
            distance[s, via, via] = 0.0
            to_via = distance[s, via]
            for j in range(n):
                to_j, onward = distance[s, j], distance[s, j, via]
                if j != via and onward < np.inf:
                    for k in range(n):
                        to_j[k] = min(to_j[k], to_via[k] + onward)


@subroutine
def _cheapest_route(
    net: Network,
    relaxed: Relaxation,
    status: np.ndarray,
    entry_toll: np.ndarray,
    s: int,
    k: int,
    j: int,
    limit: float,
) -> float:
    """The least cost with tolls from node k to site j, or `limit` if that is less.

    The route's first and last links are left in `best_links[k]`.
    """
    for out in range(net.first[k], net.entering[k] - 1):
        a = net.touching[out]
        v, length = net.head[a], relaxed.exit_length[a]
        if length + relaxed.distance[s, j, v] >= limit:
            continue
        for into in range(net.entering[j], net.first[j + 1]):
            b = net.touching[into]
            total = length + entry_toll[b]
            if b != a:
                total += relaxed.distance[s, net.tail[b], v] + net.cost[s, b]
            if total < limit and status[b] != SHUT:
                limit = total
                relaxed.best_links[k, 0], relaxed.best_links[k, 1] = a, b
    return limit


@subroutine
def _fill_sites(
    net: Network,
    relaxed: Relaxation,
    status: np.ndarray,
    multipliers: np.ndarray,
    s: int,
    routes: int,
) -> int:
    """Solve each site's knapsack in scenario s. Returns the new number of `routes`."""
    n, links = net.demand.shape[1], len(net.reverse)
    entry_toll, raised = multipliers[s, n + links :], 1 + relaxed.rounding
    for a in range(links):
        length = net.cost[s, a] + multipliers[s, n + a]
        relaxed.exit_length[a] = np.inf if status[a] == SHUT else length
    for j in range(n):
        room = profit = 0.0
        if status[links + j] != SHUT:
            room = relaxed.room[s, j]
        offers = 0
        for k in range(n if room > 0 else 0):
            price = multipliers[s, k] * raised
            if relaxed.distance[s, j, k] < price and k != j:
                gain = price - _cheapest_route(
                    net, relaxed, status, entry_toll, s, k, j, price
                )
                relaxed.keys[offers], relaxed.ranked[offers] = gain, k
                offers += gain > 0
        sort_down(relaxed.keys, relaxed.ranked, offers)
        for at in range(offers):
            k = relaxed.ranked[at]
            load = min(room, relaxed.amount[int(status[links + k] == OPEN), s, k])
            relaxed.first_link[routes] = relaxed.best_links[k, 0]
            relaxed.last_link[routes] = relaxed.best_links[k, 1]
            relaxed.load[routes] = load
            profit += load * relaxed.keys[at]
            routes, room = routes + 1, room - load
            if room == 0:
                break
        relaxed.profit[s, j], relaxed.routes_end[s, j] = profit, routes
    return routes


@subroutine
def _add_costs(
    net: Network, relaxed: Relaxation, multipliers: np.ndarray, s: int, side: int
) -> None:
    """Add scenario s's part to the costs of the nodes and links on one side."""
    n, links = net.demand.shape[1], len(net.reverse)
    lowered = relaxed.weight[s] * (1 - relaxed.rounding)
    raised = relaxed.weight[s] * (1 + relaxed.rounding)
    rate, amount = multipliers[s], relaxed.amount[side, s]
    for k in range(n):
        paid = rate[k] * amount[k] + side * net.charge[s, links + k]
        earned = side * relaxed.profit[s, k]
        relaxed.node_cost[side, k] += lowered * paid - raised * earned
    exit_toll, supply = rate[n:], amount[n:]
    entry_toll, room = rate[n + links :], amount[n + links :]
    reduced, charge = relaxed.reduced[side], net.charge[s]
    for a in range(links):
        tolls = exit_toll[a] * supply[a] + entry_toll[a] * room[a]
        reduced[a] += lowered * charge[a] - raised * tolls


@subroutine
def _add_links(
    net: Network, relaxed: Relaxation, status: np.ndarray, k: int, side: int
) -> None:
    """Add node k's links out to its cost: all that gain, and one if it needs one."""
    total, exit_link = 0.0, -1
    exit_cost = np.inf if relaxed.needs_exit[side, k] else 0.0
    for out in range(net.first[k], net.entering[k] - 1):
        a = net.touching[out]
        reduced = relaxed.reduced[side, a]
        if status[a] == OPEN or (status[a] == FREE and reduced < 0):
            total, exit_cost, exit_link = total + reduced, 0.0, -1
        elif status[a] == FREE and reduced < exit_cost:
            exit_cost, exit_link = reduced, a
    relaxed.exit_cost[side, k], relaxed.exit_link[side, k] = exit_cost, exit_link
    relaxed.node_cost[side, k] += total + exit_cost


@subroutine
def cost_of_best_sites(relaxed: Relaxation, quotas: np.ndarray) -> float:
    """Decide the FREE `sites` in their `ranked` order, and add up the nodes' costs."""
    if not choose_sites(relaxed.members, quotas, relaxed.ranked, relaxed.sites):
        return np.inf
    total = 0.0
    for k, state in enumerate(relaxed.sites):
        total += relaxed.node_cost[int(state == OPEN), k]
    return total


@subroutine
def _choose(
    net: Network, relaxed: Relaxation, status: np.ndarray, quotas: np.ndarray
) -> float:
    """Set `chosen` to the best sites with their nodes' links, and return the cost."""
    n, links = net.demand.shape[1], len(net.reverse)
    for k in range(n):
        relaxed.ranked[k], relaxed.sites[k] = k, status[links + k]
        saving = relaxed.node_cost[0, k] - relaxed.node_cost[1, k]
        relaxed.keys[k] = saving if status[links + k] == FREE else 0.0
    sort_down(relaxed.keys, relaxed.ranked, n)
    total = cost_of_best_sites(relaxed, quotas)
    for k in range(n):
        side = relaxed.chosen[links + k] = int(relaxed.sites[k] == OPEN)
        for out in range(net.first[k], net.entering[k] - 1):
            a = net.touching[out]
            gains = relaxed.reduced[side, a] < 0 or a == relaxed.exit_link[side, k]
            relaxed.chosen[a] = status[a] == OPEN or (status[a] == FREE and gains)
    return total


@borrowing
def solve_relaxation(
    net: Network,
    relaxed: Relaxation,
    status: np.ndarray,
    quotas: np.ndarray,
    limits: np.ndarray,
    multipliers: np.ndarray,
    stop: np.ndarray,
) -> float:
    """A bound on the expected cost of the plans that complete `status` within `limits`.

    `quotas` limits the facilities by region. On `stop`, the solution is unusable.
    """
    count, n = net.demand.shape
    relaxed.node_cost[:] = relaxed.reduced[:] = 0.0
    routes, allowance = int(np.intp(0)), 0.0
    for s in range(count):
        if stop[0]:
            return -np.inf
        relaxed.weight[s] = net.probability[s] + multipliers[s, -1]
        if multipliers[s, -1] > 0:
            allowance += multipliers[s, -1] * limits[s] * (1 + relaxed.rounding)
        routes = _fill_sites(net, relaxed, status, multipliers, s, routes)
        for side in range(2):
            _add_costs(net, relaxed, multipliers, s, side)
    for k in range(n):
        for side in range(2):
            _add_links(net, relaxed, status, k, side)
    return _choose(net, relaxed, status, quotas) - allowance


@borrowing
def find_violations(
    net: Network,
    relaxed: Relaxation,
    limits: np.ndarray,
    multipliers: np.ndarray,
    violation: np.ndarray,
) -> None:
    """By how much the relaxed solution breaks each constraint: a subgradient."""
    (count, n), links = net.demand.shape, len(net.reverse)
    route = 0
    for s in range(count):
        cost, rate = 0.0, multipliers[s]
        for k in range(n):
            side = int(relaxed.chosen[links + k])
            supply = violation[s, k] = relaxed.amount[side, s, k]
            opening = net.charge[s, links + k] - relaxed.profit[s, k]
            cost += rate[k] * supply + side * opening
        violation[s, n:] = 0.0
        for a in range(links):
            if relaxed.chosen[a]:
                side = int(relaxed.chosen[links + net.tail[a]])
                cost += net.charge[s, a]
                for toll in (n + a, n + links + a):
                    violation[s, toll] = -relaxed.amount[side, s, toll]
                    cost += rate[toll] * violation[s, toll]
        violation[s, -1] = cost - limits[s] if limits[s] < np.inf else 0.0
        for j in range(n):
            end = relaxed.routes_end[s, j]
            for at in range(route, end if relaxed.chosen[links + j] else route):
                a, load = relaxed.first_link[at], relaxed.load[at]
                violation[s, net.tail[a]] -= load
                violation[s, n + a] += load
                violation[s, n + links + relaxed.last_link[at]] += load
            route = end
