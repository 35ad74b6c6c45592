"""Time limits and Ctrl-C for searches that spend their time in compiled code."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from locnb import _checks
from locnb.result import Progress

T = TypeVar("T")
INTERRUPTED = "Interrupted before the proof was complete."


class Clock:
    """Times one solve, keeps its history, and raises `stop[0]` when it must end.

    Python handles Ctrl-C only in the main thread and only between bytecodes. So `run` moves the work to
    another thread and waits; compiled kernels release the GIL and watch `stop`.
    """

    def __init__(self, time_limit: float | None) -> None:
        unlimited = time_limit is None or time_limit == math.inf
        self._limit = math.inf if unlimited else _checks.number(time_limit, "time_limit", 0)
        self._start = time.perf_counter()
        self.stop = np.zeros(1, dtype=np.uint8)
        self.interrupted = False
        self.history: list[Progress] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.stop[0] else max(0.0, self._limit - self.seconds)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def reason(self) -> str:
        """Why the search ended early; empty if it did not."""
        if self.interrupted:
            return INTERRUPTED
        return f"The time limit of {self._limit:g} s came before the proof was complete." * self.expired

    def after(self, share: float) -> float:
        """What `seconds` will show when this share of the remaining time has passed."""
        return self.seconds + share * self.remaining

    def part(self, share: float) -> Clock:
        """A clock with its own history, that expires after this share of the time left, or with this one."""
        part = Clock(share * self.remaining)
        part.stop = self.stop
        return part

    @contextlib.contextmanager
    def alarm(self, share: float) -> Iterator[np.ndarray]:
        """A stop flag for one stage: raised after this share of the time left, or with the clock's own."""
        part, flag, over = self.part(share), self.stop.copy(), threading.Event()

        def watch() -> None:
            while not (over.wait(0.02) or flag[0]):
                flag[0] = part.expired

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield flag
        finally:
            over.set()

    def record(self, objective: float, bound: float) -> None:
        if not self.history or self.history[-1][2:] != (objective, bound):
            self.history.append(Progress(len(self.history), self.seconds, float(objective), float(bound)))

    def run(self, work: Callable[[], T]) -> T:
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            while not future.done():
                try:
                    wait([future], timeout=0.02)
                    if self.expired:
                        self.stop[0] = 1
                except KeyboardInterrupt:
                    self.interrupted = True
                    self.stop[0] = 1
            return future.result()
