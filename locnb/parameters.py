"""Rules for a notebook's parameters. `locnb.report.start` applies them.

papermill only warns about a misspelt name, and passes `false` and `[0.1, 0.2]` as
strings. These rules stop on the first and read the others. Each takes `paper`, the
value that the paper uses, if it has one: a run with another value leaves the claims
that rest on it undecided. A rule's `read` raises `InputError` for a bad value.
"""

from __future__ import annotations

import ast
import contextlib
import csv
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from locnb._core import checks
from locnb._core.checks import InputError

__all__ = [
    "Rule",
    "choice",
    "flag",
    "integer",
    "many",
    "number",
    "optional",
    "options",
    "path",
    "table",
    "text",
]

UNSTATED = object()


@dataclass(frozen=True)
class Rule:
    """How to read one parameter.

    Attributes:
        read: `read(value, name)` gives the value its type, or raises `InputError`.
        paper: the value that the paper uses.

    Examples:
        >>> from locnb import parameters
        >>> code = parameters.Rule(lambda value, name: str(value).upper())
        >>> code.read("cab", "instance")
        'CAB'
    """

    read: Callable[[Any, str], Any]
    paper: object = UNSTATED


def _numeric(value: Any) -> Any:
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            return kind(value)
        except ValueError:
            continue
    return value


def number(
    *,
    low: float = -math.inf,
    high: float = math.inf,
    strict: bool = False,
    paper: object = UNSTATED,
) -> Rule:
    """A number from `low` to `high`, both excluded if `strict`.

    Returns:
        A rule that reads a float.

    Examples:
        >>> from locnb import parameters
        >>> parameters.number(low=0, high=1).read("0.8", "beta")
        0.8
    """
    return Rule(
        lambda value, name: checks.number(_numeric(value), name, low, high, strict),
        paper,
    )


def integer(
    *, low: float = -math.inf, high: float = math.inf, paper: object = UNSTATED
) -> Rule:
    """A whole number from `low` to `high`.

    Returns:
        A rule that reads an int.

    Examples:
        >>> from locnb import parameters
        >>> parameters.integer(low=1).read(0, "p")
        Traceback (most recent call last):
        locnb.InputError: p must be a whole number of at least 1, not 0.
    """
    return Rule(
        lambda value, name: checks.integer(_numeric(value), name, low, high), paper
    )


def choice(*words: str, paper: object = UNSTATED) -> Rule:
    """One of these words.

    Returns:
        A rule that reads the word, and offers the closest one for a misspelling.

    Examples:
        >>> from locnb import parameters
        >>> parameters.choice("quick", "paper").read("paper", "profile")
        'paper'
    """

    def read(value: Any, name: str) -> str:
        if value not in words:
            options = " or ".join(map(repr, words))
            raise InputError(
                f"{name} must be {options}, not "
                f"{value!r}.{checks.suggestion(value, words)}"
            )
        return value

    return Rule(read, paper)


def flag(*, paper: object = UNSTATED) -> Rule:
    """True or false, which may also be written yes or no, or 1 or 0.

    Returns:
        A rule that reads a bool.

    Examples:
        >>> from locnb import parameters
        >>> parameters.flag().read("false", "audit")
        False
    """

    def read(value: Any, name: str) -> bool:
        word = str(value).lower()
        if word not in ("true", "yes", "1", "false", "no", "0"):
            raise InputError(f"{name} must be true or false, not {value!r}.")
        return word in ("true", "yes", "1")

    return Rule(read, paper)


def text() -> Rule:
    """Any text that is not empty.

    Returns:
        A rule that reads a str, from a whole number or a path too.

    Examples:
        >>> from locnb import parameters
        >>> parameters.text().read(2024, "sheet")
        '2024'
    """

    def read(value: Any, name: str) -> str:
        if (
            isinstance(value, bool)
            or not isinstance(value, str | int | os.PathLike)
            or value == ""
        ):
            raise InputError(f"{name} must be text, not {value!r}.")
        return str(value)

    return Rule(read)


def path() -> Rule:
    """A file or folder that exists.

    Returns:
        A rule that reads its name as a str, with ~ expanded.

    Examples:
        >>> from locnb import parameters
        >>> parameters.path().read(".", "data")
        '.'
    """

    def read(value: Any, name: str) -> str:
        where = Path(text().read(value, name)).expanduser()
        if not where.exists():
            hint = checks.suggestion(
                where.name, os.listdir(where.parent) if where.parent.is_dir() else ()
            )
            raise InputError(
                f"{name}: there is no file or folder {str(value)!r} in "
                f"{Path.cwd()}.{hint}"
            )
        return str(where)

    return Rule(read)


