"""Exact solvers and shared parts of the notebooks on location under uncertainty."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from locnb._core.checks import InputError, InputWarning
from locnb._core.results import Evaluation, Plan, Progress, RegretResult, Result

if TYPE_CHECKING:
    from locnb import freight_center, hub_center, hub_median, network_design, p_median

__all__ = [
    "Evaluation",
    "InputError",
    "InputWarning",
    "Plan",
    "Progress",
    "RegretResult",
    "Result",
    "freight_center",
    "hub_center",
    "hub_median",
    "network_design",
    "p_median",
]


def __getattr__(name: str) -> ModuleType:
    """Import a module at its first use, since the five solvers take a second."""
    module = f"{__name__}.{name}"
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
