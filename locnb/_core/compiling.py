"""Compile kernels with Numba, behind a cache that never needs deleting.

Numba's own cache watches only a kernel's file, though it also compiles in the kernels
and constants of other files. It fails on a damaged entry, and with nowhere to write.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core import caching
from numba.extending import register_jitable

from locnb._core.console import ANNOUNCE

F = TypeVar("F", bound=Callable[..., Any])
_CORE = Path(__file__).parent


@functools.cache
def _digest(path: str, modified: int, size: int) -> bytes:
    """The date and size are in the key, for a module reloaded after an edit."""
    return hashlib.sha256(Path(path).read_bytes()).digest()


def _fingerprint(folder: Path) -> str:
    """A hash of all that a kernel here can import: its folder and the shared code."""
    digest = hashlib.sha256()
    for place in (folder, _CORE, _CORE.parent):
        for file in sorted(os.scandir(place), key=lambda file: file.name):
            if file.name.endswith(".py") and not file.name.startswith("."):
                status = file.stat()
                digest.update(_digest(file.path, status.st_mtime_ns, status.st_size))
    return digest.hexdigest()


class _Entries(caching.IndexDataCacheFile):
    """The index and each entry carry a checksum, since damaged bytes may still load.

    Each entry also says what it is: two processes may give two entries one file name.
    """

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp.encode() + content).digest()

    def _sealed(self, value: Any) -> tuple[bytes, bytes]:
        content = caching.dumps(value)
        return self._checksum(content), content

    def _opened(self, sealed: Any) -> dict[Any, Any]:
        checksum, content = sealed or (None, b"")
        return pickle.loads(content) if checksum == self._checksum(content) else {}

    def save(self, key: Any, data: Any) -> None:
        super().save(key, self._sealed({key: data}))

    def load(self, key: Any) -> Any:
        return self._opened(super().load(key)).get(key)

    def _save_index(self, overloads: dict[Any, str]) -> None:
        super()._save_index(self._sealed(overloads))

    def _load_index(self) -> dict[Any, str]:
        try:
            return self._opened(super()._load_index())
        except Exception:  # damaged, or it names a class that an upgrade removed
            return {}


@functools.cache
def _announce(solver: str) -> None:
    """Tell a terminal, past any notebook, whose outputs must stay the same."""
    terminal = sys.__stderr__
    if terminal and (os.environ.get(ANNOUNCE) or terminal.isatty()):
        note = f"locnb: compiling {solver}. This happens once, and can take a minute."
        print(f"\r{note}", file=terminal, flush=True)


class _Cache(caching.FunctionCache):
    """Whatever cannot be loaded is compiled again, and written over."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._folder = Path(inspect.getfile(function)).parent
        stamp = _fingerprint(self._folder)
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = None
        with contextlib.suppress(Exception):  # damaged bytes can raise anything
            found = super().load_overload(sig, target_context)
        if found is None and self._folder != _CORE:
            _announce(self._folder.name)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk, say
            super().save_overload(sig, data)


def _compiled(function: Any, **options: Any) -> Any:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    dispatcher = njit(**options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder can be written to
        dispatcher._cache = _Cache(function)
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
    return _compiled(function, _nrt=False)


def subroutine(function: F) -> F:
    """Like `borrowing`, but only for kernels to call, and copied into each of them."""
    return register_jitable(_nrt=False, forceinline=True)(function)
