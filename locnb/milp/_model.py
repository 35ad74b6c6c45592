"""The exact solvers' models, built from arrays: PuLP is too slow at their size."""

from __future__ import annotations

import contextlib
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locnb._core.clock import Clock
from locnb._core.results import OPTIMALITY_GAP
from locnb.milp import _highs
from locnb.milp._highs import NOTHING, Answer

GAP = OPTIMALITY_GAP / 10
#: HiGHS's tolerances are absolute. A caller scales its costs to at most this.
LARGEST_COST = 1e6
# HiGHS checks no limit in presolve, in its first LP or in some heuristics. Past this
# many coefficients those take long, so it runs in a process that can be killed.
_SMALL = 20_000

#: Coefficients and variables, which broadcast to rows × entries.
Term = tuple[ArrayLike, np.ndarray]


class Model:
    """A minimisation over variables that are not negative."""

    def __init__(self) -> None:
        self._columns: list[tuple[np.ndarray, ...]] = []
        self._rows: list[tuple[np.ndarray, ...]] = []
        self._width = 0
        self.presolve, self.gap = True, GAP
        self.cutoff = math.inf  # an incumbent's value: prove that none is lower

    def columns(
        self, cost: np.ndarray, upper: ArrayLike = math.inf, whole: bool = False
    ) -> np.ndarray:
        """New variables from 0 to `upper`. Returns their numbers, shaped as `cost`."""
        upper = np.broadcast_to(upper, cost.shape).astype(float).ravel()
        self._columns.append((cost.ravel(), upper, np.full(cost.size, whole, np.uint8)))
        self._width += cost.size
        return np.arange(self._width - cost.size, self._width, dtype=np.int32).reshape(
            cost.shape
        )

    def rows(
        self, *terms: Term, low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> None:
        """Add the constraints low <= sum of terms <= high."""
        pairs = [
            np.broadcast_arrays(np.atleast_2d(values), variables)
            for values, variables in terms
        ]
        (count,) = np.broadcast_shapes(*(len(values) for values, _ in pairs))
        values, variables = (
            np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in side])
            for side in zip(*pairs)
        )
        low, high = (
            np.broadcast_to(limit, count).astype(float) for limit in (low, high)
        )
        used = values != 0
        self._rows.append((low, high, used.sum(axis=1), variables[used], values[used]))

    def sums(
        self,
        count: int,
        *entries: tuple[ArrayLike, ArrayLike, np.ndarray],
        low: ArrayLike = -math.inf,
        high: ArrayLike = math.inf,
    ) -> None:
        """Add `count` rows of any lengths, from (row, coefficient, variable) arrays."""
        parts = (np.broadcast_arrays(*entry) for entry in entries)
        row, values, variables = map(np.concatenate, zip(*parts))
        used = np.flatnonzero(values)
        used = used[row[used].argsort(kind="stable")]
        lengths = np.bincount(row[used], minlength=count)
        low, high = (np.broadcast_to(x, count).astype(float) for x in (low, high))
        self._rows.append((low, high, lengths, variables[used], values[used] * 1.0))

    def solve(
        self, clock: Clock, start: tuple[np.ndarray, np.ndarray] | None = None
    ) -> Answer:
        """The best values or None, a bound that allows for tolerances, and the ending.

        The values meet the rows only within HiGHS's tolerances: round them and check.
        """
        if clock.expired:
            return NOTHING
        low, high, lengths, column, value = map(np.concatenate, zip(*self._rows))
        first = (np.cumsum(lengths) - lengths).astype(np.int32)
        arrays = (
            *map(np.concatenate, zip(*self._columns)),
            low,
            high,
            first,
            column,
            value,
        )
        given = start and (start[0].ravel(), start[1].astype(float).ravel())
        job = arrays, given, self.presolve, self.cutoff
        if len(value) <= _SMALL:
            answer = _highs.run(
                _highs.loaded(*job),
                self.gap,
                lambda: clock.remaining,
            )
        else:
            answer = _in_another_process((*job, self.gap), clock)
        values, bound, ending = answer
        # HiGHS prunes within 1e-6, and may misjudge each reduced cost by 1e-7.
        return values, min(bound, self.cutoff) - 1e-4 - 1e-7 * self._width, ending


def _exchange(process: Any, job: tuple[object, ...]) -> Answer:
    """Send the model to the process, and read its answers until it ends."""
    values, bound, ending = NOTHING
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):  # it has ended
        pickle.dump(job, process.stdin, protocol=5)
        process.stdin.flush()
        while True:
            found, bound, ending = pickle.load(process.stdout)
            values = values if found is None else found
    return values, bound, ending


def _in_another_process(job: tuple[object, ...], clock: Clock) -> Answer:
    """Run HiGHS in a process of its own, and kill that when the clock expires."""
    command, pipe = [sys.executable, "-P", _highs.__file__], subprocess.PIPE
    process: Any = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    )
    with ThreadPoolExecutor(1) as pool:
        talk = pool.submit(_exchange, process, job)
        try:
            while not (talk.done() or clock.expired):
                wait([talk], timeout=0.02)
        finally:
            process.kill()
    with contextlib.suppress(OSError), process:  # closes the pipes, and waits
        pass
    values, bound, ending = talk.result()
    if ending == "stopped" and not clock.expired:
        ending = "Its process ended, perhaps for lack of memory"
    return values, bound, ending