def optional(rule: Rule, *, paper: object = UNSTATED) -> Rule:
    """None, or a value that meets `rule`.

    Returns:
        A rule that reads "none", "null" and "" as None.

    Examples:
        >>> from locnb import parameters
        >>> limit = parameters.optional(parameters.number())
        >>> limit.read("none", "time_limit"), limit.read("5", "time_limit")
        (None, 5.0)
    """

    def read(value: Any, name: str) -> Any:
        return (
            None
            if str(value).lower() in ("none", "null", "")
            else rule.read(value, name)
        )

    return Rule(read, paper)


def table() -> Rule:
    """A `path`, or a DataFrame in its place.

    Returns:
        A rule that passes a DataFrame on as it is.

    Examples:
        >>> from locnb import parameters
        >>> import pandas as pd
        >>> parameters.table().read(pd.DataFrame({"x": [1, 2]}), "sites").shape
        (2, 1)
    """

    def read(value: Any, name: str) -> Any:
        return value if isinstance(value, pd.DataFrame) else path().read(value, name)

    return Rule(read)


def _parts(value: str) -> list[str]:
    """Text cut at its commas, but for those within double quotes."""
    rows = csv.reader([" ".join(value.splitlines())], skipinitialspace=True)
    parts = [part.strip() for part in next(rows, [])]
    return [re.sub(r"^'(.*)'$", r"\1", part) for part in parts if part]


def _items(value: Any) -> list[Any]:
    if not isinstance(value, str):
        return list(value) if isinstance(value, list | tuple | range) else [value]
    value = value.strip()
    if value[:1] + value[-1:] not in ("[]", "()"):
        return _parts(value)
    with contextlib.suppress(ValueError, SyntaxError):
        items = ast.literal_eval(f"[{value[1:-1]}]")
        if all(isinstance(item, str) for item in items):
            return items
    return _parts(value[1:-1])


def many(
    rule: Rule, *, least: int = 1, distinct: bool = True, paper: object = UNSTATED
) -> Rule:
    """A list of values that meet `rule`, all different if `distinct`.

    `[1, 2]`, `"[1, 2]"`, `"1,2"` and `1` are all lists. Put double quotes around an
    item that has a comma.

    Returns:
        A rule that reads a list of at least `least` items.

    Examples:
        >>> from locnb import parameters
        >>> parameters.many(parameters.integer()).read("10, 20", "sizes")
        [10, 20]
    """

    def read(value: Any, name: str) -> list[Any]:
        items = [rule.read(x, f"{name}[{at}]") for at, x in enumerate(_items(value))]
        if len(items) < least:
            raise InputError(
                f"{name} must list at least {least}, but lists {len(items)}."
            )
        if distinct and len(set(items)) < len(items):
            raise InputError(
                f"{name} lists {max(items, key=items.count)!r} more than once."
            )
        return items

    return Rule(read, paper)


def options(**rules: Rule) -> Rule:
    """A dict with some of these keys, or text such as `"sheet=Depots, decimal=,"`.

    Returns:
        A rule that reads a dict, each value by the rule for its key.

    Examples:
        >>> from locnb import parameters
        >>> rule = parameters.options(sheet=parameters.text(), p=parameters.integer())
        >>> rule.read("sheet=Depots, p=3", "sites")
        {'sheet': 'Depots', 'p': 3}
    """

    def read(value: Any, name: str) -> dict[str, Any]:
        if isinstance(value, str):
            before, *pairs = re.split(r"(?:^|,)\s*(\w+)\s*=", value)
            words = [re.sub(r"^(['\"])(.*)\1$", r"\2", word.strip()) for word in pairs]
            value = value if before.strip() else dict(zip(words[::2], words[1::2]))
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must be like 'sheet=Depots', not {value!r}.")
        for key in value.keys() - rules.keys():
            raise InputError(
                f"{name} has no option {key!r}.{checks.suggestion(key, rules)} Its "
                f"options are {', '.join(rules)}."
            )
        return {key: rules[key].read(value[key], f"{name}: {key}") for key in value}

    return Rule(read)
