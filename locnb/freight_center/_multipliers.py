"""The Lagrangian bound for several scenarios.

Under fixed weights on the scenarios (`_weights`) the objective is linear. Multipliers
take the place of the other rules: a price for serving each shipper exactly once, a toll
on each centre's load in each scenario, and a penalty on each centre's use of its
allowance. A centre then takes every shipper whose price is above its cost, and
`_choice` opens the best centres.

Priced overflow caps each toll at the scenario's weight times the price. A scenario of
negative weight has no tolls, and is charged the most overflow that can still arise.

Shapes use k waiting shippers, c centres that are not shut, and S scenarios.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from locnb._core.ascent import OPEN, Effort
from locnb._core.compiling import borrowing, subroutine
from locnb.freight_center._choice import choose
from locnb.freight_center._knapsack import Bag
from locnb.freight_center._node import Node
from locnb.freight_center._weights import Weighing, weigh, weighing

ROUNDING = 1e-12  # of the sums that make a bound
_NEARLY = 0.7  # a scenario gets a new toll from this share of the worst overload on
_RARE = 0.01  # a centre that has lately opened less often keeps its multipliers


class Multipliers(NamedTuple):
    """A point of the dual problem, or a direction in it."""

    weight: np.ndarray  # S
    price: np.ndarray  # k
    toll: np.ndarray  # c × S
    penalty: np.ndarray  # c


class Relaxed(NamedTuple):
    """The relaxed problem at some multipliers."""

    demand: np.ndarray  # k, under the weights
    charge: np.ndarray  # c × k, a pair's tolls and penalty; inf if it is barred
    rent: np.ndarray  # c, what they add to a centre's fixed cost; mostly negative
    reduced_cost: np.ndarray  # c × k
    least: np.ndarray  # k, a shipper's cost at its cheapest centre
    surest: np.ndarray  # k, and at its cheapest open one
    home: np.ndarray  # k, that open centre
    taken: np.ndarray  # c × k, the solution
    times: np.ndarray  # k, how often it serves each shipper


class Means(NamedTuple):
    """Running means of the relaxed solutions."""

    opened: np.ndarray  # c
    used: np.ndarray  # c × k
    excess: np.ndarray  # c × S, load less capacity
    overdrawn: np.ndarray  # c, uncovered distance less the allowance
    trip: np.ndarray  # k, the cost of moving a unit of each shipper's


class Ascent(NamedTuple):
    """The arrays of one ascent. The caller reads `at` and the last three."""

    at: Multipliers
    to: Multipliers  # a direction, but for the weights a destination
    to_demand: np.ndarray  # k, under those weights
    recent: Means
    weighing: Weighing
    best: Multipliers
    relaxed: Relaxed  # at `at`
    opened: np.ndarray  # c, how often each centre opened, with late steps counting most
    used: np.ndarray  # c × k, likewise for each pair


def ascent(node: Node, start: Multipliers) -> Ascent:
    """The arrays for an ascent from these multipliers."""
    (c, k), count = node.cost.shape, len(node.paid)
    demand, least, surest, times, trip, to_demand = np.zeros((6, k))
    charge, reduced_cost, taken, recently_used, used = np.zeros((5, c, k))
    rent, recently_opened, overdrawn, opened = np.zeros((4, c))
    home = np.zeros(k, np.int64)
    return Ascent(
        at=start,
        to=Multipliers(*(np.zeros(part.shape) for part in start)),
        to_demand=to_demand,
        recent=Means(
            recently_opened, recently_used, np.zeros((c, count)), overdrawn, trip
        ),
        weighing=weighing(node.probability, node.kappa),
        best=Multipliers(*(part.copy() for part in start)),
        relaxed=Relaxed(
            demand, charge, rent, reduced_cost, least, surest, home, taken, times
        ),
        opened=opened,
        used=used,
    )


@subroutine
def _add(total: np.ndarray, factor: float, row: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += factor * row[i]


@subroutine
def _cap(price: float, weight: float) -> float:
    """The highest valid toll in a scenario of this weight, at this overflow price."""
    return np.inf if price == np.inf else price * max(weight, 0.0)


@subroutine
def _weighted(demand: np.ndarray, weight: np.ndarray, total: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] = 0
    for s in range(len(weight)):
        _add(total, weight[s], demand[s])


@subroutine
def _charge(node: Node, at: Multipliers, relaxed: Relaxed, j: int) -> None:
    """Add up centre j's tolls and penalty."""
    charge, rent = relaxed.charge[j], -at.penalty[j] * node.spare[j]
    for i in range(len(charge)):
        charge[i] = node.barred[j, i] + at.penalty[j] * node.uncovered[j, i]
    for s in range(len(at.weight)):
        toll = at.toll[j, s]
        if toll:
            _add(charge, toll, node.demand[s])
            rent += toll * node.excess[j, s]
    relaxed.rent[j] = rent


