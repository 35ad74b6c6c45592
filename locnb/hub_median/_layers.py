"""The problem as layers of one form, and linear bounds on that form.

A layer is Σᵢ access[i, hᵢ] + Σᵢⱼ flows[i, j] transfer[hᵢ, hⱼ], where hᵢ is node i's
hub. It never exceeds a mix of a plan's objective and emissions, so a plan is of no use
if its layer is above the same mix of the best objective and the cap.
"""

from typing import NamedTuple

import numpy as np

from locnb._core import hub_rules
from locnb._core.compiling import kernel
from locnb._core.hub_rules import LARGEST
from locnb.hub_median._problem import Problem

TRANSPORT, EMISSIONS = range(2)
#: Bounds add and subtract at most this many times a layer's limit, so little is lost.
_HEADROOM = 1e4


class Network(NamedTuple):
    """The problem in finite numbers, for the exact value of a plan."""

    flows: np.ndarray  # n × n
    access: np.ndarray  # 2 × n × n: TRANSPORT and EMISSIONS of i's legs to and from k
    transfer: np.ndarray  # 2 × n × n: the same, for a unit from hub k to hub m
    deviation: np.ndarray  # n × n: how much more that unit may emit
    budget: np.ndarray  # n: how many of the links into each hub may deviate
    usable: np.ndarray  # n × n: the pairs that can be used in both directions
    p: int


class Layers(NamedTuple):
    """One minimisation, and the layers that bound it. The last steers the search."""

    net: Network
    prices: tuple[float, float]  # the objective's weights on TRANSPORT and EMISSIONS
    cap: float
    mix: np.ndarray  # layers × 2: the weights on the objective and on emissions
    access: np.ndarray  # layers × n × n, with each node's flow to itself
    transfer: np.ndarray  # layers × n × n
    flows: np.ndarray  # n × n, between different nodes


