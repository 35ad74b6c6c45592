"""Solve without the cap first. If that plan breaks it, start from one within it."""

from __future__ import annotations

import numpy as np

from locnb._core import hub_rules, medians
from locnb._core.clock import Clock
from locnb._core.hub_rules import LARGEST
from locnb._core.outcome import no_plan, outcome
from locnb._core.results import Plan, Result
from locnb._core.words import rounded_up
from locnb.hub_median import _hub_tree, _layers, _locate
from locnb.hub_median._allocate import Best, descend, halted, limit, offer
from locnb.hub_median._evaluate import Evaluation, evaluate
from locnb.hub_median._map import Fit, fit_map
from locnb.hub_median._problem import SLACK, Problem

_MOST_ANCHORS = 250  # an anchor at every node takes n⁴ steps; larger networks use 50
_FEWEST_ON_MAP = 45  # nodes; fewer are listed faster than they are bounded on a map
_MOST_FALL = 16  # layers clipped for one objective serve until it falls by this factor


class _Search:
    """One minimisation, from the plan that attaches each node i to `start[i]`.

    Plans are valued exactly. Bounds come from `layers`, which are the `whole` layers
    clipped to suit the incumbent, so their rounding errors are small beside it, however
    large some entries are.
    """

    def __init__(
        self, whole: _layers.Layers, stop: np.ndarray, start: np.ndarray
    ) -> None:
        self.whole, self.stop, self.done = whole, stop, False
        self.best = Best(
            start.copy(), np.full(1, LARGEST), np.zeros(1), np.full(1, np.inf)
        )
        self.bound = float(whole.access[0].min(axis=1).sum())
        offer(whole, *np.unique(start, return_inverse=True), self.best)

    def within(self, cap: float) -> bool:
        """Whether the incumbent meets the cap."""
        return bool(self.best.emissions[0] <= cap * SLACK)

    def _clip(self) -> None:
        """Clip the layers anew, if the incumbent has fallen far since last time."""
        whole, objective = self.whole, self.best.objective[0]
        if objective < self.best.floor[0]:
            self.best.floor[0] = objective / _MOST_FALL
            limits = [
                limit(whole.mix, whole.cap, objective, layer)
                for layer in range(len(whole.mix))
            ]
            self.layers = _layers.clipped(whole, np.minimum(limits, LARGEST))
            self.smooth = [
                _layers.smoothed(transfer, whole.net.usable, self.stop)
                for transfer in self.layers.transfer
            ]

    def _linearise(self, layer: int, by_node: bool) -> np.ndarray:
        """A linear bound that is tight around each node, or else at the incumbent."""
        access, transfer = self.layers.access[layer], self.smooth[layer]
        anchor = hub = self.best.hub
        if by_node and len(hub) > _MOST_ANCHORS:
            step = len(hub) // 50
            anchor = transfer[:, ::step].argmin(axis=1) * step
        elif by_node:
            anchor = np.arange(len(hub))
        return _layers.linearise(
            access, transfer, self.layers.flows, anchor, hub, self.stop
        )

    def improve(self, hubs: np.ndarray | None = None) -> _Search:
        """Local search from these hubs, or from a greedy choice."""
        best, stop = self.best, self.stop
        if stop[0]:
            return self
        self._avoid_huge_links()
        self._clip()
        hubs = _greedy(self.whole, stop) if hubs is None else hubs
        descend(self.layers, self.whole.access[-1], hubs, best, stop)
        # On a large map, the bound leads to good hubs sooner than swaps do.
        before = 0 if len(best.hub) > _MOST_ANCHORS and self._map() else np.inf
        while best.objective[0] < before and not stop[0]:
            before = best.objective[0]
            self._clip()
            costs, hubs = self._linearise(-1, by_node=False), np.unique(best.hub)
            _locate.swap(self.layers, costs, hubs, best, stop)
        return self

    def _avoid_huge_links(self) -> None:
        """Offer a plan without the huge costs that stand for "no road".

        Swaps seldom get rid of them all.
        """
        whole, usable = self.whole, self.whole.net.usable
        links = whole.transfer if whole.transfer[-1].any(where=usable) else whole.access
        pairs = hub_rules.both_ways(hub_rules.ordinary(links[-1]) & usable)
        if not hub_rules.keeps_to(pairs, self.best.hub):
            hubs = hub_rules.connect(pairs, whole.net.p, self.stop)
            if len(hubs):
                hub = _attached(whole, hubs, pairs)
                offer(whole, *np.unique(hub, return_inverse=True), self.best)

    def prove(self) -> _Search:
        """Search to the end, and begin again whenever the layers are clipped anew."""
        while not (self.done or self.stop[0]):
            self._clip()
            if self.best.objective[0] > 0 and not self._search_on_map():
                self._enumerate()
            self.done = not halted(self.best, self.stop)
        self.bound = min(np.inf if self.done else self.bound, self.best.objective[0])
        return self

    def _map(self) -> Fit | None:
        """The network as a map, if it is large and is nearly one."""
        layers, hub = self.layers, self.best.hub
        if len(layers.mix) > 1 or len(hub) < _FEWEST_ON_MAP:
            return None
        value = layers.mix[0, 0] * self.best.objective[0]
        return fit_map(layers.access[0], layers.transfer[0], layers.flows, hub, value)

    def _search_on_map(self) -> bool:
        """Branch on the map's bound. False if there is no map, or it proves weak."""
        if not (fit := self._map()):
            return False
        left = _hub_tree.search(self.layers, fit, self.best, self.stop)
        bound = min(left / self.layers.mix[0, 0], self.best.objective[0])
        self.bound = max(self.bound, bound)
        return left == np.inf or halted(self.best, self.stop)

    def _enumerate(self) -> None:
        """Raise the bound by a p-median relaxation, and list the hub sets it leaves."""
        layers, best, stop = self.layers, self.best, self.stop
        usable, last = layers.net.usable, len(layers.mix) - 1
        costs = [
            [self._linearise(layer, by_node) for by_node in (True, False)]
            for layer in range(last + 1)
        ]
        cutoff = limit(layers.mix, layers.cap, best.objective[0], last)
        value, price = medians.bound(costs[last][0], layers.net.p, cutoff, stop)
        on_objective, on_emissions = layers.mix[last]
        allowance = 1e-10 * cutoff + (on_emissions * layers.cap if on_emissions else 0)
        self.bound = max(self.bound, (value - allowance) / on_objective)
        if value >= cutoff or stop[0]:
            return
        # Two hubs pay the true price for the flow between them, not the smoothed one.
        true = np.minimum(on_objective * self.whole.transfer[last], LARGEST)
        extra = layers.flows * (true - self.smooth[last])
        apart = ~usable | (extra + extra.T > cutoff - value + 1e-9 * cutoff)
        saving = np.maximum(price[:, None] - costs[last][0], 0).sum(axis=0)
        order = np.argsort(-saving, kind="stable")
        order = order[usable.diagonal()[order]]
        bounds = np.array([[c.T for c in pair] for pair in costs], order="C")
        _locate.enumerate_hubs(layers, bounds, price, order, apart, best, stop)


