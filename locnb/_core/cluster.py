"""Work on a Dask cluster, if the optional extra is installed."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from locnb._core.checks import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")

#: The environment variable that sends a notebook's repetitions to a scheduler.
VARIABLE = "LOCNB_SCHEDULER"


def _announce(client: Client, address: str, had_workers: bool) -> bool:
    """Whether the scheduler has workers. Says so if that has changed."""
    has_workers = bool(client.nthreads())
    if has_workers != had_workers:
        news = "has a worker, and the work goes on."
        if not has_workers:
            news = "has no workers. Waiting for `dask worker`; Ctrl-C gives up."
        print(f"locnb: the scheduler at {address} {news}", file=sys.stderr, flush=True)
    return has_workers


@contextlib.contextmanager
def _watching(client: Client, address: str) -> Iterator[None]:
    """Tell stderr whenever the scheduler loses its last worker, or gains a first.

    Having none is no error, since a queue or an adaptive cluster sends them later.
    """
    over = threading.Event()

    def watch(has_workers: bool) -> None:
        with contextlib.suppress(Exception):  # the work itself reports a lost scheduler
            while not over.wait(1):
                has_workers = _announce(client, address, has_workers)

    at_first = _announce(client, address, had_workers=True)
    threading.Thread(target=watch, args=[at_first], daemon=True).start()
    try:
        yield
    finally:
        over.set()


@contextlib.contextmanager
def connect(address: str) -> Iterator[Client]:
    """A client. While it is open, stderr is told whenever there are no workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: run `pip install 'locnb[dask]'`, or `pip "
            "install distributed`."
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`."
        ) from None
    with client, _watching(client, address):
        yield client


def completed(
    address: str, function: Callable[[T], object], items: Sequence[T]
) -> Iterator[tuple[int, Future]]:
    """Call `function` on each item, and yield its position and future when done.

    Dask repeats the calls of a worker that is lost.
    """
    if not items:
        return
    with connect(address) as client:
        from distributed import as_completed

        futures = client.map(function, items, pure=False)
        position = {future.key: at for at, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):
            yield position[future.key], future
