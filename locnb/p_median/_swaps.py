"""Heuristics: a scattered first plan, then exchanges of two sites while any helps.

`weight` is each customer's demand, and `is_open` a plan as one flag for each site. A
stranded customer costs a penalty in proportion to its `priority`. Nothing here is part
of a proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from locnb._core.ascent import sort_down
from locnb._core.compiling import kernel, subroutine
from locnb.p_median._lists import Lists, credit

_TIE = 1e-11  # closer than this, the first wins: rounding depends on the units


def scaled(weight: np.ndarray) -> np.ndarray:
    """The same proportions exactly, but so small that no total cost can overflow."""
    return np.ldexp(
        weight, -math.frexp(weight.max())[1] - len(weight).bit_length() - 16
    )


def scattered(
    homes: np.ndarray, weight: np.ndarray, fixed: np.ndarray, p: int
) -> np.ndarray:
    """The fixed sites, and the nearest sites, `homes`, of customers drawn by weight."""
    demand = np.bincount(homes, weight, len(fixed))
    draw = np.arange(1, len(fixed) + 1) * 0.6180339887498949 % 1  # evenly spread
    key = np.where(fixed, -np.inf, np.sqrt(demand) / np.log(draw))
    return np.bincount(key.argsort(kind="stable")[:p], minlength=len(fixed)) > 0


class _Exchanges(NamedTuple):
    """A sweep's findings. To open j and close k saves gain[j] - loss[k] + extra[j]."""

    entry: np.ndarray  # (customers,) the road in use, or the list's end if stranded
    second: np.ndarray  # (customers,) likewise, the road to the next open site
    gain: np.ndarray  # (sites,) what opening it alone saves
    loss: np.ndarray  # (sites,) what its customers lose if it alone closes
    extra: np.ndarray  # (sites,) how much of the loss at hand it gives back
    saving: np.ndarray  # (sites,) by the best exchange that closes it, in steps of _TIE
    partner: np.ndarray  # (sites,) what that exchange opens
    wanted: np.ndarray  # (sites,) the site of most gain near its customers, or -1


@kernel
def swap(
    lists: Lists,
    weight: np.ndarray,
    priority: np.ndarray,
    is_open: np.ndarray,
    fixed: np.ndarray,
    stop: np.ndarray,
) -> None:
    """Vertex substitution (Teitz and Bart, 1968), on `is_open` in place.

    Invariant: each round that is kept lowers the `priority` of the customers left
    stranded, or else the cost. Both are added up afresh, and a round that only rounding
    favoured is undone, so the loop cannot cycle.
    """
    before, changed = (np.inf, np.inf), np.zeros(len(is_open), np.bool_)
    while not stop[0]:
        now, moves = _sweep(lists, weight, priority, is_open, fixed, 0.0)
        if changed.any() and now >= before:
            is_open ^= changed
            return
        before, changed = now, _independent(lists, moves)
        if not changed.any() or now == (0.0, 0.0):
            return
        is_open ^= changed


def lowest_of_ties(
    lists: Lists, weight: np.ndarray, plan: np.ndarray, fixed: np.ndarray
) -> np.ndarray:
    """Move to lower-numbered sites where that is free, so that units break no tie."""
    weight, priority = scaled(weight), np.ones(len(weight))
    for _ in range(20):
        _, moves = _sweep(lists, weight, priority, plan, fixed, 0.1 / len(plan))
        if not (changed := _independent(lists, moves)).any():
            break
        plan = plan ^ changed
    return plan


@kernel
def _sweep(
    lists: Lists,
    weight: np.ndarray,
    priority: np.ndarray,
    is_open: np.ndarray,
    fixed: np.ndarray,
    bias: float,
) -> tuple[tuple[float, float], _Exchanges]:
    """Price every exchange in one sweep (Resende and Werneck, 2007).

    Returns the plan's stranded priority and cost, and the best exchange for each site.
    With a `bias`, a move to a site of lower number counts as a tiny saving.
    """
    start, site, cost = lists
    n, m = len(weight), len(is_open)
    entry, second = np.empty(n, np.uint64), np.empty(n, np.uint64)
    gain, loss, extra, saving = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    partner, wanted = np.full(m, -1), np.full(m, -1)
    moves = _Exchanges(entry, second, gain, loss, extra, saving, partner, wanted)
    # Site k serves customer head[k], then following[head[k]], and so on until -1.
    head, following = np.full(m, -1), np.empty(n, np.int64)
    missed, total = 0.0, 0.0
    for i in range(n - 1, -1, -1):
        end = start[i + 1]
        entry[i] = used = _next_open(site, start[i], end, is_open)
        second[i] = _next_open(site, min(used + np.uint64(1), end), end, is_open)
        w, near = weight[i], cost[min(used, end - np.uint64(1))]
        total += w * near
        for e in range(start[i], used):
            gain[site[e]] += w * (near - cost[e])
        if used < end:
            following[i], head[site[used]] = head[site[used]], i
        else:
            missed += priority[i]
    penalty = 16 * total if total > 0 else 1.0  # for each unit of priority stranded
    for i in range(n):
        if entry[i] == start[i + 1]:
            credit(gain, site, start[i], start[i + 1], penalty * priority[i])
    tie = max(_TIE * (total + penalty * missed), 1e-300)
    touched = np.empty(m + 1, np.int64)
    for k in np.flatnonzero(is_open):
        i, count = head[k], 0
        while i >= 0:
            charge = penalty * priority[i]
            count = _closing(lists, moves, i, weight[i], charge, total, touched, count)
            i = following[i]
        _best_partner(moves, int(k), touched[:count], is_open, fixed[k], tie, bias)
    _add_distant(moves, is_open, fixed, tie)
    return (missed, total), moves


