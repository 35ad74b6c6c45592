"""Finished solves, kept on disk under a hash of everything that they depend on."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib

from locnb._checks import InputError
from locnb._clock import INTERRUPTED
from locnb.result import Result

FOLDER = "unfinished_run"


def remembered(folder: Path, solve: Callable[..., Any], problem: Any, **options: Any) -> Any:
    """`solve(problem, **options)`, which gives a result or a list of them."""
    data = [getattr(problem, field.name) for field in dataclasses.fields(problem)]
    key = joblib.hash([version("locnb"), solve.__module__, solve.__qualname__, data, options])
    try:
        for path in folder.glob(f"{key}-last-*.json"):
            if path.stem.endswith("alone"):
                return Result.load(path)
            earlier = range(int(path.stem.rpartition("-")[2]))
            return [*(Result.load(folder / f"{key}-{at}.json") for at in earlier), Result.load(path)]
    except InputError:
        pass  # a damaged file is as good as none
    answer = solve(problem, **options)
    *others, last = answer if isinstance(answer, list) else [answer]
    if any(INTERRUPTED in result.message for result in (*others, last)):
        raise KeyboardInterrupt
    for at, result in enumerate(others):
        result.save(folder / f"{key}-{at}.json")
    last.save(folder / f"{key}-last-{len(others) if isinstance(answer, list) else 'alone'}.json")
    return answer
