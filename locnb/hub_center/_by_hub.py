"""A search that picks the node that fewest hubs can reach, and tries each of them.

A branch ends when the hubs left to open cannot cover enough nodes. This is the stronger
search when times have no geometry.

A set of nodes is a bitset: node i is bit i % 64 of word i // 64. In the kernels, level
d of the tree is a parent and level e its child, and a and b are a hub's two radii.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numba import int64
from numba.extending import intrinsic

from locnb._core.compiling import inlined, kernel
from locnb.hub_center._network import Network, attach, longest_trip, transfer

_PAUSED, _FOUND, _EXHAUSTED, _TOO_DEEP = range(4)
_ONE = np.uint64(1)
_NANOSECONDS_A_STEP = 18
_LEVEL = np.dtype(
    [
        ("alive", np.int64),  # how many entries of `alive` are in use
        ("open", np.int64),  # of `open`
        ("options", np.int64),  # of `options`
        ("tried", np.int64),  # how many options have been tried
        ("node", np.int64),  # the node that they are to cover; -1 if all are covered
    ]
)
_OPEN_HUB = np.dtype([("hub", np.int64), ("inward", float), ("outward", float)])


class _Stack(NamedTuple):
    """The path from the root. Each array has a row for each level, of the shape given.

    `reach`, `onward`, `before` and `slot` are kept up to date only for alive hubs.
    """

    levels: np.ndarray  # one `_LEVEL`
    open: np.ndarray  # p `_OPEN_HUB`s: the open hubs, and their radii so far
    uncovered: np.ndarray  # words: the nodes within no open hub's radii
    alive: np.ndarray  # n: the hubs, open or not, that a plan below may still use
    slot: np.ndarray  # n: each hub's place in `open`, or -1
    onward: np.ndarray  # n: as in `Network`, given the open hubs; inf if ruled out
    before: np.ndarray  # n
    reach: np.ndarray  # n × words: the uncovered nodes that each hub could still take
    options: np.ndarray  # n: the hubs to try, in order


def _popcount(typing: Any, word: Any) -> Any:
    """How many bits of a word are set, in one instruction."""
    return int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])


_count: Any = intrinsic(_popcount)


@inlined
def _lowest(word: np.uint64) -> int:
    """The number of the lowest bit that is set."""
    return _count(~word & (word - _ONE))


def _bitsets(members: np.ndarray) -> np.ndarray:
    padding = [(0, 0)] * (members.ndim - 1) + [(0, -members.shape[-1] % 64)]
    return np.packbits(np.pad(members, padding), axis=-1, bitorder="little").view("<u8")


@inlined
def _beyond(
    net: Network, k: int, w: int, word: np.uint64, a: float, b: float
) -> np.uint64:
    """The nodes in `word`, a set's word number w, that lie outside hub k's radii."""
    outside = np.uint64(0)
    while word:
        bit = _lowest(word)
        word &= word - _ONE
        far = (net.into[k, 64 * w + bit] > a) | (net.out_of[k, 64 * w + bit] > b)
        outside |= np.uint64(far) << np.uint64(bit)
    return outside


@kernel
def _grow(net: Network, stack: _Stack, limit: float, d: int, k: int, i: int) -> bool:
    """Begin a child in which hub k opens or grows to cover node i, if that fits."""
    e, s, own = d + 1, stack.slot[d, k], net.into[k, k]
    a, b = max(net.into[k, i], own), max(net.out_of[k, i], own)
    if s >= 0:
        a, b = max(a, stack.open[d, s]["inward"]), max(b, stack.open[d, s]["outward"])
    round_trip = a + transfer(net.alpha, own) + b
    if max(a + stack.onward[d, k], stack.before[d, k] + b, round_trip) > limit:
        return False
    opened = stack.levels[d]["open"]
    for u in range(opened):
        stack.open[e, u] = stack.open[d, u]
    stack.slot[e, k] = s if s >= 0 else opened
    stack.levels[e]["open"] = opened if s >= 0 else opened + 1
    grown = stack.open[e, stack.slot[e, k]]
    grown["hub"], grown["inward"], grown["outward"] = k, a, b
    for w in range(stack.uncovered.shape[1]):
        stack.uncovered[e, w] = _beyond(net, k, w, stack.uncovered[d, w], a, b)
    return True


@kernel
def _propagate(net: Network, stack: _Stack, limit: float, d: int, k: int) -> bool:
    """Forward checking (Haralick and Elliott, 1980) of the radii that hub k has grown.

    They lengthen the trips through every other hub, which then reaches fewer nodes, or
    is ruled out. Returns whether p hubs are still alive, the open ones among them.
    """
    e, child, s = d + 1, stack.levels[d + 1], stack.slot[d + 1, k]
    a, b = stack.open[e, s]["inward"], stack.open[e, s]["outward"]
    alive = still_open = 0
    for m in stack.alive[d, : stack.levels[d]["alive"]]:
        onward = max(stack.onward[d, m], transfer(net.alpha, net.into[k, m]) + b)
        before = max(stack.before[d, m], a + transfer(net.alpha, net.out_of[k, m]))
        u = s if m == k else stack.slot[d, m]
        if u >= 0 and stack.open[e, u]["inward"] + onward > limit:
            continue
        if u < 0 and net.into[m, m] + max(onward, before) > limit:
            continue
        stack.onward[e, m], stack.before[e, m], stack.slot[e, m] = onward, before, u
        for w in range(stack.uncovered.shape[1]):
            word = stack.reach[d, m, w] & stack.uncovered[e, w]
            if onward > stack.onward[d, m] or before > stack.before[d, m]:
                word ^= _beyond(net, m, w, word, limit - onward, limit - before)
            stack.reach[e, m, w] = word
        stack.alive[e, alive] = m
        alive, still_open = alive + 1, still_open + (u >= 0)
    child["alive"] = alive
    # With a second way out, even by `and`, Numba counts references at every call.
    return (alive >= net.p) & (still_open == child["open"])


@kernel
def _exclude(net: Network, stack: _Stack, d: int, k: int, i: int) -> None:
    """Let the later options of level d assume that hub k does not cover node i.

    Then k takes no node that is as far both ways, and stays shut if opening covers i.
    """
    if max(net.into[k, i], net.out_of[k, i]) <= net.into[k, k]:
        stack.onward[d, k] = np.inf
    a, b = np.nextafter(net.into[k, i], -1.0), np.nextafter(net.out_of[k, i], -1.0)
    for w in range(stack.uncovered.shape[1]):
        as_far_in = _beyond(net, k, w, stack.reach[d, k, w], a, np.inf)
        stack.reach[d, k, w] ^= _beyond(net, k, w, as_far_in, np.inf, b)


@kernel
def _least_gain(
    stack: _Stack, e: int, needy: np.ndarray, gain: np.ndarray, top: np.ndarray
) -> int:
    """The counting bound of set covering: the least `gain` of any hub that may open.

    It fills `needy` (words) with the nodes that no open hub can reach, `gain` (n) with
    how many of them each shut hub reaches (n + 1 for an open hub), and `top` (p + 1)
    with the largest counts. The hubs left to open cover at most the sum of their gains.
    Returns -1 if that cannot be enough.
    """
    level = stack.levels[e]
    free = stack.open.shape[1] - level["open"]
    spare = 0
    for w in range(len(needy)):
        needy[w] = stack.uncovered[e, w]
        for s in range(level["open"]):
            needy[w] &= ~stack.reach[e, stack.open[e, s]["hub"], w]
        spare -= _count(needy[w])
    top.fill(0)
    for m in stack.alive[e, : level["alive"]]:
        reached = 0
        for w in range(len(needy)):
            reached += _count(stack.reach[e, m, w] & needy[w])
        u = free
        while u > 0 and reached > top[u - 1]:
            top[u] = top[u - 1]
            u -= 1
        top[u] = reached
        gain[m] = reached if stack.slot[e, m] < 0 else len(gain) + 1
    spare += top[:free].sum()
    if spare < 0:
        return -1
    return max(top[free - 1] - spare, 0) if free else len(gain) + 1


@kernel
def _count_choices(
    stack: _Stack, e: int, gain: np.ndarray, least: int, choices: np.ndarray
) -> int:
    """Drop the shut hubs that gain too little, and count each node's `choices` (n).

    Returns the steps that this took.
    """
    level = stack.levels[e]
    steps = level["alive"] + len(choices) // 8
    choices.fill(0)
    kept = 0
    for m in stack.alive[e, : level["alive"]]:
        if gain[m] >= least:
            stack.alive[e, kept] = m
            kept += 1
            for w in range(stack.uncovered.shape[1]):
                word = stack.reach[e, m, w]
                steps += _count(word) // 8
                while word:
                    choices[64 * w + _lowest(word)] += 1
                    word &= word - _ONE
    level["alive"] = kept
    return steps


@kernel
def _branch(stack: _Stack, e: int, gain: np.ndarray, choices: np.ndarray) -> None:
    """Choose the uncovered node with fewest choices, and list the hubs that reach it.

    Open hubs come first, and then the largest gains. With every node covered, each
    `reach` is empty, and any shut hub may make up the number p.
    """
    node = -1
    for w in range(stack.uncovered.shape[1]):
        word = stack.uncovered[e, w]
        while word:
            i = 64 * w + _lowest(word)
            word &= word - _ONE
            if node < 0 or choices[i] < choices[node]:
                node = i
    level, options = stack.levels[e], stack.options[e]
    level["node"], level["options"], level["tried"] = node, 0, 0
    w, bit = node // 64, _ONE << np.uint64(node % 64)
    for m in stack.alive[e, : level["alive"]]:
        if stack.reach[e, m, w] & bit or (node < 0 and stack.slot[e, m] < 0):
            u = level["options"]
            while u > 0 and gain[options[u - 1]] < gain[m]:
                options[u] = options[u - 1]
                u -= 1
            options[u] = m
            level["options"] += 1


@kernel
def _search(
    net: Network, stack: _Stack, limit: float, d: int, steps: int, skip: int
) -> tuple[int, int, int]:
    """Depth-first search over the hubs' radii (ours), from level d for about `steps`.

    Invariant: every plan within `limit` that is not yet found lies below an untried
    option of some level up to d. The root's options of parity `skip` are left to
    another search. Returns why it stopped, the level and the steps left. A plan that
    it found is in the next level.
    """
    n, words = stack.reach.shape[1:]
    gain, choices = np.empty(n, np.int64), np.empty(n, np.int64)
    needy, top = np.empty(words, np.uint64), np.empty(net.p + 1, np.int64)
    while steps > 0 and not net.stop[0]:
        level = stack.levels[d]
        if level["tried"] == level["options"]:
            if d == 0:
                return _EXHAUSTED, d, steps
            d -= 1
            continue
        if d + 1 == len(stack.levels):
            return _TOO_DEEP, d, steps
        k = stack.options[d, level["tried"]]
        i = k if level["node"] < 0 else level["node"]
        level["tried"] += 1
        steps -= 5
        skipped = d == 0 and level["tried"] % 2 == skip
        fits = not skipped and _grow(net, stack, limit, d, k, i)
        if fits:
            steps -= level["alive"] * (words + 2) // 4
            fits = _propagate(net, stack, limit, d, k)
        _exclude(net, stack, d, k, i)
        least = _least_gain(stack, d + 1, needy, gain, top) if fits else -1
        if least >= 0:
            steps -= _count_choices(stack, d + 1, gain, least, choices)
            _branch(stack, d + 1, gain, choices)
            child = stack.levels[d + 1]
            if child["node"] < 0 and child["open"] == net.p:
                return _FOUND, d, steps
            d += 1
    return _PAUSED, d, steps


class HubSearch:
    """A resumable search for a plan whose longest trip is at most `limit`."""

    def __init__(self, net: Network, limit: float, skip: int = -1) -> None:
        self._net, self._limit, self._skip = net, limit, skip
        self.exhausted, self.spent, self._depth = False, 0, 0
        n = len(net.into)
        reach = self._reach(net.onward, net.before)
        node = int(reach.sum(axis=0).argmin())
        root = _Stack(
            levels=np.array((n, 0, reach[:, node].sum(), 0, node), _LEVEL),
            open=np.zeros(net.p, _OPEN_HUB),
            uncovered=_bitsets(np.ones(n, dtype=bool)),
            alive=np.arange(n),
            slot=np.full(n, -1),
            onward=net.onward,
            before=net.before,
            reach=_bitsets(reach),
            options=np.argsort(-reach.sum(axis=1) * reach[:, node], kind="stable"),
        )
        self._stack = _Stack(*(row[None].copy() for row in root))

    def _reach(self, onward: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Hubs × nodes: whether the node's trips out, in and round can fit."""
        net, limit = self._net, self._limit
        return (
            (net.into <= limit - onward[:, None])
            & (net.out_of <= limit - before[:, None])
            & (net.into + net.out_of <= limit)
        )

    def _deepen(self) -> None:
        """Double the stack. It can take gigabytes, so the clock may cut this short."""
        deeper = [np.zeros((2 * len(a), *a.shape[1:]), a.dtype) for a in self._stack]
        for d in range(self._depth + 1):
            if self._net.stop[0]:
                return
            for new, old in zip(deeper, self._stack):
                new[d] = old[d]
        self._stack = _Stack(*deeper)

    def tighten(self, limit: float) -> None:
        """Go on under a lower limit: what was ruled out stays ruled out."""
        self._limit, stack = limit, self._stack
        for d in range(self._depth + 1):
            if self._net.stop[0]:
                return
            stack.reach[d] &= _bitsets(self._reach(stack.onward[d], stack.before[d]))

    @np.errstate(over="ignore")  # a second thread has its own error state
    def advance(self, work: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Search for about `work` counted nanoseconds. Returns any plan found."""
        steps = work // _NANOSECONDS_A_STEP
        state, self._depth, left = _search(
            self._net, self._stack, self._limit, self._depth, steps, self._skip
        )
        self.spent += (steps - left) * _NANOSECONDS_A_STEP
        self.exhausted = state == _EXHAUSTED
        if state == _TOO_DEEP:
            self._deepen()
        if state != _FOUND:
            return None
        leaf = self._stack.open[self._depth + 1]
        hubs = leaf["hub"].copy()
        return hubs, attach(self._net, hubs, leaf["inward"], leaf["outward"])


class TwinSearch:
    """A `HubSearch` on two threads, in lockstep so that the plan is reproducible."""

    def __init__(self, net: Network, limit: float) -> None:
        self._net, self._halves = net, [HubSearch(net, limit, skip) for skip in (0, 1)]
        self.exhausted, self.spent = False, 0

    def tighten(self, limit: float) -> None:
        for half in self._halves:
            half.tighten(limit)

    def advance(self, work: int) -> tuple[np.ndarray, np.ndarray] | None:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(self._halves[1].advance, 4 * work)
            plans = filter(None, [self._halves[0].advance(4 * work), other.result()])
        self.exhausted = all(half.exhausted for half in self._halves)
        self.spent = sum(half.spent for half in self._halves) // 2
        return min(plans, key=lambda plan: longest_trip(self._net, *plan), default=None)