@subroutine
def _closing(
    lists: Lists,
    moves: _Exchanges,
    i: int,
    weight: float,
    penalty: float,
    total: float,
    touched: np.ndarray,
    count: int,
) -> int:
    """Add what customer i loses if its site closes, and `penalty` if that strands it.

    Adds to `extra` what each site would give back, and lists such sites in `touched`
    after the first `count`. Returns their new count.
    """
    start, site, cost = lists
    end, first, second = start[i + 1], moves.entry[i], moves.second[i]
    extra = moves.extra
    near, next_near = cost[first], cost[min(second, end - np.uint64(1))]
    # Twice the total rules an exchange out as well as more would, and swamps no sum.
    if weight * (next_near - near) > 2 * total:
        next_near = near + 2 * total / weight
    penalty = penalty if second == end and end - start[i] < len(extra) else 0.0
    moves.loss[site[first]] += weight * (next_near - near) + penalty
    for e in range(start[i], second):
        j, back = site[e], weight * (next_near - max(cost[e], near))
        touched[count] = j
        count += extra[j] == 0
        extra[j] += max(back, 0.0) + penalty + 1e-300
    return count


@subroutine
def _best_partner(
    moves: _Exchanges,
    k: int,
    touched: np.ndarray,
    is_open: np.ndarray,
    is_fixed: bool,
    tie: float,
    bias: float,
) -> None:
    """Find the best site near k to take its place, and clear `extra`."""
    most = 0.0
    for j in touched:
        saving = np.rint((moves.gain[j] + moves.extra[j] - moves.loss[k]) / tie)
        saving += bias * (k - j)
        gain, moves.extra[j] = np.rint(moves.gain[j] / tie), 0.0
        if saving > moves.saving[k] and not (is_fixed or is_open[j]):
            moves.saving[k], moves.partner[k] = saving, j
        if gain > most and not is_open[j]:
            most, moves.wanted[k] = gain, j


@kernel
def _add_distant(
    moves: _Exchanges, is_open: np.ndarray, fixed: np.ndarray, tie: float
) -> None:
    """Pair the sites that are missed least with those wanted most, anywhere."""
    gain, loss = np.rint(moves.gain / tie), np.rint(moves.loss / tie)
    is_wanted = np.zeros(len(gain), np.bool_)
    is_wanted[gain.argmax()] = True
    for j in moves.wanted:
        is_wanted[j] |= j >= 0
    opening = np.flatnonzero(is_wanted & ~is_open)
    closing = np.flatnonzero(is_open & ~fixed)
    sort_down(gain[opening], opening, len(opening))
    sort_down(-loss[closing], closing, len(closing))
    for j, k in zip(opening, closing):
        saving = np.rint((moves.gain[j] - moves.loss[k]) / tie)
        if saving > moves.saving[k]:
            moves.saving[k], moves.partner[k] = saving, j


@kernel
def _independent(lists: Lists, moves: _Exchanges) -> np.ndarray:
    """Flag the sites of exchanges that share no customer, so that their savings add.

    An exchange is known by the site that it closes. Each customer vetoes all but the
    best of those that it would feel.
    """
    saving, partner = moves.saving, moves.partner
    owner = np.full(len(saving), -1)  # the best exchange that a site is part of
    for k in range(len(saving)):
        j = partner[k]
        if j >= 0 and (owner[j] < 0 or saving[k] > saving[owner[j]]):
            owner[j] = k
    if owner.max() < 0:
        return owner >= 0
    for j in range(len(saving)):
        if owner[j] >= 0 and partner[owner[j]] == j:
            owner[owner[j]] = owner[j]
    vetoed = np.zeros(len(saving), np.bool_)
    for i in range(len(moves.entry)):
        best, end = -1, min(moves.second[i] + np.uint64(1), lists.start[i + 1])
        for e in range(lists.start[i], end):
            k = owner[lists.site[e]]
            if k >= 0 and k != best:
                if best < 0 or (saving[k], -k) > (saving[best], -best):
                    k, best = best, k
                vetoed[k] |= k >= 0
    return (owner >= 0) & ~vetoed[owner]


@subroutine
def _next_open(
    site: np.ndarray, at: np.uint64, end: np.uint64, is_open: np.ndarray
) -> np.uint64:
    """The first entry from `at` on whose site is open, or `end`."""
    while at < end and not is_open[site[at]]:
        at += np.uint64(1)
    return at
