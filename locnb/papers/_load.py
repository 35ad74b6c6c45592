"""The cells tagged `definition`, as a module."""

from __future__ import annotations

import contextlib
import functools
import linecache
import types
from collections.abc import Iterator, Mapping
from typing import Any

from locnb._core import notebooks
from locnb._core.checks import InputError
from locnb._core.types import PathLike

#: While a notebook runs its audit, its own definitions, under its name.
_live: dict[str, _Paper] = {}


class _Paper(types.ModuleType):
    """A notebook's definitions, in a module named `__main__`, as in a kernel.

    With that name Numba finds a module to compile in, and Dask sends the code to its
    workers, where no import could give them a reader's edits.
    """

    def __init__(self, name: str, names: Mapping[str, Any]) -> None:
        super().__init__("__main__")
        vars(self).update(names, __notebook__=name)

    def __repr__(self) -> str:
        return f"<the definitions of notebook {self.__notebook__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _Paper, (self.__notebook__, _names(self))


def _names(paper: types.ModuleType) -> dict[str, Any]:
    return {name: x for name, x in vars(paper).items() if not name.startswith("__")}


def execute(source: str, title: str, namespace: dict[str, Any]) -> None:
    """Run a cell so that a traceback, or `inspect`, can show its lines."""
    file = f"<{title}>"
    linecache.cache[file] = len(source), None, f"{source}\n".splitlines(True), file
    exec(compile(source, file, "exec", dont_inherit=True), namespace)


@functools.cache
def _defined(name: str, sources: tuple[str, ...]) -> _Paper:
    paper = _Paper(name, {})
    for number, source in enumerate(sources, start=1):
        execute(source, f"{name}, definition {number}", vars(paper))
    return paper


def load(notebook: PathLike) -> types.ModuleType:
    """Load a notebook's model, algorithm and experiments. Nothing is solved or shown.

    Args:
        notebook: a number such as "01", a name or a topic, or the path of your copy.

    Returns:
        A module of what the cells tagged `definition` define. It is the same module
        each time, until those cells change.

    Raises:
        InputError: there is no such notebook, or it defines nothing.

    Examples:
        >>> from locnb import hub_center, milp, papers
        >>> gao = papers.load("01")
        >>> gao
        <the definitions of notebook 01_hub_center>
        >>> times = [[0, 3, 9], [3, 0, 6], [9, 6, 0]]
        >>> problem = hub_center.Problem(times, p=2, alpha=1)
        >>> round(milp.solve(gao.model(problem)).objective)
        9
    """
    path = notebooks.find(str(notebook))
    if path.stem in _live:
        return _live[path.stem]
    if not (sources := notebooks.sources(path, "definition")):
        raise InputError(f"{path.name} has no cell with the tag 'definition'.")
    return _defined(path.stem, tuple(sources))


@contextlib.contextmanager
def as_defined(name: str, namespace: Mapping[str, Any]) -> Iterator[None]:
    """Within this block, `load(name)` gives a running notebook's own definitions.

    A name that the notebook lacks is taken from ours, so that a copy keeps working when
    a later release defines more.
    """
    ours = _names(load(name))
    _live[name] = _Paper(name, {key: namespace.get(key, ours[key]) for key in ours})
    try:
        yield
    finally:
        del _live[name]
