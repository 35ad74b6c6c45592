"""Check a notebook's parameters against their rules."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locnb import milp
from locnb._core import notebooks, writing
from locnb._core.checks import InputError
from locnb.parameters import UNSTATED, Rule, choice, integer, number, optional, text


def _output_dir(value: object, name: str) -> str:
    folder = Path(text().read(value, name)).expanduser()
    writing.writable_folder(folder, name)
    return str(folder)


_COMMON = {
    "profile": choice("quick", "paper"),
    "seed": integer(low=0),
    "output_dir": Rule(_output_dir),
    "workers": optional(integer(low=1)),
    "solver": Rule(lambda value, name: milp.check_solver(value)),
    "time_limit": optional(number(low=0, strict=True)),
}


def _given(namespace: Mapping[str, Any]) -> list[str]:
    """The names set by the latest parameters cell, and by papermill's after it.

    The cells come from IPython's history: the namespace itself also holds whatever a
    reader ran since.
    """
    names: list[str] = []
    for source in reversed(namespace.get("In", ())):
        found = notebooks.assigned(source)
        if source.startswith("# Parameters\n"):  # papermill's
            names += found
        elif len(_COMMON.keys() & found) > len(_COMMON) / 2:
            return names + found
    return names


def read_all(namespace: Mapping[str, Any], rules: Mapping[str, Rule]) -> dict[str, Any]:
    """Each parameter's clean value, the six common ones included."""
    rules, values = {**_COMMON, **rules}, {}
    notebooks.require_known(_given(namespace), rules)
    for name, rule in rules.items():
        if name not in namespace:
            raise InputError(
                f"The parameter {name!r} is not set. Run the parameters cell first."
            )
        try:
            values[name] = rule.read(namespace[name], name)
        except InputError as error:
            hint = (
                f" The paper uses {rule.paper!r}."
                if rule.paper not in (UNSTATED, None)
                else ""
            )
            raise InputError(f"{error}{hint}") from None
    return values


def changed(values: Mapping[str, Any], rules: Mapping[str, Rule]) -> list[str]:
    """The parameters whose values are not the paper's."""
    return [
        name
        for name, rule in rules.items()
        if rule.paper is not UNSTATED and values[name] != rule.paper
    ]
