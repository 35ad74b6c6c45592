"""Time a run as if it had one core, and leave Numba's compiling out."""

from __future__ import annotations

import os
import threading
import time

from locnb._core.clock import Clock

#: CPU clocks tick coarsely, every 16 ms on Windows. A smaller excess is no second core.
_TICK = 0.02
_lock = threading.Lock()
_running: set[Stopwatch] = set()


def _process_time() -> float:
    """The CPU time of all threads, and of the child processes that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Stopwatch:
    """Times a `with` block.

    Attributes:
        alone: no other run overlapped it in this process.
        interrupted: Ctrl-C came meanwhile, and may have cut a solver short.
        cpu_seconds: of the whole process if it was alone, and else of its own thread.
        compiling: the time that Numba took.
        elapsed: by the wall clock, less `compiling`.
        seconds: `elapsed`, or `cpu_seconds` where several threads made that longer.
    """

    def __enter__(self) -> Stopwatch:
        with _lock:
            self.alone = not _running
            for other in _running:
                other.alone = False
            _running.add(self)
        self._process, self._thread = _process_time(), time.thread_time()
        self._wall, self._clock = time.perf_counter(), Clock(None)
        return self

    def __exit__(self, *_: object) -> None:
        self.elapsed, self.interrupted = self._clock.seconds, self._clock.interrupted
        self.compiling = max(time.perf_counter() - self._wall - self.elapsed, 0.0)
        process = _process_time() - self._process
        thread = time.thread_time() - self._thread
        with _lock:
            _running.remove(self)
        cpu = process if self.alone else thread
        # On a busy machine, compiling takes less CPU time than it takes by the clock.
        self.cpu_seconds = max(cpu - self.compiling, min(cpu, self.elapsed))
        several_cores = self.cpu_seconds > self.elapsed + _TICK
        self.seconds = self.cpu_seconds if several_cores else self.elapsed