@subroutine
def _move_to(node: Node, point: Multipliers, at: Multipliers, relaxed: Relaxed) -> None:
    _copy(point, at)
    _weighted(node.demand, at.weight, relaxed.demand)
    for j in range(len(at.penalty)):
        _charge(node, at, relaxed, j)


@subroutine
def _copy(source: Multipliers, target: Multipliers) -> None:
    for s in range(len(source.weight)):
        target.weight[s] = source.weight[s]
    for i in range(len(source.price)):
        target.price[i] = source.price[i]
    for j in range(len(source.penalty)):
        target.penalty[j] = source.penalty[j]
        for s in range(len(source.weight)):
            target.toll[j, s] = source.toll[j, s]


@subroutine
def _relax(node: Node, at: Multipliers, relaxed: Relaxed, bag: Bag) -> float:
    """The bound at these multipliers, after moving each price into its useful range."""
    (c, k), choice, price = node.cost.shape, node.choice, at.price
    reduced, least, surest = relaxed.reduced_cost, relaxed.least, relaxed.surest
    for i in range(k):
        least[i] = surest[i] = np.inf
    for j in range(c):
        for i in range(k):
            reduced[j, i] = relaxed.demand[i] * node.cost[j, i] + relaxed.charge[j, i]
            least[i] = reduced[j, i] if reduced[j, i] < least[i] else least[i]
        for i in range(k if choice.state[j] == OPEN else 0):
            if reduced[j, i] < surest[i]:
                surest[i], relaxed.home[i] = reduced[j, i], j
    bound = magnitude = 0.0
    for i in range(k):
        price[i] = min(max(price[i], least[i]), surest[i])
        bound, magnitude = bound + price[i], magnitude + abs(price[i])
    for j in range(c):
        saving = 0.0
        for i in range(k):
            reduced[j, i] -= price[i]
            if reduced[j, i] < 0:
                saving -= reduced[j, i]
        choice.value[j] = node.fixed_cost[j] + relaxed.rent[j] - saving
        magnitude += saving + abs(relaxed.rent[j])
    for s in range(len(at.weight)):
        weight = at.weight[s]
        bound += weight * node.paid[s] + min(weight, 0.0) * node.most_overflow[s]
        magnitude += abs(weight) * node.paid[s]
    if not magnitude < np.inf:
        return -np.inf
    bound += choose(choice, bag)
    # Negative weights cancel in the weighted demands, which magnifies their rounding.
    return bound / (1 + ROUNDING * (1 + node.kappa)) - ROUNDING * magnitude


@subroutine
def _blend(
    node: Node, price: np.ndarray, relaxed: Relaxed, recent: Means, blend: float
) -> None:
    """Find the relaxed solution, and give it this share in the running means."""
    (c, k), chosen = node.cost.shape, node.choice.chosen
    taken, times = relaxed.taken, relaxed.times
    for i in range(k):
        times[i] = 0
    for j in range(c):
        for i in range(k if chosen[j] or recent.opened[j] else 0):
            taken[j, i] = chosen[j] if relaxed.reduced_cost[j, i] < 0 else 0.0
            times[i] += taken[j, i]
    for i in range(k):
        if price[i] == relaxed.surest[i]:  # a tie, so the open centre may take it
            taken[relaxed.home[i], i] = max(1 - times[i], 0.0)
    for j in range(c):
        if not (chosen[j] or recent.opened[j]):
            continue
        keep = 1 - blend
        recent.opened[j] = keep * recent.opened[j] + blend * chosen[j]
        if recent.opened[j] < _RARE:
            recent.opened[j] = keep = 0.0
        excess, overdrawn = recent.excess[j], -chosen[j] * node.spare[j]
        for s in range(len(excess)):
            excess[s] = keep * excess[s] + blend * chosen[j] * node.excess[j, s]
        for i in range(k):
            recent.used[j, i] = keep * recent.used[j, i] + blend * taken[j, i]
            if taken[j, i]:
                _add(excess, blend * taken[j, i], node.demand_by_shipper[i])
                overdrawn += taken[j, i] * node.uncovered[j, i]
        recent.overdrawn[j] = keep * recent.overdrawn[j] + blend * overdrawn


