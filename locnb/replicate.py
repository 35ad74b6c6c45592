"""Repeat a random experiment, with the same results on any number of workers."""

from __future__ import annotations

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import joblib
import numpy as np
from tqdm import tqdm

from locnb._core import checks, cluster
from locnb._core.clock import interrupt_all

__all__ = ["generator", "replicate"]

T = TypeVar("T")


def _text(part: object) -> str:
    """The same in every process: with no address in memory, and a set in order."""
    if isinstance(part, str):
        return part
    if isinstance(part, set | frozenset) and any(isinstance(x, str) for x in part):
        return str(sorted(map(_text, part)))
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(part))


def generator(seed: int, *key: object) -> np.random.Generator:
    """An independent random stream for each seed and key.

    The key is read as text, and a function in it by its name.

    Returns:
        A NumPy generator, the same in every process.

    Raises:
        InputError: if `seed` is not a whole number from 0 up.

    Examples:
        >>> from locnb.replicate import generator
        >>> generator(0, "demand", 3).random() == generator(0, "demand", 3).random()
        True
        >>> generator(0, "demand", 3).random() == generator(0, "demand", 4).random()
        False
    """
    digest = hashlib.sha256("\0".join(map(_text, key)).encode()).digest()
    words = np.frombuffer(digest, dtype="<u4").tolist()
    return np.random.default_rng(
        np.random.SeedSequence(checks.integer(seed, "seed", 0), spawn_key=words)
    )


def _someone_is_watching() -> bool:
    """True in a terminal and in JupyterLab, but not under papermill or nbval."""
    shell: Any = (
        sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    )
    if hasattr(shell, "kernel"):
        return bool(shell.kernel.get_parent().get("content", {}).get("allow_stdin"))
    return sys.stderr.isatty()


def replicate(
    experiment: Callable[..., T],
    *,
    cases: Iterable[object],
    seed: int,
    workers: int | None = None,
) -> list[T]:
    """`experiment(rng, *case)` for each case, in order, on `workers` threads.

    By default there is one thread for each core.

    A case is a tuple of numbers or words, or a single one. Its `rng` depends on the
    seed, the experiment's name and the case alone, so adding cases changes no earlier
    result. Threads suit experiments that spend their time in a solver or in Numba code
    compiled with `nogil=True`.

    If the environment variable LOCNB_SCHEDULER holds the address of a Dask scheduler,
    the cases run there.

    Returns:
        What the experiment returned for each case, in the order of `cases`.

    Raises:
        InputError: if `seed` or `workers` is out of range, or no scheduler answers.
            An error in the experiment is raised as it is.

    Examples:
        >>> from locnb.replicate import replicate
        >>> def throw(rng, dice):
        ...     return int(rng.integers(1, 7, dice).sum())
        >>> three = replicate(throw, cases=[1, 10, 100], seed=0)
        >>> replicate(throw, cases=[100], seed=0, workers=1) == three[2:]
        True
    """
    threads = (
        joblib.cpu_count() if workers is None else checks.integer(workers, "workers", 1)
    )
    name = getattr(experiment, "__name__", "experiment")
    arguments = [case if isinstance(case, tuple) else (case,) for case in cases]

    def one(case: tuple[Any, ...]) -> T:
        return experiment(generator(seed, name, *case), *case)

    def watched(results: Iterable[Any]) -> Any:
        return tqdm(
            results,
            name,
            len(arguments),
            leave=False,
            disable=not _someone_is_watching(),
        )

    if address := os.environ.get(cluster.VARIABLE):
        done = {
            at: future.result()
            for at, future in watched(cluster.completed(address, one, arguments))
        }
        return [done[at] for at in range(len(arguments))]
    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(watched(pool.map(one, arguments)))
        except KeyboardInterrupt:
            interrupt_all()
            raise
