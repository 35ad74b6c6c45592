"""Check the arguments of `load`, and hand each reader its own options."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from locnb._core.checks import InputError, suggestion
from locnb.parameters import (
    Rule,
    choice,
    flag,
    integer,
    many,
    number,
    optional,
    options,
    table,
    text,
)
from locnb.planner._files import OPTIONS, SHARED, Files

_NAMES = many(text(), least=0, distinct=False)
_IGNORABLE = ("capacity", "fixed_cost", "current", "sites", "cost", "probabilities")
# Released notebooks must have a parameter for each name in `RULES`, so it gains none.
_NEWER = {name: OPTIONS["cost"][name] for name in ("transpose", "no_road")}
_SHORTHAND = {
    name: rule
    for name, rule in (OPTIONS["cost"] | OPTIONS["customers"]).items()
    if name not in (*_NEWER, "key")
}
#: The rule for each argument of `load` but `seed`, `transpose` and `no_road`, as
#: `report.start` takes them.
RULES: dict[str, Rule] = {
    **dict.fromkeys(OPTIONS, optional(table())),
    "metric": choice("straight", "manhattan", "road"),
    "candidates": optional(integer(low=1)),
    "fixed_open": _NAMES,
    "current": optional(_NAMES),
    "spread": number(low=0, high=1),
    "scenarios": integer(low=1, high=10_000),
    "ignore": many(choice(*_IGNORABLE), least=0),
    **{name: optional(rule) for name, rule in _SHORTHAND.items()},
    "symmetric": flag(),
    **{f"{name}_options": optional(options(**OPTIONS[name])) for name in OPTIONS},
}


def _framed(table: object, name: str) -> object:
    """A Series as a DataFrame. An array is refused."""
    if isinstance(table, np.ndarray):
        remedy = "pd.DataFrame(array, index=..., columns=...) with the places' names"
        if name == "probabilities":
            remedy = "pd.Series(array, index=...) with the scenarios' names"
        raise InputError(
            f"{name} is an array, which has no labels to join by. Pass {remedy}."
        )
    if not isinstance(table, pd.Series):
        return table
    if name == "probabilities":
        return table.rename_axis("scenario").to_frame("probability")
    return table.to_frame()


def checked(arguments: dict[str, object]) -> dict[str, Any]:
    """Each argument, as its rule reads it."""
    rules = RULES | _NEWER
    for name in arguments.keys() - rules.keys():
        raise InputError(f"There is no option {name!r}.{suggestion(name, rules)}")
    given = {
        name: rules[name].read(_framed(value, name) if name in OPTIONS else value, name)
        for name, value in arguments.items()
    }
    if given["customers"] is None:
        raise InputError("customers must name a file, or be a DataFrame.")
    if given["sites"] is not None and given["candidates"]:
        raise InputError("Give either sites or candidates, not both.")
    return given


def files_of(given: dict[str, Any]) -> Files:
    """The sources, each with its own options and those given by themselves."""
    by_table = {}
    for name, known in OPTIONS.items():
        own = {"customers": known, "cost": known.keys() - {"sheet"}}.get(name, SHARED)
        short = {key: given[key] for key in own if given.get(key) is not None}
        by_table[name] = short | (given.get(f"{name}_options") or {})
    skip = [*given["ignore"], *(["sites"] if given["candidates"] else [])]
    return Files({name: given[name] for name in OPTIONS}, by_table, skip)