@subroutine
def _aim(
    node: Node, at: Multipliers, surest: np.ndarray, recent: Means, to: Multipliers
) -> float:
    """Scale the mean subgradient into a direction. Returns the bound's slope along it.

    Each multiplier is measured by how far it moves the shippers' costs. One that would
    leave its range stays.
    """
    (c, k), slope, price = node.cost.shape, 0.0, node.overflow_price
    for i in range(k):
        to.price[i] = recent.trip[i] = 0.0
    for j in range(c):
        if not recent.opened[j]:
            continue
        reach, overdrawn = 0.0, recent.overdrawn[j]
        for i in range(k):
            to.price[i] += recent.used[j, i]
            recent.trip[i] += recent.used[j, i] * node.cost[j, i]
            reach += node.uncovered[j, i] * node.uncovered[j, i]
        can_move = reach > 0 and (overdrawn > 0 or at.penalty[j] > 0)
        to.penalty[j] = 2 * overdrawn / reach if can_move else 0.0
        slope += to.penalty[j] * overdrawn
        # The scenarios' loads are much alike, so only the worst get a new toll.
        excess, toll, worst, moving = recent.excess[j], at.toll[j], 0.0, 0
        for s in range(len(excess)):
            if excess[s] > worst and toll[s] < _cap(price, at.weight[s]):
                worst = excess[s]
        for s in range(len(excess)):
            is_pushed = excess[s] > (0.0 if toll[s] else _NEARLY * worst)
            rises = is_pushed & (toll[s] < _cap(price, at.weight[s]))
            moves = rises | ((excess[s] < 0) & (toll[s] > 0))
            to.toll[j, s], moving = excess[s] if moves else 0.0, moving + moves
        factor = 2 / (node.stiffness * max(moving, 1))
        for s in range(len(excess) if moving else 0):
            to.toll[j, s] *= factor
            slope += to.toll[j, s] * excess[s]
    for i in range(k):
        times = to.price[i]
        recent.trip[i] /= max(times, 0.1)
        is_stuck = times < 1 and at.price[i] == surest[i]
        to.price[i] = 0.0 if is_stuck else node.size[i] * (1 - times)
        slope += to.price[i] * (1 - times)
    return slope


@subroutine
def _aim_weights(node: Node, work: Ascent) -> tuple[float, float]:
    """Find the best weights for the mean solution, as in Frank and Wolfe's method.

    Returns the rise of the bound if it were linear all the way to them, and the square
    of that distance in the measure of `_aim`.
    """
    (c, k), price, at, recent = (
        node.cost.shape,
        node.overflow_price,
        work.at,
        work.recent,
    )
    low, high, weights = work.weighing.low, work.weighing.high, work.to.weight
    for s in range(len(low)):
        low[s] = node.paid[s]
    for i in range(k):
        _add(low, recent.trip[i], node.demand_by_shipper[i])
    for s in range(len(low)):
        high[s] = low[s] + node.most_overflow[s]
    for j in range(c if price < np.inf else 0):
        for s in range(len(low) if recent.opened[j] else 0):
            if recent.excess[j, s] > 0 and at.toll[j, s] >= _cap(price, at.weight[s]):
                low[s] += price * recent.excess[j, s]
    for s in range(len(low)):
        high[s] = max(high[s], low[s])
    weigh(work.weighing, weights)
    _weighted(node.demand, weights, work.to_demand)
    rise = distance = 0.0
    for s in range(len(low)):
        rise += weights[s] * (low[s] if weights[s] > 0 else high[s])
        rise -= at.weight[s] * (low[s] if at.weight[s] > 0 else high[s])
    for i in range(k):
        shift = recent.trip[i] * (work.to_demand[i] - work.relaxed.demand[i])
        distance += shift * shift / node.size[i]
    for j in range(c if price < np.inf else 0):
        for s in range(len(low) if recent.opened[j] else 0):
            if recent.excess[j, s] > 0 and at.toll[j, s] >= _cap(price, at.weight[s]):
                shift = _cap(price, weights[s]) - at.toll[j, s]
                distance += node.stiffness * shift * shift
    return rise, distance


