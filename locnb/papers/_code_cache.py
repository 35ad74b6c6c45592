"""A cache of machine code for a notebook's functions, that follows a reader's edits.

Numba's own cache needs a file, and does not notice when a callee or a constant changes.
Ours files machine code under a hash of all that went into it. Whatever cannot be hashed
with certainty is compiled in every process, as it would be with no cache. It builds on
private names of Numba's, so `compiled` can do without it.
"""

from __future__ import annotations

import contextlib
import dis
import hashlib
import io
import pickle
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from IPython.paths import get_ipython_cache_dir
from numba.core import caching, compiler, serialize

from locnb._core import writing

_MOST_ENTRIES = 400
_FIXED = {"builtins", "math", "numpy", "numba"}  # these change only with their version


class _Uncertain(Exception):
    """The machine code may depend on something that the hash would miss."""


def _is_record(value: Any) -> bool:
    return isinstance(value, type) and hasattr(value, "_fields")


def _blocks(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions and comprehensions in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _blocks(constant)


def _essence(value: Any, callers: tuple[Cache, ...]) -> Any:
    """All that Numba can see of a global or a default argument."""
    if isinstance(cache := getattr(value, "_cache", None), Cache):
        return callers.index(cache) if cache in callers else cache.digest(callers)
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.strides, value.tobytes()
    if isinstance(value, tuple):
        items = [_essence(item, callers) for item in value]
        return getattr(value, "_fields", None), items
    if value is None or isinstance(value, int | float | str | np.generic):
        return type(value).__name__, repr(value)
    if _is_record(value):
        return value._fields, _essence(value.__new__.__defaults__, callers)
    is_module = isinstance(value, types.ModuleType)
    home = value.__name__ if is_module else getattr(value, "__module__", None)
    if str(home).partition(".")[0] in _FIXED and hasattr(value, "__name__"):
        return home, value.__name__
    raise _Uncertain


class _Pickler(serialize.NumbaPickler):
    """A notebook's NamedTuple is a new class in each process, so it goes by name."""

    def persistent_id(self, value: Any) -> Any:
        return (value.__name__, value._fields) if _is_record(value) else None


def _holds_record(kind: Any) -> bool:
    """Whether a value of this Numba type is a NamedTuple, or may contain one."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return True
    inner = [getattr(kind, name, None) for name in ("type", "dtype", "value_type")]
    inner += [getattr(kind, "yield_type", None), *getattr(kind, "types", ())]
    return any(_holds_record(x) for x in inner if isinstance(x, numba.types.Type))


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, names: dict[str, Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._names = names

    def persistent_load(self, pid: Any) -> Any:
        name, fields = pid
        if self._names[name]._fields != fields:
            raise _Uncertain
        return self._names[name]


class Cache(caching.NullCache):
    """An entry that cannot be read or written costs a compilation, and no more."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function, self._options = function, repr(options)
        self._compiled_as: set[str] = set()

    def digest(self, callers: tuple[Cache, ...] = ()) -> str:
        """A hash of the function, and of all that it calls and reads."""
        function, chain = self._function, (*callers, self)
        if function.__closure__:
            raise _Uncertain
        parts = [self._options, _essence(function.__defaults__, chain)]
        for code in _blocks(function.__code__):
            constants = [x for x in code.co_consts if not isinstance(x, types.CodeType)]
            parts += [code.co_code, code.co_names, code.co_varnames, constants]
            parts += [
                (step.argval, _essence(function.__globals__[step.argval], chain))
                for step in dis.get_instructions(code)
                if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__
            ]
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()
        if self._compiled_as - {digest}:  # it still runs with what it read before
            raise _Uncertain
        return digest

    def _file(self, signature: Any, codegen: Any) -> Path:
        try:
            digest = self.digest()
        except _Uncertain:
            self._compiled_as.add("unknown")
            raise
        self._compiled_as.add(digest)
        if "Dispatcher" in repr(signature):  # a function is among the arguments
            raise _Uncertain
        config: Any = numba.config
        versions = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        key = repr((digest, signature, versions, config.BOUNDSCHECK))
        folder = Path(config.CACHE_DIR or get_ipython_cache_dir(), "locnb")
        return folder / hashlib.sha256(key.encode()).hexdigest()

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with contextlib.suppress(Exception):
            sig, target_context = arguments
            file = self._file(sig, target_context.codegen())
            sealed = file.read_bytes()
            checksum, content = sealed[:32], sealed[32:]
            if checksum == hashlib.sha256(content).digest():
                parts = _Unpickler(content, self._function.__globals__).load()
                target_context.refresh()
                found = compiler.CompileResult._rebuild(target_context, *parts)
                if found.signature.args == tuple(sig):
                    with contextlib.suppress(OSError):
                        file.touch()
                    return found
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with contextlib.suppress(Exception):
            sig, cres = arguments
            # Such code holds this process's addresses, or would return its class.
            returned = cres.signature.return_type
            if cres.library.has_dynamic_globals or _holds_record(returned):
                return
            file, buffer = self._file(sig, cres.codegen), io.BytesIO()
            _Pickler(buffer, protocol=4).dump(cres._reduce())
            content = buffer.getvalue()
            writing.write({file: hashlib.sha256(content).digest() + content})
            entries = sorted(file.parent.iterdir(), key=lambda x: x.stat().st_mtime)
            for least_used in entries[:-_MOST_ENTRIES]:
                least_used.unlink()
