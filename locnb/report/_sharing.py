"""Answers that a notebook has worked out, kept for its audit."""

from __future__ import annotations

import copy
import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import joblib


def _key(value: Any) -> Any:
    """A key that is equal for equal data. A notebook's classes may not pickle."""
    if callable(value):
        return value
    if dataclasses.is_dataclass(value):
        return _key([getattr(value, field.name) for field in dataclasses.fields(value)])
    if isinstance(value, Mapping):
        return _key(list(value.items()))
    if isinstance(value, list | tuple):
        return tuple(map(_key, value))
    return joblib.hash(value)


def _functions(function: Callable[..., Any]) -> dict[str, Any]:
    """The functions, compiled ones too, that a notebook's function can see."""
    return {
        name: value
        for name, value in getattr(function, "__globals__", {}).items()
        if inspect.isfunction(getattr(value, "py_func", value)) and name[0] != "_"
    }


class Answers:
    """The answers to a notebook's calls, by function and arguments."""

    def __init__(self) -> None:
        self._kept: dict[Any, tuple[dict[str, Any], Any]] = {}

    def call(
        self,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        options: Mapping[str, Any],
        reuse: bool,
    ) -> Any:
        """Call the function and keep its answer, or with `reuse` return a kept one."""
        bound = inspect.signature(function).bind(*arguments, **options)
        bound.apply_defaults()
        key, visible = _key([function, bound.arguments]), _functions(function)
        if reuse and key in self._kept:
            then, answer = self._kept[key]
            if then.items() <= visible.items():  # no operator was edited since
                return copy.deepcopy(answer)
        answer = function(*arguments, **options)
        if not reuse:
            self._kept[key] = visible, copy.deepcopy(answer)
        return answer