def prepare(problem: Problem) -> Network:
    """Sum each node's legs over its flows, and mark the pairs that can be used."""
    flows, carbon = problem.flows.copy(), problem.carbon
    sent, received = flows.sum(axis=1)[:, None], flows.sum(axis=0)[:, None]
    if not np.isfinite(sent.sum()):
        raise hub_rules.overflow("flows")

    def legs(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Kept finite, so that a node with no flow pays nothing."""
        return sent * np.minimum(first, LARGEST) + received * np.minimum(last, LARGEST)

    usable = hub_rules.both_ways(np.isfinite(problem.cost))
    access, transfer = np.zeros((2, 2, *flows.shape))
    deviation, budget = np.zeros_like(flows), np.zeros(len(flows))
    if carbon is not None:
        usable &= hub_rules.both_ways(np.isfinite(carbon.emissions))
        e = np.where(usable, carbon.emissions, 0)
        access[EMISSIONS] = legs(e + carbon.theta, e.T + carbon.sigma)
        transfer[EMISSIONS] = carbon.discount * e
        deviation, budget = carbon.discount * carbon.deviation, carbon.budget.copy()
    c = np.where(usable, problem.cost, 0)
    access[TRANSPORT] = legs(problem.collection * c, problem.distribution * c.T)
    transfer[TRANSPORT] = problem.alpha * c
    for table in (access, transfer, deviation):
        np.minimum(table, LARGEST, out=table)
    return Network(flows, access, transfer, deviation, budget, usable, problem.p)


def mixed(
    net: Network,
    prices: tuple[float, float],
    mix: tuple[tuple[float, float], ...] = ((1, 0),),
    cap: float = np.inf,
) -> Layers:
    """A layer for each row of `mix`; by default only the objective, with no cap."""
    # Spreading each hub's budget evenly is one admissible case, so at most the worst.
    links = np.maximum(net.p - (net.deviation.diagonal() == 0), 1)
    even = net.deviation * np.minimum(net.budget / links, 1)
    emitted = np.minimum(net.transfer[EMISSIONS] + even, LARGEST)
    access, transfer = np.empty((2, len(mix), *net.flows.shape))
    for layer, (on_objective, on_emissions) in enumerate(mix):
        a, b = on_objective * prices[0], on_objective * prices[1] + on_emissions
        transfer[layer] = np.minimum(a * net.transfer[TRANSPORT] + b * emitted, LARGEST)
        to_itself = np.outer(net.flows.diagonal(), transfer[layer].diagonal())
        access[layer] = np.minimum(
            a * net.access[TRANSPORT] + b * net.access[EMISSIONS] + to_itself, LARGEST
        )
    access[:, ~net.usable] = transfer[:, ~net.usable] = LARGEST
    flows = net.flows - np.diag(net.flows.diagonal())
    return Layers(net, prices, cap, np.array(mix, float), access, transfer, flows)


def clipped(layers: Layers, limits: np.ndarray) -> Layers:
    """Lower layers, with no number so large that rounding hides their `limits`.

    Large layers are also scaled down, by a power of two, so that no sum overflows.
    """
    scale = np.ldexp(1.0, -np.maximum(np.frexp(limits)[1], 0))[:, None, None]
    limits = scale * limits[:, None, None]
    transfer = scale * layers.transfer
    # A flow that breaks the limit on the cheapest link need not be any larger.
    cheapest = transfer.min((1, 2), keepdims=True, where=transfer > 0, initial=LARGEST)
    flows = np.minimum(layers.flows, (2 * limits / cheapest).max())
    dearest = _HEADROOM * limits / flows.sum() if flows.any() else 0.0
    return layers._replace(
        mix=scale[:, 0] * layers.mix,
        access=np.minimum(scale * layers.access, _HEADROOM * limits),
        transfer=np.minimum(transfer, np.minimum(dearest, LARGEST / _HEADROOM)),
        flows=flows,
    )


@kernel
def _shortest_paths(lengths: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Floyd's (1962) algorithm. No entry ever rises, so it may stop at any time."""
    paths = lengths.copy()
    np.fill_diagonal(paths, 0)
    for via in range(len(paths)):
        if stop[0]:
            break
        onward = paths[via].copy()
        for k in range(len(paths)):
            row, first = paths[k], paths[k, via]
            for m in range(len(paths)):
                row[m] = min(row[m], first + onward[m])
    return paths


def smoothed(transfer: np.ndarray, usable: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Lower the links that stand for "no road" to detours: they weaken a `split`."""
    ordinary = hub_rules.ordinary(transfer) & usable
    if ordinary.all():
        return transfer
    return np.where(ordinary, transfer, _shortest_paths(transfer, stop))


@kernel
def split(
    transfer: np.ndarray, a: int, b: int, squared: bool, u: np.ndarray, v: np.ndarray
) -> None:
    """Fill u and v so that u[k] + v[m] <= transfer[k, m], nearly equal around (a, b).

    They are dual prices of the transport problem between two nodes' hubs. Any u will
    do, since v is then the largest that fits; the two guesses at u are ours. On a map,
    the `squared` one projects each hub on the line from a to b. The other suits any
    costs.
    """
    for k in range(len(u)):
        u[k], v[k] = (transfer[k, b] - transfer[a, k]) / 2, np.inf
        if squared:
            # On a map this is within ±1/2. Elsewhere it could make v useless.
            along = min(max(u[k] / transfer[a, b], -2.0), 2.0)
            u[k] = along * (transfer[k, b] + transfer[a, k])
    for k in range(len(u)):
        row, part = transfer[k], u[k]
        for m in range(len(v)):
            v[m] = min(v[m], row[m] - part)


@kernel
def linearise(
    access: np.ndarray,
    transfer: np.ndarray,
    flows: np.ndarray,
    anchor: np.ndarray,
    hub: np.ndarray,
    stop: np.ndarray,
) -> np.ndarray:
    """Costs c (nodes × hubs) with Σᵢ c[i, hᵢ] never above the layer (ours).

    Each flow is split around its ends' `anchor`s (n), in the form that is tighter there
    and at the incumbent's `hub`s (n). The flows not yet split count as 0, so the bound
    is valid throughout.
    """
    n, costs = len(flows), access.copy()
    u, v = np.empty((2, n)), np.empty((2, n))  # a row for each form of `split`
    groups = [np.flatnonzero(anchor == a) for a in range(n)]
    for a, b in np.ndindex(n, n):
        if stop[0]:
            break
        if a != b and len(groups[a]) and len(groups[b]):
            tightness = np.full(2, -np.inf)
            for form in range(2 if transfer[a, b] > 0 else 1):
                split(transfer, a, b, form == 1, u[form], v[form])
                at_best = u[form, hub[a]] + v[form, hub[b]]
                tightness[form] = u[form, a] + v[form, b] + 1.01**form * at_best
            for ends, others, part, outward in (
                (groups[a], groups[b], u[tightness.argmax()], True),
                (groups[b], groups[a], v[tightness.argmax()], False),
            ):
                for i in ends:
                    flow = 0.0
                    for j in others:
                        flow += flows[i, j] if outward else flows[j, i]
                    for k in range(n):
                        costs[i, k] += flow * part[k]
    return costs
