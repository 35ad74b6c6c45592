"""A much closer bound for hubs that lie on a map.

A trip between hubs is no shorter than its projection on any direction (Meier and
Clausen, 2018). So give each pair of nodes a direction z, with |z| <= 1, and charge each
node for its own hub's position along it. What is left is a p-median problem, which has
its own Lagrangian bound, with a multiplier or *price* for each node. Positions and
directions are complex numbers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import OPEN, SHUT, Effort, sort_down
from locnb._core.compiling import borrowing, kernel
from locnb.hub_median._map import Map

_TURN_EVERY = 8  # steps of the prices, since a turn of the directions takes n²


class Dual(NamedTuple):
    """The multipliers. Any values give a valid bound."""

    price: np.ndarray  # n
    direction: np.ndarray  # n(n - 1)/2, for the pairs i > j in order


@borrowing
def _turn(
    plane: Map, direction: np.ndarray, at: np.ndarray, rate: float, gradient: np.ndarray
) -> None:
    """Turn each direction towards the line between its nodes' mean hubs, `at` (n).

    Fills `gradient` (n): what it costs each node to move its hub.
    """
    pair = 0
    for i in range(len(at)):
        total, flows = 0j, plane.flows[i]
        for j in range(i):
            z = direction[pair + j] + rate * (at[i] - at[j])
            z *= 1 / np.sqrt(max(z.real**2 + z.imag**2, 1.0))
            direction[pair + j] = z
            gradient[j] -= flows[j] * z
            total += flows[j] * z
        gradient[i], pair = total, pair + i


@borrowing
def _charge(
    plane: Map, gradient: np.ndarray, hubs: np.ndarray, cost: np.ndarray
) -> float:
    """Fill `cost` (n × hubs) for moving each node from home to a hub.

    Returns the cost at home.
    """
    home = 0.0
    for i in range(len(gradient)):
        back, here = gradient[i].conjugate(), plane.position[i]
        home += (back * here).real
        for h, k in enumerate(hubs):
            cost[i, h] = plane.access[i, k] + (back * (plane.position[k] - here)).real
    return home


@borrowing
def _savings(
    cost: np.ndarray, price: np.ndarray, hubs: np.ndarray, saving: np.ndarray
) -> None:
    """What each hub saves at these prices. It takes its own node even at a loss."""
    for h, k in enumerate(hubs):
        saving[h] = min(price[k] - cost[k, h], 0.0)
    for i in range(len(price)):
        paid, row = price[i], cost[i]
        for h in range(len(saving)):
            saving[h] += max(paid - row[h], 0.0)


@borrowing
def _average(
    plane: Map,
    cost: np.ndarray,
    price: np.ndarray,
    hubs: np.ndarray,
    chosen: np.ndarray,
    steps: int,
    deflection: float,
    at: np.ndarray,
    subgradient: np.ndarray,
) -> float:
    """Blend the solution `hubs[chosen]` into the means `at` and `subgradient` (n).

    A price should rise if no hub takes its node, and fall if several do. Returns the
    squared length of `subgradient`.
    """
    length = 0.0
    for i in range(len(price)):
        slope, place = 1.0, plane.position[i]
        for h in chosen:
            if cost[i, h] < price[i] or hubs[h] == i:
                slope -= 1
                place += plane.position[hubs[h]] - plane.position[i]
        at[i] += max(0.05, 1 / steps) * (place - at[i])
        subgradient[i] += max(1 - deflection, 1 / steps) * (slope - subgradient[i])
        length += plane.scale[i] * subgradient[i] ** 2
    return length


@kernel
def ascend(
    plane: Map,
    state: np.ndarray,
    dual: Dual,
    cutoff: float,
    effort: Effort,
    stop: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Subgradient steps on the prices, while the directions follow the mean solution.

    Invariant: no plan that fits `state` costs less than any bound on the way. It shuts
    or opens in `state` each hub whose opposite lifts a bound to `cutoff`, and leaves
    the last multipliers in `dual`. Needs a hub still to open, and more free than that.

    Returns the best bound, and how often of late each node was a hub.
    """
    (price, direction), n, p = dual, len(state), plane.p
    hubs = np.flatnonzero(state != SHUT)
    cost, saving = np.empty((n, len(hubs))), np.empty(len(hubs))
    rank, order = np.empty(len(hubs)), np.arange(len(hubs))
    at, gradient = plane.position.copy(), np.zeros(n, np.complex128)
    subgradient, frequency = np.zeros(n), np.zeros(n)
    best = recent = -np.inf
    step_size, stalled, steps, home = effort.first, 0, 0, 0.0
    while step_size > effort.last and best < cutoff and not stop[0]:
        if steps % _TURN_EVERY == 0:
            rate = 0.2 * (step_size / effort.first) ** 0.7 / plane.spacing
            _turn(plane, direction, at, rate if steps else 0.0, gradient)
            home = _charge(plane, gradient, hubs, cost)
        _savings(cost, price, hubs, saving)
        for place, h in enumerate(order):
            decided = state[hubs[h]]
            rank[place] = decided * np.inf if decided else saving[h]
        sort_down(rank, order, len(order))
        if not np.isfinite(rank[p - 1] + rank[p]):  # every hub has been decided
            break
        steps, stalled, saved = steps + 1, stalled + 1, 0.0
        for h in order[:p]:
            saved += saving[h]
            frequency[hubs[h]] += steps
        bound = home + price.sum() - saved - 1e-11 * (cutoff + abs(saved))
        best = max(best, bound)
        for place, h in enumerate(order):
            change = abs(rank[place] - rank[p if place < p else p - 1])
            if bound + change >= cutoff:
                state[hubs[h]] = OPEN if place < p else SHUT
        if bound > recent + effort.headway * (cutoff - bound):
            recent, stalled = bound, 0
        elif stalled >= effort.patience:
            step_size, stalled, recent = step_size / 2, 0, bound
        length = _average(
            plane,
            cost,
            price,
            hubs,
            order[:p],
            steps,
            effort.deflection,
            at,
            subgradient,
        )
        aim = min(cutoff - bound + (cutoff - best) / 2, 0.05 * cutoff)
        step = step_size * aim / max(length, 1.0)
        for i in range(n):
            price[i] += step * plane.scale[i] * subgradient[i]
    return best, frequency / max(steps * (steps + 1) / 2, 1)
