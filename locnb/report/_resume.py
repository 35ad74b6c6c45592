"""Finished solves, kept on disk under a hash of everything that they depend on."""

from __future__ import annotations

import contextlib
import dataclasses
import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib

from locnb._core import writing
from locnb._core.clock import INTERRUPTED
from locnb._core.results import Result

FOLDER = "unfinished_run"


def remembered(
    folder: Path, solve: Callable[..., Any], problem: Any, **options: Any
) -> Any:
    """Load the answer to `solve(problem, **options)`, or else find and save it.

    The answer is a result or a list of them. One that Ctrl-C cut short is not kept.
    """
    data = [getattr(problem, field.name) for field in dataclasses.fields(problem)]
    key = joblib.hash(
        [version("locnb"), solve.__module__, solve.__qualname__, data, options]
    )
    # Written last: how long the list is, or null for a single result.
    shape = folder / f"{key}.json"
    # A damaged file is as good as none.
    with contextlib.suppress(OSError, ValueError, TypeError):
        count = json.loads(shape.read_bytes())
        kept = [Result.load(folder / f"{key}-{at}.json") for at in range(count or 1)]
        return kept if count else kept[0]
    answer = solve(problem, **options)
    results = answer if isinstance(answer, list) else [answer]
    if any(INTERRUPTED in result.message for result in results):
        raise KeyboardInterrupt
    for at, result in enumerate(results):
        result.save(folder / f"{key}-{at}.json")
    writing.write(
        {shape: json.dumps(len(answer) if answer is results else None).encode()}
    )
    return answer
