"""Numba for a notebook's functions."""

from __future__ import annotations

import contextlib
import functools
import uuid
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from locnb._core.compiling import if_known

F = TypeVar("F", bound=Callable[..., Any])


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(*, sums_in_any_order: bool) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, *, sums_in_any_order: bool = False) -> Any:
    """Turn a function into machine code with Numba, and keep it for later runs.

    It runs without the GIL, so that `replicate` can use every core, and divides by zero
    as NumPy does. After you edit it, rerun the cells that define its callers too.

    Args:
        sums_in_any_order: let the processor add several terms at once. A long sum is
            then faster, and its last digit may differ between machines.

    Returns:
        A function to call as before. It compiles at its first call.

    Raises:
        numba.TypingError: at that call, if it uses what Numba cannot compile.

    Examples:
        >>> import numpy as np
        >>> from locnb import papers
        >>> @papers.compiled
        ... def nearest(distances):
        ...     return distances.argmin()
        >>> nearest(np.array([7.0, 2.0, 5.0]))
        1
    """
    if function is None:
        return functools.partial(compiled, sums_in_any_order=sums_in_any_order)
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options |= if_known(forceinline=True, no_cfunc_wrapper=True)
    if sums_in_any_order:
        options["fastmath"] = {"reassoc"}
    dispatcher = numba.njit(**options)(function)
    if numba.extending.is_jitted(dispatcher):  # not under NUMBA_DISABLE_JIT
        with contextlib.suppress(Exception):  # Numba's private names have changed
            from locnb.papers._code_cache import Cache

            dispatcher._cache = Cache(function, options)  # type: ignore[attr-defined]
        # The linker would take an older, cached function of this name for this one.
        function.__qualname__ += f"_{uuid.uuid4().hex[:8]}"
    return dispatcher
