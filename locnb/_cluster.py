"""Work on a Dask cluster, if the optional extra is installed."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from locnb._checks import InputError

#: The environment variable that sends a notebook's repetitions to a scheduler.
VARIABLE = "LOCNB_SCHEDULER"


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: run `pip install 'locnb[dask]'`, or `pip install distributed`."
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`."
        ) from None
    with client:
        yield client


def completed(
    address: str, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    """Each item's position and its future, as they finish. Dask reruns the work of a worker that dies."""
    with connect(address) as client:
        from distributed import as_completed

        futures = client.map(function, items, pure=False)
        position = {future.key: at for at, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):
            yield position[future.key], future