def _greedy(layers: _layers.Layers, stop: np.ndarray) -> np.ndarray:
    """Hubs chosen greedily by the cost of reaching them, ignoring transfers."""
    access = np.minimum(layers.access[-1], LARGEST / (2 * len(layers.flows)))
    return medians.greedy(access, layers.net.p, stop=stop)


def _attached(
    layers: _layers.Layers, hubs: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """Each node's hub: the cheapest of `hubs` that these pairs let it reach."""
    access = np.where(pairs[:, hubs], layers.access[-1][:, hubs], np.inf)
    hub = hubs[access.argmin(axis=1)]
    hub[hubs] = hubs
    return hub


def _evaluated(problem: Problem, hub: np.ndarray) -> Evaluation:
    """Evaluate a plan that the search, which keeps its numbers finite, has accepted."""
    found = evaluate(problem, Plan.from_assignment(hub))
    if found.emissions == np.inf and found.violations:
        raise hub_rules.overflow("emissions")
    return found


def _result(problem: Problem, hub: np.ndarray, bound: float, clock: Clock) -> Result:
    plan, found = Plan.from_assignment(hub), _evaluated(problem, hub)
    return Result(**outcome(plan, found, bound, clock, problem.labels))


def _under_cap(
    problem: Problem, free: _Search, start: np.ndarray, cap: float, clock: Clock
) -> Result:
    """Search from a plan within the cap, which the best plan of `free` breaks.

    The layers are the objective, emissions, and a Lagrangian mix that prices emissions
    at the rate at which the two plans trade them against cost.
    """
    if clock.stop[0]:
        return _result(problem, start, free.bound, clock)
    known = _evaluated(problem, start)
    dearer = max(known.objective - free.best.objective[0], 0)
    rate = dearer / (free.best.emissions[0] - known.emissions)
    mix = (1, 0), (0, 1), (1, rate if rate * known.emissions < LARGEST / 4 else 0)
    layers = _layers.mixed(free.whole.net, free.whole.prices, mix, cap * SLACK)
    capped = _Search(layers, clock.stop, start).improve().prove()
    return _result(problem, capped.best.hub, max(capped.bound, free.bound), clock)


def _from_cleanest(problem: Problem, free: _Search, cap: float, clock: Clock) -> Result:
    """Minimise emissions to find a plan within the cap, or to prove there is none."""
    net = free.whole.net
    layers = _layers.mixed(net, prices=(0.0, 1.0))
    start = _attached(layers, _greedy(layers, clock.stop), net.usable)
    start = start if hub_rules.keeps_to(net.usable, start) else free.best.hub
    clean = _Search(layers, clock.stop, start).improve()
    if clean.within(cap) or clean.prove().within(cap):
        return _under_cap(problem, free, clean.best.hub, cap, clock)
    least = "possible" if clean.done else "found before the search ended"
    why = (
        f"No plan keeps worst-case emissions within cap = {cap:.8g}. "
        f"The least {least} is {rounded_up(clean.best.emissions[0], 8)}."
    )
    cause = why if clean.bound > cap * SLACK else None
    return Result(**no_plan(cause, free.bound, clock, problem.labels))


@np.errstate(over="ignore")  # a sum that overflows is above every limit
def _solve(problem: Problem, clock: Clock) -> Result:
    net, carbon, stop = _layers.prepare(problem), problem.carbon, clock.stop
    cap = np.inf if carbon is None or carbon.cap is None else carbon.cap
    layers = _layers.mixed(net, prices=(1.0, carbon.tax if carbon else 0.0))
    hubs = _greedy(layers, stop)
    if not hub_rules.keeps_to(net.usable, _attached(layers, hubs, net.usable)):
        hubs = hub_rules.connect(net.usable, net.p, stop)
    if not len(hubs):
        cause = hub_rules.unreachable(net.usable, net.p, problem.labels, stop)
        return Result(**no_plan(cause, 0.0, clock, problem.labels))
    free = _Search(layers, stop, _attached(layers, hubs, net.usable)).improve(hubs)
    if not free.within(cap):
        return _from_cleanest(problem, free, cap, clock)
    clock.record(free.best.objective[0], free.bound)
    within_cap = free.best.hub.copy()
    if not free.prove().within(cap):
        return _under_cap(problem, free, within_cap, cap, clock)
    return _result(problem, free.best.hub, free.bound, clock)


def solve(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Find the cheapest plan within the cap on emissions, and prove it.

    Args:
        time_limit: after so many seconds, or on Ctrl-C, return the best plan so far
            and a valid bound.

    Returns:
        The hubs, and each node's hub. The status is "infeasible" if missing pairs leave
        no plan, or if none meets the cap; the message then gives the least emissions.

    Raises:
        InputError: if `time_limit` is negative, or the objective is too large for a
            float.

    Examples:
        Four towns on a road, with a flow of 1 between all pairs. Hubs at km 2 and 10
        cost 64 to reach and leave, and 8 trips between them cost 4 each.

        >>> import numpy as np
        >>> from locnb import hub_median
        >>> km = np.array([0, 2, 10, 16])
        >>> road = abs(km[:, None] - km)
        >>> result = hub_median.solve(hub_median.Problem(road, p=2, alpha=0.5))
        >>> result.status, result.objective, result.plan.assignment
        ('optimal', 96.0, (1, 1, 2, 2))
    """
    clock = Clock(time_limit)
    return clock.run(lambda: _solve(problem, clock))
