"""A dual ascent on cuts (ours): what the FREE links must add to the flows' cost.

A FREE link that carries flow is either built, or that flow goes from its tail to its
head by other ways in the residual graph. There it pays reduced costs, and the charges
of the other FREE links that it needs. So the cheaper of the two is paid in any case.
The costs that such an argument relies on are then used up, as in Wong's dual ascent
(1984), so that the arguments for all links and scenarios add up.

Invariant: a plan costs at least the flows, the OPEN arcs and the rises so far, and on
top of these the `slack` of each FREE link that it builds.
"""

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, sort_down
from locnb._core.compiling import borrowing, subroutine
from locnb.network_design._flow import Stack
from locnb.network_design._network import Network

_USED_UP = 1e-9  # the share of a charge that is too small to seek a cut for
_LONGEST = 1e308  # a detour's cap, since one that overflows would seem barred


class Cuts(NamedTuple):
    """The costs that no cut has used yet, and working space."""

    slack: np.ndarray  # by arc, what is left of a FREE link's expected charge
    reduced: np.ndarray  # scenarios × arcs, in the one direction that can have a cost
    load: np.ndarray  # by arc, a FREE link's flow, summed over the scenarios
    busy: np.ndarray  # the FREE links that have a load, in the order of their cuts
    keys: np.ndarray  # what `busy` is sorted by
    scanned: np.ndarray  # the nodes on the tail's side of the current cut


def new_cuts(net: Network) -> Cuts:
    """Working space for the cuts of a network."""
    arcs = len(net.tail)
    return Cuts(
        slack=np.zeros(arcs),
        reduced=np.empty(net.cost.shape),
        load=np.zeros(arcs),
        busy=np.empty(arcs, np.int64),
        keys=np.empty(arcs),
        scanned=np.empty(len(net.entering), np.int64),
    )


@subroutine
def find_loads(net: Network, stack: Stack, level: int, cuts: Cuts) -> int:
    """Set `load`, `busy` and `slack` afresh. Returns the number of busy links."""
    count = 0
    for a in range(len(net.reverse)):
        load = cuts.slack[a] = 0.0
        if stack.status[level, a] == FREE:
            cuts.slack[a] = net.mean_charge[a]
            for s in range(len(net.probability)):
                load += max(stack.flow[level, s, a] - net.negligible[s], 0.0)
        cuts.load[a], cuts.keys[count], cuts.busy[count] = load, load * cuts.slack[a], a
        count += load > 0
    sort_down(cuts.keys, cuts.busy, count)
    return count


@subroutine
def _find_reduced_costs(net: Network, stack: Stack, level: int, cuts: Cuts) -> None:
    """An empty arc may cost something to use, and a full one to use less."""
    for s in range(len(net.probability)):
        flow, potential = stack.flow[level, s], stack.potential[level, s]
        for a in range(len(flow)):
            reduced = net.cost[s, a] + potential[net.tail[a]] - potential[net.head[a]]
            sign = int(flow[a] == 0) - int(flow[a] == net.capacity[s, a])
            cuts.reduced[s, a] = max(sign * reduced, 0.0)


