"""Keep to one time limit, and heed Ctrl-C, whichever solver is running."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from locnb._core.clock import Clock, interrupt_all

T = TypeVar("T")
_GRACE = 0.4  # seconds for a solver to hand its plan over, once time is up


def supervise(
    clock: Clock, work: Callable[[], T], may_leave: Callable[[], bool]
) -> Future[T]:
    """Wait for the work, which runs in another thread, and pass Ctrl-C on to it.

    One step on a large matrix can outlast the limit. If `may_leave`, we do not wait for
    it: the work is left to see that its clock has expired, and to end by itself.
    """
    pool, deadline = ThreadPoolExecutor(1), math.inf
    future = pool.submit(clock.run, work)
    pool.shutdown(wait=False)
    while not future.done():
        try:
            if clock.interrupted:  # repeatedly, for solvers that were just starting
                with contextlib.suppress(RuntimeError):  # one started meanwhile
                    interrupt_all()
            if clock.expired:
                deadline = min(deadline, time.perf_counter() + _GRACE)
            if time.perf_counter() > deadline and may_leave():
                break
            wait([future], timeout=0.02)
        except KeyboardInterrupt:
            clock.interrupted, clock.stop[0] = True, 1
    return future