@subroutine
def _step(node: Node, work: Ascent, step: float, share: float) -> None:
    """Move a `step` along `work.to`, and this `share` of the way to its weights."""
    at, to, recent, price = work.at, work.to, work.recent, node.overflow_price
    _add(at.price, step, to.price)
    for j in range(len(at.penalty)):
        is_recent, has_moved = recent.opened[j] > 0, False
        if is_recent and to.penalty[j]:
            at.penalty[j] = max(at.penalty[j] + step * to.penalty[j], 0.0)
            has_moved = True
        for s in range(len(at.weight) if is_recent or price < np.inf else 0):
            toll, weight = at.toll[j, s], at.weight[s]
            if recent.excess[j, s] > 0 and toll >= _cap(price, weight):
                toll = np.inf  # it follows its cap
            elif is_recent:
                toll = max(toll + step * to.toll[j, s], 0.0)
            toll = min(toll, _cap(price, weight + share * (to.weight[s] - weight)))
            has_moved |= toll != at.toll[j, s]
            at.toll[j, s] = toll
        if has_moved:
            _charge(node, at, work.relaxed, j)
    for s in range(len(at.weight)):
        at.weight[s] += share * (to.weight[s] - at.weight[s])
    demand = work.relaxed.demand
    for i in range(len(demand)):
        demand[i] += share * (work.to_demand[i] - demand[i])


@borrowing
def ascend(
    node: Node, work: Ascent, cutoff: float, effort: Effort, bag: Bag, stop: np.ndarray
) -> tuple[float, int]:
    """Raise the bound towards `cutoff` by deflected subgradient steps.

    Invariant: no plan of the node costs less than any bound met on the way, so the
    steps decide only the speed. Returns the best bound and the number of steps, and
    leaves that bound's multipliers in `work.at` and its values in `node.choice`.
    """
    at, relaxed, recent = work.at, work.relaxed, work.recent
    best, step_size, stalled, steps, goes_back = -np.inf, effort.first, 0, 0, True
    is_over, scale = False, 0.0
    for price in at.price:
        scale += 0.01 * abs(price)
    scale = scale or 0.01 * cutoff  # for the steps, while the bound is near 0
    while True:
        if goes_back or is_over:
            _move_to(node, work.best, at, relaxed)
        bound = _relax(node, at, relaxed, bag)
        steps, stalled = steps + 1, stalled + 1
        if is_over or bound >= cutoff:
            return bound, steps
        if bound > best:
            if bound - best > effort.headway * (min(cutoff, 1.1 * abs(bound)) - bound):
                stalled = 0
            best = bound
            _copy(at, work.best)
        _blend(node, at.price, relaxed, recent, max(1 - effort.deflection, 1 / steps))
        late = 2 / (steps + 1)
        for j in range(len(work.opened)):
            work.opened[j] += late * (recent.opened[j] - work.opened[j])
            for i in range(len(at.price) if work.opened[j] else 0):
                work.used[j, i] += late * (recent.used[j, i] - work.used[j, i])
        slope, speed = _aim(node, at, relaxed.surest, recent, work.to), 0.0
        if node.kappa:
            rise, distance = _aim_weights(node, work)
            if rise > 1e-9 * abs(bound):
                speed = rise / max(distance, 1e-9 * rise * rise, 1e-300)
                slope += speed * rise
        goes_back = stalled >= effort.patience
        if goes_back:
            step_size, stalled = step_size / 2, 0
        is_stuck = not (slope > 1e-20 and bound > -np.inf)
        is_over = (
            is_stuck or step_size <= effort.last or steps >= effort.steps or stop[0] > 0
        )
        if not (goes_back or is_over):
            target = best + min(1.5 * (cutoff - best), 0.1 * max(abs(best), scale))
            step = step_size * (target - bound) / slope
            _step(node, work, step, min(step * speed, 1.0))