@subroutine
def _detour(
    net: Network,
    stack: Stack,
    level: int,
    cuts: Cuts,
    s: int,
    link: int,
    flow: float,
    most: float,
    sparing: bool,
) -> tuple[float, int]:
    """Dijkstra's method from a link's tail: a unit's cost to its head, up to `most`.

    A FREE link's slack is spread over the expected `flow`. A `sparing` search takes
    half the slack of idle links and none of busy ones, whose own cuts need it. Also
    returns the number of nodes `scanned`.
    """
    flows, status, reduced = stack.flow[level, s], stack.status[level], cuts.reduced[s]
    distance, frontier = stack.distance, stack.frontier
    source, target = net.tail[link], net.head[link]
    distance[:] = np.inf
    distance[source], distance[target] = 0.0, most
    frontier[0], waiting, scanned = source, 1, 0
    while waiting:
        nearest, reach = waiting - 1, distance[frontier[waiting - 1]]
        for at in range(waiting - 1):
            if distance[frontier[at]] < reach:
                nearest, reach = at, distance[frontier[at]]
        if reach >= distance[target]:
            break
        u, waiting = frontier[nearest], waiting - 1
        frontier[nearest], cuts.scanned[scanned] = frontier[waiting], u
        scanned += 1
        for entry in range(net.first[u], net.first[u + 1]):
            a = net.touching[entry]
            v, further = net.tail[a], reach + reduced[a]
            if entry < net.entering[u]:
                if status[a] == SHUT or flows[a] == net.capacity[s, a] or a == link:
                    continue
                taken = 1.0 if not sparing else 0.0 if flows[a] > 0 else 0.5
                v, further = net.head[a], further + taken * cuts.slack[a] / flow
            elif flows[a] == 0:
                continue
            if further < distance[v]:
                if distance[v] == np.inf:
                    frontier[waiting], waiting = v, waiting + 1
                distance[v] = further
    return distance[target], scanned


@subroutine
def _use_up(
    net: Network,
    stack: Stack,
    level: int,
    cuts: Cuts,
    s: int,
    flow: float,
    length: float,
    scanned: int,
) -> None:
    """Take from each residual arc its part in the detour's `length`.

    That is how much further its end lies than its start. The reduced cost pays first,
    and then the slack.
    """
    flows, status, reduced = stack.flow[level, s], stack.status[level], cuts.reduced[s]
    for at in range(scanned):
        u = cuts.scanned[at]
        for entry in range(net.first[u], net.first[u + 1]):
            a, forward = net.touching[entry], entry < net.entering[u]
            v = net.head[a] if forward else net.tail[a]
            part = min(stack.distance[v], length) - stack.distance[u]
            usable = (
                status[a] != SHUT and flows[a] < net.capacity[s, a]
                if forward
                else flows[a] > 0
            )
            if part > 0 and usable:
                unpaid = max(part - reduced[a], 0.0)
                reduced[a] = max(reduced[a] - part, 0.0)
                cuts.slack[a] = max(cuts.slack[a] - unpaid * flow, 0.0)


@subroutine
def _exits(net: Network, status: np.ndarray, slack: np.ndarray) -> float:
    """A node without a facility needs a link out, even if it has no demand."""
    rise = 0.0
    for k in range(len(net.entering) - 1):
        least = np.inf if status[len(net.reverse) + k] != OPEN else 0.0
        links_out = net.touching[net.first[k] : net.entering[k] - 1]
        for a in links_out:
            least = least if status[a] == SHUT else min(least, slack[a])
        for a in links_out:
            slack[a] = max(slack[a] - least, 0.0)
        rise += least
    return rise


@borrowing
def raise_bound(
    net: Network,
    stack: Stack,
    level: int,
    cuts: Cuts,
    busy: int,
    enough: float,
    stop: np.ndarray,
) -> float:
    """The least that the FREE links add, after `find_loads`. It ends at `enough`.

    The first round is sparing, and gives each scenario a share of the link's slack by
    its flow. The second takes what is left.
    """
    _find_reduced_costs(net, stack, level, cuts)
    rise = 0.0
    for turn in range(2 * busy):
        link, sparing = cuts.busy[turn % busy], turn < busy
        later = cuts.load[link]  # the load in this scenario and those after it
        for s in range(len(net.probability)):
            amount = stack.flow[level, s, link] - net.negligible[s]
            flow, slack = net.probability[s] * amount, cuts.slack[link]
            if not (flow > 0 and slack > _USED_UP * net.mean_charge[link]):
                continue
            if sparing and amount < later:
                slack, later = slack * (amount / later), later - amount
            most = min(slack / flow, _LONGEST)
            length, scanned = _detour(
                net, stack, level, cuts, s, link, flow, most, sparing
            )
            rise += min(length * flow, slack)
            if rise >= enough or stop[0]:
                return rise
            if length > 0:
                _use_up(net, stack, level, cuts, s, flow, length, scanned)
    return rise + _exits(net, stack.status[level], cuts.slack)
