"""Recover the nodes' places on a map from the costs, and measure how well they fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_MOST_ERROR = 3e-4  # of the incumbent's value, in taking a network for a map


class Map(NamedTuple):
    """A layer, with straight lines in place of its transfer costs.

    Invariant: no plan costs more on the map than in the layer, wherever the nodes lie.
    """

    access: np.ndarray  # n × n; lowered where a straight line is too long
    flows: np.ndarray  # n × n, both ways together
    position: np.ndarray  # n complex numbers
    scale: np.ndarray  # n: how far each node's price moves, compared with the others
    spacing: float  # a usual trip between neighbouring hubs
    p: int


class Fit(NamedTuple):
    """A map, and by how much it underrates the layer."""

    map: Map
    flows: np.ndarray  # n × n, each way by itself
    error: np.ndarray  # n × n: for a unit of flow between each two hubs

    def underrates(self, hub: np.ndarray) -> float:
        """How much less the plan that attaches node i to `hub[i]` costs on the map."""
        return float((self.flows * self.error[hub][:, hub]).sum())


def _positions(length: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Place the nodes by the law of cosines, from three landmarks drawn from `among`.

    Landmarks a and b are the farthest apart, and c is the farthest from their line.
    """
    within = length[among][:, among]
    a, b = among[[*np.unravel_index(within.argmax(), within.shape)]]
    unit = np.ldexp(1.0, np.frexp(length[a, b])[1])

    def squared(k: int) -> np.ndarray:
        """The squared lengths from a landmark, cut off where they could overflow."""
        return np.minimum(length[k] / unit, 1e3) ** 2

    from_a, base = squared(a), length[a, b] / unit
    x = (from_a - squared(b) + from_a[b]) / (2 * base or 1)
    height = np.sqrt(np.maximum(from_a - x**2, 0))
    c = among[height[among].argmax()]
    y = (from_a + from_a[c] - squared(c)) / 2 - x * x[c]
    y /= height[c] if height[c] > 1e-6 * base else np.inf
    return unit * (x.clip(-1e3, 1e3) + 1j * y.clip(-1e3, 1e3))


def _fitted(
    access: np.ndarray,
    transfer: np.ndarray,
    flows: np.ndarray,
    hubs: np.ndarray,
    among: np.ndarray,
) -> Fit:
    """The map from landmarks in `among`, with steps that suit these `hubs`.

    Where a straight line is longer than its link, each end takes half the excess off
    every unit of flow through it.
    """
    length = np.minimum(transfer, transfer.T)
    position = _positions(length, among)
    straight = abs(position[:, None] - position)
    excess = np.maximum(straight * (1 + 1e-12) - length, 0).max(axis=1) / 2
    both = flows + flows.T
    weight = both.sum(axis=1)
    spacing = np.sort(straight[hubs][:, hubs], axis=1)[:, min(1, len(hubs) - 1)].mean()
    scale = weight / (weight.mean() or 1) + 0.05
    lowered = access - np.outer(weight, excess)
    spacing = spacing if spacing > 1e-300 else 1.0  # steps divide by it
    plane = Map(lowered, both, position, scale, spacing, len(hubs))
    return Fit(plane, flows, transfer - straight + excess[:, None] + excess)


def fit_map(
    access: np.ndarray,
    transfer: np.ndarray,
    flows: np.ndarray,
    hub: np.ndarray,
    value: float,
) -> Fit | None:
    """A map that nearly gives the plan `hub` its true `value`, or None.

    A landmark at either end of a link that is off the map misplaces other nodes. So
    each third of the nodes supplies landmarks in turn: one link leaves a third sound.
    """
    nodes, hubs = np.arange(len(hub)), np.unique(hub)
    best, least = None, np.inf
    for among in (nodes, *(nodes[k::3] for k in nodes[:3])):
        fit = _fitted(access, transfer, flows, hubs, among)
        if fit.underrates(hub) <= _MOST_ERROR * value:
            # The error under the plan that makes every node a hub, bar missing links.
            error = (flows * np.minimum(fit.error, fit.map.spacing)).sum()
            if error <= _MOST_ERROR * value:
                return fit
            if error < least:
                best, least = fit, error
    return best
