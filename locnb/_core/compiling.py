"""Compile kernels with Numba.

The cache and some options rest on names that Numba does not promise to keep. If one is
gone, a kernel gives the same answers, and only compiles more often or runs more slowly.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _is_option(name: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


def if_known(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that the installed Numba has."""
    return {name: value for name, value in options.items() if _is_option(name)}


def _compiled(function: Any, **options: Any) -> Any:
    options |= if_known(no_cfunc_wrapper=True)
    dispatcher: Any = njit(nogil=True, **options)(function)
    with contextlib.suppress(Exception):  # Numba has changed, or nothing is writable
        from locnb._core.kernel_cache import Cache

        dispatcher._cache = Cache(function)
    return dispatcher


def kernel(function: F) -> F:
    """Compile a function at its first call. It runs without the GIL."""
    return _compiled(function)


def inlined(function: F) -> F:
    """A kernel that is copied into its callers, where a call costs too much."""
    return _compiled(function, inline="always")


def borrowing(function: F) -> F:
    """A kernel that makes no array and returns none, and so counts no references.

    In a short step that is given tuples of arrays, counting costs more than the work.
    """
    return _compiled(function, **if_known(_nrt=False))


def subroutine(function: F) -> F:
    """Like `borrowing`, but only for kernels to call, and copied into each of them."""
    options = if_known(_nrt=False, forceinline=True)
    return (register_jitable(**options) if options else register_jitable)(function)
