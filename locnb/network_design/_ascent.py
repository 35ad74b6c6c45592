"""Subgradient steps that raise the relaxation's bound, and reduced-cost fixing."""

import math

import numpy as np

from locnb._core.ascent import FREE, OPEN, SHUT, Effort
from locnb._core.compiling import borrowing, subroutine
from locnb.network_design._network import Network
from locnb.network_design._relaxation import (
    Relaxation,
    cost_of_best_sites,
    find_distances,
    find_violations,
    solve_relaxation,
)

_OVERSHOOT = 1.02  # steps aim past the cutoff, so that they reach it
_MOST_GAIN = 1.2  # but no further than this multiple of the best bound
_SHRINK = 0.6  # of the step size, when the bound stalls
_WEIGHT_STEP = 4.0  # a scenario's extra weight, for each share of its limit exceeded
_MOST_WEIGHT, _MOST_LIMIT = 1e3, 1e290  # so that no weighted limit overflows
_MEMORY = 0.95  # how much of a site's share of the solutions each step keeps


@subroutine
def _set_scales(
    net: Network,
    relaxed: Relaxation,
    status: np.ndarray,
    multipliers: np.ndarray,
    scale: np.ndarray,
) -> None:
    """Give each multiplier its step's scale, and clear those that can gain nothing.

    A violation is weighed by 1 / √(its amount × the mean demand), which has no unit.
    """
    (count, n), links = net.demand.shape, len(net.reverse)
    for s in range(count):
        usual = 0.0
        for k in range(n):
            usual += net.demand[s, k] / n
        usual = math.sqrt(usual)
        for m in range(n + 2 * links):
            a = m - n - links * (m >= n + links)  # the link, if this is a toll
            k = m if m < n else net.tail[a]
            amount = relaxed.amount[int(status[links + k] == OPEN), s, m]
            matters = amount > 0 and usual > 0 and (m < n or status[a] == FREE)
            if matters and (m < n + links or status[links + net.head[a]] != SHUT):
                scale[s, m] = 1 / math.sqrt(amount) / usual
            else:
                scale[s, m] = multipliers[s, m] = 0.0
            multipliers[s, m] = min(multipliers[s, m], relaxed.ceiling[s])


@subroutine
def _deflect(
    direction: np.ndarray,
    violation: np.ndarray,
    scale: np.ndarray,
    multipliers: np.ndarray,
    kept: float,
) -> float:
    """Mix a scenario's violations into its direction, and return the squared length."""
    length = 0.0
    for m in range(len(direction) - 1):
        part = direction[m] = kept * direction[m] + (1 - kept) * violation[m] * scale[m]
        length += part * part if (part > 0) | (multipliers[m] > 0) else 0.0
    return length


@subroutine
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for s in range(len(source)):
        for m in range(source.shape[1]):
            target[s, m] = source[s, m]


@subroutine
def _within(value: float, ceiling: float) -> float:
    """The value between 0 and the ceiling. NaN becomes 0."""
    return min(value, ceiling) if value > 0 else 0.0


@subroutine
def _fix_links(
    net: Network, relaxed: Relaxation, status: np.ndarray, slack: float
) -> None:
    """Decide each link that would add at least `slack` to the bound the other way."""
    links = len(net.reverse)
    for a in range(links):
        k, building, dropping = net.tail[a], np.inf, np.inf
        for side in range(2):
            if status[links + k] != (SHUT if side else OPEN):
                reduced = relaxed.reduced[side, a]
                building = min(building, reduced - relaxed.exit_cost[side, k])
                dropping = min(dropping, -reduced)
        if status[a] == FREE and building >= slack:
            status[a] = SHUT
        elif status[a] == FREE and dropping >= slack:
            status[a] = OPEN
            if net.reverse[a] >= 0:
                status[net.reverse[a]] = SHUT


@subroutine
def _fix_sites(
    relaxed: Relaxation, status: np.ndarray, quotas: np.ndarray, slack: float
) -> None:
    """Decide each site that would add at least `slack` to the bound the other way."""
    n = len(relaxed.sites)
    enough = cost_of_best_sites(relaxed, quotas) + slack
    for k in range(n):
        if status[k - n] == FREE:
            for other in range(n):
                relaxed.sites[other] = status[other - n]
            best = OPEN if relaxed.chosen[k - n] else SHUT
            relaxed.sites[k] = -best
            if cost_of_best_sites(relaxed, quotas) >= enough:
                status[k - n] = best


@borrowing
def ascend(
    net: Network,
    relaxed: Relaxation,
    status: np.ndarray,
    quotas: np.ndarray,
    limits: np.ndarray,
    cutoff: float,
    effort: Effort,
    best_multipliers: np.ndarray,
    share: np.ndarray,
    work: np.ndarray,
    stop: np.ndarray,
) -> tuple[float, int]:
    """Deflected subgradient steps towards the cutoff. Returns a bound and the steps.

    The multipliers change in place to the best ones. `share` gets how often each site
    was chosen in the last steps. Arcs that every plan under the cutoff must have, or
    must lack, are decided in `status`. `work` has room for four sets of multipliers.
    """
    multipliers, direction, violation, scale = work[0], work[1], work[2], work[3]
    count, width = multipliers.shape
    find_distances(net, relaxed.distance, status, stop)
    _set_scales(net, relaxed, status, best_multipliers, scale)
    _copy(best_multipliers, multipliers)
    direction[:] = share[:] = 0.0
    best, step_size, stalled = -np.inf, effort.first, 0
    for step in range(effort.steps):
        bound = solve_relaxation(
            net, relaxed, status, quotas, limits, multipliers, stop
        )
        if stop[0]:
            return best, step
        stalled += 1
        if bound > best:
            if not bound - best < effort.headway * (cutoff - best):
                stalled = 0
            best = bound
            _copy(multipliers, best_multipliers)
        if best >= cutoff:
            return best, step
        if stalled == effort.patience:
            step_size, stalled = _SHRINK * step_size, 0
        memory = step / (step + 1)
        for k, chosen in enumerate(relaxed.chosen[len(net.reverse) :]):
            share[k] += (1 - min(memory, _MEMORY)) * (chosen - share[k])
        find_violations(net, relaxed, limits, multipliers, violation)
        kept, length = min(memory, effort.deflection), 0.0
        for s in range(count):
            length += relaxed.weight[s] * _deflect(
                direction[s], violation[s], scale[s], multipliers[s], kept
            )
        missing = cutoff * _OVERSHOOT - bound
        if best > 0:
            missing = min(missing, best * _MOST_GAIN - bound)
        if step_size < effort.last or not (length > 0 and missing < np.inf):
            break
        move = step_size * missing / length
        for s in range(count):
            for m in range(width - 1):
                moved = multipliers[s, m] + move * direction[s, m] * scale[s, m]
                multipliers[s, m] = _within(moved, relaxed.ceiling[s])
            if 0 < limits[s] < _MOST_LIMIT:  # the extra weight takes its own step
                excess = violation[s, -1] / limits[s]
                direction[s, -1] = kept * direction[s, -1] + (1 - kept) * excess
                moved = multipliers[s, -1] + _WEIGHT_STEP * step_size * direction[s, -1]
                multipliers[s, -1] = _within(moved, _MOST_WEIGHT)
    bound = solve_relaxation(
        net, relaxed, status, quotas, limits, best_multipliers, stop
    )
    if not stop[0]:
        slack = (cutoff - bound) * (1 + 2 * relaxed.rounding)
        _fix_links(net, relaxed, status, slack)
        _fix_sites(relaxed, status, quotas, slack)
    return best, step
