"""A cache of the kernels' machine code that never needs deleting.

Numba's own cache watches only a kernel's file, though it also compiles in the kernels
and constants of other files. It fails on a damaged entry, and with nowhere to write.
This one builds on private names of Numba's, so `compiling` can do without it.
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
from typing import Any

from numba.core import caching

from locnb._core.console import ANNOUNCE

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


class Cache(caching.FunctionCache):
    """Whatever cannot be loaded is compiled again, and written over."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not isinstance(self._cache_file, caching.IndexDataCacheFile):
            raise TypeError("Numba's own files would be used, and would miss an edit.")
        self._folder = Path(inspect.getfile(function)).parent
        stamp = _fingerprint(self._folder)
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any, **named: Any) -> Any:
        found = None
        with contextlib.suppress(Exception):  # damaged bytes can raise anything
            found = super().load_overload(*arguments, **named)
        if found is None and self._folder != _CORE:
            _announce(self._folder.name)
        return found

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, say
            super().save_overload(*arguments, **named)
