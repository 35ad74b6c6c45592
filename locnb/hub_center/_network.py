"""Plans described by their hubs' radii, and what holds for every plan.

A hub has two radii: the longest time `inward` from its nodes, and `outward` to them. A
plan meets a limit T exactly when inward[k] + alpha * times[k, m] + outward[m] <= T for
all its hubs k and m. This is the radius model of Ernst, Hamacher, Jiang, Krishnamoorthy
and Woeginger (2009), with a second radius since times may be asymmetric. A hub *covers*
the nodes within both radii, and attaching a covered node costs nothing. No triangle
inequality is used anywhere.

The searches write a plan as `hubs` (p) and `slot` (n): node i goes to `hubs[slot[i]]`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.compiling import inlined, kernel
from locnb._core.hub_rules import LARGEST
from locnb.hub_center._problem import Problem

_FAR_NODES = 300  # the remotest nodes decide the first bound; using all n would cost n³
ROUNDING = 1e-12  # times this close are tied, so that units do not decide between them


class Network(NamedTuple):
    """The problem as the kernels read it, with two bounds that hold in every plan."""

    into: np.ndarray  # n × n: [k, i] is the time from node i to hub k
    out_of: np.ndarray  # n × n: [k, i] is the time from hub k to node i
    alpha: float
    p: int
    onward: np.ndarray  # n: if k is a hub, some trip goes on at least so long after it
    before: np.ndarray  # n: and some trip has taken at least so long on reaching it
    stop: np.ndarray  # the clock's flag


@inlined
def transfer(alpha: float, time: float) -> float:
    """The time between two hubs. A missing pair stays missing when alpha is 0."""
    return alpha * time if time < np.inf else time


@kernel
def _least_remainder(
    times: np.ndarray, alpha: float, far: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """For each k, max over j in `far` of min over m of α times[m, k] + times[j, m].

    Node j has some hub m, so with `into` this is `onward`, and with `out_of` `before`.
    Any subset of the nodes j gives a valid bound.
    """
    n = len(times)
    worst = np.zeros(n)
    for j in far:
        least = np.full(n, np.inf)
        for m in range(n):
            for k in range(n):
                least[k] = min(least[k], transfer(alpha, times[m, k]) + times[j, m])
        worst = np.maximum(worst, least)
        if stop[0]:
            break
    return worst


def prepare(problem: Problem, stop: np.ndarray) -> Network:
    """Lay out the times for the kernels, and find `onward` and `before`."""
    out_of, into = problem.times.copy(), problem.times.T.copy()
    count = max(10, min(_FAR_NODES, 10**9 // into.size))
    far = np.argsort(-(into.max(axis=1) + out_of.max(axis=1)), kind="stable")[:count]
    onward = _least_remainder(into, problem.alpha, far, stop)
    before = _least_remainder(out_of, problem.alpha, far, stop)
    return Network(into, out_of, problem.alpha, problem.p, onward, before, stop)


def first_bound(net: Network) -> float:
    """The worst node's longest trip, if every node could have the hub that suits it."""
    trips = np.maximum(net.into + net.onward[:, None], net.out_of + net.before[:, None])
    return float(np.maximum(trips, net.into + net.out_of, out=trips).min(axis=0).max())


@kernel
def longest_trip(net: Network, hubs: np.ndarray, slot: np.ndarray) -> float:
    """A plan's objective from its radii, in n + p² steps."""
    inward, outward = np.zeros(len(hubs)), np.zeros(len(hubs))
    for i, s in enumerate(slot):
        inward[s] = max(inward[s], net.into[hubs[s], i])
        outward[s] = max(outward[s], net.out_of[hubs[s], i])
    longest = 0.0
    for s, k in enumerate(hubs):
        for u, m in enumerate(hubs):
            trip = inward[s] + transfer(net.alpha, net.out_of[k, m]) + outward[u]
            longest = max(longest, trip)
    return longest


def attach(
    net: Network, hubs: np.ndarray, inward: np.ndarray, outward: np.ndarray
) -> np.ndarray:
    """Each node's slot: the nearest of the hubs that cover it."""
    into, out_of = net.into[hubs], net.out_of[hubs]
    covers = (into <= inward[:, None]) & (out_of <= outward[:, None])
    distance = np.where(covers, np.minimum(into + out_of, LARGEST), np.inf)
    slot = (covers & (distance <= distance.min(axis=0) * (1 + ROUNDING))).argmax(axis=0)
    slot[hubs] = np.arange(len(hubs))
    return slot
